package conform

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/mme"
)

// The cases in which a vehicle is under test.

const (
	// afterRequests is the silence that follows a third unanswered request.
	afterRequests = ttResponse + 2*slack
	// A vehicle whose run has failed may begin another.
	newRun = mme.TypeSLACParmReq
)

// forNumber returns the ability that the AC cases need.
func forNumber(number string) trait {
	if strings.HasPrefix(number, "AC") {
		return with(chargesAC)
	}
	return with()
}

func vehicleParm(cases *table) {
	cases.add("001", "Asks to match when the pilot goes from E to 5%", func(t *tester) {
		t.underTest()
		t.asked()
	})
	for number, start := range map[string]pilot.Signal{
		"013": {State: pilot.E, Duty: pilot.Steady}, "AC 001": {State: pilot.E, Duty: nominal},
		"012": {State: pilot.F, Duty: pilot.Digital}, "014": {State: pilot.F, Duty: pilot.Steady}, "AC 002": {State: pilot.F, Duty: nominal},
	} {
		cases.add(number, fmt.Sprintf("Asks to match when the pilot goes from %s to %d%%", start.State, start.Duty), func(t *tester) {
			t.underTest()
			t.offer(start.Duty, start.State).request()
		}, withPilot, forNumber(number))
	}
	unanswered := func(flaws ...flaw) func(*tester) {
		return func(t *tester) {
			c := t.offer(pilot.Digital)
			first := c.request()
			t.underTest()
			t.noFourth(t.threeSends(first, ttSequence, func(f frame) {
				if c.checkRequest(f); flaws != nil {
					c.answer(flaws...)
				}
			}), afterRequests)
		}
	}
	cases.add("002", "Sends an unanswered request three times", unanswered())
	for number, flaw := range map[string]flaw{
		"003": zeroed(soundTarget), "004": set(timeOut, 0), "005": set(respType, 0),
		"006": badApplication, "007": badSecurity, "008": badRunID, "011": zeroed(forwardMAC),
	} {
		cases.add(number, "Ignores an answer with "+flaw.text, unanswered(flaw))
	}
	cases.add("009", "Answers none of the messages that only vehicles send", func(t *tester) {
		c := t.asked()
		t.underTest()
		for _, msg := range []mme.Message{
			&mme.SLACParmReq{RunID: c.run}, &mme.StartAttenCharInd{Sounding: standardSounding(c.mac), RunID: c.run},
			&mme.MNBCSoundInd{RunID: c.run}, &mme.AttenCharRsp{AttenRun: mme.AttenRun{PEV: c.mac, RunID: c.run}},
			&mme.ValidateReq{Result: mme.ValidateReady}, &mme.SLACMatchReq{Match: mme.Match{PEV: c.mac, EVSE: c.peer, RunID: c.run}},
		} {
			t.send(c.mac, c.peer, msg)
		}
		t.stimulus = "sent the six messages that only vehicles send"
		t.mayGiveUp(c.requested + ttSequence)
		t.silence(t.Now(), ttResults, newRun)
	})
	cases.add("010", "Begins new runs at its declared rate, and none after TT_matching_repetition", func(t *tester) {
		c := t.offer(pilot.Digital)
		f, rate := c.request(), t.declared.times[timeRate]
		t.underTest()
		for first, pause, came := f.at, afterRequests+rate+slack, true; came; {
			if limit := ttRepetition + rate + slack; f.at-first > limit {
				t.failf("expected no new run later than %s after the first, but one began after %s", formatTime(limit), formatTime(f.at-first))
			}
			third := t.threeSends(f, ttSequence, c.checkRequest)
			t.stimulus = fmt.Sprintf("left %v unanswered three times, at a declared rate of %s", f.Type, formatTime(rate))
			last := third.at+pause >= first+ttRepetition
			if last {
				t.mayGiveUp(third.at + ttResponse/2)
			}
			if t.silence(third.at, max(repeatLimit, ttResponse+rate-slack)); last {
				f, came = t.next(third.at + pause + slack)
			} else {
				f = t.expectAs("a new run", third.at, pause, newRun)
			}
		}
		t.held("no run began after TT_matching_repetition", 0, ttRepetition)
	}, withPlugInTime)
}

