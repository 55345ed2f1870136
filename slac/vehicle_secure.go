package slac

import (
	"bytes"
	"slices"

	"github.com/gpstad/gpstad/mme"
)

// Sounds are broadcast, so a run is signed for all chargers or for none. A vehicle
// that prefers security and hears both kinds of charger alternates signed and plain
// runs, until it knows which charger is the nearest.

// mode is how a vehicle's run is secured.
type mode struct {
	offered bool // in the parameter request
	signed  bool // from the first start indication on
}

// securityAnswer is how a charger last answered an offer of security.
type securityAnswer uint8

const (
	unasked securityAnswer = iota
	declined
	agreed
)

func (v *vehicle) authOf(host mme.MAC) *peerAuth {
	if c := v.search.find(host); c != nil && (v.phase > betweenRuns || v.provisional()) {
		return c.auth
	}
	return nil
}

// nextMode decides whether the next run offers security.
func (v *vehicle) nextMode() mode {
	offered := v.cfg.Security.on()
	if v.cfg.Security == SecurityPrefer {
		ranked := v.search.ranked()
		unmeasured := v.search.count(func(c *candidate) bool { return c.securityAnswer == declined && isSilent(c) }) > 0
		if unmeasured && v.mode.signed || len(ranked) > 0 && ranked[0].securityAnswer == declined {
			offered = false
		}
	}
	return mode{offered, offered}
}

// noteSecurityAnswer takes a charger's answer to the offer, and starts the exchange of certificates.
func (v *vehicle) noteSecurityAnswer(c *candidate, cnf *mme.SLACParmCnf) {
	switch {
	case !v.mode.offered:
	case cnf.Security == mme.SLACSigned && cnf.CipherSuite == suite:
		c.securityAnswer = agreed
		if c.auth == nil && v.mode.signed {
			c.auth = &peerAuth{}
			v.offerCertificate(c.host)
			v.askForCertificate(c.host, c.auth)
		}
	case c.auth == nil:
		c.securityAnswer = declined
		if v.cfg.Security == SecurityRequire {
			c.earlierFault = fault{cause: CauseInsecure}
		}
	}
}

// chooseMode falls back to a plain run if no charger signs and the policy allows it.
// It reports whether any charger that answered can take part in the run.
func (v *vehicle) chooseMode() bool {
	if v.search.count(hasAnswered) == 0 {
		return false
	}
	if v.mode.signed && v.cfg.Security == SecurityPrefer && v.search.count(func(c *candidate) bool { return c.auth != nil }) == 0 {
		v.mode.signed = false
	}
	return v.search.count(func(c *candidate) bool { return c.answered && v.canReport(c) }) > 0
}

func (v *vehicle) canReport(c *candidate) bool {
	return !v.mode.signed || c.auth != nil && c.auth.fault.cause == ""
}

func (v *vehicle) suites() []mme.CipherSuite {
	if v.mode.offered {
		return []mme.CipherSuite{suite}
	}
	return nil
}

// broadcastAuth returns the peerAuth with which to sign a broadcast, or nil in a plain run.
func (v *vehicle) broadcastAuth() *peerAuth {
	if v.mode.signed {
		return &peerAuth{}
	}
	return nil
}

func (v *vehicle) askForMissingCertificates() {
	for _, c := range v.search.chargers {
		if c.auth != nil {
			v.askForCertificate(c.host, c.auth)
		}
	}
}

// authentic passes a report or a confirmation only if it is secured as the run is.
func (v *vehicle) authentic(f frame, msg mme.Signable) bool {
	confirming := f.Type == mme.TypeSLACMatchCnf
	if v.phase < sounding && !v.provisional() || confirming && v.phase != requestingMatch {
		v.ignore()
		return false
	}
	if !v.accept(f, equal("security", *secureFieldsOf(msg).security, securityOf(v.broadcastAuth()))) {
		return false
	}
	if !v.mode.signed {
		return true
	}
	if confirming && !v.accept(f, equal("source", f.Src, v.peer)) {
		return false
	}
	signed, ok := v.unpack(f, msg)
	if !ok || !v.accept(f, equal("run_id", *secureFieldsOf(msg).run, v.id)) {
		return false
	}
	c := v.findOrAdd(f)
	if c == nil {
		return false
	}
	if c.auth == nil {
		c.auth = &peerAuth{}
	}
	if !v.verify(f, signed, v.id, c.auth) {
		return false
	}
	c.securityAnswer, c.earlierFault = agreed, fault{}
	if !confirming {
		c.auth.nonce = bytes.Clone(signed.Nonce)
	}
	return true
}

// fault returns why the charger could not be matched securely, in this run or an earlier one.
func (c *candidate) fault() fault {
	if c.auth != nil && c.auth.fault.cause != "" {
		return c.auth.fault
	}
	return c.earlierFault
}

// withSecurityFault returns a charger that has a fault, or nil. Its attenuation is unknown
// or unproven, so it may be the one at the end of the cable.
func (s *search) withSecurityFault() *candidate {
	if i := slices.IndexFunc(s.chargers, func(c *candidate) bool { return c.fault().cause != "" }); i >= 0 {
		return s.chargers[i]
	}
	return nil
}

// retryIfSecurityFault is for a run that cannot go on. If c has a security fault, the run fails with that cause.
func (v *vehicle) retryIfSecurityFault(c *candidate) bool {
	if c == nil || c.fault().cause == "" {
		return false
	}
	v.setPeer(c)
	v.retry(c.fault().cause, c.fault().detail)
	return true
}

// downgrades reports whether matching now would be unsecured although the charger offers security.
func (v *vehicle) downgrades(c *candidate) bool { return !v.mode.signed && c.securityAnswer == agreed }
