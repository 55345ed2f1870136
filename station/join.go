package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// How often a joiner repeats itself.
const (
	// associateTries are made before it asks for the NEK regardless: the CCo
	// rations answers to keyless requests, and leases a TEI on that request too.
	associateTries = 4
	// helloTries are made before it fetches a new nonce.
	helloTries = 5
	// joinTries are made in all without an authentic answer, and as many after the first.
	joinTries = 14
)

// target is a network to join.
type target struct {
	id   carrier.NetworkID
	snid mme.SNID
	cco  mme.MAC
	// via is the member that relays, or zero if the CCo is in earshot.
	via mme.MAC
}

// attempt is one try at joining: association, authentication, and then the
// carrier's Hello, which shows each side that the other is no recording.
type attempt struct {
	target
	step         joinStep
	again, heard time.Time
	// tries counts the sends of this step, and left those that remain in all.
	tries, left int
	answered    bool
	// verdict is that of CC_ASSOC.CNF. Anyone can forge one, so it only names the
	// reason of a refusal that comes under the NMK.
	verdict mme.AssocResult

	run   keyRequest
	grant mme.GetKeyCnf
	salt  carrier.Salt
}

type joinStep uint8

const (
	associating joinStep = iota
	authenticating
	greeting
)

// keyRequest is one run of protocol 0.
type keyRequest struct {
	nonce mme.Nonce
	prn   mme.PRN
}

func (s *Station) newKeyRequest() keyRequest { return keyRequest{s.nonce(), mme.PRN(s.draw())} }

func (s *Station) requestNEK(run keyRequest, cco, via mme.MAC) {
	request := &mme.GetKeyReq{
		Relayed: !via.IsZero(), KeyType: mme.KeyNEK, NID: s.settings.NID.Canonical(),
		MyNonce: run.nonce, PID: mme.PIDAuthentication, PRN: run.prn, PMN: 1,
	}
	s.sendPlain(cco, via, s.wrap(cco, underNMK(s.settings.NMK), request))
}

func (run keyRequest) answeredBy(m *mme.GetKeyCnf) bool {
	return run.nonce != 0 && m.YourNonce == run.nonce && m.PRN == run.prn && m.PMN == mme.LastPMN && m.KeyType == mme.KeyNEK
}

func (s *Station) startAttempt(t target, delay time.Duration) {
	s.search.attempt = &attempt{target: t, again: s.now.Add(delay), heard: s.now, left: joinTries}
	s.tickAttempt()
}

func (s *Station) tickAttempt() {
	switch a := s.search.attempt; {
	case !s.due(a.again):
	case a.via.IsZero() && s.now.Sub(a.heard) > s.cfg.Timers.Takeover:
		s.search.attempt = nil // its CCo has gone
		s.search.postpone(s.within(0, s.cfg.Timers.QuickScan))
	case a.left == 0:
		s.failAttempt(reasonNoAnswer, shunTime)
	case a.step == associating && a.tries == associateTries, a.step == greeting && a.tries == helloTries:
		s.advance(authenticating)
	default:
		s.sendStep()
	}
}

func (s *Station) advance(step joinStep) {
	a := s.search.attempt
	a.step, a.tries = step, 0
	if step == authenticating {
		a.run, a.salt = s.newKeyRequest(), carrier.Salt(s.draw())
	}
	s.sendStep()
}

func (s *Station) sendStep() {
	a := s.search.attempt
	a.tries, a.left, a.again = a.tries+1, max(a.left-1, 0), s.now.Add(s.cfg.Timers.Reply)
	switch a.step {
	case associating:
		s.sendPlain(a.cco, a.via, s.assocReq(mme.AssocNew, s.settings.NID))
	case authenticating:
		s.requestNEK(a.run, a.cco, a.via)
	case greeting:
		hello := &carrier.Hello{Sender: carrier.Sender{Network: a.id, Origin: s.cfg.MAC}, Nonce: a.grant.MyNonce, Salt: a.salt}
		s.sendFrame(s.signal(a.cco, hello, s.tagger), a.via)
	}
}

