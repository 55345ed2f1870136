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

func (c *charger) proofOf(host mme.MAC) *proof {
	if v := c.find(host); v != nil {
		return v.proof
	}
	return nil
}

func (c *charger) newProof() *proof {
	p := &proof{nonce: make([]byte, nonceSize)}
	security.Fill(c.random, p.nonce)
	return p
}

// offersSecurity reports whether a run with this request is a secure one.
func (c *charger) offersSecurity(req *mme.SLACParmReq) bool {
	return c.cfg.Security.on() && req.Security == mme.SLACSigned && slices.Contains(req.CipherSuites, suite)
}

// turnAway fails a plain run at once, and leaves any secure one of that address alone.
func (c *charger) turnAway(f frame, id mme.RunID) {
	this := usedRun{f.Src, id}
	if !c.listening(f.Src) || c.turnedAway == this {
		c.ignore()
		return
	}
	c.turnedAway = this
	c.fail(run{id: id, peer: f.Src, began: c.now}, CauseInsecure, "")
	c.failed(CauseInsecure, "")
}

// authentic stands before the handlers of all messages that can be signed. It
// passes a plain one only to a plain run, and a signed one only once verified.
func (c *charger) authentic(f frame, msg mme.Signable) bool {
	v := c.find(f.Src)
	if v != nil && f.Type == mme.TypeMNBCSoundInd {
		v.vouched = false
	}
	var r *run
	if v != nil {
		r = &v.run
	} else if s := c.session; s != nil && s.peer == f.Src && f.Type == mme.TypeSLACMatchReq {
		r = &s.run
	}
	if *partsOf(msg).security == mme.SLACUnsecured {
		return c.mayBePlain(f, v, r)
	}
	signed, ok := c.unpack(f, msg)
	if !ok {
		return false
	}
	if start, is := msg.(*mme.StartAttenCharInd); is && unannounced(v, start.RunID) && !c.cfg.Strict {
		if v = c.admit(f, start.RunID, true); v == nil {
			return false
		}
		r = &v.run
		c.offerCertificate(f.Src)
	}
	if r == nil {
		c.ignore()
		return false
	}
	if !c.accept(f, equal("security", mme.SLACSigned, securityOf(r.proof))) || !c.verify(f, signed, r.id, r.proof) {
		return false
	}
	switch msg := msg.(type) {
	case *mme.MNBCSoundInd:
		return c.vouch(f, v, msg)
	case *mme.SLACMatchReq:
		return v == nil || v.phase < reporting || v.phase == awaitingKey || len(signed.Nonce) > 0 || f.Dst != c.cfg.Host && f.Dst != mme.Broadcast || c.firstUse(f, v)
	default:
		return true
	}
}

func (c *charger) mayBePlain(f frame, v *visit, r *run) bool {
	start, starting := f.msg.(*mme.StartAttenCharInd)
	required := c.cfg.Security == SecurityRequire
	switch {
	case r == nil && required:
		c.ignore()
		return false
	case r == nil || r.proof == nil, starting && !required && unannounced(v, start.RunID):
		return true
	case starting && v.id == start.RunID && v.phase == awaitingStart:
		// The vehicle missed this charger's answer, and heard only plain ones.
		if !required {
			v.proof = nil
			return true
		}
		c.answer(v)
	}
	return c.accept(f, equal("security", mme.SLACUnsecured, mme.SLACSigned))
}

// vouch lets the modem's next profile count. The modem measures forged and repeated sounds too.
func (c *charger) vouch(f frame, v *visit, sound *mme.MNBCSoundInd) bool {
	if v.sounds > 0 && sound.Remaining >= v.remaining {
		c.ignore()
		return false
	}
	v.vouched, v.remaining = true, sound.Remaining
	return true
}

// firstUse is the guard against a recording of a vehicle that returns no nonce.
func (c *charger) firstUse(f frame, v *visit) bool {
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

// dropIfFaulty ends a run that has come to nothing, if the vehicle's certificate explains why.
func (c *charger) dropIfFaulty(v *visit) bool {
	faulty := v.proof != nil && v.proof.fault.cause != ""
	if faulty {
		c.drop(v, v.proof.fault.cause, v.proof.fault.detail)
	}
	return faulty
}
