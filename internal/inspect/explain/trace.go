package explain

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const (
	startsPerRun  = 3
	soundsPerRun  = 10
	carrierGroups = 58
)

// runTrace is a run that is still open.
type runTrace struct {
	Run
	runClock
	timed        int // frames that have a time
	tick         time.Duration
	stage        int // the furthest
	chargers     []*chargerTrace
	vehicleHeard bool
	// offered is true if the vehicle asked for security, agreed once a charger has, and signed once a message was.
	offered, agreed, signed bool
	refusal                 string // of a certificate
	// wrong is the last message that named another run, and wrongType its type.
	wrong     string
	wrongType mme.Type

	requested frameRef // the latest parameter request
	batch     batch
	sums      [carrierGroups]int
	choice    choiceProgress
	confirmed frameRef
	mapAsked  frameRef // while it has no successful answer
}

// frameRef is the number and time of a frame. The zero value means that none was seen.
type frameRef struct {
	number int
	since  time.Duration
	epoch  int
	timed  bool
}

func (f *frame) ref() frameRef { return frameRef{max(f.number, 1), f.since, f.epoch, !f.at.IsZero()} }
func (m frameRef) seen() bool  { return m.number != 0 }

// batch is the start indications and sounds.
type batch struct {
	starts    [startsPerRun]frameRef
	sound     frameRef
	remaining uint8
	window    time.Duration
}

// choiceProgress is how far the vehicle has come from acknowledging a report to asking for the match.
type choiceProgress struct {
	acknowledged, validating, requested frameRef
	validation                          string // its last result
}

// chargerTrace is what one charger has done in the run.
type chargerTrace struct {
	Charger
	answered, reported  frameRef
	heard, acknowledged bool
	reports             int
}

func (t *runTrace) known(mac mme.MAC) *chargerTrace {
	if i := slices.IndexFunc(t.chargers, func(p *chargerTrace) bool { return p.MAC == mac }); i >= 0 {
		return t.chargers[i]
	}
	return nil
}

func (t *runTrace) chargerHeard() bool {
	return slices.ContainsFunc(t.chargers, func(p *chargerTrace) bool { return p.heard })
}

func (t *runTrace) charger(mac mme.MAC) *chargerTrace {
	if p := t.known(mac); p != nil {
		return p
	}
	p := &chargerTrace{Charger: Charger{MAC: mac}}
	if len(t.chargers) == maxChargers {
		t.note(fmt.Sprintf("only the first %d chargers are shown", maxChargers))
	} else if !mac.IsZero() {
		t.chargers = append(t.chargers, p)
	}
	return p
}

func (t *runTrace) sender(f *frame) *chargerTrace {
	p := t.charger(f.Src)
	p.heard = true
	return p
}

func (t *runTrace) note(text string) {
	if len(t.Notes) < maxNotes && !slices.Contains(t.Notes, text) {
		t.Notes = append(t.Notes, text)
	}
}

func (t *runTrace) sounded() bool { return t.Seen.Starts+t.Seen.Sounds > 0 }

func (t *runTrace) reported() bool {
	return slices.ContainsFunc(t.chargers, func(p *chargerTrace) bool { return p.reported.seen() })
}

// supersededBy reports whether a message begins the vehicle's next run. Many
// vehicles use one run ID for all of theirs.
func (t *runTrace) supersededBy(f *frame, id mme.RunID) bool {
	other := id != t.RunID
	// Without times, the order of the messages must do.
	paused := f.at.IsZero() || f.at.Sub(t.recorded) > matchSequence+f.tick
	switch f.Type {
	case mme.TypeSLACParmReq:
		return other || t.stage > stage(mme.TypeSLACParmCnf)
	case mme.TypeSLACParmCnf:
		p := t.known(f.Src)
		return !t.vehicleHeard && (other || p != nil && t.reported()) || p != nil && (p.reported.seen() || p.MAC == t.Chosen) && (paused || t.confirmed.seen())
	case mme.TypeStartAttenCharInd, mme.TypeMNBCSoundInd:
		again := t.Seen.Sounds > 0 && (f.Type == mme.TypeStartAttenCharInd || t.batch.remaining == 0 && t.Seen.Sounds >= soundsPerRun && !f.at.IsZero())
		return paused && (other && (!f.at.IsZero() || t.reported()) || again) || t.confirmed.seen()
	default:
		return false
	}
}

// keep adds a frame to the run, if frames are being kept.
func (t *runTrace) keep(f *frame, at time.Duration, timed bool) {
	if f.data == nil || len(t.Frames) == maxFrames {
		return
	}
	kept := Frame{Number: f.number, At: at, Timed: timed, From: t.roleOf(f.Src), Data: f.data}
	if f.Type == mme.TypeAttenProfileInd {
		kept.From = ""
	}
	t.Frames = append(t.Frames, kept)
}

func (t *runTrace) noteFrame(f *frame) {
	t.LastFrame = f.number
	t.vehicleHeard = t.vehicleHeard || f.Src == t.Vehicle
}

