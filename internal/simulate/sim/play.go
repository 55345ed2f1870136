package sim

import (
	"context"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
)

// progressInterval is the virtual time between two looks at the outside world.
const progressInterval = 250 * time.Millisecond

// Play runs a scenario in virtual time, to its end or until ctx ends. Progress,
// if not nil, is called often with the time reached.
func Play(ctx context.Context, s *scenario.Scenario, options Options, progress func(time.Duration)) (Verdict, error) {
	r, err := New(s, options)
	if err != nil {
		return Verdict{}, err
	}
	for ctx.Err() == nil && r.Err() == nil && !r.play(progressInterval) {
		if r.Elapsed() > scenario.MaxTime {
			return Verdict{}, fmt.Errorf("%s: the steps take more than 366 days; shorten them", s.Source)
		}
		if progress != nil {
			progress(r.Elapsed())
		}
	}
	verdict, err := r.Finish()
	verdict.Unfinished = !r.Over()
	return verdict, err
}

// play lets time pass until the run is Over, but at most d, and reports whether it is.
func (r *Run) play(d time.Duration) bool {
	if left := r.scenario.Duration - r.Elapsed(); left >= d {
		r.medium.Run(d) // which is faster for not asking
		return r.Over()
	}
	return r.medium.RunUntil(d, r.Over)
}

// LeastTime returns how long a run lasts if every expectation holds at once and no command takes time.
func LeastTime(s *scenario.Scenario) time.Duration {
	return time.Duration(min(max(leastTime(s.Steps), float64(s.Duration)), float64(scenario.MaxTime)))
}

// leastTime counts in floating point, which nested repeats do not overflow.
func leastTime(steps []scenario.Step) (longest float64) {
	var now float64
	for _, step := range steps {
		if now += float64(step.After); step.At != nil {
			now = float64(*step.At)
		}
		switch a := step.Action.(type) {
		case scenario.Wait:
			now += float64(a.For)
		case scenario.Expect:
			now += float64(a.For)
		case scenario.Send:
			now += float64(a.Frames-1) * float64(a.Every)
		case scenario.Repeat:
			now += float64(a.Times) * leastTime(a.Steps)
		}
		longest = max(longest, now)
	}
	return longest
}
