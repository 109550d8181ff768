package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"limd/ipc/control"
)

// processes is the daemon's two, by PID.
type processes []int

func (b *bench) processes(client *control.Client) processes {
	return processes{b.limd.Process.Pid, awaitHelper(client)}
}

// sum adds up the lines whose names match, in the files that match a pattern under each process's folder.
func (p processes) sum(pattern string, names ...string) (total int) {
	for _, pid := range p {
		for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/%s", pid, pattern))) {
			for line := range strings.Lines(string(must(os.ReadFile(path)))) {
				if name, rest, _ := strings.Cut(line, ":"); slices.Contains(names, name) {
					var value int
					must(fmt.Sscan(rest, &value))
					total += value
				}
			}
		}
	}
	return total
}

// memory is the proportional set size, which counts the program and the spool once, though both processes map them.
func (p processes) memory() string {
	mebibytes := func(of processes) float64 { return float64(of.sum("smaps_rollup", "Pss")) / 1024 }
	return fmt.Sprintf("%.1f MiB (the helper has %.1f)", mebibytes(p), mebibytes(p[1:]))
}

func (p processes) wakeUps() int {
	return p.sum("task/*/status", "voluntary_ctxt_switches", "nonvoluntary_ctxt_switches")
}

// beSystemd has the daemon feed a watchdog, as the installed unit does.
func (b *bench) beSystemd() {
	socket := must(net.ListenPacket("unixgram", b.path("notify")))
	go func() {
		for message := make([]byte, 256); ; {
			_, _, _ = socket.ReadFrom(message)
		}
	}()
	check(errors.Join(os.Setenv("NOTIFY_SOCKET", b.path("notify")), os.Setenv("WATCHDOG_USEC", "10000000")))
}

func (b *bench) idle() {
	b.beSystemd()
	start := time.Now()
	client := b.daemon()
	fmt.Printf("first answer after %v\n", time.Since(start).Round(time.Millisecond))
	b.measureIdle(client)
}

func (b *bench) measureIdle(client *control.Client) {
	const seconds = 10
	both := b.processes(client)
	measure := func(what string) {
		time.Sleep(2 * time.Second)
		before := both.wakeUps()
		time.Sleep(seconds * time.Second)
		wakeUps := float64(both.wakeUps()-before) / seconds
		fmt.Printf("idle, %s: %s, %.1f wake-ups a second\n", what, both.memory(), wakeUps)
	}
	measure("in TERMINAL")
	for _, task := range []string{"lci", "ltc", "lpa"} {
		b.spawn(filepath.Join(b.programs, "lim-sim"), task, "--socket", b.dir)
	}
	awaitLPA(client)
	send(client, "lim.main_feed_on", "lim.power_on all=true", "lpa.start run_id=1")
	measure("in a run with three siblings")
	for range 1000 { // enough garbage that the heap has its full size
		must(control.Ask[control.Status](client, control.AskStatus))
	}
	measure("in that run, after a thousand requests for the status")
}

func (b *bench) idleWithLink() {
	fmt.Println("With a UDP link:")
	b.withPlainLink()
	b.idle()
}

func (b *bench) idleWithGround() {
	fmt.Println("With limctl ground:")
	startGround, _ := b.withGround(0)
	b.beSystemd()
	client := b.daemon()
	startGround()
	b.measureIdle(client)
}

func (b *bench) memory() {
	const batch, million = 200, 1_000_000
	both := b.processes(b.daemon())
	c, commands := dial(b.path(control.SocketName)), bytes.Repeat(noOp, batch)
	start := time.Now()
	for sent := batch; sent <= 10*million; sent += batch {
		must(c.Write(commands))
		for range batch {
			must(c.replies.ReadSlice('\n'))
		}
		if late := time.Since(start) > 90*time.Second; sent == million || sent == 10*million || late {
			fmt.Printf("after %d commands, in %v: %s\n", sent, time.Since(start).Round(time.Second), both.memory())
			if late {
				return
			}
		}
	}
}

// replay records a made-up week, about as busy as a real one, and ten of them.
func (b *bench) replay() {
	const orbit = "lpa.start run_id=1\nwait 30m\nedge gbm_primary\nwait 45m\nlim.saa_enter\nwait 20m\nlim.saa_exit\n"
	for _, weeks := range []int{1, 10} {
		dir, file := b.path(fmt.Sprint("weeks", weeks)), b.path("weeks.lim")
		check(os.WriteFile(file, []byte("lim.main_feed_on\nlim.power_on all=true\n"+strings.Repeat(orbit, 106*weeks)), 0o644))
		check(exec.Command(filepath.Join(b.programs, "limctl"), "demo", "--keep", dir, file).Run())
		replay := b.spawn(filepath.Join(b.programs, "limd"), "replay", "--recording", dir)
		took := timed(func() { check(replay.Wait()) })
		fmt.Printf("replaying %d weeks: %v, %.1f MiB at most\n", weeks, took.Round(time.Millisecond), float64(replay.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1024)
	}
}
