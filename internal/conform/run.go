package conform

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/internal/version"
)

const (
	// DefaultJobs is how many cases run against a command at once.
	DefaultJobs = 32
	// maxTries is how often a case is played while the machine is too busy for a verdict.
	maxTries = 4
	// ownMapEntries is the size of the amplitude map that gpstad's own role sends.
	ownMapEntries = 58
)

// Options say what a run tests, and how.
type Options struct {
	Target target.Spec
	// Abilities do not apply to gpstad's own role, whose are known.
	Abilities Abilities
	// Jobs is zero for the default. A device gets one case at a time.
	Jobs int
	// OnResult, if set, gets each result as it comes, one at a time. It may change it.
	OnResult func(*Result)
}

func (o *Options) abilities() Abilities {
	if o.Target.Kind() != target.Own {
		return o.Abilities
	}
	own, err := ParseAbilities(o.Target.Role, ownAbilities[o.Target.Role])
	if err != nil {
		panic("conform: " + err.Error())
	}
	return own
}

// setUp returns the target for a case and its abilities. gpstad's own role is configured to suit the case.
func (o *Options) setUp(c Case) (target.Spec, Abilities) {
	spec, abilities := o.Target, o.abilities()
	if spec.Kind() != target.Own {
		return spec, abilities
	}
	for ability, setting := range map[Ability]string{
		validation: "validate: true",
		sendsMap:   "amplitude_map: [" + strings.Repeat("1, ", ownMapEntries-1) + "1]",
	} {
		if slices.Contains(c.needs.with, ability) {
			spec.Settings = append(slices.Clone(spec.Settings), setting)
		} else {
			abilities = abilities.without(ability)
		}
	}
	return spec, abilities
}

// Obstacle returns why a case cannot run with these options, or "".
func (o *Options) Obstacle(c Case) string {
	spec, abilities := o.setUp(c)
	n := c.needs
	if n.beyond != "" {
		return "needs " + n.beyond
	}
	for _, ability := range n.with {
		if !abilities.can(ability) {
			return "needs the ability " + string(ability) + ", which is not declared"
		}
	}
	for _, ability := range n.without {
		if abilities.can(ability) {
			return "the declared ability " + string(ability) + " excludes it"
		}
	}
	switch device := spec.Kind() == target.Interface; {
	case (n.pilot || n.plugInTime && device) && !spec.HasPilot():
		return "needs the control pilot, and there is no --hook"
	case n.model && device:
		return "needs a change of attenuation, which the tester cannot make on a real cable"
	case n.onRequest && spec.Kind() != target.Own && !c.named:
		return "takes 10 minutes, so it runs only if --case gives its id"
	}
	return ""
}

// Run plays cases side by side until all have a verdict, or ctx ends.
func Run(ctx context.Context, cases []Case, o Options) *Report {
	report := &Report{
		Role: o.Target.Role, Kind: o.Target.Kind(), Target: o.Target.String(), Abilities: o.abilities().Words(),
		Notice: Notice, Version: version.String(), Began: time.Now(), Results: make([]Result, len(cases)),
	}
	var mu sync.Mutex
	finish := func(i int, r Result) {
		mu.Lock()
		defer mu.Unlock()
		r.ID, r.Group, r.Objective = cases[i].ID, cases[i].Group, cases[i].Objective
		if o.OnResult != nil {
			o.OnResult(&r)
		}
		report.Results[i] = r
	}
	var slowCases, others []int
	for i, c := range cases {
		if obstacle := o.Obstacle(c); obstacle != "" {
			finish(i, Result{Verdict: NotRun, Reason: obstacle})
		} else if c.needs.slow {
			slowCases = append(slowCases, i)
		} else {
			others = append(others, i)
		}
	}
	jobs := map[target.Kind]int{target.Own: cmp.Or(o.Jobs, runtime.NumCPU()), target.Command: cmp.Or(o.Jobs, DefaultJobs), target.Interface: 1}[report.Kind]
	var workers sync.WaitGroup
	starts := newPacer(report.Kind)
	free := make(chan struct{}, jobs)
	for _, i := range append(slowCases, others...) {
		free <- struct{}{}
		starts.wait(ctx)
		workers.Go(func() {
			finish(i, o.judge(ctx, cases[i], starts))
			<-free
		})
	}
	workers.Wait()
	report.Took, report.Interrupted = time.Since(report.Began), ctx.Err() != nil
	return report
}

// judge plays a case until its verdict can be trusted.
func (o Options) judge(ctx context.Context, c Case, starts *pacer) Result {
	var unconfirmed []string
	for tries := 1; ; tries++ {
		if tries > 1 {
			starts.wait(ctx)
		}
		a := o.attempt(ctx, c)
		if a.Verdict == Pass && a.doubt == "" && c.needs.control {
			control := o.attempt(ctx, Case{script: func(t *tester) { t.plugIn().parameters() }})
			if a.doubt = control.doubt; control.Verdict != Pass {
				a = control
				a.Reason = "its silence shows nothing, since it does not answer a good request either: " + a.Reason
			}
		}
		switch a.Tries = tries; {
		case ctx.Err() != nil:
			return Result{Verdict: NotRun, Reason: "the run was interrupted"}
		case a.Verdict.Bad() && a.lateKey != 0 && tries == 1: // it was still starting, perhaps on a busy machine
			o.Target.Ready = 2 * a.lateKey
			continue
		case a.doubt != "" && tries == maxTries:
			a.Verdict, a.Reason = Inconclusive, fmt.Sprintf("the tester missed its timing in %d tries: %s (use fewer --jobs, or an idle machine). It saw: %s", tries, a.doubt, a.Reason)
		case a.doubt != "":
			starts.slowDown()
			continue
		case len(unconfirmed) < a.repeats && o.Target.Kind() != target.Own && tries < maxTries:
			unconfirmed = append(unconfirmed, a.Reason)
			continue
		case a.Verdict == Pass && unconfirmed != nil:
			a.Reason += ". An earlier try did not pass: " + unconfirmed[0]
		}
		return a.Result
	}
}

// attempt plays a case once, against a fresh target.
func (o *Options) attempt(ctx context.Context, c Case) (a attempt) {
	if ctx.Err() != nil {
		return a
	}
	spec, abilities := o.setUp(c)
	device, err := target.Start(ctx, spec)
	if failure, ok := errors.AsType[*target.StartError](err); ok {
		a.Output = failure.Output
	}
	if err != nil {
		a.Verdict, a.Reason = Inconclusive, "the target could not be started: "+err.Error()
		return a
	}
	a = newTester(device, spec, abilities).play(c.script)
	if err := device.Close(); err != nil {
		a.Verdict, a.Reason = Inconclusive, fmt.Sprintf("%s. Then the target could not be removed: %v", a.Reason, err)
	}
	if a.Output = device.Output(); device.Exit() != nil && a.Verdict.Bad() {
		a.Reason += lastWords(a.Output)
	}
	return a
}

// lastWords quotes the end of the output of a target that has ended.
func lastWords(output string) string {
	const longest = 200
	if output = strings.TrimSpace(output); output == "" {
		return ". It printed nothing"
	}
	return fmt.Sprintf(". Its output ends: %q", output[max(len(output)-longest, 0):])
}
