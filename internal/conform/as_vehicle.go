package conform

import (
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

const (
	startIndications, soundsPerRun, carrierGroups = 3, 10, 58
	// testerToggles leaves room in toggleWindow for a slow hook.
	testerToggles = 2
	// startUp is added to the time for a first answer if there is no hook, since
	// programs commonly sleep for just TT_matching_repetition after setting their key.
	startUp = 2 * time.Second
)

// A vehicle is one that the tester plays, against a charger under test. Its methods are the steps of a run.
type vehicle struct {
	*tester
	mac mme.MAC
	run mme.RunID
	// pluggedIn is when the cable went in, and started when the first start indication was sent.
	pluggedIn, started time.Duration
}

// newVehicle returns one of several, with 0 for the one that is on the cable.
func (t *tester) newVehicle(index int) *vehicle {
	v := &vehicle{tester: t, mac: t.address(index), pluggedIn: t.Now()}
	_, _ = rand.Read(v.run[:]) // it never fails
	return v
}

// plugIn goes to state B, and then to any further state.
func (t *tester) plugIn(further ...pilot.State) *vehicle {
	for _, state := range append([]pilot.State{pilot.B}, further...) {
		t.setPilot(pilot.Signal{State: state})
	}
	return t.newVehicle(0)
}

func standardSounding(vehicle mme.MAC) mme.Sounding {
	return mme.Sounding{Sounds: soundsPerRun, Timeout: uint8(ttSounding / (100 * ms)), Response: mme.RespondToStation, ForwardTo: vehicle}
}

// request begins a new run.
func (v *vehicle) request(flaws ...flaw) time.Duration {
	_, _ = rand.Read(v.run[:])
	return v.send(v.mac, mme.Broadcast, &mme.SLACParmReq{RunID: v.run}, flaws...)
}

func (v *vehicle) checkParameters(f frame) {
	v.exact(f, v.mac, &mme.SLACParmCnf{Target: mme.Broadcast, Sounding: standardSounding(v.mac), RunID: v.run})
}

// parameters asks for TT_matching_repetition, until a request is answered in time.
func (v *vehicle) parameters() *vehicle {
	if !v.spec.HasPilot() {
		return v.parametersWithin(ttRepetition + startUp)
	}
	return v.parametersWithin(ttRepetition)
}

// parametersWithin gives each request its own run ID, so that a late answer cannot pass for that
// to the next. A charger may have been asleep for one late answer, so it is asked again once it has caught up.
func (v *vehicle) parametersWithin(patience time.Duration) *vehicle {
	const mostLate, catchUp = 3, 1500 * ms
	asked, late, until := map[mme.RunID]time.Duration{}, 0, v.Now()+patience
	for v.Now() < until {
		v.runBegan = v.request()
		asked[v.run] = v.runBegan
		f, came := v.next(v.runBegan + ttResponse)
		if !came {
			continue
		}
		if id := f.octets(runID); f.Type == mme.TypeSLACParmCnf && id != nil && mme.RunID(id) != v.run && asked[mme.RunID(id)] != 0 {
			if v.runBegan, late = asked[mme.RunID(id)], late+1; late == mostLate {
				v.failLate(f.Type.String(), f.at-v.runBegan, ttResponse)
			}
			v.ignore(v.Now() + catchUp)
			until = max(until, v.Now()+ttResponse+overtime)
			continue
		}
		v.unread = &f
		v.checkParameters(v.expect(v.runBegan, ttResponse, mme.TypeSLACParmCnf))
		return v
	}
	v.stimulus = fmt.Sprintf("sent %v %d times in %s", mme.TypeSLACParmReq, len(asked), formatTime(patience))
	v.failLate(mme.TypeSLACParmCnf.String(), 0, ttResponse)
	return v
}

// soundTogether has each vehicle send its start indications, with any flaws, and then so many sounds.
func soundTogether(vehicles []*vehicle, count int, flaws ...flaw) {
	t := vehicles[0].tester
	began, stimulus := t.Now(), ""
	for i := range startIndications + count {
		t.at(began + time.Duration(i)*soundPace)
		for _, v := range vehicles {
			if v.started = began; i < startIndications {
				t.send(v.mac, mme.Broadcast, &mme.StartAttenCharInd{Sounding: standardSounding(v.mac), RunID: v.run}, flaws...)
				stimulus = t.stimulus
				continue
			}
			sound := &mme.MNBCSoundInd{Remaining: uint8(startIndications + soundsPerRun - 1 - i), RunID: v.run}
			_, _ = rand.Read(sound.Random[:])
			t.send(v.mac, mme.Broadcast, sound)
		}
	}
	t.stimulus = fmt.Sprintf("%s three times, and %d sounds", stimulus, count)
}

func (v *vehicle) sound(flaws ...flaw) *vehicle {
	soundTogether([]*vehicle{v}, soundsPerRun, flaws...)
	return v
}

func (v *vehicle) attenRun() mme.AttenRun { return mme.AttenRun{PEV: v.mac, RunID: v.run} }

func (v *vehicle) checkReport(f frame) {
	v.exact(f, v.mac, &mme.AttenCharInd{AttenRun: v.attenRun(), Groups: make([]uint8, carrierGroups)}, sounds)
	if n := f.number(sounds); n == 0 || n > soundsPerRun {
		v.failf("expected a report of 1 to %d sounds, but it is of %d", soundsPerRun, n)
	}
}

// report returns the charger's report, not yet acknowledged.
func (v *vehicle) report() frame {
	f := v.expect(v.started, ttResults, mme.TypeAttenCharInd)
	v.checkReport(f)
	return f
}

func (v *vehicle) noReport() { v.silence(v.started, ttResults+slack) }

func (v *vehicle) acknowledge(flaws ...flaw) time.Duration {
	return v.send(v.mac, v.peer, &mme.AttenCharRsp{AttenRun: v.attenRun()}, flaws...)
}

// measure sounds and acknowledges the report, also if that is repeated. It returns the mean attenuation.
func (v *vehicle) measure() int {
	f := v.sound().report()
	v.acknowledge()
	v.acknowledgeRepeats()
	msg, err := mme.Decode(f.Header, f.body)
	v.must(err)
	sum := 0
	for _, dB := range msg.(*mme.AttenCharInd).Groups {
		sum += int(dB)
	}
	return sum / carrierGroups
}

// acknowledgeRepeats allows for a report that crossed its acknowledgement.
func (v *vehicle) acknowledgeRepeats() {
	earlier, run := v.routine[mme.TypeAttenCharInd], v.attenRun()
	v.routine[mme.TypeAttenCharInd] = func(f frame) bool {
		if f.Dst != run.PEV || !slices.Equal(f.octets(runID), run.RunID[:]) {
			return earlier != nil && earlier(f)
		}
		v.reply(f, &mme.AttenCharRsp{AttenRun: run})
		return true
	}
}

// measured is a vehicle that has plugged in and acknowledged a report.
func (t *tester) measured() *vehicle {
	v := t.plugIn().parameters()
	v.measure()
	return v
}

// step1 asks whether the charger will validate.
func (v *vehicle) step1() time.Duration {
	return v.send(v.mac, v.peer, &mme.ValidateReq{Result: mme.ValidateReady})
}

// askToValidate takes step 1, and wants this answer.
func (v *vehicle) askToValidate(want mme.ValidateResult) frame {
	asked := v.step1()
	if want == mme.ValidateFailure {
		v.stimulus += " to a charger that is not declared to validate"
	}
	f := v.expect(asked, ttResponse, mme.TypeValidateCnf)
	v.exact(f, v.mac, &mme.ValidateCnf{Result: want})
	return f
}

// step2 announces the toggles.
func (v *vehicle) step2(flaws ...flaw) time.Duration {
	return v.send(v.mac, mme.Broadcast, &mme.ValidateReq{Timer: uint8(toggleWindow/(100*ms) - 1), Result: mme.ValidateReady}, flaws...)
}

// toggle takes step 2, toggles, and wants the true count once the window is over.
func (v *vehicle) toggle() {
	began := v.step2()
	for i := range 2 * testerToggles {
		v.at(began + pilotSettle + time.Duration(i)*pilotPace)
		v.setPilot(pilot.Signal{State: [...]pilot.State{pilot.C, pilot.B}[i%2]})
	}
	v.stimulus = fmt.Sprintf("sent %v for a window of %s, and toggled %d times", mme.TypeValidateReq, formatTime(toggleWindow), testerToggles)
	f := v.expect(began, toggleWindow+repeatLimit, mme.TypeValidateCnf)
	v.exact(f, v.mac, &mme.ValidateCnf{Toggles: testerToggles, Result: mme.ValidateSuccess})
	if took := f.at - began; took < toggleWindow-slack {
		v.failf("expected the count once the window is over, but it came after %s", formatTime(took))
	}
}

func (v *vehicle) match() mme.Match { return mme.Match{PEV: v.mac, EVSE: v.peer, RunID: v.run} }

func (v *vehicle) requestMatch(flaws ...flaw) time.Duration {
	return v.send(v.mac, v.peer, &mme.SLACMatchReq{Match: v.match()}, flaws...)
}

// getKey asks for the match, and returns the charger's key.
func (v *vehicle) getKey() key { return v.confirmation(v.requestMatch()) }

func (v *vehicle) confirmation(asked time.Duration) key {
	f := v.expect(asked, ttResponse, mme.TypeSLACMatchCnf)
	v.exact(f, v.mac, &mme.SLACMatchCnf{Match: v.match()}, networkID, networkKey)
	return key{security.NMK{Key: mme.Key(f.octets(networkKey))}, mme.NID(f.octets(networkID))}
}

// join sets the charger's key, and returns when the link came.
func (v *vehicle) join(k key) time.Duration {
	return v.expectLink(true, v.setKey(k, "the charger's key"), ttJoin)
}
