package link

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"

	"limd/ipc/ccsds"
	"limd/ipc/link/internal/wire"
)

// When commands come faster than they can be answered, some must go unanswered. The kernel would
// drop the latest, whatever they are. So its queue is kept short, by dropping only those that can be spared.

const (
	// receiveBuffer is for what comes while the real-time thread rests. The kernel may grant less.
	receiveBuffer = 1 << 20
	// swampedAt is about 300 short packets, as the kernel counts their bytes.
	swampedAt = 256 << 10
	// The queue is looked at after lookEvery packets, and while it is too long, after each skimBatch.
	lookEvery, skimBatch = 4, 32
)

// floodWatch belongs to the thread that reads the socket.
type floodWatch struct{ untilLook int }

func (w *floodWatch) swamped(s *socket) bool {
	if w.untilLook > 0 {
		w.untilLook--
		return false
	}
	if queue := s.queue(); queue.bytes > min(queue.room/2, swampedAt) {
		return true
	}
	w.untilLook = lookEvery
	return false
}

// skim takes safing commands and envelopes, and only counts the rest.
func (l *Link) skim(s *socket, taker Taker) {
	var spared uint64
	for range skimBatch {
		packet, err := s.read()
		if errors.Is(err, unix.EAGAIN) {
			break
		}
		if err == nil && (wire.Up.Is(packet) || l.isSafing(packet)) {
			l.takeDatagram(s, packet, taker)
		} else {
			spared++
		}
	}
	l.locked(func() { l.status.Overrun += spared })
}

func (l *Link) isSafing(packet []byte) bool {
	op, _, err := ccsds.ParseCommand(packet)
	return err == nil && l.options.Config.Key == "" && l.options.Dictionary.Safing(op)
}

// kernelQueue is what has come, and is yet to be read.
type kernelQueue struct{ bytes, room, dropped uint32 }

// queue is zero if the kernel does not say.
func (s *socket) queue() kernelQueue {
	s.closing.RLock()
	defer s.closing.RUnlock()
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return kernelQueue{bytes: info[unix.SK_MEMINFO_RMEM_ALLOC], room: info[unix.SK_MEMINFO_RCVBUF], dropped: info[unix.SK_MEMINFO_DROPS]}
}

// widen asks for the receive buffer, unless systemd has given the socket more.
func (s *socket) widen() {
	if s.queue().room < 2*receiveBuffer { // the kernel doubles what it is asked for
		_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer) // it works without
	}
}
