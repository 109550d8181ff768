// Package batch is a bounded queue whose writer never waits for its reader. Unlike a
// channel or a ring, it takes memory only for what it holds, so a high limit costs an idle process nothing.
package batch

import "sync"

// Queue may be used by any goroutine.
type Queue[T any] struct {
	limit int
	ready chan struct{}

	mutex sync.Mutex
	items []T
}

// New returns a queue of at most limit items.
func New[T any](limit int) *Queue[T] { return &Queue[T]{limit: limit, ready: make(chan struct{}, 1)} }

// Put adds all of the items, or if they do not fit, none.
func (q *Queue[T]) Put(items ...T) (fit bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if fit = len(q.items)+len(items) <= q.limit; fit {
		q.items = append(q.items, items...)
	}
	q.Ring()
	return fit
}

// Take returns the oldest items, no more than most. They are the caller's.
func (q *Queue[T]) Take(most int) (taken []T) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if len(q.items) <= most {
		taken, q.items = q.items, nil
	} else {
		taken, q.items = q.items[:most:most], q.items[most:]
	}
	return taken
}

// Ready has a value once anything has been put since the last one was received.
func (q *Queue[T]) Ready() <-chan struct{} { return q.ready }

// Ring wakes the reader, though nothing was put.
func (q *Queue[T]) Ring() {
	select {
	case q.ready <- struct{}{}:
	default:
	}
}
