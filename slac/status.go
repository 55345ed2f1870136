package slac

import (
	"maps"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// State is how far matching has come.
type State string

// The states.
const (
	Idle     State = "idle"     // unplugged
	Waiting  State = "waiting"  // no partner has been heard yet
	Matching State = "matching" // a run is under way
	Matched  State = "matched"  // the link came up
	Failed   State = "failed"   // time ran out, or the modem takes no key
)

// Status is a snapshot of a machine. It holds no secret.
type Status struct {
	Role  Role  `json:"role"`
	State State `json:"state"`
	// Peer is the host at the other end, from the match confirmation on.
	Peer mme.MAC `json:"peer,omitzero"`
	// Identity is the common name of that host's certificate, if the match was secure.
	Identity string `json:"identity,omitempty"`
	// Ready is true from EventLinkReady until the link is lost or paused.
	Ready  bool `json:"ready"`
	Paused bool `json:"paused"`
	// Cause is why the state is Failed.
	Cause Cause `json:"cause,omitempty"`
	// Last is the final event of the latest run that showed something about
	// the cable: not one that was merely interrupted.
	Last     *Event   `json:"last_run,omitempty"`
	Counters Counters `json:"counters"`
}

// Counters count from the start of the machine.
type Counters struct {
	Matches uint64 `json:"matches"`
	// Failures counts failed runs. Causes that never occurred are absent.
	Failures map[Cause]uint64 `json:"failures"`
	// Heard counts SLAC frames from hosts in the other role, in any state.
	Heard uint64 `json:"heard"`
	// Refused frames broke a rule. Ignored ones were meant for others, or came when nothing awaited them.
	Refused uint64 `json:"refused"`
	Ignored uint64 `json:"ignored"`
	// Sounds are those of a charger's runs, and Profiles its modem's usable measurements of them.
	Sounds        uint64 `json:"sounds"`
	Profiles      uint64 `json:"profiles"`
	EmptyProfiles uint64 `json:"empty_profiles"`
}

type record struct {
	Counters
	state State // as last announced
	cause Cause
	last  *Event
}

func newRecord() record {
	return record{state: Idle, Counters: Counters{Failures: map[Cause]uint64{}}}
}

// Status returns a snapshot.
func (m *Machine) Status() Status {
	status := Status{Role: m.cfg.Role, State: m.state(), Counters: m.record.Counters}
	status.Counters.Failures = maps.Clone(m.record.Failures)
	switch {
	case status.State != Failed:
	case m.key.failed:
		status.Cause = CauseKeyRefused
	default:
		status.Cause = m.record.cause
	}
	if m.record.last != nil {
		status.Last = new(*m.record.last)
	}
	if s := m.session; s != nil {
		status.Peer, status.Ready, status.Paused = s.peer, s.phase == linked && s.due.IsZero(), s.phase == paused
		status.Identity = s.identity()
	}
	return status
}

// run is the state of one attempt to match that both roles keep.
type run struct {
	id          mme.RunID
	peer        mme.MAC
	began       time.Time
	attenuation Decibels
	measured    bool
	auth        *peerAuth // nil in a plain run
	// provisionalUntil is set if the vehicle chose before TT_EV_atten_results was over. The link is
	// not ready before this time, and until it is ready a report from a nearer charger withdraws the match.
	provisionalUntil time.Time
}

// identity is the common name of the peer's certificate, or empty in a plain run.
func (r run) identity() string {
	if r.auth == nil || r.auth.cert == nil {
		return ""
	}
	return r.auth.cert.Subject.CommonName
}

func (m *Machine) fail(r run, cause Cause, detail string) {
	m.record.Failures[cause]++
	m.endRun(r, Event{Kind: EventFailed, Cause: cause, Detail: detail})
}

// finalEvent completes the event with which a run ends.
func (m *Machine) finalEvent(r run, e Event) Event {
	e.Run, e.Peer, e.Duration = r.id.String(), r.peer, m.now.Sub(r.began)
	e.Attenuation, e.Measured = r.attenuation, r.measured
	if e.Kind == EventMatched {
		e.Identity = r.identity()
	}
	return e
}

func (m *Machine) endRun(r run, e Event) {
	e = m.finalEvent(r, e)
	if !e.Cause.isInterruption() && m.explainsFailure(e.Cause) {
		m.record.last = &e
	}
	m.emit(e)
}

// explainsFailure reports whether a cause should replace that of an earlier run. CauseNoCharger
// does not once a charger has answered: many give up after one run, and the user needs that run's cause.
func (m *Machine) explainsFailure(c Cause) bool {
	return c != CauseNoCharger || !m.matcher.heardPartner()
}

func (c Cause) isInterruption() bool {
	return c == CauseUnplugged || c == CauseTerminated || c == CauseRestarted || c == CauseOtherPartner
}
