// Package limd is the daemon's command line.
package limd

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"limd/daemon"
	"limd/daemon/config"
	"limd/internal/cli"
	"limd/internal/realtime"
)

// flags is those that the daemon shares with its bench tools.
type flags struct {
	config, dir, runtimeDir string
	sim, stepped            bool
}

func (f *flags) add(c *cobra.Command) *cobra.Command {
	c.Flags().StringVar(&f.config, "config", "", "the configuration `FILE` (default "+config.DefaultPath+", unless --sim and --dir are both given)")
	c.Flags().BoolVar(&f.sim, "sim", false, "simulate the board, and touch no hardware")
	c.Flags().StringVar(&f.dir, "dir", "", "keep the sockets and all state under `DIR`, not in "+daemon.DefaultRuntimeDir+" and "+daemon.DefaultStateDir)
	c.Flags().StringVar(&f.runtimeDir, "runtime-dir", "", "keep the sockets and the state for a restart under `DIR`")
	return c
}

func (f *flags) runtime() string { return cmp.Or(f.runtimeDir, f.dir, daemon.DefaultRuntimeDir) }

func (f *flags) options(c *cobra.Command) (daemon.Options, error) {
	path := f.config
	if _, err := os.Stat(config.DefaultPath); path == "" && !errors.Is(err, os.ErrNotExist) && (!f.sim || f.dir == "") {
		path = config.DefaultPath
	}
	loaded, err := cli.LoadConfig(c, path)
	if err != nil {
		return daemon.Options{}, err
	}
	o := daemon.Options{
		Config: loaded, Simulated: f.sim || loaded.Board == config.Simulated, Stepped: f.stepped, Stderr: c.ErrOrStderr(),
		RuntimeDir: f.runtime(), StateDir: cmp.Or(f.dir, daemon.DefaultStateDir),
	}
	switch {
	case !o.Simulated && loaded.Board == "":
		return o, fmt.Errorf("no board is chosen: set `board` in %s to a board profile, or try `limd --sim --dir DIR`", cmp.Or(path, config.DefaultPath))
	case o.Stepped && !o.Simulated:
		return o, errors.New("a stepped clock is only for the simulated board")
	case o.Stepped: // it runs flat out, and keeps no real deadline
		loaded.RealTime = realtime.Config{}
	}
	return o, nil
}

// gcPercent keeps a start clear of the first garbage collection, whose own books take more memory than a start's garbage does.
const gcPercent = 125

// Command returns the program.
func Command() *cobra.Command {
	var f flags
	root := f.add(&cobra.Command{
		Use:   "limd",
		Short: "Manage a flight instrument's modes, power and high voltage",
		Long: `limd is the instrument manager's daemon. It runs until it gets SIGTERM, SIGINT or,
unless under nohup, SIGHUP, and then lowers the high voltage. Command it with limctl.`,
		Example: "  limd --sim --dir /tmp/bench",
		RunE: func(c *cobra.Command, _ []string) error {
			debug.SetGCPercent(gcPercent)
			o, err := f.options(c)
			if err != nil {
				return err
			}
			signal.Ignore(syscall.SIGPIPE) // a closed standard error must not kill it
			debug.SetTraceback("all")
			ctx, stop := cli.UntilSignal(c)
			defer stop()
			return daemon.Run(ctx, o)
		},
	})
	root.Flags().BoolVar(&f.stepped, "stepped", false, "run on a clock that moves only when a script waits")
	root.AddCommand(replayCommand(), checkCommand(&f), loopbackCommand(&f), f.add(&cobra.Command{
		Use:   "safe",
		Short: "Lower the high voltage that a dead daemon left behind",
		Long:  "Lowers the high voltage to its SAA level, and switches nothing. It goes by the board that\nthe daemon was using, not by the configuration. systemd runs it whenever limd has stopped.",
		Args:  cobra.NoArgs,
		RunE:  func(*cobra.Command, []string) error { return daemon.Safe(f.runtime(), f.sim) },
	}), &cobra.Command{
		Use: daemon.HelperSubcommand, Hidden: true, Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return daemon.Helper(c.ErrOrStderr()) },
	})
	return root
}
