package station_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

func TestElection(t *testing.T) {
	for seed := range uint64(20) {
		b := newBench(t, seed)
		nodes := []*node{b.start(home), b.start(home), b.start(home)}
		b.Run(2*second - ms)
		if n := leader(nodes); n != nil {
			t.Fatalf("%s leads before the shortest scan has ended", n.Name)
		}
		b.converge(2100*ms, nodes...)
		if !nodes[2].leads() {
			t.Fatal("the largest address did not win")
		}
		b.carries(ms, nodes...)
	}
}

func TestPreferences(t *testing.T) {
	t.Run("always leads at once", func(t *testing.T) {
		b := newBench(t, 1)
		nodes := []*node{b.start(home, always), b.start(home)}
		b.converge(50*ms, nodes...)
		if !nodes[0].leads() {
			t.Error("it does not lead")
		}
	})
	t.Run("always takes over a larger network", func(t *testing.T) {
		b := newBench(t, 1)
		nodes := append(b.network(3), b.start(home, always))
		b.converge(500*ms, nodes...)
		if !nodes[3].leads() {
			t.Error("it does not lead")
		}
	})
	t.Run("two that always lead settle on one", func(t *testing.T) {
		b := newBench(t, 1)
		nodes := []*node{b.start(home, always), b.start(home, always)}
		b.converge(200*ms, nodes...)
		b.Run(time.Minute)
		if nodes[0].count(station.EventLeft) != 0 || oneNetwork(nodes...) != nil {
			t.Error("they go on fighting")
		}
	})
	t.Run("never waits for another", func(t *testing.T) {
		b := newBench(t, 1)
		nodes := []*node{b.add(home), b.start(home, never), b.start(home, never)}
		b.Run(time.Minute)
		if n := find(nodes, func(s station.Status) bool { return s.Role != station.RoleNone }); n != nil {
			t.Fatalf("%s is in a network", n.Name)
		}
		nodes[0].Start()
		b.converge(5*second, nodes...)
		if b.Run(second); backup(nodes) != nil {
			t.Error("one that never leads is the backup")
		}
	})
	t.Run("a reload moves the role", func(t *testing.T) {
		b := newBench(t, 1)
		nodes := b.network(3)
		nodes[0].Config.Coordinator = station.Never
		nodes[0].Reconfigure()
		b.converge(second, nodes...)
		if nodes[0].leads() {
			t.Error("it still leads")
		}
	})
}

func TestFormerCCoScansShorter(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	b.Run(second)
	for _, n := range nodes {
		n.Start()
	}
	b.converge(2100*ms, nodes...)
	if !nodes[0].leads() {
		t.Error("the network did not keep its CCo over a power cut")
	}
}

func TestAnotherKeyStaysOut(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	other, impostor := b.start(away), b.start(station.Credentials{NMK: away.NMK, NID: home.NID})
	b.Run(time.Minute)
	b.carries(ms, nodes...)
	for _, n := range []*node{other, impostor} {
		if n.Status().Link || len(n.inbox) > 0 {
			t.Errorf("%s got in", n.Name)
		}
	}
	if got := impostor.count(station.EventJoinFailed); got != 1 || !impostor.reported(station.EventJoinFailed, "same_nid_other_key") {
		t.Errorf("%d warnings of the same NID under another key, want 1", got)
	}
}

func TestAnyNIDGoesWithAnyNMK(t *testing.T) {
	b := newBench(t, 1)
	odd := station.Credentials{NMK: home.NMK, NID: mme.NID{1, 2, 3, 4, 5, 6, 0xf7}}
	nodes := []*node{b.start(odd), b.start(odd)}
	b.converge(5*second, nodes...)
	if nid := nodes[0].Status().NID; nid != odd.NID {
		t.Errorf("NID %v", nid)
	}
}

