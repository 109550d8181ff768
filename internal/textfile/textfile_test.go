package textfile

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWhatIsNoTextIsRefused(t *testing.T) {
	_, err := Decode("f", []byte("ab\ncd\x00"))
	assert.EqualError(t, err, "f:2: a zero byte: this is not a text file")
	_, err = Decode("f", []byte("\xFF\xFEa"))
	assert.ErrorContains(t, err, "half a character")
	huge := filepath.Join(t.TempDir(), "huge")
	require.NoError(t, os.WriteFile(huge, nil, 0o644))
	require.NoError(t, os.Truncate(huge, MaxSize+1))
	_, err = Read(huge)
	assert.ErrorContains(t, err, "limit of 16 MiB")
}

func TestLocate(t *testing.T) {
	f := File{Name: "f", Text: "top = 1\n[[a]]\nx = 1\n[[a]]\n\nx = { y = 2 }\n[a.sub]\nz = 3\n"}
	for key, want := range map[string]string{
		"top": "f:1: top: bad", "a.0.x": "f:3: a.x: bad", "a.1.x.y": "f:6: a.x.y: bad", "a.1.sub.z": "f:8: a.sub.z: bad", "a.1.none": "f:4: a.none: bad", "none": "f: none: bad",
	} {
		assert.EqualError(t, f.Locate(BadKey(key, "bad")), want)
	}
}
