package slac

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// vehicle is the matcher of the PEV. It makes one run at a time.
type vehicle struct {
	*Machine
	run
	phase      vehiclePhase
	due        time.Time
	sent       int          // messages sent in this phase
	form       mme.Sounding // of this run's sounding
	window     window
	search     search
	validation validation
	mode       mode
	// otherVehicleUntil is how long another vehicle that was heard counts as present.
	otherVehicleUntil time.Time
}

// window holds the times that govern the wait for CM_ATTEN_CHAR.IND.
type window struct {
	// A report is late after prompt. By standard, every charger that keeps to the standard
	// has reported, and by slowest every real one. At end, TT_EV_atten_results is over.
	prompt, standard, slowest, end time.Time
}

type vehiclePhase uint8

const (
	stopped     vehiclePhase = iota
	resting                  // after giving up or, if strict, losing the link, until it starts again by itself
	betweenRuns              // before a run: until due, and until the modem has confirmed a key
	requestingParameters
	sounding
	collecting
	askingToValidate
	toggling
	requestingMatch
)

func (v *vehicle) startMatching(bool) {
	if v.phase > resting {
		return
	}
	v.search = search{heardBefore: v.record.Heard}
	v.phase, v.due = betweenRuns, time.Time{}
}

func (v *vehicle) stop(cause Cause) {
	if v.phase > betweenRuns {
		v.fail(v.run, cause, "")
	}
	v.phase, v.due = stopped, time.Time{}
}

func (v *vehicle) failed(cause Cause, detail string) {
	if v.explainsFailure(cause) {
		v.search.failure = fault{cause, detail}
	}
	v.discountKeylessTime()
	pause := v.cfg.Timers.Rate
	if v.cfg.Strict && v.phase == requestingParameters {
		pause = max(pause, strictRate)
	}
	v.phase, v.due = betweenRuns, v.after(pause)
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

func (v *vehicle) retryOnTimeout(awaited mme.Type, cause Cause) {
	faulty := v.search.withSecurityFault()
	if v.phase == requestingMatch {
		faulty = v.search.find(v.peer)
	}
	if !v.retryIfSecurityFault(faulty) {
		v.failed(v.failAwaiting(v.run, awaited, cause))
	}
}

func (v *vehicle) heardPartner() bool { return v.phase > resting && len(v.search.chargers) > 0 }

func (v *vehicle) inRunWith(host mme.MAC) bool {
	return v.phase > betweenRuns && v.search.find(host) != nil
}

func (v *vehicle) deadline() time.Time { return v.due }

func (v *vehicle) enter(phase vehiclePhase) { v.phase, v.sent = phase, 0 }

// discountKeylessTime stops the clock of TT_matching_repetition while the modem has no confirmed key.
func (v *vehicle) discountKeylessTime() {
	s := &v.search
	if !s.noKeySince.IsZero() {
		s.until = s.until.Add(v.now.Sub(s.noKeySince))
	}
	s.noKeySince = time.Time{}
	if !v.key.confirmed && !s.until.IsZero() {
		s.noKeySince = v.now
	}
}

// abortRun ends a run during which the modem went away. The run
// counts neither towards TT_matching_repetition nor as a sounding.
func (v *vehicle) abortRun() {
	v.fail(v.run, CauseRestarted, "the modem went away")
	v.search.until, v.search.soundings = v.search.until.Add(v.now.Sub(v.began)), v.search.soundingsBefore
	v.phase, v.due = betweenRuns, v.after(v.cfg.Timers.Rate)
}

func (v *vehicle) tick() {
	v.discountKeylessTime()
	if v.phase > betweenRuns && !v.key.confirmed {
		v.abortRun()
	}
	if v.phase == resting && v.isDue(v.due) {
		v.restartMatching()
	}
	if v.phase == betweenRuns && (v.due.IsZero() || v.isDue(v.due)) {
		v.due = time.Time{}
		if v.key.confirmed {
			v.beginRun()
		}
	}
	if !v.isDue(v.due) {
		return
	}
	switch v.phase {
	case requestingParameters:
		v.requestParameters()
	case sounding:
		v.sound()
	case collecting:
		v.collect()
	case askingToValidate:
		v.askToValidate()
	case toggling:
		v.uncounted()
	case requestingMatch:
		v.requestMatch()
	}
}

func (v *vehicle) beginRun() {
	if v.search.until.IsZero() {
		v.search.until = v.after(v.cfg.Timers.Repetition)
	}
	v.search.newRun()
	v.mode = v.nextMode()
	v.run = run{began: v.now}
	v.rx.lastRefusal = Event{}
	security.Fill(v.random, v.id[:])
	v.enter(requestingParameters)
	v.requestParameters()
}

func (v *vehicle) requestParameters() {
	switch {
	case !v.repeatsAnsweredRequest() && v.chooseMode():
		v.startSounding()
	case v.sent == maxSends:
		v.retryOnTimeout(mme.TypeSLACParmCnf, CauseNoCharger)
	default:
		for _, c := range v.search.chargers {
			c.ignoredRepeat = c.answered
		}
		v.sent++
		v.due = v.after(v.cfg.Timers.Response)
		v.send(mme.Broadcast, &mme.SLACParmReq{Security: securityOf(v.broadcastAuth()), RunID: v.id, CipherSuites: v.suites()})
	}
}

// repeatsAnsweredRequest reports whether to repeat a request that has been answered, in order to
// find a charger that an earlier sounding missed. The repeats stop when a charger
// ignores one, since that charger's TT_match_sequence is running out.
func (v *vehicle) repeatsAnsweredRequest() bool {
	s := &v.search
	return s.soundings > 0 && v.sent < maxSends && !v.cfg.Strict && !s.repeatsHarmful && s.count(hasIgnoredRepeat) == 0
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
		v.otherVehicleUntil = v.after(v.cfg.Timers.Repetition)
	}
}

