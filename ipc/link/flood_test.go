package link

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"limd/components/dict"
	"limd/components/msg"
	"limd/components/port"
	"limd/ipc/ccsds"
)

type fullTaker struct{ Taker }

func (fullTaker) HasRoom() bool { return false }

func TestOnlyWhatCanBeSparedGoesUnanswered(t *testing.T) {
	ordinary, safing := msg.Opcode{APID: 1, Code: 1}, msg.Opcode{APID: 1, Code: 2}
	d, err := dict.New(dict.Component{Commands: []dict.Command{{Name: "ordinary", Op: ordinary}, {Name: "safing", Op: safing, Safing: true}}})
	require.NoError(t, err)
	l := &Link{options: Options{Dictionary: d}, refusals: port.Ration{FullAt: monotonic().Add(time.Hour)}}
	overruns := func(packet []byte) bool { return l.overruns(packet, fullTaker{}) }

	assert.True(t, overruns(ccsds.Command(ordinary, 0, nil)))
	assert.False(t, overruns(ccsds.Command(safing, 0, nil)))
	assert.False(t, overruns([]byte("junk")), "which is counted by its cause")
	l.refusals = port.Ration{}
	assert.False(t, overruns(ccsds.Command(ordinary, 0, nil)), "once the ration has grown again")
	assert.EqualValues(t, 1, l.status.Overrun)
}
