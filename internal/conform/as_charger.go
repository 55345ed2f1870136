package conform

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/mme"
)

const (
	// doubtfulDecibels is the attenuation that provokes validation.
	doubtfulDecibels = 40
	// nominal is a duty cycle for 32 A.
	nominal pilot.Duty = 53
	// The bounds of TP_EV_vald_toggle, of C_EV_vald_nb_toggles and of TP_EV_vald_state_duration.
	shortestWindow, longestWindow = 600 * ms, 3500 * ms
	mostToggles, longestState     = 3, 400 * ms
)

// A charger is one that the tester plays, against a vehicle under test. Its methods are the steps of a run.
type charger struct {
	*tester
	mac mme.MAC
	*vehicleRun
}

// A vehicleRun is what all chargers know of the vehicle's run.
type vehicleRun struct {
	run mme.RunID
	// requested is when the last request came, and started when the first start indication did.
	requested, started time.Duration
	// ready is when the vehicle last got what its next step waits for.
	ready time.Duration
}

// offer goes from state E, or from another state given, to B at this duty cycle.
func (t *tester) offer(duty pilot.Duty, from ...pilot.State) *charger {
	for _, state := range from {
		t.setPilot(pilot.Signal{State: state})
	}
	if t.spec.Kind() == target.Interface && !t.spec.HasPilot() {
		// The vehicle goes its own way, so the case must begin with one of its runs.
		for came, until := true, t.Now()+ttInitMin; came && t.Now() < until; {
			_, came = t.next(t.Now() + repeatLimit)
		}
	}
	c := &charger{t, t.address(0), &vehicleRun{ready: t.Now()}}
	if t.spec.HasPilot() {
		t.setPilot(pilot.Signal{Duty: duty})
	} else if t.spec.Kind() == target.Command {
		t.must(t.PlugIn()) // for the timeline
		t.stimulus, t.firstStimulus = "started the target", 1
	}
	return c
}

// neighbour returns a second charger that hears the same run.
func (c *charger) neighbour() *charger { return &charger{c.tester, c.address(1), c.vehicleRun} }

func (c *charger) checkRequest(f frame) {
	c.exact(f, mme.Broadcast, &mme.SLACParmReq{}, runID)
	c.run, c.requested = mme.RunID(f.octets(runID)), f.at
}

// request returns the vehicle's first request.
func (c *charger) request() frame {
	f := c.expect(c.ready, ttInitMin, mme.TypeSLACParmReq)
	c.runBegan = f.at
	c.checkRequest(f)
	return f
}

// asked is a charger that has shown 5% and has had a request.
func (t *tester) asked() *charger {
	c := t.offer(pilot.Digital)
	c.request()
	return c
}

func (c *charger) answer(flaws ...flaw) *charger {
	c.ready = c.send(c.mac, c.peer, &mme.SLACParmCnf{Target: mme.Broadcast, Sounding: standardSounding(c.peer), RunID: c.run}, flaws...)
	c.late = max(c.late, c.ready-max(c.requested, c.paused))
	return c
}

// sounding wants the start indications and the sounds. These may count down to 0 or to 1.
func (c *charger) sounding() *charger {
	var (
		f     frame
		first int // the count of the first sound
	)
	for i := range startIndications + soundsPerRun {
		switch nth := i - startIndications; {
		case i == 0:
			f = c.expect(c.ready, ttSequence, mme.TypeStartAttenCharInd)
			c.started = f.at
		case nth < 0:
			f = c.expectAs(fmt.Sprintf("start indication %d of %d", i+1, startIndications), c.started, ttSounding, mme.TypeStartAttenCharInd)
		default:
			f = c.expectAs(fmt.Sprintf("sound %d of %d", nth+1, soundsPerRun), c.started, ttSounding, mme.TypeMNBCSoundInd)
			if nth == 0 {
				if first = soundsPerRun - 1; slices.Equal(f.octets(countdown), []byte{soundsPerRun}) {
					first = soundsPerRun
				}
			}
			c.exact(f, mme.Broadcast, &mme.MNBCSoundInd{Remaining: uint8(first - nth), RunID: c.run})
			continue
		}
		c.exact(f, mme.Broadcast, &mme.StartAttenCharInd{Sounding: standardSounding(c.peer), RunID: c.run})
	}
	return c
}

func (c *charger) attenRun() mme.AttenRun { return mme.AttenRun{PEV: c.peer, RunID: c.run} }

func (c *charger) sendReport(dB uint8, flaws ...flaw) time.Duration {
	report := &mme.AttenCharInd{AttenRun: c.attenRun(), Sounds: soundsPerRun, Groups: slices.Repeat([]uint8{dB}, carrierGroups)}
	return c.send(c.mac, c.peer, report, flaws...)
}

// report sends a report and wants it acknowledged.
func (c *charger) report(dB uint8) *charger {
	f := c.expect(c.sendReport(dB), ttResponse, mme.TypeAttenCharRsp)
	c.exact(f, c.mac, &mme.AttenCharRsp{AttenRun: c.attenRun()})
	c.ready = f.at
	return c
}

// sounded is a charger that has heard the sounds, and reported one that has reported a near vehicle.
func (t *tester) sounded() *charger  { return t.asked().answer().sounding() }
func (t *tester) reported() *charger { return t.sounded().report(t.declared.attenuation) }

// doubted is a charger that has given the vehicle cause to validate.
func (t *tester) doubted() *charger { return t.sounded().report(doubtfulDecibels) }

