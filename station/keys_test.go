package station_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

var dak = security.DeriveDAK("ABCD-EFGH-IJKL-MNOP")

func withDAK(c *station.Config) { c.DAK = &dak }

func TestKeyIsConfirmedOnceStored(t *testing.T) {
	for dialect, success := range map[station.Dialect]mme.Result{station.Qualcomm: 1, station.Standard: 0} {
		b := newBench(t, 1)
		n := b.start(away, func(c *station.Config) { c.Dialect = dialect })
		n.DiskDelay = second

		start := b.Elapsed()
		cnf := ask[*mme.SetKeyCnf](n, mme.Broadcast, setKeyReq(home))
		want := mme.SetKeyCnf{Result: success, MyNonce: cnf.MyNonce, YourNonce: 0xaaaaaaaa, PID: mme.PIDHLE, PMN: 0xff}
		if *cnf != want || b.Elapsed()-start != second || n.Disk.Credentials != home {
			t.Errorf("%v: %+v after %v", dialect, cnf, b.Elapsed()-start)
		}

		n.DiskError = errors.New("full")
		if cnf := ask[*mme.SetKeyCnf](n, n.mac, setKeyReq(away)); cnf.Result == success || n.Status().NID != home.NID {
			t.Errorf("%v: a key that was not stored was confirmed or used", dialect)
		}
		got := ask[*mme.GetKeyCnf](n, n.mac, &mme.GetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE})
		if got.Result != mme.KeyGranted || got.Key != home.NMK.Key || got.NID != home.NID {
			t.Errorf("%v: read back %+v", dialect, got)
		}
	}
}

func TestStoringHoldsUpNothing(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	nodes[1].DiskDelay = time.Hour
	for range 100 {
		nodes[1].FromHost(frameOf(t, nodes[1].host, nodes[1].mac, setKeyReq(away)))
	}
	if busy := nodes[1].dropped("busy"); busy != 84 {
		t.Errorf("%d of 100 requests found the queue of 16 full", busy)
	}
	b.carries(ms, nodes...)
}

func TestSameKeyAgainKeepsTheLink(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	ask[*mme.SetKeyCnf](nodes[1], nodes[1].mac, setKeyReq(home))
	if b.Run(second); nodes[1].count(station.EventLinkDown) != 0 {
		t.Error("the link went down")
	}
}

func TestHostMayNameOnlyAnNMK(t *testing.T) {
	b := newBench(t, 1)
	n := b.start(home, standard)
	for _, kind := range []mme.KeyType{mme.KeyDAK, mme.KeyNEK, mme.KeyTEK, mme.KeyHash, mme.KeyNonceOnly} {
		set, get := &mme.SetKeyReq{KeyType: kind, NID: away.NID}, &mme.GetKeyReq{KeyType: kind}
		if kind == mme.KeyHash {
			get.HashKey = make(mme.HashKey, mme.HashKeyLen)
		}
		if ask[*mme.SetKeyCnf](n, n.mac, set).Result != mme.Failure || ask[*mme.GetKeyCnf](n, n.mac, get).Result != mme.KeyUnsupported {
			t.Errorf("%v was not refused", kind)
		}
	}
}

func TestUnpluggingEndsThePeersLinkAtOnce(t *testing.T) {
	for who := range 2 {
		b := newBench(t, 1)
		nodes := b.network(2)
		ask[*mme.SetKeyCnf](nodes[who], nodes[who].mac, setKeyReq(away))
		if b.Run(ms); nodes[0].Status().Link || nodes[1].Status().Link {
			t.Errorf("a link is up after station %d changed its key", who)
		}
	}
}

func TestRotationLosesNoData(t *testing.T) {
	b := newBench(t, 1)
	b.Default.Jitter = 5 * ms
	nodes := b.network(4, func(c *station.Config) { c.Timers.NEKLifetime = 2 * second })
	checks := []func(){b.stream(nodes[1], nodes[2], 7*ms), b.stream(nodes[0], nodes[3], 7*ms)}
	b.Run(20 * second)
	for _, check := range checks {
		check()
	}
	if got := nodes[1].count(station.EventNEKChanged); got < 9 {
		t.Errorf("%d changes, too few for the EKS to wrap", got)
	}
}

func TestRotationSurvivesEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := b.network(3)
		return func() {
				nodes[0].must(station.RotateKey{})
				b.Run(2 * beaconPeriod)
			}, func() {
				b.carries(ms, nodes...)
				if nodes[1].Status().EKS != 1 || nodes[1].dropped("unknown_key")+nodes[2].dropped("unknown_key") != 0 {
					t.Error("a member was without the new key")
				}
			}
	})
}

