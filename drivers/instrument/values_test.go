package instrument_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"limd/components/msg"
	"limd/drivers/board"
	"limd/drivers/instrument"
	"limd/drivers/sim"
	"limd/internal/textfile"
)

// small has no feed and no monitor, switches on lines, and one coarse supply for both of its units.
const small = `lines.hv_inhibit.line = "A"
devices.dac = { chip = "mcp4725", bus = "i2c", address = 0x60 }
devices.adc = { chip = "ads1115", bus = "i2c", address = 0x48 }
power = { acd = [{ line = "B" }, { line = "C" }], settle = "1s" }
bias.acd = { outputs = ["dac:0"], full_scale = 1000, ceiling = 850, ramp_step = 200 }
high_voltage = { readback = ["adc:0"], full_scale = 1024 }
switches.fan.line = "D"
`

func profile(t *testing.T, text string) *board.Config {
	c, err := board.Parse(textfile.File{Text: text})
	require.NoError(t, err)
	return c
}

// took runs a call, and returns how long the board's clock gave it.
func (r *rig) took(call *msg.Call) (msg.Result, time.Duration) {
	began := r.chips.Now()
	result := r.do(call)
	return result, r.chips.Now() - began
}

func TestALevelIsItsNearestCodeButNeverAboveTheCeiling(t *testing.T) {
	r := coldRig(t, profile(t, small))
	r.must(msg.OpMainFeedOn)
	r.do(&msg.Call{Op: msg.OpPowerOn, Units: msg.Units{ACD: 3}, Levels: levels})
	for level, code := range map[msg.Volts]float64{650: 2662, 850: 3480, 900: 3480} { // 850 V would be 3480.75
		r.do(&msg.Call{Op: msg.OpRaiseHV, Levels: msg.Levels{ACD: [msg.ACDBoards]msg.Volts{level, level}}})
		assert.InDelta(t, code, r.chips.Volts(r.config.Bias.ACD, 0)*4095/1000, 0.01)
	}
}

func TestReadingsAreToldInTheirUnitsWhenTheyChange(t *testing.T) {
	r := newRig(t)
	assert.Contains(t, r.readings, msg.Reading{Name: msg.HVVolts, Held: true, Known: true, Value: *r.shown.ACD[0].Measured})
	r.readings = nil
	r.sample()
	assert.Empty(t, r.said)
	assert.Empty(t, r.readings)

	require.NoError(t, r.chips.Set(msg.FeedVolts, 27.5))
	require.NoError(t, r.chips.Set(msg.FeedAmperes, 2.25))
	r.sample()
	assert.Equal(t, []string{"feed_valid=true feed_voltage=27500 feed_current=2250"}, r.said)
	assert.Equal(t, []msg.Reading{{Name: msg.FeedVolts, Held: true, Known: true, Value: 27.5}, {Name: msg.FeedAmperes, Held: true, Known: true, Value: 2.25}}, r.readings)
	r.call(msg.OpLowerHV)
	assert.Len(t, r.told("hv_valid=0xFFF hv_0=400 hv_1=0"), 1)
}

func TestAFeedMayReachItsLimitsButNotPassThem(t *testing.T) {
	for _, c := range []struct {
		reading     string
		last, next  float64
		explanation string
	}{
		{msg.FeedVolts, 22, 21.9, "21.9 V on the feed, below the 22.0 V"},
		{msg.FeedAmperes, 25, 25.1, "25.1 A on the feed, above the 25.0 A"},
	} {
		r := newRig(t)
		require.NoError(t, r.chips.Set(c.reading, c.last))
		assert.Equal(t, some, r.sample().Powered)
		require.NoError(t, r.chips.Set(c.reading, c.next))
		assert.False(t, r.sample().Feed.On)
		assert.Len(t, r.told(c.explanation), 1)
		assert.Equal(t, []string{"Units lost their power: towers 0x8001, ACD boards 0x801, EPUs 0x4"}, r.told("lost their power"))
	}
	config := board.Reference()
	config.Power.Monitor.MostAmperes = 0 // no limit
	coldRig(t, config).must(msg.OpMainFeedOn, msg.OpPowerOn)
}

