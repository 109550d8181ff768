// Package daemon runs the core as a process. One thread owns the core, the
// input lines, the siblings' rings and the control socket, and never waits for
// anything but the next input. Whatever can block has a goroutine of its own,
// and reaches that thread through a mailbox. Whatever can be late is left to a
// helper process, at ordinary priority.
package daemon

import (
	"context"
	"io"
	"slices"
	"time"

	"limd/components/msg"
	"limd/components/port"
	"limd/daemon/config"
	"limd/daemon/core"
	"limd/daemon/internal/helper"
	"limd/internal/realtime"
	"limd/ipc/poll"
)

// An installed daemon's folders.
const (
	DefaultRuntimeDir = "/run/limd"
	DefaultStateDir   = "/var/lib/limd"
)

// Options is how to run.
type Options struct {
	Config    *config.Config
	Simulated bool
	// Stepped gives a clock that moves only when a script waits.
	Stepped bool
	// RuntimeDir holds the sockets and the saved state, StateDir what outlasts a boot.
	RuntimeDir, StateDir string
	Stderr               io.Writer
	// WallClock replaces the clock that labels things; nil is the machine's.
	WallClock func() time.Time
}

// daemon is the core and the parts around it. All of it belongs to the real-time thread.
type daemon struct {
	Options
	clock    clock
	core     *core.Core
	effects  *effects
	reporter *port.Reporter

	poller       *poll.Poller
	urgent, bulk *mailbox

	service  *service
	hardware *hardware
	storage  *storage
	lasting  *lasting
	helper   *helper.Keeper
	doors    doors
	figures  figures
	lookout  lookout
	answers  answers

	launchHelper helper.Launcher

	// stopBy is when the daemon ends even if the hardware is still busy. It is 0 until it is told to stop.
	stopBy msg.Instant
	// retired is advice on a change of profile, or empty.
	retired string
	uploads *uploads
	// unusable is why some uploads are not in force.
	unusable    []error
	stopSensing func()
	cleanUps    []func()
}

// Run is the daemon, until ctx ends. It takes over the calling goroutine's thread.
func Run(ctx context.Context, o Options) error {
	d, err := start(o, helper.AsProcess(o.Stderr))
	defer d.close()
	if err != nil {
		return err
	}
	if d.figures.realTime = realtime.Enter(o.Config.RealTime); d.figures.realTime.Refused != "" {
		core.RealTimeRefused.Explain(d.reporter, d.figures.realTime.Refused)
	}
	if granted := d.figures.realTime; granted.Priority > 0 {
		d.shareCPUs(granted)
	}
	defer context.AfterFunc(ctx, func() { d.urgent.post(d.stop) })()
	d.service.showMode(d.core.LIM.Mode)
	stopNotifying, err := d.service.ready(d.urgent, func() bool { return d.hardware.moving(o.Config.Profile.BusTimeout.Duration) })
	if err != nil {
		return err
	}
	d.onExit(stopNotifying)
	for !d.ended() {
		if err := d.turn(); err != nil {
			return err
		}
	}
	return nil
}

// floodShare is how much of each of two CPUs outsiders can have limd use.
const floodShare = 0.42

// shareCPUs leaves ordinary programs their time. On one CPU, the helper takes from that too.
func (d *daemon) shareCPUs(granted realtime.InForce) {
	if len(granted.CPUs) > 1 {
		d.poller.Limit(2*floodShare, func() time.Duration { return poll.CPUTime(0) })
		return
	}
	d.poller.Limit(floodShare, func() time.Duration { return poll.CPUTime(0) + d.helper.CPUTime() })
	d.poller.ShareOneCPU(granted.Priority)
}

// stopTime is well within the unit's TimeoutStopSec.
const stopTime = 10 * time.Second

// stop lets the commands that are under way have their answers, and a load shed its end.
func (d *daemon) stop() {
	if d.stopBy == 0 {
		d.stopBy = d.clock.real().Add(stopTime)
		d.service.stopping()
		d.step(core.Input{Kind: core.Stopping})
	}
}

func (d *daemon) ended() bool { return d.stopBy != 0 && (!d.core.Busy() || d.clock.real() >= d.stopBy) }

// start returns a daemon that must be closed, even with an error.
func start(o Options, launchHelper helper.Launcher) (*daemon, error) {
	d := &daemon{Options: o, clock: newClock(o), launchHelper: launchHelper, doors: doors{opened: make(chan struct{})}}
	defer close(d.doors.opened)
	for _, stage := range []func() error{d.claimFolders, d.openLoop, d.readUploads, d.retireChips, d.openBoard, d.leaveProfile, d.openLink, d.startHelper, d.startCore, d.openDoors} {
		if err := stage(); err != nil {
			return d, err
		}
	}
	return d, nil
}

func (d *daemon) close() {
	for _, cleanUp := range slices.Backward(d.cleanUps) {
		cleanUp()
	}
}

func (d *daemon) onExit(cleanUp func()) { d.cleanUps = append(d.cleanUps, cleanUp) }

// closeOnExit is for what has nothing left to lose when it is closed.
func (d *daemon) closeOnExit(c io.Closer) { d.onExit(func() { _ = c.Close() }) }

func (d *daemon) boardName() string {
	if d.Simulated {
		return "the simulated board"
	}
	return d.Config.Profile.Name
}
