package station

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// exchange is the giving and taking of an NMK, by DAK (protocol 2) or by push
// button (UKE, protocol 3). Both agree on a TEK in messages 1 and 2, carry the
// NMK in message 3, and confirm it under that NMK in message 4.
type exchange struct {
	pairing *pairing
	giving  *giving
	// taking holds a few runs, so that a replayed opening does not end a real one.
	taking []*taking
}

// run is what both ends keep of one run.
type run struct {
	pid          mme.PID
	prn          mme.PRN
	peer         mme.MAC
	ours, theirs mme.Nonce
	tek          wrapping
	// hashKey is this end's share of a UKE run's TEK.
	hashKey mme.HashKey
}

// busy keeps a sleeper awake.
func (e *exchange) busy() bool { return e.pairing != nil || e.giving != nil }

func (e *exchange) deadline() (first time.Time) {
	if e.pairing != nil {
		first = earliest(e.pairing.until, e.pairing.again)
	}
	if e.giving != nil {
		first = earliest(first, e.giving.again)
	}
	for _, t := range e.taking {
		first = earliest(first, t.expires)
	}
	return first
}

func (s *Station) tickExchange() {
	if s.exchange.pairing != nil {
		s.tickPairing()
	}
	if g := s.exchange.giving; g != nil && s.due(g.again) {
		s.give()
	}
	s.expireTaking()
}

func (s *Station) abandonExchange() {
	s.endPairing(errNotRunning)
	if g := s.exchange.giving; g != nil {
		g.done(errNotRunning)
	}
	s.exchange = exchange{}
}

// exchangeKey returns the key that a wrapped message of protocol 2 or 3 should be under.
func (s *Station) exchangeKey(from mme.MAC, at step) (wrapping, bool) {
	g := s.exchange.giving
	isGivers := g != nil && g.pid == at.pid && g.prn == at.prn
	switch t := s.findTaking(from, at.pid, at.prn); {
	case isGivers && at.pmn == mme.LastPMN:
		return underNMK(g.NMK), true
	case isGivers && at.pmn == 2 && at.pid == mme.PIDNMKByDAK:
		return g.tek, true
	case at.pid == mme.PIDNMKByDAK && s.cfg.DAK != nil:
		return underDAK(*s.cfg.DAK), true
	case at.pid == mme.PIDNMKByUKE && t != nil:
		return t.tek, true
	default:
		return wrapping{}, false
	}
}
