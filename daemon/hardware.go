package daemon

import (
	"fmt"
	"path/filepath"
	"sync/atomic"
	"time"

	"limd/components/lim"
	"limd/components/msg"
	"limd/drivers/board"
	"limd/drivers/instrument"
	"limd/drivers/sensors"
	"limd/drivers/sim"
	"limd/internal/script"
)

// hardware is all that the loop knows of the drivers.
type hardware struct {
	wiring     *board.Wiring
	instrument *instrument.Instrument
	worker     *instrument.Worker
	sensors    *sensors.Poller
	// These two are nil on a real board.
	sim   *sim.Board
	bench *script.Bench

	// condition is written by the worker, and leftOver too, as it stops.
	condition atomic.Pointer[msg.Condition]
	leftOver  string
	// active is set when the worker is given something to do, until a script has waited for it to rest.
	active bool
	// inhibitErr is the last failure to drive the inhibit line.
	inhibitErr error
}

// driverNews is what the worker tells the loop. Its functions are called on the worker's goroutine.
type driverNews struct {
	msg.Telemetry
	finished func(msg.Result)
	measured func(msg.Reading)
	looked   func()
	hardware *hardware
}

func (n driverNews) Finish(result msg.Result) {
	if result.Op == msg.OpStop { // the loop has ended
		n.hardware.leftOver = result.Problem
		return
	}
	n.finished(result)
}

func (n driverNews) Observe(c *msg.Condition) {
	n.hardware.condition.Store(c)
	n.looked()
}

// openHardware claims the board, and drives nothing yet.
func openHardware(o Options, news driverNews) (h *hardware, err error) {
	h = &hardware{}
	news.hardware = h
	options := instrument.Options{
		Config: o.Config.Profile, Out: news, Measured: news.measured,
		RegisterDir: o.Config.Registers, RecordDir: filepath.Join(o.StateDir, "records"),
	}
	if !o.Simulated {
		if h.wiring, err = board.Open(o.Config.Profile); err != nil {
			return nil, fmt.Errorf("%w (`limd check` looks at the whole board)", err)
		}
		options.Wiring = h.wiring
		h.instrument, h.sensors = instrument.New(options), sensors.New(o.Config.Profile, h.wiring, news.measured)
		return h, nil
	}
	newBoard := sim.New
	if o.Stepped {
		newBoard = sim.NewStepped
	}
	if h.sim, err = newBoard(o.Config.Profile, o.RuntimeDir); err != nil {
		return nil, err
	}
	h.wiring, h.bench = &h.sim.Wiring, script.NewBench(h.sim, options)
	h.instrument, h.sensors = h.bench.Instrument, h.bench.Sensors
	return h, nil
}

func (h *hardware) Close() error { return h.wiring.Close() }

// truth returns nil on a real board.
func (h *hardware) truth() *msg.Truth {
	if h.sim == nil {
		return nil
	}
	return new(h.sim.Truth())
}

// levels reads every input line.
func (h *hardware) levels() (levels [msg.Lines]bool) {
	for _, in := range h.wiring.Inputs {
		levels[in.Line] = bool(in.Pin.Read())
	}
	return levels
}

func (h *hardware) start() (err error) {
	h.worker, err = h.instrument.Start()
	return err
}

// sense begins to take the readings, until stop is called.
func (h *hardware) sense() (stop func()) {
	if h.sim != nil {
		h.active = true
		h.worker.Do(h.bench.Sense, func() {})
	}
	if h.sim != nil && h.sim.Stepped() {
		return func() {}
	}
	return h.sensors.Start()
}

// stallLimit is far beyond the longest that an operation on a chip can take with the usual time limits.
const stallLimit = 5 * time.Second

// moving reports whether the worker is alive. Any goroutine may call it.
func (h *hardware) moving(busTimeout time.Duration) bool {
	return h.worker.Stalled() < stallLimit+2*busTimeout
}

func (h *hardware) submit(call *msg.Call) {
	h.active = true
	h.instrument.Submit(call)
}

// follow shows the simulated board's referee what LIM wants.
func (h *hardware) follow(s *lim.State) {
	if h.bench != nil {
		h.bench.Follow(s)
	}
}

func (h *hardware) inhibit() {
	if err := h.instrument.Inhibit(); err != nil {
		h.inhibitErr = err
	}
}

// stop leaves the hardware as it should be without a daemon, and ends the worker. It returns what went wrong, if anything.
func (h *hardware) stop(levels *msg.Levels) (problem string) {
	err := h.instrument.Inhibit()
	h.submit(&msg.Call{Op: msg.OpStop, Levels: *levels})
	h.worker.Stop()
	if err != nil {
		return err.Error()
	}
	return h.leftOver
}
