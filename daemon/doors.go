package daemon

import (
	"slices"

	"limd/components/msg"
	"limd/daemon/core"
	"limd/ipc/control"
	"limd/ipc/hub"
	"limd/ipc/link"
)

// doors is the ways in and out, for commands, edges and the siblings. Each is nil until it is open.
type doors struct {
	control *control.Server
	hub     *hub.Hub
	link    *link.Link // stays nil if it is off
	usher   link.Taker // for what the real-time thread reads from the link
	inputs  []*input
	steps   []*scriptStep
	// opened holds the link's commands back, as a socket's wait to be accepted.
	opened chan struct{}
}

// flush lets out the replies that steps have queued.
func (o *doors) flush() {
	if o.control != nil {
		o.control.Flush()
	}
}

// openLink comes before the core starts, so that the first packets have somewhere to go.
func (d *daemon) openLink() (err error) {
	c := d.Config
	if !c.Link.Enabled() {
		return nil
	}
	byMail := d.usherByMail()
	d.doors.link, err = link.Open(link.Options{
		Config: c.Link, Dictionary: c.Dictionary, StateDir: d.StateDir, Inherited: d.service.udp,
		Taker: byMail, Request: byMail.request,
		Telemetry: mailed{d, func(letter func()) { d.bulk.offer(letter) }},
	})
	if err == nil {
		d.onExit(d.doors.link.Close)
	}
	return err
}

func (d *daemon) openDoors() (err error) {
	access := newAccess(d.Config.Access)
	d.doors.hub, err = hub.New(hub.Options{
		Listener: d.service.siblings, Poller: d.poller, Permit: access.mayAttach, Telemetry: direct{d},
		Report: func(r *msg.Report) { d.step(core.Input{Kind: core.Report, Report: *r}) },
		Supply: func(r msg.Reading) { d.step(core.Input{Kind: core.Reading, Reading: r}) }, Readings: d.Config.Core.Names().Readings,
		Now: d.clock.real, Patience: d.Config.Siblings.Patience.Duration, Triggered: d.noteTrigger,
	})
	if err != nil {
		return err
	}
	d.onExit(d.doors.hub.Close)
	d.doors.control, err = control.NewServer(control.ServerOptions{
		Listener: d.service.control, Poller: d.poller, Access: access.right, Handle: d.handle,
		Safing:  func(request string) bool { return control.IsSafing(d.Config.Dictionary, request) },
		Refused: d.reportClient(core.ClientRefused), Evicted: d.reportClient(core.ClientEvicted),
	})
	if err != nil {
		return err
	}
	d.onExit(d.doors.control.Close)
	d.doors.usher = d.usherAtHand()
	return d.watchInputs()
}

// tendLink lets out what the core has given the link, once the state is saved.
func (d *daemon) tendLink() {
	if d.doors.link != nil {
		d.doors.link.Flush()
		_ = d.doors.link.Listen(d.poller, d.doors.usher) // short of memory, it is tried again at the next turn
	}
}

// direct takes telemetry that arises on the real-time thread, outside the core.
type direct struct{ *daemon }

func (t direct) Event(v msg.Event)     { t.step(core.Input{Kind: core.Event, Event: v}) }
func (t direct) Product(v msg.Product) { t.step(core.Input{Kind: core.Product, Product: v}) }
func (t direct) Packet(v msg.Packet)   { t.step(core.Input{Kind: core.Packet, Packet: v}) }

// mailed takes telemetry from other goroutines.
type mailed struct {
	daemon *daemon
	post   func(letter func())
}

func (t mailed) Event(v msg.Event)     { t.post(func() { direct{t.daemon}.Event(v) }) }
func (t mailed) Product(v msg.Product) { t.post(func() { direct{t.daemon}.Product(v) }) }

func (t mailed) Packet(v msg.Packet) {
	v.Data = slices.Clone(v.Data)
	t.post(func() { direct{t.daemon}.Packet(v) })
}
