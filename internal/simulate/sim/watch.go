package sim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
)

// An expectation is judged after every event. Since routes and maps also change
// without one, it is polled as well, and less often the longer it has lasted.
const (
	fastestPoll, slowestPoll = 20 * time.Millisecond, time.Second
	pollsPerAge              = 10
)

// watch is an expectation under way.
type watch struct {
	*turn
	scenario.Expect
	checks []*check
	began  time.Duration
	// met is when all conditions came true, if they have.
	met  *time.Duration
	over bool
}

type watches struct {
	list []*watch
	// poked is true while a judgement is on the medium's agenda.
	poked bool
}

// poke has every expectation judged once the present instant's work is done.
func (ws *watches) poke(r *Run) {
	if ws.poked || len(ws.list) == 0 {
		return
	}
	ws.poked = true
	r.medium.After(0, func() {
		ws.poked = false
		for _, w := range slices.Clone(ws.list) {
			w.judge()
		}
	})
}

func (t *turn) expect(e scenario.Expect) {
	r := t.run
	w := &watch{turn: t, Expect: e, began: r.Elapsed()}
	for _, condition := range e.Conditions {
		c, err := t.newCheck(condition)
		if err != nil {
			t.fail(err.Error())
			w.end()
			return
		}
		w.checks = append(w.checks, c)
	}
	r.watches.list = append(r.watches.list, w)
	w.poll()
}

// deadline is when the present phase ends.
func (w *watch) deadline() time.Duration {
	if w.met == nil {
		return w.began + w.Within
	}
	return *w.met + w.For
}

func (w *watch) poll() {
	if w.judge(); w.over {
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

func (w *watch) judge() {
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
			if w.met = nil; c.Claim == scenario.NoData {
				c.forget() // only what crosses from now on counts against it
			}
			return
		case w.met != nil:
			w.fail(fmt.Sprintf("expected that %s for %s, but after %s %v", c.claim, span(w.For), span(now-*w.met), err))
		case w.Within > 0:
			w.fail(fmt.Sprintf("expected within %s that %s, but %v", span(w.Within), c.claim, err))
		default:
			w.fail(fmt.Sprintf("expected that %s, but %v", c.claim, err))
		}
		w.end()
		return
	}
	if w.met == nil {
		w.met = &now
		if w.For > 0 && w.For < slowestPoll { // or else a poll comes before that time, and finds it
			w.run.medium.After(w.For, w.judge)
		}
	}
	if now >= w.deadline() {
		w.hold(w.summary())
		w.end()
	}
}

func (w *watch) summary() string {
	var claims, times []string
	for _, c := range w.checks {
		claims = append(claims, c.outcome())
	}
	if took := *w.met - w.began; took >= 10*time.Millisecond {
		times = append(times, "after "+span(took))
	}
	if w.For > 0 {
		times = append(times, "for "+span(w.For))
	}
	if len(times) == 0 {
		return strings.Join(claims, "; ")
	}
	return strings.Join(claims, "; ") + " (" + strings.Join(times, ", ") + ")"
}

func (w *watch) end() {
	r := w.run
	w.over, r.watches.list = true, slices.DeleteFunc(r.watches.list, func(other *watch) bool { return other == w })
	for _, c := range w.checks {
		if c.probes != nil {
			r.flows.close(c.probes)
		}
	}
	w.done()
}
