package poll

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestUrgentWorkIsNotHiddenByACrowd(t *testing.T) {
	p, err := New()
	require.NoError(t, err)
	defer p.Close()
	var served []Class
	for i := range 4*batch + 1 {
		class := map[bool]Class{true: Urgent, false: Bulk}[i == 4*batch]
		ready, err := unix.Eventfd(1, 0)
		require.NoError(t, err)
		defer unix.Close(ready)
		_, err = p.Watch(ready, Readable, class, func(Events) { served = append(served, class) })
		require.NoError(t, err)
	}
	require.NoError(t, p.Turn(Forever))
	assert.Equal(t, []Class{Urgent, Bulk}, served[:2])
}

// logged is a poller with a job of each class, which notes that it was served.
type logged struct {
	*Poller
	jobs   [classes]*Watch
	served []Class
}

func newLogged(t *testing.T) *logged {
	p, err := New()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Close()) })
	l := &logged{Poller: p}
	for class := range classes {
		l.jobs[class] = p.Job(class, func() { l.served = append(l.served, class) })
	}
	return l
}

func (l *logged) turnWithAllWaiting(t *testing.T) []Class {
	l.served = nil
	for _, job := range slices.Backward(l.jobs[:]) {
		job.Again()
	}
	require.NoError(t, l.Turn(0))
	return l.served
}

func TestARestHoldsUpItsClassAndThoseAfterIt(t *testing.T) {
	l := newLogged(t)
	assert.Equal(t, []Class{Urgent, Prompt, Bulk}, l.turnWithAllWaiting(t))
	l.rest(Bulk, time.Hour)
	assert.Equal(t, []Class{Urgent, Prompt}, l.turnWithAllWaiting(t))
	l.Rest(time.Hour)
	assert.Equal(t, []Class{Urgent}, l.turnWithAllWaiting(t))
}

func TestWorkThatRestsIsTakenUpByItself(t *testing.T) {
	l := newLogged(t)
	l.rest(Bulk, time.Millisecond)
	l.jobs[Bulk].Again()
	for len(l.served) == 0 {
		require.NoError(t, l.Turn(Forever))
	}
	assert.Equal(t, []Class{Bulk}, l.served)
}

func TestUrgentWorkEndsAHandOver(t *testing.T) {
	l := newLogged(t)
	ready, err := unix.Eventfd(1, 0)
	require.NoError(t, err)
	defer unix.Close(ready)
	_, err = l.Watch(ready, Readable|OnChange, Urgent, func(Events) { l.served = append(l.served, Urgent) })
	require.NoError(t, err)
	l.HandOver(time.Hour)
	l.jobs[Prompt].Again()
	require.NoError(t, l.Turn(Forever))
	assert.Equal(t, []Class{Urgent}, l.served)
	l.HandOver(time.Hour) // too soon after the last to wait
}

func TestAFloodIsHeldToItsShare(t *testing.T) {
	const share = 0.35
	for _, class := range []Class{Prompt, Bulk} {
		for _, hidden := range []time.Duration{0, 3 * slice} { // what other threads spend on each slice
			var now usage
			m := meter{share: share, read: func() usage { return now }}
			for range 10_000 {
				now = usage{now.at.Add(slice + hidden), now.cpu + slice + hidden}
				rest := m.charge(class, slice)
				require.LessOrEqual(t, rest, longestRest)
				now.at = now.at.Add(rest)
			}
			assert.InDelta(t, share, float64(now.cpu)/float64(now.at.Sub(time.Time{})), 0.01)
		}
	}
}

func TestPromptWorkDoesNotRestForABulkFlood(t *testing.T) {
	var now usage
	m := meter{share: 0.35, read: func() usage { return now }}
	for range 10_000 {
		now = usage{now.at.Add(2 * slice), now.cpu + 2*slice}
		require.Zero(t, m.charge(Prompt, slice/10))
		now.at = now.at.Add(m.charge(Bulk, slice))
	}
}

func TestCPUTimeIsThatOfTheProcessNamed(t *testing.T) {
	before, named, after := CPUTime(0), CPUTime(os.Getpid()), CPUTime(0)
	assert.Positive(t, before)
	assert.True(t, before <= named && named <= after, "%v, %v, %v", before, named, after)
	assert.Zero(t, CPUTime(1<<22), "no process has that number")
}

func TestTheMonitorHasItsPriorityBackAfterAHandOver(t *testing.T) {
	const priority = 2
	l := newLogged(t)
	l.ShareOneCPU(priority)
	thread := int(l.monitor.thread)
	require.NotContains(t, []int{0, os.Getpid(), unix.Gettid()}, thread)
	if err := unix.SchedSetAttr(thread, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: priority + 1}, 0); err != nil {
		t.Skip("needs the right to real-time priority:", err)
	}
	defer func() { assert.NoError(t, unix.SchedSetAttr(thread, &unix.SchedAttr{}, 0)) }()
	l.HandOver(time.Millisecond)
	after, err := unix.SchedGetAttr(thread, 0)
	require.NoError(t, err)
	assert.EqualValues(t, priority, after.Priority)
}

func TestBulkWorkGoesStraightOnlyIfNothingWouldComeBeforeIt(t *testing.T) {
	l := newLogged(t)
	var straight bool
	asker := l.Job(Prompt, func() { straight = l.Straight() })
	ask := func(others ...*Watch) bool {
		for _, job := range append([]*Watch{asker}, others...) {
			job.Again()
		}
		require.NoError(t, l.Turn(0))
		return straight
	}
	assert.True(t, ask())
	assert.NotZero(t, l.meter.worked[Bulk])
	assert.Zero(t, l.meter.worked[Prompt])
	assert.False(t, ask(l.jobs[Bulk]))
	assert.False(t, ask(l.jobs[Prompt]))
	l.rest(Bulk, time.Hour)
	assert.False(t, ask())
}
