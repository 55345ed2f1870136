package join

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// How often a joining station repeats itself.
const (
	// associateTries are made before it asks for the NEK regardless: the CCo
	// limits its answers to keyless requests, and leases a TEI on that request too.
	associateTries = 4
	// helloTries are made before it fetches a new nonce.
	helloTries = 5
	// joinTries are made in all without an authentic answer, and as many after the first.
	joinTries = 14
)

// Target is an AVLN to join.
type Target struct {
	ID   carrier.NetworkID
	SNID mme.SNID
	CCo  mme.MAC
	// Proxy is the member that relays, or zero if the CCo is in earshot.
	Proxy mme.MAC
}

// Admission is what a station needs to take part in the AVLN that has admitted it.
type Admission struct {
	Target
	Welcome carrier.Welcome
	EKS     mme.EKS
	NEK     security.NEK
}

// attempt is one try at joining: association, authentication, and then the carrier's
// Hello. Each side must return a random number that the other has just chosen, so
// replayed frames cannot complete it.
type attempt struct {
	Target
	stage        stage
	again, heard time.Time
	// tries counts the sends of this stage, and left those that remain in all.
	tries, left int
	answered    bool
	// assocResult is that of CC_ASSOC.CNF. Anyone can forge one, so it only names the
	// reason of a refusal that comes under the NMK.
	assocResult mme.AssocResult
	// handingOver is what the latest beacon said. A CCo that hands over refuses everyone, but not for long.
	handingOver bool

	request message.NEKRequest
	grant   mme.GetKeyCnf
	salt    carrier.Salt
}

type stage uint8

const (
	associating stage = iota
	authenticating
	awaitingWelcome
)

// Joining reports whether an attempt is under way.
func (s *Search) Joining() bool { return s.attempt != nil }

func (s *Search) startAttempt(t Target, delay time.Duration) {
	s.attempt = &attempt{Target: t, again: s.step.After(delay), heard: s.step.Now, left: joinTries}
	if delay == 0 {
		s.sendRequest()
	}
}

func (s *Search) tickAttempt() Failure {
	switch a, t := s.attempt, &s.step.Config.Timers; {
	case !s.step.Due(a.again):
	case a.Proxy.IsZero() && s.step.Since(a.heard) > t.Takeover:
		s.attempt = nil // its CCo has gone
		s.postponeFounding(s.step.Within(0, t.QuickScan))
	case a.left == 0:
		return s.fail(event.ReasonNoAnswer, avoidTime)
	case a.stage == associating && a.tries == associateTries, a.stage == awaitingWelcome && a.tries == helloTries:
		s.advance(authenticating)
	default:
		s.sendRequest()
	}
	return Failure{}
}

func (s *Search) advance(to stage) {
	a := s.attempt
	a.stage, a.tries = to, 0
	if to == authenticating {
		a.request, a.salt = s.codec.NewNEKRequest(), carrier.Salt(s.step.Uint64())
	}
	s.sendRequest()
}

// sendRequest sends the message of the attempt's stage.
func (s *Search) sendRequest() {
	a, c := s.attempt, s.codec
	a.tries, a.left, a.again = a.tries+1, max(a.left-1, 0), s.step.After(s.step.Config.Timers.Reply)
	switch a.stage {
	case associating:
		s.send(c.Via(a.Proxy, c.EncodePlain(a.CCo, c.AssocReq(mme.AssocNew, s.credentials.NID))...))
	case authenticating:
		s.send(c.EncodeNEKRequest(a.request, s.credentials, a.CCo, a.Proxy))
	case awaitingWelcome:
		hello := &carrier.Hello{Sender: carrier.Sender{Network: a.ID, Origin: s.step.Config.MAC}, Nonce: a.grant.MyNonce, Salt: a.salt}
		s.send(c.Via(a.Proxy, c.Signal(a.CCo, hello, s.tagger)))
	}
}

func (s *Search) fail(reason event.Reason, pause time.Duration) Failure {
	a, alive := s.attempt, reason != event.ReasonNoAnswer
	s.attempt = nil
	s.avoid(a.Target, pause, alive)
	if alive {
		s.postponeFounding(s.step.After(s.step.Config.Timers.CCoLost))
	}
	return Failure{a.CCo, reason}
}

// attemptAt returns the attempt under way if it is at this stage and with this CCo, or nil.
func (s *Search) attemptAt(at stage, from mme.MAC) *attempt {
	if a := s.attempt; a != nil && a.stage == at && a.CCo == from {
		return a
	}
	return nil
}

// OnAssocCnf takes a CC_ASSOC.CNF in clear, and reports whether it was awaited.
func (s *Search) OnAssocCnf(from mme.MAC, cnf *mme.AssocCnf) bool {
	a := s.attemptAt(associating, from)
	if a == nil || !s.step.IsOwnNID(cnf.NID) {
		return false
	}
	a.assocResult, a.SNID = cnf.Result, cnf.SNID
	s.advance(authenticating)
	return true
}

// OnGetKeyCnf takes a CM_GET_KEY.CNF that came under the NMK, and reports whether it was awaited.
func (s *Search) OnGetKeyCnf(from mme.MAC, cnf *mme.GetKeyCnf) (failure Failure, awaited bool) {
	a := s.attemptAt(authenticating, from)
	if a == nil || !a.request.AnsweredBy(cnf) {
		return failure, false
	}
	s.allowAttemptFrom(s.step.After(avoidTime))
	switch {
	case cnf.Result == mme.KeyGranted:
		if !a.answered {
			a.answered, a.left = true, joinTries
		}
		a.grant = *cnf
		s.advance(awaitingWelcome)
	case a.assocResult == mme.AssocPermanentlyFull:
		failure = s.fail(event.ReasonNetworkFull, avoidTime)
	case a.assocResult == mme.AssocFailed && !a.handingOver:
		failure = s.fail(event.ReasonRefused, avoidTime)
	default:
		failure = s.fail(event.ReasonBusy, s.step.Config.Timers.Announce)
	}
	return failure, true
}

// OnWelcome takes an authentic Welcome. If that answers the attempt, the search has ended.
func (s *Search) OnWelcome(w *carrier.Welcome) (admission Admission, admitted bool) {
	a := s.attemptAt(awaitingWelcome, w.Origin)
	if a == nil || w.Network != a.ID || w.Salt != a.salt || !teimap.IsLeasable(w.TEI) || !teimap.IsLeasable(w.CCoTEI) || w.TEI == w.CCoTEI {
		return admission, false
	}
	return Admission{a.Target, *w, a.grant.EKS, security.NEK{Key: a.grant.Key}}, true
}
