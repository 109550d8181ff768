package batch

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"limd/internal/testenv"
)

func TestAQueueKeepsWholePutsInOrder(t *testing.T) {
	const limit = 13
	testenv.Property(t, func(r *rapid.T) {
		q, model := New[byte](limit), ""
		r.Repeat(map[string]func(*rapid.T){
			"put": func(r *rapid.T) {
				items := rapid.SliceOfN(rapid.Byte(), 0, limit+1).Draw(r, "items")
				fits := len(model)+len(items) <= limit
				require.Equal(r, fits, q.Put(items...))
				require.Len(r, q.Ready(), 1)
				<-q.Ready()
				if fits {
					model += string(items)
				}
			},
			"take": func(r *rapid.T) {
				most := rapid.IntRange(0, limit).Draw(r, "most")
				taken, count := q.Take(most), min(most, len(model))
				require.Equal(r, model[:count], string(taken))
				model = model[count:]
				clear(taken[:cap(taken)]) // which must not reach what is left
			},
		})
	})
}
