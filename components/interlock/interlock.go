// Package interlock keeps every bias at zero unless its conditions hold. An
// interlock is no procedure: it is a term of the function that decides whether a bias may rise.
package interlock

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"limd/components/dict"
	"limd/components/msg"
	"limd/components/port"
	"limd/components/term"
)

// Out is where the component sends everything.
type Out interface {
	port.Out
	term.Source
	// SetInterlocked says whether any interlock is tripped.
	SetInterlocked(bool)
}

// Most is how many interlocks there can be.
const Most = msg.MaxPayload

// Rule is one interlock, as it is configured.
type Rule struct {
	Name     string `json:"name"`
	Requires string `json:"requires"`
	// Clears must hold too, for a tripped interlock to clear. It may be empty.
	Clears string `json:"clears"`
	// For is how long Requires must fail before it trips.
	For   time.Duration `json:"for"`
	Latch bool          `json:"latch"`
}

// Config is the component's.
type Config struct {
	Bases dict.Bases
	Rules []Rule
}

// Position is how an interlock stands.
type Position uint8

// The positions.
const (
	Clear Position = iota
	Tripped
	Latched // tripped, until it is reset
)

// PositionNames is indexed by [Position].
var PositionNames = []string{"clear", "tripped", "latched"}

// State is one interlock's.
type State struct {
	Position Position `json:"position"`
	// Turning is set while its terms say that it should trip or clear, which it will at Due.
	Turning  bool        `json:"turning"`
	Due      msg.Instant `json:"due"`
	Clearing port.Ration `json:"clearing"`
}

// clearingRate keeps an interlock whose terms depend on the bias from spinning.
var clearingRate = port.Rate{Interval: time.Second, Burst: 10}

type interlock struct {
	Rule
	State
	requires, clears term.Terms
}

// Interlocks is the component.
type Interlocks struct {
	config Config
	out    Out
	port   *port.Port
	now    msg.Instant
	all    []interlock
	// Changes counts every change of a position.
	Changes uint64
}

// New returns the component, with every interlock tripped.
func New(config Config, vocabulary term.Vocabulary, out Out) (*Interlocks, error) {
	c := &Interlocks{config: config, out: out, port: port.New(Declare(config), invalidCommand, out)}
	for _, rule := range config.Rules {
		requires, requiresErr := vocabulary.Parse(rule.Requires)
		clears, clearsErr := vocabulary.Parse(rule.Clears)
		if err := cmp.Or(requiresErr, clearsErr); err != nil {
			return nil, fmt.Errorf("the interlock %s: %w", rule.Name, err)
		}
		c.all = append(c.all, interlock{Rule: rule, State: State{Position: Tripped}, requires: requires, clears: clears})
	}
	return c, nil
}

// SetTime tells the time of the inputs that follow.
func (c *Interlocks) SetTime(now msg.Instant, _ msg.Stamp) { c.now = now }

// Start latches the interlocks that an earlier daemon left so.
func (c *Interlocks) Start(latched []string) {
	for id := range c.all {
		if i := &c.all[id]; i.Latch && slices.Contains(latched, i.Name) {
			i.Position = Latched
			stillLatched.Send(c.port, interlockID(id))
		}
	}
	c.publish()
}

// Look must be called whenever the value of a key has changed.
func (c *Interlocks) Look() {
	for id := range c.all {
		i := &c.all[id]
		switch turning := c.shouldTurn(i); {
		case !turning || i.Turning:
			i.Turning = turning
		case i.Position == Clear:
			i.Turning, i.Due = true, c.now.Add(i.For)
		default:
			i.Turning, i.Due = true, i.Clearing.Next(clearingRate, c.now)
		}
	}
	c.Expire()
}

func (c *Interlocks) shouldTurn(i *interlock) bool {
	if i.Position == Clear {
		return !i.requires.Hold(c.out)
	}
	return i.Position == Tripped && c.satisfied(i)
}

