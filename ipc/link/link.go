// Package link is the CCSDS link to the spacecraft and the ground. It has two
// halves, each with goroutines of its own, so a dead or slow link holds up nothing
// else. [Link] owns the carrier, takes commands, and sends alerts and confirmations.
// [Routine] sends all else, and may be in another process.
//
// The other end may be any ground system, with plain packets, or `limctl ground`, which
// adds envelopes: those can be signed, run exactly once, and carry requests and files.
package link

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"limd/components/dict"
	"limd/components/msg"
	"limd/components/port"
	"limd/ipc/ccsds"
	"limd/ipc/control"
	"limd/ipc/link/internal/budget"
	"limd/ipc/link/internal/wire"
	"limd/ipc/poll"
)

const (
	reopenTime = time.Second
	// A packet that finds its queue full is counted and dropped.
	alertQueue, confirmationQueue, routineQueue = 256, 1024, 2048
	// closeTime is how long each half goes on sending what is queued, when it is closed.
	closeTime = time.Second
	// maxPending is how many commands can await their confirmation.
	maxPending = 1024
	// No more than burstPackets are read in each burstTime, since this too runs at real-time priority.
	burstPackets, burstTime = 200, 10 * time.Millisecond
)

// Taker is handed each request, which then gets one answer.
type Taker interface {
	Command(msg.Command)
	Table(msg.TableRequest)
	// HasRoom reports whether one that is not safing could wait its turn.
	HasRoom() bool
}

// Options connects a link.
type Options struct {
	Config     Config
	Dictionary *dict.Dictionary
	StateDir   string
	// Inherited is a UDP socket from systemd, to use in place of Config.Listen.
	Inherited *net.UDPConn
	// Taker is called on the link's own goroutines.
	Taker Taker
	// Request hands on a line of the control protocol. Its reply lasts until the call returns.
	Request func(line string, reply func([]byte))
	// Telemetry must not block, or a flood of bad packets could hold up a safing command.
	Telemetry msg.Telemetry
}

// Link is the half of the link that must not wait for the other.
type Link struct {
	options  Options
	reporter *port.Reporter
	cancel   context.CancelFunc
	running  sync.WaitGroup
	line     atomic.Pointer[line] // nil while the link is down

	watch                 *poll.Watch // of a UDP socket
	held                  held
	queued                atomic.Int32 // alerts and confirmations that have yet to be sent
	alerts, confirmations chan []byte
	relayed               chan []byte // the routine half's packets, on a serial line
	counts                counts
	account               atomic.Pointer[budget.Account]
	clerk                 clerk
	// recount publishes the rejections once more after the last, since a flood may have left that unreported.
	recount *time.Timer

	mutex             sync.Mutex
	status            control.Link
	rejected          [ccsds.Faults]uint32
	numbering         numbering
	pending           map[msg.Ticket]pending
	ticket            msg.Ticket
	unconfirmed       uint16
	refusals, reports port.Ration
	gate              gate
	inbox             int
}

// Open starts a link, which keeps trying until it is closed. It fails only if the key cannot be read.
func Open(o Options) (*Link, error) {
	key, err := wire.ReadKey(o.Config.Key)
	if err != nil {
		return nil, fmt.Errorf("the link's key: %w", err)
	}
	mark := loadMark(o.StateDir)
	ctx, cancel := context.WithCancel(context.Background())
	l := &Link{
		options: o, reporter: port.NewReporter(Declare(nil), o.Telemetry), cancel: cancel, held: newHeld(),
		alerts: make(chan []byte, alertQueue), confirmations: make(chan []byte, confirmationQueue), relayed: make(chan []byte),
		status:    control.Link{State: "down", Where: o.Config.String(), BytesPerSecond: o.Config.Rate(), TakesBlind: mark.missing == nil},
		numbering: numbering{}, pending: map[msg.Ticket]pending{}, clerk: newClerk(mark), inbox: noInbox,
	}
	l.account.Store(new(budget.Account))
	l.recount = time.AfterFunc(o.Config.Housekeeping.Duration, l.publishRejections)
	keys, err := loadKeyring(key, o.StateDir)
	if err != nil {
		keysLost.Explain(l.reporter, err.Error())
	}
	if l.gate.setUp(o.Config, keys); l.gate.signed() {
		l.answer(l.beacon(0))
	}
	l.publishCounter()
	go l.keepBooks(ctx)
	err = l.open(ctx) // now, so that the first packets have somewhere to go
	l.running.Go(func() { l.keepUp(ctx, err) })
	l.running.Go(func() { l.transmit(ctx) })
	return l, nil
}

// Close sends what is queued, if that is quick, and stops the link.
func (l *Link) Close() {
	if l.watch != nil {
		l.watch.Close()
	}
	l.Flush()
	end := time.Now().Add(closeTime)
	for l.queued.Load() > 0 && time.Now().Before(end) {
		time.Sleep(time.Millisecond)
	}
	if line := l.line.Load(); line != nil {
		line.finishRelay(end)
	}
	l.cancel()
	l.running.Wait()
	l.recount.Stop()
	select {
	case <-l.clerk.done:
	case <-time.After(closeTime):
	}
	l.locked(l.closeInbox)
}

// Share puts this half on the budget that it has in common with the other. It is called once, before that starts.
func (l *Link) Share(s *Shared) {
	s.account.Store(l.account.Swap(&s.account).Load())
}

// Socket returns what [Routine.Use] needs a copy of, or nil while the link is down. It changes each time the link comes up.
func (l *Link) Socket() syscall.Conn {
	if line := l.line.Load(); line != nil {
		return line.shared
	}
	return nil
}

// Status describes this half of the link.
func (l *Link) Status() (status control.Link) {
	l.locked(func() {
		status = l.status
		status.KeyID, status.Counter = uint8(l.gate.Seal.ID), uint64(l.gate.ledger.Latest())
	})
	if line := l.line.Load(); line != nil && line.socket != nil {
		_, dropped := line.socket.kernelQueue()
		status.Overrun += uint64(dropped)
	}
	l.counts.AddTo(&status)
	return status
}

func (l *Link) locked(change func()) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	change()
}

func (l *Link) open(ctx context.Context) error {
	carrier, err := l.openCarrier()
	if err != nil {
		return err
	}
	line, err := share(ctx, carrier, l.relayed)
	if err != nil {
		return errors.Join(err, carrier.Close())
	}
	l.line.Store(line)
	return nil
}

func (l *Link) openCarrier() (_ Carrier, err error) {
	c, conn := l.options.Config, l.options.Inherited
	if l.options.Inherited = nil; conn == nil && c.Serial != "" {
		return c.Open(l.check)
	}
	if conn == nil {
		if conn, err = c.listen(); err != nil {
			return nil, err
		}
	}
	defer conn.Close()
	s, err := newSocket(conn, c)
	if err != nil {
		return nil, err
	}
	s.widen()
	return s, nil
}

func (l *Link) keepUp(ctx context.Context, err error) {
	for reported := false; ; err = l.open(ctx) {
		if err == nil {
			l.locked(func() { l.status.State = "up" })
			cameUp.Explain(l.reporter, l.status.Where)
			reported, err = false, l.receive(ctx, l.line.Load())
			l.line.Store(nil)
			l.locked(func() { l.status.State = "down" })
		}
		if !reported && ctx.Err() == nil {
			reported = true
			wentDown.Explain(l.reporter, err.Error())
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(reopenTime):
		}
	}
}
