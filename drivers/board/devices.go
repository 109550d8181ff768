package board

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"limd/drivers/chips"
	"limd/internal/textfile"
)

// MaxDevices is how many devices a board can have in [devices].
const MaxDevices = 32

// Device is a chip on a bus.
type Device struct {
	Chip    string `toml:"chip"` // the name of one of [chips.Kinds]
	Bus     string `toml:"bus"`
	Address uint16 `toml:"address"`
	// Wide gives a device of plain registers 16-bit values, high byte first.
	Wide bool `toml:"wide"`
	// Range is the volts at an ADC's pin that its full scale stands for.
	Range float64 `toml:"range"`
	// Sysfs is the bus address of a chip that the kernel drives, such as 1-0049.
	Sysfs string `toml:"device"`
	// HighestCode is for such a converter, whose driver seldom tells it.
	HighestCode int `toml:"highest_code"`
}

// Kind returns what is known of the chip.
func (d Device) Kind() chips.Kind {
	kind, _ := chips.KindOf(d.Chip)
	return kind
}

// steps returns a DAC's highest code.
func (d Device) steps() int { return cmp.Or(d.HighestCode, d.Kind().Steps) }

// Place says where the device is.
func (d Device) Place() string {
	switch d.Kind().Bus {
	case chips.SPI:
		return fmt.Sprintf("%s on %s", d.Chip, d.Bus)
	case chips.Sysfs:
		return fmt.Sprintf("%s device %s", d.Chip, d.Sysfs)
	default:
		return fmt.Sprintf("%s at 0x%02X on %s", d.Chip, d.Address, d.Bus)
	}
}

// address names the device as sysfs would, so that a chip is not given both to the kernel and to limd.
func (d Device) address() string {
	if adapter, ok := strings.CutPrefix(d.Bus, "/dev/i2c-"); ok {
		return fmt.Sprintf("%s-%04x", adapter, d.Address)
	}
	if port, ok := strings.CutPrefix(d.Bus, "/dev/spidev"); ok {
		return "spi" + port
	}
	return cmp.Or(d.Sysfs, fmt.Sprint(d.Bus, " ", d.Address))
}

// RegisterSize returns how many bytes each value of a device of plain registers has.
func (d Device) RegisterSize() int {
	if d.Wide {
		return 2
	}
	return 1
}

// DeviceNames lists those of [devices] in a fixed order. [Config.SwitchLines] has the other keys of [Wiring.Chips].
func (c *Config) DeviceNames() []string { return slices.Sorted(maps.Keys(c.Devices)) }

// Place says where a device or a switch's line is, for messages.
func (c *Config) Place(device string) string {
	for _, s := range c.SwitchLines() {
		if s.Device == device {
			return s.Config.String()
		}
	}
	return c.Devices[device].Place()
}

func (c *Config) completeDevices(given textfile.Keys) {
	for name, d := range c.Devices {
		if ranges := d.Kind().Ranges; len(ranges) > 0 && !given.Has("devices."+name+".range") {
			d.Range = ranges[0]
		}
		c.Devices[name] = d
	}
}

func (c *Config) checkDevices(given textfile.Keys) error {
	err := checkCount("devices", len(c.Devices), MaxDevices)
	users := map[string]string{}
	for _, name := range c.DeviceNames() {
		d, key := c.Devices[name], "devices."+name
		err = cmp.Or(err, checkName(key, name, NameSize), textfile.Under(key, d.check(given.Has(key+".range"))))
		place := d.address()
		if other, taken := users[place]; taken { // which also keeps LATC away from the power chips
			err = cmp.Or(err, textfile.BadKey(key, "has the same place on the bus as %s; give each chip its own address or select", other))
		}
		users[place] = name
	}
	return err
}

