package procedure

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"limd/components/msg"
	"limd/components/port"
	"limd/components/term"
)

// The rates of one procedure, which keep it from starving the loop or flooding the link.
var (
	lineRate = port.Rate{Interval: 10 * time.Millisecond, Burst: 100}
	// startRate holds for triggers and for other procedures' commands, and so slows a ring.
	startRate = port.Rate{Interval: time.Second, Burst: 10}
)

// responseTime outlasts any ramp that is of use.
const responseTime = 15 * time.Minute

// phase is what a run will do at its due time.
type phase uint8

const (
	ready     phase = iota // begin its line
	waiting                // end its line: a wait, or an "at"
	answering              // give up on its command's response
	watching               // give up on its terms
	skipping               // skip its line, for an "at" that was missed
)

// run is one run of a procedure.
type run struct {
	Running bool        `json:"running"`
	Began   msg.Moment  `json:"began"`
	Line    int         `json:"line"` // an index
	Phase   phase       `json:"phase"`
	Due     msg.Instant `json:"due"`

	Ticket msg.Ticket `json:"ticket"` // of the command that it awaits
	Status string     `json:"status"` // of its last command
	Missed string     `json:"missed"` // why it is skipping

	Stopped    bool   `json:"stopped"`
	FailedLine int    `json:"failed_line"` // a number; 0 unless it has failed
	Failure    string `json:"failure"`
}

func (p *procedure) line() *Line { return &p.program.lines[p.Run.Line] }

// start begins a run. One that nobody outside asked for is rationed.
func (c *Procedures) start(p *procedure, cause string, rationed bool) {
	p.Run = run{Running: true, Began: c.now, Due: c.now.At}
	if rationed {
		p.Run.Due = p.Starts.Next(startRate, c.now.At)
		p.Starts.Use(startRate, c.now.At)
	}
	for i := range p.Triggers {
		if !p.program.triggers[i].periodic() {
			p.Triggers[i] = never
		}
	}
	c.changed()
	started.Explain(c.port, cause, p.name())
}

// goTo makes a line the next. Past the last, the run ends.
func (c *Procedures) goTo(p *procedure, line int) {
	p.Run.Line, p.Run.Phase, p.Run.Ticket, p.Run.Due = line, ready, 0, p.Lines.Next(lineRate, c.now.At)
	if line >= len(p.program.lines) {
		c.end(p, finished)
	}
}

func (c *Procedures) pass(p *procedure) { c.goTo(p, p.Run.Line+1) }

// step does what is due of a run.
func (c *Procedures) step(p *procedure) {
	line := p.line()
	switch p.Run.Phase {
	case ready:
		p.Lines.Use(lineRate, c.now.At)
		c.begin(p, line)
	case answering:
		c.fail(p, fmt.Sprintf("no response came within %v", responseTime))
	case watching:
		c.fail(p, fmt.Sprintf("after %v, %s", line.Wait, line.Terms.Unmet(c.seenBy(p))))
	case skipping:
		p.Lines.Use(lineRate, c.now.At)
		skipped.Explain(c.port, p.Run.Missed, p.place(line.Number))
		c.skipOn(p)
	case waiting:
		c.endWait(p, line)
	}
}

func (c *Procedures) begin(p *procedure, line *Line) {
	switch line.Kind {
	case Command:
		c.send(p, line)
	case Wait:
		p.Run.Phase, p.Run.Due = waiting, c.now.At.Add(line.Wait)
	case At:
		p.Run.Phase, p.Run.Due = waiting, c.now.At.Add(line.Left(c.now))
	case WaitUntil:
		p.Run.Phase, p.Run.Due = watching, c.now.At.Add(line.Wait)
		c.lookAtWait(p)
	case Expect:
		if unmet := line.Terms.Unmet(c.seenBy(p)); unmet != "" {
			c.fail(p, unmet)
			return
		}
		c.pass(p)
	case Finally:
		c.pass(p)
	}
}

func (c *Procedures) endWait(p *procedure, line *Line) {
	switch {
	case line.Kind != At:
		c.pass(p)
	case line.Left(c.now) > 0: // the clock was set back meanwhile
		c.begin(p, line)
	default:
		if p.Run.Missed = line.Missed(p.Run.Began, c.now); p.Run.Missed != "" {
			c.skipOn(p)
			return
		}
		c.pass(p)
	}
}

