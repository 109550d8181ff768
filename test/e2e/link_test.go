package e2e

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"limd/components/msg"
	"limd/daemon/config"
	"limd/ipc/ccsds"
	"limd/ipc/control"
	"limd/test/harness"
)

var dictionary = config.Default().Dictionary

// listenUDP takes a loopback address of this process's own, so that a port that
// a test lets go of cannot be given to anyone else.
func listenUDP(t *testing.T) *net.UDPConn {
	n := addresses.Add(1)
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, byte(1+os.Getpid()%250), byte(n>>7), byte(1+n%128))})
	require.NoError(t, err)
	require.NoError(t, conn.SetReadBuffer(4<<20))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

var addresses atomic.Int32

func freeAddress(t *testing.T) net.Addr {
	conn := listenUDP(t)
	require.NoError(t, conn.Close())
	return conn.LocalAddr()
}

func linkConfig(listen string, peer net.Addr) string {
	return fmt.Sprintf("[link]\nudp_listen = '%s'\nudp_peer = '%v'\nhousekeeping = '100ms'\n", listen, peer)
}

// ground is the far end of a UDP link.
type ground struct {
	*net.UDPConn
	t      *testing.T
	daemon net.Addr
	heard  [][]byte
}

func newGround(t *testing.T) *ground {
	return &ground{UDPConn: listenUDP(t), t: t, daemon: freeAddress(t)}
}

func (g *ground) config() string { return linkConfig(g.daemon.String(), g.LocalAddr()) }

func telecommand(t *testing.T, line string) []byte {
	c, err := dictionary.ParseCommand(line)
	require.NoError(t, err)
	return ccsds.Command(c.Opcode(), 0, c.Args.Bytes())
}

func (g *ground) send(packet []byte) {
	_, err := g.WriteTo(packet, g.daemon)
	require.NoError(g.t, err)
}

func (g *ground) await(apid msg.APID) []byte {
	g.t.Helper()
	require.NoError(g.t, g.SetReadDeadline(time.Now().Add(harness.Patience)))
	for {
		packet := make([]byte, 2000)
		n, err := g.Read(packet)
		require.NoError(g.t, err, "waiting for APID 0x%X", apid)
		if g.heard = append(g.heard, packet[:n]); ccsds.APID(packet) == apid {
			return packet[:n]
		}
	}
}

// exchange sends a telecommand, and returns the status in its confirmation.
func (g *ground) exchange(packet []byte) uint32 {
	g.t.Helper()
	g.send(packet)
	confirmation := g.await(0x2D0)
	require.Len(g.t, confirmation, 48)
	require.Equal(g.t, packet[:8], confirmation[40:])
	return binary.BigEndian.Uint32(confirmation[32:])
}

func (g *ground) command(line string) {
	g.t.Helper()
	require.Zero(g.t, g.exchange(telecommand(g.t, line))%2, line)
}

func TestBadDatagramsAreCountedAndNeverRun(t *testing.T) {
	g := newGround(t)
	d := harness.Live(t, g.config())
	bad := telecommand(t, "lim.main_feed_on")
	flipped, telemetry := slices.Clone(bad), slices.Clone(bad)
	flipped[9] ^= 1
	telemetry[0] ^= 0x10
	for _, packet := range [][]byte{{}, bad[:5], bad[:6], bad[:len(bad)-1], append(slices.Clone(bad), 0), flipped, telemetry} {
		g.send(packet)
	}
	_, err := listenUDP(t).WriteTo(bad, g.daemon)
	require.NoError(t, err)
	g.command("lim.no_op")
	d.AwaitEntry("products", "link.rejections", "too_short=2 wrong_length=3 wrong_header=1 wrong_checksum=1 stranger=1")
	assert.EqualValues(t, 1, d.State().Counts.Commands)
	d.AwaitEntry("events", "daemon.command_succeeded", "via link")

	assert.Equal(t, msg.IDError.Number(), g.exchange(ccsds.Command(msg.Opcode{APID: 0x123}, 9, nil)))
	assert.Equal(t, msg.IDError.Number(), g.exchange(ccsds.Command(msg.Opcode{}, 9, []byte{0, 1})))
	assert.Equal(t, msg.LengthError.Number(), g.exchange(ccsds.Command(msg.Opcode{APID: 0x675}, 9, make([]byte, 256))))
	assert.Zero(t, g.exchange(ccsds.Command(msg.Opcode{APID: 0x614, Code: 1}, 9, numbered(44))))
	assert.Equal(t, "44\n", d.Ctl(0, "params", "get", "grb_timer"))
}