func TestAMainFeedOnThatFailsLeavesNothingOn(t *testing.T) {
	r := coldRig(t, board.Reference())
	r.after = func() {
		if r.chips.Truth().PDU != 0 {
			r.after = func() {}
			r.Submit(&msg.Call{Op: msg.OpLowerHV})
		}
	}
	assert.Equal(t, msg.Cancelled, r.call(msg.OpMainFeedOn).Outcome)
	assert.Zero(t, r.chips.Truth().Feed)
	r.must(msg.OpMainFeedOn)
	assert.Equal(t, primary, r.sample().Feed)
}

func TestOneWrongBitIsNoFault(t *testing.T) {
	for _, device := range []string{"main_switches", "tower_switches", "feed_monitor", "hv_adc_0"} {
		r := newRig(t)
		r.inject(device, sim.Flip)
		assert.Equal(t, some, r.sample().Powered)
		assert.Empty(t, r.told("chip"), device)
		assert.False(t, r.chips.Inhibited())
	}
}

func TestAFailureAndARecoveryAreEachToldOnceWithTheBiasesThatWereLost(t *testing.T) {
	r := newRig(t)
	r.inject("tkr_dac", sim.Silent)
	r.sample()
	r.sample()
	r.inject("tkr_dac", sim.Healthy)
	r.sample()
	require.Len(t, r.said, 3)
	assert.Contains(t, r.said[0], "A chip failed: tkr_dac")
	assert.Contains(t, r.said[1], "ACD boards 0x0, calorimeters 0x0, trackers 0x8001")
	assert.Equal(t, "A chip works again: tkr_dac", r.said[2])
	assert.Zero(t, r.chips.Volts(r.config.Bias.TKR, 0))
	assert.Zero(t, *r.shown.TKR[0].Set)
}

func TestEveryChipIsLookedAtOnceASecondAndOneThatFailedIsFoundAgain(t *testing.T) {
	for _, device := range []string{"tower_switches", "cal_dac", "feed_monitor", "hv_adc_1"} {
		r := newRig(t)
		for mended, fault := range []sim.Fault{sim.Silent, sim.Healthy} {
			r.inject(device, fault)
			r.chips.Advance(time.Second)
			r.CatchUp()
			r.settle()
			assert.Len(t, r.shown.Failed, 1-mended, device)
		}
	}
	r := newRig(t)
	r.chips.Advance(time.Second - r.chips.Now()%time.Second - 1)
	before := r.chips.Transfers()
	r.CatchUp()
	r.settle()
	assert.Equal(t, before, r.chips.Transfers(), "nothing is due before the second is out")
	r.chips.Advance(1)
	r.CatchUp()
	r.settle()
	assert.Greater(t, r.chips.Transfers(), before)
}

func TestASupplyThatStaysHighHasItsFallTimeAndIsThenShownAsUnknown(t *testing.T) {
	r := newRig(t)
	r.inject("acd_dac", sim.Stuck)
	result, took := r.took(&msg.Call{Op: msg.OpLowerHV, Levels: levels})
	assert.Regexp(t, `^ACD board \d+ measures 900.\d+ V, though acd_dac .* was given 400 V`, result.Problem)
	assert.GreaterOrEqual(t, took, r.config.HighVoltage.FallTime.Duration)
	assert.True(t, r.chips.Inhibited())
	r.sample()
	assert.Equal(t, msg.Supply{}, r.shown.ACD[0], "the inhibit hides it from its read-back")

	assert.Contains(t, r.call(msg.OpPIGRecord).Problem, "its bias is unknown")
	r.call(msg.OpPowerOff)
	assert.Contains(t, r.do(&msg.Call{Op: msg.OpPowerOn, Units: some, Levels: levels, Barred: true}).Problem, "did not follow")
}

func TestASupplyThatStaysLowHasAsLongToFollow(t *testing.T) {
	r := newRig(t)
	r.call(msg.OpLowerHV)
	r.inject("acd_dac", sim.Stuck)
	result, took := r.took(&msg.Call{Op: msg.OpRaiseHV, Levels: levels})
	assert.Regexp(t, `^ACD board \d+ measures (399|400).\d+ V`, result.Problem)
	assert.InDelta(t, r.config.HighVoltage.FallTime.Seconds(), took.Seconds(), 0.2)
}

