package daemon

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"limd/components/lim"
	"limd/components/msg"
	"limd/daemon/config"
	"limd/daemon/internal/helper"
	"limd/internal/textfile"
	"limd/ipc/ccsds"
	"limd/ipc/control"
	"limd/ipc/hub"
	"limd/ipc/link"
	"limd/ipc/poll"
	"limd/sibling"
)

// driven is a daemon whose loop the test turns by hand, and one client of it.
type driven struct {
	*daemon
	t      testing.TB
	client int
	buffer []byte
}

// inProcess is a helper on goroutines of the test's, whose program has no subcommands.
func inProcess(memory, socket *os.File, _ <-chan os.Signal) error {
	return helper.Serve(memory, socket, io.Discard)
}

// idle is a helper that does nothing but wait for its end.
func idle(_, socket *os.File, _ <-chan os.Signal) error {
	_, err := io.Copy(io.Discard, socket)
	return err
}

func configure(t testing.TB, more string) *config.Config {
	c, err := config.Parse(textfile.File{Text: "recorder.enabled = false\nsiblings.patience = '1h'\n" + more})
	require.NoError(t, err)
	return c
}

func drive(t testing.TB, o Options) *driven { return driveWith(t, o, inProcess) }

func driveWith(t testing.TB, o Options, launchHelper helper.Launcher) *driven {
	dir, err := os.MkdirTemp("/tmp", "limd-") //nolint:usetesting // t.TempDir's path can be too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(dir)) })
	if o.Config == nil {
		o.Config = configure(t, "")
	}
	o.Simulated, o.RuntimeDir, o.StateDir, o.Stderr = true, dir, dir, io.Discard
	d := &driven{t: t, buffer: make([]byte, 1<<20)}
	d.daemon, err = start(o, launchHelper)
	t.Cleanup(d.close)
	require.NoError(t, err)
	d.connect()
	t.Cleanup(func() { _ = unix.Close(d.client) })
	return d
}

func (d *driven) connect() {
	var err error
	d.client, err = unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0)
	require.NoError(d.t, err)
	require.NoError(d.t, unix.Connect(d.client, &unix.SockaddrUnix{Name: filepath.Join(d.RuntimeDir, control.SocketName)}))
}

// spin is a turn that does not wait.
func (d *driven) spin() {
	d.urgent.watch.Again()
	if err := d.turn(); err != nil {
		d.t.Fatal(err)
	}
}

func (d *driven) ask(request []byte) []byte {
	if _, err := unix.Write(d.client, request); err != nil {
		d.t.Fatal(err)
	}
	for got := 0; ; {
		d.spin()
		n, _ := unix.Read(d.client, d.buffer[got:])
		if got += max(n, 0); got > 0 && d.buffer[got-1] == '\n' {
			return d.buffer[:got]
		}
	}
}

func (d *driven) must(lines ...string) {
	for _, line := range lines {
		require.Contains(d.t, string(d.ask([]byte(line+"\n"))), `"ok":true`)
	}
}

func (d *driven) attachLPA() *sibling.Client {
	attached := make(chan *sibling.Client, 1)
	go func() {
		client, err := sibling.Attach(filepath.Join(d.RuntimeDir, hub.SocketName), sibling.LPA, sibling.Options{})
		assert.NoError(d.t, err)
		attached <- client
	}()
	for len(attached) == 0 {
		d.spin()
	}
	client := <-attached
	d.t.Cleanup(func() { require.NoError(d.t, client.Close()) })
	return client
}

