package alarm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestItRingsEachTimeAndNeverEarly(t *testing.T) {
	a, err := New()
	require.NoError(t, err)
	defer a.Close()
	for _, after := range []time.Duration{-time.Second, 0, time.Microsecond, 20 * time.Millisecond, 0} {
		a.Set(time.Hour)
		set := time.Now()
		a.Set(after)
		select {
		case <-a.C:
			require.GreaterOrEqual(t, time.Since(set), after)
		case <-time.After(time.Minute):
			require.Fail(t, "it did not ring", after)
		}
	}
}
