package explain

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/mme"
)

// conclude gives the account of a run. In a oneSided recording no charger is heard, although this vehicle gets answers.
func (t *runTrace) conclude(oneSided bool) Run {
	t.excuseClock()
	t.Duration = milliseconds(t.elapsed)
	t.Untimed = t.timed == 0 || t.timed == 1 && t.stage > stage(mme.TypeStartAttenCharInd) && t.LastFrame > t.FirstFrame
	t.Inexact = !t.Untimed && (t.Inexact || t.tick >= responseWait)
	t.Outcome = Failed
	var awaited []mme.Type
	var timeout time.Duration
	t.Step, t.Reason, awaited, timeout = t.failedStep()
	switch {
	case t.Step == "":
		t.Outcome = Matched
		t.Duration = milliseconds(t.confirmed.since)
	case slices.Contains(awaited, t.wrongType):
		t.Reason = t.wrong
		t.Notes = slices.DeleteFunc(t.Notes, func(note string) bool { return note == t.wrong })
	case t.uncapturedCharger() != nil:
		t.Outcome, t.Reason = Unknown, fmt.Sprintf("the vehicle deals with %v, whose frames are not in the capture", t.uncapturedCharger().MAC)
	case !t.vehicleHeard:
		t.Outcome, t.Reason = Unknown, "the vehicle's frames are not in the capture"
	case !t.chargerHeard() && (oneSided || t.stage > stage(mme.TypeSLACParmCnf)):
		t.Outcome, t.Reason = Unknown, "no charger's frames are in the capture, although this vehicle has sent what follows an answer"
	case t.cut.reason != "" && (t.timed == 0 && timeout > 0 || t.cut.at.Sub(t.recorded) < timeout):
		if t.Outcome = Unknown; t.Untimed {
			t.Reason = t.cut.reason + "; until then, " + t.Reason
		} else {
			t.Reason = t.cut.reason
		}
	}
	t.addNotes()
	t.Chargers = []Charger{}
	for _, p := range t.chargers {
		t.Chargers = append(t.Chargers, p.Charger)
	}
	if t.Seen.Profiles > 0 && !t.reported() {
		t.Measured = newProfile(t.sums[:], t.Seen.Profiles, t.Seen.Profiles)
	}
	t.Broken, t.Notes = append([]Violation{}, t.Broken...), append([]string{}, t.Notes...)
	return t.Run
}

// failedStep returns the step after the last that is on record, the messages that
// would have completed it and how long they may take. The step is empty after a match.
func (t *runTrace) failedStep() (step Step, reason string, awaited []mme.Type, timeout time.Duration) {
	types := func(t ...mme.Type) []mme.Type { return t }
	c := &t.choice
	switch {
	case t.confirmed.seen() && t.mapAsked.seen():
		return AmplitudeMap, "the amplitude map was not accepted", nil, responseWait
	case t.confirmed.seen():
		return "", "", nil, 0
	case c.requested.seen():
		return Match, fmt.Sprintf("%v did not confirm the match", t.Chosen), types(mme.TypeSLACMatchCnf), responseWait
	case c.validating.seen():
		return Validation, "the vehicle did not go on after validation: " + c.validation, types(mme.TypeSLACMatchReq), chargerSession
	case c.acknowledged.seen():
		return Choice, "the vehicle asked no charger to match" + t.describeLowestReport(), types(mme.TypeSLACMatchReq), resultsWindow + choice
	case t.reported():
		return Acknowledgement, "the vehicle did not acknowledge the report", types(mme.TypeAttenCharRsp), responseWait
	case t.refusal != "":
		return Certificates, t.refusal, nil, 0
	case t.Seen.Sounds > 0 && t.Seen.Profiles == 0 && t.Seen.EmptyProfiles > 0:
		return Report, "no charger reported: the modem does not measure", types(mme.TypeAttenCharInd), resultsWindow
	case t.Seen.Sounds > 0:
		return Report, "no charger reported on the " + english.Count(t.Seen.Sounds, "sound"), types(mme.TypeAttenCharInd), resultsWindow
	case t.sounded():
		return Sounding, "the vehicle announced sounds but sent none", types(mme.TypeMNBCSoundInd), soundingWindow
	case t.agreed:
		return Certificates, "the vehicle sent no sounds, as when it does not accept the charger's certificate", types(mme.TypeStartAttenCharInd, mme.TypeMNBCSoundInd), matchSequence
	case t.offered && slices.ContainsFunc(t.chargers, func(p *chargerTrace) bool { return p.answered.seen() }):
		return Parameters, "the vehicle offered security, no charger agreed, and it sent no sounds", types(mme.TypeStartAttenCharInd, mme.TypeMNBCSoundInd), matchSequence
	case slices.ContainsFunc(t.chargers, func(p *chargerTrace) bool { return p.answered.seen() }):
		return Sounding, "the vehicle had an answer but sent no sounds", types(mme.TypeStartAttenCharInd, mme.TypeMNBCSoundInd), matchSequence
	case t.Seen.Requests > 1:
		return Parameters, fmt.Sprintf("no charger answered %d requests", t.Seen.Requests), types(mme.TypeSLACParmCnf), 0
	default:
		return Parameters, "no charger answered the request", types(mme.TypeSLACParmCnf), responseWait
	}
}

// uncapturedCharger returns a charger that the vehicle wrote to, if the capture lacks that charger's side.
func (t *runTrace) uncapturedCharger() *chargerTrace {
	for _, p := range t.chargers {
		if !p.heard && (t.Chosen.IsZero() || t.Chosen == p.MAC) {
			return p
		}
	}
	return nil
}

func (t *runTrace) describeLowestReport() string {
	var best *Profile
	for _, p := range t.chargers {
		if p.Report != nil && (best == nil || p.Report.Mean < best.Mean) {
			best = p.Report
		}
	}
	if best == nil {
		return ""
	}
	return fmt.Sprintf("; the lowest report was %v", best.Mean)
}

func (t *runTrace) addNotes() {
	if t.signed {
		t.note("secure SLAC: the signatures are not checked here, and the network's key and NID are enveloped")
	} else if t.offered && t.sounded() {
		t.note("the vehicle offered security, but went on without")
	}
	if t.Seen.EmptyProfiles > 0 && t.Seen.Profiles == 0 && t.reported() {
		t.note("the modem's profiles are empty, so the charger's report is not a measurement")
	}
	if t.sounded() && (t.Seen.Starts != startsPerRun || t.Seen.Sounds != soundsPerRun) {
		t.note(fmt.Sprintf("the capture has %s and %s; the standard's are 3 and 10", english.Count(t.Seen.Starts, "start indication"), english.Count(t.Seen.Sounds, "sound")))
	}
	for _, p := range t.chargers {
		if t.Outcome == Failed && t.Step == Acknowledgement && p.reports > 0 && p.reports < 3 {
			t.note(fmt.Sprintf("%v sent its report %s; an unanswered one is due 3 times", p.MAC, english.Count(p.reports, "time")))
		}
	}
}
