package conform_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// BenchmarkSuite times all of a role's cases, and wants each to pass.
func BenchmarkSuite(b *testing.B) {
	for role, abilities := range map[string]string{"evse": "validation,accepts-map", "pev": "validation,accepts-map,skips-validation,ac,option-b"} {
		b.Run(role, func(b *testing.B) {
			r := newRigIn(b, testbed.NewNamespace(b))
			daemon := append([]string{role, "--hook", exampleHook(b), "--declare", abilities, "--"}, agent(role, "--slac-start manual --slac-validate true")...)
			for b.Loop() {
				for unit, args := range map[string][]string{"virtual-s": {role}, "command-s": daemon} {
					began := time.Now()
					for _, got := range r.start(args...).results() {
						if got.Verdict != "pass" {
							b.Errorf("%s is %s: %s", got.ID, got.Verdict, got.Reason)
						}
					}
					b.ReportMetric(time.Since(began).Seconds(), unit)
				}
			}
		})
	}
}
