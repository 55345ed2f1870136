package agent

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// evidence is what a reading shows about the key that the modem should hold.
type evidence uint8

const (
	// unseen is all that many modems show while they have no peer.
	unseen evidence = iota
	// blank is no NID from a modem that otherwise reads its key back. It has
	// forgotten the key, or has just started and is yet to load it.
	blank
	lacks
	holds
)

// evidenceOf prefers the modem's own word on its key to what its network suggests.
func (a *Agent) evidenceOf(r reading) evidence {
	k := &a.key
	if !k.wanted {
		return unseen
	}
	if cnf := r.key; cnf != nil {
		granted := cnf.Result == mme.KeyGranted && cnf.KeyType == mme.KeyNMK
		switch same := cnf.NID.Canonical() == k.NID.Canonical(); {
		case granted && cnf.Key == k.NMK.Key && (same || cnf.NID.IsZero()), !granted && same && !cnf.NID.IsZero():
			k.readsBack = true
			return holds
		case cnf.NID == noNetwork, r.listed && r.link && !a.elsewhere(r.view): // a link in the right network says more
		case cnf.NID.IsZero():
			if (k.readsBack || k.namesNID || k.standing == refused || a.loading()) && !r.link {
				return blank
			}
		// Configured result codes count for more than an answer that has never been right.
		case k.readsBack || k.standing == inherited || len(a.cfg.KeySuccess) == 0:
			k.namesNID = true
			return lacks
		}
	}
	switch {
	case a.elsewhere(r.view):
		return lacks
	case r.role == RoleNone && r.key == nil && a.poll.missedKey() && k.standing < held:
		return unseen // a link without a name may be under the old key, and a better answer is to come
	case r.link, r.role != RoleNone:
		return holds
	default:
		return unseen
	}
}

// loadTime is how long a modem may take to load its key once it answers. One was recorded to need up to 0.3 s.
func (a *Agent) loadTime() time.Duration { return a.cfg.Timers.Settle / 2 }

func (a *Agent) loading() bool { return a.now.Sub(a.restarts.upSince) < a.loadTime() }

// elsewhere reports whether the modem is in a network other than the one wanted.
func (a *Agent) elsewhere(v view) bool {
	return a.key.wanted && v.role != RoleNone && v.nid.Canonical() != a.key.NID.Canonical()
}

// evidenceSuffices reports whether a modem that shows the key's NID must hold its
// NMK, whatever it said to the request. A configured NID may have had another NMK before.
func (a *Agent) evidenceSuffices(r reading) bool {
	k := &a.key
	named := r.key != nil && r.key.NID.Canonical() == k.NID.Canonical() || r.role != RoleNone
	derived := k.NID == k.NMK.NID(security.SimpleConnect) || k.NID == k.NMK.NID(security.Secure)
	return len(a.cfg.KeySuccess) == 0 && (k.everHeld || named && (derived || a.machine != nil))
}
