package station_test

import (
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// undisturbed checks that each node has been in its network, under one TEI, from the start.
func undisturbed(t testing.TB, nodes ...*node) {
	t.Helper()
	for _, n := range nodes {
		if n.count(station.EventLeft) != 0 {
			t.Errorf("%s left its network", n.Name)
		}
	}
}

func TestBackupTakesOver(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(4)
	heir := backup(nodes)
	others := except(nodes[1:], heir)
	check := b.stream(others[0], others[1], 5*ms)
	nodes[0].Kill()
	b.wait(610*ms, "the backup to lead", heir.leads)
	b.converge(6200*ms, nodes[1:]...)
	check()
	undisturbed(t, nodes[1:]...)
	if backup(nodes) == nil {
		t.Error("the new CCo has no backup")
	}
	nodes[0].Start()
	b.converge(50*ms, nodes...)
	b.carries(ms, nodes...)
}

func TestCCosCanFailOneAfterAnother(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(5)
	// The largest address is the first choice as backup, even once it is dead.
	nodes[4].must(station.Appoint{MAC: nodes[4].mac})
	b.Run(second)
	check := b.stream(nodes[0], nodes[1], 5*ms)
	for range 2 {
		heir := backup(nodes)
		if heir == nil {
			t.Fatal("there is no backup")
		}
		leader(nodes).Kill()
		b.wait(610*ms, "the backup to lead", heir.leads)
		b.Run(500 * ms)
	}
	b.converge(7*second, nodes[:3]...)
	check()
	undisturbed(t, nodes[:3]...)
}

func TestTakeoverSurvivesEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := []*node{b.network(1)[0], b.start(home), b.start(home)}
		return func() {
				b.wait(second, "a backup", func() bool { return backup(nodes) != nil })
				b.Run(300 * ms)
				nodes[0].Kill()
				b.Run(900 * ms)
			}, func() {
				b.converge(7*second, nodes[1:]...)
				undisturbed(t, nodes[1:]...)
			}
	})
}

func TestRestartedCCoFindsItsBackupLeading(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	nodes[0].Start()
	b.converge(second, nodes...)
	b.carries(ms, nodes...)
	undisturbed(t, nodes[1:]...)
}

func TestHandoverLosesNoData(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(4)
	checks := []func(){b.stream(nodes[0], nodes[1], 3*ms), b.stream(nodes[2], nodes[3], 3*ms)}
	for _, heir := range []*node{nodes[1], nodes[2], nodes[0]} {
		nodes[3].must(station.Appoint{MAC: heir.mac, Replace: true})
		if b.converge(50*ms, nodes...); !heir.leads() {
			t.Fatalf("%s does not lead", heir.Name)
		}
	}
	for _, check := range checks {
		check()
	}
	undisturbed(t, nodes...)
}

func TestAnyFormerCCoCanBeTheBackupOfItsHeir(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	// The largest address is the first choice as backup.
	for _, heir := range []*node{nodes[2], nodes[0]} {
		heir.must(station.Appoint{MAC: heir.mac, Replace: true})
		b.Run(second)
	}
	nodes[0].Kill()
	b.wait(610*ms, "the former CCo to take over", nodes[2].leads)
	undisturbed(t, nodes[1:]...)
}

func TestHandoverSurvivesEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := b.network(3)
		return func() {
				nodes[2].must(station.Appoint{MAC: nodes[1].mac})
				b.converge(100*ms, nodes...)
				b.Run(100 * ms)
			}, func() {
				b.Run(10 * second)
				b.carries(ms, nodes...)
				if undisturbed(t, nodes...); !nodes[1].leads() || backup(nodes) == nil {
					t.Error("the heir does not lead, or has no backup")
				}
			}
	})
}

func TestStoppingCCoHandsOverDespiteEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := b.network(3)
		return func() {
				nodes[0].Stop()
				b.converge(second, nodes[1:]...)
				b.wait(second, "the old CCo to stop", func() bool { return !nodes[0].Running() })
			}, func() {
				if undisturbed(t, nodes[1:]...); nodes[1].count(station.EventCCoLost)+nodes[2].count(station.EventCCoLost) != 0 {
					t.Error("the CCo was lost, not handed over")
				}
			}
	})
}

