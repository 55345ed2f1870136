package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// giveTries is how often each of the giver's two messages is sent.
const giveTries = 15

var (
	errExchangeBusy = errors.New("another key is being given; try again when that has ended")
	errNoTaker      = errors.New("no station answered; check the device password, and that the station has one configured")
	errNotConfirmed = errors.New("the other station did not confirm the key")
	errNotStored    = errors.New("the other station could not store the key")
)

// giving is a run in which this station gives an NMK.
type giving struct {
	run
	Credentials
	dak security.DAK
	// agreed is set once message 2 has come.
	agreed bool
	again  time.Time
	left   int
	done   func(error)
}

// provision gives credentials to the station that has the DAK. Its address may be given as broadcast.
func (s *Station) provision(to mme.MAC, dak security.DAK, c Credentials, done func(error)) {
	tek := wrapping{mme.PEKSFirstTEK, security.RandomKey(s.random)}
	s.startGiving(&giving{run: run{pid: mme.PIDNMKByDAK, peer: to, tek: tek}, Credentials: c, dak: dak, done: done})
}

func (s *Station) startGiving(g *giving) {
	if s.exchange.giving != nil {
		g.done(errExchangeBusy)
		return
	}
	g.prn, g.ours, g.left = mme.PRN(s.draw()), s.nonce(), giveTries
	s.exchange.giving = g
	s.give()
}

// give sends message 1 or 3.
func (s *Station) give() {
	g := s.exchange.giving
	if g.left == 0 {
		if g.agreed {
			s.endGiving(errNotConfirmed)
		} else {
			s.endGiving(errNoTaker)
		}
		return
	}
	g.left, g.again = g.left-1, s.now.Add(s.cfg.Timers.Reply)
	request := &mme.SetKeyReq{
		KeyType: mme.KeyNMK, MyNonce: g.ours, YourNonce: g.theirs, PID: g.pid, PRN: g.prn, PMN: 3,
		NID: g.NID, NewEKS: mme.EKS(mme.PEKSNMK), NewKey: g.NMK.Key,
	}
	var m mme.Message
	switch byDAK := g.pid == mme.PIDNMKByDAK; {
	case g.agreed && byDAK:
		m = s.wrap(g.peer, underDAK(g.dak), request)
	case g.agreed:
		m = s.wrap(g.peer, g.tek, request)
	case byDAK:
		request.KeyType, request.PMN, request.NewEKS, request.NewKey = mme.KeyTEK, 1, mme.EKS(g.tek.peks), g.tek.key
		m = s.wrap(g.peer, underDAK(g.dak), request)
	default:
		m = &mme.GetKeyReq{KeyType: mme.KeyHash, NID: g.NID.Canonical(), MyNonce: g.ours, PID: g.pid, PRN: g.prn, PMN: 1, HashKey: g.hashKey}
	}
	s.sendPlain(g.peer, mme.MAC{}, m)
}

// answeredBy reports whether a message from an address belongs to the run.
func (g *giving) answeredBy(from mme.MAC, at step, echo mme.Nonce) bool {
	return g != nil && (g.peer == from || g.peer.IsGroup()) && at.pid == g.pid && at.prn == g.prn && echo == g.ours
}

func (s *Station) agree(peer mme.MAC, nonce mme.Nonce) {
	g := s.exchange.giving
	g.peer, g.theirs, g.agreed, g.left = peer, nonce, true, giveTries
	s.give()
}

// onGetKeyCnf takes message 2 of a UKE run.
func (s *Station) onGetKeyCnf(r *request, m *mme.GetKeyCnf) {
	g, peks := s.exchange.giving, mme.PEKS(m.EKS)
	if !g.answeredBy(r.Src, step{m.PID, m.PRN, m.PMN}, m.YourNonce) || g.agreed || g.pid != mme.PIDNMKByUKE ||
		m.PMN != 2 || m.Result != mme.KeyGranted || m.KeyType != mme.KeyHash || !peks.IsTEK() {
		s.drop(dropUnexpected)
		return
	}
	g.tek = wrapping{peks, security.DeriveTEK(g.hashKey, m.HashKey).Key}
	s.agree(r.Src, m.MyNonce)
}

// keyTaken takes a wrapped message 2 or 4, and reports whether it belongs to the run.
func (s *Station) keyTaken(from mme.MAC, m *mme.SetKeyCnf) bool {
	switch g := s.exchange.giving; {
	case !g.answeredBy(from, step{m.PID, m.PRN, m.PMN}, m.YourNonce):
		return false
	case m.PMN == 2 && g.pid == mme.PIDNMKByDAK:
		if !g.agreed {
			s.agree(from, m.MyNonce)
		}
	case m.PMN != mme.LastPMN || !g.agreed:
		return false
	case m.Result != mme.Success:
		s.endGiving(errNotStored)
	default:
		s.endGiving(nil)
	}
	return true
}

func (s *Station) endGiving(err error) {
	g := s.exchange.giving
	s.exchange.giving = nil
	event := Event{Kind: EventKeyGiven, NID: g.NID, Reason: g.reason()}
	if !g.peer.IsGroup() {
		event.Peer = g.peer
	}
	if err != nil {
		event.Kind = EventKeyNotGiven
	}
	s.report(event)
	g.done(err)
}

func (r *run) reason() Reason {
	if r.pid == mme.PIDNMKByDAK {
		return reasonDAK
	}
	return reasonUKE
}
