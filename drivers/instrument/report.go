package instrument

import (
	"errors"
	"math"
	"strings"

	"limd/components/msg"
	"limd/components/port"
)

// published is what the instrument last told others, so that it speaks only of changes.
type published struct {
	reporter  *port.Reporter
	standing  msg.Standing
	feed      *feedReading
	hv        *hvReading
	readings  [3]msg.Reading
	view      view
	condition *msg.Condition // of that view
}

// answer gives a call its result, or volunteers one.
func (i *Instrument) answer(op msg.HardwareOp, err error) {
	i.publishReadings()
	i.standing = i.stand()
	r := msg.Result{Op: op, Standing: i.standing}
	switch {
	case err == nil:
	case errors.Is(err, errCut):
		r.Outcome = msg.Cancelled
	case errors.Is(err, errUnconfigured):
		r.Outcome = msg.Unconfigured
	default:
		r.Outcome = msg.Failed
	}
	if err != nil {
		r.Problem = strings.ReplaceAll(err.Error(), "\n", "; ")
	}
	i.options.Out.Finish(r)
}

// publish tells of all that has changed. A call's own progress can wait for its result.
func (i *Instrument) publish() {
	standing := i.stand()
	if len(i.jobs) > 0 {
		standing.Held = i.standing.Held
		if gained := switchesOfUnits(standing.Powered).plus(switchesOfFeed(standing.Feed)); gained.covers(i.standingSwitches()) {
			standing.Feed, standing.Powered = i.standing.Feed, i.standing.Powered
		}
	}
	if standing != i.standing {
		i.answer(msg.OpSample, nil)
		return
	}
	i.publishReadings()
}

func (i *Instrument) standingSwitches() switches {
	return switchesOfUnits(i.standing.Powered).plus(switchesOfFeed(i.standing.Feed))
}

func (i *Instrument) stand() msg.Standing {
	kept := i.wanted.keep
	s := msg.Standing{
		Feed: kept.feed(), Powered: kept.units(), Named: kept.masks().Named, Unknown: i.unknown().masks(), Lifted: !i.known.inhibited,
	}
	for id := range i.outputs {
		levelsOf(i.outputs[id].bias, &s.Held)[i.outputs[id].index] = i.known.outputs[id].level
	}
	return s
}

func (i *Instrument) publishReadings() {
	if v := i.takeView(); i.condition == nil || v != i.view || v.failing {
		i.view, i.condition = v, i.describe(&v)
	}
	i.options.Out.Observe(i.condition)
	for n, r := range i.namedReadings() {
		if last := &i.readings[n]; (r.Known || last.Known) && r != *last && i.options.Measured != nil {
			*last = r
			i.options.Measured(r)
		}
	}
	if feed := i.feedReading(); i.monitor != noChip && i.known.chips[i.monitor].trust != unheard && (i.feed == nil || feed != *i.feed) {
		i.feed = new(feed)
		feedProduct.Send(i.reporter, feed)
	}
	if hv := i.hvReading(); i.hasReadBack() && (i.hv == nil || hv != *i.hv) {
		i.hv = new(hv)
		hvProduct.Send(i.reporter, hv)
	}
}

func (s *situation) namedReadings() [3]msg.Reading {
	feed, highest, measured := s.feedReading(), msg.Volts(0), s.hasReadBack()
	for id := range outputID(len(s.outputs)) {
		if volts, valid := s.reading(id); s.outputs[id].bias == acdBias {
			highest, measured = max(highest, volts), measured && valid
		}
	}
	return [...]msg.Reading{
		{Name: msg.FeedVolts, Held: true, Known: feed.feedValid, Value: float64(feed.feedVoltage) / 1000},
		{Name: msg.FeedAmperes, Held: true, Known: feed.feedValid, Value: float64(feed.feedCurrent) / 1000},
		{Name: msg.HVVolts, Held: true, Known: measured, Value: shown(highest)},
	}
}

func (s *situation) feedReading() feedReading {
	if s.monitor == noChip || !s.isSure(s.monitor) {
		return feedReading{}
	}
	load := s.known.load
	return feedReading{feedValid: true, feedVoltage: uint32(math.Round(load.Volts * 1000)), feedCurrent: int32(math.Round(load.Amperes * 1000))}
}

// reading returns what an output's read-back shows. One that has disagreed with
// its DAC is not believed again while the inhibit hides the supply from it.
func (s *situation) reading(id outputID) (volts msg.Volts, valid bool) {
	state, meter := &s.known.outputs[id], s.outputs[id].meter.chip
	return state.measured, meter != noChip && s.isSure(meter) && (!state.disputed || state.measured > s.tolerance)
}

func (s *situation) hvReading() (r hvReading) {
	for id := range s.metered.each() {
		if volts, valid := s.reading(id); valid {
			for board := range s.outputs[id].units.upward() {
				r.hvValid, r.hv[board.unit] = r.hvValid|1<<board.unit, uint64(volts.Whole())
			}
		}
	}
	return r
}

// levelKnown reports whether an output's supply is set as its DAC was told, as far as anything can show.
func (s *situation) levelKnown(id outputID) bool {
	state := &s.known.outputs[id]
	return s.isSure(s.outputs[id].dac.chip) && !state.disputed && state.verdict != suspect
}

func shown(volts msg.Volts) float64 { return float64(volts.Rounded()) }

// reportLosses tells of what is about to be given up.
func (i *Instrument) reportLosses(conceded *wanted) {
	if i.wanted.keep.hasFeed() && !conceded.keep.hasFeed() {
		cause := i.feedFault()
		if cause == nil {
			cause = errors.New("its switch was found off")
		} else {
			i.blame(cause)
		}
		feedLost.Explain(i.reporter, cause.Error())
	}
	had := i.known.on.plus(switchesOfUnits(i.standing.Powered))
	if lost := i.wanted.keep.without(conceded.keep).among(had).units(); lost != (msg.Units{}) {
		powerLost.Send(i.reporter, lost)
	}
	var zeroed [biases]uint16
	for id := range i.outputs {
		if o := &i.outputs[id]; conceded.limits[id] < i.wanted.limits[id] && i.known.outputs[id].level > 0 {
			units := o.units.among(conceded.keep).units()
			zeroed[o.bias] |= units.ACD | units.Towers
		}
	}
	if zeroed != [biases]uint16{} {
		biasLost.Send(i.reporter, biasLoss{acd: zeroed[acdBias], cal: zeroed[calBias], tkr: zeroed[tkrBias]})
	}
}