func TestMissedKeyIsFetched(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3, func(c *station.Config) { c.Timers.CCoLost = 5 * second })
	deaf := except(nodes[1:], backup(nodes))
	b.cut(deaf, except(nodes, deaf...))
	nodes[0].must(station.RotateKey{})
	b.ResetChannels()
	b.Run(50 * ms)
	b.carries(ms, nodes...)
	if deaf[0].count(station.EventJoined) != 1 {
		t.Error("it had to join again")
	}
}

func TestProvisionSurvivesEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := append(b.network(2), b.start(away, withDAK))
		return func() {
			nodes[1].must(station.Provision{DAK: dak})
			b.converge(500*ms, nodes...)
			if nodes[2].Disk.Credentials != home {
				t.Error("the key was not stored")
			}
		}, nil
	})
}

func TestProvisionNeedsTheRightDevicePassword(t *testing.T) {
	b := newBench(t, 1)
	giver, without, other := b.start(home), b.start(away), b.start(away, withDAK)
	giver.refuses(station.Provision{DAK: security.DeriveDAK("WRONG-PASSWORD-0000")}, "no station answered")
	giver.refuses(station.Provision{}, "no station answered")
	other.DiskError = errors.New("full")
	giver.refuses(station.Provision{DAK: dak}, "could not store")
	if without.Status().NID != away.NID || other.Status().NID != away.NID {
		t.Error("a station took the key")
	}
}

func TestPairingSurvivesEachLoss(t *testing.T) {
	for name, adder := range map[string]int{"at the CCo": 0, "at a member": 1} {
		t.Run(name, func(t *testing.T) {
			loseEach(t, func(b *bench) (procedure, after func()) {
				nodes := append(b.network(2), b.start(away))
				return func() {
					adding := nodes[adder].Do(station.Pair{Add: true})
					nodes[2].must(station.Pair{})
					if err := b.finish(adding); err != nil {
						t.Error(err)
					}
					b.converge(500*ms, nodes...)
				}, nil
			})
		})
	}
}

func TestBothJoiningSurvivesEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := []*node{b.start(home), b.start(away)}
		return func() {
			first := nodes[0].Do(station.Pair{})
			nodes[1].must(station.Pair{})
			if err := b.finish(first); err != nil {
				t.Error(err)
			}
			b.converge(second, nodes...)
			if nid := nodes[0].Status().NID; nid == home.NID || nid == away.NID || !nodes[1].leads() {
				t.Error("the larger address did not found a network with a new key")
			}
		}, nil
	})
}

func TestPairingLimits(t *testing.T) {
	b := newBench(t, 1)
	secure := b.start(station.Credentials{NMK: home.NMK, NID: home.NMK.NID(security.Secure)}, withDAK)
	bystander, joiner := b.start(credentials("a third")), b.start(away, withDAK)
	secure.refuses(station.Pair{Add: true}, "Secure")

	start := b.Elapsed()
	joiner.refuses(station.Pair{}, "time limit")
	if b.Elapsed()-start != 2*time.Minute || joiner.Status().NID != away.NID {
		t.Error("the joiner got a key with no button pressed, or its limit is not two minutes")
	}

	adding := bystander.Do(station.Pair{Add: true})
	bystander.refuses(station.Pair{Add: true}, "already")
	bystander.must(station.CancelPairing{})
	bystander.refuses(station.CancelPairing{}, "not under way")
	joiner.refuses(station.Pair{Limit: 5 * second}, "time limit")
	if adding.Err == nil {
		t.Error("a cancelled pairing succeeded")
	}

	secure.must(station.Provision{DAK: dak})
	b.converge(second, secure, joiner)
}

func TestOneButtonPressAddsOneStation(t *testing.T) {
	b := newBench(t, 1)
	adder := b.network(1)[0]
	first, second := b.start(away), b.start(away)
	first.Do(station.Pair{Limit: 900 * ms})
	second.Do(station.Pair{Limit: 900 * ms})
	adder.must(station.Pair{Add: true})
	b.Run(time.Minute)
	if (first.Status().NID == home.NID) == (second.Status().NID == home.NID) {
		t.Error("not exactly one joiner got the key")
	}
}

func TestLinkDownNamesTheNetworkThatWasLeft(t *testing.T) {
	member := newBench(t, 1).network(2)[1]
	member.must(station.SetKey{Credentials: away})
	if !slices.ContainsFunc(member.events, func(e station.Event) bool { return e.Kind == station.EventLinkDown && e.NID == home.NID }) {
		t.Errorf("the events are %+v", member.events)
	}
}
