package link

import (
	"context"
	"slices"
	"time"

	"limd/components/msg"
	"limd/ipc/ccsds"
	"limd/ipc/control"
	"limd/ipc/link/internal/budget"
	"limd/ipc/link/internal/wire"
)

// held is what the core has given the link since the last [Link.Flush]. It
// belongs to the core's thread, and has room enough that adding to it does not allocate.
type held struct {
	alerts   []msg.Packet
	data     []byte // of the alerts
	outcomes []msg.Response
}

func newHeld() held {
	return held{alerts: make([]msg.Packet, 0, 16), data: make([]byte, 0, msg.MaxPacketData), outcomes: make([]msg.Response, 0, 64)}
}

// Packet holds a packet for [Link.Flush], if it is urgent. The others are for [Routine.Packet].
func (l *Link) Packet(p msg.Packet) {
	if h := &l.held; l.options.Dictionary.Packet(p.ID).Urgent {
		h.data = append(h.data, p.Data...)
		p.Data = h.data[len(h.data)-len(p.Data):]
		h.alerts = append(h.alerts, p)
	}
}

// Respond holds a command's confirmation for [Link.Flush], if it came over the link.
func (l *Link) Respond(r msg.Response) {
	if r.Origin.Via == msg.ViaLink && !control.FromClient(r.Origin) {
		l.held.outcomes = append(l.held.outcomes, r)
	}
}

var tableStatuses = [...]msg.Status{
	msg.TableOK: msg.Success, msg.TableLengthError: msg.LengthError, msg.TableCRCError: msg.ValidationError,
	msg.TableParameterError: msg.ValidationError, msg.TableDropped: msg.Dropped, msg.TableNotSaved: msg.Failure,
}

// Release is [Link.Respond] for a table.
func (l *Link) Release(r msg.TableResult) {
	l.Respond(msg.Response{Header: msg.Header{Origin: r.Origin}, Status: tableStatuses[r.Status], Reason: r.Reason})
}

// Flush sends what is held. Until then the ground hears of nothing, so the state can be saved first.
func (l *Link) Flush() {
	h := &l.held
	for _, p := range h.alerts {
		l.locked(func() {
			l.dispatch(l.alerts, l.numbering.wrap(l.options.Dictionary.Packet(p.ID), p.Time, p.Data))
		})
	}
	for _, o := range h.outcomes {
		l.confirm(o)
	}
	h.alerts, h.data, h.outcomes = h.alerts[:0], h.data[:0], h.outcomes[:0]
}

func (l *Link) confirm(r msg.Response) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	command, now := l.pending[r.Origin.Ticket], msg.StampOf(time.Now())
	delete(l.pending, r.Origin.Ticket)
	if record := command.record; record != nil {
		record.Receipt = wire.Receipt{Fate: wire.Done, Component: r.Registration, Status: r.Status, Detail: r.Detail, Text: []byte(r.Reason)}
		l.answer(l.receipt(record))
		return
	}
	var dataRoom, packetRoom [64]byte
	data := AppendConfirmation(dataRoom[:0], command.header, r, command.received, now, l.unconfirmed)
	if !l.dispatch(l.confirmations, l.numbering.appendReport(packetRoom[:0], ConfirmationAPID, now, data)) {
		l.unconfirmed++
	}
}

// dispatch sends a packet at once if that takes no wait and passes no other, and else queues a copy.
// It reports whether there was room, and needs the mutex.
func (l *Link) dispatch(queue chan<- []byte, packet []byte) bool {
	line := l.line.Load()
	if line != nil && line.socket != nil && l.queued.Load() == 0 && l.waitForBudget() == 0 && line.socket.sendNow(packet) == nil {
		l.pay(packet)
		l.counts.note(true)
		return true
	}
	l.queued.Add(1)
	select {
	case queue <- slices.Clone(packet):
		return true
	default:
		l.queued.Add(-1)
		l.counts.note(false)
		return false
	}
}

// transmit sends alerts first, then confirmations, then what is relayed. The routine
// half sends only while nothing is owed, so these can always borrow their way ahead.
func (l *Link) transmit(ctx context.Context) {
	for {
		alerts, confirmations, relayed := l.alerts, l.confirmations, l.relayed
		var paid <-chan time.Time
		if wait := l.waitForBudget(); wait > 0 {
			alerts, confirmations, relayed, paid = nil, nil, nil, time.After(wait)
		} else if len(alerts) > 0 {
			confirmations, relayed = nil, nil
		} else if len(confirmations) > 0 {
			relayed = nil
		}
		select {
		case packet := <-alerts:
			l.sendUrgent(packet)
		case packet := <-confirmations:
			l.sendUrgent(packet)
		case packet := <-relayed:
			l.send(packet) // the routine half has counted it, and paid for it
		case <-paid:
		case <-ctx.Done():
			return
		}
	}
}

func (l *Link) budget() budget.Budget {
	return budget.Budget{Rate: l.options.Config.Rate(), Account: l.account.Load()}
}

func (l *Link) waitForBudget() time.Duration {
	c := &l.options.Config
	return l.budget().Wait(monotonic(), c.Cost(nil)+c.PacketSize())
}

func (l *Link) pay(packet []byte) { l.budget().Spend(monotonic(), l.options.Config.Cost(packet)) }

func (l *Link) sendUrgent(packet []byte) {
	l.pay(packet)
	l.counts.note(l.send(packet))
	l.queued.Add(-1)
}

func (l *Link) send(packet []byte) (sent bool) {
	if c := l.options.Config; c.Serial != "" && ccsds.IsReport(packet) {
		l.locked(func() {
			if c.Checksum || l.gate.Attended {
				packet = ccsds.AddChecksum(packet)
			}
		})
	}
	line := l.line.Load()
	return line != nil && line.Send(packet) == nil
}
