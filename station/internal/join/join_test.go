package join_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/parttest"
)

var ccoMAC = parttest.MAC(9)

func start(b *parttest.Bench) *join.Search {
	return join.Start(b.Step, b.Codec, parttest.Key, parttest.Key.NMK.NewTagger(), event.ReasonPowerOn, false)
}

// tickToOutcome runs a search until it founds an AVLN or an attempt fails. Each runs before every tick.
func tickToOutcome(b *parttest.Bench, s *join.Search, each func()) (found event.Reason, failure join.Failure) {
	for found == "" && failure.Reason == "" {
		b.Now = s.Deadline()
		each()
		found, failure = s.Tick(false)
	}
	return found, failure
}

func hearCCo(s *join.Search) {
	s.HearBeacon(&carrier.Beacon{Sender: carrier.Sender{Network: 7, Origin: ccoMAC}, Standing: carrier.Standing{CCo: ccoMAC}, Period: 1},
		&beacon.Payload{Header: beacon.Header{Type: beacon.Central}})
}

func TestElection(t *testing.T) {
	for _, c := range []struct {
		contender   mme.TEI
		reason      event.Reason
		least, most time.Duration
	}{
		{0, event.ReasonAlone, 2 * time.Second, 4 * time.Second},
		{1, event.ReasonElected, 2 * time.Second, 4 * time.Second},
		// Anyone can forge a better contender, so the wait for it ends.
		{3, event.ReasonAlone, 4*time.Second + parttest.Reply, 4*time.Second + parttest.Reply},
	} {
		b := parttest.New(2)
		s, began := start(b), b.Now
		found, _ := tickToOutcome(b, s, func() {
			if c.contender != 0 {
				s.HearContender(parttest.MAC(c.contender), mme.CCoLevel0)
			}
		})
		if took := b.Since(began); found != c.reason || took < c.least || took > c.most {
			t.Errorf("against station %d: %q after %v", c.contender, found, took)
		}
	}
}

func TestAVLNThatOnlySendsBeaconsIsAvoided(t *testing.T) {
	b := parttest.New(2)
	s := start(b)
	if _, failure := tickToOutcome(b, s, func() { hearCCo(s) }); failure != (join.Failure{CCo: ccoMAC, Reason: event.ReasonNoAnswer}) {
		t.Fatalf("ended with %+v", failure)
	}
	if hearCCo(s); s.Joining() {
		t.Error("it was tried again at once")
	}
}

func TestAdmissionNeedsTheNonceAndTheSalt(t *testing.T) {
	b := parttest.New(2)
	s := start(b)
	hearCCo(s)
	s.OnAssocCnf(ccoMAC, &mme.AssocCnf{NID: parttest.Key.NID})
	r, payload := parttest.Plain(b.Sent()[1])
	req := message.Unwrap(r, payload.(*mme.EncryptedPayloadInd), parttest.Key.NMK.Key).(*mme.GetKeyReq)
	for _, nonce := range []mme.Nonce{req.MyNonce + 1, req.MyNonce} {
		cnf := &mme.GetKeyCnf{KeyType: mme.KeyNEK, YourNonce: nonce, PRN: req.PRN, PMN: mme.LastPMN, EKS: 3}
		if _, awaited := s.OnGetKeyCnf(ccoMAC, cnf); awaited != (nonce == req.MyNonce) {
			t.Fatalf("nonce %x for %x: awaited %v", nonce, req.MyNonce, awaited)
		}
	}
	h, body, _ := mme.ParseHeader(b.Sent()[0])
	hello, _ := carrier.ParseSignal(h, body)
	sent := hello.Signal.(*carrier.Hello).Salt
	for _, salt := range []carrier.Salt{sent + 1, sent} {
		a, admitted := s.OnWelcome(&carrier.Welcome{Sender: carrier.Sender{Network: 7, Origin: ccoMAC}, Salt: salt, TEI: 2, CCoTEI: 1})
		if admitted != (salt == sent) || admitted && a.EKS != 3 {
			t.Errorf("salt %x for %x: admitted %v, %+v", salt, sent, admitted, a)
		}
	}
}
