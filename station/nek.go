package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// nekSelects is how many values of the EKS select a NEK.
const nekSelects = 8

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
	recovery keyRequest
	again    time.Time
}

// startKeyRun answers message 1. Any key in it is ignored: keys travel only wrapped.
func (n *network) startKeyRun(r *request, m *mme.SetKeyReq) {
	if m.KeyType != mme.KeyNonceOnly || m.PID != mme.PIDNewNEK || m.PMN != 1 {
		n.s.discard(r, dropKeyRequest)
		return
	}
	if n.nek.nonce == 0 || n.nek.prn != m.PRN {
		n.nek.prn, n.nek.nonce, n.nek.stale = m.PRN, n.s.nonce(), true
	}
	n.s.reply(r, &mme.SetKeyCnf{MyNonce: n.nek.nonce, YourNonce: m.MyNonce, PID: m.PID, PRN: m.PRN, PMN: 2})
}

// takeNEK takes message 3, and reports whether it belongs to the run. Frames
// under the new key are accepted from now on, and sent once a beacon says so.
func (n *network) takeNEK(m *mme.SetKeyReq) bool {
	if m.KeyType != mme.KeyNEK || m.PMN != 3 || m.PRN != n.nek.prn || n.nek.nonce == 0 || m.YourNonce != n.nek.nonce || m.NewEKS >= nekSelects {
		return false
	}
	if inUse, _, _ := n.session.Key(); m.NewEKS != inUse {
		n.session.Install(m.NewEKS, security.NEK{Key: m.NewKey})
	}
	cnf := &mme.SetKeyCnf{MyNonce: n.nek.nonce, YourNonce: m.MyNonce, PID: m.PID, PRN: m.PRN, PMN: mme.LastPMN}
	n.send(n.cco, n.s.wrap(n.cco.mac, underNMK(n.NMK), cnf))
	return true
}

// useNEK seals under a key from now on, and reports whether the station has it.
func (n *network) useNEK(eks mme.EKS, check uint32) bool {
	if inUse, _, old := n.session.Key(); eks == inUse && check == old {
		return true
	}
	if !n.session.Use(eks, check) {
		return false
	}
	n.nek.since, n.nek.stale = n.s.now, false
	if n.s.linked {
		n.report(Event{Kind: EventNEKChanged})
	}
	return true
}

// followKey changes to the NEK that a beacon names, or authenticates again to get it.
func (n *network) followKey(b *carrier.Beacon) {
	s, k := n.s, &n.nek
	if n.useNEK(b.EKS, b.KeyCheck) || s.now.Before(k.again) {
		return
	}
	k.recovery, k.again = s.newKeyRequest(), s.now.Add(s.cfg.Timers.Reply)
	_, via := address(n.uplink())
	if via.IsGroup() {
		via = mme.MAC{}
	}
	s.requestNEK(k.recovery, n.cco.mac, via)
}

// regainedNEK reports whether the confirmation answers followKey's request.
func (n *network) regainedNEK(from mme.MAC, m *mme.GetKeyCnf) bool {
	if from != n.cco.mac || !n.nek.recovery.answeredBy(m) {
		return false
	}
	n.nek.recovery = keyRequest{}
	if m.Result != mme.KeyGranted {
		n.expelled(reasonRefused)
		return true
	}
	nek := security.NEK{Key: m.Key}
	n.session.Install(m.EKS, nek)
	n.useNEK(m.EKS, nek.Check())
	return true
}
