package helper

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"limd/components/dict"
	"limd/daemon/core"
	"limd/internal/record/recorder"
	"limd/internal/record/spool"
	"limd/internal/textfile"
	"limd/ipc/link"
)

// SetUp is all that a helper is told. It reads no configuration file, which may have been edited since the daemon did.
type SetUp struct {
	Core             core.Config
	LogLevel         dict.Severity
	Link             link.Config
	StateDir, Socket string
	// RecordingDir is empty if the recorder is off.
	RecordingDir string
	RecordingCap int64
	Folders      Folders
	// Profile is the board's, which uploads are checked against.
	Profile textfile.File
	GPSD    string // empty if there is none
}

func (s *SetUp) records() bool { return s.RecordingDir != "" }

const spoolSize = 1 << 20

// segment is the memory that the two processes share, and it outlasts any one
// helper. Both run the same program, so the layout needs no version. Only atomics
// of 32 bits belong here: wider ones are not atomic between processes on every board.
type segment struct {
	marks spool.Marks
	// listening is set by the helper when it wants to be woken for the next record.
	listening atomic.Bool

	pid         atomic.Int32
	mode        atomic.Uint32 // LIM's, as of the last record that was taken
	journalLost atomic.Uint32
	recorder    recorder.Gauges
	link        link.Shared

	ring [spoolSize]byte
}

const (
	segmentSize = int64(unsafe.Sizeof(segment{}))
	seals       = unix.F_SEAL_SHRINK | unix.F_SEAL_GROW | unix.F_SEAL_SEAL
)

func (s *segment) spool() *spool.Spool { return spool.Over(&s.marks, s.ring[:]) }

// newMemory returns a file of an empty segment, and after it the set-up in JSON.
func newMemory(setUp *SetUp) (*os.File, error) {
	fd, err := unix.MemfdCreate("limd-helper", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	memory := os.NewFile(uintptr(fd), "the helper's memory")
	if err = json.NewEncoder(io.NewOffsetWriter(memory, segmentSize)).Encode(setUp); err == nil {
		_, err = unix.FcntlInt(memory.Fd(), unix.F_ADD_SEALS, seals)
	}
	if err != nil {
		return nil, errors.Join(err, memory.Close())
	}
	return memory, nil
}

func readSetUp(memory *os.File) (setUp SetUp, err error) {
	if found, err := unix.FcntlInt(memory.Fd(), unix.F_GET_SEALS, 0); err != nil || found&seals != seals {
		return setUp, errors.New("only limd itself can start its helper")
	}
	err = json.NewDecoder(io.NewSectionReader(memory, segmentSize, math.MaxInt32)).Decode(&setUp)
	return setUp, err
}

// mapSegment maps it for the life of the process, since goroutines that are stuck on a disk may still count in it.
func mapSegment(memory *os.File) (*segment, error) {
	mapped, err := unix.Mmap(int(memory.Fd()), 0, int(segmentSize), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("mapping the helper's memory: %w", err)
	}
	return (*segment)(unsafe.Pointer(&mapped[0])), nil
}