func (s *Station) assocReq(kind mme.AssocRequest, nid mme.NID) *mme.AssocReq {
	return &mme.AssocReq{Request: kind, NID: nid.Canonical(), ProxyCapable: !s.cfg.NoProxy}
}

func (s *Station) failAttempt(reason Reason, pause time.Duration) {
	sc := s.search
	a, alive := sc.attempt, reason != reasonNoAnswer
	sc.attempt = nil
	sc.shun(shun{a.id, a.cco, s.now.Add(pause), alive})
	if alive {
		sc.postpone(s.now.Add(s.cfg.Timers.CCoLost))
	}
	s.complain(a.cco, reason)
}

// attemptAt returns the attempt under way if it is at this step and with this CCo, or nil.
func (s *Station) attemptAt(step joinStep, cco mme.MAC) *attempt {
	if s.search == nil || s.search.attempt == nil || s.search.attempt.step != step || s.search.attempt.cco != cco {
		return nil
	}
	return s.search.attempt
}

func (s *Station) onAssocCnf(r *request, m *mme.AssocCnf) {
	if r.path == coordinator {
		r.net.renewed(m)
		return
	}
	switch a := s.attemptAt(associating, r.Src); {
	case a != nil && s.isOwnNID(m.NID):
		a.verdict, a.snid = m.Result, m.SNID
		s.advance(authenticating)
	case s.exchange.pairing == nil:
		s.drop(dropUnexpected)
	}
}

// grantedNEK takes a wrapped CM_GET_KEY.CNF, and reports whether it was awaited.
func (s *Station) grantedNEK(from mme.MAC, m *mme.GetKeyCnf) bool {
	if s.net != nil {
		return s.net.regainedNEK(from, m)
	}
	a := s.attemptAt(authenticating, from)
	if a == nil || !a.run.answeredBy(m) {
		return false
	}
	s.trustUntil(s.now.Add(shunTime))
	switch {
	case m.Result == mme.KeyGranted:
		if !a.answered {
			a.answered, a.left = true, joinTries
		}
		a.grant = *m
		s.advance(greeting)
	case a.verdict == mme.AssocPermanentlyFull:
		s.failAttempt(reasonNetworkFull, shunTime)
	case a.verdict == mme.AssocFailed:
		s.failAttempt(reasonRefused, shunTime)
	default:
		s.failAttempt(reasonBusy, s.cfg.Timers.Announce)
	}
	return true
}

// welcomed ends an attempt, and reports whether the Welcome belongs to it.
func (s *Station) welcomed(w *carrier.Welcome) bool {
	a := s.attemptAt(greeting, w.Origin)
	if a == nil || w.Network != a.id || w.Salt != a.salt || !isLeased(w.TEI) || !isLeased(w.CCoTEI) || w.TEI == w.CCoTEI {
		return false
	}
	n := s.enter(admission{
		id: a.id, snid: a.snid, term: w.Term, clock: w.Clock, tei: w.TEI,
		stream: carrier.Stream{Origin: s.cfg.MAC, Joined: w.Joined, Salt: a.salt},
		eks:    a.grant.EKS, nek: security.NEK{Key: a.grant.Key},
	})
	s.report(Event{Kind: EventJoined, Peer: a.cco})
	n.cco = n.list(mme.TEIMapEntry{TEI: w.CCoTEI, MAC: a.cco, Status: mme.StatusAuthenticated})
	if a.via.IsZero() {
		n.heardDirectly(n.cco)
	} else if n.list(mme.TEIMapEntry{TEI: w.ProxyTEI, MAC: a.via, Status: mme.StatusAuthenticated}) != nil {
		n.setUplink(a.via)
		n.report(Event{Kind: EventProxyChanged, Peer: a.via})
	}
	n.watchCCo()
	n.introduce()
	return true
}

func isLeased(tei mme.TEI) bool { return tei != mme.NoTEI && tei != mme.BroadcastTEI }
