package port

import (
	"fmt"
	"slices"

	"limd/components/dict"
	"limd/components/msg"
)

// Catalogue gathers a component's telemetry as its handles are declared. Each
// handle states its local number, which never changes once it is released.
type Catalogue struct {
	events   []dict.Event
	products []dict.Product
	packets  []dict.Packet
}

// Declare returns c with the catalogue's telemetry. Call it from a function:
// while package variables are initialised, some handles may be still to come.
func (t *Catalogue) Declare(c dict.Component) dict.Component {
	c.Events, c.Products, c.Packets = slices.Clone(t.events), slices.Clone(t.products), slices.Clone(t.packets)
	if slices.ContainsFunc(c.Events, func(d dict.Event) bool { return d.Name == "" }) ||
		slices.ContainsFunc(c.Products, func(d dict.Product) bool { return d.Name == "" }) ||
		slices.ContainsFunc(c.Packets, func(d dict.Packet) bool { return d.Name == "" }) {
		panic("port: the local numbers of " + c.Name + " have a gap")
	}
	return c
}

func (t *Catalogue) addEvent(local int, declared *dict.Event) {
	place := slot(&t.events, local)
	check(declared.Name, place.Name, declared.Fields, msg.MaxPayload)
	*place = *declared
}

func (t *Catalogue) addProduct(local int, declared *dict.Product) {
	place := slot(&t.products, local)
	check(declared.Name, place.Name, declared.Fields, msg.MaxPayload)
	*place = *declared
}

func (t *Catalogue) addPacket(local int, declared *dict.Packet) {
	if local >= len(Sequences{}) {
		panic("port: Sequences has no room for " + declared.Name)
	}
	place := slot(&t.packets, local)
	check(declared.Name, place.Name, declared.Fields, msg.MaxPacketData)
	*place = *declared
}

// slot returns the place of a local number, and grows the list to hold it.
func slot[D any](list *[]D, local int) *D {
	if missing := local + 1 - len(*list); missing > 0 {
		*list = append(*list, make([]D, missing)...)
	}
	return &(*list)[local]
}

// check panics if a number has a holder already, or if the fields are longer than room.
func check(name, holder string, fields dict.Layout, room int) {
	if holder != "" {
		panic(fmt.Sprintf("port: %s has the number of %s", name, holder))
	}
	if _, size := fields.Size(); size > room {
		panic(fmt.Sprintf("port: %s has %d bytes, but the most is %d", name, size, room))
	}
}

// Event is the handle of an event whose fields are a T, as [dict.Bind] ties them.
type Event[T any] struct {
	local int
	form  dict.Form[T]
}

// NewEvent adds an event to a catalogue.
func NewEvent[T any](t *Catalogue, local int, declared dict.Event) *Event[T] {
	t.addEvent(local, &declared)
	return &Event[T]{local: local, form: dict.Bind[T](declared.Fields)}
}

// ID returns the event's full ID in the sender's component.
func (e *Event[T]) ID(from Sender) msg.EventID { return from.reporter().declared.Events[e.local].ID }

// Send sends the event.
func (e *Event[T]) Send(from Sender, fields T) { e.Explain(from, "", fields) }

// Explain sends the event with a cause in words.
func (e *Event[T]) Explain(from Sender, note string, fields T) {
	var room [msg.MaxPayload]byte
	from.reporter().sendEvent(e.local, note, e.form.Append(room[:0], fields))
}

// Signal is the handle of an event that has no fields.
type Signal struct{ event *Event[struct{}] }

// NewSignal adds an event without fields to a catalogue.
func NewSignal(t *Catalogue, local int, declared dict.Event) Signal {
	return Signal{NewEvent[struct{}](t, local, declared)}
}

// Send sends the event.
func (s Signal) Send(from Sender) { s.Explain(from, "") }

// Explain sends the event with a cause in words.
func (s Signal) Explain(from Sender, note string) { s.event.Explain(from, note, struct{}{}) }

// Product is the handle of a data product whose value is a T.
type Product[T any] struct {
	local int
	form  dict.Form[T]
}

// NewProduct adds a data product to a catalogue.
func NewProduct[T any](t *Catalogue, local int, declared dict.Product) *Product[T] {
	t.addProduct(local, &declared)
	return &Product[T]{local: local, form: dict.Bind[T](declared.Fields)}
}

// Send publishes a value.
func (p *Product[T]) Send(from Sender, value T) {
	var room [msg.MaxPayload]byte
	from.reporter().sendProduct(p.local, p.form.Append(room[:0], value))
}

// Packet is the handle of a packet whose data is a T.
type Packet[T any] struct {
	dict.Form[T]
	local int
}

// NewPacket adds a packet to a catalogue.
func NewPacket[T any](t *Catalogue, local int, declared dict.Packet) *Packet[T] {
	t.addPacket(local, &declared)
	return &Packet[T]{Form: dict.Bind[T](declared.Fields), local: local}
}

// In finds the packet's declaration in its component. That is how a packet of
// [dict.Packed] data is given a layout that depends on the configuration.
func (p *Packet[T]) In(c dict.Component) *dict.Packet { return &c.Packets[p.local] }

// Send sends the packet under its next sequence count.
func (p *Packet[T]) Send(from Sender, data T) {
	r := from.reporter()
	sequence := r.Sequences[p.local]
	r.Sequences[p.local] = (sequence + 1) % msg.SequenceModulus
	r.out.Packet(msg.Packet{ID: r.declared.Packets[p.local].ID, Sequence: sequence, Data: p.Append(r.packet[:0], data)})
}
