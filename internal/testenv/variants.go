package testenv

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// AsSaved returns a file as different editors would save it. Its comments begin with "#".
func AsSaved(text string) map[string][]byte {
	wide := func(order binary.ByteOrder, text string) []byte {
		data, _ := binary.Append(nil, order, utf16.Encode([]rune(text))) // a slice of integers always encodes
		return data
	}
	return map[string][]byte{
		"plain":            []byte(text),
		"byte-order mark":  []byte("\ufeff" + text),
		"CRLF":             []byte(strings.ReplaceAll(text, "\n", "\r\n")),
		"CR":               []byte(strings.ReplaceAll(text, "\n", "\r")),
		"UTF-16LE":         wide(binary.LittleEndian, "\ufeff"+strings.ReplaceAll(text, "\n", "\r\n")),
		"UTF-16BE":         wide(binary.BigEndian, "\ufeff"+text),
		"UTF-16, no mark":  wide(binary.LittleEndian, text),
		"tabs":             []byte(strings.ReplaceAll(text, " = ", "\t=\t")),
		"no-break spaces":  []byte(strings.ReplaceAll(text, " ", "\u00a0")),
		"spaces around =":  []byte(strings.ReplaceAll(text, "=", " = ")),
		"Latin-1 comment":  []byte(text + "# caf\xe9\n"),
		"no final newline": []byte(strings.TrimSuffix(text, "\n")),
	}
}