func TestTheRealTimePathsAllocateNothing(t *testing.T) {
	d := driveWith(t, Options{}, idle) // allocations are counted for the whole process
	lpa := d.attachLPA()
	d.must("lim.main_feed_on", "lpa.start run_id=1")
	receive := func(kind sibling.Kind) sibling.Order {
		order, err := lpa.Receive()
		if err != nil || order.Kind != kind {
			t.Fatal("an unexpected order", err)
		}
		return order
	}
	receive(sibling.Start)

	altitude := 0.0
	abort, noOp, resume, rejected := []byte("lim.arr_abort\n"), []byte("lim.no_op\n"), []byte("lpa.change cpu_mask=3\n"), []byte("lim.hold_exit\n")
	for name, path := range map[string]func(){
		"edge to sibling": func() {
			d.hardware.sim.SetLevel(msg.GBMPrimary, true)
			d.hardware.sim.SetLevel(msg.GBMPrimary, false)
			for d.core.LIM.Burst == lim.NoBurst {
				d.spin()
			}
			receive(sibling.Trigger)
			receive(sibling.SetMode)
			d.ask(abort)
			receive(sibling.SetMode)
		},
		"command to response": func() { d.ask(noOp); d.ask(rejected) },
		"command to sibling and back": func() {
			_, _ = unix.Write(d.client, resume)
			for before := d.core.LIM.Save().Serial; d.core.LIM.Save().Serial == before; {
				d.spin()
			}
			_ = lpa.Answer(receive(sibling.Command), 0)
			d.ask(nil)
		},
		"a sibling's readings": func() {
			altitude++
			for lpa.Reading("Altitude", altitude) != nil || lpa.ReadingFailed("altitude") != nil || lpa.Reading("misspelt", 1) != nil {
				d.spin()
			}
			d.spin()
		},
		"a sibling's event": func() {
			for lpa.Event(1, noOp) != nil {
				d.spin()
			}
			d.spin()
		},
	} {
		assert.Zero(t, testing.AllocsPerRun(2000, path), name)
	}
}

func TestAPlainTelecommandAllocatesNothing(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "[::1]"} {
		t.Run(host, func(t *testing.T) {
			listen := func() *net.UDPConn {
				conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(host+":0")))
				if err != nil && host == "[::1]" {
					t.Skip("this machine has no IPv6 loopback: ", err)
				}
				require.NoError(t, err)
				t.Cleanup(func() { _ = conn.Close() })
				return conn
			}
			ground, board := listen(), listen()
			address := board.LocalAddr().(*net.UDPAddr).AddrPort()
			require.NoError(t, board.Close())
			d := driveWith(t, Options{Config: configure(t, fmt.Sprintf("[link]\nudp_listen = '%v'\nudp_peer = '%v'", address, ground.LocalAddr()))}, idle)
			d.spin() // which begins to listen
			noOp, err := d.Config.Dictionary.ParseCommand("lim.no_op")
			require.NoError(t, err)
			packet := ccsds.Command(noOp.Opcode(), 0, nil)
			require.NoError(t, ground.SetReadDeadline(time.Now().Add(time.Minute)))
			assert.Zero(t, testing.AllocsPerRun(2000, func() {
				_, _ = ground.WriteToUDPAddrPort(packet, address)
				for before := d.figures.commands; d.figures.commands == before; {
					_ = d.poller.Turn(poll.Forever)
				}
				d.spin()
				if _, err := ground.Read(d.buffer); err != nil || ccsds.APID(d.buffer) != msg.APID(link.ConfirmationAPID) {
					t.Fatal("no confirmation", err)
				}
			}))
		})
	}
}

func TestTheEdgeLatencyEndsWhenTheSiblingHasTheTrigger(t *testing.T) {
	d := drive(t, Options{})
	spinFor := func(length time.Duration) {
		for end := d.clock.real().Add(length); d.clock.real() < end; {
			d.spin()
		}
		d.spin()
	}
	lpa := d.attachLPA()
	d.must("lim.main_feed_on", "lpa.start run_id=1")
	d.hardware.sim.SetLevel(msg.GBMPrimary, true)
	for d.core.LIM.Burst == lim.NoBurst {
		d.spin()
	}
	spinFor(20 * time.Millisecond)
	assert.Zero(t, d.status().Latency.Edge.Samples)

	var order sibling.Order
	var err error
	for order.Kind != sibling.Trigger {
		order, err = lpa.Receive()
		require.NoError(t, err)
	}
	most := d.clock.real().Sub(msg.Instant(order.Edge))
	spinFor(20 * time.Millisecond)
	assert.EqualValues(t, 1, d.figures.edgeToSibling.Samples)
	assert.GreaterOrEqual(t, d.figures.edgeToSibling.Worst, 20*time.Millisecond)
	assert.LessOrEqual(t, d.figures.edgeToSibling.Worst, most+10*time.Millisecond)
}

