package ground

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"limd/components/msg"
	"limd/ipc/ccsds"
	"limd/ipc/link"
	"limd/ipc/link/internal/orders"
)

// relayCommands makes an order of each telecommand from a ground system, in the order in which they come.
func (s *station) relayCommands() {
	defer context.AfterFunc(s.ctx, func() { _ = s.relay.Close() })()
	for {
		packet, err := s.relay.Receive()
		var op msg.Opcode
		if err == nil {
			op, _, err = ccsds.ParseCommand(packet)
		}
		if _, isFault := errors.AsType[ccsds.Fault](err); isFault {
			s.Say("The relay rejected a packet: " + err.Error())
			continue
		} else if err != nil {
			return
		}
		x, received := commandOrder(s.dictionary(), op, slices.Clone(packet)), msg.StampOf(time.Now())
		s.change(func() { s.submit(x) })
		go s.confirm(x, op, received)
	}
}

// confirm gives the ground system the packet that the board would have. For an unknown outcome there is none.
func (s *station) confirm(x *exchange, op msg.Opcode, received msg.Stamp) {
	e := s.outcome(s.ctx, x)
	if e.err != nil {
		s.Say(fmt.Sprintf("%s from the relay: %v", s.dictionary().CommandName(op), e.err))
		e.receipt.Status = msg.Dropped
	}
	if !errors.Is(e.err, orders.ErrUnknown) {
		at := msg.StampOf(time.Now())
		data := link.AppendConfirmation(nil, [ccsds.CommandHeader]byte(x.Parts[0]), responseOf(op, e.receipt), received, at, 0)
		s.locked(func() { s.passOn(s.news.report(msg.Packet{ID: link.ConfirmationAPID, Time: at, Data: data})) })
	}
}
