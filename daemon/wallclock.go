package daemon

import (
	"cmp"
	"os"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"limd/components/msg"
	"limd/daemon/core"
)

// The wall clock is trusted once something has vouched for it, and until it jumps.

// clockWatch is the hardware worker's, which wakes each second anyway.
type clockWatch struct {
	offset       clockOffset
	synchronised bool
}

// clockOffset is that of the wall clock from the monotonic one, as of its last jump. It is 0 before the first look.
type clockOffset time.Duration

// moves reports whether the clock has jumped, and then follows it.
func (o *clockOffset) moves(now msg.Instant, wall msg.Stamp) bool {
	offset := clockOffset(wall) - clockOffset(now)
	jumped := *o != 0 && time.Duration(offset-*o).Abs() > leastJump
	if jumped || *o == 0 {
		*o = offset
	}
	return jumped
}

const (
	// leastJump is far more than the two readings of one look can lie apart.
	leastJump = time.Second
	// agreement allows for the whole seconds of a real-time clock, and the delay of a fix.
	agreement = 3 * time.Second
)

// synchronised reports whether NTP, chrony or the like disciplines the clock.
func (c *clock) synchronised() bool {
	var status unix.Timex
	state, _, errno := unix.RawSyscall(unix.SYS_ADJTIMEX, uintptr(unsafe.Pointer(&status)), 0, 0) // any other kind wakes Go's monitor thread
	return c.wallClock == nil && errno == 0 && state != unix.TIME_ERROR
}

// lookAtClock runs on the worker's goroutine, and wakes the real-time thread only for news.
func (d *daemon) lookAtClock() {
	w := &d.lookout.clock
	now, wall := d.clock.read()
	is := *w
	is.synchronised = d.clock.synchronised()
	news := is.offset.moves(now, wall) || w.offset == 0 || is.synchronised && !w.synchronised
	if !news || d.urgent.offer(d.reviewClock) {
		*w = is
	}
}

// reviewClock withdraws trust only for a jump: a real-time clock may have vouched before the first look.
func (d *daemon) reviewClock() {
	if !d.noticeJump(d.clock.read()) && (!d.core.ClockTrusted() || d.clock.synchronised()) {
		d.judgeClock(cmp.Or(d.clock.doubt, "no NTP, real-time clock or gpsd has vouched for it; see [clock] in the configuration"))
	}
}

// noticeJump comes before each input, so that no "at" goes by a clock that was set since the worker's last look.
func (d *daemon) noticeJump(now msg.Instant, wall msg.Stamp) bool {
	jumped := !d.Stepped && d.clock.offset.moves(now, wall)
	if jumped {
		d.clock.doubt = "it was set, and neither NTP nor gpsd has vouched for it since"
		d.judgeClock(d.clock.doubt)
	}
	return jumped
}

func (d *daemon) judgeClock(doubt string) {
	verdict := msg.ClockStatus{Why: doubt}
	switch {
	case d.Config.Clock.Trusted:
		verdict = msg.ClockStatus{Trusted: true, Why: "the configuration says so"}
	case d.clock.synchronised():
		verdict = msg.ClockStatus{Trusted: true, Why: "the kernel has it synchronised, as by NTP"}
	}
	d.step(core.Input{Kind: core.Clock, Clock: verdict})
}

// compareClock trusts a clock that agrees with a receiver's time. A wrong week in that only leaves it as it was.
func (d *daemon) compareClock(gps msg.Stamp) { d.vouch(gps, "it agrees with gpsd") }

func (d *daemon) vouch(other msg.Stamp, why string) {
	if _, wall := d.clock.read(); !d.core.ClockTrusted() && time.Duration(wall-other).Abs() <= agreement {
		d.step(core.Input{Kind: core.Clock, Clock: msg.ClockStatus{Trusted: true, Why: why}})
	}
}

// earliestDate is before any flight of this release. A real-time clock without its battery begins in 1970 or 2000.
var earliestDate = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// askRealTimeClock may wait for a bus, and so needs a goroutine.
func (d *daemon) askRealTimeClock() {
	text, _ := os.ReadFile("/sys/class/rtc/rtc0/since_epoch") // most boards have none
	if seconds, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && seconds > earliestDate.Unix() {
		d.bulk.post(func() { d.vouch(msg.StampOf(time.Unix(seconds, 0)), "it agrees with the board's real-time clock") })
	}
}
