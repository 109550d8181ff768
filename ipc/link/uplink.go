package link

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"limd/components/msg"
	"limd/ipc/ccsds"
	"limd/ipc/control"
	"limd/ipc/link/internal/orders"
	"limd/ipc/link/internal/wire"
	"limd/ipc/poll"
)

// Listen has a poller's thread read a UDP link, so that a plain command wakes no other.
// Call it at each turn, since the link may come up late. Once it is up, it stays so.
func (l *Link) Listen(p *poll.Poller, taker Taker) (err error) {
	if line := l.line.Load(); l.watch == nil && line != nil && line.socket != nil {
		l.watch, err = p.Watch(int(line.socket.Fd()), poll.Readable, poll.Prompt, func(poll.Events) { l.readDatagrams(line.socket, taker) })
	}
	return err
}

func (l *Link) readDatagrams(s *socket, taker Taker) {
	for range countBatch {
		if onlyCounted := l.readDatagram(s, taker); !onlyCounted {
			return
		}
	}
}

// readDatagram leaves envelopes to [Link.receive], since those can wait for the clerk.
func (l *Link) readDatagram(s *socket, taker Taker) (onlyCounted bool) {
	packet, err := s.read()
	switch {
	case err != nil:
	case wire.Up.Is(packet):
		if !s.passOn(packet) {
			l.locked(func() { l.status.Rejected++ })
			return true
		}
	case l.overruns(packet, taker):
		return true
	default:
		err = l.take(packet, taker)
	}
	return l.rejectFor(err)
}

func (l *Link) receive(ctx context.Context, carrier Carrier) error {
	defer carrier.Close()
	defer context.AfterFunc(ctx, func() { _ = carrier.Close() })()
	for count, began := 1, time.Now(); ; count++ {
		if count%burstPackets == 0 {
			time.Sleep(burstTime - time.Since(began))
			began = time.Now()
		}
		packet, err := carrier.Receive()
		if err == nil {
			err = l.take(packet, l.options.Taker)
		}
		if !l.rejectFor(err) && err != nil {
			return err
		}
	}
}

// rejectFor reports whether the error is a packet's fault, and then counts that.
func (l *Link) rejectFor(err error) bool {
	fault, rejected := errors.AsType[ccsds.Fault](err)
	if rejected {
		l.reject(fault)
	}
	return rejected
}

func (l *Link) reject(fault ccsds.Fault) {
	var reports bool
	l.locked(func() {
		l.rejected[fault]++
		l.status.Rejected++
		reports = l.reports.Take(reportRate, monotonic())
	})
	if reports {
		packetRejected.Send(l.reporter, fault)
		l.publishRejections()
	}
	l.recount.Reset(l.options.Config.Housekeeping.Duration)
}

func (l *Link) publishRejections() {
	var counts rejections
	l.locked(func() { counts = rejectionsOf(l.rejected) })
	rejectionsProduct.Send(l.reporter, counts)
}

// pending is what a command's answer needs: an order's record, or else what a confirmation must echo.
type pending struct {
	record   *orders.Record
	header   [ccsds.CommandHeader]byte
	received msg.Stamp
}

// check tells a packet from noise, and does nothing about it.
func (l *Link) check(packet []byte) (err error) {
	if wire.Up.Is(packet) {
		_, _, err = l.unseal(packet)
	} else {
		_, _, err = ccsds.ParseCommand(packet)
	}
	return err
}

func (l *Link) take(packet []byte, taker Taker) error {
	switch {
	case wire.Up.Is(packet):
		return l.takeEnvelope(packet)
	case l.options.Config.Key == "":
		return l.takeCommand(packet, nil, taker)
	default:
		return cmp.Or(l.check(packet), error(ccsds.Unsigned))
	}
}

// takeCommand hands on a telecommand. It has a record if it came in an envelope.
func (l *Link) takeCommand(packet []byte, record *orders.Record, taker Taker) error {
	op, args, err := ccsds.ParseCommand(packet)
	if err != nil {
		return err
	}
	origin := msg.Origin{Via: msg.ViaLink}
	l.locked(func() {
		l.attend(record != nil)
		l.status.Received++
		l.ticket = (l.ticket + 1) % control.GuestTickets
		origin.Ticket = l.ticket
		l.pending[l.ticket] = pending{record, [ccsds.CommandHeader]byte(packet), msg.StampOf(time.Now())}
		delete(l.pending, (l.ticket-maxPending)%control.GuestTickets)
	})
	switch tableOp := msg.TableOp(op.Code); {
	case op.APID == TableAPID && (op.Code == msg.FunctionCode(msg.TableSet) || op.Code == msg.FunctionCode(msg.TableValidate)):
		taker.Table(msg.TableRequest{Op: tableOp, Origin: origin, Table: slices.Clone(args)})
	case len(args) > msg.MaxArgs:
		l.confirm(msg.Response{Header: msg.Header{Origin: origin}, Status: msg.LengthError})
	default:
		command := msg.NewCommand(op, args)
		command.Origin = origin
		taker.Command(command)
	}
	return nil
}