func vehicleAtten(cases *table) {
	cases.add("001", "Sends 3 start indications and 10 sounds, and acknowledges the report", func(t *tester) {
		c := t.asked()
		t.underTest()
		c.answer().sounding().report(t.declared.attenuation)
	})
	cases.add("002", "Also acknowledges the report of a charger that did not answer", func(t *tester) {
		c := t.sounded()
		t.underTest()
		c.neighbour().report(doubtfulDecibels)
		c.report(t.declared.attenuation)
	})
	tooLate := func(c *charger, since time.Duration) {
		c.mayGiveUp(c.started + ttResults - slack)
		c.silence(since, c.started+ttResults+slack-since, newRun)
		at := c.sendReport(c.declared.attenuation)
		c.stimulus += " " + formatTime(at-c.started) + " after the first start indication"
		c.silence(at, repeatLimit, newRun)
	}
	cases.add("003", "Ignores a report that comes after TT_EV_atten_results", func(t *tester) {
		c := t.sounded()
		t.underTest()
		tooLate(c, c.started)
	})
	for i, flaw := range append(slices.Clone(badReports), set(groups, 0), set(sounds, 0)) {
		cases.add(numbered(4+i), "Ignores a report with "+flaw.text, func(t *tester) {
			c := t.sounded()
			t.underTest()
			tooLate(c, c.sendReport(t.declared.attenuation, flaw))
		})
	}
	for number, state := range map[string]pilot.State{"012": pilot.E, "013": pilot.F} {
		cases.add(number, "Does not sound in state "+string(state), func(t *tester) {
			c := t.asked()
			t.underTest()
			t.disconnect(state)
			t.silence(c.answer().ready, ttSequence+slack, newRun)
		}, withPilot)
	}
	for number, duty := range map[string]pilot.Duty{"AC 001": 10, "AC 002": 96} {
		cases.add(number, fmt.Sprintf("Goes on sounding when the duty cycle goes to %d%%", duty), func(t *tester) {
			c := t.asked().answer()
			t.underTest()
			t.setPilot(pilot.Signal{Duty: duty})
			c.sounding().report(t.declared.attenuation)
		}, withPilot, with(chargesAC))
	}
}

