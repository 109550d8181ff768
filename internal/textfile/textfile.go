// Package textfile reads the files that people write, however their editor
// saved them, and reports faults as FILE:LINE.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxSize is the length of the longest file.
const MaxSize = 16 << 20

// Error is a fault in a file. Line is 0 if it lies in no one line.
type Error struct {
	File string
	Line int
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// File is a text in UTF-8, with plain spaces and newlines.
type File struct {
	Name string
	Text string
}

// At places err on a line of the file.
func (f File) At(line int, err error) error { return &Error{File: f.Name, Line: line, Err: err} }

// ReadBytes returns a file of up to [MaxSize] bytes.
func ReadBytes(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if err == nil && len(data) > MaxSize {
		err = &Error{File: path, Err: fmt.Errorf("the file is longer than the limit of %d MiB", MaxSize>>20)}
	}
	return data, err
}

// Read reads and decodes a file.
func Read(path string) (File, error) {
	data, err := ReadBytes(path)
	if err != nil {
		return File{}, err
	}
	return Decode(path, data)
}

var plain = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u202f", " ", "\u2007", " ", "\ufeff", "")

// Decode takes UTF-8, UTF-16 of either order and Latin-1, with any line ends.
func Decode(name string, data []byte) (File, error) {
	f := File{Name: name}
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return f, f.At(0, errors.New("the file looks like UTF-16, but ends in half a character"))
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	f.Text = plain.Replace(fromLatin1(data))
	if at := strings.IndexByte(f.Text, 0); at >= 0 {
		return f, f.At(1+strings.Count(f.Text[:at], "\n"), errors.New("a zero byte: this is not a text file"))
	}
	return f, nil
}

// utf16Order goes by the byte-order mark, or else by an opening ASCII character.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}), data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}), data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	default:
		return nil
	}
}

// fromLatin1 reads each byte that is not UTF-8 as Latin-1.
func fromLatin1(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if size == 1 {
			r = rune(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

// Lines yields each line that is not blank or a comment, without its comment, by number.
func (f File) Lines(yield func(number int, text string) bool) {
	number := 0
	for line := range strings.Lines(f.Text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line != "" && !yield(number, line) {
			return
		}
	}
}