func TestOnlyAnOldClientsOrdinaryRequestsWaitWithTheCrowd(t *testing.T) {
	d := drive(t, Options{})
	d.must("lim.main_feed_on", "lim.no_op", "lim.no_op")
	var queue []*poll.Watch
	for range 100 { // each takes a slice, so the turn that reads a request cannot reach it
		queue = append(queue, d.poller.Job(poll.Bulk, func() { time.Sleep(time.Millisecond) }))
	}
	last := 0
	queue = append(queue, d.poller.Job(poll.Bulk, func() { last++ }))
	behindACrowd := func(line string) (waited bool) {
		before := last
		for _, job := range queue {
			job.Again()
		}
		d.must(line)
		return last > before
	}
	assert.False(t, behindACrowd("lim.saa_enter"))
	assert.True(t, behindACrowd("lim.no_op"))
	require.NoError(t, unix.Close(d.client))
	d.connect()
	assert.False(t, behindACrowd("lim.no_op"))
}

func TestAHelperThatCannotStartKeepsNoClientWaiting(t *testing.T) {
	d := driveWith(t, Options{}, func(_, _ *os.File, _ <-chan os.Signal) error { return unix.ENOMEM })
	for _, request := range []string{"products\n", "events follow=true\n"} {
		d.must("lim.no_op")
		assert.Contains(t, string(d.ask([]byte(request))), `"error":"the helper process keeps ending`)
	}
	status := d.status()
	assert.GreaterOrEqual(t, status.Helper.Losses, uint64(6))
	assert.Contains(t, strings.Join(status.Advice, " "), "The helper process has ended (cannot allocate memory)")
}

func TestAStepOfTheWallClockMovesNoTimer(t *testing.T) {
	var offset atomic.Int64
	d := drive(t, Options{WallClock: func() time.Time { return time.Now().Add(time.Duration(offset.Load())) }})
	d.must("lim.main_feed_on", "lim.saa_enter", "lim.too_start dwell=3600 run_id=1")
	for _, step := range []time.Duration{6 * time.Hour, -6 * time.Hour} {
		offset.Store(int64(step))
		d.must("lim.no_op")
		status := d.status()
		assert.Equal(t, "TOO", status.Mode)
		assert.InDelta(t, 3300, status.Timers[0].Left, 300)
		assert.WithinDuration(t, time.Now().Add(step), status.Time, 10*time.Minute)
	}
	d.must("lim.too_abort", "lim.too_start dwell=1 run_id=1")
	offset.Store(int64(-12 * time.Hour))
	d.must("step wait 1s")
	assert.Equal(t, lim.Quiescent, d.core.LIM.Mode)
}

func TestQuietLinesCauseNoBusyLoop(t *testing.T) {
	d := drive(t, Options{})
	d.must("lim.main_feed_on")
	turnUntil := func(done func() bool) (turns int) {
		for ; !done(); turns++ {
			require.NoError(t, d.turn())
		}
		return turns
	}
	time.AfterFunc(5*time.Second, func() { d.hardware.sim.SetLevel(msg.GBMPrimary, true) })
	assert.Less(t, turnUntil(func() bool { return d.core.LIM.Mode == lim.ARR }), 50)
	assert.EqualValues(t, 1, d.doors.inputs[0].edges)
}

