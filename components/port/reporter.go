// Package port connects a component to the rest of the daemon through its
// declarations, so that no layout is written down twice.
package port

import (
	"limd/components/dict"
	"limd/components/msg"
)

// Command is a local command ID: the command's position in its component's list.
type Command int

// Sequences holds the next count of each of a component's packets, by local
// number. It is part of a snapshot.
type Sequences [8]msg.SequenceCount

// Reporter is what the handles of a [Catalogue] send through: it knows where
// the component was placed, and where its telemetry goes.
type Reporter struct {
	declared  dict.Component
	out       msg.Telemetry
	Sequences Sequences
	packet    []byte
}

// Sender is a [Reporter] or a [Port]: what a handle sends its telemetry through.
type Sender interface{ reporter() *Reporter }

func (r *Reporter) reporter() *Reporter { return r }

// NewReporter returns the reporter of a placed component.
func NewReporter(placed dict.Component, out msg.Telemetry) *Reporter {
	return &Reporter{declared: placed, out: out, packet: make([]byte, msg.MaxPacketData)}
}

func (r *Reporter) sendEvent(local int, note string, fields []byte) {
	event := msg.Event{ID: r.declared.Events[local].ID, Note: note}
	event.Payload.Set(fields)
	r.out.Event(event)
}

func (r *Reporter) sendProduct(local int, value []byte) {
	product := msg.Product{ID: r.declared.Products[local].ID}
	product.Payload.Set(value)
	r.out.Product(product)
}
