package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/station"
)

// shortestRound keeps repeats from holding time still.
const shortestRound = time.Millisecond

// strand is a series of steps, each taken when the one before is over.
type strand struct {
	run *Run
	// report, if set, gets the strand's failures in place of the verdict.
	report func(Failure)
	// flow is the latest data that the strand has sent.
	flow *flow
}

// turn is one step being taken.
type turn struct {
	*strand
	*scenario.Step
	// repeated lets the step's lines fold.
	repeated bool
	// done must be called exactly once.
	done func()
}

// schedule begins a strand at the first step and at each one that has a time of its own.
func (r *Run) schedule() {
	steps := r.scenario.Steps
	for len(steps) > 0 {
		length := 1
		for length < len(steps) && steps[length].At == nil {
			length++
		}
		r.strands++
		(&strand{run: r}).play(steps[:length], false, func() { r.strands-- })
		steps = steps[length:]
	}
	r.medium.After(r.scenario.Duration, func() {}) // so that Play stops there
}

// Take takes steps that are no part of the scenario or its verdict, and calls done with what went wrong.
func (r *Run) Take(steps []scenario.Step, done func(error)) {
	var errs []error
	s := &strand{run: r, report: func(f Failure) {
		if len(errs) < maxFailures {
			errs = append(errs, errors.New(f.Problem))
		}
	}}
	s.play(steps, false, func() { done(errors.Join(errs...)) })
}

func (s *strand) play(steps []scenario.Step, repeated bool, done func()) {
	if len(steps) == 0 {
		s.run.medium.After(0, done)
		return
	}
	step, wait := &steps[0], steps[0].After
	if step.At != nil {
		wait = *step.At
	}
	s.run.medium.After(wait, func() {
		t := &turn{s, step, repeated, func() { s.play(steps[1:], repeated, done) }}
		t.take()
		s.run.watches.poke(s.run)
	})
}

func (t *turn) take() {
	switch a := t.Action.(type) {
	case scenario.Expect:
		t.expect(a)
	case scenario.Send:
		t.send(a)
	case scenario.Wait:
		t.run.medium.After(a.For, t.done)
	case scenario.Repeat:
		t.say(fmt.Sprintf("repeat %s %s", count(len(a.Steps), "step"), count(a.Times, "time")))
		t.repeat(a, a.Times)
	case scenario.Note:
		t.say(a.Text)
		t.done()
	default:
		t.act()
	}
}

func (t *turn) repeat(a scenario.Repeat, left int) {
	if left == 0 {
		t.done()
		return
	}
	next := t.run.Elapsed() + shortestRound
	t.play(a.Steps, true, func() {
		t.run.medium.After(max(next-t.run.Elapsed(), 0), func() { t.repeat(a, left-1) })
	})
}

func (t *turn) say(text string) { t.tell(markStep, text) }

func (t *turn) tell(mark, text string) {
	if !t.repeated {
		t.run.timeline.unfold()
	}
	t.run.tell(nil, line{who: mark, text: text}, topic{step: t.Step, who: mark})
}

func (t *turn) hold(text string) {
	if t.tell(markHeld, text); t.report == nil {
		t.run.verdict.Held++
	}
}

func (t *turn) fail(problem string) {
	failure, v := Failure{t.Line, t.run.Elapsed(), t.run.names.Replace(problem)}, &t.run.verdict
	t.tell(markFailed, problem)
	if t.report != nil {
		t.report(failure)
	} else if v.Failed++; len(v.Failures) < maxFailures {
		v.Failures = append(v.Failures, failure)
	}
}

// The meanings of scenario.All.
func everyone(*member) bool   { return true }
func running(m *member) bool  { return m.node.Running() }
func stopped(m *member) bool  { return !m.node.Running() }
func present(m *member) bool  { return m.node.Running() && m.plugged }
func withRole(m *member) bool { return m.agent != nil }

// resolve returns the members that a group names, each once. It leaves out a CCo that there is not.
func (r *Run) resolve(group scenario.Group, all func(*member) bool) (members []*member) {
	add := func(m *member) {
		if m != nil && !slices.Contains(members, m) {
			members = append(members, m)
		}
	}
	for _, ref := range group {
		switch ref {
		case scenario.All:
			for _, m := range r.members {
				if all(m) {
					add(m)
				}
			}
		case scenario.TheCCo:
			add(r.theCCo())
		default:
			add(r.members[ref])
		}
	}
	return members
}

// theCCo returns the first of the CCos with the most peers, or nil.
func (r *Run) theCCo() (cco *member) {
	most := -1
	for _, m := range r.members {
		if s := m.node.Status(); s.Role == station.RoleCCo && len(s.Peers) > most {
			cco, most = m, len(s.Peers)
		}
	}
	return cco
}

var errNoCCo = errors.New("the step names the CCo, but no station is one")

// named is resolve for when a missing CCo is an error.
func (r *Run) named(group scenario.Group, all func(*member) bool) ([]*member, error) {
	if slices.Contains(group, scenario.TheCCo) && r.theCCo() == nil {
		return nil, errNoCCo
	}
	return r.resolve(group, all), nil
}

// ends returns two different members.
func (r *Run) ends(a, b scenario.Ref) (first, second *member, err error) {
	members, err := r.named(scenario.Group{a, b}, everyone)
	switch {
	case err != nil:
		return nil, nil, err
	case len(members) != 2:
		return nil, nil, fmt.Errorf("the step needs two stations, but %s is the CCo itself", list(members))
	}
	return members[0], members[1], nil
}
