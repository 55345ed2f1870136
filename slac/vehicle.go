package slac

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// vehicle is the PEV's side. It makes one run at a time.
type vehicle struct {
	*Machine
	run
	phase  vehiclePhase
	due    time.Time
	sent   int // messages sent in this phase
	window window
	search search
	check  validation
	mode   mode
	// crowdedUntil is how long another vehicle that was heard counts as present.
	crowdedUntil time.Time
}

// window is the wait for reports.
type window struct {
	// A report is late after prompt. By owed, every charger that keeps to the standard
	// has reported, and by slowest every real one. At end, TT_EV_atten_results is over.
	prompt, owed, slowest, end time.Time
}

type vehiclePhase uint8

const (
	stopped vehiclePhase = iota
	resting              // after giving up, until it looks again by itself
	pausing              // before a run: until due, and until the modem has confirmed a key
	asking
	sounding
	collecting
	askingToValidate
	toggling
	requesting
)

func (v *vehicle) look(bool) {
	if v.phase > resting {
		return
	}
	v.search = search{heardBefore: v.record.Heard}
	v.phase, v.due = pausing, time.Time{}
}

func (v *vehicle) stop(cause Cause) {
	if v.phase > pausing {
		v.fail(v.run, cause, "")
	}
	v.phase, v.due = stopped, time.Time{}
}

func (v *vehicle) failed(cause Cause, detail string) {
	if v.telling(cause) {
		v.search.failure = fault{cause, detail}
	}
	v.discountKeylessTime()
	v.phase, v.due = pausing, v.after(v.cfg.Timers.Rate)
	if v.due.Before(v.search.until) {
		return
	}
	v.giveUp(v.search.failure.cause, v.search.failure.detail)
	v.phase, v.due = resting, v.after(v.cfg.Timers.Rest)
	if v.cfg.Manual {
		v.phase, v.due = stopped, time.Time{}
	}
}

func (v *vehicle) retry(cause Cause, detail string) {
	v.fail(v.run, cause, detail)
	v.failed(cause, detail)
}

func (v *vehicle) retryWaiting(awaited mme.Type, cause Cause) {
	suspect := v.search.barred()
	if v.phase == requesting {
		suspect = v.search.find(v.peer)
	}
	if !v.retryIfBarred(suspect) {
		v.failed(v.failAwaiting(v.run, awaited, cause))
	}
}

func (v *vehicle) engaged() bool { return v.phase > resting && len(v.search.chargers) > 0 }

func (v *vehicle) knows(host mme.MAC) bool { return v.phase > pausing && v.search.find(host) != nil }

func (v *vehicle) deadline() time.Time { return v.due }

func (v *vehicle) enter(phase vehiclePhase) { v.phase, v.sent = phase, 0 }

// discountKeylessTime stops the clock of TT_matching_repetition while the modem has no confirmed key.
func (v *vehicle) discountKeylessTime() {
	s := &v.search
	if !s.keyless.IsZero() {
		s.until = s.until.Add(v.now.Sub(s.keyless))
	}
	s.keyless = time.Time{}
	if !v.key.confirmed && !s.until.IsZero() {
		s.keyless = v.now
	}
}

// abortRun ends a run during which the modem went away. It is neither a try nor a sounding.
func (v *vehicle) abortRun() {
	v.fail(v.run, CauseRestarted, "the modem went away")
	v.search.until, v.search.soundings = v.search.until.Add(v.now.Sub(v.began)), v.search.soundingsBefore
	v.phase, v.due = pausing, v.after(v.cfg.Timers.Rate)
}

func (v *vehicle) tick() {
	v.discountKeylessTime()
	if v.phase > pausing && !v.key.confirmed {
		v.abortRun()
	}
	if v.phase == resting && v.isDue(v.due) {
		v.lookAgain()
	}
	if v.phase == pausing && (v.due.IsZero() || v.isDue(v.due)) {
		v.due = time.Time{}
		if v.key.confirmed {
			v.beginRun()
		}
	}
	if !v.isDue(v.due) {
		return
	}
	switch v.phase {
	case asking:
		v.ask()
	case sounding:
		v.sound()
	case collecting:
		v.collect()
	case askingToValidate:
		v.askToValidate()
	case toggling:
		v.validateAgain()
	case requesting:
		v.request()
	}
}

func (v *vehicle) beginRun() {
	if v.search.until.IsZero() {
		v.search.until = v.after(v.cfg.Timers.Repetition)
	}
	v.search.newRun()
	v.mode = v.nextMode()
	v.run = run{began: v.now}
	v.inbox.latest = Event{}
	security.Fill(v.random, v.id[:])
	v.enter(asking)
	v.ask()
}

func (v *vehicle) ask() {
	switch {
	case !v.insists() && v.settleMode():
		v.enter(sounding)
		v.window = window{owed: v.after(soundingTimeout * timerUnit), end: v.after(v.cfg.Timers.Results)}
		v.sound()
	case v.sent == sends:
		v.retryWaiting(mme.TypeSLACParmCnf, CauseNoCharger)
	default:
		for _, c := range v.search.chargers {
			c.keptWaiting = c.answered
		}
		v.sent++
		v.due = v.after(v.cfg.Timers.Response)
		v.send(mme.Broadcast, &mme.SLACParmReq{Security: securityOf(v.toAll()), RunID: v.id, CipherSuites: v.suites()})
	}
}