func (d Device) check(hasRange bool) error {
	kind, known := chips.KindOf(d.Chip)
	switch {
	case !known:
		return textfile.BadKey("chip", `%.64q is not one of: %s; "kernel" serves any chip that has an IIO, hwmon or 1-Wire driver`, d.Chip, kindsThatPlay(^chips.Roles(0)))
	case kind.Bus == chips.Sysfs:
		return cmp.Or(d.checkInSysfs(), d.checkRange(hasRange))
	default:
		return cmp.Or(d.checkOnBus(kind), d.checkRange(hasRange))
	}
}

const sysfsNameSize = 64

var (
	sysfsAddress = regexp.MustCompile(`^\w[\w.:@-]*$`)
	// notAnAddress is names that change from boot to boot, and an I2C address without its bus.
	notAnAddress = regexp.MustCompile(`^(iio:|hwmon|0x|\d+$)`)
)

func (d Device) checkInSysfs() error {
	switch {
	case len(d.Sysfs) > sysfsNameSize || !sysfsAddress.MatchString(d.Sysfs) || notAnAddress.MatchString(d.Sysfs):
		return textfile.BadKey("device", `%.64q is not a bus address; give its name in /sys/bus/*/devices, such as "1-0049", "spi0.1" or "28-000005e2fdc3"`, d.Sysfs)
	case d.Bus != "" || d.Address != 0:
		return textfile.BadKey("device", "says where the chip is; leave bus and address out")
	case d.HighestCode < 0 || d.HighestCode > math.MaxInt32:
		return textfile.BadKey("highest_code", "must be the converter's highest code, such as 4095 for 12 bits")
	}
	return nil
}

func (d Device) checkOnBus(kind chips.Kind) error {
	switch {
	case d.Sysfs != "":
		return textfile.BadKey("device", `is for chip = "kernel"; give bus instead, and on I2C address`)
	case d.HighestCode != 0:
		return textfile.BadKey("highest_code", `is for chip = "kernel"; leave it out`)
	case d.Bus == "":
		return textfile.BadKey("bus", `is required; give its device file, such as "/dev/i2c-1" or "/dev/spidev0.0"`)
	case kind.Bus == chips.SPI && d.Address != 0:
		return textfile.BadKey("address", "a chip on SPI has none; leave it out")
	case d.Address < kind.Addresses[0] || d.Address > kind.Addresses[1]:
		return textfile.BadKey("address", "must be 0x%02X to 0x%02X; `i2cdetect` shows which answer", kind.Addresses[0], kind.Addresses[1])
	}
	return nil
}

func (d Device) checkRange(given bool) error {
	switch kind := d.Kind(); {
	case !given:
	case !kind.Plays(chips.AsMeter):
		return textfile.BadKey("range", "only an ADC has one; leave it out")
	case len(kind.Ranges) > 1 && !slices.Contains(kind.Ranges, d.Range):
		return textfile.BadKey("range", "must be one of %v, in volts", kind.Ranges)
	case !(d.Range > 0 && d.Range <= 100):
		return textfile.BadKey("range", "must be above 0 and at most 100; give the volts at a channel's pin that make its full scale")
	}
	return nil
}

func kindsThatPlay(role chips.Roles) string {
	var names []string
	for _, kind := range chips.Kinds {
		if kind.Plays(role) {
			names = append(names, kind.Name)
		}
	}
	return strings.Join(names, ", ")
}

var roleNames = map[chips.Roles]string{
	chips.AsBank: "an expander", chips.AsDAC: "a DAC", chips.AsMeter: "an ADC", chips.AsMonitor: "a power monitor", chips.AsSensor: "an ADC or a sensor",
}

// checkRole checks the device that a key names.
func (c *Config) checkRole(key, name string, role chips.Roles) error {
	switch d, listed := c.Devices[name]; {
	case !listed:
		return textfile.BadKey(key, "%.64q is not in [devices]; add it there, as one of: %s", name, kindsThatPlay(role))
	case !d.Kind().Plays(role):
		return textfile.BadKey(key, "%s (%s) is not %s; this key takes one of: %s", name, d.Chip, roleNames[role], kindsThatPlay(role))
	}
	return nil
}