func vehicleValidate(cases *table) {
	add := func(number, objective string, script func(*tester), traits ...trait) {
		cases.add(number, objective, script, append(traits, with(validation))...)
	}
	// asked takes the script to the vehicle's step 1.
	asked := func(script func(c *charger, step1 frame)) func(*tester) {
		return func(t *tester) {
			c := t.doubted()
			step1 := c.step1()
			t.underTest()
			script(c, step1)
		}
	}
	add("001", "Validates a charger that reports 40 dB", func(t *tester) {
		c := t.doubted()
		t.underTest()
		c.step1()
		c.validate()
	}, withPilot)
	for number, duty := range map[string]pilot.Duty{"002": 10, "003": 96} {
		add(number, fmt.Sprintf("Goes on validating when the duty cycle goes to %d%%", duty), asked(func(c *charger, _ frame) {
			c.say(mme.ValidateReady, 0).setPilot(pilot.Signal{Duty: duty})
			c.say(mme.ValidateSuccess, c.step2()).matchRequest(ttSequence)
		}), withPilot)
	}
	unanswered := func(flaws ...flaw) func(*tester) {
		return asked(func(c *charger, first frame) {
			c.noFourth(c.threeSends(first, repeatLimit, func(f frame) {
				if c.checkStep1(f); flaws != nil {
					c.say(mme.ValidateReady, 0, flaws...)
				}
			}), repeatLimit, newRun, mme.TypeSLACMatchReq)
		})
	}
	add("004", "Sends an unanswered step 1 three times", unanswered())
	add("005", "Ignores an answer to step 1 with signal type 0xFF", unanswered(set(signalType, 0xff)))
	add("006", "Ignores an answer to step 1 with 0xFF toggles", unanswered(set(toggles, 0xff)))
	add("007", "Sends step 1 three times to each of two mute chargers", func(t *tester) {
		first, second, step1 := t.twoDoubted()
		t.underTest()
		t.threeSends(step1, repeatLimit, first.checkStep1)
		t.noFourth(t.threeSends(second.step1(), repeatLimit, second.checkStep1), repeatLimit, newRun, mme.TypeSLACMatchReq)
	})
	for number, answer := range map[string]mme.ValidateResult{"008": mme.ValidateSuccess, "013": mme.ValidateFailure, "019": mme.ValidateNotReady} {
		add(number, fmt.Sprintf("Tries the other charger if step 1 gets %q", answer), func(t *tester) {
			first, second, _ := t.twoDoubted()
			t.underTest()
			first.say(answer, 0)
			t.routine[mme.TypeValidateReq] = func(f frame) bool { // it may ask a busy charger again
				again := answer == mme.ValidateNotReady && f.Dst == first.mac && slices.Equal(f.octets(timer), []byte{0})
				if again {
					t.reply(f, &mme.ValidateCnf{Result: answer})
				}
				return again
			}
			second.step1()
		})
	}
	afterStep2 := func(answer func(c *charger, count uint8)) func(*tester) {
		return func(t *tester) {
			first, second, _ := t.twoDoubted()
			count := first.say(mme.ValidateReady, 0).step2()
			t.underTest()
			answer(first, count)
			second.step1()
		}
	}
	add("009", "Tries the other charger if step 2 gets no answer", afterStep2(func(c *charger, _ uint8) { c.stimulus = "left step 2 unanswered" }), withPilot)
	for i, answer := range []mme.ValidateResult{mme.ValidateFailure, mme.ValidateNotReady, mme.ValidateNotRequired} {
		add(numbered(10+i), fmt.Sprintf("Tries the other charger if step 2 gets %q", answer), afterStep2(func(c *charger, count uint8) { c.say(answer, count) }), withPilot)
	}
	add("014", `Stops if step 1 gets "failure"`, asked(func(c *charger, _ frame) {
		c.mayGiveUp(c.say(mme.ValidateFailure, 0).ready)
		c.silence(c.ready, ttSession, newRun)
	}), with(stopsUnvalidated))
	add("015", `Matches all the same if step 1 gets "failure"`, asked(func(c *charger, _ frame) {
		c.say(mme.ValidateFailure, 0).matchRequest(ttSession)
	}), without(stopsUnvalidated))
	add("016", `Toggles all the same if step 1 gets "not required"`, asked(func(c *charger, _ frame) {
		c.say(mme.ValidateNotRequired, 0).step2()
	}), without(skipsValidation), withPilot)
	add("017", `Matches if step 1 gets "not required"`, asked(func(c *charger, _ frame) {
		c.say(mme.ValidateNotRequired, 0).matchRequest(ttSession)
	}), with(skipsValidation))
	add("018", `Asks again if step 1 gets "not ready"`, asked(func(c *charger, _ frame) {
		c.checkStep1(c.expect(c.say(mme.ValidateNotReady, 0).ready, c.declared.times[timeRetry]+2*slack, mme.TypeValidateReq))
	}))
	for number, state := range map[string]pilot.State{"020": pilot.E, "021": pilot.F} {
		add(number, "Takes no step 2 in state "+string(state), asked(func(c *charger, _ frame) {
			c.disconnect(state)
			c.ignore(c.Now())
			c.silence(c.say(mme.ValidateReady, 0).ready, ttSequence+slack, newRun)
		}), withPilot)
	}
}

func vehicleChoice(cases *table) {
	cases.add("001", "Asks to validate or to match after a report", func(t *tester) {
		c := t.reported()
		t.underTest()
		if f := t.expect(c.ready, ttSession, mme.TypeValidateReq, mme.TypeSLACMatchReq); f.Type == mme.TypeValidateReq {
			c.checkStep1(f)
		} else {
			c.checkMatch(f)
		}
	})
}

func vehicleMatch(cases *table) {
	cases.add("001", "Asks to match after a validation", func(t *tester) {
		c := t.doubted()
		c.step1()
		c.validate()
		t.underTest()
		c.matchRequest(ttSequence)
	}, with(validation), withPilot)
	cases.add("002", "Asks to match without a validation", func(t *tester) {
		c := t.reported()
		t.underTest()
		c.chosen()
	})
	unconfirmed := func(flaws ...flaw) func(*tester) {
		return func(t *tester) {
			c, k := t.reported(), randomKey()
			first := c.chosen()
			t.underTest()
			t.noFourth(t.threeSends(first, repeatLimit, func(f frame) {
				if c.checkMatch(f); flaws != nil {
					c.confirm(k, flaws...)
				}
			}), repeatLimit, newRun)
		}
	}
	cases.add("003", "Sends an unanswered match request three times", unconfirmed())
	for i, flaw := range badMatches {
		cases.add(numbered(4+i), "Ignores a confirmation with "+flaw.text, unconfirmed(flaw))
	}
	cases.add("012", "Goes on with its charger if a second one answers but never reports", func(t *tester) {
		c := t.asked().answer()
		c.neighbour().answer()
		c.sounding().report(t.declared.attenuation)
		t.underTest()
		c.chosen()
	})
}

