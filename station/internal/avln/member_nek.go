package avln

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

const (
	// nekSelects is how many values of the EKS select a NEK.
	nekSelects = 8
	// maxEarly is how many segments a sleeper keeps for the next beacon: as many as one peer queues for it.
	maxEarly = 96
)

// Segment is a sealed frame as it came on P1.
type Segment struct {
	Header mme.Header
	Body   []byte
}

// nekState is a member's side of a change of NEK.
type nekState struct {
	// since is when the key in use was taken into use.
	since time.Time
	// stale is set while it should be replaced, so that a new CCo does what the last did not finish.
	stale bool
	// prn and nonce are those of the CCo's latest run of protocol 1.
	prn   mme.PRN
	nonce mme.Nonce
	// recovery asks for a key that was missed, not before again.
	recovery message.NEKRequest
	again    time.Time
	// early are segments under an unknown key, which wait for the next beacon.
	early []Segment
}

// OnNonceReq answers message 1 of protocol 1. Any key in it is ignored: keys travel only wrapped.
func (m *Membership) OnNonceReq(r *message.Request, req *mme.SetKeyReq) {
	if req.KeyType != mme.KeyNonceOnly || req.PID != mme.PIDNewNEK || req.PMN != 1 {
		m.codec.Discard(r, drop.KeyRequest)
		return
	}
	k := &m.nek
	if k.nonce == 0 || k.prn != req.PRN {
		k.prn, k.nonce, k.stale = req.PRN, m.step.Nonce(), true
	}
	m.reply(r, &mme.SetKeyCnf{MyNonce: k.nonce, YourNonce: req.MyNonce, PID: req.PID, PRN: req.PRN, PMN: 2})
}

// OnNewNEK takes message 3, and reports whether it belongs to the run. Frames
// under the new key are accepted from now on, and sent once a beacon says so.
func (m *Membership) OnNewNEK(req *mme.SetKeyReq) bool {
	k := &m.nek
	if req.KeyType != mme.KeyNEK || req.PMN != 3 || req.PRN != k.prn || k.nonce == 0 || req.YourNonce != k.nonce || req.NewEKS >= nekSelects {
		return false
	}
	if inUse, _, _ := m.session.Key(); req.NewEKS != inUse {
		m.session.Install(req.NewEKS, security.NEK{Key: req.NewKey})
	}
	cnf := &mme.SetKeyCnf{MyNonce: k.nonce, YourNonce: req.MyNonce, PID: req.PID, PRN: req.PRN, PMN: mme.LastPMN}
	m.transport.Send(m.cco(), m.underNMK(m.cco().MAC(), cnf))
	return true
}

// useNEK seals under a key from now on, and reports whether the station has it.
func (m *Membership) useNEK(eks mme.EKS, check uint32) bool {
	if inUse, _, old := m.session.Key(); eks == inUse && check == old {
		return true
	}
	if !m.session.Use(eks, check) {
		return false
	}
	m.nek.since, m.nek.stale = m.step.Now, false
	m.reportNEK()
	return true
}

func (m *Membership) reportNEK() {
	if m.linked {
		m.report(event.Event{Kind: event.NEKChanged})
	}
}

// partNEK gives a station that becomes the CCo without a countdown a NEK of its own. The old
// CCo may live on in the other half of a split. A station that joins that half later has a
// lower generation than this half's frames bear, and under the same key would accept replays of them.
func (m *Membership) partNEK() {
	m.session.TakeOver(m.self().MAC())
	m.reportNEK()
	// A member that was removed can work out this key too, so it must then be replaced again.
	m.nek.stale = m.nek.stale || len(m.barred) > 0
}

// KeepForBeacon reports whether it has kept a segment to be opened after the next beacon. The
// frames queued for a sleeper can overtake the beacon from which it learns of a takeover's NEK.
func (m *Membership) KeepForBeacon(h *mme.Header, body []byte, eks mme.EKS) bool {
	keep := m.sleep.Sleeps() && !m.session.Knows(eks) && len(m.nek.early) < maxEarly
	if keep {
		m.nek.early = append(m.nek.early, Segment{*h, slices.Clone(body)})
	}
	return keep
}

// TakeKept returns the kept segments whose key is now known, and drops the others.
func (m *Membership) TakeKept() (known []Segment) {
	for _, segment := range m.nek.early {
		if sealed, _ := carrier.ParseSealed(segment.Body); m.session.Knows(sealed.EKS) {
			known = append(known, segment)
		} else {
			m.step.Drop(drop.UnknownKey)
		}
	}
	m.nek.early = nil
	return known
}

// followNEK changes to the NEK that a beacon names, or authenticates again to get it.
func (m *Membership) followNEK(b *carrier.Beacon) {
	k := &m.nek
	if m.useNEK(b.EKS, b.KeyCheck) || m.step.Now.Before(k.again) {
		return
	}
	k.recovery, k.again = m.codec.NewNEKRequest(), m.step.After(m.timers().Reply)
	_, proxy := teimap.Address(m.routes.PCo())
	if proxy.IsGroup() {
		proxy = mme.MAC{}
	}
	m.SendPlain(m.codec.EncodeNEKRequest(k.recovery, m.credentials, m.cco().MAC(), proxy)...)
}

// OnGetKeyCnf takes a confirmation that came under the NMK, and reports whether it answers followNEK's request.
func (m *Membership) OnGetKeyCnf(from mme.MAC, cnf *mme.GetKeyCnf) bool {
	if from != m.cco().MAC() || !m.nek.recovery.AnsweredBy(cnf) {
		return false
	}
	m.nek.recovery = message.NEKRequest{}
	if cnf.Result != mme.KeyGranted {
		m.expelled(event.ReasonRefused)
		return true
	}
	nek := security.NEK{Key: cnf.Key}
	m.session.Install(cnf.EKS, nek)
	m.useNEK(cnf.EKS, nek.Check())
	return true
}
