package daemon

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"limd/components/msg"
	"limd/daemon/core"
	"limd/internal/version"
	"limd/ipc/poll"
)

func (d *daemon) claimFolders() error {
	if err := errors.Join(os.MkdirAll(d.RuntimeDir, 0o755), os.MkdirAll(d.StateDir, 0o755)); err != nil {
		return fmt.Errorf("%w; --dir names a folder of your own", err)
	}
	lock, err := claim(d.RuntimeDir)
	if err != nil {
		return err
	}
	d.closeOnExit(lock)
	d.service, err = newService(d.RuntimeDir)
	if err == nil {
		d.onExit(d.service.close)
	}
	return err
}

// claim keeps two processes from driving one instrument.
func claim(dir string) (*os.File, error) {
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("another limd is using %s", dir), folder.Close())
	}
	return folder, nil
}

func (d *daemon) openLoop() (err error) {
	if d.poller, err = poll.New(); err != nil {
		return err
	}
	d.closeOnExit(d.poller)
	if d.urgent, err = newMailbox(d.poller, poll.Urgent); err != nil {
		return err
	}
	d.bulk, err = newMailbox(d.poller, poll.Bulk)
	return err
}

func (d *daemon) openBoard() (err error) {
	news := driverNews{
		Telemetry: mailed{d, d.urgent.post}, looked: d.lookBeyondTheChips,
		measured: func(r msg.Reading) { d.urgent.post(func() { d.step(core.Input{Kind: core.Reading, Reading: r}) }) },
		finished: func(result msg.Result) {
			d.urgent.post(func() { d.step(core.Input{Kind: core.Result, Result: result}) })
		},
	}
	if d.hardware, err = openHardware(d.Options, news); err == nil {
		d.closeOnExit(d.hardware)
	}
	return err
}

// startCore returns once the instrument is in a known state.
func (d *daemon) startCore() (err error) {
	d.effects = &effects{daemon: d, outlet: d.helper.Outlet}
	if d.core, err = core.New(d.Config.Core, d.effects); err != nil {
		return err
	}
	d.reporter = core.Reporter(d.Config.Dictionary, direct{d})
	var boot *core.Boot
	d.storage, boot = openStorage(d.Options)
	d.onExit(d.storage.close)
	d.lasting = openLasting(d.StateDir, boot, d.Config.Core.Interlocks, func(err error) {
		d.bulk.offer(func() { core.LastingNotStored.Explain(d.reporter, err.Error()) })
	})
	d.onExit(d.lasting.close)
	boot.Levels = d.hardware.levels()

	if err := d.hardware.start(); err != nil {
		return err
	}
	d.onExit(d.stopCore)
	d.helper.Outlet.Snapshot(d.core.Save())
	d.step(core.Input{Kind: core.Started, Boot: boot})
	d.announce()
	d.stopSensing = d.hardware.sense()
	err = d.storage.begin(boot, d.core.Memory())
	for err == nil && d.core.Busy() {
		err = d.poller.Turn(poll.Forever)
	}
	if !d.Simulated {
		go d.askRealTimeClock()
	}
	return err
}

func (d *daemon) announce() {
	core.DaemonStarted.Explain(d.reporter, fmt.Sprintf("release %s, on %s", version.Release, d.boardName()))
	if err := d.storage.unreadable; err != nil {
		core.StateUnreadable.Explain(d.reporter, err.Error())
	}
	for _, problem := range d.storage.tableProblems {
		core.TableDamaged.Explain(d.reporter, problem)
	}
	for _, err := range d.unusable {
		core.UploadUnusable.Explain(d.reporter, err.Error())
	}
	core.TableLoaded.Explain(d.reporter, d.storage.tableSource)
}

// stopCore lowers the high voltage: nobody will be there to hear SAA-Enter.
func (d *daemon) stopCore() {
	d.urgent.close() // or the worker could wait for room in it
	d.bulk.close()
	core.DaemonStopping.Explain(d.reporter, d.hardware.stop(&d.core.LIM.Levels))
	d.step(core.Input{Kind: core.Stopped})
	d.storage.confirm(d.core.Memory())
	d.stopSensing()
}