func TestFullNetwork(t *testing.T) {
	t.Parallel()
	b := newBench(t, 1)
	for range 254 {
		b.start(home)
	}
	members := b.nodes
	b.Run(4 * second)
	b.converge(20*second, members...)

	var verdicts []mme.AssocResult
	b.OnFrame = func(_ *medium.Node, frame []byte) bool {
		if h, body, _ := mme.ParseHeader(frame); h.Type == mme.TypeAssocCnf {
			verdicts = append(verdicts, mme.AssocResult(body[0]))
		}
		return true
	}
	extra := b.start(home)
	b.Run(6 * second)
	if len(verdicts) == 0 || verdicts[0] != mme.AssocPermanentlyFull {
		t.Errorf("the 255th station was told %v", verdicts)
	}
	if extra.Status().Role != station.RoleNone || extra.count(station.EventJoinFailed) != 1 || !extra.reported(station.EventJoinFailed, "network_full") {
		t.Errorf("the 255th station: %v, %v", extra.Status().Role, extra.events)
	}
	if err := oneNetwork(members...); err != nil {
		t.Error(err)
	}
}

func TestConvergenceUnderLoss(t *testing.T) {
	t.Parallel()
	for seed := range uint64(5) {
		b := newBench(t, seed)
		b.Default.Loss = 0.3
		for range 20 {
			b.start(home)
		}
		t.Log("converged in", b.converge(20*second, b.nodes...))
		left := 0
		for _, n := range b.nodes {
			left -= n.count(station.EventLeft)
		}
		b.Run(30 * second)
		for _, n := range b.nodes {
			left += n.count(station.EventLeft)
		}
		if left > 1 {
			t.Errorf("stations left %d times in half a minute", left)
		}
	}
}

func TestKeyToLink(t *testing.T) {
	for _, gap := range []time.Duration{0, 10 * ms, 79 * ms, 10 * second} {
		for first := range 2 {
			t.Run(fmt.Sprint(gap, " after ", first), func(t *testing.T) {
				b := newBench(t, 1)
				nodes := []*node{b.start(away), b.start(credentials("a third"))}
				ask[*mme.SetKeyCnf](nodes[first], nodes[first].mac, setKeyReq(home))
				b.Run(gap)
				ask[*mme.SetKeyCnf](nodes[1-first], nodes[1-first].mac, setKeyReq(home))
				b.converge(100*ms, nodes...)
				b.carries(ms, nodes...)
			})
		}
	}
}

func TestLeaseIsRenewed(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2, func(c *station.Config) {
		c.Timers.AssociatedLease, c.Timers.AuthenticatedLease = time.Minute, 2*time.Minute
	})
	b.Run(10 * time.Minute)
	if nodes[1].count(station.EventJoined) != 1 || oneNetwork(nodes...) != nil {
		t.Error("the member did not keep its lease")
	}
}

func TestFreedTEIRests(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	tei := nodes[1].Status().TEI
	nodes[1].Stop()
	b.converge(10*ms, nodes[0], nodes[2])
	if !nodes[0].reported(station.EventPeerLeft, "user_request") || nodes[1].Running() {
		t.Error("the member did not take its leave")
	}
	newcomer := b.start(home)
	b.converge(second, nodes[0], nodes[2], newcomer)
	nodes[1].Start()
	b.converge(second, b.nodes...)
	if newcomer.Status().TEI == tei || nodes[1].Status().TEI != tei {
		t.Errorf("TEI %d went to the newcomer, or not back to its holder", tei)
	}
}

func TestRestartedMemberIsBackAtOnce(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	b.carries(ms, nodes...)
	nodes[1].Start()
	b.converge(50*ms, nodes...)
	b.carries(ms, nodes...)
}

func TestDeadMemberLeavesTheMap(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	nodes[1].Kill()
	b.converge(6100*ms, nodes[0], nodes[2])
	if !nodes[0].reported(station.EventPeerLeft, "silent") {
		t.Error("no reason was given")
	}
}

func TestElectionAfterCCoAndBackupDie(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(5)
	rest := except(nodes, nodes[0], backup(nodes))
	backup(nodes).Kill()
	nodes[0].Kill()
	b.converge(2300*ms, rest...)
	b.carries(ms, rest...)
}

