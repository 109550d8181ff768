package daemon

import (
	"encoding/binary"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"limd/ipc/poll"
)

const (
	mailboxSize = 256
	mailPerTurn = 16
)

var one = binary.NativeEndian.AppendUint64(nil, 1)

// mailbox lets other goroutines have something done on the real-time thread.
type mailbox struct {
	letters chan func()
	closed  chan struct{}
	bell    *os.File // so that a ring after the end goes nowhere
	watch   *poll.Watch
}

func newMailbox(p *poll.Poller, class poll.Class) (*mailbox, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC) // blocking, to keep it out of Go's own poller
	if err != nil {
		return nil, fmt.Errorf("eventfd: %w", err)
	}
	m := &mailbox{letters: make(chan func(), mailboxSize), closed: make(chan struct{}), bell: os.NewFile(uintptr(fd), "mailbox")}
	m.watch, err = p.Watch(fd, poll.Readable|poll.OnChange, class, func(poll.Events) { m.deliver() })
	return m, err
}

// post waits for room. After the mailbox has closed, it does nothing.
func (m *mailbox) post(letter func()) {
	select {
	case m.letters <- letter:
		m.ring()
	case <-m.closed:
	}
}

// offer reports whether there was room.
func (m *mailbox) offer(letter func()) bool { return m.add(letter, m.ring) }

// keep is offer for the real-time thread itself, which needs no bell.
func (m *mailbox) keep(letter func()) bool { return m.add(letter, m.watch.Again) }

func (m *mailbox) hasRoom() bool { return len(m.letters) < cap(m.letters) }

func (m *mailbox) add(letter, announce func()) bool {
	select {
	case m.letters <- letter:
		announce()
		return true
	default:
		return false
	}
}

func (m *mailbox) ring() {
	_, _ = m.bell.Write(one) // it fails only once closed
}

func (m *mailbox) deliver() {
	for range mailPerTurn {
		select {
		case letter := <-m.letters:
			letter()
		default:
			return
		}
	}
	m.watch.Again()
}

func (m *mailbox) close() {
	m.watch.Close()
	close(m.closed)
	_ = m.bell.Close() // it holds no data
}
