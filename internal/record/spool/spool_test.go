package spool

import (
	"bytes"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"limd/internal/testenv"
)

func TestASpoolIsAQueueOfWholePuts(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		s, model := Over(new(Marks), make([]byte, 13)), ""
		r.Repeat(map[string]func(*rapid.T){
			"put": func(r *rapid.T) {
				data := rapid.SliceOfN(rapid.Byte(), 0, 14).Draw(r, "data")
				fits := len(model)+len(data) <= 13
				require.Equal(r, fits, s.Put(data))
				if fits {
					model += string(data)
				}
			},
			"take": func(r *rapid.T) {
				require.Equal(r, model, string(s.Take(nil)))
				model = ""
			},
		})
	})
}

func TestAReaderThatKeepsUpLeavesMostOfTheRingUntouched(t *testing.T) {
	ring := make([]byte, 16)
	s := Over(new(Marks), ring)
	for range 40 {
		require.True(t, s.Put([]byte("abc")))
		require.Equal(t, "abc", string(s.Take(nil)))
	}
	require.Equal(t, make([]byte, 13), ring[3:])
}

func TestBothEndsCanWorkAtOnce(t *testing.T) {
	s, sent := Over(new(Marks), make([]byte, 13)), bytes.Repeat([]byte("0123456789abcdefg"), 5000)
	go func() {
		for data := range slices.Chunk(sent, 5) {
			for !s.Put(data) {
				runtime.Gosched()
			}
		}
	}()
	var received []byte
	for ; len(received) < len(sent); runtime.Gosched() {
		received = s.Take(received)
	}
	require.Equal(t, sent, received)
}
