// Command bench measures limd beside its baselines. docs/performance.md has the method.
//
//	bench PROGRAMS TOOLS [NAME]
package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"

	"limd/ipc/control"
)

var benchmarks = []struct {
	name string
	run  func(*bench)
}{
	{"edge", (*bench).edge},
	{"edge-procedures", func(b *bench) { b.withProcedures().edge() }},
	{"edge-one-core", (*bench).edgeOnOneCore},
	{"edge-one-core-busy", (*bench).edgeOnABusyCore},
	{"command", (*bench).command},
	{"command-one-core", func(b *bench) { b.onOneCore().command() }},
	{"crowd", (*bench).crowd},
	{"link", (*bench).link},
	{"link-signed", (*bench).signedLink},
	{"sibling", (*bench).sibling},
	{"floods", (*bench).floods},
	{"events", (*bench).events},
	{"goodput", (*bench).goodput},
	{"idle", (*bench).idle},
	{"idle-procedures", func(b *bench) { b.withProcedures().idle() }},
	{"idle-link", (*bench).idleWithLink},
	{"idle-ground", (*bench).idleWithGround},
	{"memory", (*bench).memory},
	{"replay", (*bench).replay},
}

// roles are the other processes that benchmarks need. Each takes an address, and runs until it is killed.
var roles = map[string]func(address string){"--pester": pester, "--flood": flood, "--storm": storm, "--flood-link": floodLink}

func main() {
	log.SetFlags(0)
	if len(os.Args) == 3 && roles[os.Args[1]] != nil {
		roles[os.Args[1]](os.Args[2])
	}
	switch len(os.Args) {
	case 3: // each in a process of its own, since some change its scheduling for good
		for _, benchmark := range benchmarks {
			c := exec.Command(os.Args[0], os.Args[1], os.Args[2], benchmark.name)
			c.Stdout, c.Stderr, c.SysProcAttr = os.Stdout, os.Stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
			check(c.Run())
		}
	case 4:
		runOne(os.Args[1], os.Args[2], os.Args[3])
	default:
		log.Fatal("usage: bench PROGRAMS TOOLS [NAME]")
	}
}

func runOne(programs, tools, name string) {
	runtime.LockOSThread() // children inherit this thread's CPUs, and die with it
	b := newBench(programs, tools)
	defer b.cleanUp()
	for _, benchmark := range benchmarks {
		if benchmark.name == name {
			benchmark.run(b)
		}
	}
}

func newBench(programs, tools string) *bench {
	return &bench{programs: programs, tools: tools, dir: must(os.MkdirTemp("/tmp", "limd-bench-"))}
}

// apart measures with a daemon of its own.
func (b *bench) apart(measure func(*bench) float64) float64 {
	other := newBench(b.programs, b.tools)
	defer other.cleanUp()
	return measure(other)
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

type bench struct {
	programs, tools, dir string
	variant              string   // ends the names of its figures
	flags                []string // limd's
	children             []*child
	limd                 *child // if it is among them
}

type child struct {
	*exec.Cmd
	in  io.Writer
	out *os.File
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b *bench) socket() string { return b.path(control.SocketName) }

func (b *bench) spawn(program string, args ...string) *child {
	return b.spawnWith(nil, program, args...)
}

func (b *bench) spawnWith(files []*os.File, program string, args ...string) *child {
	c := exec.Command(program, args...)
	c.Stderr, c.SysProcAttr = must(os.Create(b.path(fmt.Sprint(len(b.children), ".log")))), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	c.ExtraFiles = files
	started := &child{c, must(c.StdinPipe()), must(c.StdoutPipe()).(*os.File)}
	check(c.Start())
	b.children = append(b.children, started)
	return started
}

// baseline starts a role of c/baseline.c.
func (b *bench) baseline(args ...string) *child {
	return b.spawn(filepath.Join(b.tools, "baseline"), args...)
}

func (b *bench) role(name, address string) *child { return b.spawn(os.Args[0], name, address) }

func (b *bench) cleanUp() {
	for _, c := range slices.Backward(b.children) {
		// A daemon that is asked to end waits for its helper, which writes in the folder.
		if c == b.limd {
			_ = c.Process.Signal(syscall.SIGTERM)
		} else {
			_ = c.Process.Kill()
		}
		_ = c.Wait()
	}
	check(os.RemoveAll(b.dir))
}

func (b *bench) configure(text string) {
	check(os.WriteFile(b.path("limd.toml"), []byte(text), 0o644))
	b.flags = []string{"--config", b.path("limd.toml")}
}

// daemon starts limd as it ships: real-time priority, the recorder and event logging all on.
func (b *bench) daemon() *control.Client {
	b.limd = b.spawn(filepath.Join(b.programs, "limd"), append([]string{"--sim", "--dir", b.dir}, b.flags...)...)
	return connect(b.socket())
}

func connect(socket string) *control.Client {
	for end := time.Now().Add(10 * time.Second); ; time.Sleep(time.Millisecond) {
		if client, err := control.Dial(socket); err == nil || time.Now().After(end) {
			return must(client, err)
		}
	}
}

func send(client *control.Client, lines ...string) {
	for _, line := range lines {
		if outcome := must(control.Ask[control.Outcome](client, line)); !outcome.OK {
			log.Panic(outcome.Sentence())
		}
	}
}

// await asks seldom, since each status leaves garbage in a daemon whose memory may be measured next.
func await(client *control.Client, holds func(*control.Status) bool) *control.Status {
	for {
		time.Sleep(50 * time.Millisecond)
		if status := must(control.Ask[control.Status](client, control.AskStatus)); holds(&status) {
			return &status
		}
	}
}

func awaitLPA(client *control.Client) {
	await(client, func(s *control.Status) bool { return s.Siblings[0].PID != 0 })
}

func awaitHelper(client *control.Client) (pid int) {
	return await(client, func(s *control.Status) bool { return s.Helper.PID != 0 }).Helper.PID
}
