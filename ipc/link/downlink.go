package link

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"limd/components/dict"
	"limd/components/msg"
	"limd/ipc/link/internal/backlog"
	"limd/ipc/link/internal/budget"
	"limd/ipc/link/internal/wire"
)

const (
	// staleTime is how long the queue of state packets may grow, before the newest takes the place of the rest.
	staleTime = 2 * time.Second
	// maxLag is how many entries the news may be behind. Older ones are left for the ground to catch up on.
	maxLag = 256
	// newsTime is the least time between two statuses that are sent because something has happened.
	newsTime = time.Second
	// The chores take no more than one part in so many of the budget, and less while a file is on its way.
	choreShare, choreShareBesideFile = 4, 20

	never = msg.Instant(math.MaxInt64)
)

// chore is what is sent again and again. Each is made when its turn comes, so it is never out of date.
type chore uint8

const (
	sendHousekeeping chore = iota
	sendStatus
	sendTip // how far the entries go, in case the last ones were lost
	chores
)

// downlink decides which routine packet goes next, and when. It has no clock, and waits for nothing.
type downlink struct {
	session
	config     Config
	dictionary *dict.Dictionary
	state      msg.PacketID
	counts     *counts
	budget     budget.Budget
	// room is for an envelope's body.
	room int
	// askStatus has one put among the replies.
	askStatus func(id wire.Counter, base wire.Digest)

	numbering        numbering
	housekeeping     []dict.Product // in the packet's order
	lastHousekeeping []byte
	products         map[msg.ProductID]msg.Payload
	states, records  [][]byte
	replies          outbox

	due        [chores]msg.Instant
	choresRest msg.Instant
	besideFile bool
	period     time.Duration // of housekeeping
	lastStatus msg.Instant
	statusBase wire.Digest

	shelf *backlog.Shelf
	// news is the entries that have yet to be sent for the first time.
	news     wire.Span
	owesTip  bool
	catchUps []wire.Span
}

func newDownlink(o RoutineOptions, shelf *backlog.Shelf, now msg.Instant) *downlink {
	room := o.Config.PacketSize() - wire.Overhead
	d := &downlink{
		config: o.Config, dictionary: o.Dictionary, state: o.State, counts: &o.Shared.counts, room: room,
		budget: budget.Budget{Rate: o.Config.Rate(), Account: &o.Shared.account}, replies: outbox{room: room},
		numbering: numbering{}, housekeeping: productsByID(o.Dictionary.Components), products: map[msg.ProductID]msg.Payload{}, shelf: shelf, news: wire.Span{Series: wire.Series(rand.Uint32())},
		due: [chores]msg.Instant{now.Add(o.Config.Housekeeping.Duration), never, never}, lastStatus: now, period: o.Config.Housekeeping.Duration,
	}
	d.keep(wire.Content{Previous: new(shelf.Latest())})
	d.news.First = 0 // whether a ground is there has yet to be said
	return d
}

func (d *downlink) keep(c wire.Content) {
	n := &d.news
	d.shelf.Add(backlog.Record{Span: wire.Span{Series: n.Series, First: n.End, End: n.End + 1}, Entry: c.Entry()})
	if n.End++; !d.Attended {
		n.First = n.End
	}
	n.First = max(n.First, n.End-min(n.End, maxLag))
}

// somethingHappened brings the next status forward.
func (d *downlink) somethingHappened() {
	if d.Attended {
		d.due[sendStatus] = min(d.due[sendStatus], d.lastStatus.Add(newsTime))
	}
}

func (d *downlink) event(e msg.Event) {
	const besidesNote = wire.BatchSize + 16
	e.Note = string(shorten([]byte(e.Note), d.room-besidesNote-int(e.Payload.Length)))
	d.keep(wire.Content{Event: &e})
	if d.somethingHappened(); !d.Attended {
		d.records = d.queue(d.records, EventAPID, e.Time, EventPacket(e).Data)
	}
}

func (d *downlink) packet(p msg.Packet) {
	switch {
	case d.dictionary.Packet(p.ID).Urgent:
		d.keep(wire.Content{Packet: &p})
	case p.ID != d.state:
		d.records = d.queue(d.records, p.ID, p.Time, p.Data)
	default:
		if len(d.states) > 0 && d.budget.Airtime(len(d.states)*len(d.states[0])) > staleTime {
			d.counts.dropped.Add(uint32(len(d.states)))
			d.states = nil
		}
		d.states = d.queue(d.states, p.ID, p.Time, p.Data)
		d.somethingHappened()
	}
}

func (d *downlink) queue(queue [][]byte, id msg.PacketID, at msg.Stamp, data []byte) [][]byte {
	packet := d.numbering.wrap(d.dictionary.Packet(id), at, data)
	if len(queue) == routineQueue {
		d.counts.note(false)
		return queue
	}
	return append(queue, packet)
}

