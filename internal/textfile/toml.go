package textfile

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"sort"
	"strings"
	"time"

	"limd/components/dict"

	"github.com/pelletier/go-toml/v2"
)

// KeyError is a bad value. Key is its dotted path, with an index for each
// array on the way, as in "devices.2.address".
type KeyError struct {
	Key string
	Err error
}

var indexes = regexp.MustCompile(`\.\d+`)

func (e *KeyError) Error() string {
	return fmt.Sprintf("%s: %v", indexes.ReplaceAllString(e.Key, ""), e.Err)
}

func (e *KeyError) Unwrap() error { return e.Err }

// BadKey returns a [KeyError].
func BadKey(key, format string, args ...any) error {
	return &KeyError{Key: key, Err: fmt.Errorf(format, args...)}
}

// Under puts err, which may be nil, under a key.
func Under(key string, err error) error {
	if inner, ok := errors.AsType[*KeyError](err); ok {
		return &KeyError{Key: key + "." + inner.Key, Err: inner.Err}
	}
	if err == nil {
		return nil
	}
	return &KeyError{Key: key, Err: err}
}

// The decoder's complaints that name Go's types, which mean nothing to the file's author.
var (
	wrongKind = regexp.MustCompile(`^cannot (?:decode TOML|store an?) (.+?) (?:into|in) .*`)
	tooBig    = regexp.MustCompile(`cannot be stored in .*`)
)

// explain adds the key to what the decoder says of a value, and what that key takes.
func (f File) explain(bad *toml.DecodeError, schema reflect.Type) error {
	line, column := bad.Position()
	text, path := strings.TrimPrefix(bad.Error(), "toml: "), f.Keys().at(line, column)
	wanted, depth := follow(schema, path)
	if kind := wrongKind.FindStringSubmatch(text); kind != nil {
		text = fmt.Sprintf("takes no %s; give %s", kind[1], takes(wanted))
	}
	err := errors.New(tooBig.ReplaceAllString(text, "is out of range for this key"))
	if toml.Unmarshal([]byte(f.Text), new(struct{})) != nil { // a fault of syntax is no key's
		return f.At(line, f.withHint(line, err))
	}
	if depth == 0 {
		return f.At(line, err)
	}
	return f.At(line, &KeyError{Key: strings.Join(path[:depth], "."), Err: err})
}

// slips is what word processors, keyboards and habit put into a line that then fails to parse.
var slips = []struct{ pattern, hint string }{
	{`^[^#"']*[“”„‘’«»]`, `it has typographic quotes; use plain ones, "`},
	{`^[^#"']*[\x{3000}\x{FF01}-\x{FF5E}\x{200B}–−]`, "it has a full-width, invisible or typographic character; retype it in ASCII"},
	{`^[^#"'\[{]*=\s*-?\d+,\d`, "a number takes a decimal point, and no commas"},
	{`^[^#]*\{.*\w\s*=\s*-?\d+,\d+\s*[,}]`, "a number takes a decimal point, and no commas"},
	{`^[^#"']*=\s*(True|TRUE|False|FALSE)\b`, "true and false are in lower case"},
	{`^[^#"']*=\s*[\d.]+ ?(ms|s|m|h)\b`, `a duration goes in quotes, as in "5s"`},
	{`^[^#']*"[^"]*\\[^"\\]`, `within double quotes a backslash is written \\`},
}

func (f File) withHint(line int, err error) error {
	for number, text := range f.WholeLines {
		for _, slip := range slips {
			if number == line && regexp.MustCompile(slip.pattern).MatchString(text) {
				return fmt.Errorf("%s (%w)", slip.hint, err)
			}
		}
	}
	return err
}

func (f File) unknownKey(bad *toml.DecodeError, schema reflect.Type) error {
	line, column := bad.Position()
	path := f.Keys().at(line, column)
	table, depth := follow(schema, path)
	key := indexes.ReplaceAllString(strings.Join(path[:min(depth+1, len(path))], "."), "")
	if names, _ := keysOf(table); names != nil {
		return f.At(line, fmt.Errorf("unknown key %q; the keys here are: %s", key, strings.Join(names, ", ")))
	}
	return f.At(line, fmt.Errorf("unknown key %q; give %s in place of its table", key, takes(table)))
}

// DecodeTOML fills v from the file. It refuses a key that v has no place for.
func DecodeTOML[T any](f File, v *T) error {
	err := toml.NewDecoder(strings.NewReader(f.Text)).DisallowUnknownFields().Decode(v)
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		return f.unknownKey(&strict.Errors[0], reflect.TypeFor[T]())
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		return f.explain(bad, reflect.TypeFor[T]())
	}
	if err == nil {
		return nil
	}
	// Some faults come without a position. Theirs is the first line with which they appear.
	lines := strings.SplitAfter(f.Text, "\n")
	line := sort.Search(len(lines), func(n int) bool {
		again := toml.Unmarshal([]byte(strings.Join(lines[:n], "")), new(T))
		return again != nil && again.Error() == err.Error()
	})
	return f.At(line, &KeyError{Key: f.Keys().assignment(line), Err: err})
}

// Locate places err, which may be nil, on the line of the key that it names,
// or of the nearest table around that key.
func (f File) Locate(err error) error {
	if err == nil {
		return nil
	}
	bad, ok := errors.AsType[*KeyError](err)
	if !ok {
		return f.At(0, err)
	}
	keys, key := f.Keys(), bad.Key
	for !keys.Has(key) && strings.Contains(key, ".") {
		key = key[:strings.LastIndex(key, ".")]
	}
	return f.At(keys.line(key), err)
}

// Duration is a length of time that is written with its unit, such as "20ms".
type Duration struct{ time.Duration }

// UnmarshalText refuses a negative duration.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	d.Duration, err = dict.ParseDuration(string(text))
	return err
}

// MarshalText gives the duration with its unit.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }
