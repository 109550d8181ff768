package dict

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"limd/components/msg"
)

// Dictionary indexes placed components. It never changes once built, so any
// goroutine may read it.
type Dictionary struct {
	Components []Component

	commandByName map[string]*Command
	commandByOp   map[msg.Opcode]*Command
	eventByName   map[string]*Event
	eventByID     map[msg.EventID]*Event
	productByID   map[msg.ProductID]*Product
	packetByID    map[msg.PacketID]*Packet
}

// New indexes placed components. It refuses a name or ID that is used twice.
func New(components ...Component) (*Dictionary, error) {
	d := &Dictionary{
		Components:    components,
		commandByName: map[string]*Command{},
		commandByOp:   map[msg.Opcode]*Command{},
		eventByName:   map[string]*Event{},
		eventByID:     map[msg.EventID]*Event{},
		productByID:   map[msg.ProductID]*Product{},
		packetByID:    map[msg.PacketID]*Packet{},
	}
	for _, c := range components {
		if clash := d.add(c); clash != "" {
			return nil, fmt.Errorf("%s has the name or the number of an earlier declaration", clash)
		}
	}
	return d, nil
}

func (d *Dictionary) add(c Component) (clash string) {
	for i, it := range c.Commands {
		if !claim(d.commandByName, it.Name, &c.Commands[i]) || !claim(d.commandByOp, it.Op, &c.Commands[i]) {
			return it.Name
		}
	}
	for i, it := range c.Events {
		if !claim(d.eventByName, it.Name, &c.Events[i]) || !claim(d.eventByID, it.ID, &c.Events[i]) {
			return it.Name
		}
	}
	for i, it := range c.Products {
		if !claim(d.productByID, it.ID, &c.Products[i]) {
			return it.Name
		}
	}
	for i, it := range c.Packets {
		if !claim(d.packetByID, it.ID, &c.Packets[i]) {
			return it.Name
		}
	}
	return ""
}

func claim[K comparable, V Command | Event | Product | Packet](index map[K]*V, key K, value *V) bool {
	_, taken := index[key]
	index[key] = value
	return !taken
}

// Command returns the declaration of op, or nil.
func (d *Dictionary) Command(op msg.Opcode) *Command { return d.commandByOp[op] }

// Safing reports whether op is a safing command, which no queue may delay.
func (d *Dictionary) Safing(op msg.Opcode) bool {
	declared := d.Command(op)
	return declared != nil && declared.Safing
}

// NamesSafing is [Dictionary.Safing] for a line of text. Most lines it tells by their first word, without parsing them.
func (d *Dictionary) NamesSafing(line string) bool {
	name, _ := Word(line)
	if declared := d.commandByName[strings.ToLower(name)]; (declared == nil || !declared.Safing) && !strings.EqualFold(name, RawName) {
		return false
	}
	command, err := d.ParseCommand(line)
	return err == nil && d.Safing(command.Opcode())
}

// Event returns the declaration of id, or nil.
func (d *Dictionary) Event(id msg.EventID) *Event { return d.eventByID[id] }

// Describe returns the declaration of id, and makes one up for an event that nobody described.
func (d *Dictionary) Describe(id msg.EventID) *Event {
	if e := d.Event(id); e != nil {
		return e
	}
	return &Event{Name: d.EventName(id), ID: id, Severity: Info, Says: "An event that the configuration does not describe"}
}

// Product returns the declaration of id, or nil.
func (d *Dictionary) Product(id msg.ProductID) *Product { return d.productByID[id] }

// Packet returns the declaration of id, or nil.
func (d *Dictionary) Packet(id msg.PacketID) *Packet { return d.packetByID[id] }

// CommandNamed finds a command in any letter case, or suggests what was meant.
func (d *Dictionary) CommandNamed(name string) (*Command, error) {
	if c := d.commandByName[strings.ToLower(name)]; c != nil {
		return c, nil
	}
	return nil, Unknown("command", name, slices.Sorted(maps.Keys(d.commandByName)))
}

// eventNamed finds an event in any letter case, or suggests what was meant.
func (d *Dictionary) eventNamed(name string) (*Event, error) {
	if e := d.eventByName[strings.ToLower(name)]; e != nil {
		return e, nil
	}
	for task := range msg.Task(msg.Tasks) {
		digits, found := strings.CutPrefix(strings.ToLower(name), task.String()+".event_")
		if number, err := strconv.ParseUint(digits, 10, 8); found && err == nil {
			return d.Describe(SiblingEvent(task, uint8(number))), nil
		}
	}
	return nil, Unknown("event", name, slices.Sorted(maps.Keys(d.eventByName)))
}

// Commands lists every command.
func (d *Dictionary) Commands() []Command {
	return gather(d, func(c *Component) []Command { return c.Commands })
}

// Events lists every event.
func (d *Dictionary) Events() []Event {
	return gather(d, func(c *Component) []Event { return c.Events })
}

// Packets lists every packet.
func (d *Dictionary) Packets() []Packet {
	return gather(d, func(c *Component) []Packet { return c.Packets })
}

// Parameters lists every parameter, in table order.
func (d *Dictionary) Parameters() []Parameter {
	return gather(d, func(c *Component) []Parameter { return c.Parameters })
}

func gather[T Command | Event | Packet | Parameter](d *Dictionary, of func(*Component) []T) []T {
	lists := make([][]T, len(d.Components))
	for i := range d.Components {
		lists[i] = of(&d.Components[i])
	}
	return slices.Concat(lists...)
}

// CommandName names op, by number if it is not declared.
func (d *Dictionary) CommandName(op msg.Opcode) string {
	if c := d.Command(op); c != nil {
		return c.Name
	}
	return op.String()
}

// EventName names id, by number if it is not declared.
func (d *Dictionary) EventName(id msg.EventID) string {
	if e := d.Event(id); e != nil {
		return e.Name
	}
	if id >= siblingEvents && id <= LastEvent {
		return fmt.Sprintf("%v.event_%d", msg.Task((id-siblingEvents)>>8), uint8(id))
	}
	return fmt.Sprintf("0x%03X", uint16(id))
}