func (d *downlink) grant(w wire.Wish) {
	d.catchUps, d.owesTip = w.Spans, d.owesTip || len(w.Spans) == 0
	if w.Status != 0 {
		d.statusBase = w.Status
	}
}

// next returns the packet to send now, or else how long it is until there may be one. With idle, a file may have the link meanwhile.
func (d *downlink) next(now msg.Instant) (packet []byte, wait time.Duration, idle bool) {
	// A reply that confirms an order can borrow, as the other half's packets do, but not so much that an alert must wait.
	if o := d.replies.owing(confirming); o != nil {
		if wait = d.budget.Wait(now, d.config.PacketSize()/2); wait > 0 {
			return nil, wait, false
		}
		return o.next(&d.session), 0, false
	}
	if wait = d.budget.Wait(now, 0); wait > 0 {
		return nil, wait, false
	}
	if packet = d.first(now); packet != nil {
		return packet, 0, false
	}
	return nil, max(slices.Min(d.due[:]), d.choresRest).Sub(now), true
}

// first is the order of the classes: state, events, catching up.
func (d *downlink) first(now msg.Instant) []byte {
	if packet := d.chore(now); packet != nil {
		return packet
	}
	if len(d.states) > 0 {
		return pop(&d.states)
	}
	if o := d.replies.owing(brief); o != nil {
		packet := o.next(&d.session)
		if o.kind == wire.Status {
			d.restFromChores(now, packet)
		}
		return packet
	}
	if len(d.records) > 0 {
		return pop(&d.records)
	}
	if d.Attended && (d.news.First < d.news.End || d.owesTip) {
		d.owesTip = false
		return d.entries(&d.news, true)
	}
	if o := d.replies.owing(lengthy); o != nil {
		return o.next(&d.session)
	}
	if d.catchUps = slices.DeleteFunc(d.catchUps, func(s wire.Span) bool { return s.First == s.End }); len(d.catchUps) > 0 {
		return d.entries(&d.catchUps[0], false)
	}
	return nil
}

func pop(queue *[][]byte) []byte {
	first := (*queue)[0]
	(*queue)[0], *queue = nil, (*queue)[1:]
	return first
}

// entries returns the beginning of a span, and leaves the rest.
func (d *downlink) entries(s *wire.Span, live bool) []byte {
	batch := d.shelf.Batch(*s, d.room-wire.BatchSize)
	batch.Live, s.First = live, batch.End
	return d.wrap(wire.Entries, 0, batch.Bytes())
}

func (d *downlink) file(pdu []byte) []byte {
	d.besideFile = true
	return d.wrap(wire.FileDown, 0, pdu)
}

// setPeriod takes [dict.HousekeepingPeriod]. A new period counts from the last packet.
func (d *downlink) setPeriod(commanded msg.Payload, now msg.Instant) {
	period := cmp.Or(time.Duration(binary.BigEndian.Uint16(commanded.Buffer[:]))*time.Second, d.config.Housekeeping.Duration)
	d.due[sendHousekeeping], d.period = max(d.due[sendHousekeeping].Add(period-d.period), now), period
}

// chore does those that are due, until one gives a packet.
func (d *downlink) chore(now msg.Instant) (packet []byte) {
	for packet == nil && max(slices.Min(d.due[:]), d.choresRest) <= now {
		c := chore(slices.Index(d.due[:], slices.Min(d.due[:])))
		was := d.due[c]
		switch d.due[c] = never; c {
		case sendHousekeeping:
			d.due[c] = max(was.Add(d.period), now.Add(d.period/2))
			if d.Attended {
				d.due[sendStatus], d.due[sendTip] = min(d.due[sendStatus], now), min(d.due[sendTip], now)
			}
			packet = d.packHousekeeping()
		case sendStatus:
			if d.replies.owing(brief) == nil { // or that may be one too
				d.lastStatus = now
				d.askStatus(wire.Counter(time.Duration(now).Milliseconds()), d.statusBase)
			}
		case sendTip:
			packet = d.entries(&wire.Span{Series: d.news.Series, First: d.news.First, End: d.news.First}, true)
		}
	}
	if packet != nil {
		d.restFromChores(now, packet)
	}
	return packet
}

// packHousekeeping makes no garbage, since it is all that an idle link does. The packet lasts until the next.
func (d *downlink) packHousekeeping() []byte {
	var room [msg.MaxPacketData]byte
	data := appendHousekeeping(room[:0], d.housekeeping, d.products)
	d.lastHousekeeping = d.numbering.appendReport(d.lastHousekeeping[:0], HousekeepingAPID, msg.StampOf(time.Now()), data)
	return d.lastHousekeeping
}

func (d *downlink) restFromChores(now msg.Instant, sent []byte) {
	share := choreShare
	if d.besideFile {
		share, d.besideFile = choreShareBesideFile, false
	}
	d.choresRest = max(d.choresRest, now).Add(d.budget.Airtime(share * d.config.Cost(sent)))
}
