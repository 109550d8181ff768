package procedure

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"limd/components/dict"
)

// The limits of procedures.
const (
	Most     = 128
	nameSize = 28
	maxLines = 60_000 // events give a line's number in 16 bits
)

// Program is a procedure whose every line is well formed.
type Program struct {
	Source
	triggers []trigger
	lines    []Line
	// finally is the index of that line, or the number of lines.
	finally int
}

// LineError is a fault in one line of a procedure.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

var namePattern = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)

// Stimuli are the lines that only a script on the simulated board can have.
var Stimuli = []string{"clock", "edge", "fault", "from", "level", "reboot", "restart", "set"}

// Parse checks a whole procedure. Any goroutine may call it.
func (g Grammar) Parse(source Source) (*Program, error) {
	if len(source.Name) > nameSize || !namePattern.MatchString(source.Name) {
		return nil, fmt.Errorf("%.64q cannot name a procedure; use 1 to %d letters, digits, hyphens or underscores", source.Name, nameSize)
	}
	p, number := &Program{Source: source, finally: -1}, 0
	for text := range strings.Lines(source.Text) {
		number++
		text, err := Uncomment(text, g.Dictionary)
		if err == nil && text != "" {
			err = p.add(g, number, text)
		}
		if err != nil {
			return nil, &LineError{number, err}
		}
	}
	if len(p.lines) == 0 {
		return nil, errors.New("it has no line to run")
	}
	if p.finally < 0 {
		p.finally = len(p.lines)
	}
	return p, nil
}

func (p *Program) add(g Grammar, number int, text string) error {
	word, rest := dict.Word(text)
	switch word = strings.ToLower(word); {
	case number > maxLines:
		return fmt.Errorf("a procedure can have at most %d lines", maxLines)
	case slices.Contains(Stimuli, word):
		return fmt.Errorf("%s is a stimulus, which no procedure can have", word)
	case !slices.Contains(TriggerWords, word):
	case len(p.lines) > 0:
		return fmt.Errorf("%s begins a trigger, and those come before all other lines", word)
	case len(p.triggers) == maxTriggers:
		return fmt.Errorf("a procedure can have at most %d triggers", maxTriggers)
	default:
		t, err := g.parseTrigger(word, rest)
		t.number, t.text = number, strings.Join(strings.Fields(text), " ")
		p.triggers = append(p.triggers, t)
		return noTruth(text, err)
	}
	line, err := g.ParseLine(text, TriggerWords)
	if err != nil {
		return noTruth(text, err)
	}
	if line.Kind == Finally {
		if p.finally >= 0 {
			return errors.New("a script can have only one finally")
		}
		p.finally = len(p.lines)
	}
	line.Number = number
	p.lines = append(p.lines, line)
	return g.checkArguments(&line)
}

func noTruth(text string, err error) error {
	if err != nil && strings.Contains(strings.ToLower(text), "truth.") {
		return errors.New("a procedure cannot know the truth, which only the simulated board has")
	}
	return err
}

// checkArguments finds now what would be refused in flight, where nobody may be watching.
func (g Grammar) checkArguments(line *Line) error {
	if word, _ := dict.Word(line.Text); line.Kind != Command || strings.EqualFold(word, dict.RawName) {
		return nil
	}
	command, _ := line.Command(g.Dictionary, 0) // ParseLine has tried it
	declared := g.Dictionary.Command(command.Opcode())
	if fault := declared.Args.Check(command.Args.Bytes()); fault != nil {
		return fmt.Errorf("%s: %s", declared.Name, fault.Reason)
	}
	return nil
}
