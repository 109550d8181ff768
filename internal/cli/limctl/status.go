package limctl

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"limd/components/dict"
	"limd/components/msg"
	"limd/ipc/control"
)

// The measurements come from the daemon's helper process. The rest of the state must show without it.
const (
	productsTime   = 3 * time.Second
	noMeasurements = "No measurements are shown: the daemon's helper process did not answer."
)

func (t *tool) statusCommand() *cobra.Command {
	return t.withJSON(&cobra.Command{
		Use:   "status",
		Short: "Show the instrument's state",
		Args:  cobra.NoArgs,
		RunE: t.connected(func(c *cobra.Command, client *control.Client, _ []string) error {
			status, err := control.Ask[control.Status](client, control.AskStatus)
			switch {
			case err != nil:
				return err
			case t.json:
				return printJSON(c, status)
			}
			if err := client.Within(productsTime); err != nil {
				return err
			}
			products, err := control.Ask[control.Products](client, control.AskProducts)
			if err != nil {
				status.Advice = append(status.Advice, noMeasurements)
			}
			var text strings.Builder
			for _, r := range append(instrumentRows(&status, products.Products), daemonRows(&status)...) {
				text.WriteString(r.String() + "\n")
			}
			if status.RealTime.Refused != "" {
				status.Advice = append(status.Advice, status.RealTime.Refused+".")
			}
			for _, sentence := range status.Advice {
				text.WriteString("\n" + dict.Printable(sentence) + "\n")
			}
			fmt.Fprint(c.OutOrStdout(), text.String())
			return nil
		}),
	})
}

// row is a line of the status, and of `limctl top`.
type row struct{ label, text string }

const labelWidth = 13

func (r row) String() string {
	return fmt.Sprintf("%-*s %s", labelWidth, r.label, dict.Printable(r.text))
}

// phrases gathers a row's parts.
type phrases []string

func (p *phrases) add(applies bool, phrase string) {
	if applies {
		*p = append(*p, phrase)
	}
}

func (p phrases) or(none string) string {
	if len(p) == 0 {
		return none
	}
	return strings.Join(p, ", ")
}

func instrumentRows(s *control.Status, products []control.Entry) []row {
	mode, tasks, burst := phrases{s.Mode}, phrases{"LPA " + s.LPA, "LCI " + s.LCI}, phrases{s.GRB}
	mode.add(s.SAA, strings.TrimSuffix("in the SAA by "+strings.Join(s.SAASources, " and "), " by "))
	mode.add(s.TOOReady && s.Mode != "TOO", "TOO under way")
	mode.add(s.Shedding, "load shed")
	if s.LPAMode != nil {
		tasks[0] += " (" + *s.LPAMode + ")"
	}
	burst.add(s.RepointPending, "slew requested")
	burst.add(!s.GBMRepointAllowed, "no repoints for the GBM")
	hasLine := func(name string) bool {
		return slices.ContainsFunc(s.Lines, func(l control.InputLine) bool { return l.Name == name })
	}
	if primary, redundant := hasLine("gbm_primary"), hasLine("gbm_redundant"); primary || redundant {
		burst.add(true, "triggers armed: "+sides(primary && s.GBMPrimaryArmed, redundant && s.GBMRedundantArmed))
	}

	var timers, asserted phrases
	for _, timer := range s.Timers {
		timers.add(true, fmt.Sprintf("%s %v", timer.Name, seconds(timer.Left)))
	}
	var edges, lost uint64
	for _, line := range s.Lines {
		asserted.add(line.Asserted, line.Name)
		edges, lost = edges+line.Edges, lost+line.Lost
	}
	power := phrases{"feed " + s.Power.Feed + feedLoad(products)}
	power.add(len(s.Power.Towers) > 0, "towers "+unitList(s.Power.Towers))
	power.add(len(s.Power.ACD) > 0, "ACD "+unitList(s.Power.ACD))
	power.add(len(s.Power.EPUs) > 0, "EPUs "+unitList(s.Power.EPUs))
	unknown := unknownSwitches(s.Power.Unknown)
	power.add(unknown != "", "UNKNOWN: "+unknown)
	var lines []row
	if len(s.Lines) > 0 {
		lines = []row{{"Lines", fmt.Sprintf("asserted: %s; %s PIDs; %d edges, %d lost", asserted.or("none"), s.PIDs, edges, lost)}}
	}
	return slices.Concat(groundRows(s.Ground), []row{
		{"Mode", mode.or("")}, {"Tasks", tasks.or("")}, {"Burst", burst.or("")}, {"Timers", timers.or("none")},
		{"Power", power.or("")}, {"High voltage", highVoltageText(s)},
	}, hardwareRows(s.Hardware), payloadRows(&s.PayloadStatus), lines)
}