func (t *runTrace) wrongRun(f *frame, id mme.RunID) {
	t.noteFrame(f)
	if f.Src != t.Vehicle {
		t.sender(f)
	}
	t.wrong, t.wrongType = fmt.Sprintf("%v from %v has run_id %v, not %v", f.Type, f.Src, id, t.RunID), f.Type
	t.note(t.wrong)
}

func (t *runTrace) add(f *frame) {
	t.noteFrame(f)
	t.signed = t.signed || f.signed
	if f.Type != mme.TypeAttenProfileInd {
		t.stage = max(t.stage, stage(f.Type))
	}
	switch m := f.msg.(type) {
	case *mme.PKCSCertCnf:
		t.onCertificateStatus(f, m.Status, "gave no certificate to")
	case *mme.PKCSCertRsp:
		t.onCertificateStatus(f, m.Status, "refused the certificate of")
	case *mme.SLACParmReq:
		t.Seen.Requests++
		t.offered = m.Security == mme.SLACSigned
		t.repeat(f, t.requested, "repeating the parameter request")
		t.requested = f.ref()
	case *mme.SLACParmCnf:
		t.onParameters(f, m)
	case *mme.StartAttenCharInd:
		t.onStart(f, m)
	case *mme.MNBCSoundInd:
		t.onSound(f, m)
	case *mme.AttenProfileInd:
		t.onProfile(m)
	case *mme.AttenCharInd:
		t.onReport(f, m)
	case *mme.AttenCharRsp:
		t.onAcknowledgement(f, m)
	case *mme.ValidateReq:
		t.decided(f)
		t.choice.validating, t.choice.validation = f.ref(), "no answer"
	case *mme.ValidateCnf:
		t.onValidation(f, m)
	case *mme.SLACMatchReq:
		t.onMatchRequest(f, m)
	case *mme.SLACMatchCnf:
		t.onConfirmation(f, m)
	case *mme.AmpMapReq:
		if f.Dst == t.Vehicle || f.Dst == t.Chosen { // and not to the sender's own modem
			t.mapAsked = f.ref()
		}
	case *mme.AmpMapCnf:
		if (f.Src == t.Vehicle || f.Src == t.Chosen) && m.Result == mme.Success {
			t.within(f, t.mapAsked, "TP_amp_map_exchange", "confirming the amplitude map", matchResponse)
			t.mapAsked = frameRef{}
		}
	}
}

func (t *runTrace) onParameters(f *frame, m *mme.SLACParmCnf) {
	if p := t.sender(f); p.answered.number <= t.requested.number {
		t.within(f, t.requested, "TP_match_response", "answering the parameter request", matchResponse)
		p.answered = f.ref()
	}
	t.agreed = t.agreed || m.Security == mme.SLACSigned
	t.checkSounding(f, m.Sounding)
}

func (t *runTrace) onCertificateStatus(f *frame, status mme.CertStatus, did string) {
	if status != mme.CertSuccess {
		t.refusal = fmt.Sprintf("%v %s %v", f.Src, did, f.Dst)
		t.note(t.refusal)
	}
}

func (t *runTrace) checkSounding(f *frame, s mme.Sounding) {
	if s.Sounds != soundsPerRun || s.Timeout != 6 || s.Response != mme.RespondToStation {
		t.note(fmt.Sprintf("%v from %v gives %d sounds, time %d and response type %d; the standard's are 10, 6 and 1", f.Type, f.Src, s.Sounds, s.Timeout, s.Response))
	}
	t.checkAddress(f, "forward_to", s.ForwardTo, t.Vehicle)
}

func (t *runTrace) checkAddress(f *frame, field string, got, want mme.MAC) {
	if got != want && !want.IsZero() {
		t.note(fmt.Sprintf("%v from %v has %s %v, not %v", f.Type, f.Src, field, got, want))
	}
}

func (t *runTrace) checkMatch(f *frame, m mme.Match, charger mme.MAC) {
	t.checkAddress(f, "pev", m.PEV, t.Vehicle)
	t.checkAddress(f, "evse", m.EVSE, charger)
	if !f.signed && (m.PEVID != (mme.StationID{}) || m.EVSEID != (mme.StationID{})) {
		t.note(fmt.Sprintf("%v from %v has pev_id %x and evse_id %x; some peers accept only zeros", f.Type, f.Src, m.PEVID, m.EVSEID))
	}
}

func (t *runTrace) onStart(f *frame, m *mme.StartAttenCharInd) {
	b := &t.batch
	if !t.sounded() {
		b.window = max(time.Duration(m.Sounding.Timeout)*100*time.Millisecond, soundingWindow)
		if i := slices.IndexFunc(t.chargers, func(p *chargerTrace) bool { return p.answered.number > t.requested.number }); i >= 0 {
			t.within(f, t.chargers[i].answered, "TT_match_sequence", "starting to sound", matchSequence)
		}
	}
	if t.Seen.Starts < startsPerRun {
		b.starts[t.Seen.Starts] = f.ref()
	}
	t.Seen.Starts++
	if !f.opaque {
		t.checkSounding(f, m.Sounding)
	}
}

