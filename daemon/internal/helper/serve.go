package helper

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"limd/components/lim"
	"limd/components/msg"
	"limd/daemon/core"
	"limd/internal/record/trace"
	"limd/ipc/control"
	"limd/ipc/files"
	"limd/ipc/link"
)

// helper is the state of the helper process.
type helper struct {
	socket  *net.UnixConn
	readers *readers
	streams sync.WaitGroup

	files       *files.Store
	fileClients atomic.Int32
	// adopted says that the other process has put a changed file in force, and adopting lets one wait for that at a time.
	adopted  chan struct{}
	adopting sync.Mutex
}

// Serve is a helper, until the other end of the socket closes. Then it delivers what is left in the spool.
func Serve(memory, socket *os.File, stderr io.Writer) error {
	setUp, err := readSetUp(memory)
	if err != nil {
		return err
	}
	shared, err := mapSegment(memory)
	if err != nil {
		return err
	}
	conn, err := net.FileConn(socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	h := &helper{socket: conn.(*net.UnixConn), adopted: make(chan struct{}, 1)}
	dictionary, err := setUp.Core.Dictionary()
	if err != nil {
		return err
	}
	reporter := core.Reporter(dictionary, toCore{h})
	h.files = h.openFolders(&setUp, dictionary, reporter)
	h.readers = openReaders(&setUp, dictionary, shared, reporter, stderr)
	if setUp.Link.Enabled() {
		h.readers.openLink(reporter, link.RoutineOptions{
			Config: setUp.Link, Dictionary: dictionary, Shared: &shared.link, StateDir: setUp.StateDir, State: lim.StateAPID,
			Files: h.files, Socket: setUp.Socket, Refresh: h.readers.drain, Telemetry: toCore{h},
		})
	}
	defer h.followGPSD(&setUp, reporter)()
	defer h.awaitStreams()
	defer h.readers.close()
	shared.pid.Store(int32(os.Getpid()))
	return h.listen()
}

func (h *helper) listen() error {
	for packet, rights := make([]byte, headerSize+maxBody), make([]byte, unix.CmsgSpace(4)); ; {
		size, rightsSize, _, _, err := h.socket.ReadMsgUnix(packet, rights)
		if errors.Is(err, unix.ECONNRESET) {
			continue // it died with ours unread, and its own may still be queued
		}
		m, ok := parseMessage(packet[:max(size, 0)])
		if !ok {
			return nil
		}
		switch file := fileOf(rights[:rightsSize]); m.kind {
		case wake:
			h.readers.drain()
		case linkSocket:
			err = h.readers.useLink(file)
		case linkInbox:
			err = errors.Join(h.readers.link.UseInbox(file), file.Close())
		case adopted:
			select {
			case h.adopted <- struct{}{}:
			default:
			}
		case ask:
			err = h.answer(m, file)
		}
		if err != nil {
			return err
		}
	}
}

// fileOf returns the descriptor that came with a message, or nil.
func fileOf(rights []byte) *os.File {
	messages, _ := unix.ParseSocketControlMessage(rights)
	if len(messages) == 0 {
		return nil
	}
	fds, _ := unix.ParseUnixRights(&messages[0])
	if len(fds) == 0 {
		return nil
	}
	return os.NewFile(uintptr(fds[0]), "lent")
}

// answer is the list of what a client can ask of the helper. Whatever can take long needs a goroutine.
func (h *helper) answer(m message, conn *os.File) error {
	var request Request
	if err := json.Unmarshal(m.body, &request); err != nil {
		return err
	}
	h.readers.drain() // a client sees the effects of all that it did before asking
	if conn == nil && request.Word != control.AskProducts {
		return errors.New("a client's connection did not arrive; there may be too many open files")
	}
	switch request.Word {
	case control.AskProducts:
		h.reply(m.errand, h.readers.feed.Products())
	case control.AskEvents, control.AskPackets:
		h.streams.Go(func() {
			h.readers.feed.Serve(conn, request.Watch, func() { h.send(message{kind: begun, errand: m.errand}) })
			h.send(message{kind: done, errand: m.errand})
		})
	case control.AskFiles:
		h.send(message{kind: begun, errand: m.errand}) // so that the next helper does not take it up in the middle
		h.streams.Go(func() {
			h.serveFiles(conn, request.File)
			h.send(message{kind: done, errand: m.errand})
		})
	default:
		return fmt.Errorf("the helper has no answer to %q", request.Word)
	}
	return nil
}

// reply sends a line by way of the real-time process. That keeps the connection,
// so a client's next command cannot be held up by a helper that stops just now.
func (h *helper) reply(to errandID, line []byte) {
	for body := range slices.Chunk(line, maxBody) {
		h.send(message{kind: part, errand: to, body: body})
	}
	h.send(message{kind: done, errand: to})
}

// send waits for room. Any goroutine may call it.
func (h *helper) send(m message) {
	_, _ = h.socket.Write(m.appendTo(nil)) // if the other end has gone, listen finds out
}

// awaitStreams lets subscribers have the last entries, if they are quick.
func (h *helper) awaitStreams() {
	ended := make(chan struct{})
	go func() {
		h.streams.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-time.After(time.Second):
	}
}

// toCore takes what arises in the helper to the core, where it is filtered and recorded like any input.
type toCore struct{ *helper }

func (t toCore) input(in core.Input) {
	record := trace.NewEncoder(0)
	record.Input(&in)
	t.send(message{kind: input, body: record.Bytes()})
}

func (t toCore) Event(v msg.Event)     { t.input(core.Input{Kind: core.Event, Event: v}) }
func (t toCore) Product(v msg.Product) { t.input(core.Input{Kind: core.Product, Product: v}) }
func (t toCore) Packet(v msg.Packet)   { t.input(core.Input{Kind: core.Packet, Packet: v}) }
