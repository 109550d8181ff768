package link

import (
	"slices"
	"strings"
	"sync/atomic"

	"limd/components/dict"
	"limd/components/msg"
	"limd/ipc/ccsds"
	"limd/ipc/control"
	"limd/ipc/link/internal/budget"
)

// The link's own APIDs.
const (
	ConfirmationAPID msg.PacketID = 0x2D0
	EventAPID        msg.PacketID = 0x320
	HousekeepingAPID msg.PacketID = 0x321
	// TableAPID takes a binary parameter table; the function code is the [msg.TableOp].
	TableAPID msg.APID = 0x614
)

// Declare returns the link's part of the dictionary. Housekeeping carries the
// data products of the given components, then the link's own.
func Declare(others []dict.Component) dict.Component {
	declared := telemetry.Declare(dict.Component{
		Name: "link", Doc: "The CCSDS link to the spacecraft and the ground.",
	}).Place(dict.LinkBases)
	housekeeping := housekeepingPacket.In(declared)
	for _, product := range productsByID(append(slices.Clip(others), declared)) {
		for _, f := range product.Fields {
			f.Name = strings.ReplaceAll(product.Name, ".", "_") + "_" + f.Name
			housekeeping.Fields = append(housekeeping.Fields, f)
		}
	}
	return declared
}

func productsByID(components []dict.Component) (products []dict.Product) {
	for _, c := range components {
		products = append(products, c.Products...)
	}
	slices.SortFunc(products, func(a, b dict.Product) int { return int(a.ID) - int(b.ID) })
	return products
}

func appendHousekeeping(data []byte, products []dict.Product, latest map[msg.ProductID]msg.Payload) []byte {
	for _, product := range products {
		size, _ := product.Fields.Size()
		value := latest[product.ID]
		data = append(data, value.Buffer[:size]...)
	}
	return data
}

// UnpackHousekeeping returns the data products in a housekeeping packet. There are none if it is another dictionary's.
func UnpackHousekeeping(d *dict.Dictionary, p msg.Packet) (products []msg.Product) {
	if declared := d.Packet(HousekeepingAPID); declared == nil || declared.Fields.Check(p.Data) != nil {
		return nil
	}
	for _, declared := range productsByID(d.Components) {
		size, _ := declared.Fields.Size()
		product := msg.Product{Time: p.Time, ID: declared.ID}
		product.Payload.Set(p.Data[:size])
		products, p.Data = append(products, product), p.Data[size:]
	}
	return products
}

// EventPacket returns an event as a plain packet.
func EventPacket(e msg.Event) msg.Packet {
	return msg.Packet{ID: EventAPID, Time: e.Time, Data: append(eventPacket.Append(nil, e.ID), e.Payload.Bytes()...)}
}

// AppendConfirmation appends the data of the plain packet that answers a telecommand. Dropped counts those that were not sent.
func AppendConfirmation(dst []byte, header [ccsds.CommandHeader]byte, r msg.Response, received, executed msg.Stamp, dropped uint16) []byte {
	return confirmationPacket.Append(dst, confirmation{
		node: 0, task: r.Registration, received: nanoseconds(received), executed: nanoseconds(executed),
		status: r.Number(), dropped: dropped, flags: 0, header: header,
	})
}

func nanoseconds(at msg.Stamp) uint64 {
	seconds, microseconds := at.Mission()
	return uint64(seconds)*1e9 + uint64(microseconds)*1e3
}

// numbering holds each APID's next sequence count. A packet takes its count
// even if it is then dropped, so that the ground sees the gap.
type numbering map[msg.APID]msg.SequenceCount

// appendReport appends a telemetry packet.
func (n numbering) appendReport(dst []byte, id msg.PacketID, at msg.Stamp, data []byte) []byte {
	return ccsds.AppendReport(dst, msg.APID(id), n.next(id), at, data)
}

func (n numbering) next(id msg.PacketID) msg.SequenceCount {
	count := n[msg.APID(id)]
	n[msg.APID(id)] = count + 1
	return count
}

// wrap gives data its headers.
func (n numbering) wrap(declared *dict.Packet, at msg.Stamp, data []byte) []byte {
	if declared.Telecommand {
		return ccsds.Command(msg.Opcode{APID: msg.APID(declared.ID), Code: declared.Code}, n.next(declared.ID), data)
	}
	return n.appendReport(nil, declared.ID, at, data)
}

// Shared is what the two halves have in common. It may lie in memory that two processes share.
type Shared struct {
	counts  // the routine half's
	account budget.Account
}

// counts is what became of the packets that were to be sent.
type counts struct {
	sent, dropped atomic.Uint32
	failing       atomic.Bool // the last write to an open carrier failed
}

func (c *counts) note(sent bool) {
	if sent {
		c.sent.Add(1)
	} else {
		c.dropped.Add(1)
	}
}

// AddTo adds the counts to a status.
func (c *counts) AddTo(status *control.Link) {
	status.Sent += uint64(c.sent.Load())
	status.Dropped += uint64(c.dropped.Load())
	if status.State == "up" && c.failing.Load() {
		status.State = "failing"
	}
}
