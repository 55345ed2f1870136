package cco_test

import (
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// These tests play members that gpstad's own station never is: ones that do not
// renew, refuse a soft handover or are more capable. Package station tests the rest.

const period = 40 * time.Millisecond

type network struct {
	*cco.Coordinator
	t   *testing.T
	now time.Time
}

func mac(i int) mme.MAC { return mme.MAC{2, 0, 0, 0, byte(i >> 8), byte(i)} }

func found(t *testing.T, legacy cco.Legacy) *network {
	n := &network{t: t, now: time.Unix(1e9, 0)}
	legacy.TEI, legacy.KeySince = 1, n.now
	n.Coordinator = cco.New(n.now, cco.Config{MAC: mac(1), Routing: true, Timers: cco.Timers{
		BeaconPeriod: period, Reply: 5 * period, AssociatedLease: 15 * time.Minute, AuthenticatedLease: 48 * time.Hour,
		TEIRest: 5 * time.Minute, MemberLost: 1000 * time.Hour, NEKLifetime: 1000 * time.Hour, Discover: 10 * time.Second, Removal: time.Minute,
	}}, legacy, rand.NewChaCha8([32]byte{}))
	return n
}

func (n *network) admit(i int, proxy mme.TEI) mme.TEI {
	n.t.Helper()
	nonce, _ := n.Challenge(n.now, mac(i))
	tei, ok := n.Admit(n.now, mac(i), nonce, proxy)
	if !ok {
		n.t.Fatalf("station %d was not admitted", i)
	}
	n.sent(0)
	return tei
}

// after lets time pass to a tick, and returns what was sent to one TEI.
func (n *network) after(d time.Duration, to mme.TEI) []mme.Message {
	n.now = n.now.Add(d)
	n.Tick(n.now, 0, 0, &beacon.Payload{})
	return n.sent(to)
}

func (n *network) sent(to mme.TEI) (messages []mme.Message) {
	for action := n.Next(); action != nil; action = n.Next() {
		if send, ok := action.(cco.Send); ok && send.TEI == to {
			messages = append(messages, send.Message)
		}
	}
	return messages
}

func (n *network) reply(from mme.TEI, m mme.Message) []mme.Message {
	n.Receive(n.now, from, m)
	return n.sent(from)
}

func (n *network) expect(got []mme.Message, want ...mme.Message) {
	n.t.Helper()
	if !reflect.DeepEqual(got, want) {
		for _, m := range got {
			n.t.Logf("got %v %+v", m.Type(), m)
		}
		n.t.Fatalf("want %+v", want)
	}
}

func TestLeasesExpire(t *testing.T) {
	n := found(t, cco.Legacy{})
	idle, renewing := n.admit(2, 0), n.admit(3, 0)
	n.Renew(n.now, renewing, &mme.AssocReq{Request: mme.AssocRenew}, 0)
	n.expect(n.sent(renewing), &mme.AssocCnf{TEI: renewing, LeaseMinutes: 0x0b40})

	expired := &mme.LeaveInd{Reason: mme.DismissLeaseExpired}
	n.expect(n.after(15*time.Minute-1, idle))
	n.expect(n.after(1, idle), expired)
	n.expect(n.after(5*period, idle), expired)
	n.Gone(mac(2))
	n.expect(n.after(5*period, idle))
	n.expect(n.after(48*time.Hour, mme.BroadcastTEI), &mme.SetTEIMapInd{Mode: mme.TEIMapDelete, Stations: []mme.TEIMapEntry{
		{TEI: renewing, MAC: mac(3), Status: mme.StatusDisassociated},
	}})
}

func TestFreedTEIRestsEvenWhenNoOtherIsLeft(t *testing.T) {
	n := found(t, cco.Legacy{})
	for i := 2; i <= 254; i++ {
		n.admit(i, 0)
	}
	associate := func(result mme.AssocResult, tei mme.TEI) {
		t.Helper()
		if cnf := n.Associate(n.now, mac(300), &mme.AssocReq{}); cnf.Result != result || cnf.TEI != tei {
			t.Fatalf("%+v, want %v and TEI %d", cnf, result, tei)
		}
	}
	associate(mme.AssocPermanentlyFull, 0)
	n.reply(77, &mme.LeaveReq{})
	n.after(5*time.Minute-1, 0)
	associate(mme.AssocTemporarilyFull, 0)
	n.after(1, 0)
	associate(mme.AssocSuccess, 77)
}

func TestNonceAdmitsOnce(t *testing.T) {
	n := found(t, cco.Legacy{})
	nonce, _ := n.Challenge(n.now, mac(2))
	for i, step := range []struct {
		mac   mme.MAC
		nonce mme.Nonce
		want  bool
	}{{mac(2), nonce + 1, false}, {mac(3), nonce, false}, {mac(2), nonce, true}, {mac(2), nonce, false}, {mac(2), 0, false}} {
		if _, got := n.Admit(n.now, step.mac, step.nonce, 0); got != step.want {
			t.Errorf("step %d: %v", i, got)
		}
	}
}

func TestMoreCapableMemberIsSelectedByHardHandover(t *testing.T) {
	n := found(t, cco.Legacy{})
	tei := n.admit(2, 0)
	n.Renew(n.now, tei, &mme.AssocReq{Request: mme.AssocRenew, CCoCapability: mme.CCoLevel1}, 0)
	n.sent(tei)
	n.expect(n.after(period, tei), &mme.HandoverReq{Kind: mme.HandoverSoft, Reason: mme.HandoverSelection})
	n.expect(n.reply(tei, &mme.HandoverCnf{Result: mme.HandoverSoftRejected}), &mme.HandoverReq{Kind: mme.HandoverHard, Reason: mme.HandoverSelection})
	n.expect(n.reply(tei, &mme.HandoverCnf{}), &mme.HandoverInfoInd{Stations: []mme.HandoverStation{
		{TEI: 1, MAC: mac(1), Status: mme.StatusAuthenticated}, {TEI: tei, MAC: mac(2), Status: mme.StatusAuthenticated},
	}})
	n.reply(tei, &mme.HandoverInfoRsp{})
	for count := 5; count >= 0; count-- {
		var b beacon.Payload
		n.Tick(n.now, 0, 0, &b)
		if !b.HandoverInProgress || *b.Handover != (beacon.Handover{Countdown: uint8(count), NewCCo: tei}) {
			t.Fatalf("at %d the beacon has %+v", count, b.Handover)
		}
		if handedOver := n.Next() == (cco.HandedOver{TEI: tei}); handedOver != (count == 0) {
			t.Fatalf("handed over at %d: %v", count, handedOver)
		}
	}
}

func TestKeyRunChecksEveryField(t *testing.T) {
	n := found(t, cco.Legacy{})
	tei := n.admit(2, 0)
	n.RotateKey(n.now)
	first := n.sent(tei)[0].(*mme.SetKeyReq)
	good := mme.SetKeyCnf{MyNonce: 7, YourNonce: first.MyNonce, PID: mme.PIDNewNEK, PRN: first.PRN, PMN: 2}
	for _, spoil := range []func(*mme.SetKeyCnf){
		func(m *mme.SetKeyCnf) { m.YourNonce++ },
		func(m *mme.SetKeyCnf) { m.PID++ },
		func(m *mme.SetKeyCnf) { m.PRN++ },
		func(m *mme.SetKeyCnf) { m.PMN = mme.LastPMN },
		func(m *mme.SetKeyCnf) { m.Result = mme.Failure },
	} {
		bad := good
		spoil(&bad)
		n.expect(n.reply(tei, &bad))
	}
	if third := n.reply(tei, &good)[0].(*mme.SetKeyReq); third.KeyType != mme.KeyNEK || third.YourNonce != 7 || third.PMN != 3 || third.NewEKS != 1 {
		t.Errorf("message 3 is %+v", third)
	}
}

func TestProxyIsToldOfEveryChange(t *testing.T) {
	hidden := func(i int) []mme.HiddenStation {
		return []mme.HiddenStation{{MAC: mac(i), TEI: mme.TEI(i), Status: mme.StatusAuthenticated}}
	}
	n := found(t, cco.Legacy{Stations: []mme.HandoverStation{
		{TEI: 2, MAC: mac(2), Status: mme.StatusAuthenticated},
		{TEI: 3, MAC: mac(3), Status: mme.StatusAuthenticated, Proxy: 2},
	}})
	for i, step := range []struct {
		change func()
		want   mme.ProxyAppointReq
	}{
		{func() {}, mme.ProxyAppointReq{Request: mme.ProxyAdd, Stations: hidden(3)}},
		{func() { n.admit(4, 2) }, mme.ProxyAppointReq{Request: mme.ProxyAdd, Stations: hidden(4)}},
		{func() { n.reply(3, &mme.LeaveReq{}) }, mme.ProxyAppointReq{Request: mme.ProxyDelete, Stations: hidden(3)}},
		{func() { n.Renew(n.now, 4, &mme.AssocReq{}, 0) }, mme.ProxyAppointReq{Request: mme.ProxyShutdown}},
	} {
		step.change()
		step.want.RequestID, step.want.GLID = uint8(i+1), 0x80
		n.expect(n.after(5*period, 2), &step.want)
		n.reply(2, &mme.ProxyAppointCnf{RequestID: step.want.RequestID})
	}
}

// A request that draws CM_MME_ERROR.IND (Table 11-122), or an abort (Table 11-86), is not sent again.
func TestRefusedRequestsEnd(t *testing.T) {
	for name, start := range map[string]func(n *network, tei mme.TEI){
		"backup":   func(*network, mme.TEI) {},
		"handover": func(n *network, _ mme.TEI) { n.Appoint(n.now, &mme.CCoAppointReq{MAC: mac(2)}) },
		"NEK":      func(n *network, _ mme.TEI) { n.RotateKey(n.now) },
		"abort":    func(n *network, _ mme.TEI) { n.RotateKey(n.now) },
		"proxy":    func(n *network, tei mme.TEI) { n.admit(3, tei) },
		"wake": func(n *network, tei mme.TEI) {
			n.reply(tei, &mme.PowerSaveReq{Schedule: 0x71})
			n.Wake(n.now, tei)
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := found(t, cco.Legacy{})
			tei := n.admit(2, mme.NoTEI)
			start(n, tei)
			refused := map[mme.Type]bool{}
			for range 50 {
				for requests := n.after(period, tei); len(requests) > 0; {
					kind := requests[0].Type()
					if refused[kind] {
						t.Fatalf("%v was sent again", kind)
					}
					refused[kind] = true
					var refusal mme.Message = &mme.ErrorInd{RxType: kind}
					if key, ok := requests[0].(*mme.SetKeyReq); ok && name == "abort" {
						refusal = &mme.EncryptedPayloadRsp{Result: mme.PayloadAbort, PID: key.PID, PRN: key.PRN}
					}
					requests = n.reply(tei, refusal)
				}
			}
			if len(refused) == 0 {
				t.Error("nothing was requested")
			}
		})
	}
}
