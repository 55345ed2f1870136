package everest

import (
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
)

// faultGrace is how long a fault must last, since EVerest stops charging for it. Every start begins without a modem.
const faultGrace = 2500 * time.Millisecond

// modemWatch decides when EVerest's error is raised and cleared.
type modemWatch struct {
	// known is false until the modem has proved sound or faulty.
	known  bool
	raised agent.Diagnosis // zero while it is sound
	since  time.Time       // of the present trouble, or zero
}

// modemFaulty reports whether the diagnosis is one under which no vehicle can match.
func modemFaulty(s control.Status) bool {
	switch m := s.Modem; {
	case s.Diagnosis.Fault == control.FaultNoInterface, s.Diagnosis.Fault == agent.FaultNoLinkQuery:
		return true
	case m == nil, s.Diagnosis.Fault == agent.FaultNone:
		return false
	default:
		return m.State == agent.Searching || m.State == agent.BootLoader || m.State == agent.Ambiguous || m.Key == agent.KeyFailed
	}
}

// observe reports whether there is news.
func (w *modemWatch) observe(now time.Time, s control.Status) bool {
	was, faulty := *w, modemFaulty(s)
	switch silent := s.Modem != nil && s.Modem.State == agent.Silent; {
	case !faulty && !silent:
		w.since = time.Time{}
	case w.since.IsZero():
		w.since = now
	}
	switch {
	case faulty && now.Sub(w.since) >= faultGrace:
		w.known, w.raised = true, s.Diagnosis
	case !faulty && (s.Modem == nil || s.Modem.State == agent.Ready):
		w.known, w.raised = true, agent.Diagnosis{}
	}
	return w.known != was.known || w.raised.Fault != was.raised.Fault
}

func (w *modemWatch) message() Message {
	if w.raised.Fault == "" {
		return Message{ClearError, modemError("")}
	}
	return Message{RaiseError, modemError(w.raised.Finding)}
}
