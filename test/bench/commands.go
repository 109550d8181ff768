package main

import (
	"bufio"
	"fmt"
	"net"
	"runtime"
	"strconv"
	"sync"
	"time"

	"limd/ipc/control"
	"limd/ipc/hub"
)

const inFlight = 8

// eachPlacement measures with the servers on the probe's CPU and on another. It returns the ratio of the medians' sums, and the worse ratio.
func (b *bench) eachPlacement(what string, baseline *child, measure func(placement) pair) (overall, worst float64) {
	var ours, theirs time.Duration
	for _, p := range b.placements() {
		p.place(b.limd, baseline)
		some := measure(p).show(fmt.Sprintf("%s, %s", what, b.describe(p)))
		ours, theirs, worst = ours+some.ours.quantile(0.5), theirs+some.theirs.quantile(0.5), max(worst, some.ratio(0.5))
	}
	return float64(ours) / float64(theirs), worst
}

func (b *bench) command() {
	b.daemon()
	echo := b.baseline("echo", b.path("echo.sock"))
	check(dial(b.path("echo.sock")).Close())
	measure := func(p plan) func(placement) pair {
		return func(placement) pair { return b.probe(p, "command", b.socket(), b.path("echo.sock")) }
	}
	fmt.Println("A command on the socket:")
	runtime.UnlockOSThread() // a locked goroutine would add a thread switch to every reply
	const each = 15000
	var clients sync.WaitGroup
	took := timed(func() {
		for range inFlight {
			clients.Go(func() { dial(b.socket()).roundTrips(each) })
		}
		clients.Wait()
	})
	fmt.Printf("  %.0f a second, with %d in flight\n", inFlight*each/took.Seconds(), inFlight)
	runtime.LockOSThread()
	b.eachPlacement("spaced out", echo, measure(spacedOut))
	overall, _ := b.eachPlacement("back to back", echo, measure(backToBack))
	printRatio("command_round_trip"+b.variant, overall)
}

var noOp = []byte("lim.no_op\n")

type caller struct {
	net.Conn
	replies *bufio.Reader
}

func dial(socket string) caller {
	conn, err := net.Dial("unix", socket)
	for ; err != nil; conn, err = net.Dial("unix", socket) {
		time.Sleep(time.Millisecond)
	}
	return caller{conn, bufio.NewReader(conn)}
}

func (c caller) roundTrips(count int) {
	for range count {
		must(c.Write(noOp))
		must(c.replies.ReadSlice('\n'))
	}
}

func (b *bench) sibling() {
	client := b.daemon()
	send(client, "lim.main_feed_on", "lim.power_on all=true")
	measure := func(manner string) func(placement) pair {
		return func(p placement) pair {
			probe := b.startProbe(backToBack, nil, "sibling", b.path(hub.SocketName), strconv.Itoa(p.server), manner)
			awaitLPA(client)
			send(client, "lpa.start run_id=1")
			results := backToBack.results(probe)
			await(client, func(s *control.Status) bool { return s.Siblings[0].PID == 0 })
			return results
		}
	}
	fmt.Println("LPA's word of a burst, and LIM's verdict:")
	b.eachPlacement("which begins or ends one", b.limd, measure("finish"))
	overall, _ := b.eachPlacement("which changes no state", b.limd, measure("repeat"))
	printRatio("sibling_round_trip"+b.variant, overall)
}
