package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"limd/components/dict"
	"limd/components/lim"
	"limd/components/msg"
	"limd/internal/textfile"
)

// Siblings describes a team's own LPA, LCI and LTC.
type Siblings struct {
	Patience textfile.Duration `toml:"patience"`
	Captures []struct {
		Task   string            `toml:"task"`
		APID   msg.APID          `toml:"apid"`
		Start  *msg.FunctionCode `toml:"start"`
		Stop   *msg.FunctionCode `toml:"stop"`
		Resume *msg.FunctionCode `toml:"resume"`
		Idle   bool              `toml:"idle"`
	} `toml:"captures"`
	Commands []struct {
		Name   string           `toml:"name"`
		APID   msg.APID         `toml:"apid"`
		Code   msg.FunctionCode `toml:"code"`
		Does   string           `toml:"does"`
		Hazard string           `toml:"hazard"`
		Fields []field          `toml:"fields"`
	} `toml:"commands"`
	Events []struct {
		Name     string        `toml:"name"`
		Number   uint8         `toml:"number"`
		Severity dict.Severity `toml:"severity"`
		Says     string        `toml:"says"`
		Fields   []field       `toml:"fields"`
	} `toml:"events"`
}

type field struct {
	Name    string   `toml:"name"`
	Type    string   `toml:"type"`
	Doc     string   `toml:"doc"`
	Unit    string   `toml:"unit"`
	Values  []string `toml:"values"`
	Range   []int64  `toml:"range"`
	Default *int64   `toml:"default"`
}

func defaultSiblings() Siblings {
	return Siblings{Patience: textfile.Duration{Duration: 5 * time.Second}}
}

var (
	labelPattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	typePattern  = regexp.MustCompile(`^([ui](8|16|32|64)|f(32|64)|bool|enum|(text|bytes)[1-9]\d{0,2})$`)
)

const wordRule = "%.64q must be 1 to 40 lower-case letters, digits or underscores"

func parseTask(key, name string) (msg.Task, error) {
	task := slices.Index(msg.TaskNames, name)
	if task < 0 {
		return 0, textfile.BadKey(key, "%.64q is not one of: lpa, lci, ltc", name)
	}
	return msg.Task(task), nil
}

func isLabel(text string) bool { return len(text) <= 40 && labelPattern.MatchString(text) }

func isWord(text string) bool { return isLabel(text) && text == strings.ToLower(text) }

// parseName splits a name such as "lpa.set_gain".
func parseName(full string) (msg.Task, string, error) {
	prefix, name, _ := strings.Cut(full, ".")
	task, err := parseTask("name", prefix)
	if err == nil && !isWord(name) {
		err = textfile.BadKey("name", "after the task and a dot, "+wordRule, name)
	}
	return task, name, err
}

func (s Siblings) describe(config *lim.Config) error {
	if s.Patience.Duration < 10*time.Millisecond {
		return textfile.BadKey("patience", "must be at least 10ms")
	}
	for i, c := range s.Captures {
		task, err := parseTask(fmt.Sprintf("captures.%d.task", i), c.Task)
		if err != nil {
			return err
		}
		config.Captures = append(config.Captures, lim.Capture{Task: task, APID: c.APID, Start: c.Start, Stop: c.Stop, Resume: c.Resume, Idle: c.Idle})
	}
	if config.Captures == nil {
		config.Captures = lim.DefaultCaptures()
	}
	if _, err := lim.Declare(*config); err != nil {
		return textfile.Under("captures", err)
	}
	for i, c := range s.Commands {
		task, name, nameErr := parseName(c.Name)
		args, argsErr := layout(c.Fields, msg.MaxArgs)
		if c.Code > msg.MaxFunctionCode {
			argsErr = textfile.BadKey("code", "must be at most %d", msg.MaxFunctionCode)
		}
		// LTC's commands are all of one kind, so describing one says all that a capture would.
		if task == msg.LTC && !slices.ContainsFunc(config.Captures, func(o lim.Capture) bool { return o.APID == c.APID }) {
			config.Captures = append(config.Captures, lim.Capture{Task: task, APID: c.APID})
		}
		described := &config.Described[task]
		described.Commands = append(described.Commands, dict.Command{
			Name: name, Op: msg.Opcode{APID: c.APID, Code: c.Code}, Args: args, Does: dict.Printable(c.Does), Hazard: dict.Printable(c.Hazard),
			Verify: "The sibling's answer.", Fails: "As for the other commands of its APID.",
		})
		if err := cmp.Or(nameErr, argsErr, clashes(config)); err != nil {
			return textfile.Under(fmt.Sprint("commands.", i), err)
		}
	}
	for i, e := range s.Events {
		task, name, nameErr := parseName(e.Name)
		fields, fieldsErr := layout(e.Fields, msg.MaxPayload)
		described := &config.Described[task]
		described.Events = append(described.Events, dict.Event{
			Name: name, ID: dict.SiblingEvent(task, e.Number), Fields: fields,
			Severity: min(max(cmp.Or(e.Severity, dict.Info), dict.Critical), dict.Debug), Says: dict.Printable(cmp.Or(e.Says, e.Name)),
		})
		if err := cmp.Or(nameErr, fieldsErr, clashes(config)); err != nil {
			return textfile.Under(fmt.Sprint("events.", i), err)
		}
	}
	return nil
}

