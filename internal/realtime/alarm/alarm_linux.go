// Package alarm is a timer that the kernel keeps, for what an idle daemon does again and again.
//
// Go's poller waits in whole milliseconds, so its own timers fire up to one late. Meanwhile Go's monitor thread
// looks every 20 µs, since at real-time priority it has no timer slack: dozens of wake-ups for each timer.
package alarm

import (
	"errors"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Alarm belongs to one goroutine.
type Alarm struct {
	// C has a value once the alarm has rung. Setting it again does not take that back.
	C <-chan struct{}

	fd   uintptr
	file *os.File
}

// New returns an alarm that is not set.
func New() (*Alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	rung := make(chan struct{}, 1)
	a := &Alarm{C: rung, fd: uintptr(fd), file: os.NewFile(uintptr(fd), "alarm")}
	polled, err := a.file.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, a.file.Close())
	}
	go func() {
		_ = polled.Read(func(fd uintptr) (done bool) { // until it is closed
			if expired(fd) {
				select {
				case rung <- struct{}{}:
				default:
				}
			}
			return false
		})
	}()
	return a, nil
}

// The system calls here never block. They are raw, since any other kind wakes the monitor thread.

func expired(fd uintptr) bool {
	var count uint64
	_, _, errno := syscall.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(&count)), unsafe.Sizeof(count))
	return errno == 0
}

// Set has it ring once, after this long, in place of the time that it had.
func (a *Alarm) Set(after time.Duration) {
	when := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(max(after, 1)))}                                 // zero would be never
	_, _, _ = syscall.RawSyscall6(unix.SYS_TIMERFD_SETTIME, a.fd, 0, uintptr(unsafe.Pointer(&when)), 0, 0, 0) // any such time is valid
}

// Close frees it.
func (a *Alarm) Close() { _ = a.file.Close() } // it holds no data