func TestAnHeirStoresTheNetworksName(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	ask[*mme.HFIDCnf](nodes[0], nodes[0].mac, &mme.HFIDReq{Request: mme.HFIDSetNetwork, NID: home.NID, HFID: "depot"})
	b.Run(second)
	nodes[1].must(station.Appoint{MAC: nodes[1].mac})
	b.Run(5 * second)
	startAll(nodes)
	b.converge(5*second, nodes...)
	b.Run(second)
	for _, n := range nodes {
		if cnf := ask[*mme.HFIDCnf](n, n.mac, &mme.HFIDReq{Request: mme.HFIDGetNetwork, NID: home.NID}); cnf.HFID != "depot" {
			t.Errorf("%s calls the network %q", n.Name, cnf.HFID)
		}
	}
}

func TestAllStopAtOnce(t *testing.T) {
	b := newBench(t, 1)
	for _, n := range b.network(5) {
		n.Stop()
	}
	b.wait(second, "all to stop", func() bool { return len(b.Running()) == 0 })
}

func TestDeadHeirEndsTheHandover(t *testing.T) {
	for _, after := range []time.Duration{0, 250 * time.Microsecond, 100 * ms, 230 * ms} {
		b := newBench(t, 1)
		nodes := b.network(4)
		nodes[0].Do(station.Appoint{MAC: nodes[2].mac})
		b.Run(after)
		nodes[2].Kill()
		b.converge(8*second, except(nodes, nodes[2])...)
	}
}

func TestAppointResults(t *testing.T) {
	b := newBench(t, 1)
	nodes := append(b.network(3), b.start(home, never))
	b.converge(second, nodes...)
	asker, stranger := nodes[2], mme.MAC{2, 9, 9, 9, 9, 9}
	for i, step := range []struct {
		request mme.CCoAppointReq
		want    mme.AppointResult
		leader  *node
	}{
		{mme.CCoAppointReq{Request: mme.UnappointCCo}, 5, nodes[0]},
		{mme.CCoAppointReq{MAC: nodes[3].mac}, 1, nodes[0]},
		{mme.CCoAppointReq{MAC: stranger}, 2, nodes[0]},
		{mme.CCoAppointReq{MAC: nodes[1].mac}, 0, nodes[1]},
		{mme.CCoAppointReq{MAC: nodes[0].mac}, 3, nodes[1]},
		{mme.CCoAppointReq{Request: mme.ReplaceCCo, MAC: stranger}, 8, nodes[1]},
		{mme.CCoAppointReq{Request: mme.ReplaceCCo, MAC: nodes[2].mac}, 7, nodes[2]},
		{mme.CCoAppointReq{Request: mme.UnappointCCo}, 4, nodes[2]},
		{mme.CCoAppointReq{MAC: nodes[0].mac}, 0, nodes[0]},
	} {
		got := ask[*mme.CCoAppointCnf](asker, asker.mac, &step.request).Result
		if b.Run(second); got != step.want || leader(nodes) != step.leader {
			t.Fatalf("step %d: result %d under %s, want %d under %s", i, got, leader(nodes).Name, step.want, step.leader.Name)
		}
	}
	nodes[0].Config.Coordinator = station.Always
	nodes[0].Reconfigure()
	if got := ask[*mme.CCoAppointCnf](asker, nodes[0].mac, &mme.CCoAppointReq{Request: mme.UnappointCCo}).Result; got != 6 {
		t.Errorf("un-appointing a CCo that is configured to lead gave %d", got)
	}
	asker.refuses(station.Appoint{MAC: asker.mac, Replace: true}, "always")
	undisturbed(t, nodes...)
}

func TestCCoThatWasHeldUpStepsDown(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(4)
	b.cut(nodes[:1], nodes[1:])
	b.Run(2 * second)
	b.ResetChannels()
	b.converge(100*ms, nodes...)
	b.carries(ms, nodes...)
	undisturbed(t, nodes...)
}