func vehicleLink(cases *table) {
	cases.add("001", "Forms the link after the confirmation", func(t *tester) {
		k, c := t.keyed(), t.reported()
		c.chosen()
		t.underTest()
		t.expectLink(true, c.confirm(k), ttJoin)
	})
	cases.add("002", "Ends the link in state E", func(t *tester) {
		t.linkedAt(pilot.Digital)
		t.silence(t.Now(), noticeTime)
		t.underTest()
		t.expectLink(false, t.setPilot(pilot.Signal{State: pilot.E}), tpLeave+slack)
	}, withPilot)
	for number, state := range map[string]pilot.State{"003": pilot.E, "004": pilot.F} {
		cases.add(number, "Forms no link on a confirmation in state "+string(state), func(t *tester) {
			k, c := t.keyed(), t.reported()
			c.chosen()
			t.underTest()
			t.disconnect(state)
			t.ignore(t.Now())
			c.confirm(k)
			t.noLink(ttJoin)
		}, withPilot)
	}
	cases.add("005", "Forms the link if the 5% comes 7.5 s after plug-in", func(t *tester) {
		k, c := t.keyed(), t.offer(pilot.Steady)
		t.ignore(c.ready + 7500*ms)
		t.underTest()
		c.ready = t.setPilot(pilot.Signal{Duty: pilot.Digital})
		t.ignore(t.Now())
		c.request()
		c.link(k)
	}, withPilot)
	for number, restart := range map[string]pilot.Signal{
		"006": {State: pilot.E, Duty: pilot.Digital}, "007": {State: pilot.F, Duty: pilot.Digital},
		"AC 003": {State: pilot.E, Duty: nominal}, "AC 007": {State: pilot.F, Duty: nominal},
	} {
		cases.add(number, fmt.Sprintf("After losing the link, is silent in state %s and asks again at %d%%", restart.State, restart.Duty), func(t *tester) {
			c, _ := t.linkedAt(restart.Duty)
			t.loseLink()
			t.underTest()
			c.restart(restart.State, restart.Duty)
		}, withPilot, forNumber(number))
	}
	cases.add("008", "Leaves the network when the link is lost", func(t *tester) {
		_, k := t.linkedAt(pilot.Digital)
		t.hasLeft(k)
	})
	cases.add("AC 004", "After losing the link at nominal duty, is silent for its declared time and then asks again", func(t *tester) {
		c, _ := t.linkedAt(nominal)
		lost, wait := t.loseLink(), t.declared.times[timeResetup]
		t.underTest()
		t.silence(lost, wait-slack)
		c.ready = lost + wait - slack
		c.request()
	}, withPilot, with(chargesAC, optionB), slow)
	for number, state := range map[string]pilot.State{"AC 005": pilot.E, "AC 008": pilot.F} {
		cases.add(number, "Cuts that time short when the pilot goes through state "+string(state), func(t *tester) {
			c, _ := t.linkedAt(nominal)
			lost := t.loseLink()
			t.underTest()
			t.silence(lost, t.declared.times[timeResetup]/2)
			c.restart(state, nominal)
		}, withPilot, with(chargesAC, optionB), slow)
	}
	cases.skip(aSession, "Has the link back when the charger wakes it from a pause", "AC 001", "DC 001")
	cases.skip(aSession, "Wakes the charger from a pause by B-C-B", "AC 002", "DC 002")
	cases.skip(aSession, "Wakes the charger by B-C-B from a pause that a 0 W schedule caused", "AC 009", "AC 010", "DC 004", "DC 005")
	cases.skip(aSession, "Leaves the network when the session is terminated", "AC 006", "DC 003")
}
