package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
)

// An expectation is evaluated after every event. Since routes and maps also change
// without one, it is polled as well, and less often the longer it has lasted.
const (
	fastestPoll, slowestPoll = 20 * time.Millisecond, time.Second
	pollsPerAge              = 10
)

// expectation is an expect step that has not yet passed or failed.
type expectation struct {
	*activeStep
	scenario.Expect
	checks []*check
	began  time.Duration
	// met is when all conditions came true, if they have.
	met  *time.Duration
	over bool
}

type expectations struct {
	list []*expectation
	// scheduled is true while an evaluation is in the medium's task queue.
	scheduled bool
}

// evaluateSoon has every expectation evaluated once the present instant's work is done.
func (ws *expectations) evaluateSoon(r *Run) {
	if ws.scheduled || len(ws.list) == 0 {
		return
	}
	ws.scheduled = true
	r.medium.After(0, func() {
		ws.scheduled = false
		for _, w := range slices.Clone(ws.list) {
			w.evaluate()
		}
	})
}

func (t *activeStep) expect(e scenario.Expect) {
	r := t.run
	w := &expectation{activeStep: t, Expect: e, began: r.Elapsed()}
	for _, condition := range e.Conditions {
		c, err := t.newCheck(condition)
		if err != nil {
			t.fail(err.Error())
			w.end()
			return
		}
		w.checks = append(w.checks, c)
	}
	r.expectations.list = append(r.expectations.list, w)
	w.poll()
}

// deadline is when the present phase ends.
func (w *expectation) deadline() time.Duration {
	if w.met == nil {
		return w.began + w.Within
	}
	return *w.met + w.For
}

func (w *expectation) poll() {
	if w.evaluate(); w.over {
		return
	}
	now := w.run.Elapsed()
	for _, c := range w.checks {
		if c.probes != nil {
			c.probes.probe(c.members)
		}
	}
	wait := min(max((now-w.began)/pollsPerAge, fastestPoll), slowestPoll, w.deadline()-now)
	if left := w.began + w.Within - now; left > 0 { // the conditions may yet turn false again
		wait = min(wait, left)
	}
	if w.For > 0 { // so that probes test every such span
		wait = min(wait, max(w.For/pollsPerAge, time.Millisecond))
	}
	w.run.medium.After(wait, w.poll)
}

func (w *expectation) evaluate() {
	if w.over {
		return
	}
	now := w.run.Elapsed()
	for _, c := range w.checks {
		err := c.test()
		switch {
		case err == nil:
			continue
		case now < w.began+w.Within:
			if w.met = nil; c.Kind == scenario.NoData {
				c.clearProbes() // only what crosses from now on counts against it
			}
			return
		case w.met != nil:
			w.fail(fmt.Sprintf("expected that %s for %s, but after %s %v", c.claim, formatDuration(w.For), formatDuration(now-*w.met), err))
		case w.Within > 0:
			w.fail(fmt.Sprintf("expected within %s that %s, but %v", formatDuration(w.Within), c.claim, err))
		default:
			w.fail(fmt.Sprintf("expected that %s, but %v", c.claim, err))
		}
		w.end()
		return
	}
	if w.met == nil {
		w.met = &now
		if w.For > 0 && w.For < slowestPoll { // or else a poll comes before that time, and finds it
			w.run.medium.After(w.For, w.evaluate)
		}
	}
	if now >= w.deadline() {
		w.pass(w.summary())
		w.end()
	}
}

func (w *expectation) summary() string {
	var claims, times []string
	for _, c := range w.checks {
		claims = append(claims, c.outcome())
	}
	if took := *w.met - w.began; took >= 10*time.Millisecond {
		times = append(times, "after "+formatDuration(took))
	}
	if w.For > 0 {
		times = append(times, "for "+formatDuration(w.For))
	}
	if len(times) == 0 {
		return strings.Join(claims, "; ")
	}
	return strings.Join(claims, "; ") + " (" + strings.Join(times, ", ") + ")"
}

func (w *expectation) end() {
	r := w.run
	w.over, r.expectations.list = true, slices.DeleteFunc(r.expectations.list, func(other *expectation) bool { return other == w })
	for _, c := range w.checks {
		if c.probes != nil {
			r.flows.close(c.probes)
		}
	}
	w.done()
}
