package poll

import (
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// quietWaits is how many waits in a second still count as an idle process's.
const quietWaits = 16

// wait is epoll_wait. After an ordinary system call begins, Go's monitor thread
// wakes some sixty times to see whether it has blocked. That suits a busy loop,
// but it would be nearly all the wake-ups of an idle one, which therefore says
// up front that it will block.
func (p *Poller) wait(set, milliseconds int) (n int, err error) {
	if milliseconds == 0 {
		return unix.EpollWait(set, p.events[:], 0)
	}
	if now := time.Now(); now.Sub(p.secondStart) >= time.Second {
		p.secondStart, p.waits = now, 0
	}
	if p.timedOut {
		runtime.Gosched() // nobody is waiting now; after 10 ms without it, Go would force one on the next edge
	}
	if p.waits++; p.waits > quietWaits {
		n, err = unix.EpollWait(set, p.events[:], milliseconds)
	} else if ready, errno := blockingWait(set, &p.events, milliseconds); errno != 0 {
		err = errno
	} else {
		n = int(ready)
	}
	p.timedOut = n == 0
	return n, err
}

//go:nosplit
//go:norace
func blockingWait(set int, events *[batch]unix.EpollEvent, milliseconds int) (uintptr, syscall.Errno) {
	entersyscallblock()
	n, _, errno := syscall.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(set), uintptr(unsafe.Pointer(events)), batch, uintptr(milliseconds), 0, 0)
	exitsyscall()
	return n, errno
}

// The runtime keeps these two reachable, with these signatures, for programs such as gVisor.

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()
