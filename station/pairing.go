package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

var (
	errSecureNetwork = errors.New("this network's security level is Secure, so its key is not given by push button; provision the station by its device password")
	errPairingBusy   = errors.New("pairing is already under way")
	errNotPairing    = errors.New("pairing is not under way")
	errCancelled     = errors.New("pairing was cancelled")
	errNoPartner     = errors.New("no station paired within the time limit")
)

// pairing is the time for which the push button is pressed.
type pairing struct {
	adding       bool
	until, again time.Time
	// partner has answered or asked, from met until last.
	partner   mme.MAC
	met, last time.Time
	// rival is another joiner, which this one has outbid since rivalSince.
	rival      mme.MAC
	rivalSince time.Time
	// founding is set while a key for two joiners is being stored.
	founding bool
	done     func(error)
}

func (s *Station) startPairing(add bool, limit time.Duration, done func(error)) {
	switch {
	case s.exchange.pairing != nil:
		done(errPairingBusy)
	case add && security.LevelOf(s.settings.NID) != security.SimpleConnect:
		done(errSecureNetwork)
	default:
		p := &pairing{adding: add, until: s.now.Add(limit), done: done}
		if !add {
			p.again = s.now
		}
		s.exchange.pairing = p
		s.report(Event{Kind: EventPairing})
		s.tickPairing()
	}
}

func (s *Station) endPairing(err error) {
	e := &s.exchange
	if p := e.pairing; p != nil {
		if e.giving != nil && e.giving.pid == mme.PIDNMKByUKE {
			e.giving = nil
		}
		e.pairing = nil
		p.done(err)
	}
}

func (s *Station) tickPairing() {
	p, t := s.exchange.pairing, &s.cfg.Timers
	switch {
	case s.due(p.until):
		s.report(Event{Kind: EventKeyNotGiven, Reason: reasonTimeLimit})
		s.endPairing(errNoPartner)
	case !s.due(p.again):
	case p.adding:
		s.startUKE()
	default:
		p.again = s.within(t.Announce/2, t.Announce)
		s.sendPlain(mme.Broadcast, mme.MAC{}, &mme.SCJoinReq{})
	}
}

// meet makes a station the partner, unless another is and has not fallen silent.
func (s *Station) meet(mac mme.MAC) bool {
	p := s.exchange.pairing
	if p.partner != mac {
		if s.now.Sub(p.last) < 3*s.cfg.Timers.Announce || s.exchange.giving != nil {
			return false
		}
		p.partner, p.met = mac, s.now
	}
	p.last = s.now
	return true
}

func (s *Station) onSCJoinReq(r *request, m *mme.SCJoinReq) {
	switch p := s.exchange.pairing; {
	case p == nil || p.founding:
		s.drop(dropUnexpected)
	case p.adding:
		if s.allow(&s.limits.plainAnswers, answerRate) {
			s.offerNetwork(r.Src)
		}
	case s.outbids(r.Src, m.CCoCapability) || s.now.Sub(p.last) < 3*s.cfg.Timers.Announce:
	case p.rival != r.Src:
		p.rival, p.rivalSince = r.Src, s.now
	case s.now.Sub(p.rivalSince) >= s.cfg.Timers.Announce:
		// Nobody has offered either joiner a network in this time.
		s.foundPair()
	}
}

// foundPair makes the winner of two joiners an adder. The key is new, as the
// button was not pressed to give away the one that it has.
func (s *Station) foundPair() {
	p, nmk := s.exchange.pairing, security.NMK{Key: security.RandomKey(s.random)}
	p.founding, p.again = true, time.Time{}
	s.setKey(Credentials{nmk, nmk.NID(security.SimpleConnect)}, reasonUKE, func(err error) {
		p.founding, p.adding = false, true
		if err != nil && s.exchange.pairing == p {
			s.endPairing(err)
		}
	})
}

func (s *Station) offerNetwork(to mme.MAC) {
	if security.LevelOf(s.settings.NID) != security.SimpleConnect {
		s.endPairing(errSecureNetwork) // the key has changed since the button was pressed
		return
	}
	if !s.meet(to) {
		s.drop(dropUnexpected)
		return
	}
	s.sendPlain(to, mme.MAC{}, &mme.SCJoinCnf{NID: s.settings.NID.Canonical(), Authenticated: s.net != nil, Roles: s.roles(s.net)})
	s.exchange.pairing.again = s.now.Add(s.cfg.Timers.BeaconPeriod)
}

// startUKE begins once the joiner is in the TEI map. One that cannot associate,
// as it does not hear the CCo, is given the key all the same.
func (s *Station) startUKE() {
	p, t := s.exchange.pairing, &s.cfg.Timers
	associated := s.net != nil && s.net.roster.byMAC[p.partner] != nil
	p.again = time.Time{}
	switch {
	case s.exchange.giving != nil || security.LevelOf(s.settings.NID) != security.SimpleConnect:
	case !associated && s.now.Sub(p.met) < t.Announce:
		p.again = s.now.Add(t.BeaconPeriod)
	default:
		// After a failure the joiner is still asking, and the run starts again.
		done := func(err error) {
			if err == nil || errors.Is(err, errNotStored) {
				s.endPairing(err)
			}
		}
		s.startGiving(&giving{run: run{pid: mme.PIDNMKByUKE, peer: p.partner, hashKey: s.newHashKey()}, Credentials: s.settings.Credentials, done: done})
	}
}

func (s *Station) onSCJoinCnf(r *request, m *mme.SCJoinCnf) {
	p := s.exchange.pairing
	if p == nil || p.adding || p.founding || r.Dst.IsGroup() || security.LevelOf(m.NID) != security.SimpleConnect || !s.meet(r.Src) {
		s.drop(dropUnexpected)
		return
	}
	if s.allow(&s.limits.plainAnswers, answerRate) {
		s.sendPlain(mme.Broadcast, mme.MAC{}, s.assocReq(mme.AssocNew, m.NID))
	}
}
