package station_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

// giver is a host that runs protocol 2 itself.
type giver struct {
	*node
	prn mme.PRN
}

var tek = mme.Key{1, 2, 3}

// send wraps a message under the DAK.
func (g giver) send(to mme.MAC, req *mme.SetKeyReq) {
	req.PID, req.PRN, req.MyNonce = mme.PIDNMKByDAK, g.prn, 77
	payload := &mme.EncryptedPayloadInd{PEKS: mme.PEKSDAK, PID: req.PID, PRN: req.PRN, PMN: req.PMN}
	security.Wrap(payload, dak.Key, frameOf(g.b.t, g.host, to, req), g.b.Random(99, uint64(req.PMN)))
	g.inbox = nil
	g.FromHost(frameOf(g.b.t, g.host, to, payload))
}

// confirmation waits for the one answer, which must open under the key.
func (g giver) confirmation(key mme.Key) *mme.SetKeyCnf {
	g.b.t.Helper()
	g.b.wait(5*second, "an answer", func() bool { return len(g.inbox) > 0 })
	replies := g.messages()
	payload, ok := replies[0].(*mme.EncryptedPayloadInd)
	if !ok || len(replies) != 1 {
		g.b.t.Fatalf("the host got %d messages, first %+v", len(replies), replies[0])
	}
	frame, err := security.Unwrap(payload, key)
	if err != nil {
		g.b.t.Fatal(err)
	}
	h, body, _ := mme.ParseHeader(frame)
	m, _ := mme.Decode(h, body)
	return m.(*mme.SetKeyCnf)
}

// open sends message 1, and returns the nonce of message 2.
func (g giver) open(to mme.MAC) mme.Nonce {
	g.send(to, &mme.SetKeyReq{KeyType: mme.KeyTEK, PMN: 1, NewEKS: mme.EKS(mme.PEKSFirstTEK), NewKey: tek})
	return g.confirmation(tek).MyNonce
}

func (g giver) give(to mme.MAC, nonce mme.Nonce) {
	g.send(to, &mme.SetKeyReq{KeyType: mme.KeyNMK, PMN: 3, YourNonce: nonce, NID: home.NID, NewEKS: 1, NewKey: home.NMK.Key})
}

// Table 11-5b lets CM_ENCRYPTED_PAYLOAD.IND cross H1 both ways.
func TestHostProvisionsByDAK(t *testing.T) {
	for _, name := range []string{"another station", "by broadcast", "its own station", "its own by broadcast"} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			nodes := append(b.network(2), b.start(away, withDAK))
			g, first := giver{nodes[1], 7}, nodes[2].mac
			if name == "its own station" || name == "its own by broadcast" {
				g.node = nodes[2]
			}
			if name == "by broadcast" || name == "its own by broadcast" {
				first = mme.Broadcast
			}
			g.give(nodes[2].mac, g.open(first))
			equal(t, "result", g.confirmation(home.NMK.Key).Result, mme.Success)
			b.converge(second, nodes...)
			equal(t, "frames for another host", len(nodes[0].inbox), 0)
		})
	}
}

// Table 11-86: either end of a run may abort it.
func TestRecipientObeysAnAbort(t *testing.T) {
	for prn, aborted := range map[mme.PRN]bool{7: true, 8: false} {
		b := newBench(t, 1)
		g, n := giver{b.network(2)[1], 7}, b.start(away, withDAK)
		nonce := g.open(n.mac)
		g.FromHost(frameOf(t, g.host, n.mac, &mme.EncryptedPayloadRsp{Result: mme.PayloadAbort, PID: mme.PIDNMKByDAK, PRN: prn}))
		g.give(n.mac, nonce)
		b.Run(second)
		equal(t, "the old key is kept", n.Disk.Credentials == away, aborted)
	}
}

// Table 11-86: a station that stops in the middle of a run aborts it, and the other end gives up at once.
func TestAbortIsSentAndObeyed(t *testing.T) {
	b := newBench(t, 1)
	provider, n := b.network(1)[0], b.start(away, withDAK)
	b.intercept(func(m mme.Message) bool {
		payload, ok := m.(*mme.EncryptedPayloadInd)
		return ok && payload.PMN == 3
	})
	outcome := provider.Do(station.Provision{DAK: dak})
	b.Run(10 * ms)
	n.Stop()
	if b.Run(ms); !outcome.Done || outcome.Err == nil || outcome.Err.Error() != "the other station aborted the exchange" {
		t.Errorf("the outcome is %+v", outcome)
	}
}

// Table 11-86: releasing the button aborts the run of protocol 3, at either end.
func TestCancelledPairingAborts(t *testing.T) {
	for who := range 2 {
		b := newBench(t, 1)
		nodes := append(b.network(1), b.start(away))
		var aborts, thirds int
		b.intercept(func(m mme.Message) bool {
			if rsp, ok := m.(*mme.EncryptedPayloadRsp); ok && rsp.Result == mme.PayloadAbort && rsp.PID == mme.PIDNMKByUKE {
				aborts++
			}
			payload, ok := m.(*mme.EncryptedPayloadInd)
			if ok = ok && payload.PMN == 3; ok {
				thirds++
			}
			return ok
		})
		nodes[0].Do(station.Pair{Add: true})
		nodes[1].Do(station.Pair{})
		b.wait(5*second, "message 3", func() bool { return thirds > 0 })
		nodes[who].must(station.CancelPairing{})
		if b.Run(5 * second); aborts != 1 || thirds != 1 {
			t.Errorf("station %d cancelled: %d aborts, and message 3 was sent %d times", who, aborts, thirds)
		}
	}
}

func TestStoredKeyEndsOnlyItsOwnPairing(t *testing.T) {
	b := newBench(t, 1)
	adder, joiner := b.network(1)[0], b.start(away)
	joiner.DiskDelay = 2 * second
	stored := false
	b.intercept(func(m mme.Message) bool {
		payload, ok := m.(*mme.EncryptedPayloadInd)
		stored = stored || ok && payload.PMN == 3
		return false
	})
	adder.Do(station.Pair{Add: true})
	joiner.Do(station.Pair{})
	b.wait(5*second, "message 3", func() bool { return stored })
	b.Run(ms)
	adder.Kill()
	joiner.must(station.CancelPairing{})
	joiner.refuses(station.Pair{Limit: 10 * second}, "time limit")
}

func TestSleeperStaysAwakeToTakeAKey(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2, withDAK)
	g, sleeper := giver{b.start(away), 7}, nodes[1]
	sleeper.sleeps(oneIn8)
	for start := b.Elapsed(); len(g.inbox) == 0 && b.Elapsed()-start < time.Minute; b.Run(ms) {
		g.send(sleeper.mac, &mme.SetKeyReq{KeyType: mme.KeyTEK, PMN: 1, NewEKS: mme.EKS(mme.PEKSFirstTEK), NewKey: tek})
	}
	nonce := g.confirmation(tek).MyNonce
	b.Run(period(oneIn8) / 2)
	g.give(sleeper.mac, nonce)
	equal(t, "result", g.confirmation(home.NMK.Key).Result, mme.Success)

	b.Run(period(oneIn8))
	missed := sleeper.dropped("asleep")
	if b.Run(period(oneIn8)); sleeper.dropped("asleep") == missed {
		t.Error("it has not gone back to sleep")
	}
}
