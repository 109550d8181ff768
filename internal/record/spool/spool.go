// Package spool carries bytes from one writer, who must never wait, to one
// reader. The two may be different processes.
package spool

import "sync/atomic"

// Marks is how far each end has come. They run to twice the ring's size, which
// tells a full ring from an empty one. They have 32 bits, which every board can
// change atomically in shared memory.
type Marks struct {
	written, read atomic.Uint32
	// origin is the mark of the ring's first byte. The writer moves it whenever the ring is empty,
	// so a reader that keeps up leaves all but the first pages untouched, and those in the cache.
	origin atomic.Uint32
}

// Spool is a ring of bytes, without a lock.
type Spool struct {
	marks *Marks
	ring  []byte
}

// Over returns a spool in memory that the caller provides, and may share.
func Over(marks *Marks, ring []byte) *Spool { return &Spool{marks: marks, ring: ring} }

// Put adds all of data, or if that does not fit, none.
func (s *Spool) Put(data []byte) bool {
	waiting, written := s.Len(), s.marks.written.Load()
	if len(data) > len(s.ring)-waiting {
		return false
	}
	if waiting == 0 {
		s.marks.origin.Store(written)
	}
	copy(s.ring, data[copy(s.ring[s.place(written):], data):])
	s.advance(&s.marks.written, len(data))
	return true
}

// Len returns how many bytes are waiting.
func (s *Spool) Len() int {
	lap := 2 * s.size()
	return int((s.marks.written.Load() + lap - s.marks.read.Load()) % lap)
}

// Take appends all that is waiting to dst.
func (s *Spool) Take(dst []byte) []byte {
	n := s.Len() // first: while anything is waiting, the origin stays
	at := s.place(s.marks.read.Load())
	first := min(n, len(s.ring)-at)
	dst = append(append(dst, s.ring[at:at+first]...), s.ring[:n-first]...)
	s.advance(&s.marks.read, n)
	return dst
}

// Progress returns a number that changes whenever the reader takes something.
func (s *Spool) Progress() uint32 { return s.marks.read.Load() }

func (s *Spool) place(mark uint32) int {
	return int((mark + 2*s.size() - s.marks.origin.Load()) % s.size())
}

func (s *Spool) size() uint32 { return uint32(len(s.ring)) }

func (s *Spool) advance(mark *atomic.Uint32, by int) {
	mark.Store((mark.Load() + uint32(by)) % (2 * s.size()))
}
