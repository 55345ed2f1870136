package slac

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// search is what a vehicle has learnt in all runs since plug-in.
//
// The lowest report is the right charger only if the right charger reported, and
// the vehicle cannot know of one whose frames were all lost. So it never chooses
// a charger that is worse than one it heard in an earlier run, and sounds again
// where there are signs of neighbours or of loss.
type search struct {
	until      time.Time    // no run starts later
	noKeySince time.Time    // when until was last extended for want of a confirmed key; zero while there is one
	chargers   []*candidate // at most maxChargers
	// soundings counts the runs that got as far as the last sound, and soundingsBefore those before this run.
	soundings, soundingsBefore int
	heardBefore                uint64 // the count of frames from chargers at plug-in
	lossy                      bool   // a frame is known to have been lost
	late                       bool   // a report has come late
	repeatsHarmful             bool   // a charger ignored a repeated request, and then did not report
	failure                    fault  // of the last run for which explainsFailure held
}

// candidate is a charger that has been heard.
type candidate struct {
	host    mme.MAC
	asksFor mme.Sounding // zero until it has answered a request
	sum     Decibels
	reports int
	// miscounted is true once it has counted the wrong number of pilot toggles, in any run.
	miscounted     bool
	securityAnswer securityAnswer
	earlierFault   fault // that of an earlier run, until it sends an authentic report
	thisRun
}

type thisRun struct {
	answered, reported bool
	ignoredRepeat      bool // it answered a request, but not the repeat
	latest             Decibels
	noValidation       bool      // it would not or could not validate
	miscountedNow      bool      // it counted the wrong number of toggles in this run
	auth               *peerAuth // nil unless the run is signed, and this charger signs
}

func (c *candidate) average() Decibels { return c.sum / Decibels(c.reports) }

func hasAnswered(c *candidate) bool      { return c.answered }
func hasMiscounted(c *candidate) bool    { return c.miscounted }
func hasIgnoredRepeat(c *candidate) bool { return c.ignoredRepeat }
func isSilent(c *candidate) bool         { return c.reports == 0 }

func (s *search) newRun() {
	s.soundingsBefore = s.soundings
	for _, c := range s.chargers {
		s.repeatsHarmful = s.repeatsHarmful || c.ignoredRepeat && !c.reported
		c.earlierFault, c.thisRun = c.fault(), thisRun{}
	}
}

func (s *search) find(host mme.MAC) *candidate {
	if i := slices.IndexFunc(s.chargers, func(c *candidate) bool { return c.host == host }); i >= 0 {
		return s.chargers[i]
	}
	return nil
}

func (s *search) count(is func(*candidate) bool) (n int) {
	for _, c := range s.chargers {
		if is(c) {
			n++
		}
	}
	return n
}

// ranked returns the chargers that have reported and may be the right one, nearest first.
func (s *search) ranked() []*candidate {
	ranked := slices.DeleteFunc(slices.Clone(s.chargers), func(c *candidate) bool { return isSilent(c) || c.miscountedNow })
	slices.SortStableFunc(ranked, func(a, b *candidate) int { return cmp.Compare(a.average(), b.average()) })
	return ranked
}

// findOrAdd returns the sender's entry, or nil if the table is full.
func (v *vehicle) findOrAdd(f frame) *candidate {
	s := &v.search
	c := s.find(f.Src)
	if c != nil {
		return c
	}
	if len(s.chargers) == maxChargers {
		s.lossy = true
		v.accept(f, &mismatch{"source", f.Src.String(), fmt.Sprintf("but %d other chargers have answered", maxChargers)})
		return nil
	}
	c = &candidate{host: f.Src}
	s.chargers = append(s.chargers, c)
	return c
}

// soundingsNeeded is how often to sound before trusting the nearest charger, and why.
func (v *vehicle) soundingsNeeded(best *candidate) (int, string) {
	s := &v.search
	otherVehicle := v.now.Before(v.otherVehicleUntil)
	switch {
	case best.average() <= v.cfg.Direct:
		return 1, ""
	case s.count(isSilent) > 0 && !v.cfg.Strict:
		return 3, "a charger answered but did not report"
	case s.lossy && (otherVehicle || len(s.chargers) > 1):
		return 3, "frames were lost and there are neighbours"
	case s.lossy:
		return 2, "frames were lost"
	case otherVehicle:
		return 2, "another vehicle was heard"
	case v.form != standardSounding(v.cfg.Host):
		// A charger whose answer was lost may have refused this sounding.
		return 2, "the sounding was not the standard one"
	case best.average() > maxCableAttenuation && !v.cfg.Strict:
		return 2, "it reads like crosstalk"
	default:
		return 1, ""
	}
}