func clashes(config *lim.Config) error {
	components, err := lim.Declare(*config)
	if err == nil {
		_, err = dict.New(components...)
	}
	return err
}

func layout(fields []field, most int) (l dict.Layout, err error) {
	if len(fields) > dict.MaxArguments {
		return nil, textfile.BadKey("fields", "there can be at most %d", dict.MaxArguments)
	}
	for i, f := range fields {
		declared, err := f.declare()
		if err == nil && slices.ContainsFunc(l, func(o dict.Field) bool { return o.Name == f.Name }) {
			err = fmt.Errorf("%s is given twice", f.Name)
		}
		if err != nil {
			return nil, textfile.Under(fmt.Sprint("fields.", i), err)
		}
		l = append(l, declared)
	}
	if size, _ := l.Size(); size > most {
		return nil, textfile.BadKey("fields", "they take %d bytes, but the most is %d", size, most)
	}
	return l, nil
}

func (f field) declare() (d dict.Field, err error) {
	if !isWord(f.Name) {
		return d, fmt.Errorf(wordRule, f.Name)
	}
	if !typePattern.MatchString(f.Type) {
		return d, fmt.Errorf("%.64q is not one of: u8 to u64, i8 to i64, f32, f64, bool, enum, textN, bytesN", f.Type)
	}
	kind, size := strings.TrimRight(f.Type, "0123456789"), 8
	_, _ = fmt.Sscan(f.Type[len(kind):], &size) // bool and enum have no number
	makers := map[string]func(int, string, string) dict.Field{
		"u": dict.Uint, "i": dict.Int, "f": dict.Float, "bool": dict.Bool, "text": dict.Text, "bytes": dict.Bytes,
		"enum": func(bits int, name, doc string) dict.Field { return dict.Enum(bits, name, doc, f.Values) },
	}
	d = makers[kind](size, f.Name, dict.Printable(f.Doc)).In(dict.Printable(f.Unit))
	d.Default = f.Default
	switch {
	case (kind == "enum") != (len(f.Values) > 0) || len(f.Values) > 256:
		return d, errors.New("an enum, and only an enum, has 1 to 256 values")
	case slices.ContainsFunc(f.Values, func(v string) bool { return !isLabel(v) }):
		return d, errors.New("each of its values must be a word")
	case f.Range != nil && (len(f.Range) != 2 || f.Range[0] > f.Range[1] || kind != "u" && kind != "i"):
		return d, errors.New("a range is [least, most], for an integer")
	case f.Range != nil:
		d = d.Within(f.Range[0], f.Range[1])
	}
	if f.Default != nil && d.Kind < dict.KindBytes {
		if value, err := new(dict.Dictionary).ParseValue(&d, fmt.Sprint(*f.Default)); err != nil || !d.Allows(value) {
			return d, fmt.Errorf("the default of %s must be %s", f.Name, d.Allowed())
		}
	}
	return d, nil
}
