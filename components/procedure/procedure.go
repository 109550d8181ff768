// Package procedure runs scripts on board, and has the lines that every script
// shares. A procedure's commands pass the router like an operator's, so it can do
// nothing that an operator could not. Each timer input does one line of one
// procedure, so no procedure holds up anything else.
package procedure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"limd/components/dict"
	"limd/components/msg"
	"limd/components/port"
	"limd/components/term"
)

// Out is where the component sends everything.
type Out interface {
	port.Out
	term.Source
	// Submit sends a command; [Procedures.Answer] takes its response.
	Submit(*msg.Command)
}

// Config is the component's.
type Config struct {
	Bases   dict.Bases
	Grammar Grammar
	Sources []Source
}

// progress is one procedure's state.
type progress struct {
	Run run `json:"run"`
	// Triggers has the time at which each will start it.
	Triggers []msg.Instant `json:"triggers"`
	Lines    port.Ration   `json:"lines"`
	Starts   port.Ration   `json:"starts"`
	Last     string        `json:"last"` // how the last run ended
	LastAt   msg.Stamp     `json:"last_at"`
	// Removed is set if it is to go once its run has ended.
	Removed bool `json:"removed"`
}

type procedure struct {
	program *Program
	// successor takes the program's place once its run has ended.
	successor *Program
	progress
}

// latest is the program that its next run will have.
func (p *procedure) latest() *Program { return cmp.Or(p.successor, p.program) }

// shared is the state that belongs to no one procedure.
type shared struct {
	// Armed is set while triggers can fire.
	Armed    bool                  `json:"armed"`
	Booted   msg.Instant           `json:"booted"`
	Disabled []string              `json:"disabled"`
	Failures uint16                `json:"failures"`
	Ticket   msg.Ticket            `json:"ticket"`
	Senders  map[msg.Ticket]string `json:"senders"` // of the commands that have yet to be answered
	// Early has the events that triggers await, and that came before the start had settled.
	Early []msg.EventID `json:"early"`
}

// Procedures is the component.
type Procedures struct {
	shared
	config Config
	out    Out
	port   *port.Port
	now    msg.Moment

	all       []*procedure // by name
	listeners []msg.EventID
	due       msg.Instant
	// Changes counts each start and end, and each change of the list.
	Changes uint64

	// Kept here so that they need no heap.
	command msg.Command
	view    view
}

// New checks every procedure, and returns the component. No trigger fires before [Procedures.Begin].
func New(config Config, out Out) (*Procedures, error) {
	c := &Procedures{
		shared: shared{Senders: map[msg.Ticket]string{}}, config: config, out: out, due: never,
		port: port.New(Declare().Place(config.Bases), invalidCommand, out),
	}
	for _, source := range config.Sources {
		program, err := config.Grammar.Parse(source)
		if err != nil {
			return nil, fmt.Errorf("the procedure %s: %w", source.Name, err)
		}
		c.add(program)
	}
	return c, nil
}

// SetTime tells the time of the inputs that follow.
func (c *Procedures) SetTime(now msg.Instant, wall msg.Stamp) { c.now.At, c.now.Wall = now, wall }

// Start takes over from an earlier daemon, whose runs have ended with it.
func (c *Procedures) Start(disabled, wereRunning []string) {
	c.Disabled = slices.Clone(disabled)
	for _, name := range wereRunning {
		if p := c.find(name); p != nil {
			p.Last, p.LastAt = endingNames[cutByRestart], c.now.Wall
		}
		ended.Send(c.port, end{name: name, how: cutByRestart})
	}
	c.changed()
}

// Shed ends every run without its last lines. No trigger fires from now on.
func (c *Procedures) Shed() { c.cut(cutByShed) }

// Stop is [Procedures.Shed] for a daemon that has been told to end.
func (c *Procedures) Stop() { c.cut(cutByRestart) }

func (c *Procedures) cut(how ending) {
	c.Armed = false
	for _, p := range slices.Clone(c.all) {
		if c.arm(p); p.Run.Running {
			c.end(p, how)
		}
	}
	c.plan()
}

func (c *Procedures) search(name string) (int, bool) {
	return slices.BinarySearchFunc(c.all, name, func(p *procedure, name string) int { return strings.Compare(p.program.Name, name) })
}

func (c *Procedures) find(name string) *procedure {
	if at, found := c.search(name); found {
		return c.all[at]
	}
	return nil
}

func (c *Procedures) isDisabled(p *procedure) bool {
	return slices.Contains(c.Disabled, p.program.Name)
}

func (c *Procedures) add(program *Program) {
	at, _ := c.search(program.Name)
	c.all = slices.Insert(c.all, at, &procedure{program: program})
	c.arm(c.all[at])
}

// Load adds a procedure, or replaces the one of its name. A run that is under way ends as it began,
// unless the configuration's is coming back because the stored one was removed.
func (c *Procedures) Load(program *Program) {
	if p := c.find(program.Name); p != nil {
		p.successor, p.Removed = program, false
		if p.Run.Running && p.program.Stored && !program.Stored {
			c.stop(p)
		}
		c.settle(p)
	} else {
		c.add(program)
	}
	loaded.Send(c.port, program.Name)
	c.changed()
}

// Remove stops a procedure, and forgets it once its last lines have run.
func (c *Procedures) Remove(name string) {
	p := c.find(name)
	if p == nil {
		return
	}
	removed.Send(c.port, name)
	if p.successor, p.Removed = nil, true; p.Run.Running {
		c.stop(p)
	}
	c.settle(p)
	c.changed()
}

// settle carries out a load or a removal, unless a run is in the way.
func (c *Procedures) settle(p *procedure) {
	switch {
	case p.Run.Running:
	case p.Removed:
		c.all = slices.DeleteFunc(slices.Clone(c.all), func(other *procedure) bool { return other == p }) // a caller may be going through it
		c.Disabled = slices.DeleteFunc(c.Disabled, func(name string) bool { return name == p.program.Name })
	case p.successor != nil:
		p.program, p.successor = p.successor, nil
		c.arm(p)
	}
}

func (c *Procedures) changed() {
	c.Changes++
	c.publish()
	c.plan()
}

// first returns what a procedure does next: a trigger's index, or -1 for its run.
func (p *procedure) first() (due msg.Instant, trigger int) {
	if due, trigger = never, -1; p.Run.Running {
		due = p.Run.Due
	}
	for i, at := range p.Triggers {
		if at < due {
			due, trigger = at, i
		}
	}
	return due, trigger
}

// plan spares the loop a look at every procedure on each of its turns.
func (c *Procedures) plan() {
	c.due = never
	for _, p := range c.all {
		due, _ := p.first()
		c.due = min(c.due, due)
	}
}

// Next returns when [Procedures.Expire] next has something to do.
func (c *Procedures) Next() (msg.Instant, bool) { return c.due, c.due != never }

// Expire does the one thing that has been due for longest.
func (c *Procedures) Expire() {
	defer c.plan()
	for _, p := range c.all {
		switch due, trigger := p.first(); {
		case due != c.due:
			continue
		case trigger >= 0:
			c.trigger(p, trigger)
		default:
			c.step(p)
		}
		return
	}
}
