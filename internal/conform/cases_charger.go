package conform

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/mme"
)

// The cases in which a charger is under test.

func chargerParm(cases *table) {
	cases.add("001", "Answers a request in state B", func(t *tester) {
		v := t.plugIn()
		t.underTest()
		v.parameters()
	})
	for number, state := range map[string]pilot.State{"002": pilot.C, "003": pilot.D} {
		cases.add(number, "Answers a request in state "+string(state), func(t *tester) {
			v := t.plugIn(state)
			t.underTest()
			v.parameters()
		}, withPilot)
	}
	tooLate := func(v *vehicle) {
		v.silence(v.pluggedIn, ttInitMax+slack)
		at := v.request()
		v.stimulus += " " + formatTime(at-v.pluggedIn) + " after plug-in"
		if !v.spec.HasPilot() {
			v.stimulus += ", which without a --hook is the target's start"
		}
		v.silence(at, repeatLimit)
	}
	cases.add("004", "Ignores a first request that comes after TT_EVSE_SLAC_init", func(t *tester) {
		v := t.plugIn()
		t.underTest()
		tooLate(v)
	}, withPlugInTime, withControl)
	for i, flaw := range []flaw{badApplication, badSecurity} {
		cases.add(numbered(5+i), "Ignores a request with "+flaw.text+", and then a good one after TT_EVSE_SLAC_init", func(t *tester) {
			v := t.plugIn()
			t.underTest()
			for t.Now() < v.pluggedIn+ttRepetition { // it need not listen at once
				t.silence(v.request(flaw), time.Second)
			}
			tooLate(v)
		}, withPlugInTime, withControl)
	}
	cases.add("007", "Ignores a request in state A", func(t *tester) {
		t.underTest()
		t.silence(t.newVehicle(0).request(), repeatLimit)
	}, withPilot, withControl)
	cases.add("008", "Answers within 8 s of a plug-in that follows 10 idle minutes", func(t *tester) {
		t.silence(t.Now(), 10*time.Minute)
		t.underTest()
		t.plugIn().parametersWithin(tReady)
	}, withPilot, onRequest, slow)
	cases.skip(authorisation, "Goes through E or F to nominal duty on an authorisation after plug-in", "AC 001", "AC 003")
	cases.skip(pwmLogic, "Restarts the pilot twice if no request comes, and then goes to 100%", "AC 002")
	cases.skip(authorisation, "Shows nominal duty after an authorisation before plug-in", "AC 004")
	cases.skip(pwmLogic, "Shows 5% within 8 s of a plug-in that follows 10 idle minutes", "DC 001")
}

func chargerAtten(cases *table) {
	// answered takes the script to the step under test.
	answered := func(script func(*vehicle)) func(*tester) {
		return func(t *tester) {
			v := t.plugIn().parameters()
			t.underTest()
			script(v)
		}
	}
	cases.add("001", "Reports on 3 start indications and 10 sounds", answered(func(v *vehicle) { v.sound().report() }))
	cases.add("002", "Answers a new request that comes in place of the acknowledgement", func(t *tester) {
		v := t.plugIn().parameters()
		v.sound().report()
		t.underTest()
		t.routine[mme.TypeAttenCharInd] = func(frame) bool { return true }
		asked := v.request()
		t.stimulus += " in place of the acknowledgement"
		v.checkParameters(t.expect(asked, ttResponse, mme.TypeSLACParmCnf))
	})
	cases.add("003", "Reports on only 9 sounds", answered(func(v *vehicle) {
		soundTogether([]*vehicle{v}, soundsPerRun-1)
		v.report()
	}))
	unacknowledged := func(flaws ...flaw) func(*tester) {
		return func(t *tester) {
			v := t.plugIn().parameters()
			first := v.sound().report()
			t.underTest()
			t.noFourth(t.threeSends(first, repeatLimit, func(f frame) {
				if v.checkReport(f); flaws != nil {
					v.acknowledge(flaws...)
				}
			}), repeatLimit)
			v.acknowledge()
			t.silence(v.requestMatch(), repeatLimit)
		}
	}
	cases.add("004", "Sends an unacknowledged report three times, and then gives the run up", unacknowledged())
	for i, flaw := range append(slices.Clone(badReports), set(result, 0xff)) {
		cases.add(numbered(5+i), "Ignores an acknowledgement with "+flaw.text, unacknowledged(flaw))
	}
	cases.add("012", "Ignores sounding that begins after TT_match_sequence", answered(func(v *vehicle) {
		v.at(v.Now() + ttSequence + slack)
		v.sound().stimulus += ", beginning " + formatTime(ttSequence+slack) + " after the answer"
		v.noReport()
	}))
	for number, flaw := range map[string]flaw{
		"013": badApplication, "014": badSecurity, "015": set(sounds, 0), "016": set(timeOut, 0),
		"017": set(respType, 0), "018": badRunID, "021": zeroed(forwardMAC),
	} {
		cases.add(number, "Ignores start indications with "+flaw.text, answered(func(v *vehicle) { v.sound(flaw).noReport() }))
	}
	cases.add("019", "Ignores sounding in state A", answered(func(v *vehicle) {
		v.disconnect(pilot.A)
		v.sound().noReport()
	}), withPilot)
	cases.add("020", "Reports more attenuation for a second, weaker sounding", func(t *tester) {
		const strong, weak, margin = 10, 20, 5 // dB; the margin is the tester's own
		t.must(t.SetAttenuation(strong))
		v := t.plugIn().parameters()
		before := v.measure()
		t.must(t.SetAttenuation(weak))
		v.parameters()
		t.underTest()
		if after := v.measure(); after < before+margin {
			t.failf("the sounds were a modelled %d dB weaker; expected the mean to rise by %d dB or more, but it went from %d to %d dB", weak-strong, margin, before, after)
		}
	}, withModel)
}

