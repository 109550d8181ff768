package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"limd/components/interlock"
	"limd/components/msg"
	"limd/components/procedure"
	"limd/components/term"
	"limd/daemon/core"
	"limd/internal/textfile"
)

// Interlock is one of [[interlocks]].
type Interlock struct {
	Name     string            `toml:"name"`
	Requires string            `toml:"requires"`
	Clears   string            `toml:"clears"`
	For      textfile.Duration `toml:"for"`
	Latch    bool              `toml:"latch"`
}

func (c *Config) addInterlocks() error {
	if len(c.Interlocks) > interlock.Most {
		return textfile.BadKey("interlocks", "there are %d, but the most is %d; one can have several terms", len(c.Interlocks), interlock.Most)
	}
	for _, i := range c.Interlocks {
		c.Core.Interlocks = append(c.Core.Interlocks, interlock.Rule{Name: i.Name, Requires: i.Requires, Clears: i.Clears, For: i.For.Duration, Latch: i.Latch})
	}
	names := c.Core.Names()
	paths, _ := ProcedureFiles(c.Procedures) // readProcedures reports a fault
	for _, path := range paths {
		names.Procedures = append(names.Procedures, ProcedureName(path))
	}
	vocabulary := core.Vocabulary(names)
	for at, i := range c.Interlocks {
		if err := i.check(vocabulary, c.Interlocks[:at]); err != nil {
			return textfile.Under(fmt.Sprint("interlocks.", at), err)
		}
	}
	return nil
}

func (i *Interlock) check(vocabulary term.Vocabulary, earlier []Interlock) error {
	switch {
	case len(i.Name) > msg.NameSize || !isWord(i.Name):
		return textfile.BadKey("name", "%.64q must be 1 to %d lower-case letters, digits or underscores, and begin with a letter", i.Name, msg.NameSize)
	case slices.ContainsFunc(earlier, func(other Interlock) bool { return other.Name == i.Name }):
		return textfile.BadKey("name", "%q is taken; choose another name", i.Name)
	case strings.TrimSpace(i.Requires) == "":
		return textfile.BadKey("requires", `is required; give what must hold for a bias to be up, such as "temperature < 45"`)
	case i.For.Duration > procedure.MaxWait:
		return textfile.BadKey("for", "can be at most a century")
	}
	_, requiresErr := vocabulary.Parse(i.Requires)
	_, clearsErr := vocabulary.Parse(i.Clears)
	return cmp.Or(textfile.Under("requires", requiresErr), textfile.Under("clears", clearsErr))
}