// reasonNotToMatch returns why the first of ranked cannot be matched on attenuation alone, or "".
func (v *vehicle) reasonNotToMatch(ranked []*candidate) (Cause, string) {
	best := ranked[0]
	needed, why := v.soundingsNeeded(best)
	faulty := v.search.withSecurityFault()
	switch {
	case faulty != nil && faulty != best && best.average() > v.cfg.Direct:
		return faulty.fault().cause, fmt.Sprintf("%v, which may be the nearer charger", faulty.host)
	case v.downgrades(best):
		return CauseUnsure, "the nearest charger offers security"
	case !best.reported:
		return CauseNoReport, "it was the nearest in an earlier run"
	case best.average() > v.cfg.Limit:
		return CauseTooHigh, "the limit is " + v.cfg.Limit.String()
	case best.miscounted, best.average() > v.cfg.Direct && v.search.count(hasMiscounted) > 0:
		return CauseValidation, ""
	case len(ranked) > 1 && ranked[1].average()-best.average() < v.cfg.Margin:
		return CauseAmbiguous, fmt.Sprintf("%v is at %v", ranked[1].host, ranked[1].average())
	case v.search.soundings < needed:
		return CauseUnsure, why
	default:
		return "", ""
	}
}

// collect chooses once the window is over, or provisionally at window.standard if it heard one charger only.
func (v *vehicle) collect() {
	switch {
	case v.isDue(v.window.end):
		v.choose()
	case v.heardOneCharger():
		v.provisionalUntil = later(v.window.end, v.window.slowest)
		v.choose()
	default:
		v.due = v.window.end
	}
}

// provisional reports whether the vehicle has chosen a charger, and still takes reports from others.
func (v *vehicle) provisional() bool {
	if v.session != nil {
		return !v.session.provisionalUntil.IsZero()
	}
	return v.phase > collecting && !v.provisionalUntil.IsZero()
}

// withdrawIfNearer gives up a provisional match if c, which has just reported, is nearer or within the margin.
// If c is farther the match stays, since a charger that has matched may not answer another run.
func (v *vehicle) withdrawIfNearer(c *candidate) {
	if c.latest-v.attenuation >= v.cfg.Margin {
		return
	}
	detail := fmt.Sprintf("%v reported %v after the choice", c.host, c.latest)
	if v.session == nil {
		v.fail(v.run, CauseUnsure, detail)
	}
	v.endSession(CauseUnsure, detail)
	v.failed(CauseUnsure, detail)
	if v.phase == betweenRuns { // the next run starts no sooner than if the vehicle had waited
		v.due = later(v.due, v.window.end.Add(v.cfg.Timers.Rate))
	}
}

// heardOneCharger reports whether one near charger answered and reported promptly, and
// no other frame from any charger has been heard since plug-in.
func (v *vehicle) heardOneCharger() bool {
	const answerAndReport = 2
	ranked := v.search.ranked()
	if v.cfg.Strict || v.search.late || len(ranked) != 1 || v.record.Heard-v.search.heardBefore != answerAndReport {
		return false
	}
	cause, _ := v.reasonNotToMatch(ranked)
	return cause == "" && ranked[0].average() <= v.cfg.Near
}

// chooseEarly does not wait at all for a direct connection. Any other may yet be
// beaten by a charger whose answer was lost and whose report is still to come.
func (v *vehicle) chooseEarly() {
	ranked := v.search.ranked()
	reportPending := func(c *candidate) bool { return c.answered && !c.reported && v.canReport(c) }
	if len(ranked) == 0 || v.search.count(reportPending) > 0 {
		return
	}
	if cause, _ := v.reasonNotToMatch(ranked); cause == "" && ranked[0].average() <= v.cfg.Direct {
		v.choose()
	}
}

// choose validates or matches the nearest charger, or ends the run.
func (v *vehicle) choose() {
	ranked := v.search.ranked()
	if len(ranked) == 0 {
		v.chooseNone()
		return
	}
	best := ranked[0]
	cause, detail := v.reasonNotToMatch(ranked)
	if v.cfg.Validate && (cause != "" || best.average() > v.cfg.Direct) {
		for _, c := range ranked {
			if c.reported && !c.noValidation && !v.downgrades(c) && c.average() <= v.cfg.Limit {
				v.validate(c)
				return
			}
			if cause == "" {
				break // the nearest cannot validate, and its attenuation alone is enough to match
			}
		}
	}
	if cause == "" {
		v.matchWith(best)
		return
	}
	v.setPeer(best)
	v.retry(cause, detail)
}

func (v *vehicle) chooseNone() {
	if v.search.count(hasMiscounted) > 0 {
		v.retry(CauseValidation, "")
		return
	}
	if i := slices.IndexFunc(v.search.chargers, hasAnswered); i >= 0 {
		v.setPeer(v.search.chargers[i])
	}
	v.retryOnTimeout(mme.TypeAttenCharInd, CauseNoReport)
}

// setPeer makes a charger the one that the run's final event is about.
func (v *vehicle) setPeer(c *candidate) {
	v.peer, v.attenuation, v.measured, v.auth = c.host, c.latest, c.reported, c.auth
}
