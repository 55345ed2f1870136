package slac

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// mismatch is a field that does not hold what it must. Nil means that it does.
type mismatch struct{ field, value, expected string }

// modemAlias reaches any Qualcomm modem. Some stacks send it in place of their own address.
var modemAlias = mme.MAC{0x00, 0xb0, 0x52, 0x00, 0x00, 0x01}

// accept reports whether all checks passed, and otherwise refuses the frame for the first that did not.
func (m *Machine) accept(f frame, checks ...*mismatch) bool {
	bad := cmp.Or(checks...)
	if bad == nil {
		return true
	}
	m.record.Refused++
	in := &m.rx
	in.lastRefusal = Event{Kind: EventRefused, Peer: f.Src, Message: f.Type, Field: bad.field, Value: bad.value, Detail: bad.expected}
	if !m.now.Before(in.refusalsUntil) {
		in.refusalsUntil, in.refusalEvents = m.after(time.Second), 0
	}
	if in.refusalEvents < refusalsPerSecond {
		in.refusalEvents++
		m.emit(in.lastRefusal)
	}
	return false
}

func equal[T comparable](field string, got, want T) *mismatch {
	if got == want {
		return nil
	}
	return &mismatch{field, fmt.Sprint(got), fmt.Sprint("expected ", want)}
}

// strictly makes a check count only with Config.Strict.
func (m *Machine) strictly(checks ...*mismatch) *mismatch {
	if !m.cfg.Strict {
		return nil
	}
	return cmp.Or(checks...)
}

// checkAddress checks an address field. Zeros and modemAlias pass unless
// Config.Strict is set. The address of another host never passes.
func (m *Machine) checkAddress(field string, got, want mme.MAC) *mismatch {
	if got.IsZero() || got == modemAlias {
		return m.strictly(equal(field, got, want))
	}
	return equal(field, got, want)
}

func zeroID(field string, id mme.StationID) *mismatch {
	if id == (mme.StationID{}) {
		return nil
	}
	return &mismatch{field, hex.EncodeToString(id[:]), "expected zeros"}
}

func (m *Machine) checkSounding(got mme.Sounding, vehicle mme.MAC) *mismatch {
	want := standardSounding(vehicle)
	return cmp.Or(m.checkAddress("forward_to", got.ForwardTo, vehicle), m.strictly(
		equal("sounds", got.Sounds, want.Sounds),
		equal("timeout", got.Timeout, want.Timeout),
		equal("response", got.Response, want.Response)))
}

func (m *Machine) checkAttenRun(got mme.AttenRun, id mme.RunID, vehicle mme.MAC) *mismatch {
	return cmp.Or(equal("run_id", got.RunID, id), m.checkAddress("pev", got.PEV, vehicle),
		m.strictly(zeroID("source_id", got.SourceID), zeroID("responder_id", got.ResponderID)))
}

func (m *Machine) checkMatch(got, want mme.Match) *mismatch {
	return cmp.Or(equal("run_id", got.RunID, want.RunID), m.checkAddress("pev", got.PEV, want.PEV), m.checkAddress("evse", got.EVSE, want.EVSE),
		m.strictly(zeroID("pev_id", got.PEVID), zeroID("evse_id", got.EVSEID)))
}

func (m *Machine) unicast(f frame) *mismatch {
	return m.strictly(equal("destination", f.Dst, m.cfg.Host))
}

func (m *Machine) broadcast(f frame) *mismatch {
	return m.strictly(equal("destination", f.Dst, mme.Broadcast))
}

// failAwaiting ends a run that waited in vain for a message of one type. If one
// came and was refused, that is the cause.
func (m *Machine) failAwaiting(r run, awaited mme.Type, cause Cause) (Cause, string) {
	detail := ""
	if e := m.rx.lastRefusal; e.Message == awaited && (r.peer.IsZero() || r.peer == e.Peer) {
		cause, detail = CauseRefused, e.refusal()
		m.rx.lastRefusal = Event{}
	}
	m.fail(r, cause, detail)
	return cause, detail
}
