package link

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"limd/components/port"
	"limd/ipc/ccsds"
)

// A socket that is not read as fast as packets come loses the latest, whatever they are. So
// in a flood, a packet that will not run must cost next to nothing: most are only counted.

const (
	// countBatch is how many packets are read on end, as long as they are only counted.
	countBatch = 32
	// receiveBuffer is for what comes while the real-time thread rests. The kernel may grant less.
	receiveBuffer = 1 << 20
)

var (
	// refusalRate is of answers to commands that find no room, and reportRate of events for bad packets.
	refusalRate = port.Rate{Interval: 10 * time.Millisecond, Burst: 250}
	reportRate  = port.Rate{Interval: 20 * time.Millisecond, Burst: 50}
)

// overruns counts a plain command that can neither run nor be answered, and reports whether this is one.
func (l *Link) overruns(packet []byte, taker Taker) (counted bool) {
	if taker.HasRoom() || l.options.Config.Key != "" {
		return false
	}
	if op, _, err := ccsds.ParseCommand(packet); err != nil || l.options.Dictionary.Safing(op) {
		return false
	}
	l.locked(func() {
		if counted = !l.refusals.Take(refusalRate, monotonic()); counted {
			l.status.Overrun++
		}
	})
	return counted
}

// kernelQueue is the bytes of room for what has come, and how many packets found none. It is zero if the kernel does not say.
func (s *socket) kernelQueue() (room, dropped uint32) {
	s.closing.RLock()
	defer s.closing.RUnlock()
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return info[unix.SK_MEMINFO_RCVBUF], info[unix.SK_MEMINFO_DROPS]
}

// widen asks for the receive buffer, unless systemd has given the socket more.
func (s *socket) widen() {
	if room, _ := s.kernelQueue(); room < 2*receiveBuffer { // the kernel doubles what it is asked for
		_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer) // it works without
	}
}