func chargerValidate(cases *table) {
	measured := func(script func(*vehicle)) func(*tester) {
		return func(t *tester) {
			v := t.measured()
			t.underTest()
			script(v)
		}
	}
	ready := func(script func(v *vehicle, answer frame)) func(*tester) {
		return func(t *tester) {
			v := t.measured()
			answer := v.askToValidate(mme.ValidateReady)
			t.underTest()
			script(v, answer)
		}
	}
	// A step 2 is answered only when its window is over.
	const noCount = toggleWindow + repeatLimit
	cases.add("001", "Is ready to validate, and counts the toggles", measured(func(v *vehicle) {
		v.askToValidate(mme.ValidateReady)
		v.toggle()
	}), with(validation), withPilot)
	cases.add("002", "Answers step 1 again", ready(func(v *vehicle, _ frame) { v.askToValidate(mme.ValidateReady) }), with(validation))
	withoutStep2 := func(flaws ...flaw) func(*tester) {
		return ready(func(v *vehicle, first frame) {
			v.noFourth(v.threeSends(first, ttSequence+slack, func(f frame) {
				if v.exact(f, v.mac, &mme.ValidateCnf{Result: mme.ValidateReady}); flaws != nil {
					v.step2(flaws...)
				}
			}), ttSequence+slack)
			v.silence(v.step2(), noCount)
		})
	}
	cases.add("003", "Says three times that it is ready if no step 2 comes, and then ignores one", withoutStep2(), with(validation))
	cases.add("004", "Ignores a step 2 with signal type 0xFF", withoutStep2(set(signalType, 0xff)), with(validation))
	for i, code := range []mme.ValidateResult{mme.ValidateNotReady, mme.ValidateSuccess, mme.ValidateFailure, mme.ValidateNotRequired} {
		cases.add(numbered(5+i), fmt.Sprintf("Falls silent after a step 2 with the result %q", code), ready(func(v *vehicle, _ frame) {
			v.silence(v.step2(set(result, byte(code))), noCount)
		}), with(validation))
	}
	cases.add("009", "Tells a second vehicle that it is not ready, and validates the first", func(t *tester) {
		first, second := t.measured(), t.newVehicle(1)
		second.parameters().measure()
		first.askToValidate(mme.ValidateReady)
		t.underTest()
		second.askToValidate(mme.ValidateNotReady)
		first.toggle()
	}, with(validation), withPilot)
	cases.add("010", `Answers "failure" if it cannot validate`, measured(func(v *vehicle) {
		v.askToValidate(mme.ValidateFailure)
	}), without(validation, needless))
	cases.add("011", `Answers "not required", and counts the toggles all the same`, measured(func(v *vehicle) {
		v.askToValidate(mme.ValidateNotRequired)
		v.toggle()
	}), with(needless), withPilot)
	cases.add("012", `Answers "not required", and then confirms the match`, measured(func(v *vehicle) {
		v.askToValidate(mme.ValidateNotRequired)
		v.getKey()
	}), with(needless))
	cases.add("013", "Ignores step 1 in state A", measured(func(v *vehicle) {
		v.disconnect(pilot.A)
		v.silence(v.step1(), repeatLimit)
	}), withPilot)
}