func TestTheWatchdogIsFedOnlyWhileTheLoopAndTheWorkerTurn(t *testing.T) {
	socket := fmt.Sprint("@limd-notify-", os.Getpid())
	t.Setenv("NOTIFY_SOCKET", socket)
	t.Setenv("WATCHDOG_USEC", "3000")
	d := drive(t, Options{})
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: socket})
	require.NoError(t, err)
	defer conn.Close()
	require.NoError(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
	next := func() string {
		n, err := conn.Read(d.buffer)
		require.NoError(t, err)
		return string(d.buffer[:n])
	}
	box, err := newMailbox(d.poller, poll.Urgent)
	require.NoError(t, err)
	defer box.close()
	var stalled atomic.Bool
	stop, err := d.service.ready(box, func() bool { return !stalled.Load() })
	require.NoError(t, err)
	defer stop()
	assert.Contains(t, next(), "READY=1")
	for range 3 {
		letter := <-box.letters
		d.service.showMode(lim.Hold)
		assert.Equal(t, "STATUS=Mode HOLD", next(), "nothing was fed while the loop stood still")
		letter() // as a turn of the loop would
		assert.Equal(t, "WATCHDOG=1", next())
	}
	stalled.Store(true)
	(<-box.letters)()
	<-box.letters
	d.service.showMode(lim.Quiescent)
	assert.Equal(t, "STATUS=Mode QUIESCENT", next(), "nor while the hardware's worker did")
}

func TestFeedingTheWatchdogLeavesNoGarbage(t *testing.T) {
	socket := fmt.Sprint("@limd-garbage-", os.Getpid())
	t.Setenv("NOTIFY_SOCKET", socket)
	d := driveWith(t, Options{}, idle)
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: socket})
	require.NoError(t, err)
	defer conn.Close()
	require.NoError(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
	assert.Zero(t, testing.AllocsPerRun(1000, func() {
		d.service.notify("WATCHDOG=1")
		if _, err := conn.Read(d.buffer); err != nil {
			t.Fatal(err)
		}
	}))
}

func FuzzControlProtocol(f *testing.F) {
	for _, seed := range []string{
		"hello 1", "status", "table set 00ff", "table get", "step wait 1h", "step edge gbm_primary", "step fault acd_dac wrong", "step from lpa complete",
		"raw apid=0x613 code=0 args=000004ffffffff", "lim.bias_acd level=9 unit_2=0x10", "events last=1", "lim.main_feed_on", "step #",
	} {
		f.Add(seed)
	}
	d := drive(f, Options{Stepped: true})
	f.Fuzz(func(t *testing.T, request string) {
		d.t = t
		request, _, _ = strings.Cut(request, "\n")
		if len(request) > 2*control.MaxLine || strings.Contains(request, "hang") {
			t.Skip("too slow")
		}
		line, _, _ := bytes.Cut(d.ask([]byte(request+"\n")), []byte("\n"))
		var reply struct{ OK *bool }
		require.NoError(t, json.Unmarshal(line, &reply))
		require.NotNil(t, reply.OK)
		require.NoError(t, unix.Close(d.client)) // it may have become a subscriber
		d.connect()
		d.must("lim.no_op")
	})
}

func TestACommandThatFindsTheMailboxFullIsTheRoutersDrop(t *testing.T) {
	d := drive(t, Options{})
	for d.bulk.offer(func() {}) { // the work is in the condition
	}
	command, err := d.Config.Dictionary.ParseCommand("lim.main_feed_on")
	require.NoError(t, err)
	command.Origin.Via = msg.ViaLink
	d.usherByMail().Command(command)
	d.doors.usher.Table(msg.TableRequest{Op: msg.TableSet, Origin: command.Origin})
	assert.Contains(t, string(d.ask([]byte("products\n"))), `"router.command_failure_count","id":258,"message":"value=2"`)
	assert.EqualValues(t, 2, d.figures.rejected)
	assert.Equal(t, lim.Terminal, d.core.LIM.Mode)
}
