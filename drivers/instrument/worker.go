package instrument

import (
	"sync/atomic"
	"time"

	"limd/internal/realtime/alarm"
)

// Step does one thing, or waits until the next can be done. It reports false,
// and does nothing, once no call or repair is under way and no look is overdue.
func (i *Instrument) Step() bool {
	switch w, now := i.next(), i.now(); {
	case w.routine && w.at > i.horizon:
		i.publish()
		return false
	case w.at <= now:
		i.do(w)
	default:
		i.publish()
		i.pause(min(w.at.Sub(now), lookPeriod))
	}
	return true
}

// CatchUp makes overdue the routine looks whose time has come. On a virtual clock, call it after moving the clock.
func (i *Instrument) CatchUp() { i.horizon = i.now() }

// LookNow has every chip looked at by the steps that follow.
func (i *Instrument) LookNow() { i.askAll() }

// pause lets time pass. A virtual clock jumps, except while a real disk is at work.
func (i *Instrument) pause(d time.Duration) {
	clock := i.options.Clock
	if clock == nil || i.options.Disk == nil && i.awaitsDisk() {
		timer := time.NewTimer(d)
		defer timer.Stop()
		select {
		case <-i.wake:
			return
		case <-timer.C:
		}
	}
	if clock != nil {
		clock.Advance(d)
	}
}

// Worker drives an instrument on a goroutine of its own, so that no bus holds up the real-time thread.
type Worker struct {
	instrument *Instrument
	requests   chan request
	stopping   bool
	// busySince is when its present step began, as time since the instrument was made, or 0.
	busySince atomic.Int64
}

type request struct{ first, then func() }

const maxRequests = 64

// Start hands the instrument to a worker.
func (i *Instrument) Start() (*Worker, error) {
	looks, err := alarm.New()
	if err != nil {
		return nil, err
	}
	w := &Worker{instrument: i, requests: make(chan request, maxRequests)}
	go w.run(looks)
	return w, nil
}

// Do has first called on the worker's goroutine, where it may use the instrument.
// Once nothing is under way any more, then is called there too. Do never waits,
// and reports false if too many requests do.
func (w *Worker) Do(first, then func()) bool {
	select {
	case w.requests <- request{first, then}:
		return true
	default:
		return false
	}
}

// Stalled returns how long the worker has been in its present step. A pause is a step too, of a second at most.
func (w *Worker) Stalled() time.Duration {
	since := time.Duration(w.busySince.Load())
	if since == 0 {
		return 0
	}
	return time.Since(w.instrument.began) - since
}

// Stop lets the calls that were submitted end, and then ends the worker.
func (w *Worker) Stop() {
	stopped := make(chan struct{})
	w.requests <- request{func() { w.stopping = true }, func() { close(stopped) }}
	<-stopped
}

func (w *Worker) run(looks *alarm.Alarm) {
	defer looks.Close()
	for i := w.instrument; !w.stopping; {
		if now := i.now(); i.options.Clock == nil {
			looks.Set(min(i.routineLook().at, nextLook(now)).Sub(now))
		}
		select {
		case <-i.wake:
			w.settle()
		case <-looks.C:
			i.CatchUp()
			w.settle()
		case r := <-w.requests:
			r.first()
			w.settle()
			r.then()
		}
	}
}

func (w *Worker) settle() {
	defer w.busySince.Store(0)
	for more := true; more; more = w.instrument.Step() {
		w.busySince.Store(int64(time.Since(w.instrument.began)))
	}
}
