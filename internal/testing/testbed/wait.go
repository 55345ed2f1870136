package testbed

import (
	"testing"
	"time"
)

// Patience is how long anything may take. It is far more than is needed, so
// that a loaded machine fails no test.
const Patience = 30 * time.Second

// Eventually calls condition until it returns nil, and fails the test with its
// last error when Patience runs out.
func Eventually(tb testing.TB, condition func() error) {
	tb.Helper()
	Within(tb, Patience, condition)
}

// Within is Eventually with another limit.
func Within(tb testing.TB, limit time.Duration, condition func() error) {
	tb.Helper()
	deadline := time.Now().Add(limit)
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		late := time.Now().After(deadline)
		err := condition()
		if err == nil {
			return
		}
		if late {
			tb.Fatalf("after %v: %v", limit, err)
		}
		time.Sleep(pause)
	}
}