// whileFrozen has packets come all at once, and returns the counts when every one is in them.
func whileFrozen(t *testing.T, d *harness.Daemon, packets int, send func()) control.Link {
	total := func(l control.Link) uint64 { return l.Received + l.Rejected + l.Overrun }
	before := total(d.State().Link)
	harness.Freeze(t, d.Process.Process.Pid)
	send()
	require.NoError(t, d.Process.Process.Signal(syscall.SIGCONT))
	d.Await("every packet to be counted", func(s control.Status) bool { return total(s.Link) == before+uint64(packets) })
	return d.State().Link
}

func (g *ground) repeat(packet []byte, times int) {
	for range times {
		g.send(packet)
	}
}

func TestAFloodOfTelecommandsIsCountedAndTheFirstOnesRun(t *testing.T) {
	const ahead, behind = 400, 6000 // more than the mail holds; more than the kernel does
	g := newGround(t)
	d := harness.Live(t, g.config())
	link := whileFrozen(t, d, ahead+1+behind, func() {
		g.repeat(telecommand(t, "lim.no_op"), ahead)
		g.send(telecommand(t, "lim.saa_enter"))
		g.repeat(telecommand(t, "lim.no_op"), behind)
	})
	assert.Greater(t, link.Received, uint64(ahead))
	assert.Zero(t, link.Rejected)
	d.Await("an answer to each that was taken", func(s control.Status) bool { return s.Counts.Commands == link.Received })
	assert.True(t, d.State().SAA)
	assert.Contains(t, d.Ctl(0, "status"), "came too fast")
}

func TestAStrangersFloodIsCountedByCauseAndCostsNoCommand(t *testing.T) {
	const large, small, commands = 2, 250, 20
	g := newGround(t)
	d := harness.Live(t, g.config())
	stranger := newGround(t)
	stranger.daemon = g.daemon
	link := whileFrozen(t, d, large+small+commands, func() {
		stranger.repeat(make([]byte, 30000), large)
		stranger.repeat(telecommand(t, "lim.no_op"), small)
		g.repeat(telecommand(t, "lim.no_op"), commands)
	})
	assert.Zero(t, link.Overrun)
	for range commands {
		assert.Zero(t, binary.BigEndian.Uint32(g.await(0x2D0)[32:])%2)
	}
	d.AwaitEntry("products", "link.rejections", fmt.Sprint("stranger=", large+small))
}

func TestTelemetryResumesWhenTheGroundDoes(t *testing.T) {
	g := newGround(t)
	address := g.LocalAddr().(*net.UDPAddr)
	require.NoError(t, g.Close())
	d := harness.Live(t, g.config())
	for range 2 {
		sent := d.State().Link.Sent
		d.Await("packets into the void", func(s control.Status) bool { return s.Link.Sent > sent+1 })
		d.Must("lim.no_op")
		var err error
		g.UDPConn, err = net.ListenUDP("udp", address)
		require.NoError(t, err)
		g.await(0x321)
		g.command("lim.no_op")
		require.NoError(t, g.Close())
	}
}

func TestALinkThatIsBusyAtStartUpWaits(t *testing.T) {
	g := newGround(t)
	d := harness.Stepped(t, g.config())
	d.Script(powerUp)
	d.End(syscall.SIGKILL)
	packets := [][]byte{ccsds.Command(msg.Opcode{APID: 0x614, Code: 2}, 0, numbered(1)), telecommand(t, "lim.saa_enter")}
	var sender sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	sender.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			_, _ = g.WriteTo(packets[i%2], g.daemon) // at first nobody listens
		}
	})
	d.Start().Await("a command", func(s control.Status) bool { return s.SAA })
	stop()
	sender.Wait()
	d.Script("expect mode=HOLD hv=SAA")
}

