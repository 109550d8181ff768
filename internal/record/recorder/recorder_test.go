package recorder

import (
	"bytes"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"limd/daemon/core"
	"limd/internal/record/batch"
	"limd/internal/record/trace"
)

func TestPruningSparesTheNewestFile(t *testing.T) {
	r := Recorder{options: Options{Dir: t.TempDir(), Cap: 80}}
	for name, size := range map[string]int{"0000000007.rec": 5, "0000000008.rec": 100} {
		require.NoError(t, os.WriteFile(r.options.Dir+"/"+name, make([]byte, size), 0o644))
	}
	assert.EqualValues(t, 8, r.prune())
	assert.Equal(t, []string{r.options.Dir + "/0000000008.rec"}, list(r.options.Dir))
}

func TestARecorderThatIsStuckShowsAsFailing(t *testing.T) {
	r := Recorder{Gauges: new(Gauges), queue: batch.New[byte](64)} // with no goroutine to empty it
	r.Add(make([]byte, 40))
	assert.Equal(t, "on", r.Status().State)
	r.Add(make([]byte, 40))
	assert.Equal(t, "failing", r.Status().State)
}

func TestAGapEndsTheFileAndIsMarkedInTheNext(t *testing.T) {
	dir := t.TempDir()
	r := Start(Options{Dir: dir, Cap: 1 << 20, Gauges: new(Gauges)})
	opening, step := trace.NewEncoder(0), trace.NewEncoder(0)
	opening.Snapshot(&core.Snapshot{})
	step.Input(&core.Input{Kind: core.Timer})
	r.Add(opening.Bytes())
	r.Add(make([]byte, queueSize+1))
	r.Add(step.Bytes())
	require.Eventually(t, r.WantsSnapshot, time.Minute, time.Millisecond)
	r.Add(opening.Bytes())
	r.Close()

	assert.EqualValues(t, 1, r.Status().Gaps)
	files := list(dir)
	require.Len(t, files, 2)
	for i, path := range files {
		file, err := os.Open(path)
		require.NoError(t, err)
		defer file.Close()
		reader, err := NewReader(file)
		require.NoError(t, err)
		assert.Equal(t, i == 1, reader.Header.AfterGap)
		frame, err := reader.Frame()
		require.NoError(t, err)
		assert.Equal(t, opening.Bytes(), frame, "the step that would not replay is left out")
	}
}

func TestALargeOpeningDoesNotCallForTheNextFileAtOnce(t *testing.T) {
	r := Recorder{Gauges: new(Gauges), options: Options{Dir: t.TempDir(), Cap: 80}, folder: watchFolder(func() {})}
	defer r.folder.close()
	opening, step := trace.NewEncoder(0), trace.NewEncoder(0)
	opening.Snapshot(&core.Snapshot{})
	step.Input(&core.Input{Kind: core.Timer})
	r.record(opening.Bytes())
	for opened := r.size; r.size < opened*3/2; {
		r.record(step.Bytes())
		require.False(t, r.WantsSnapshot())
	}
	r.record(bytes.Repeat(step.Bytes(), int(r.size)))
	assert.True(t, r.WantsSnapshot())
	assert.NoError(t, r.closeFile())
}
