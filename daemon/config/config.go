// Package config reads limd.toml. configs/limd.toml shows every key.
package config

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"limd/components/dict"
	"limd/components/lim"
	"limd/components/limiter"
	"limd/components/msg"
	"limd/components/readings"
	"limd/daemon/core"
	"limd/drivers/board"
	"limd/drivers/instrument"
	"limd/internal/realtime"
	"limd/internal/textfile"
	"limd/ipc/hub"
	"limd/ipc/link"
)

// DefaultPath is where an installed daemon's configuration is.
const DefaultPath = "/etc/limd/limd.toml"

// Simulated is the value of "board" that chooses the simulated one.
const Simulated = "simulated"

// Ending is how a load shed ends.
type Ending string

// The endings.
const (
	Reboot  Ending = "reboot"
	Restart Ending = "restart"
	Stay    Ending = "stay"
)

// Access names the groups that may use the sockets, besides root and the daemon's own user.
type Access struct {
	Command string `toml:"command_group"`
	Watch   string `toml:"watch_group"`
	Sibling string `toml:"sibling_group"`
}

// File is limd.toml.
type File struct {
	Board      string          `toml:"board"`
	Registers  string          `toml:"registers"`
	Procedures string          `toml:"procedures"`
	Access     Access          `toml:"access"`
	RealTime   realtime.Config `toml:"real_time"`
	Events     struct {
		LogLevel    dict.Severity       `toml:"log_level"`
		Persistence limiter.Persistence `toml:"persistence"`
		Filtered    []string            `toml:"filtered"`
		Exempt      []string            `toml:"exempt"`
	} `toml:"events"`
	Parameters struct {
		DumpOnChange bool `toml:"dump_on_change"`
	} `toml:"parameters"`
	LoadShed struct {
		End Ending `toml:"end"`
	} `toml:"load_shed"`
	Recorder struct {
		Enabled bool  `toml:"enabled"`
		SizeMiB int64 `toml:"size_mib"`
	} `toml:"recorder"`
	Files struct {
		// Outbox is empty for the one in the state folder.
		Outbox string `toml:"outbox"`
	} `toml:"files"`
	Interlocks []Interlock `toml:"interlocks"`
	Position   Position    `toml:"position"`
	SAA        SAA         `toml:"saa"`
	Clock      struct {
		// Trusted is for a board whose clock is right by some means that limd cannot see.
		Trusted bool `toml:"trusted"`
	} `toml:"clock"`
	Link     link.Config `toml:"link"`
	Siblings Siblings    `toml:"siblings"`
}

// Config is a configuration that has passed every check.
type Config struct {
	File
	Profile    *board.Config
	Core       core.Config
	Dictionary *dict.Dictionary
	// Warnings is what may have been misread, in the file and in the profile.
	Warnings []error
	// Reminders points at the folder's commands for procedures that it lacks.
	Reminders []error
}

// Default returns the configuration of an empty file, on the reference board.
func Default() *Config {
	c, err := Parse(textfile.File{})
	if err != nil {
		panic(err) // the defaults are tested
	}
	return c
}

// Load reads a configuration, and the board profile that it names. An empty path gives the defaults.
func Load(path string) (*Config, error) {
	if path == "" {
		return Default(), nil
	}
	f, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(f)
}

// Parse is [Load] for a file's text. Paths in it are relative to the file.
func Parse(f textfile.File) (*Config, error) {
	c := &Config{File: File{
		Access:   Access{Command: "limd", Watch: "limd-watch", Sibling: "limd-sibling"},
		RealTime: realtime.Config{Priority: 60, LockMemory: true},
		Link:     link.Default(), Siblings: defaultSiblings(),
	}}
	c.Events.LogLevel, c.Events.Persistence = dict.Info, 5
	c.LoadShed.End, c.Parameters.DumpOnChange = Reboot, true
	c.Position.Stale.Duration, c.SAA.Margin.Duration = 2*time.Minute, 30*time.Second
	c.Recorder.Enabled, c.Recorder.SizeMiB = true, 64
	if err := textfile.DecodeTOML(f, &c.File); err != nil {
		return nil, err
	}
	if err := c.check(); err != nil {
		return nil, f.Locate(err)
	}
	if strings.EqualFold(c.Board, Simulated) {
		c.Board = Simulated
	}
	for _, path := range []*string{&c.Registers, &c.Files.Outbox, &c.Link.Key, &c.Procedures, &c.SAA.Polygon} {
		if *path != "" {
			*path = beside(f, *path)
		}
	}
	if c.Profile = board.Reference(); c.Board != "" && c.Board != Simulated {
		profile, err := textfile.Read(beside(f, c.Board))
		if err != nil {
			return nil, f.Locate(textfile.Under("board", err))
		}
		if c.Profile, err = board.Parse(profile); err != nil {
			return nil, err
		}
	}
	if err := c.assemble(); err != nil {
		return nil, f.Locate(err)
	}
	c.Warnings = slices.DeleteFunc([]error{f.Warning(), c.Profile.File.Warning()}, func(err error) bool { return err == nil })
	return c, cmp.Or(c.Profile.File.Locate(c.bindDiscretes()), c.readPolygon(f), c.readProcedures(f))
}