func flyBurst(t *testing.T, d *harness.Daemon, link ...string) {
	d.Ctl(0, "params", "set", "gbm_dwell=3600")
	d.Must("lim.main_feed_on")
	spacecraft := harness.Spawn(t, harness.Command("lim-sim", append([]string{"spacecraft", "--burst", "--interval", "1ms"}, link...)...))
	spacecraft.AwaitOutput("lim.repoint_request")
	spacecraft.AwaitOutput("lim.repoint_response accepted=true")
	assert.Regexp(t, `lim.slew_request .* dwell=3600 ra=83.666`, spacecraft.Output())
	harness.Eventually(t, "five confirmations", func() bool { return strings.Count(spacecraft.Output(), "status=LIM_SUCCESS") == 5 })
	d.Script("expect mode=ARR grb=GRB1\nwait 10m\nexpect grb=GRB2\nwait 50m\nexpect mode=QUIESCENT grb=IDLE")
	assert.Zero(t, spacecraft.End(syscall.SIGTERM))
}

func TestABurstOverUDP(t *testing.T) {
	ours, theirs := freeAddress(t).String(), freeAddress(t)
	flyBurst(t, harness.Stepped(t, linkConfig(ours, theirs)), "--listen", theirs.String(), "--peer", ours)
}

func rawPTY(t *testing.T) (*os.File, string) {
	master, name := harness.PTY(t)
	harness.Run(t, 0, "stty", "-F", name, "raw", "-echo")
	held, err := os.OpenFile(name, os.O_RDWR|syscall.O_NOCTTY, 0) // or the master would read as hung up
	require.NoError(t, err)
	t.Cleanup(func() { _ = held.Close() })
	return master, name
}

func TestABurstOverASerialLine(t *testing.T) {
	near, ours := rawPTY(t)
	far, theirs := rawPTY(t)
	go func() { _, _ = io.Copy(near, far) }()
	go func() { _, _ = io.Copy(far, near) }()
	flyBurst(t, harness.Stepped(t, fmt.Sprintf("[link]\nserial = '%s'\n", ours)), "--serial", theirs)
}

// readFrame insists that the stream is whole frames, and nothing else.
func readFrame(t *testing.T, in *bufio.Reader) []byte {
	header, err := in.Peek(10)
	require.NoError(t, err)
	require.Equal(t, []byte{0x1A, 0xCF, 0xFC, 0x1D}, header[:4])
	frame := make([]byte, 4+ccsds.Length(header[4:]))
	_, err = io.ReadFull(in, frame)
	require.NoError(t, err)
	return frame[4:]
}

func TestASerialLineSurvivesNoiseAndRemoval(t *testing.T) {
	port := harness.Dir(t) + "/tty"
	d := harness.Live(t, fmt.Sprintf("[link]\nserial = '%s'\n", port))
	frame := append(slices.Clone(ccsds.Marker), telecommand(t, "router.noop")...)
	for round := range uint64(2) {
		d.Await("the link to be down", func(s control.Status) bool { return s.Link.State == "down" })
		master, name := rawPTY(t)
		require.NoError(t, os.Symlink(name, port))
		d.Await("the link to be up", func(s control.Status) bool { return s.Link.State == "up" })

		stream := slices.Concat(frame[:8], []byte{0xFF, 0xFF}, []byte("noise\x1A\xCF"), bytes.Repeat(frame, 10))
		for piece := range slices.Chunk(stream, 7) {
			_, err := master.Write(piece)
			require.NoError(t, err)
		}
		d.Await("ten commands", func(s control.Status) bool { return s.Link.Received == 10*(round+1) && s.Link.Rejected > round })

		// More telemetry than the terminal holds, so that writes are cut short; and an alert, which goes ahead of it.
		for range 500 {
			d.Must("lim.arr_abort")
		}
		d.Send("sc.slew_reply transaction_id=1 accepted=true")
		d.AwaitEntry("packets", "lim.repoint_response", "")
		require.NoError(t, master.SetReadDeadline(time.Now().Add(harness.Patience)))
		in, ahead := bufio.NewReaderSize(master, 16), 0
		for ; ccsds.APID(readFrame(t, in)) != 0x345; ahead++ {
			require.Less(t, ahead, 1400)
		}
		_, err := master.Write(frame[:9])
		require.NoError(t, err)
		require.NoError(t, os.Remove(port))
		require.NoError(t, master.Close())
	}
	assert.EqualValues(t, 2*(10+501), d.State().Counts.Commands)
	d.AwaitOutput("link.down")
}
