package slac

import (
	"bytes"
	"slices"

	"github.com/gpstad/gpstad/mme"
)

// Sounds are broadcast, so a run is signed for all chargers or for none. A vehicle
// that prefers security and hears both kinds of charger takes turns, until it knows
// which is the nearest.

// mode is how a vehicle's run is secured.
type mode struct {
	offered bool // in the parameter request
	signed  bool // from the first start indication on
}

// stance is how a charger last answered an offer of security.
type stance uint8

const (
	unasked stance = iota
	declined
	agreed
)

func (v *vehicle) proofOf(host mme.MAC) *proof {
	if c := v.search.find(host); c != nil && (v.phase > pausing || v.provisional()) {
		return c.proof
	}
	return nil
}

// nextMode decides whether the next run offers security.
func (v *vehicle) nextMode() mode {
	offered := v.cfg.Security.on()
	if v.cfg.Security == SecurityPrefer {
		ranked := v.search.ranked()
		unmeasured := v.search.count(func(c *candidate) bool { return c.stance == declined && isSilent(c) }) > 0
		if unmeasured && v.mode.signed || len(ranked) > 0 && ranked[0].stance == declined {
			offered = false
		}
	}
	return mode{offered, offered}
}

// noteStance takes a charger's answer to the offer, and starts the exchange of certificates.
func (v *vehicle) noteStance(c *candidate, cnf *mme.SLACParmCnf) {
	switch {
	case !v.mode.offered:
	case cnf.Security == mme.SLACSigned && cnf.CipherSuite == suite:
		c.stance = agreed
		if c.proof == nil && v.mode.signed {
			c.proof = &proof{}
			v.offerCertificate(c.host)
			v.askForCertificate(c.host, c.proof)
		}
	case c.proof == nil:
		c.stance = declined
		if v.cfg.Security == SecurityRequire {
			c.earlier = fault{cause: CauseInsecure}
		}
	}
}

// settleMode reports whether any charger can be sounded for, and falls back if it may.
func (v *vehicle) settleMode() bool {
	if v.search.count(hasAnswered) == 0 {
		return false
	}
	if v.mode.signed && v.cfg.Security == SecurityPrefer && v.search.count(func(c *candidate) bool { return c.proof != nil }) == 0 {
		v.mode.signed = false
	}
	return v.search.count(func(c *candidate) bool { return c.answered && v.canReport(c) }) > 0
}

func (v *vehicle) canReport(c *candidate) bool {
	return !v.mode.signed || c.proof != nil && c.proof.fault.cause == ""
}

func (v *vehicle) suites() []mme.CipherSuite {
	if v.mode.offered {
		return []mme.CipherSuite{suite}
	}
	return nil
}

// toAll returns the proof with which to seal a broadcast.
func (v *vehicle) toAll() *proof {
	if v.mode.signed {
		return &proof{}
	}
	return nil
}

func (v *vehicle) askForMissingCertificates() {
	for _, c := range v.search.chargers {
		if c.proof != nil {
			v.askForCertificate(c.host, c.proof)
		}
	}
}

// authentic passes a report or a confirmation only if it is secured as the run is.
func (v *vehicle) authentic(f frame, msg mme.Signable) bool {
	confirming := f.Type == mme.TypeSLACMatchCnf
	if v.phase < sounding && !v.provisional() || confirming && v.phase != requesting {
		v.ignore()
		return false
	}
	if !v.accept(f, equal("security", *partsOf(msg).security, securityOf(v.toAll()))) {
		return false
	}
	if !v.mode.signed {
		return true
	}
	if confirming && !v.accept(f, equal("source", f.Src, v.peer)) {
		return false
	}
	signed, ok := v.unpack(f, msg)
	if !ok || !v.accept(f, equal("run_id", *partsOf(msg).run, v.id)) {
		return false
	}
	c := v.meet(f)
	if c == nil {
		return false
	}
	if c.proof == nil {
		c.proof = &proof{}
	}
	if !v.verify(f, signed, v.id, c.proof) {
		return false
	}
	c.stance, c.earlier = agreed, fault{}
	if !confirming {
		c.proof.nonce = bytes.Clone(signed.Nonce)
	}
	return true
}

// fault returns why the charger could not be matched securely, in this run or an earlier one.
func (c *candidate) fault() fault {
	if c.proof != nil && c.proof.fault.cause != "" {
		return c.proof.fault
	}
	return c.earlier
}

// barred returns a charger that has a fault, or nil. Its attenuation is unknown
// or unproven, so it may be the one at the end of the cable.
func (s *search) barred() *candidate {
	if i := slices.IndexFunc(s.chargers, func(c *candidate) bool { return c.fault().cause != "" }); i >= 0 {
		return s.chargers[i]
	}
	return nil
}

// retryIfBarred ends a run that has come to nothing, if a charger's fault explains why.
func (v *vehicle) retryIfBarred(c *candidate) bool {
	if c == nil || c.fault().cause == "" {
		return false
	}
	v.consider(c)
	v.retry(c.fault().cause, c.fault().detail)
	return true
}

// downgrades reports whether matching now would be plain with a charger that can do better.
func (v *vehicle) downgrades(c *candidate) bool { return !v.mode.signed && c.stance == agreed }
