package daemon

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sys/unix"

	"limd/components/lim"
	"limd/internal/realtime/alarm"
	"limd/ipc/control"
	"limd/ipc/hub"
	"limd/ipc/peer"
)

// rebootFlag is the file that limd-reboot.path waits for, so that the daemon needs no privilege to reboot.
const rebootFlag = "reboot"

// maxInherited is far more than the three sockets that can be used.
const maxInherited = 64

// service is the daemon's dealings with systemd, and its listening sockets,
// which it makes itself if systemd passes none.
type service struct {
	dir               string
	control, siblings int
	udp               *net.UDPConn
	made              []string

	systemd   unix.SockaddrUnix
	notifying sync.Mutex // since sending writes in the address

	mode        atomic.Uint32
	modeChanged chan struct{}
}

func newService(dir string) (*service, error) {
	s := &service{dir: dir, control: -1, siblings: -1, modeChanged: make(chan struct{}, 1)}
	s.systemd.Name = os.Getenv("NOTIFY_SOCKET")
	for _, file := range inheritedFiles() {
		if err := errors.Join(s.inherit(file), file.Close()); err != nil {
			return nil, fmt.Errorf("the inherited socket %s: %w", file.Name(), err)
		}
	}
	err := s.listen(&s.control, control.SocketName, unix.SOCK_STREAM)
	if err == nil {
		err = s.listen(&s.siblings, hub.SocketName, unix.SOCK_SEQPACKET)
	}
	return s, err
}

// inheritedFiles is sd_listen_fds(3), and answers once. The package for it
// in go-systemd brings TLS with it, which would cost a megabyte of memory.
func inheritedFiles() (files []*os.File) {
	const first = 3
	count, _ := strconv.Atoi(os.Getenv("LISTEN_FDS")) // none, unless it is a number
	if os.Getenv("LISTEN_PID") == strconv.Itoa(os.Getpid()) {
		for fd := first; fd < first+min(count, maxInherited); fd++ {
			files = append(files, os.NewFile(uintptr(fd), strconv.Itoa(fd)))
		}
	}
	for _, name := range []string{"LISTEN_PID", "LISTEN_FDS", "LISTEN_FDNAMES"} {
		_ = os.Unsetenv(name) // on Unix it cannot fail
	}
	return files
}

// inherit tells the sockets apart by type, so their order does not matter.
func (s *service) inherit(file *os.File) error {
	fd := int(file.Fd())
	kind, kindErr := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE)
	domain, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	listener := &s.control
	switch {
	case kindErr != nil || err != nil:
		return errors.Join(kindErr, err)
	case kind == unix.SOCK_DGRAM && domain != unix.AF_UNIX:
		conn, err := net.FilePacketConn(file)
		s.udp, _ = conn.(*net.UDPConn)
		return err
	case domain != unix.AF_UNIX || kind == unix.SOCK_DGRAM:
		return errors.New("only Unix stream, Unix sequential-packet and UDP sockets can be used")
	case kind == unix.SOCK_SEQPACKET:
		listener = &s.siblings
	}
	if *listener, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0); err != nil {
		return err
	}
	return unix.SetNonblock(*listener, true)
}

func (s *service) listen(fd *int, name string, kind int) (err error) {
	if *fd < 0 {
		path := filepath.Join(s.dir, name)
		if *fd, err = peer.Listen(path, kind); err == nil {
			s.made = append(s.made, path)
		}
	}
	return err
}

// controlPath is where clients connect, also if systemd chose the place.
func (s *service) controlPath() string {
	path := filepath.Join(s.dir, control.SocketName)
	bound, _ := unix.Getsockname(s.control)
	if address, is := bound.(*unix.SockaddrUnix); is && !slices.Contains(s.made, path) { // our own was bound under another name
		return address.Name
	}
	return path
}

func (s *service) close() {
	for _, path := range s.made {
		_ = os.Remove(path) // the next daemon replaces it anyway
	}
	_, _ = unix.Close(s.control), unix.Close(s.siblings)
}

func (s *service) managed() bool { return s.systemd.Name != "" }

// notify is sd_notify(3), which outside systemd does nothing. If systemd cannot be told, its watchdog
// will act. The function in go-systemd leaves garbage, which would be all that an idle daemon makes.
func (s *service) notify(state string) {
	if !s.managed() {
		return
	}
	if fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); err == nil {
		s.notifying.Lock()
		defer s.notifying.Unlock()
		_ = unix.Sendto(fd, []byte(state), unix.MSG_NOSIGNAL, &s.systemd)
		_ = unix.Close(fd)
	}
}

// showMode never blocks.
func (s *service) showMode(mode lim.Mode) {
	s.mode.Store(uint32(mode))
	select {
	case s.modeChanged <- struct{}{}:
	default:
	}
}

func (s *service) shownMode() lim.Mode { return lim.Mode(s.mode.Load()) }

func (s *service) statusLine() string { return "STATUS=Mode " + s.shownMode().String() }

// ready tells systemd so, and then keeps it informed until stop is called. The
// watchdog is fed only after the real-time thread has been seen to take a letter,
// and only while the hardware worker moves.
func (s *service) ready(box *mailbox, workerMoves func() bool) (stop func(), err error) {
	ticks, err := alarm.New()
	if err != nil {
		return nil, err
	}
	s.notify(systemd.SdNotifyReady + "\n" + s.statusLine())
	interval, _ := systemd.SdWatchdogEnabled(false)
	if interval > 0 {
		ticks.Set(interval / 3)
	}
	alive, done := make(chan struct{}, 1), make(chan struct{})
	answer := func() { alive <- struct{}{} }
	go func() {
		defer ticks.Close()
		for asked := false; ; {
			select {
			case <-ticks.C:
				ticks.Set(interval / 3)
				asked = asked || box.offer(answer)
			case <-alive:
				if asked = false; workerMoves() {
					s.notify(systemd.SdNotifyWatchdog)
				}
			case <-s.modeChanged:
				s.notify(s.statusLine())
			case <-done:
				return
			}
		}
	}()
	return func() { close(done) }, nil
}

func (s *service) stopping() { s.notify(systemd.SdNotifyStopping) }

func (s *service) requestReboot() error {
	return os.WriteFile(filepath.Join(s.dir, rebootFlag), nil, 0o644)
}