func (c *Interlocks) satisfied(i *interlock) bool {
	return i.requires.Hold(c.out) && i.clears.Hold(c.out)
}

// unmet says what keeps an interlock from clearing.
func (c *Interlocks) unmet(i *interlock) string {
	return cmp.Or(i.clears.Unmet(c.out), i.requires.Unmet(c.out))
}

// Next returns when an interlock will next trip or clear.
func (c *Interlocks) Next() (due msg.Instant, waiting bool) {
	for id := range c.all {
		if i := &c.all[id]; i.Turning && (!waiting || i.Due < due) {
			due, waiting = i.Due, true
		}
	}
	return due, waiting
}

// Expire turns all that are due before it tells LIM, so that one which clears as another trips lets nothing rise.
func (c *Interlocks) Expire() {
	before := c.Changes
	for id := range c.all {
		if i := &c.all[id]; i.Turning && i.Due <= c.now {
			c.turn(interlockID(id), i)
		}
	}
	if c.Changes != before {
		c.publish()
		c.out.SetInterlocked(slices.ContainsFunc(c.all, func(i interlock) bool { return i.Position != Clear }))
	}
}

func (c *Interlocks) turn(id interlockID, i *interlock) {
	c.Changes++
	i.Turning = false
	if i.Position != Clear {
		i.Position = Clear
		i.Clearing.Use(clearingRate, c.now)
		cleared.Send(c.port, id)
		return
	}
	if i.Position = Tripped; i.Latch {
		i.Position = Latched
	}
	tripped.Explain(c.port, i.requires.Unmet(c.out), trip{name: id, position: i.Position})
}

// Deliver takes interlock.reset.
func (c *Interlocks) Deliver(command *msg.Command) bool {
	_, args, ok := c.port.Accept(command)
	if !ok {
		return true
	}
	i := &c.all[args.Choice("name")]
	if i.Position != Clear && !c.satisfied(i) {
		c.port.Respond(command.Header, msg.Failure, "it cannot clear while "+c.unmet(i))
		return true
	}
	if i.Position == Latched {
		i.Position = Tripped
		c.Changes++
		c.publish()
	}
	c.port.Respond(command.Header, msg.Success, "")
	return true
}

func (c *Interlocks) publish() {
	if len(c.all) == 0 {
		return
	}
	product := msg.Product{ID: c.config.Bases.Product, Payload: msg.Payload{Length: uint8(len(c.all))}}
	for id := range c.all {
		product.Payload.Buffer[id] = byte(c.all[id].Position)
	}
	c.out.Product(product)
}

// IsClear reports whether the interlock at an index is.
func (c *Interlocks) IsClear(index int) bool { return c.all[index].Position == Clear }

// Latched names those that only a reset can clear.
func (c *Interlocks) Latched() (names []string) {
	for id := range c.all {
		if c.all[id].Position == Latched {
			names = append(names, c.all[id].Name)
		}
	}
	return names
}

// Status describes each interlock.
func (c *Interlocks) Status() []msg.InterlockStatus {
	all := []msg.InterlockStatus{}
	for id := range c.all {
		i := &c.all[id]
		status := msg.InterlockStatus{Name: i.Name, State: PositionNames[min(i.Position, Tripped)], Latched: i.Position == Latched, Requires: i.Requires}
		if status.Unmet = i.requires.Unmet(c.out); i.Position != Clear {
			status.Unmet = c.unmet(i)
		}
		all = append(all, status)
	}
	return all
}

// Save returns the state of every interlock, for a snapshot.
func (c *Interlocks) Save() (states []State) {
	for id := range c.all {
		states = append(states, c.all[id].State)
	}
	return states
}

// Restore undoes [Interlocks.Save].
func (c *Interlocks) Restore(states []State) {
	for id := range min(len(states), len(c.all)) {
		c.all[id].State = states[id]
	}
}