func highVoltageText(s *control.Status) string {
	hv := phrases{levelText(s)}
	hv.add(!s.HVAllowed, "disallowed")
	hv.add(s.HVInhibited, "INHIBITED")
	measured := measuredHV(s.Hardware, s.Power.ACD)
	hv.add(measured != "", measured)
	return hv.or("")
}

// levelText tells where the high voltage is going, since the selected level changes only once a rise has ended.
func levelText(s *control.Status) string {
	var goals []float64
	if s.Hardware != nil {
		if len(s.Hardware.ACD) == 0 {
			return "none on this board"
		}
		for _, supply := range s.Hardware.ACD {
			if supply.RisingTo != nil {
				goals = append(goals, *supply.RisingTo)
			}
		}
	}
	level := fmt.Sprintf("%s level, %v V", s.HV, s.Power.HVLevel)
	switch {
	case goals != nil:
		return "rising to " + voltsText(goals)
	case slices.ContainsFunc(s.Interlocks, func(i msg.InterlockStatus) bool { return i.State == "tripped" }):
		return "set to 0 V by an interlock"
	case slices.ContainsFunc(s.Timers, func(t control.Timer) bool { return t.Name == "fall" }):
		return "falling to its " + level
	}
	return level
}

func daemonRows(s *control.Status) []row {
	var attached phrases
	for _, sibling := range s.Siblings {
		attached.add(true, sibling.Name+" "+sibling.State)
	}
	link := s.Link.State
	if link != "off" {
		link += fmt.Sprintf("; %d in, %d rejected, %d out, %d dropped", s.Link.Received, s.Link.Rejected, s.Link.Sent, s.Link.Dropped)
	}
	if s.Link.Overrun > 0 {
		link += fmt.Sprintf("; %d came too fast, and got no answer", s.Link.Overrun)
	}
	if s.Link.KeyID != 0 {
		link += fmt.Sprint("; signed, key ", s.Link.KeyID)
	}
	realTime := phrases{s.RealTime.Policy}
	realTime.add(s.RealTime.Priority > 0, fmt.Sprint("priority ", s.RealTime.Priority))
	realTime.add(s.RealTime.MemoryLocked, "memory locked")
	realTime.add(true, "CPUs "+spans(s.RealTime.CPUs))
	counts := phrases{fmt.Sprintf("%d commands, %d rejected", s.Counts.Commands, s.Counts.Rejected), "recorder " + s.Recorder.State}
	counts.add(s.Recorder.Gaps > 0, fmt.Sprint(s.Recorder.Gaps, " gaps"))
	counts.add(s.Helper.Losses > 0, fmt.Sprint("helpers lost: ", s.Helper.Losses))
	counts.add(s.Counts.EventsLost+s.Counts.JournalLost > 0, fmt.Sprint(s.Counts.EventsLost+s.Counts.JournalLost, " log entries lost"))
	return []row{
		{"Siblings", attached.or("")}, {"Link", link},
		{"Edge latency", latencyText(s.Latency.Edge)}, {"Cmd latency", latencyText(s.Latency.Command)},
		{"Real time", realTime.or("")}, {"Counts", counts.or("")},
		{"Parameters", fmt.Sprintf("%s (CRC 0x%04X)", s.Parameters.Source, s.Parameters.CRC)},
		{"Clock", s.Time.Format("2006-01-02 15:04:05 UTC, ") + clockText(s.Clock)},
		{"Daemon", fmt.Sprintf("limd %s on %s, up %v", s.Release, s.Board, seconds(s.Uptime))},
	}
}

func seconds(s float64) time.Duration {
	return time.Duration(s * float64(time.Second)).Round(time.Second)
}

func sides(primary, redundant bool) string {
	var p phrases
	p.add(primary, "primary")
	p.add(redundant, "redundant")
	return p.or("none")
}

// unitList writes units as a command takes them.
func unitList(units []int) string {
	var mask uint64
	for _, unit := range units {
		mask |= 1 << (unit & 63)
	}
	return dict.UnitList(mask)
}

// spans writes 0 1 2 5 as "0-2,5".
func spans(numbers []int) string {
	var parts []string
	for i := 0; i < len(numbers); i++ {
		first := i
		for i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			i++
		}
		if parts = append(parts, fmt.Sprint(numbers[first])); i > first {
			parts[len(parts)-1] += fmt.Sprint("-", numbers[i])
		}
	}
	return strings.Join(parts, ",")
}

func latencyText(l control.Latency) string {
	if l.Samples == 0 {
		return "no samples"
	}
	brief := func(microseconds float64) string {
		if microseconds >= 10000 {
			return fmt.Sprintf("%.0f ms", microseconds/1000)
		}
		return fmt.Sprintf("%.0f us", microseconds)
	}
	return fmt.Sprintf("median %s, 99%% %s, worst %s, of %d", brief(l.Median), brief(l.P99), brief(l.Worst), l.Samples)
}