// onSound judges a gap only where no frame can be missing from it.
func (t *runTrace) onSound(f *frame, m *mme.MNBCSoundInd) {
	b := &t.batch
	if f.opaque {
		b.sound = frameRef{}
	} else if t.Seen.Sounds == 0 && t.Seen.Starts == startsPerRun {
		t.gap(b.starts[0], b.starts[1])
		t.gap(b.starts[1], b.starts[2])
		if m.Remaining == soundsPerRun-1 {
			t.gap(b.starts[2], f.ref())
		}
	} else if b.sound.seen() && m.Remaining+1 == b.remaining {
		t.gap(b.sound, f.ref())
	}
	t.within(f, b.starts[0], "TT_EVSE_match_MNBC", "sending a sound, from the first start indication,", b.window)
	b.sound, b.remaining = f.ref(), m.Remaining
	t.Seen.Sounds++
}

func (t *runTrace) onProfile(m *mme.AttenProfileInd) {
	if len(m.Groups) != carrierGroups {
		t.Seen.EmptyProfiles++
		return
	}
	t.Seen.Profiles++
	for i, dB := range m.Groups {
		t.sums[i] += int(dB)
	}
}

func (t *runTrace) onReport(f *frame, m *mme.AttenCharInd) {
	p, start := t.sender(f), t.batch.starts[0]
	if !p.reported.seen() {
		t.within(f, start, "TP_EVSE_avg_atten_calc", "reporting, from the first start indication,", t.batch.window+averaging)
		t.within(f, start, "TT_EV_atten_results", "reporting, from the first start indication,", resultsWindow)
	}
	t.repeat(f, p.reported, "repeating the report")
	p.reported = f.ref()
	p.reports++
	if !f.opaque {
		p.Report = newProfile(m.Groups, 1, int(m.Sounds))
		t.checkAddress(f, "pev", m.PEV, t.Vehicle)
	}
}

func (t *runTrace) onAcknowledgement(f *frame, m *mme.AttenCharRsp) {
	t.choice.acknowledged = f.ref()
	p := t.charger(f.Dst)
	if f.Dst.IsZero() && len(t.chargers) == 1 { // a cooked capture
		p = t.chargers[0]
	}
	if !p.acknowledged {
		t.within(f, p.reported, "TP_match_response", "acknowledging the report", matchResponse)
		p.acknowledged = true
	}
	if m.Result != mme.Success {
		t.note(fmt.Sprintf("%v from %v has result %d", f.Type, f.Src, m.Result))
	}
}

// decided takes the vehicle's first request after the reports. A vehicle may
// first wait out the window for further reports, and many do.
func (t *runTrace) decided(f *frame) {
	c := &t.choice
	sounding, known := between(t.batch.starts[0], c.acknowledged)
	if c.validating.seen() || c.requested.seen() || !known {
		return
	}
	waited := max(resultsWindow-sounding, 0)
	t.within(f, c.acknowledged, "TP_EV_match_session", "choosing, from its acknowledgement,", waited+choice)
	t.within(f, c.acknowledged, "TT_EVSE_match_session", "choosing, from its acknowledgement,", chargerSession)
}

func (t *runTrace) onValidation(f *frame, m *mme.ValidateCnf) {
	t.sender(f)
	t.choice.validation = m.Result.String()
	if m.Result == mme.ValidateSuccess {
		t.choice.validation = english.Count(int(m.Toggles), "toggle") + " counted"
	}
	if m.Result != mme.ValidateReady {
		t.note(fmt.Sprintf("validation by %v: %s", f.Src, t.choice.validation))
	}
}

func (t *runTrace) onMatchRequest(f *frame, m *mme.SLACMatchReq) {
	t.decided(f)
	t.repeat(f, t.choice.requested, "repeating the match request")
	t.choice.requested, t.Chosen = f.ref(), f.Dst
	if f.Dst.IsZero() || f.Dst.IsGroup() {
		t.Chosen = m.EVSE
	}
	t.charger(t.Chosen)
	if !f.opaque {
		t.checkMatch(f, m.Match, t.Chosen)
	}
}

func (t *runTrace) onConfirmation(f *frame, m *mme.SLACMatchCnf) {
	t.sender(f)
	if t.choice.requested.seen() && f.Src != t.Chosen {
		t.note(fmt.Sprintf("%v confirmed a match that was asked of %v", f.Src, t.Chosen))
		return
	}
	if t.confirmed.number <= t.choice.requested.number {
		t.within(f, t.choice.requested, "TP_match_response", "confirming the match", matchResponse)
	}
	t.confirmed, t.Chosen, t.NID, t.Outcome = f.ref(), f.Src, m.NID, Matched
	if !f.opaque {
		t.checkMatch(f, m.Match, f.Src)
	}
}

func (t *runTrace) roleOf(host mme.MAC) slac.Role {
	if host == t.Vehicle {
		return slac.PEV
	}
	return slac.EVSE
}
