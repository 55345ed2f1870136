package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/station"
)

// shortestRound is the least time that one round of a repeat takes, so that time advances.
const shortestRound = time.Millisecond

// sequence is a series of steps, each taken when the one before is over.
type sequence struct {
	run *Run
	// report, if set, gets the sequence's failures in place of the verdict.
	report func(Failure)
	// flow is the latest data that the sequence has sent.
	flow *flow
}

// activeStep is a step that is being executed.
type activeStep struct {
	*sequence
	*scenario.Step
	// repeated is true inside a repeat, where the timeline only counts lines that recur.
	repeated bool
	// done must be called exactly once.
	done func()
}

// schedule begins a sequence at the first step and at each one that has a time of its own.
func (r *Run) schedule() {
	steps := r.scenario.Steps
	for len(steps) > 0 {
		length := 1
		for length < len(steps) && steps[length].At == nil {
			length++
		}
		r.sequences++
		(&sequence{run: r}).play(steps[:length], false, func() { r.sequences-- })
		steps = steps[length:]
	}
	r.medium.After(r.scenario.Duration, func() {}) // so that Play stops there
}

// ExecuteSteps executes steps that are no part of the scenario or its verdict, and calls done with what went wrong.
func (r *Run) ExecuteSteps(steps []scenario.Step, done func(error)) {
	var errs []error
	s := &sequence{run: r, report: func(f Failure) {
		if len(errs) < maxFailures {
			errs = append(errs, errors.New(f.Problem))
		}
	}}
	s.play(steps, false, func() { done(errors.Join(errs...)) })
}

func (s *sequence) play(steps []scenario.Step, repeated bool, done func()) {
	if len(steps) == 0 {
		s.run.medium.After(0, done)
		return
	}
	step, wait := &steps[0], steps[0].After
	if step.At != nil {
		wait = *step.At
	}
	s.run.medium.After(wait, func() {
		t := &activeStep{s, step, repeated, func() { s.play(steps[1:], repeated, done) }}
		t.execute()
		s.run.expectations.evaluateSoon(s.run)
	})
}

func (t *activeStep) execute() {
	switch a := t.Action.(type) {
	case scenario.Expect:
		t.expect(a)
	case scenario.Send:
		t.send(a)
	case scenario.Wait:
		t.run.medium.After(a.For, t.done)
	case scenario.Repeat:
		t.logStep(fmt.Sprintf("repeat %s %s", english.Count(len(a.Steps), "step"), english.Count(a.Times, "time")))
		t.repeat(a, a.Times)
	case scenario.Note:
		t.logStep(a.Text)
		t.done()
	default:
		t.applyAction()
	}
}

func (t *activeStep) repeat(a scenario.Repeat, left int) {
	if left == 0 {
		t.done()
		return
	}
	next := t.run.Elapsed() + shortestRound
	t.play(a.Steps, true, func() {
		t.run.medium.After(max(next-t.run.Elapsed(), 0), func() { t.repeat(a, left-1) })
	})
}

func (t *activeStep) logStep(text string) { t.log(labelStep, text) }

func (t *activeStep) log(label, text string) {
	if !t.repeated {
		t.run.timeline.summarize()
	}
	t.run.log(nil, line{who: label, text: text}, repeatKey{step: t.Step, who: label})
}

func (t *activeStep) pass(text string) {
	if t.log(labelHeld, text); t.report == nil {
		t.run.verdict.Held++
	}
}

func (t *activeStep) fail(problem string) {
	failure, v := Failure{t.Line, t.run.Elapsed(), t.run.names.Replace(problem)}, &t.run.verdict
	t.log(labelFailed, problem)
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
func withRole(m *member) bool { return m.agent != nil || m.played != nil }

// resolve returns the members that a group names, each once. If no station is the CCo, it leaves that name out.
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

// resolveOrFail is resolve for when a missing CCo is an error.
func (r *Run) resolveOrFail(group scenario.Group, all func(*member) bool) ([]*member, error) {
	if slices.Contains(group, scenario.TheCCo) && r.theCCo() == nil {
		return nil, errNoCCo
	}
	return r.resolve(group, all), nil
}

// resolvePair returns two different members.
func (r *Run) resolvePair(a, b scenario.Ref) (first, second *member, err error) {
	members, err := r.resolveOrFail(scenario.Group{a, b}, everyone)
	switch {
	case err != nil:
		return nil, nil, err
	case len(members) != 2:
		return nil, nil, fmt.Errorf("the step needs two stations, but %s is the CCo itself", list(members))
	}
	return members[0], members[1], nil
}
