package link

import (
	"errors"
	"net"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"limd/ipc/ccsds"
)

const (
	// envelopeQueue is about as many packets as the kernel would hold.
	envelopeQueue = 256
	// roomTime is how long a packet waits for room in the socket.
	roomTime = time.Second
)

// socket is the board's end of a UDP link. It is kept out of Go's poller, which would wake another
// thread for every packet, and its system calls are raw, since they never block.
// As a [Carrier] it receives only what [socket.passOn] is given.
type socket struct {
	*os.File
	config Config
	peer   sockaddr

	buffer    [ccsds.MaxPacket + 1]byte
	envelopes chan []byte
	closed    chan struct{}

	// closing keeps the descriptor's number from being used once it may be another file's.
	closing sync.RWMutex
	fd      int // -1 once it is closed
}

// newSocket takes a copy of a UDP socket.
func newSocket(conn syscall.Conn, c Config) (*socket, error) {
	original, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	var fd int
	var copyErr error
	err = original.Control(func(from uintptr) { fd, copyErr = unix.FcntlInt(from, unix.F_DUPFD_CLOEXEC, 0) })
	if err = errors.Join(err, copyErr); err != nil {
		return nil, err
	}
	family, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err = errors.Join(err, unix.SetNonblock(fd, false)); err != nil { // Go polls what does not block
		return nil, errors.Join(err, unix.Close(fd))
	}
	return &socket{
		File: os.NewFile(uintptr(fd), "the link's socket"), fd: fd, config: c, peer: sockaddrOf(c.Peer, family),
		envelopes: make(chan []byte, envelopeQueue), closed: make(chan struct{}),
	}, nil
}

// read never waits. The packet lasts until the next call.
func (s *socket) read() ([]byte, error) {
	s.closing.RLock()
	defer s.closing.RUnlock()
	var from sockaddr
	size := uint32(len(from))
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(s.fd), uintptr(unsafe.Pointer(&s.buffer)), uintptr(len(s.buffer)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&from)), uintptr(unsafe.Pointer(&size)))
	if errno != 0 {
		return nil, errno
	}
	return s.config.admit(s.buffer[:n], from.addrPort())
}

// passOn reports whether there was room.
func (s *socket) passOn(packet []byte) bool {
	select {
	case s.envelopes <- slices.Clone(packet):
		return true
	default:
		return false
	}
}

func (s *socket) Receive() ([]byte, error) {
	select {
	case packet := <-s.envelopes:
		return packet, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

func (s *socket) Send(packet []byte) error {
	err := s.sendNow(packet)
	if errors.Is(err, unix.EAGAIN) {
		s.closing.RLock()
		room := []unix.PollFd{{Fd: int32(s.fd), Events: unix.POLLOUT}}
		s.closing.RUnlock()
		_, _ = unix.Poll(room, int(roomTime.Milliseconds())) // the next try tells
		err = s.sendNow(packet)
	}
	return err
}

func (s *socket) sendNow(packet []byte) error {
	s.closing.RLock()
	defer s.closing.RUnlock()
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.fd), uintptr(unsafe.Pointer(unsafe.SliceData(packet))), uintptr(len(packet)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&s.peer)), uintptr(len(s.peer)))
	if errno != 0 {
		return errno
	}
	return nil
}

func (s *socket) Close() error {
	s.closing.Lock()
	defer s.closing.Unlock()
	if s.fd >= 0 {
		s.fd = -1
		close(s.closed)
	}
	return s.File.Close()
}
