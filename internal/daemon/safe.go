package daemon

import (
	"errors"
	"path/filepath"

	"limd/internal/components/msg"
	"limd/internal/daemon/core"
	"limd/internal/daemon/saved"
	"limd/internal/drivers/board"
	"limd/internal/drivers/instrument"
	"limd/internal/drivers/sim"
)

// Safe lowers the high voltage that a dead daemon left behind, and switches
// nothing. It leaves the inhibit line released, and so asserted. Without a
// saved state to say which boards are powered, it takes them all to zero.
func Safe(o Options) error {
	lock, err := claim(o.RuntimeDir)
	if err != nil {
		return err
	}
	defer lock.Close()
	var wiring *board.Wiring
	if o.Simulated {
		var simulated *sim.Board
		if simulated, err = sim.New(o.Config.Profile, o.RuntimeDir); err == nil {
			wiring = &simulated.Wiring
		}
	} else {
		wiring, err = board.OpenBuses(o.Config.Profile)
	}
	if err != nil {
		return err
	}
	defer wiring.Close()
	call := msg.Call{Op: msg.OpResume}
	if memory, _ := saved.Read(filepath.Join(o.RuntimeDir, saved.FileName), saved.ThisBoot()); memory != nil {
		call.Feed, call.Units, call.Levels = memory.LIM.Feed, memory.LIM.Powered, memory.LIM.Levels
	}
	result := instrument.New(instrument.Options{Config: o.Config.Profile, Wiring: wiring, Telemetry: core.Discard{}}).Do(&call)
	if result.Outcome != msg.Succeeded {
		return errors.New(result.Problem)
	}
	return nil
}
