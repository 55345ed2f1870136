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
// one whose frames were all lost leaves no trace. So the vehicle never goes for
// a charger that is worse than one it heard in an earlier run, and sounds again
// where there are signs of neighbours or of loss.
type search struct {
	until    time.Time    // no run starts later
	keyless  time.Time    // while the modem has no confirmed key, when until last allowed for that
	chargers []*candidate // at most maxChargers
	// soundings counts the runs that got as far as the last sound, and soundingsBefore those before this run.
	soundings, soundingsBefore int
	heardBefore                uint64 // the count of frames from chargers at plug-in
	lossy                      bool   // a frame is known to have been lost
	late                       bool   // a report has come late
	impatient                  bool   // a charger that was kept waiting did not report
	failure                    fault  // of the last run that says something
}

// candidate is a charger that has been heard.
type candidate struct {
	host    mme.MAC
	sum     Decibels
	reports int
	// suspect is true once it has counted the wrong number of pilot toggles.
	suspect bool
	stance  stance
	earlier fault // that of an earlier run, until it sends an authentic report
	thisRun
}

type thisRun struct {
	answered, reported bool
	keptWaiting        bool // it answered a request, but not the repeat
	latest             Decibels
	unable             bool   // it would not or could not validate
	disproved          bool   // it counted wrongly
	proof              *proof // nil unless the run is signed, and this charger signs
}

func (c *candidate) average() Decibels { return c.sum / Decibels(c.reports) }

func hasAnswered(c *candidate) bool   { return c.answered }
func isSuspect(c *candidate) bool     { return c.suspect }
func isKeptWaiting(c *candidate) bool { return c.keptWaiting }
func isSilent(c *candidate) bool      { return c.reports == 0 }

func (s *search) newRun() {
	s.soundingsBefore = s.soundings
	for _, c := range s.chargers {
		s.impatient = s.impatient || c.keptWaiting && !c.reported
		c.earlier, c.thisRun = c.fault(), thisRun{}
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
	ranked := slices.DeleteFunc(slices.Clone(s.chargers), func(c *candidate) bool { return isSilent(c) || c.disproved })
	slices.SortStableFunc(ranked, func(a, b *candidate) int { return cmp.Compare(a.average(), b.average()) })
	return ranked
}

// meet returns the sender's entry, or nil if the table is full.
func (v *vehicle) meet(f frame) *candidate {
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
	crowded := v.now.Before(v.crowdedUntil)
	switch {
	case best.average() <= v.cfg.Direct:
		return 1, ""
	case s.count(isSilent) > 0:
		return 3, "a charger answered but did not report"
	case s.lossy && (crowded || len(s.chargers) > 1):
		return 3, "frames were lost and there are neighbours"
	case s.lossy:
		return 2, "frames were lost"
	case crowded:
		return 2, "another vehicle was heard"
	case best.average() > farthestCable && !v.cfg.Strict:
		return 2, "it reads like crosstalk"
	default:
		return 1, ""
	}
}

// doubt returns why the first of ranked cannot be matched on attenuation alone, or "".
func (v *vehicle) doubt(ranked []*candidate) (Cause, string) {
	best := ranked[0]
	needed, why := v.soundingsNeeded(best)
	barred := v.search.barred()
	switch {
	case barred != nil && barred != best && best.average() > v.cfg.Direct:
		return barred.fault().cause, fmt.Sprintf("%v, which may be the nearer charger", barred.host)
	case v.downgrades(best):
		return CauseUnsure, "the nearest charger offers security"
	case !best.reported:
		return CauseNoReport, "it was the nearest in an earlier run"
	case best.average() > v.cfg.Limit:
		return CauseTooHigh, "the limit is " + v.cfg.Limit.String()
	case best.suspect, best.average() > v.cfg.Direct && v.search.count(isSuspect) > 0:
		return CauseValidation, ""
	case len(ranked) > 1 && ranked[1].average()-best.average() < v.cfg.Margin:
		return CauseAmbiguous, fmt.Sprintf("%v is at %v", ranked[1].host, ranked[1].average())
	case v.search.soundings < needed:
		return CauseUnsure, why
	default:
		return "", ""
	}
}

// collect chooses once the window is over, or once reports are owed if the charger is alone.
func (v *vehicle) collect() {
	switch {
	case v.isDue(v.window.end):
		v.choose()
	case v.alone():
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

// withdrawIfNearer gives up a provisional match unless its charger beats c, which has just
// reported, by the margin. A farther charger is no reason to: the chosen one may not match twice.
func (v *vehicle) withdrawIfNearer(c *candidate) {
	if c.latest-v.attenuation >= v.cfg.Margin {
		return
	}
	detail := fmt.Sprintf("%v reported %v after the choice", c.host, c.latest)
	if v.session == nil {
		v.fail(v.run, CauseUnsure, detail)
	}
	v.leave(CauseUnsure, detail)
	v.failed(CauseUnsure, detail)
	if v.phase == pausing { // the next run starts no sooner than if the vehicle had waited
		v.due = later(v.due, v.window.end.Add(v.cfg.Timers.Rate))
	}
}

// alone reports whether one near charger answered and reported promptly, and
// no other frame from any charger has been heard since plug-in.
func (v *vehicle) alone() bool {
	const answerAndReport = 2
	ranked := v.search.ranked()
	if v.cfg.Strict || v.search.late || len(ranked) != 1 || v.record.Heard-v.search.heardBefore != answerAndReport {
		return false
	}
	cause, _ := v.doubt(ranked)
	return cause == "" && ranked[0].average() <= v.cfg.Near
}

// chooseEarly does not wait at all for a direct connection. Any other may yet be
// beaten by a charger whose answer was lost and whose report is still to come.
func (v *vehicle) chooseEarly() {
	ranked := v.search.ranked()
	owesReport := func(c *candidate) bool { return c.answered && !c.reported && v.canReport(c) }
	if len(ranked) == 0 || v.search.count(owesReport) > 0 {
		return
	}
	if cause, _ := v.doubt(ranked); cause == "" && ranked[0].average() <= v.cfg.Direct {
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
	cause, detail := v.doubt(ranked)
	if v.cfg.Validate && (cause != "" || best.average() > v.cfg.Direct) {
		for _, c := range ranked {
			if c.reported && !c.unable && !v.downgrades(c) && c.average() <= v.cfg.Limit {
				v.validate(c)
				return
			}
			if cause == "" {
				break // the nearest cannot validate, and is beyond doubt without
			}
		}
	}
	if cause == "" {
		v.matchWith(best)
		return
	}
	v.consider(best)
	v.retry(cause, detail)
}

func (v *vehicle) chooseNone() {
	if v.search.count(isSuspect) > 0 {
		v.retry(CauseValidation, "")
		return
	}
	if i := slices.IndexFunc(v.search.chargers, hasAnswered); i >= 0 {
		v.consider(v.search.chargers[i])
	}
	v.retryWaiting(mme.TypeAttenCharInd, CauseNoReport)
}

// consider makes a charger the one that the run's final event is about.
func (v *vehicle) consider(c *candidate) {
	v.peer, v.attenuation, v.measured, v.proof = c.host, c.latest, c.reported, c.proof
}
