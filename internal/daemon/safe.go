package daemon

import (
	"errors"

	"periph.io/x/conn/v3/gpio"

	"limd/internal/components/msg"
	"limd/internal/daemon/core"
	"limd/internal/daemon/saved"
	"limd/internal/drivers/board"
	"limd/internal/drivers/instrument"
	"limd/internal/drivers/sim"
)

// Safe lowers the high voltage that a dead daemon left behind, and switches
// nothing. Without a saved state to say which boards are powered, it takes them all to zero.
func Safe(o Options) error {
	lock, err := claim(o.RuntimeDir)
	if err != nil {
		return err
	}
	defer lock.Close()
	if o.Simulated {
		simulated, err := sim.New(o.Config.Profile, o.RuntimeDir)
		if err != nil {
			return err
		}
		defer simulated.Close()
		return lower(o, &simulated.Wiring)
	}
	// Some kernels leave a released output as it was, so the inhibit is driven first, whatever becomes of the buses.
	var wiring board.Wiring
	defer wiring.Close()
	hostErr := board.InitHost()
	_, inhibitErr := wiring.OpenOutput("hv_inhibit", o.Config.Profile.Lines.HVInhibit, gpio.High)
	if err = wiring.OpenDevices(o.Config.Profile); err == nil {
		err = lower(o, &wiring)
	}
	return errors.Join(hostErr, inhibitErr, err)
}

func lower(o Options, wiring *board.Wiring) error {
	call := msg.Call{Op: msg.OpResume}
	if memory, _ := saved.Read(saved.Path(o.RuntimeDir, o.Simulated), saved.ThisBoot()); memory != nil {
		call.Feed, call.Units, call.Levels = memory.LIM.Feed, memory.LIM.Powered, memory.LIM.Levels
	}
	result := instrument.New(instrument.Options{Config: o.Config.Profile, Wiring: wiring, Telemetry: core.Discard{}}).Do(&call)
	if result.Outcome != msg.Succeeded {
		return errors.New(result.Problem)
	}
	return nil
}