func TestBackupReconfiguredToNeverIsReplaced(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(4)
	old := backup(nodes)
	old.Config.Coordinator = station.Never
	old.Reconfigure()
	b.Run(time.Minute)
	if backup(nodes) == old {
		t.Error("it is still the backup")
	}
	nodes[0].Kill()
	b.Run(10 * second)
	undisturbed(t, nodes[1:]...)
}

func TestHeirFinishesAChangeOfKey(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(4)
	heir := backup(nodes)
	eks := heir.Status().EKS
	nodes[0].must(station.Remove{MAC: except(nodes[1:], heir)[0].mac})
	nodes[0].must(station.Appoint{MAC: heir.mac})
	if b.Run(second); heir.Status().EKS == eks {
		t.Error("the removed member still knows the NEK")
	}
}

func TestEachAppointmentGetsItsOwnAnswer(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	first, same := nodes[1].Do(station.Appoint{MAC: nodes[2].mac}), nodes[1].Do(station.Appoint{MAC: nodes[2].mac})
	nodes[1].refuses(station.Appoint{MAC: outsider}, "under way")
	if b.finish(first) != nil || b.finish(same) != nil || !nodes[2].leads() {
		t.Errorf("%v, %v", first.Err, same.Err)
	}
}

func TestRemovedMemberStaysBarredUnderANewCCo(t *testing.T) {
	for name, change := range map[string]func(nodes []*node){
		"handover": func(nodes []*node) { nodes[0].must(station.Appoint{MAC: nodes[1].mac}) },
		"stop":     func(nodes []*node) { nodes[0].Stop() },
		"takeover": func(nodes []*node) { nodes[0].Kill() },
		"there and back": func(nodes []*node) {
			nodes[0].must(station.Appoint{MAC: nodes[1].mac})
			nodes[0].b.Run(20 * second)
			nodes[0].must(station.Appoint{MAC: nodes[0].mac, Replace: true})
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			nodes := b.network(3, func(c *station.Config) { c.Timers.Removal = time.Minute })
			removed := b.start(home, never)
			b.converge(second, b.nodes...)
			nodes[0].must(station.Remove{MAC: removed.mac})
			end := b.Elapsed() + time.Minute
			change(nodes)
			if b.Run(end - second - b.Elapsed()); removed.count(station.EventJoined) != 1 {
				t.Fatal("it came back early")
			}
			b.wait(10*second, "the bar to end", func() bool { return removed.Status().Link })
		})
	}
}

func TestSleepingHeirLearnsEveryBar(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	for range 12 {
		b.start(home, never)
	}
	b.converge(2*second, b.nodes...)
	nodes[1].sleeps(oneIn256)
	for _, n := range b.nodes[2:] {
		nodes[0].must(station.Remove{MAC: n.mac})
	}
	nodes[0].must(station.Appoint{MAC: nodes[1].mac})
	b.Run(30 * second)
	if peers := nodes[1].Status().Peers; len(peers) != 1 {
		t.Errorf("the heir has %d peers", len(peers))
	}
}

func TestFrameOfOneHalfIsNotReplayedInTheOther(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(4)
	heir := backup(nodes)
	others := except(nodes[1:], heir)
	sender, victim := others[0], others[1]
	b.cut(nodes[:1], nodes[1:])
	b.wait(second, "the backup to lead", heir.leads)
	b.Run(ms)
	recorded := b.record()
	frame := sender.send(mme.Broadcast)
	b.Run(ms)
	frames := slices.Clone(*recorded)

	b.ResetChannels()
	b.cut([]*node{nodes[0], victim}, []*node{heir, sender})
	victim.Start()
	b.wait(second, "the restarted station to know the sender", func() bool { return victim.routeTo(sender).Authenticated })
	for _, replayed := range frames {
		b.Inject(replayed)
	}
	if b.Run(ms); victim.Status().CCo != nodes[0].mac || victim.got(frame) != 1 {
		t.Errorf("under %v it has got the frame %d times", victim.Status().CCo, victim.got(frame))
	}
}
