package port

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"limd/components/msg"
)

func TestABurstIsFollowedByOneUseInEachIntervalAndIdlenessSavesNoMore(t *testing.T) {
	var r Ration
	for _, start := range []msg.Instant{0, msg.Instant(time.Hour)} {
		var uses []time.Duration
		rate, now := Rate{Interval: time.Second, Burst: 3}, start
		for range 5 {
			now = r.Next(rate, now)
			r.Use(rate, now)
			uses = append(uses, now.Sub(start))
		}
		assert.Equal(t, []time.Duration{0, 0, 0, time.Second, 2 * time.Second}, uses)
	}
}

func TestARationIsSomeAtOnceAndThenOneInEachPeriod(t *testing.T) {
	var r Ration
	taken := func(at time.Duration) (count int) {
		for r.Take(Rate{Interval: time.Second, Burst: 3}, msg.Instant(at)) {
			count++
		}
		return count
	}
	assert.Equal(t, []int{3, 0, 1, 2, 3}, []int{taken(0), taken(time.Second - 1), taken(time.Second), taken(3 * time.Second), taken(time.Hour)})
}
