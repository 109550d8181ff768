package port

import (
	"time"

	"limd/components/msg"
)

// Rate is one use in each interval, after a burst.
type Rate struct {
	Interval time.Duration
	Burst    int
}

// Ration paces what a circle of causes, or a flood, could otherwise make spin. Its zero value is full.
type Ration struct {
	FullAt msg.Instant `json:"full_at"`
}

// Next returns when the next use may be, from now on.
func (r *Ration) Next(rate Rate, now msg.Instant) msg.Instant {
	return max(now, r.FullAt.Add(-time.Duration(rate.Burst-1)*rate.Interval))
}

// Use counts one use.
func (r *Ration) Use(rate Rate, now msg.Instant) { r.FullAt = max(r.FullAt, now).Add(rate.Interval) }

// Take counts one use if there may be one now, and reports whether there was.
func (r *Ration) Take(rate Rate, now msg.Instant) bool {
	if r.Next(rate, now) > now {
		return false
	}
	r.Use(rate, now)
	return true
}
