// Package poll lets one thread wait for many descriptors in the kernel,
// bypassing Go's network poller. A turn allocates nothing.
package poll

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// Events is a set of epoll event bits.
type Events uint32

// What can be waited for, or reported.
const (
	Readable Events = unix.EPOLLIN
	Writable Events = unix.EPOLLOUT
	OnChange Events = unix.EPOLLET // report each wake-up once, not while the state lasts
	Closed   Events = unix.EPOLLRDHUP | unix.EPOLLHUP | unix.EPOLLERR
)

// Class orders the work within a turn.
type Class uint8

// The classes. Outsiders can ask for work of the last two without limit, so those get only a share of the CPU.
const (
	// Urgent work comes first, and again between any two slices of the rest.
	Urgent Class = iota
	// Prompt work is brief, or may be safing. It goes on while bulk work rests.
	Prompt
	// Bulk work can wait. Its descriptors stay watched meanwhile, so they must be watched [OnChange].
	Bulk
	classes
)

// Handler does a bounded piece of work. Events is zero after [Watch.Again].
type Handler func(Events)

// Watch is one descriptor's place in a [Poller].
type Watch struct {
	poller  *Poller
	fd      int
	class   Class
	handler Handler
	wanted  Events
	pending Events
	queued  bool
	closed  bool
}

const (
	// slice is how long work of one class may run before urgent work is looked for again.
	slice = 50 * time.Microsecond
	batch = 64
)

// Poller belongs to one goroutine.
type Poller struct {
	all, urgent int // epoll descriptors; urgent watches are in both
	watches     map[int32]*Watch
	queues      [classes][]*Watch
	restEnds    [classes]time.Time // zero unless the class is resting
	serving     Class              // whose slice this is
	handedOver  time.Time
	monitor     monitor
	meter       meter
	events      [batch]unix.EpollEvent
	secondStart time.Time
	waits       int
	timedOut    bool
}

// New returns an empty poller.
func New() (*Poller, error) {
	all, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("epoll: %w", err)
	}
	urgent, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("epoll: %w", err), unix.Close(all))
	}
	return &Poller{all: all, urgent: urgent, watches: map[int32]*Watch{}}, nil
}

// Close frees the poller. The watched descriptors stay with their owners.
func (p *Poller) Close() error { return errors.Join(unix.Close(p.all), unix.Close(p.urgent)) }

// Watch calls handler whenever fd is ready.
func (p *Poller) Watch(fd int, wanted Events, class Class, handler Handler) (*Watch, error) {
	w := &Watch{poller: p, fd: fd, class: class, handler: handler}
	if err := w.Want(wanted); err != nil {
		return nil, err
	}
	p.watches[int32(fd)] = w
	return w, nil
}

// Job is a watch with no descriptor. Its handler is called only after [Watch.Again].
func (p *Poller) Job(class Class, do func()) *Watch {
	return &Watch{poller: p, fd: -1, class: class, handler: func(Events) { do() }}
}

// Want changes what the watch waits for. With zero it waits for nothing, not even Closed.
func (w *Watch) Want(events Events) error {
	op := unix.EPOLL_CTL_MOD
	switch {
	case events == w.wanted || w.closed:
		return nil
	case w.wanted == 0:
		op = unix.EPOLL_CTL_ADD
	case events == 0:
		op = unix.EPOLL_CTL_DEL
	}
	w.wanted = events
	event := unix.EpollEvent{Events: uint32(events), Fd: int32(w.fd)}
	err := unix.EpollCtl(w.poller.all, op, w.fd, &event)
	if err == nil && w.class == Urgent {
		err = unix.EpollCtl(w.poller.urgent, op, w.fd, &event)
	}
	if err != nil {
		return fmt.Errorf("epoll: %w", err)
	}
	return nil
}

// Again has the handler called once more, after the others that are waiting.
// A handler uses it to stop early with work left over.
func (w *Watch) Again() {
	if !w.queued {
		w.queued = true
		w.poller.queues[w.class] = append(w.poller.queues[w.class], w)
	}
}

// Close ends the watch. Call it before closing the descriptor.
func (w *Watch) Close() {
	if !w.closed {
		_ = w.Want(0) // this fails only if the descriptor is gone already
		w.closed = true
		delete(w.poller.watches, int32(w.fd))
	}
}

// Forever is a timeout that never ends.
const Forever time.Duration = -1

// Turn waits until there is work or the timeout ends, then does the urgent
// work and a slice of each other class.
func (p *Poller) Turn(timeout time.Duration) error {
	set := p.all
	for class := range classes {
		rest := p.restLeft(class)
		deaf := class == Prompt && rest > 0
		if deaf {
			set = p.urgent
		}
		if (deaf || len(p.queues[class]) > 0) && (timeout == Forever || timeout > rest) {
			timeout = rest
		}
	}
	if err := p.collect(set, timeout); err != nil {
		return err
	}
	for n := len(p.queues[Urgent]); n > 0; n-- {
		p.serveNext(Urgent)
	}
	p.serveSlice(Prompt)
	p.serveSlice(Bulk)
	return nil
}

// Straight lets a prompt handler do bulk work itself, if that would be the very next thing anyway.
// If it reports true, the slice counts as bulk.
func (p *Poller) Straight() bool {
	for _, queue := range p.queues {
		if len(queue) > 0 {
			return false
		}
	}
	if p.restLeft(Bulk) > 0 {
		return false
	}
	p.serving = Bulk
	return true
}

// Rest puts all but urgent work off for at least this long.
func (p *Poller) Rest(length time.Duration) { p.rest(Prompt, length) }

// rest puts off a class, and those after it.
func (p *Poller) rest(from Class, length time.Duration) {
	end := time.Now().Add(length)
	for class := from; class < classes; class++ {
		if end.After(p.restEnds[class]) {
			p.restEnds[class] = end
		}
	}
}

func (p *Poller) restLeft(class Class) time.Duration {
	if p.restEnds[class].IsZero() {
		return 0
	}
	left := max(time.Until(p.restEnds[class]), 0)
	if left == 0 {
		p.restEnds[class] = time.Time{}
	}
	return left
}

func (p *Poller) collect(set int, timeout time.Duration) error {
	milliseconds := -1
	if timeout != Forever {
		milliseconds = int((min(timeout, time.Hour) + time.Millisecond - 1) / time.Millisecond)
	}
	n, err := p.wait(set, milliseconds)
	if errors.Is(err, unix.EINTR) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("epoll: %w", err)
	}
	for _, event := range p.events[:n] {
		if w := p.watches[event.Fd]; w != nil {
			w.pending |= Events(event.Events)
			w.Again()
		}
	}
	if n == batch && set == p.all {
		return p.collect(p.urgent, 0) // a crowd of clients may have hidden an edge
	}
	return nil
}

func (p *Poller) serveSlice(class Class) {
	if len(p.queues[class]) == 0 || p.restLeft(class) > 0 {
		return
	}
	p.serving = class
	start := time.Now()
	var spent time.Duration
	for n := len(p.queues[class]); n > 0 && spent < slice; n-- {
		p.serveNext(class)
		spent = time.Since(start)
	}
	if rest := p.meter.charge(p.serving, spent); rest > 0 {
		p.rest(p.serving, rest)
	}
}

func (p *Poller) serveNext(class Class) {
	queue := p.queues[class]
	w := queue[0]
	p.queues[class] = queue[:copy(queue, queue[1:])]
	events := w.pending
	w.pending, w.queued = 0, false
	if !w.closed {
		w.handler(events)
	}
}