// skipOn passes to the next line, and will skip that too, unless it is an "at" or the "finally".
func (c *Procedures) skipOn(p *procedure) {
	if c.pass(p); p.Run.Running && p.line().Kind != At && p.line().Kind != Finally {
		p.Run.Phase = skipping
	}
}

func (c *Procedures) lookAtWait(p *procedure) {
	if p.Run.Phase == watching && p.line().Terms.Hold(c.seenBy(p)) {
		c.pass(p)
	}
}

// SetClock must be called when the wall clock has jumped, or its trust has changed.
func (c *Procedures) SetClock(trusted bool) {
	c.now.Trusted = trusted
	for _, p := range c.all {
		if p.Run.Running && p.Run.Phase == waiting && p.line().Kind == At {
			c.begin(p, p.line())
		}
	}
	c.plan()
}

func (c *Procedures) send(p *procedure, line *Line) {
	var err error
	if c.command, err = line.Command(c.config.Grammar.Dictionary, c.now.Wall); err != nil { // "now" may not fit its field
		c.fail(p, err.Error())
		return
	}
	c.Ticket = max(c.Ticket+1, 1)
	c.Senders[c.Ticket] = fmt.Sprintf("procedure %s, line %d", p.program.Name, line.Number)
	if arguments := c.config.Grammar.Dictionary.Arguments(&c.command); arguments != "" {
		c.Senders[c.Ticket] += ", with " + arguments
	}
	c.command.Origin = msg.Origin{Via: msg.ViaProcedure, Ticket: c.Ticket}
	p.Run.Phase, p.Run.Due, p.Run.Ticket = answering, c.now.At.Add(responseTime), c.Ticket
	c.out.Submit(&c.command)
}

// Sender names the procedure and the line of a command that has yet to be answered.
func (c *Procedures) Sender(ticket msg.Ticket) string { return c.Senders[ticket] }

// Answer takes the response to a procedure's command. One that comes after its run has gone on is dropped.
func (c *Procedures) Answer(r msg.Response) {
	delete(c.Senders, r.Origin.Ticket)
	at := slices.IndexFunc(c.all, func(p *procedure) bool { return p.Run.Running && p.Run.Ticket == r.Origin.Ticket })
	if at < 0 {
		return
	}
	p := c.all[at]
	if p.Run.Status = r.Outcome(); p.line().Must && r.Status != msg.Success {
		c.fail(p, fmt.Sprintf("%s was rejected, %s: %s", c.config.Grammar.Dictionary.CommandName(r.Opcode()), r.Outcome(), r.Why()))
	} else {
		c.pass(p)
	}
	c.plan()
}

func (p *procedure) inFinally() bool { return p.Run.Line >= p.program.finally }

// fail keeps the first failure. Among the last lines it goes on, since each may undo something else.
func (c *Procedures) fail(p *procedure, why string) {
	if p.Run.FailedLine == 0 {
		p.Run.FailedLine, p.Run.Failure = p.line().Number, why
	}
	c.goTo(p, max(p.program.finally, p.Run.Line+1))
}

// stop lets the last lines run.
func (c *Procedures) stop(p *procedure) {
	if p.Run.Stopped = true; !p.inFinally() {
		c.goTo(p, p.program.finally)
	}
}

func (c *Procedures) end(p *procedure, how ending) {
	r := p.Run
	if p.Run = (run{}); r.Stopped && how == finished {
		how = stopped
	}
	if p.LastAt = c.now.Wall; r.FailedLine != 0 {
		p.Last = fmt.Sprintf("failed at line %d: %s", r.FailedLine, r.Failure)
		c.Failures++
		failed.Explain(c.port, r.Failure, p.place(r.FailedLine))
	} else {
		p.Last = endingNames[how]
		ended.Send(c.port, end{name: p.program.Name, how: how})
	}
	c.settle(p)
	c.changed()
}

// seenBy returns the values of keys, with a run's own status among them.
func (c *Procedures) seenBy(p *procedure) term.Source {
	c.view = view{c.out, p.Run.Status}
	return &c.view
}

type view struct {
	term.Source
	status string
}

func (v *view) Value(key *term.Key) term.Value {
	if key.Family == term.Status {
		return term.Name(cmp.Or(v.status, "null"))
	}
	return v.Source.Value(key)
}