// cut puts each of one group out of earshot of each of another.
func (b *bench) cut(group, other []*node) {
	for _, x := range group {
		for _, y := range other {
			b.SetChannel(x.Node, y.Node, medium.Channel{Cut: true})
		}
	}
}

func TestSmallerNetworkMergesIntoLarger(t *testing.T) {
	b := newBench(t, 1)
	nodes := []*node{b.add(home), b.add(home), b.add(home), b.add(home), b.add(home)}
	b.cut(nodes[:3], nodes[3:])
	for _, n := range nodes {
		n.Start()
	}
	b.converge(5*second, nodes[:3]...)
	b.converge(5*second, nodes[3:]...)
	b.ResetChannels()
	b.converge(200*ms, nodes...)
	if !nodes[2].leads() || !nodes[3].reported(station.EventLeft, "merged") {
		t.Error("the larger network did not stay")
	}
	b.carries(ms, nodes...)
}

func TestSplitHeals(t *testing.T) {
	for _, length := range []time.Duration{300 * ms, second, 3 * second, 8 * second, time.Minute} {
		for at := 1; at < 5; at++ {
			t.Run(fmt.Sprint(length, " at ", at), func(t *testing.T) {
				b := newBench(t, 1)
				nodes := b.network(5)
				b.cut(nodes[:at], nodes[at:])
				b.Run(length)
				b.ResetChannels()
				b.converge(7*second, nodes...)
				b.Run(second)
				b.carries(ms, nodes...)
			})
		}
	}
}

func TestBackupGivesWayToAPinnedCCo(t *testing.T) {
	b := newBench(t, 1)
	nodes := []*node{b.start(home, always), b.start(home)}
	b.Run(second)
	b.cut(nodes[:1], nodes[1:])
	b.wait(second, "a takeover", nodes[1].leads)
	b.ResetChannels()
	b.converge(200*ms, nodes...)
}

func TestLeaveJoinAndRemove(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	nodes[1].must(station.Leave{})
	b.Run(time.Minute)
	b.converge(0, nodes[0], nodes[2])
	nodes[1].must(station.Join{})
	b.converge(100*ms, nodes...)

	eks := nodes[0].Status().EKS
	nodes[2].refuses(station.Remove{MAC: nodes[1].mac}, "only the CCo")
	nodes[0].refuses(station.Remove{MAC: nodes[1].host}, "not one of")
	nodes[0].refuses(station.Remove{MAC: nodes[0].mac}, "itself")
	nodes[0].must(station.Remove{MAC: nodes[1].mac})
	b.Run(9 * time.Minute)
	b.converge(0, nodes[0], nodes[2])
	if !nodes[1].reported(station.EventJoinFailed, "refused") || nodes[0].Status().EKS == eks {
		t.Error("the removed member was not refused, or still knows the NEK")
	}
	b.converge(2*time.Minute, nodes...)
}

func TestJoinSurvivesEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		b.network(2)
		return func() {
				b.start(home)
				b.converge(500*ms, b.nodes...)
			}, func() {
				b.Run(second)
				b.carries(ms, b.nodes...)
			}
	})
}

func TestLeaveSurvivesEachLoss(t *testing.T) {
	for name, leave := range map[string]func(nodes []*node){
		"by the member": func(nodes []*node) { nodes[1].must(station.Leave{}) },
		"by the CCo":    func(nodes []*node) { nodes[0].must(station.Remove{MAC: nodes[1].mac}) },
	} {
		t.Run(name, func(t *testing.T) {
			loseEach(t, func(b *bench) (procedure, after func()) {
				nodes := b.network(3)
				return func() {
					leave(nodes)
					b.wait(500*ms, "the member to be out", func() bool { return !nodes[1].Status().Link })
					b.converge(500*ms, nodes[0], nodes[2])
				}, nil
			})
		})
	}
}

func TestMergeSurvivesEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := []*node{b.add(home), b.add(home), b.add(home), b.add(home)}
		b.cut(nodes[:2], nodes[2:])
		for _, n := range nodes {
			n.Start()
		}
		b.Run(5 * second)
		b.ResetChannels()
		return func() { b.converge(second, nodes...) }, nil
	})
}
