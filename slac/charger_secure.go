package slac

import (
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// usedRun names a run that is over.
type usedRun struct {
	vehicle mme.MAC
	id      mme.RunID
}

func (c *charger) authOf(host mme.MAC) *peerAuth {
	if v := c.find(host); v != nil {
		return v.auth
	}
	return nil
}

func (c *charger) newPeerAuth() *peerAuth {
	p := &peerAuth{nonce: make([]byte, nonceSize)}
	security.Fill(c.random, p.nonce)
	return p
}

// offersSecurity reports whether a run with this request is a secure one.
func (c *charger) offersSecurity(req *mme.SLACParmReq) bool {
	return c.cfg.Security.on() && req.Security == mme.SLACSigned && slices.Contains(req.CipherSuites, suite)
}

// refuseInsecure fails a plain run at once, and leaves any secure one of that address alone.
func (c *charger) refuseInsecure(f frame, id mme.RunID) {
	this := usedRun{f.Src, id}
	if !c.listening(f.Src) || c.lastInsecure == this {
		c.ignore()
		return
	}
	c.lastInsecure = this
	c.fail(run{id: id, peer: f.Src, began: c.now}, CauseInsecure, "")
	c.failed(CauseInsecure, "")
}

// authentic reports whether a message that can be signed may go to its handler:
// an unsigned one only in a plain run, and a signed one only once it is verified.
func (c *charger) authentic(f frame, msg mme.Signable) bool {
	v := c.find(f.Src)
	if v != nil && f.Type == mme.TypeMNBCSoundInd {
		v.soundVerified = false
	}
	var r *run
	if v != nil {
		r = &v.run
	} else if s := c.session; s != nil && s.peer == f.Src && f.Type == mme.TypeSLACMatchReq {
		r = &s.run
	}
	if *secureFieldsOf(msg).security == mme.SLACUnsecured {
		return c.mayBePlain(f, v, r)
	}
	signed, ok := c.unpack(f, msg)
	if !ok {
		return false
	}
	if start, is := msg.(*mme.StartAttenCharInd); is && isUnknownRun(v, start.RunID) && !c.cfg.Strict {
		if v = c.beginRun(f, start.RunID, true); v == nil {
			return false
		}
		r = &v.run
		c.offerCertificate(f.Src)
	}
	if r == nil {
		c.ignore()
		return false
	}
	if !c.accept(f, equal("security", mme.SLACSigned, securityOf(r.auth))) || !c.verify(f, signed, r.id, r.auth) {
		return false
	}
	switch msg := msg.(type) {
	case *mme.MNBCSoundInd:
		return c.acceptSound(f, v, msg)
	case *mme.SLACMatchReq:
		return v == nil || v.phase < reporting || v.phase == awaitingKey || len(signed.Nonce) > 0 || f.Dst != c.cfg.Host && f.Dst != mme.Broadcast || c.checkNotReplayed(f, v)
	default:
		return true
	}
}

func (c *charger) mayBePlain(f frame, v *chargerRun, r *run) bool {
	start, starting := f.msg.(*mme.StartAttenCharInd)
	required := c.cfg.Security == SecurityRequire
	switch {
	case r == nil && required:
		c.ignore()
		return false
	case r == nil || r.auth == nil, starting && !required && isUnknownRun(v, start.RunID):
		return true
	case starting && v.id == start.RunID && v.phase == awaitingStart:
		// The vehicle missed this charger's answer, and heard only plain ones.
		if !required {
			v.auth = nil
			return true
		}
		c.answer(v)
	}
	return c.accept(f, equal("security", mme.SLACUnsecured, mme.SLACSigned))
}

// acceptSound marks a verified sound that is no repeat, so that the modem's next profile is used.
// Other profiles are not, since the modem also measures forged and repeated sounds.
func (c *charger) acceptSound(f frame, v *chargerRun, sound *mme.MNBCSoundInd) bool {
	if v.sounds > 0 && sound.Remaining >= v.remaining {
		c.ignore()
		return false
	}
	v.soundVerified, v.remaining = true, sound.Remaining
	return true
}

// checkNotReplayed refuses a run ID that has been matched before. If a vehicle
// returns no nonce, this is the only defence against a replay of its frames.
func (c *charger) checkNotReplayed(f frame, v *chargerRun) bool {
	this := usedRun{v.peer, v.id}
	if slices.Contains(c.used, this) {
		return c.accept(f, &mismatch{"run_id", v.id.String(), "expected one that has not been matched before"})
	}
	if len(c.used) == maxUsedRuns {
		c.used = slices.Delete(c.used, 0, 1)
	}
	c.used = append(c.used, this)
	return true
}

// failIfSecurityFault is for a run that cannot go on. If it has a security fault, it fails with that cause.
func (c *charger) failIfSecurityFault(v *chargerRun) bool {
	faulty := v.auth != nil && v.auth.fault.cause != ""
	if faulty {
		c.failRun(v, v.auth.fault.cause, v.auth.fault.detail)
	}
	return faulty
}
