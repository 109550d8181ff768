package instrument

import (
	"slices"

	"limd/components/msg"
)

// view is a [msg.Condition] as a plain value. While it stays the same, a routine look leaves no garbage.
type view struct {
	on, unknown msg.Switches
	inhibit     bool
	supplies    [maxOutputs]struct{ set, measured, risingTo figure }
	// failing says that there is more to it: the problems of chips, in words.
	failing bool
}

// figure is volts as they are shown. It is zero while they are unknown.
type figure struct {
	volts float64
	known bool
}

func figureOf(volts msg.Volts, known bool) figure {
	if !known {
		return figure{}
	}
	return figure{shown(volts), true}
}

func (s *situation) takeView() view {
	v := view{
		on: s.surelyOn().without(s.notional.among(supplySwitches).without(feedSwitches)).masks(), unknown: s.unknown().masks(), inhibit: s.known.inhibited,
		failing: slices.ContainsFunc(s.known.chips, func(c chipState) bool { return c.fault != nil }),
	}
	for id := range outputID(len(s.outputs)) {
		supply, level, limit := &v.supplies[id], s.known.outputs[id].level, s.wanted.limits[id]
		supply.set, supply.measured = figureOf(level, s.levelKnown(id)), figureOf(s.reading(id))
		supply.risingTo = figureOf(limit, s.wanted.rise.has(id) && level < limit)
	}
	return v
}

func (s *situation) describe(v *view) *msg.Condition {
	c := &msg.Condition{On: v.on, Unknown: v.unknown, Inhibit: v.inhibit, ReadBack: s.hasReadBack(), Failed: []msg.FailedChip{}}
	// The lists share one allocation, and so do the figures, since this is made at every step of a ramp.
	supplies, figures := make([]msg.Supply, len(s.outputs)), make([]float64, 0, 2*len(s.outputs))
	place := func(f figure) *float64 {
		if !f.known {
			return nil
		}
		figures = append(figures, f.volts)
		return &figures[len(figures)-1]
	}
	var counts [biases]int
	for id, supply := range v.supplies[:len(s.outputs)] {
		supplies[id] = msg.Supply{Set: place(supply.set), Measured: place(supply.measured), RisingTo: place(supply.risingTo)}
		counts[s.outputs[id].bias]++
	}
	c.ACD, supplies = supplies[:counts[acdBias]], supplies[counts[acdBias]:]
	c.CAL, c.TKR = supplies[:counts[calBias]], supplies[counts[calBias]:]
	for id, state := range s.known.chips {
		if state.fault != nil {
			c.Failed = append(c.Failed, msg.FailedChip{Name: s.chips[id].name, Problem: state.fault.Error()})
		}
	}
	return c
}
