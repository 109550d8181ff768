package feed

import (
	"bufio"
	"io"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"limd/internal/components/dict"
	"limd/internal/components/msg"
	"limd/internal/ipc/control"
)

const (
	// History is how many events, and how many packets, a new subscriber can look back on.
	History = 2048
	// MaxSubscribers is how many there can be of each kind; one more evicts the one furthest behind.
	MaxSubscribers = 64
	// backlog is how many entries may wait for one subscriber before it loses some.
	backlog = 1024
)

// Watch is what a subscriber asks for.
type Watch struct {
	Packets bool
	Follow  bool
	Debug   bool // events of that severity too
	Last    int
}

type topic[T msg.Event | msg.Packet] struct {
	history     []T
	oldest      int
	subscribers []*subscriber[T]
}

type subscriber[T msg.Event | msg.Packet] struct {
	conn   *os.File
	wanted func(T) bool // nil if it wants only the past
	queue  chan T
	lost   atomic.Uint64
}

func (t *topic[T]) publish(entry T) {
	if len(t.history) < History {
		t.history = append(t.history, entry)
	} else {
		t.history[t.oldest], t.oldest = entry, (t.oldest+1)%History
	}
	for _, s := range t.subscribers {
		if s.wanted != nil && s.wanted(entry) {
			select {
			case s.queue <- entry:
			default:
				s.lost.Add(1)
			}
		}
	}
}

func (t *topic[T]) remove(s *subscriber[T]) {
	if i := slices.Index(t.subscribers, s); i >= 0 {
		t.subscribers = slices.Delete(t.subscribers, i, i+1)
		close(s.queue)
		_ = s.conn.SetDeadline(time.Now().Add(100 * time.Millisecond)) // it may be stuck in a write
	}
}

func (t *topic[T]) close() {
	for len(t.subscribers) > 0 {
		t.remove(t.subscribers[0])
	}
}

// Serve streams events or packets to a connection, and closes it.
func (f *Feed) Serve(conn *os.File, w Watch) {
	d := f.options.Dictionary
	if w.Packets {
		serve(f, &f.packets, conn, w, func(msg.Packet) bool { return true }, control.PacketEntry)
	} else {
		serve(f, &f.events, conn, w, func(e msg.Event) bool { return w.Debug || d.Describe(e.ID).Severity < dict.Debug }, control.EventEntry)
	}
}

func serve[T msg.Event | msg.Packet](f *Feed, t *topic[T], conn *os.File, w Watch, wanted func(T) bool, decode func(*dict.Dictionary, T) control.Entry) {
	defer conn.Close()
	s := &subscriber[T]{conn: conn, queue: make(chan T)}
	if w.Follow {
		s.wanted, s.queue = wanted, make(chan T, backlog)
	}
	f.mutex.Lock()
	f.drain()
	past := slices.DeleteFunc(slices.Concat(t.history[t.oldest:], t.history[:t.oldest]), func(e T) bool { return !wanted(e) })
	if len(t.subscribers) == MaxSubscribers {
		t.remove(slices.MaxFunc(t.subscribers, func(a, b *subscriber[T]) int { return len(a.queue) - len(b.queue) }))
	}
	t.subscribers = append(t.subscribers, s)
	f.mutex.Unlock()
	leave := func() {
		f.mutex.Lock()
		defer f.mutex.Unlock()
		t.remove(s)
	}
	defer leave()

	// A failed write sticks to out, and ends the stream at the next flush.
	out := bufio.NewWriter(conn)
	write := func(entry control.Entry) { _, _ = out.Write(control.Line(entry)) }
	_, _ = out.Write(control.Line(control.Reply{OK: true}))
	for _, entry := range past[max(len(past)-w.Last, 0):] {
		write(decode(f.options.Dictionary, entry))
	}
	if out.Flush() != nil || !w.Follow {
		return
	}
	go func() { // a subscriber that has gone may never be written to again
		_, _ = io.Copy(io.Discard, conn)
		if _, err := conn.Write(nil); err != nil {
			leave()
		}
	}()
	for entry := range s.queue {
		if write(decode(f.options.Dictionary, entry)); len(s.queue) > 0 {
			continue
		}
		if lost := s.lost.Swap(0); lost > 0 {
			write(control.Entry{Lost: lost})
		}
		if out.Flush() != nil {
			return
		}
	}
}
