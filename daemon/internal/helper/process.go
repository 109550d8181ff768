package helper

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"limd/internal/realtime"
)

// Subcommand is the argument that makes the program a helper.
const Subcommand = "helper"

// Launcher runs one helper to its end, and passes signals on to it. The files stay the caller's.
type Launcher func(memory, socket *os.File, signals <-chan os.Signal) error

// AsProcess launches the running program again, even if an upgrade has replaced its
// file. Helpers get the CPUs that the caller has now, so call it before [realtime.Enter].
func AsProcess(stderr io.Writer) Launcher {
	cpus := realtime.AllowedCPUs()
	return func(memory, socket *os.File, signals <-chan os.Signal) error {
		c := &exec.Cmd{
			Path: "/proc/self/exe", Args: []string{os.Args[0], Subcommand}, Stderr: stderr, ExtraFiles: []*os.File{memory, socket},
			// With more processors, Go would wake a thread to look for work at each hand-over, and keep memory for each.
			Env:         append(os.Environ(), "GOMAXPROCS=1"),
			SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGCONT}, // a stopped helper must still see that we have gone
		}
		// The child keeps our priority until it has been executed. Go holds one of
		// its processors that long, and on one core the real-time thread needs it.
		if err := c.Start(); err != nil {
			return err
		}
		_ = realtime.Leave(c.Process.Pid, cpus) // it does so itself too, and says if it cannot
		ended := make(chan error, 1)
		go func() { ended <- c.Wait() }()
		for {
			select {
			case s := <-signals:
				_ = c.Process.Signal(s) // it may have just ended
			case err := <-ended:
				return err
			}
		}
	}
}

// Main is the process that [AsProcess] launches.
func Main(stderr io.Writer) error {
	// A signal to the whole group is for the real-time process, whose last records are yet to come.
	signal.Ignore(syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGPIPE)
	// This catches a thread that was being made while the launcher went round. Only the launcher knows the CPUs.
	if err := realtime.Leave(os.Getpid(), nil); err != nil {
		return err
	}
	giveUpOOMShelter()
	_ = os.WriteFile("/proc/self/comm", []byte("limd-helper"), 0) // or ps shows it as "exe"
	return Serve(os.NewFile(3, "memory"), os.NewFile(4, "socket"), stderr)
}

// giveUpOOMShelter undoes the service's OOMScoreAdjust. When memory runs out, the kernel
// should end the helper before the real-time process, whichever of the two is bigger.
func giveUpOOMShelter() {
	const path = "/proc/self/oom_score_adj"
	if score, _ := os.ReadFile(path); bytes.HasPrefix(score, []byte("-")) {
		_ = os.WriteFile(path, []byte("0"), 0) // raising it takes no privilege
	}
}

// lastWordsTime covers all that a helper waits for as it ends: the disk, the journal, the link and subscribers.
const lastWordsTime = 9 * time.Second
