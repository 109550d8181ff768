package board

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"limd/components/msg"
	"limd/drivers/chips"
	"limd/internal/textfile"
)

// MaxReadings is how many readings a board can have.
const MaxReadings = 32

// unitSize is the length of a reading's longest unit, in bytes.
const unitSize = 16

// Channel is written "device:channel". Its parts are a key of [Wiring.Chips], and what that [chips.Sensor] is to measure.
type Channel struct{ Device, Name string }

// UnmarshalText reads a channel.
func (c *Channel) UnmarshalText(text []byte) error {
	c.Device, c.Name, _ = strings.Cut(strings.ReplaceAll(string(text), " ", ""), ":")
	if c.Device == "" || c.Name == "" {
		return fmt.Errorf("%.64q is not of the form device:channel, such as adc:1 or thermometer:temp1", text)
	}
	return nil
}

// Reading is a named value: what its input measures, times Scale, plus Offset.
type Reading struct {
	Input  *Channel          `toml:"input"` // nil if a client or a sibling supplies it
	Unit   string            `toml:"unit"`
	Scale  float64           `toml:"scale"`
	Offset float64           `toml:"offset"`
	Period textfile.Duration `toml:"period"`
	Stale  textfile.Duration `toml:"stale"` // the age at which it becomes unknown
}

// ReadingNames lists the readings in a fixed order.
func (c *Config) ReadingNames() []string { return slices.Sorted(maps.Keys(c.Readings)) }

// NamedReading is any reading that a board has, whatever its source.
type NamedReading struct {
	Name, Unit string
	// Supplied is set if no chip measures it.
	Supplied bool
	// Stale is how long a supplied value holds. It is 0 for the position, which the daemon's configuration decides.
	Stale time.Duration
}

// AllReadings lists the profile's readings, and then those that limd adds.
func (c *Config) AllReadings() (all []NamedReading) {
	for _, name := range c.ReadingNames() {
		r := c.Readings[name]
		all = append(all, NamedReading{Name: name, Unit: r.Unit, Supplied: r.Input == nil, Stale: r.Stale.Duration})
	}
	if c.Power.Monitor != nil {
		all = append(all, NamedReading{Name: msg.FeedVolts, Unit: "V"}, NamedReading{Name: msg.FeedAmperes, Unit: "A"})
	}
	if len(c.HighVoltage.Readback) > 0 {
		all = append(all, NamedReading{Name: msg.HVVolts, Unit: "V"})
	}
	for _, r := range []NamedReading{{Name: msg.Latitude, Unit: "deg"}, {Name: msg.Longitude, Unit: "deg"}, {Name: msg.Altitude, Unit: "m"}} {
		if _, own := c.Readings[r.Name]; !own { // such as a barometer's altitude
			r.Supplied = true
			all = append(all, r)
		}
	}
	return all
}

// takenNames already mean something in a term: the keys of the state, and what scripts add to them.
var takenNames = strings.Fields(`mode lpa lci grb lpa_mode saa hv too_ready too_started repoint_pending
	gbm_primary_armed gbm_redundant_armed hv_allowed hv_inhibited gbm_repoint_allowed gbm_primary_allowed
	gbm_redundant_allowed pids main_feed shedding restarts status feed_volts feed_amperes hv_volts`)

func (c *Config) completeReadings(given textfile.Keys) {
	for name, r := range c.Readings {
		key := "readings." + name
		if !given.Has(key + ".scale") {
			r.Scale = 1
		}
		if !given.Has(key + ".period") {
			r.Period.Duration = time.Second
		}
		if !given.Has(key+".stale") && r.Input != nil {
			r.Stale.Duration = 3 * r.Period.Duration
		}
		c.Readings[name] = r
	}
}

func (c *Config) checkReadings() error {
	err := checkCount("readings", len(c.Readings), MaxReadings)
	for _, name := range c.ReadingNames() {
		key, r := "readings."+name, c.Readings[name]
		if slices.Contains(takenNames, name) {
			err = cmp.Or(err, textfile.BadKey(key, "%q already has a meaning in scripts; choose another name", name))
		}
		err = cmp.Or(err, checkName(key, name, msg.NameSize), textfile.Under(key, cmp.Or(r.check(), c.checkInput(r.Input))))
	}
	return err
}

func (r Reading) check() error {
	finite := func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
	switch {
	case len(r.Unit) > unitSize || strings.ContainsFunc(r.Unit, func(c rune) bool { return !unicode.IsPrint(c) }):
		return textfile.BadKey("unit", `must be printable text of at most %d bytes, such as "mA"`, unitSize)
	case !finite(r.Scale) || r.Scale == 0:
		return textfile.BadKey("scale", "must be a number other than 0; leave it out for 1")
	case !finite(r.Offset):
		return textfile.BadKey("offset", "must be a number; leave it out for 0")
	case r.Period.Duration < 10*time.Millisecond || r.Period.Duration > 24*time.Hour:
		return textfile.BadKey("period", "must be from 10ms to 24h; leave it out for 1s")
	case r.Input == nil && r.Stale.Duration == 0:
		return textfile.BadKey("stale", `is required for a reading with no input; give how long a supplied value holds, such as "30s"`)
	case r.Input != nil && r.Stale.Duration < r.Period.Duration:
		return textfile.BadKey("stale", "must be at least the period of %v; leave it out for three periods", r.Period)
	}
	return nil
}

var channelPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)

func (c *Config) checkInput(input *Channel) error {
	if input == nil {
		return nil
	}
	if err := c.checkRole("input", input.Device, chips.AsSensor); err != nil {
		return err
	}
	if c.Devices[input.Device].Kind().Bus == chips.Sysfs { // only its driver knows which it has
		if len(input.Name) > sysfsNameSize || !channelPattern.MatchString(input.Name) || strings.HasSuffix(input.Name, "_input") || strings.HasSuffix(input.Name, "_raw") {
			return textfile.BadKey("input", "%.64q is not a channel; give its name in sysfs without _input or _raw, such as temp1 or voltage0", input.Name)
		}
		return nil
	}
	number, err := strconv.Atoi(input.Name)
	if err != nil {
		return textfile.BadKey("input", `an ADC's channel is a number; write it as "%s:0"`, input.Device)
	}
	return c.checkChannel("input", Pin{input.Device, number})
}
