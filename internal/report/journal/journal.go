// Package journal writes events to journald, or outside systemd to standard
// error. A slow journal costs counted entries, never time.
package journal

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-systemd/v22/journal"

	"limd/components/dict"
	"limd/components/lim"
	"limd/components/msg"
	"limd/internal/record/batch"
)

// queueLength is how many entries may wait; later ones are counted and dropped.
const queueLength = 4096

// Entry is an event as the journal takes it. No text in it has a control character.
type Entry struct {
	Time     time.Time
	Severity dict.Severity
	Name     string
	Message  string
	fields   func() map[string]string
}

// Fields returns the journal fields to select by.
func (e Entry) Fields() map[string]string { return e.fields() }

// Send delivers entries, and may block. It returns how many it could not deliver.
type Send func([]Entry) (failed int)

// ToJournald sends through journald's own socket.
func ToJournald(entries []Entry) (failed int) {
	for _, e := range entries {
		if journal.Send(e.Message, journal.Priority(e.Severity), e.Fields()) != nil {
			failed++
		}
	}
	return failed
}

// ToText writes one line for each entry.
func ToText(w io.Writer) Send {
	var text []byte
	return func(entries []Entry) int {
		text = text[:0]
		for _, e := range entries {
			text = AppendLine(text, e.Time, e.Severity.String(), e.Name, e.Message)
		}
		written, _ := w.Write(text) // what it fell short by is the answer
		return bytes.Count(text[written:], []byte{'\n'})
	}
}

// AppendLine appends an event as people read it.
func AppendLine(text []byte, at time.Time, severity, name, message string) []byte {
	text = append(at.UTC().AppendFormat(text, "2006-01-02 15:04:05.000"), ' ')
	text = append(append(text, severity...), "         "[min(len(severity), 8):]...)
	return append(append(append(append(text, name...), ": "...), message...), '\n')
}

// Best returns [ToJournald] if systemd has connected stderr to the journal.
func Best(stderr io.Writer) Send {
	if connected, _ := journal.StderrIsJournalStream(); connected && journal.Enabled() {
		return ToJournald
	}
	return ToText(stderr)
}

type queued struct {
	event msg.Event
	mode  lim.Mode
}

// Journal is a queue, and the goroutine that empties it.
type Journal struct {
	dictionary *dict.Dictionary
	level      dict.Severity
	queue      *batch.Queue[queued]
	stop, done chan struct{}
	lost       *atomic.Uint32
}

// Open starts a journal that takes events of this level, and graver ones.
// It adds what it loses to a count that may lie in shared memory.
func Open(d *dict.Dictionary, level dict.Severity, lost *atomic.Uint32, send Send) *Journal {
	j := &Journal{dictionary: d, level: level, queue: batch.New[queued](queueLength), stop: make(chan struct{}), done: make(chan struct{}), lost: lost}
	go j.run(send, j.Lost())
	return j
}

// Write never blocks.
func (j *Journal) Write(e msg.Event, mode lim.Mode) {
	if j.dictionary.Describe(e.ID).Severity > j.level {
		return
	}
	if !j.queue.Put(queued{e, mode}) {
		j.lost.Add(1)
	}
}

// Lost returns how many entries never reached the journal.
func (j *Journal) Lost() uint64 { return uint64(j.lost.Load()) }

// Close writes what is queued, but gives up on a journal that is stuck.
func (j *Journal) Close() {
	close(j.stop)
	select {
	case <-j.done:
	case <-time.After(time.Second):
	}
}

// run owns up to its losses, beyond those that are confessed already, whenever it has caught up.
func (j *Journal) run(send Send, confessed uint64) {
	defer close(j.done)
	for stopping := false; !stopping; {
		select {
		case <-j.queue.Ready():
		case <-j.stop:
			stopping = true
		}
		j.catchUp(send)
		if lost := j.Lost(); lost > confessed && send([]Entry{lossEntry(lost - confessed)}) == 0 {
			confessed = lost
		}
	}
}

func (j *Journal) catchUp(send Send) {
	const most = 64
	for taken := j.queue.Take(most); taken != nil; taken = j.queue.Take(most) {
		entries := make([]Entry, len(taken))
		for i, q := range taken {
			entries[i] = j.entry(q)
		}
		j.lost.Add(uint32(send(entries)))
	}
}

func lossEntry(count uint64) Entry {
	const name = "journal.entries_lost"
	return Entry{
		Time: time.Now(), Severity: dict.Warning, Name: name, Message: fmt.Sprintf("The journal was too slow, or failed, and missed %d entries", count),
		fields: func() map[string]string { return commonFields(name) },
	}
}

func commonFields(name string) map[string]string {
	component, _, _ := strings.Cut(name, ".")
	return map[string]string{"SYSLOG_IDENTIFIER": "limd", "MESSAGE_ID": MessageID(name), "LIMD_EVENT": name, "LIMD_COMPONENT": component}
}

func (j *Journal) entry(q queued) Entry {
	declared := j.dictionary.Describe(q.event.ID)
	return Entry{
		Time: q.event.Time.Time(), Severity: declared.Severity, Name: declared.Name, Message: j.dictionary.Message(q.event),
		fields: func() map[string]string {
			fields := commonFields(declared.Name)
			fields["LIMD_MODE"], fields["LIMD_TIME"] = q.mode.String(), q.event.Time.Time().Format(time.RFC3339Nano)
			if declared.Topic != "" {
				fields["LIMD_TOPIC"] = declared.Topic
			}
			for _, v := range j.dictionary.Decode(declared.Fields, q.event.Payload.Bytes()) {
				fields[argField(v.Field)] = v.Text
			}
			return fields
		},
	}
}

func argField(f *dict.Field) string { return "LIMD_ARG_" + strings.ToUpper(f.Name) }

// MessageID returns an event's MESSAGE_ID, which follows from its name alone.
func MessageID(name string) string { return fmt.Sprintf("%x", md5.Sum([]byte("limd event "+name))) }

// WriteCatalog writes the explanations that `journalctl -x` shows.
func WriteCatalog(w io.Writer, d *dict.Dictionary) error {
	var text strings.Builder
	for _, component := range d.Components {
		for _, e := range component.Events {
			fmt.Fprintf(&text, "-- %s\nSubject: %s\nDefined-By: limd\nDocumentation: man:limd(8)\n\nFrom %s. %s\n", MessageID(e.Name), e.Name, component.Name, component.Doc)
			fields := map[string]string{}
			for _, f := range e.Fields {
				fields[f.Name] = strings.TrimSpace(fmt.Sprintf("%s = @%s@ %s", f.Name, argField(&f), f.Unit)) + ": " + f.Doc
			}
			for _, name := range slices.Sorted(maps.Keys(fields)) {
				fmt.Fprintf(&text, "  %s\n", fields[name])
			}
			text.WriteString("\n")
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}
