package station_test

import (
	"testing"

	"github.com/gpstad/gpstad/internal/simulate/medium"
)

// loseEach runs a procedure once to count its frames, beacons included, and then
// once more for each of them with that frame lost. Prepare sets the scene and
// returns the procedure, which must check its own outcome; after may be nil.
func loseEach(t *testing.T, prepare func(b *bench) (procedure, after func())) {
	t.Helper()
	t.Parallel()
	for lost, sent := 0, 1; lost <= sent; lost++ {
		b := newBench(t, 1)
		procedure, after := prepare(b)
		count := 0
		b.OnFrame = func(*medium.Node, []byte) bool {
			count++
			return count != lost
		}
		passed := false
		t.Cleanup(func() {
			if !passed {
				t.Logf("with frame %d of %d lost", lost, sent)
			}
		})
		procedure()
		if b.OnFrame = nil; lost == 0 {
			sent = count
		}
		if after != nil {
			after()
		}
		if t.Failed() {
			t.FailNow()
		}
		passed, b.log = true, nil
	}
}
