package daemon

import (
	"limd/components/msg"
	"limd/daemon/core"
	"limd/ipc/control"
	"limd/ipc/link"
)

// usher brings what the link has taken to the core, and lets no flood crowd out a safing command.
type usher struct {
	*daemon
	first func(letter func())
	// inTurn reports whether there was room.
	inTurn func(letter func()) bool
}

// usherByMail is for the link's own goroutines.
func (d *daemon) usherByMail() usher {
	return usher{
		daemon: d,
		first:  func(letter func()) { <-d.doors.opened; d.urgent.post(letter) },
		inTurn: func(letter func()) bool { <-d.doors.opened; return d.bulk.offer(letter) },
	}
}

func (u usher) Command(c msg.Command) {
	run := func() { u.step(core.Input{Kind: core.Command, Command: c}) }
	if u.Config.Dictionary.Safing(c.Opcode()) {
		u.first(run)
	} else if !u.inTurn(run) {
		u.overflow(c)
	}
}

func (u usher) Table(r msg.TableRequest) {
	if !u.inTurn(func() { u.step(core.Input{Kind: core.Table, Table: r}) }) {
		c := msg.NewCommand(msg.Opcode{APID: link.TableAPID, Code: msg.FunctionCode(r.Op)}, nil)
		c.Origin = r.Origin
		u.overflow(c)
	}
}

func (u usher) HasRoom() bool { return u.bulk.hasRoom() }

// request serves a line of the control protocol as if a client had sent it.
func (u usher) request(line string, reply func([]byte)) {
	run := func() { u.handle(u.doors.control.Guest(reply), line) }
	if control.IsSafing(u.Config.Dictionary, line) {
		u.first(run)
	} else if !u.inTurn(run) {
		reply(control.Line(control.Reply{Error: msg.Dropped.Meaning()}))
	}
}

// usherAtHand is for what the real-time thread itself reads from the link.
type usherAtHand struct{ usher }

func (d *daemon) usherAtHand() usherAtHand {
	return usherAtHand{usher{d, func(letter func()) { letter() }, d.bulk.keep}}
}

// Command writes no letter for one that comes alone.
func (u usherAtHand) Command(c msg.Command) {
	if u.poller.Straight() {
		u.step(core.Input{Kind: core.Command, Command: c})
	} else {
		u.usher.Command(c)
	}
}

// overflow leaves a drop to the router, which answers, counts and reports it like any other.
func (u usher) overflow(c msg.Command) {
	u.first(func() { u.step(core.Input{Kind: core.Overflow, Command: c}) })
}