func beside(f textfile.File, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(f.Name), path)
}

func (c *Config) check() error {
	switch {
	case c.Events.Persistence < 1 || c.Events.Persistence > limiter.MaxPersistence:
		return textfile.BadKey("events.persistence", "must be 1 to %d", limiter.MaxPersistence)
	case c.Events.LogLevel < dict.Critical || c.Events.LogLevel > dict.Debug:
		return textfile.BadKey("events.log_level", "must be one of: critical, error, warning, notice, info, debug")
	case !slices.Contains([]Ending{Reboot, Restart, Stay}, c.LoadShed.End):
		return textfile.BadKey("load_shed.end", "%.64q is not one of: reboot, restart, stay", c.LoadShed.End)
	case c.Recorder.SizeMiB < 1 || c.Recorder.SizeMiB > 1<<20:
		return textfile.BadKey("recorder.size_mib", "must be 1 to %d", 1<<20)
	}
	return cmp.Or(c.checkPosition(), textfile.Under("real_time", c.RealTime.Check()), textfile.Under("link", c.Link.Check()))
}

func (c *Config) assemble() (err error) {
	bias := c.Profile.Bias
	c.Core = core.Config{
		LIM: lim.Config{
			Fitted: c.Profile.Fitted(), Ceilings: c.Profile.Ceilings(), FallTime: c.Profile.HighVoltage.FallTime.Duration,
			Nominal: &lim.Nominal{ACD: bias.ACD.Nominal, CAL: bias.CAL.Nominal, TKR: bias.TKR.Nominal},
		},
		Persistence: c.Events.Persistence, NoDumpOnChange: !c.Parameters.DumpOnChange,
		Others: []dict.Component{instrument.Declare(), hub.Declare()},
	}
	for _, s := range c.Profile.NamedSwitches() {
		c.Core.Switches = append(c.Core.Switches, s.Name)
	}
	for _, r := range c.Profile.AllReadings() {
		c.Core.Readings = append(c.Core.Readings, readings.Declared{Name: r.Name, Unit: r.Unit, Supplied: r.Supplied, Stale: cmp.Or(r.Stale, c.Position.Stale.Duration)})
	}
	for _, pid := range c.Profile.PIDs {
		c.Core.Discretes = append(c.Core.Discretes, core.Discrete{Name: pid.Name})
	}
	if err := c.addInterlocks(); err != nil {
		return err
	}
	if err := c.Siblings.describe(&c.Core.LIM); err != nil {
		return textfile.Under("siblings", err)
	}
	// The link comes last, since its housekeeping packet is made of everyone's data products.
	if c.Dictionary, err = c.Core.Dictionary(); err != nil {
		return textfile.Under("siblings", err)
	}
	declared := link.Declare(c.Dictionary.Components)
	c.Core.Others = append(c.Core.Others, declared)
	if c.Dictionary, err = dict.New(append(c.Dictionary.Components, declared)...); err != nil {
		return err
	}
	if c.Core.Filtered, err = c.eventIDs("events.filtered", c.Events.Filtered); err != nil {
		return err
	}
	c.Core.Exempt, err = c.eventIDs("events.exempt", c.Events.Exempt)
	return err
}

func (c *Config) eventIDs(key string, names []string) (ids []msg.EventID, err error) {
	field := dict.Uint(16, "an event", "").Shown(dict.AsEvent).Within(int64(core.EventIDs.First), int64(core.EventIDs.Last))
	for _, name := range names {
		id, err := c.Dictionary.ParseValue(&field, name)
		if err == nil && !field.Allows(id) {
			err = fmt.Errorf("event %s is outside the range 0x%X to 0x%X", name, core.EventIDs.First, core.EventIDs.Last)
		}
		if err != nil {
			return nil, textfile.Under(key, err)
		}
		ids = append(ids, msg.EventID(id))
	}
	return ids, nil
}

func (c *Config) bindDiscretes() error {
	for i, pid := range c.Profile.PIDs {
		d := &c.Core.Discretes[i]
		var assertErr, releaseErr error
		d.OnAssert, assertErr = c.bind(pid.OnAssert)
		d.OnRelease, releaseErr = c.bind(pid.OnRelease)
		if err := cmp.Or(textfile.Under("on_assert", assertErr), textfile.Under("on_release", releaseErr)); err != nil {
			return textfile.Under(fmt.Sprint("pids.", i), err)
		}
	}
	return nil
}

func (c *Config) bind(line string) (*core.Binding, error) {
	if line == "" {
		return nil, nil
	}
	command, err := c.Dictionary.ParseCommand(line)
	if err != nil {
		return nil, err
	}
	if declared := c.Dictionary.Command(command.Opcode()); declared != nil {
		if fault := declared.Args.Check(command.Args.Bytes()); fault != nil {
			return nil, fmt.Errorf("%s: %s", declared.Name, fault.Reason)
		}
	}
	return &core.Binding{Op: command.Opcode(), Args: command.Args.Bytes()}, nil
}

// InputNames lists the board's input lines.
func (c *Config) InputNames() (names []string) {
	for _, in := range c.Profile.Inputs() {
		names = append(names, in.Name)
	}
	return names
}