func (v *vehicle) onParameters(f frame, cnf *mme.SLACParmCnf) {
	if v.phase < requestingParameters || v.phase > collecting {
		v.ignore()
		return
	}
	if !v.accept(f, equal("run_id", cnf.RunID, v.id), v.unicast(f), v.checkSounding(cnf.Sounding, v.cfg.Host),
		v.strictly(equal("target", cnf.Target, mme.Broadcast))) {
		return
	}
	if c := v.findOrAdd(f); c != nil {
		c.answered, c.ignoredRepeat, c.asksFor = true, false, v.usableForm(cnf.Sounding)
		v.noteSecurityAnswer(c, cnf)
	}
}

func (v *vehicle) onReport(f frame, ind *mme.AttenCharInd) {
	if !v.accept(f, v.checkAttenRun(ind.AttenRun, v.id, v.cfg.Host), v.unicast(f), measuredSomething(ind),
		v.strictly(equal("groups", len(ind.Groups), carrierGroups))) {
		return
	}
	v.send(f.Src, v.sign(&mme.AttenCharRsp{AttenRun: mme.AttenRun{PEV: v.cfg.Host, RunID: v.id}}, v.authOf(f.Src)))
	if v.phase > collecting && !v.provisional() {
		return
	}
	c := v.findOrAdd(f)
	if c == nil || c.reported {
		return
	}
	c.reported, c.latest = true, mean(ind.Groups)-v.cfg.Offset
	c.sum += c.latest
	c.reports++
	if !c.answered || ind.Sounds < v.form.Sounds {
		v.search.lossy = true
	}
	switch {
	case v.phase == collecting:
		v.search.late = v.search.late || v.now.After(v.window.prompt)
		v.chooseEarly()
	case v.phase == requestingMatch, v.session != nil:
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
	v.setPeer(c)
	v.enter(requestingMatch)
	v.requestMatch()
}

func (v *vehicle) match() mme.Match { return mme.Match{PEV: v.cfg.Host, EVSE: v.peer, RunID: v.id} }

func (v *vehicle) requestMatch() {
	if v.sent == maxSends {
		v.retryOnTimeout(mme.TypeSLACMatchCnf, CauseNoConfirmation)
		return
	}
	v.sent++
	v.due = v.after(v.cfg.Timers.Response)
	v.send(v.peer, v.sign(&mme.SLACMatchReq{Match: v.match()}, v.auth))
}

func (v *vehicle) onMatch(f frame, cnf *mme.SLACMatchCnf) {
	if v.accept(f, equal("source", f.Src, v.peer), v.unicast(f), v.checkMatch(cnf.Match, v.match())) {
		v.phase, v.due = stopped, time.Time{}
		v.setKey(Key{NMK: security.NMK{Key: cnf.NMK}, NID: cnf.NID})
		v.openSession(v.run)
	}
}