func chargerMatch(cases *table) {
	// pair adds an odd case, and the even one that follows a validation. Limit is the charger's wait for the request.
	pair := func(odd int, objective string, script func(v *vehicle, limit time.Duration), traits ...trait) {
		cases.add(numbered(odd), objective, func(t *tester) {
			v := t.measured()
			t.underTest()
			script(v, ttSession)
		}, traits...)
		cases.add(numbered(odd+1), objective+", after a validation", func(t *tester) {
			v := t.measured()
			v.askToValidate(mme.ValidateReady)
			v.toggle()
			t.underTest()
			script(v, ttSequence)
		}, append(traits, with(validation), withPilot)...)
	}
	tooLate := func(v *vehicle, since, limit time.Duration) {
		v.silence(since, limit+slack)
		at := v.requestMatch()
		v.stimulus += " when its time of " + formatTime(limit) + " was over"
		v.silence(at, repeatLimit)
	}
	pair(1, "Confirms a match request", func(v *vehicle, _ time.Duration) { v.getKey() })
	pair(3, "Confirms a repeated match request again", func(v *vehicle, _ time.Duration) {
		v.getKey()
		v.silence(v.Now(), ttResponse)
		again := v.requestMatch()
		v.stimulus += " again"
		v.confirmation(again)
	})
	pair(5, "Ignores a match request that comes too late", func(v *vehicle, limit time.Duration) { tooLate(v, v.Now(), limit) })
	for i, flaw := range badMatches {
		pair(7+2*i, "Ignores a match request with "+flaw.text, func(v *vehicle, limit time.Duration) { tooLate(v, v.requestMatch(flaw), limit) })
	}
	pair(23, "Ignores a match request in state A", func(v *vehicle, _ time.Duration) {
		v.disconnect(pilot.A)
		v.silence(v.requestMatch(), repeatLimit)
	}, withPilot)
}

func chargerLink(cases *table) {
	linked := func(t *tester) (*vehicle, key) {
		v := t.measured()
		k := v.getKey()
		v.join(k)
		return v, k
	}
	cases.add("001", "Forms the link once the vehicle has set the key", func(t *tester) {
		v := t.measured()
		k := v.getKey()
		t.underTest()
		v.join(k)
	})
	cases.add("002", "Ends the link in state A", func(t *tester) {
		linked(t)
		t.silence(t.Now(), noticeTime)
		t.underTest()
		t.expectLink(false, t.setPilot(pilot.Signal{State: pilot.A}), tpLeave+slack)
	}, withPilot)
	cases.add("003", "Ignores a request while it is matched", func(t *tester) {
		v, _ := linked(t)
		t.silence(t.Now(), noticeTime)
		t.underTest()
		t.silence(v.request(), repeatLimit)
	})
	cases.add("004", "Reports to five vehicles at once, and forms the link with the first", fiveVehicles)
	cases.add("005", "Leaves the network when the link is lost", func(t *tester) {
		_, k := linked(t)
		t.hasLeft(k)
	})
	cases.skip(authorisation, "Forms the link and goes to nominal duty on an authorisation during SLAC", "AC 001", "AC 009")
	cases.skip(aSession, "Keeps +12 V in a pause, and has the link back after B-C-B", "AC 002", "DC 001")
	cases.skip(aSession, "Wakes the vehicle from a pause", "AC 003", "DC 002")
	cases.skip(aSession, "Goes through E or F if the vehicle wakes with the wrong key", "AC 004", "DC 003")
	cases.skip(pwmLogic, "Goes through X1 and E or F when the link is lost", "AC 005", "AC 006", "AC 011", "DC 004")
	cases.skip(pwmLogic, "Stays in X2 when the link is lost (option B), and serves a new run", "AC 007")
	cases.skip(aSession, "Leaves the network when the session is terminated", "AC 008", "DC 005")
	cases.skip(aSession, "Shows PWM again after a pause and B-C-B", "AC 010", "DC 006")
	cases.skip(aSession, "Holds X1 for 3 s if B-C-B comes early in a pause", "AC 012", "DC 007")
}

func fiveVehicles(t *tester) {
	const parallel = 5 // C_EVSE_match_parallel
	vehicles := []*vehicle{t.plugIn().parameters()}
	t.underTest()
	for i := 1; i < parallel; i++ {
		vehicles = append(vehicles, t.newVehicle(i))
	}
	// each wants a frame for every vehicle, in any order.
	each := func(waiting []*vehicle, since, limit time.Duration, wanted mme.Type, check func(*vehicle, frame)) {
		for waiting = slices.Clone(waiting); len(waiting) > 0; {
			f := t.expectAs(fmt.Sprintf("%v for each vehicle (%d to go)", wanted, len(waiting)), since, limit, wanted)
			i := max(slices.IndexFunc(waiting, func(v *vehicle) bool { return v.mac == f.Dst }), 0)
			check(waiting[i], f)
			waiting = slices.Delete(waiting, i, i+1)
		}
	}
	asked := t.Now()
	for _, v := range vehicles[1:] {
		v.request()
	}
	t.stimulus += " from four more vehicles"
	each(vehicles[1:], asked, ttResponse, mme.TypeSLACParmCnf, (*vehicle).checkParameters)
	soundTogether(vehicles, soundsPerRun)
	each(vehicles, vehicles[0].started, ttResults, mme.TypeAttenCharInd, func(v *vehicle, f frame) {
		v.checkReport(f)
		v.acknowledge()
		v.acknowledgeRepeats()
	})
	vehicles[0].join(vehicles[0].getKey())
}
