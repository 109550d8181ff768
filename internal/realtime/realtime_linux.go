// Package realtime puts a Go process under real-time scheduling.
//
// Raising one thread alone is worse than doing nothing, since it then waits for
// the runtime's own threads. So every thread is raised, and the caller's ten
// steps further, which leaves room between them for the siblings.
package realtime

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"limd/internal/textfile"
)

// Config is what to ask the kernel for.
type Config struct {
	// Priority is the calling thread's under SCHED_FIFO; 0 asks for nothing.
	Priority   int   `toml:"priority"`
	LockMemory bool  `toml:"lock_memory"`
	CPUs       []int `toml:"cpus"`
}

const maxCPUs = 1024

// Check reports what is wrong with c.
func (c Config) Check() error {
	if c.Priority != 0 && (c.Priority < 2 || c.Priority > 99) {
		return textfile.BadKey("priority", "must be 2 to 99, or 0 for ordinary scheduling")
	}
	for _, cpu := range c.CPUs {
		if cpu < 0 || cpu >= maxCPUs {
			return textfile.BadKey("cpus", "there is no CPU %d", cpu)
		}
	}
	return nil
}

// InForce is what the kernel granted.
type InForce struct {
	Policy       string `json:"policy"`
	Priority     int    `json:"priority"`
	MemoryLocked bool   `json:"memory_locked"`
	CPUs         []int  `json:"cpus"`
	// Refused says what was not granted, and how to mend that.
	Refused string `json:"refused,omitempty"`
}

// processors is one for the caller, and one for all else. Go keeps memory for each.
const processors = 2

// Enter asks for what c says, and locks the calling goroutine to its thread if there are several CPUs.
// The process carries on without whatever is refused.
func Enter(c Config) InForce {
	runtime.LockOSThread()
	var refusals []string
	refuse := func(what string, err error, mend string) {
		if err != nil {
			refusals = append(refusals, fmt.Sprintf("%s was refused (%v); %s", what, err, mend))
		}
	}
	if len(c.CPUs) > 0 {
		refuse("the choice of CPUs", eachThread(os.Getpid(), func(id int) error { return confine(id, c.CPUs) }), "name CPUs that this machine has")
	}
	granted := InForce{Policy: "SCHED_OTHER", CPUs: AllowedCPUs()}
	// The garbage collector's threads spin while they wait for each other, and
	// SCHED_FIFO never takes a CPU away. So each must have a CPU to itself.
	runtime.GOMAXPROCS(min(processors, len(granted.CPUs)))
	if c.Priority > 0 {
		refuse("SCHED_FIFO", raise(c.Priority, len(granted.CPUs)), "it needs LimitRTPRIO or CAP_SYS_NICE, and real-time runtime in the cgroup")
	}
	if c.LockMemory {
		err := lockMemory()
		granted.MemoryLocked = err == nil
		refuse("locking memory", err, "it needs LimitMEMLOCK=infinity or CAP_IPC_LOCK")
	}
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Priority > 0 {
		granted.Policy, granted.Priority = "SCHED_FIFO", int(attr.Priority)
		if attr.Policy == unix.SCHED_RR {
			granted.Policy = "SCHED_RR"
		}
	}
	if len(granted.CPUs) == 1 {
		runtime.UnlockOSThread() // all threads are alike there, and a locked goroutine takes four switches to yield
	}
	granted.Refused = strings.Join(refusals, ". ")
	return granted
}

// Leave undoes what a process has inherited from a parent that called [Enter]:
// its threads get ordinary scheduling, on these CPUs. With none, they stay where they are.
func Leave(pid int, cpus []int) error {
	return eachThread(pid, func(id int) error {
		if len(cpus) > 0 {
			_ = confine(id, cpus) // if they have gone offline, it stays where it is
		}
		if attr, err := unix.SchedGetAttr(id, 0); err == nil && attr.Priority == 0 {
			return nil // it may have been started lower still, with no right to rise
		}
		// Unlike sched_setattr this keeps the nice value, which only root may lower.
		var priority int32
		if _, _, errno := unix.Syscall(unix.SYS_SCHED_SETSCHEDULER, uintptr(id), unix.SCHED_NORMAL, uintptr(unsafe.Pointer(&priority))); errno != 0 {
			return errno
		}
		return nil
	})
}

func confine(thread int, cpus []int) error {
	var set unix.CPUSet
	for _, cpu := range cpus {
		set.Set(cpu)
	}
	return unix.SchedSetaffinity(thread, &set)
}

func raise(priority, cpus int) error {
	// Go's runtime waits for its other threads by yielding, which gives way only
	// to equals. On a single CPU a higher thread would wait like that for ever.
	others := max(priority-10, 1)
	if cpus == 1 {
		others = priority
	}
	if err := setPriority(0, priority); err != nil {
		return err
	}
	self := unix.Gettid()
	return eachThread(os.Getpid(), func(id int) error {
		if id == self {
			return nil
		}
		return setPriority(id, others)
	})
}

func setPriority(thread, priority int) error {
	return unix.SchedSetAttr(thread, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(priority)}, 0)
}

// lockMemory locks pages as they are first used: Go reserves far more than it ever touches.
func lockMemory() error {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil {
		return err
	}
	if limit.Cur != unix.RLIM_INFINITY && os.Geteuid() != 0 {
		return unix.EPERM // under a limit, the heap's next growth could be fatal
	}
	return unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
}

// eachThread goes round until it has missed none. Later threads inherit.
func eachThread(pid int, apply func(id int) error) error {
	done := map[int]bool{}
	for {
		threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))
		if err != nil {
			return err
		}
		before := len(done)
		for _, thread := range threads {
			if id, _ := strconv.Atoi(thread.Name()); !done[id] {
				done[id] = true
				if err := apply(id); err != nil && !errors.Is(err, unix.ESRCH) {
					return err
				}
			}
		}
		if len(done) == before {
			return nil
		}
	}
}

// AllowedCPUs lists those that the calling thread may run on.
func AllowedCPUs() (cpus []int) {
	var set unix.CPUSet
	if unix.SchedGetaffinity(0, &set) == nil {
		for cpu := range maxCPUs {
			if set.IsSet(cpu) {
				cpus = append(cpus, cpu)
			}
		}
	}
	return cpus
}