// twoDoubted has two chargers do so. It returns them in the order in which the vehicle asks, and its first question.
func (t *tester) twoDoubted() (first, second *charger, step1 frame) {
	first = t.asked().answer()
	second = first.neighbour().answer()
	first.sounding().report(doubtfulDecibels)
	second.report(doubtfulDecibels)
	if step1 = first.expect(first.ready, ttSession, mme.TypeValidateReq); step1.Dst == second.mac {
		first, second = second, first
	}
	first.checkStep1(step1)
	return first, second, step1
}

func (c *charger) checkStep1(f frame) { c.exact(f, c.mac, &mme.ValidateReq{Result: mme.ValidateReady}) }

// step1 returns the vehicle's question whether this charger will validate.
func (c *charger) step1() frame {
	f := c.expectAs(fmt.Sprintf("step 1 of validation at %v", c.mac), c.ready, ttSession, mme.TypeValidateReq)
	c.checkStep1(f)
	return f
}

// say answers either step.
func (c *charger) say(result mme.ValidateResult, count uint8, flaws ...flaw) *charger {
	c.ready = c.send(c.mac, c.peer, &mme.ValidateCnf{Toggles: count, Result: result}, flaws...)
	c.stimulus += fmt.Sprintf(" (%v)", result)
	return c
}

// step2 wants the announcement of the toggles, and the toggles. It returns their number once the window is over.
func (c *charger) step2() (count uint8) {
	f := c.expectAs("step 2 of validation", c.ready, ttSequence, mme.TypeValidateReq)
	to := mme.Broadcast
	if f.Dst == c.mac { // the sources disagree
		to = c.mac
	}
	c.exact(f, to, &mme.ValidateReq{Result: mme.ValidateReady}, timer)
	window := time.Duration(f.number(timer)+1) * 100 * ms
	if window < shortestWindow || window > longestWindow {
		c.failf("expected step 2 to announce %s to %s, but it announces %s", formatTime(shortestWindow), formatTime(longestWindow), formatTime(window))
	}
	c.silence(f.at, window)
	c.at(f.at + window)
	state, entered := pilot.B, time.Duration(0)
	for _, change := range c.Recording().Pilot {
		if change.At < c.ready || change.State == state {
			continue
		}
		if state == pilot.C && change.State == pilot.B {
			if count++; change.At-entered > longestState {
				c.failLate("the return from state C to B", change.At-entered, longestState)
			}
		}
		state, entered = change.State, change.At
	}
	if count == 0 || count > mostToggles || state != pilot.B {
		reason := fmt.Sprintf("expected 1 to %d whole toggles in the %s announced, but saw %d, and state %s at the end", mostToggles, formatTime(window), count, state)
		panic(ending{reason: reason, timing: count <= mostToggles})
	}
	c.held(fmt.Sprintf("the vehicle toggled %d times in the %s announced", count, formatTime(window)), 0, window)
	c.ready = c.Now()
	return count
}

// validate serves both steps, the first of which has come.
func (c *charger) validate() *charger {
	return c.say(mme.ValidateSuccess, c.say(mme.ValidateReady, 0).step2())
}

func (c *charger) match() mme.Match { return mme.Match{PEV: c.peer, EVSE: c.mac, RunID: c.run} }

func (c *charger) checkMatch(f frame) { c.exact(f, c.mac, &mme.SLACMatchReq{Match: c.match()}) }

// matchRequest returns the vehicle's request, which must be its next frame.
func (c *charger) matchRequest(limit time.Duration) frame {
	f := c.expect(c.ready, limit, mme.TypeSLACMatchReq)
	c.checkMatch(f)
	return f
}

// chosen returns the match request, also of a vehicle that always asks to validate first.
func (c *charger) chosen() frame {
	f := c.expect(c.ready, ttSession, mme.TypeSLACMatchReq, mme.TypeValidateReq)
	if f.Type == mme.TypeSLACMatchReq {
		c.checkMatch(f)
		return f
	}
	if c.checkStep1(f); c.declared.can(validation) && c.spec.HasPilot() {
		return c.validate().matchRequest(ttSequence)
	}
	f = c.say(mme.ValidateNotRequired, 0).expect(c.ready, ttSession, mme.TypeSLACMatchReq, mme.TypeValidateReq)
	if f.Type == mme.TypeValidateReq {
		panic(ending{reason: "the vehicle insists on validation, which needs a --hook and the ability " + string(validation), inconclusive: true})
	}
	c.checkMatch(f)
	return f
}

func (c *charger) confirm(k key, flaws ...flaw) time.Duration {
	return c.send(c.mac, c.peer, &mme.SLACMatchCnf{Match: c.match(), NID: k.nid, NMK: k.nmk.Key}, flaws...)
}

// keyed gives the tester's modem a key before the run, as a charger would.
func (t *tester) keyed() key {
	k := randomKey()
	t.must(t.SetKey(k.nmk, k.nid))
	return k
}

// link takes a charger that has had a request to the link, and returns when that came.
func (c *charger) link(k key) time.Duration {
	c.answer().sounding().report(c.declared.attenuation).chosen()
	return c.expectLink(true, c.confirm(k), ttJoin)
}

// linkedAt is a charger that has a link at this duty cycle.
func (t *tester) linkedAt(duty pilot.Duty) (*charger, key) {
	k := t.keyed()
	c := t.offer(duty)
	c.request()
	c.link(k)
	return c, k
}

// restart takes the pilot through X1 and E or F to a duty cycle, and wants silence and then a new request.
func (c *charger) restart(through pilot.State, duty pilot.Duty) {
	c.ignore(c.setPilot(pilot.Signal{Duty: pilot.Steady}) + pilotPace)
	c.disconnect(through)
	c.ignore(c.Now())
	c.silence(c.Now(), tStepEF)
	c.ready = c.setPilot(pilot.Signal{Duty: duty})
	c.request()
}
