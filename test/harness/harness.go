// Package harness runs the real programs for a test, and ends them with it.
package harness

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	// So that Go's test cache notices a change to the programs.
	_ "limd/internal/cli/limctl"
	_ "limd/internal/cli/limd"
	_ "limd/internal/cli/limsim"
)

// Patience bounds every wait. No test depends on anything being quicker.
const Patience = 2 * time.Minute

// Bin is the folder of the programs under test.
var Bin = os.Getenv("LIMD_BIN")

// Main builds the programs, unless LIMD_BIN names them, and runs the tests.
func Main(m *testing.M) {
	if Bin != "" {
		m.Run()
		return
	}
	dir, err := os.MkdirTemp("", "limd-bin-")
	defer os.RemoveAll(dir)
	build := exec.Command("go", "build", "-buildvcs=false", "-o", dir+"/")
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		build.Args = append(build.Args, "-race")
	} else {
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
	}
	if os.Getenv("LIMD_COVER") != "" {
		build.Args = append(build.Args, "-cover", "-coverpkg=limd/...")
	}
	build.Args, build.Stderr = append(build.Args, "limd/cmd/..."), os.Stderr
	if err = cmp.Or(err, os.Chmod(dir, 0o755), build.Run()); err != nil {
		panic(fmt.Sprint("building the programs: ", err))
	}
	Bin = dir
	m.Run()
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(end), "gave up waiting for %s", what)
	}
}

// Dir returns a folder that anyone may enter, with a path short enough for sockets.
func Dir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("/tmp", "limd-") //nolint:usetesting // t.TempDir's path can be too long
	require.NoError(t, err)
	require.NoError(t, os.Chmod(dir, 0o755))
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(dir)) })
	return dir
}

// Write makes a file, and returns its path.
func Write(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// Process is a program that a test started.
type Process struct {
	*exec.Cmd
	t      testing.TB
	ended  chan struct{}
	quiet  bool // its output has been dealt with
	mutex  sync.Mutex
	output bytes.Buffer
}

// Command names one of the three programs, or any other.
func Command(name string, args ...string) *exec.Cmd {
	if slices.Contains([]string{"limd", "limctl", "lim-sim"}, name) {
		name = filepath.Join(Bin, name)
	}
	c := exec.Command(name, args...)
	c.Env = append(os.Environ(), "NOTIFY_SOCKET=", "GORACE=halt_on_error=1", "GOCOVERDIR="+os.Getenv("LIMD_COVER"))
	return c
}

// Spawn starts a command. It is stopped when the test ends.
func Spawn(t testing.TB, c *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: c, t: t, ended: make(chan struct{})}
	if c.Stdout == nil {
		c.Stdout = p
	}
	if c.Stderr == nil {
		c.Stderr = p
	}
	require.NoError(t, c.Start())
	go func() {
		_ = c.Wait() // ProcessState has the outcome
		close(p.ended)
	}()
	t.Cleanup(func() {
		_ = c.Process.Signal(syscall.SIGCONT)
		p.End(syscall.SIGTERM)
		output := p.Output()
		if t.Failed() && !p.quiet {
			t.Logf("%s said:\n%s", strings.Join(c.Args, " "), output[max(len(output)-3000, 0):])
		}
		for _, crash := range []string{"panic:", "fatal error:", "DATA RACE"} {
			if at := strings.Index(output, crash); at >= 0 {
				t.Errorf("%s crashed:\n%.4000s", c.Path, output[at:])
			}
		}
	})
	return p
}

func (p *Process) Write(data []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.Write(data)
}

// Output returns what the process has printed.
func (p *Process) Output() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.String()
}

// AwaitOutput waits until the process has printed some text.
func (p *Process) AwaitOutput(text string) {
	p.t.Helper()
	Eventually(p.t, fmt.Sprintf("%q from %s", text, filepath.Base(p.Path)), func() bool { return strings.Contains(p.Output(), text) })
}

// Ended reports whether the process has.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Status waits for the exit status.
func (p *Process) Status() int {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(Patience):
		_ = p.Process.Kill()
		p.t.Fatalf("%s did not end", p.Path)
	}
	return p.ProcessState.ExitCode()
}

// End sends a signal, and waits for the exit status.
func (p *Process) End(signal syscall.Signal) int {
	p.t.Helper()
	_ = p.Process.Signal(signal) // it may have ended already
	return p.Status()
}

// Run runs a program to its end, checks its exit status, and returns what it printed.
func Run(t testing.TB, status int, name string, args ...string) string {
	t.Helper()
	p := Spawn(t, Command(name, args...))
	p.quiet = true
	require.Equal(t, status, p.Status(), "%s %v:\n%s", name, args, p.Output())
	return p.Output()
}
