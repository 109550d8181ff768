package control

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/sys/unix"

	"limd/components/msg"
	"limd/ipc/peer"
	"limd/ipc/poll"
)

// Conn is one client.
type Conn struct {
	Who    peer.Credentials
	Right  Right
	Ticket msg.Ticket
	// Began is for the handler: when it took the current request.
	Began msg.Instant

	server *Server
	fd     int
	watch  *poll.Watch // reads and writes
	turn   *poll.Watch // its place in the queue of those with a request
	taken  uint64
	usedAt uint64
	reply  func([]byte) // a guest's, in place of the descriptor

	in      [MaxLine]byte
	untaken []byte // the part of in that has been read, and not yet handled
	out     []byte // what is left to send
	scratch [512]byte

	busy     bool // it is owed a reply, or has yet to take one
	readable bool
	hungUp   bool // there is an end to what can be read
	ended    bool // that end was reached
	skipping bool // the rest of a line that was too long
}

const quiet = poll.Readable | poll.Closed | poll.OnChange

// Touch marks the client as in use.
func (c *Conn) Touch() {
	c.server.clock++
	c.usedAt = c.server.clock
}

func (c *Conn) forget() {
	c.watch.Close()
	c.turn.Close()
	delete(c.server.conns, c.Ticket)
}

func (c *Conn) close() {
	c.forget()
	_ = unix.Close(c.fd) // nothing is left to lose
}

// Detach hands the connection's descriptor over, in place of a reply.
func (c *Conn) Detach() int {
	c.forget()
	return c.fd
}

func (c *Conn) serve(events poll.Events) {
	c.hungUp = c.hungUp || events&poll.Closed != 0
	c.readable = c.readable || c.hungUp || events&poll.Readable != 0
	if c.busy {
		c.flush()
		return
	}
	if c.lineEnd() < 0 && len(c.untaken) < MaxLine && c.readable {
		c.read()
	}
	if !c.server.Poller.Straight() && c.canWait() {
		c.turn.Again()
	} else {
		c.advance()
	}
}

func (c *Conn) lineEnd() int { return bytes.IndexByte(c.untaken, '\n') }

// firstRequests is enough for a hello, the dictionary and a command.
const firstRequests = 3

// canWait lets a newcomer, and a safing command, go ahead of a crowd.
func (c *Conn) canWait() bool {
	end := c.lineEnd()
	if end < 0 {
		return len(c.untaken) == MaxLine
	}
	return c.taken >= firstRequests && !c.server.Safing(unsafe.String(&c.untaken[0], end))
}

// advance takes the next request, if it is whole.
func (c *Conn) advance() {
	switch end := c.lineEnd(); {
	case c.busy:
	case end >= 0:
		c.take(end, end+1)
	case len(c.untaken) == MaxLine:
		if c.untaken = nil; !c.skipping {
			c.busy = true
			c.Send(Line(Reply{Error: fmt.Sprintf("a request can have at most %d bytes", MaxLine)}))
		}
		c.skipping = true
	case c.ended && len(c.untaken) > 0:
		c.take(len(c.untaken), len(c.untaken)) // the last line needs no newline
	case c.ended:
		c.close()
		return
	}
	c.carryOn()
}

// read and write are raw calls, since the socket never blocks.
func (c *Conn) read() {
	c.untaken = c.in[:copy(c.in[:], c.untaken)]
	room := c.in[len(c.untaken):]
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(c.fd), uintptr(unsafe.Pointer(&room[0])), uintptr(len(room)))
	switch {
	case errno == unix.EAGAIN:
		c.readable = false
	case errno != 0 || n == 0:
		c.ended = true
	default:
		c.untaken = c.in[:len(c.untaken)+int(n)]
		c.readable = c.hungUp || int(n) == len(room)
	}
}

func (c *Conn) take(length, consumed int) {
	request := unsafe.String(&c.untaken[0], length)
	c.untaken = c.untaken[consumed:]
	if !c.skipping {
		c.busy = true
		c.taken++
		c.server.Handle(c, request)
	}
	c.skipping = false
}

func (c *Conn) carryOn() {
	if !c.busy && (c.readable || c.lineEnd() >= 0) {
		c.watch.Again()
	}
}

// Send queues the reply to the current request, for [Server.Flush]. The line is not copied, and not changed.
func (c *Conn) Send(line []byte) {
	c.out = line
	c.server.replied = append(c.server.replied, c)
}

// SendOutcome is [Conn.Send] for a command's outcome, without allocating.
func (c *Conn) SendOutcome(o Outcome) {
	line := strconv.AppendBool(append(c.scratch[:0], `{"ok":`...), o.OK)
	line = appendMember(appendMember(appendMember(line, "command", o.Command), "status", o.Status), "reason", o.Reason)
	c.Send(append(line, '}', '\n'))
}

func appendMember(out []byte, key, value string) []byte {
	const digits = "0123456789abcdef"
	if value == "" {
		return out
	}
	out = append(append(append(out, `,"`...), key...), `":"`...)
	for _, r := range value {
		if r < ' ' || r == '"' || r == '\\' {
			out = append(out, '\\', 'u', '0', '0', digits[r>>4], digits[r&0xF])
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	return append(out, '"')
}

func (c *Conn) flush() {
	if len(c.out) == 0 {
		return
	}
	for len(c.out) > 0 {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(c.fd), uintptr(unsafe.Pointer(&c.out[0])), uintptr(len(c.out)), unix.MSG_NOSIGNAL, 0, 0)
		if errno == unix.EAGAIN {
			_ = c.watch.Want(quiet | poll.Writable) // at worst it waits to be evicted
			return
		}
		if errno != 0 {
			break // it has gone, but what it sent before that still runs
		}
		c.out = c.out[n:]
	}
	c.out, c.busy = nil, false
	_ = c.watch.Want(quiet) // at worst it is woken in vain
	c.carryOn()
}