func TestWhatAPowerOnGivesTheACD(t *testing.T) {
	const second = 1 << 1
	for _, c := range []struct {
		name            string
		inhibited       bool
		barred, nominal bool
		want            []int
	}{
		{name: "the SAA level", want: []int{400, 400}},
		{name: "boards that are nominal stay so", nominal: true, want: []int{900, 400}},
		{name: "an inhibit is lifted at zero", inhibited: true, nominal: true, want: []int{400, 400}},
		{name: "but not a fault's", inhibited: true, barred: true, want: []int{400, 0}},
	} {
		r := newRig(t)
		if c.inhibited {
			require.NoError(t, r.Inhibit())
			r.call(msg.OpLowerHV)
		}
		result := r.do(&msg.Call{Op: msg.OpPowerOn, Units: msg.Units{Towers: second, ACD: second}, Levels: levels, Barred: c.barred, Nominal: c.nominal})
		assert.Empty(t, result.Problem, c.name)
		assert.Equal(t, c.want, []int{r.hv(0), r.hv(1)}, c.name)
		assert.Equal(t, c.barred, r.chips.Inhibited(), c.name)
		assert.InDelta(t, 70, r.chips.Volts(r.config.Bias.CAL, 1), 0.1, c.name)
	}
}

func TestLiftingTheInhibitLeavesTheOtherBiasesAlone(t *testing.T) {
	r := newRig(t)
	require.NoError(t, r.Inhibit())
	r.after = func() { require.InDelta(t, 100, r.chips.Volts(r.config.Bias.TKR, 0), 0.1) }
	r.must(msg.OpRaiseHV)
	assert.False(t, r.chips.Inhibited())
}

func TestAZeroingCutsARampShortAndAnswersForEveryBiasThatWasUp(t *testing.T) {
	r := newRig(t)
	r.inject("tkr_dac", sim.Silent)
	r.must(msg.OpLowerHV) // which takes nothing from the trackers
	assert.Contains(t, r.do(&msg.Call{Op: msg.OpZeroBias}).Problem, "tkr_dac")

	r = newRig(t)
	r.Submit(&msg.Call{Op: msg.OpBiasCAL, Levels: levels})
	assert.Empty(t, r.do(&msg.Call{Op: msg.OpZeroBias}).Problem)
	assert.Equal(t, msg.Cancelled, r.outcomes[msg.OpBiasCAL].Outcome)
	assert.Zero(t, r.standing.Held)
	r.must(msg.OpRestoreBias)
	assert.Equal(t, []msg.Volts{400, 70, 100}, []msg.Volts{r.standing.Held.ACD[0], r.standing.Held.CAL[0], r.standing.Held.TKR[0]})
}

func TestAPowerOffTellsOfItsFirstHalfOnceTheBiasIsGone(t *testing.T) {
	r := newRig(t)
	r.must(msg.OpPowerOff)
	require.Len(t, r.results, 2)
	assert.Equal(t, msg.OpExtract, r.results[0].Op)
	assert.Zero(t, r.results[0].Held)

	r = newRig(t)
	r.inject("cal_dac", sim.Silent)
	assert.Equal(t, msg.Failed, r.call(msg.OpPowerOff).Outcome)
	assert.NotContains(t, r.outcomes, msg.OpExtract)
	assert.Zero(t, r.chips.Truth().Towers, "the power goes all the same")
}

func TestACallsOwnProgressWaitsForItsResult(t *testing.T) {
	r := coldRig(t, board.Reference())
	r.must(msg.OpMainFeedOn)
	r.results = nil
	r.must(msg.OpPowerOn)
	require.Len(t, r.results, 2)
	assert.True(t, r.results[0].Lifted, "but the inhibit's lifting is told at once")
}

func TestANamedSwitchNeedsNoTimeToSettle(t *testing.T) {
	r := coldRig(t, profile(t, small))
	r.must(msg.OpMainFeedOn)
	assert.EqualValues(t, 1, r.do(&msg.Call{Op: msg.OpSwitch, On: true}).Named)
	assert.True(t, r.chips.Truth().Switches["fan"])
	result, took := r.took(&msg.Call{Op: msg.OpPowerOn, Units: msg.Units{ACD: 3}})
	assert.Empty(t, result.Problem)
	assert.InDelta(t, 2, took.Seconds(), 0.1, "one for each board")
	assert.Equal(t, msg.Unconfigured, r.do(&msg.Call{Op: msg.OpSwitch, Switch: 1}).Outcome)
	assert.Equal(t, msg.Unconfigured, r.call(msg.OpLookAtMe).Outcome)
}

