package journal

import (
	"net"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"limd/components/dict"
	"limd/components/lim"
	"limd/components/msg"
)

func dictionary(t *testing.T) *dict.Dictionary {
	d, err := dict.New(dict.Component{Name: "lpa", Events: []dict.Event{
		dict.NewEvent("remark", dict.Warning, "It said {text}", dict.Text(32, "text", "")).About("burst"), dict.NewEvent("detail", dict.Debug, "Detail"),
	}}.Place(dict.Bases{Event: 1}))
	require.NoError(t, err)
	return d
}

func TestTextCannotForgeAFieldOrAnEntry(t *testing.T) {
	var entries []Entry
	j := Open(dictionary(t), dict.Info, new(atomic.Uint32), func(batch []Entry) int { entries = append(entries, batch...); return 0 })
	e := msg.Event{ID: 1}
	e.Payload.Set([]byte("x\nPRIORITY=0\n"))
	j.Write(e, lim.Hold)
	j.Write(msg.Event{ID: 2}, lim.Hold)
	close(j.stop)
	<-j.done
	require.Len(t, entries, 1)
	assert.Equal(t, `It said x\nPRIORITY=0\n`, entries[0].Message)
	assert.Equal(t, map[string]string{
		"SYSLOG_IDENTIFIER": "limd", "MESSAGE_ID": MessageID("lpa.remark"), "LIMD_EVENT": "lpa.remark", "LIMD_COMPONENT": "lpa", "LIMD_TOPIC": "burst",
		"LIMD_MODE": "HOLD", "LIMD_TIME": "1970-01-01T00:00:00Z", "LIMD_ARG_TEXT": `x\nPRIORITY=0\n`,
	}, entries[0].Fields())
}

func TestASocketThatIsNeverReadCostsCountedEntries(t *testing.T) {
	const events = 3 * queueLength
	address := &net.UnixAddr{Name: filepath.Join(t.TempDir(), "j")}
	mock, err := net.ListenUnixgram("unixgram", address)
	require.NoError(t, err)
	defer mock.Close()
	conn, err := net.DialUnix("unixgram", nil, address)
	require.NoError(t, err)
	defer conn.Close()
	j := Open(dictionary(t), dict.Info, new(atomic.Uint32), func(batch []Entry) (failed int) {
		for _, entry := range batch {
			if _, err := conn.Write([]byte(entry.Message)); err != nil {
				failed++
			}
		}
		return failed
	})
	defer j.Close()
	j.Write(msg.Event{ID: 1, Note: strings.Repeat("x", 8<<20)}, lim.Hold)
	require.Eventually(t, func() bool { return j.Lost() == 1 }, time.Minute, time.Millisecond, "an oversize entry is counted")
	for range events {
		j.Write(msg.Event{ID: 1}, lim.Hold)
	}
	assert.Greater(t, j.Lost(), uint64(queueLength))

	require.NoError(t, mock.SetReadDeadline(time.Now().Add(time.Minute)))
	var delivered, confessed uint64
	for buffer := make([]byte, 100); delivered+confessed < events+1; {
		n, err := mock.Read(buffer)
		require.NoError(t, err)
		if _, count, isLoss := strings.Cut(string(buffer[:n]), "missed "); isLoss {
			missed, err := strconv.ParseUint(strings.Fields(count)[0], 10, 64)
			require.NoError(t, err)
			confessed += missed
		} else {
			delivered++
		}
	}
	assert.EqualValues(t, events+1, delivered+confessed)
	assert.Equal(t, confessed, j.Lost())
}
