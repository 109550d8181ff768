package daemon

import (
	"limd/components/msg"
	"limd/daemon/config"
	"limd/daemon/core"
	"limd/ipc/poll"
)

// step gives the core one input, and does what that leaves to be done.
func (d *daemon) step(in core.Input) {
	for in.At, in.Wall = d.clock.read(); d.noticeJump(in.At, in.Wall); {
		in.At, in.Wall = d.clock.read()
	}
	left := d.effects.of(&in)
	d.storage.stale = true
	d.hardware.follow(&d.core.LIM.State)
	if left.answered {
		d.save()
	}
	d.doors.flush()
	if left.shedOver {
		d.endShed()
	}
}

// save must come before anything that acknowledges a command.
func (d *daemon) save() {
	if d.storage.stale || d.storage.unsaved != nil {
		d.storage.save(d.core.Memory())
		d.lasting.save(d.core.Lasting())
	}
}

// turn does what is due, then waits for the next input and takes it.
func (d *daemon) turn() error {
	var next deadline
	now := d.clock.real()
	if due, waiting := d.core.Next(); waiting && !d.Stepped && due <= now {
		d.step(core.Input{Kind: core.Timer})
	}
	d.keepBooks(now, &next)
	if !d.Stepped {
		next.offer(d.core.Next())
	}
	next.offer(d.stopBy, d.stopBy != 0)
	switch {
	case d.ended():
		return nil
	case next.set:
		return d.poller.Turn(max(next.at.Sub(now), 0))
	default:
		return d.poller.Turn(poll.Forever)
	}
}

// keepBooks does what is left to do between two waits.
func (d *daemon) keepBooks(now msg.Instant, next *deadline) {
	next.offer(d.doors.hub.Tend(now))
	d.tendInputs(now, next)
	d.advanceSteps(now, next)
	d.save()
	d.doors.flush()
	d.tendLink()
	if mode := d.core.LIM.Mode; mode != d.service.shownMode() {
		d.service.showMode(mode)
	}
	next.offer(d.helper.Tend(now))
}

// endShed does what the configuration asks, as far as it may. Only systemd can
// reboot or restart, and the simulated board never reboots the machine.
func (d *daemon) endShed() {
	end := d.Config.LoadShed.End
	switch {
	case end == config.Stay || !d.service.managed():
		core.ShedEnding.Explain(d.reporter, "staying in BOOT until limd is restarted")
	case end == config.Restart || d.Simulated:
		core.ShedEnding.Explain(d.reporter, "restarting")
		d.stop()
	default:
		note := "asking systemd to reboot"
		if err := d.service.requestReboot(); err != nil {
			note = "the reboot could not be requested: " + err.Error()
		}
		core.ShedEnding.Explain(d.reporter, note)
	}
}