func TestAColdStartZeroesADACThatItDidNotSet(t *testing.T) {
	r := newRig(t)
	r.restart()
	r.must(msg.OpColdStart)
	assert.Zero(t, r.chips.Volts(r.config.Bias.TKR, 0))
	assert.Zero(t, r.chips.Truth().Feed)
}

func TestARecordIsMadeWithoutAMeterButNotWithoutASwitchOrADAC(t *testing.T) {
	for device, records := range map[string]int{"hv_adc_1": 1, "tower_switches": 0, "cal_dac": 0} {
		r := newRig(t)
		r.inject(device, sim.Silent)
		assert.Contains(t, r.call(msg.OpPIGRecord).Problem, device)
		assert.Len(t, r.told("gasu="), records, device)
	}
}

func TestARegisterFileAtItsLimits(t *testing.T) {
	r := newRig(t)
	var text strings.Builder
	for number := range 10 { // the model has eight registers, and 0 and 1 cannot be set
		fmt.Fprintf(&text, "spare %d 0xA5\n", 8*number)
	}
	for name, text := range map[string]string{"1.reg": text.String(), "2.reg": "spare 0 0xFF\nspare 8 0xFF", "3.reg": "spare 2 0xFF", "4.reg": "spare 2 0x100"} {
		require.NoError(t, os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o644))
	}
	configure := func(file, ignore msg.FileID) string {
		return r.do(&msg.Call{Op: msg.OpLATCConfig, Registers: file, Ignore: ignore}).Problem
	}
	assert.Regexp(t, "spare 0x38, and 2 more$", configure(1, 0))
	assert.Regexp(t, "file: spare 0x10, .* spare 0x48$", configure(1, 2))
	assert.Empty(t, configure(3, 0))
	assert.Contains(t, configure(4, 0), "0 to 255")
	assert.Equal(t, []string{"Register file 3 was written, with 1 registers"}, r.told("was written"))
}

func TestOnceReportsItsOwnCall(t *testing.T) {
	r := newRig(t)
	once := func() error {
		r.chips.LetGo()
		return instrument.Once(instrument.Options{Config: r.config, Wiring: &r.chips.Wiring, Clock: r.chips}, &msg.Call{Op: msg.OpShed})
	}
	assert.NoError(t, once())
	assert.Zero(t, r.chips.Truth().Feed)
	r.inject("tower_switches", sim.Silent)
	assert.ErrorContains(t, once(), "tower_switches")
}

func TestAProfileAbandonsOnlyAChipThatGavePowerOrBias(t *testing.T) {
	for edit, abandons := range map[[2]string]bool{
		{"0x60", "0x61"}: true, {"0x48", "0x49"}: false, {`"B"`, `"E"`}: false, {"dac", "renamed"}: false,
	} {
		assert.Equal(t, abandons, instrument.Abandons(profile(t, small), profile(t, strings.ReplaceAll(small, edit[0], edit[1]))), edit)
	}
	moved := board.Reference()
	device := moved.Devices["tower_switches"]
	device.Address = 0x27
	moved.Devices["tower_switches"] = device
	assert.True(t, instrument.Abandons(board.Reference(), moved))
}

func TestAWorkerEndsItsCallsBeforeItStops(t *testing.T) {
	r := newRig(t)
	w, err := r.Start()
	require.NoError(t, err)
	r.Submit(&msg.Call{Op: msg.OpLookAtMe})
	w.Stop()
	assert.Contains(t, r.said, "The Look-At-Me line was pulsed")
	assert.Zero(t, w.Stalled())
}

func TestAPowerOffStillTellsOfASupplyThatWasSeenToBeStuck(t *testing.T) {
	r := coldRig(t, profile(t, strings.Replace(small, `lines.hv_inhibit.line = "A"`, "", 1)))
	r.must(msg.OpMainFeedOn)
	both := msg.Call{Op: msg.OpPowerOn, Units: msg.Units{ACD: 3}, Levels: levels}
	require.Equal(t, msg.Succeeded, r.do(&both).Outcome)
	r.inject("dac", sim.Stuck)
	require.Equal(t, msg.Failed, r.do(&msg.Call{Op: msg.OpZeroBias}).Outcome)
	both.Op = msg.OpPowerOff
	assert.Regexp(t, `^ACD board 0 measures \d+`, r.do(&both).Problem)
}
