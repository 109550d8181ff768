package textfile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Keys is what a TOML file gives, and where.
type Keys struct{ marks []mark }

// mark is the place of a key, or of an element of an array.
type mark struct {
	path         []string // with an index for each array on the way
	dotted       string
	line, column int
	outermost    bool // it is in no inline table or array
}

// Keys lists those of the file, as far as it can be parsed.
func (f File) Keys() Keys {
	w := keyWalker{tables: map[string]int{}}
	w.parser.Reset([]byte(f.Text))
	var table []string
	for w.parser.NextExpression() {
		switch node := w.parser.Expression(); node.Kind {
		case unstable.Table:
			table = w.key(nil, node)
		case unstable.ArrayTable:
			array := w.key(nil, node)
			table = append(slices.Clip(array), strconv.Itoa(w.tables[dotted(array)]))
			w.marks[len(w.marks)-1].path = table
			w.tables[dotted(array)]++
		case unstable.KeyValue:
			path := w.key(table, node)
			w.marks[len(w.marks)-1].outermost = true
			w.value(path, node.Value())
		}
	}
	for i, m := range w.marks {
		w.marks[i].dotted = dotted(m.path)
	}
	return Keys{w.marks}
}

// dotted is in lower case, since the decoder takes a key in any.
func dotted(path []string) string { return strings.ToLower(strings.Join(path, ".")) }

// Has tells a key that was left out from one that was given its default. It takes a dotted path, as in a [KeyError].
func (k Keys) Has(key string) bool { return k.line(key) != 0 }

// line is where a key or anything under it first appears, or 0.
func (k Keys) line(key string) int {
	wanted := strings.ToLower(key)
	for _, m := range k.marks {
		if rest, found := strings.CutPrefix(m.dotted, wanted); found && (rest == "" || rest[0] == '.') {
			return m.line
		}
	}
	return 0
}

// at returns the path of the last key that begins at or before a place.
func (k Keys) at(line, column int) (path []string) {
	for _, m := range k.marks {
		if m.line < line || m.line == line && m.column <= column {
			path = m.path
		}
	}
	return path
}

// assignment returns the key of the last `key = value` that begins at or before a line.
func (k Keys) assignment(line int) (key string) {
	for _, m := range k.marks {
		if m.outermost && m.line <= line {
			key = m.dotted
		}
	}
	return key
}

type keyWalker struct {
	parser unstable.Parser
	tables map[string]int // how many each array of tables has so far
	marks  []mark
	// The place of the last mark, from which the next one's is counted.
	offset, newlines, lineStart int
}

func (w *keyWalker) mark(path []string, at unstable.Range) {
	for text := w.parser.Data(); w.offset < int(at.Offset); w.offset++ {
		if text[w.offset] == '\n' {
			w.newlines, w.lineStart = w.newlines+1, w.offset+1
		}
	}
	w.marks = append(w.marks, mark{path: path, line: w.newlines + 1, column: w.offset - w.lineStart + 1})
}

// key marks a node's key, which may be dotted, and returns its whole path.
func (w *keyWalker) key(base []string, node *unstable.Node) []string {
	path, first := slices.Clone(base), node.Key()
	for keys := node.Key(); keys.Next(); {
		if n := w.tables[dotted(path)]; n > 0 {
			path = append(path, strconv.Itoa(n-1))
		}
		path = append(path, string(keys.Node().Data))
	}
	first.Next()
	w.mark(path, first.Node().Raw)
	return path
}

// value marks what is inside an inline table or an array.
func (w *keyWalker) value(base []string, node *unstable.Node) {
	for i, children := 0, node.Children(); children.Next(); i++ {
		switch child := children.Node(); node.Kind {
		case unstable.InlineTable:
			w.value(w.key(base, child), child.Value())
		case unstable.Array:
			element := append(slices.Clip(base), strconv.Itoa(i))
			w.mark(element, child.Raw)
			w.value(element, child)
		}
	}
}