// insists reports whether to repeat a request that has been answered, in order to
// find a charger that an earlier sounding missed. A charger that did not answer
// the latest request ends that, since its TT_match_sequence is running out.
func (v *vehicle) insists() bool {
	s := &v.search
	return s.soundings > 0 && v.sent < sends && !v.cfg.Strict && !s.impatient && s.count(isKeptWaiting) == 0
}

func (v *vehicle) sound() {
	const batch = startIndications + soundsPerRun
	v.sent++
	if v.sent%(batch/2) == 1 { // at the start, half way and the end
		v.askForMissingCertificates()
	}
	if v.sent <= startIndications {
		v.send(mme.Broadcast, v.seal(&mme.StartAttenCharInd{Sounding: standardSounding(v.cfg.Host), RunID: v.id}, v.toAll()))
	} else {
		sound := &mme.MNBCSoundInd{Remaining: uint8(batch - v.sent), RunID: v.id}
		security.Fill(v.random, sound.Random[:])
		v.send(mme.Broadcast, v.seal(sound, v.toAll()))
	}
	v.due = v.after(v.cfg.Timers.Batch)
	if v.sent == batch {
		v.search.soundings++
		v.window.prompt, v.window.slowest = v.after(averaging), v.after(slowestReport+transit)
		v.window.owed = v.after(max(v.window.owed.Sub(v.now), 0) + averaging + transit)
		v.phase, v.due = collecting, earliest(v.window.owed, v.window.end)
		v.chooseEarly()
	}
}

func (v *vehicle) receive(f frame) {
	switch msg := f.msg.(type) {
	case *mme.SLACParmCnf:
		v.onParameters(f, msg)
	case *mme.AttenCharInd:
		if v.authentic(f, msg) {
			v.onReport(f, msg)
		}
	case *mme.ValidateCnf:
		v.onValidate(f, msg)
	case *mme.SLACMatchCnf:
		if v.authentic(f, msg) {
			v.onMatch(f, msg)
		}
	case *mme.ValidateReq:
		v.overhearValidation(f, msg)
		v.overhear(f)
	default:
		v.overhear(f)
	}
}

// overhear notes that there is another vehicle, and so another charger.
func (v *vehicle) overhear(f frame) {
	v.ignore()
	if sender(f.Type) == PEV {
		v.crowdedUntil = v.after(v.cfg.Timers.Repetition)
	}
}

func (v *vehicle) onParameters(f frame, cnf *mme.SLACParmCnf) {
	if v.phase < asking || v.phase > collecting {
		v.ignore()
		return
	}
	if !v.accept(f, equal("run_id", cnf.RunID, v.id), v.unicast(f), v.checkSounding(cnf.Sounding, v.cfg.Host),
		v.strictly(equal("target", cnf.Target, mme.Broadcast))) {
		return
	}
	if c := v.meet(f); c != nil {
		c.answered, c.keptWaiting = true, false
		v.noteStance(c, cnf)
	}
}

func (v *vehicle) onReport(f frame, ind *mme.AttenCharInd) {
	if !v.accept(f, v.checkAttenRun(ind.AttenRun, v.id, v.cfg.Host), v.unicast(f), measuredSomething(ind),
		v.strictly(equal("groups", len(ind.Groups), carrierGroups))) {
		return
	}
	v.send(f.Src, v.seal(&mme.AttenCharRsp{AttenRun: mme.AttenRun{PEV: v.cfg.Host, RunID: v.id}}, v.proofOf(f.Src)))
	if v.phase > collecting && !v.provisional() {
		return
	}
	c := v.meet(f)
	if c == nil || c.reported {
		return
	}
	c.reported, c.latest = true, mean(ind.Groups)-v.cfg.Offset
	c.sum += c.latest
	c.reports++
	if !c.answered || ind.Sounds < soundsPerRun {
		v.search.lossy = true
	}
	switch {
	case v.phase == collecting:
		v.search.late = v.search.late || v.now.After(v.window.prompt)
		v.chooseEarly()
	case v.phase == requesting, v.session != nil:
		v.withdrawIfNearer(c)
	}
}

// measuredSomething refuses the report of a charger that heard no sound: its
// figures, often zero, would beat every real one.
func measuredSomething(ind *mme.AttenCharInd) *mismatch {
	switch {
	case ind.Sounds == 0:
		return &mismatch{"sounds", "0", "so the charger measured nothing"}
	case len(ind.Groups) == 0:
		return &mismatch{"groups", "0", "so the charger measured nothing"}
	default:
		return nil
	}
}

func (v *vehicle) matchWith(c *candidate) {
	v.consider(c)
	v.enter(requesting)
	v.request()
}

func (v *vehicle) match() mme.Match { return mme.Match{PEV: v.cfg.Host, EVSE: v.peer, RunID: v.id} }

func (v *vehicle) request() {
	if v.sent == sends {
		v.retryWaiting(mme.TypeSLACMatchCnf, CauseNoConfirmation)
		return
	}
	v.sent++
	v.due = v.after(v.cfg.Timers.Response)
	v.send(v.peer, v.seal(&mme.SLACMatchReq{Match: v.match()}, v.proof))
}

func (v *vehicle) onMatch(f frame, cnf *mme.SLACMatchCnf) {
	if v.accept(f, equal("source", f.Src, v.peer), v.unicast(f), v.checkMatch(cnf.Match, v.match())) {
		v.phase, v.due = stopped, time.Time{}
		v.setKey(Key{NMK: security.NMK{Key: cnf.NMK}, NID: cnf.NID})
		v.openSession(v.run)
	}
}
