package recorder

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"limd/internal/record/batch"
	"limd/internal/record/trace"
	"limd/internal/store/durable"
	"limd/ipc/control"
)

const (
	// queueSize is how far the disk may fall behind before there is a gap.
	queueSize = 2 << 20
	// files is how many the size cap is divided among.
	files = 8
	// retryTime spaces the attempts on a disk that is full or failing.
	retryTime = 10 * time.Second
)

// Options sets a recorder up.
type Options struct {
	Dir    string
	Cap    int64 // bytes, for all files together
	Header Header
	// Failed is called on the recorder's goroutine, once for each spell of failure.
	Failed func(error)
	// Gauges may be those of an earlier recorder, whose work this one carries on.
	Gauges *Gauges
}

// Gauges is what a recorder shows of itself. It may lie in memory that another process shares.
type Gauges struct {
	wantsSnapshot, failing atomic.Bool
	// behind is set while records are being dropped, which a recorder that is stuck on its disk cannot say itself.
	behind atomic.Bool
	gaps   atomic.Uint32
}

// WantsSnapshot reports, once for each new file, that one is needed to open it.
func (g *Gauges) WantsSnapshot() bool { return g.wantsSnapshot.Load() && g.wantsSnapshot.Swap(false) }

// AskForSnapshot says that one is needed.
func (g *Gauges) AskForSnapshot() { g.wantsSnapshot.Store(true) }

// CountGap counts a gap. The recorder counts all but the one that its own death leaves.
func (g *Gauges) CountGap() { g.gaps.Add(1) }

// Status describes the recorder.
func (g *Gauges) Status() control.Recorder {
	status := control.Recorder{State: "on", Gaps: uint64(g.gaps.Load())}
	if g.failing.Load() || g.behind.Load() {
		status.State = "failing"
	}
	return status
}

// Recorder writes on a goroutine of its own. It appends and leaves the flushing
// to the kernel, which gathers half a minute into one write to the card.
type Recorder struct {
	*Gauges
	options    Options
	queue      *batch.Queue[byte]
	stop, done chan struct{}
	dropped    bool // by Add, since its last success

	folder  *folderWatch
	file    *os.File
	size    int64
	full    int64 // the size at which the next file is due
	gap     bool
	asked   bool // for the snapshot that opens the next file
	retryAt time.Time
	frame   []byte
}

// Start starts a recorder, which opens its first file at the first snapshot.
func Start(o Options) *Recorder {
	r := &Recorder{
		Gauges: o.Gauges, options: o, queue: batch.New[byte](queueSize), gap: o.Gauges.gaps.Load() > 0,
		stop: make(chan struct{}), done: make(chan struct{}),
	}
	r.folder = watchFolder(r.queue.Ring)
	go r.run()
	return r
}

var gapRecord = func() []byte {
	e := trace.NewEncoder(0)
	e.Gap()
	return e.Bytes()
}()

// Add takes the records of whole steps. It never blocks.
func (r *Recorder) Add(records []byte) {
	r.dropped = r.dropped && !r.queue.Put(gapRecord...) || !r.queue.Put(records...)
	if r.dropped {
		r.behind.Store(true)
	}
}

// Close writes what is left, but gives up on a disk that is stuck.
func (r *Recorder) Close() {
	close(r.stop)
	select {
	case <-r.done:
	case <-time.After(5 * time.Second):
	}
}

func (r *Recorder) run() {
	defer close(r.done)
	defer r.folder.close()
	for stopping := false; !stopping; {
		select {
		case <-r.queue.Ready():
		case <-r.stop:
			stopping = true
		}
		records := r.queue.Take(queueSize)
		r.checkFile()
		r.record(records)
	}
	_ = r.closeFile() // nobody is left to tell
}

// checkFile gives up a file that somebody has taken away or emptied, since writes to it would go on succeeding.
func (r *Recorder) checkFile() {
	if r.file == nil {
		return
	}
	name := r.file.Name()
	ours, _ := r.file.Stat()
	if found, err := os.Stat(name); err != nil || !os.SameFile(ours, found) || found.Size() != r.size {
		r.breakOff()
		r.ask() // first, since the report is what wakes an idle daemon
		r.report(fmt.Errorf("%s was deleted, moved or changed", name))
	}
}

func (r *Recorder) ask() {
	r.asked = true
	r.AskForSnapshot()
}

func (r *Recorder) record(records []byte) {
	start := 0
	for at, record := range trace.All(records) {
		switch record.Type() {
		case trace.Gap:
			r.write(records[start:at])
			r.breakOff()
		case trace.Snapshot:
			r.write(records[start:at])
			r.openFile()
			// Long procedures can make an opening that fills a file's share by itself.
			r.full = max(r.options.Cap/files, 2*(r.size+int64(len(record))))
			start = at
		}
	}
	r.write(records[start:])
	if !r.asked && (r.file == nil && time.Now().After(r.retryAt) || r.file != nil && r.size >= r.full) {
		r.ask()
	}
}

func (r *Recorder) write(records []byte) {
	if len(records) > 0 {
		r.frame = AppendFrame(r.frame[:0], records)
		r.append(r.frame)
	}
}

func (r *Recorder) append(data []byte) {
	if r.file == nil {
		return
	}
	n, err := r.file.Write(data)
	r.size += int64(n)
	if err != nil {
		r.fail(err)
	}
}

// breakOff ends the file: nothing after a gap would replay.
func (r *Recorder) breakOff() {
	if !r.gap {
		r.CountGap()
	}
	_ = r.closeFile() // it has its gap already
	r.gap, r.asked = true, false
}

func (r *Recorder) fail(err error) {
	r.breakOff()
	r.retryAt = time.Now().Add(retryTime)
	r.report(err)
}

func (r *Recorder) report(err error) {
	if !r.failing.Swap(true) {
		r.options.Failed(err)
	}
}

// closeFile is where a card that has failed under the kernel's cache shows.
func (r *Recorder) closeFile() (err error) {
	if r.file != nil {
		err = cmp.Or(r.file.Sync(), r.file.Close())
		r.file, r.size = nil, 0
	}
	return err
}

func (r *Recorder) openFile() {
	r.asked = false
	err := cmp.Or(r.closeFile(), durable.MakeFolder(r.options.Dir, 0o755))
	if err == nil {
		name := filepath.Join(r.options.Dir, fmt.Sprintf("%010d%s", r.prune()+1, suffix))
		r.file, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	}
	if err != nil {
		r.fail(err)
		return
	}
	durable.HandOver(r.file.Name())
	r.folder.follow(r.options.Dir)
	header := r.options.Header
	header.AfterGap = r.gap
	if r.append(Opening(header)); r.file != nil {
		r.gap = false
		r.failing.Store(false)
		r.behind.Store(false)
	}
}

// prune deletes the oldest files until a new one fits the cap, and returns the
// highest number in use. The newest stays even if a slow disk let it grow too big.
func (r *Recorder) prune() (highest uint64) {
	room := r.options.Cap - r.options.Cap/files
	for _, path := range slices.Backward(list(r.options.Dir)) {
		var number uint64
		info, err := os.Stat(path)
		if _, notOurs := fmt.Sscanf(filepath.Base(path), "%d"+suffix, &number); err != nil || notOurs != nil {
			continue
		}
		if room -= info.Size(); room < 0 && highest > 0 || info.Size() == 0 {
			_ = os.Remove(path) // it is tried again next time
		}
		highest = max(highest, number)
	}
	return highest
}
