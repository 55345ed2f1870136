package station_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

const (
	beaconPeriod = 40 * ms

	oneIn8    mme.PSS = 0x83 // one beacon period in 8
	shortIn32 mme.PSS = 0x05 // 1.5 ms in 32
	oneIn256  mme.PSS = 0x88
)

func period(schedule mme.PSS) time.Duration { return time.Duration(schedule.Periods()) * beaconPeriod }

// sleeps puts a node into power save and lets its grace pass.
func (n *node) sleeps(schedule mme.PSS) {
	n.b.t.Helper()
	n.must(station.PowerSave{Schedule: schedule})
	n.b.Run(6 * beaconPeriod)
}

func TestScheduleIsKept(t *testing.T) {
	for _, schedule := range []mme.PSS{oneIn8, shortIn32} {
		t.Run(schedule.String(), func(t *testing.T) {
			b := newBench(t, 1)
			nodes := b.network(3)
			sleeper := nodes[1]
			b.carries(ms, nodes...)
			sleeper.sleeps(schedule)

			var active []time.Duration
			b.OnFrame = func(from *medium.Node, _ []byte) bool {
				if from == sleeper.Node {
					active = append(active, b.Elapsed())
				}
				return true
			}
			deliver := sleeper.OnHost
			sleeper.OnHost = func(frame []byte) {
				active = append(active, b.Elapsed())
				deliver(frame)
			}
			check := b.stream(sleeper, nodes[2], 31*ms)
			b.Run(30 * second)
			check()
			b.carries(2*period(schedule), nodes...)

			// All activity lies in one window of each period.
			first, window := active[0], schedule.Window(beaconPeriod)
			for _, at := range active {
				if phase := (at - first + window) % period(schedule); phase > 2*window {
					t.Fatalf("active at %v, %v into its period", at, phase-window)
				}
			}
			if sleeper.dropped("asleep") == 0 || sleeper.Status().PowerSave == nil {
				t.Error("it never slept")
			}
			undisturbed(t, nodes...)
		})
	}
}

func TestSleepersReachEachOther(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	nodes[1].sleeps(oneIn8)
	nodes[2].sleeps(shortIn32)
	b.Run(2 * period(shortIn32))
	b.carries(2*period(shortIn32), nodes...)
	if backup(nodes) != nil {
		t.Error("a sleeper is the backup")
	}
}

func TestHeldFramesAreBounded(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	b.carries(ms, nodes...)
	nodes[1].sleeps(oneIn256)
	b.Run(second)
	nodes[1].inbox = nil
	for range 1000 {
		nodes[0].send(nodes[1].host)
	}
	b.Run(period(oneIn256))
	if got, full := len(nodes[1].inbox), nodes[0].dropped("hold_full"); got != 64 || full != 1000-64 {
		t.Errorf("%d delivered, %d dropped", got, full)
	}
}

func TestPowerSaveSurvivesEachLoss(t *testing.T) {
	for name, end := range map[string]func(nodes []*node){
		"exit":     func(nodes []*node) { nodes[1].must(station.PowerSave{Schedule: mme.Awake}) },
		"stop":     func(nodes []*node) { nodes[0].must(station.StopPowerSave{MAC: nodes[1].mac}) },
		"stop all": func(nodes []*node) { nodes[0].must(station.StopPowerSave{}) },
	} {
		t.Run(name, func(t *testing.T) {
			loseEach(t, func(b *bench) (procedure, after func()) {
				nodes := b.network(3)
				listed := func(want bool) {
					b.Run(500 * ms)
					for _, n := range except(nodes, nodes[1]) {
						for _, p := range n.Status().Peers {
							if p.MAC == nodes[1].mac && (p.PowerSave != nil) != want {
								t.Errorf("%s lists the schedule as %v", n.Name, p.PowerSave)
							}
						}
					}
					if (nodes[1].Status().PowerSave != nil) != want {
						t.Errorf("its own schedule is %v", nodes[1].Status().PowerSave)
					}
				}
				return func() {
					nodes[1].sleeps(oneIn8)
					listed(true)
					end(nodes)
					listed(false)
				}, func() { b.carries(ms, nodes...) }
			})
		})
	}
}

func TestPowerSaveRefusals(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	nodes[0].refuses(station.PowerSave{Schedule: oneIn8}, "does not sleep")
	nodes[1].refuses(station.PowerSave{Schedule: 0xe1}, "does not fit")
	b.start(away).refuses(station.PowerSave{Schedule: oneIn8}, "not in a network")
}

func TestProceduresWorkWithSleepers(t *testing.T) {
	for _, schedule := range []mme.PSS{oneIn8, shortIn32, oneIn256} {
		for name, procedure := range map[string]func(b *bench, nodes []*node){
			"leases":   func(b *bench, _ []*node) { b.Run(5 * time.Minute) },
			"rotation": func(_ *bench, nodes []*node) { nodes[0].must(station.RotateKey{}) },
			"handover": func(_ *bench, nodes []*node) { nodes[0].must(station.Appoint{MAC: nodes[2].mac}) },
			"heir":     func(_ *bench, nodes []*node) { nodes[0].must(station.Appoint{MAC: nodes[1].mac}) },
			"takeover": func(_ *bench, nodes []*node) { nodes[0].Start() },
			"newcomer": func(b *bench, _ []*node) { b.start(home) },
		} {
			t.Run(fmt.Sprint(name, " with ", schedule), func(t *testing.T) {
				b := newBench(t, 1)
				nodes := b.network(4, func(c *station.Config) { c.Timers.AuthenticatedLease = time.Minute })
				nodes[1].Config.PowerSave = &schedule
				nodes[1].Reconfigure()
				b.carries(2*period(schedule), nodes...)
				check := b.stream(nodes[1], nodes[3], period(schedule)/4)
				procedure(b, nodes)
				b.Run(3*period(schedule) + second)
				b.converge(0, b.nodes...)
				if period(schedule) < 2*second {
					check()
				}
				b.carries(2*period(schedule), b.nodes...)
				if undisturbed(t, nodes[1:]...); (nodes[1].Status().PowerSave == nil) != (name == "heir") {
					t.Errorf("its schedule is %v", nodes[1].Status().PowerSave)
				}
			})
		}
	}
}

func TestSleeperThatMissedASuccessionEndsNoNetwork(t *testing.T) {
	for _, schedule := range []mme.PSS{0x86, 0x88, 0xd7, 0xd8, 0xe8} {
		for name, end := range map[string]func(*medium.Node){"stop": (*medium.Node).Stop, "kill": (*medium.Node).Kill} {
			t.Run(schedule.String()+"/"+name, func(t *testing.T) {
				failed := 0
				for phase := range 10 {
					b := newBench(t, 1)
					nodes := b.network(4)
					sleeper := except(nodes[1:], backup(nodes))[0]
					sleeper.sleeps(schedule)
					b.Run(period(schedule) + period(schedule)*time.Duration(phase)/10)
					end(nodes[0].Node)
					b.Run(5 * period(schedule))
					if slices.ContainsFunc(nodes[1:], func(n *node) bool { return n.count(station.EventLeft) > 0 }) {
						failed++
					}
					b.log = nil
				}
				if failed > 0 {
					t.Errorf("members left the network in %d of 10 phases", failed)
				}
			})
		}
	}
}

func TestNetworksThatTouchOnlyAtSleepersMerge(t *testing.T) {
	t.Parallel()
	for _, schedule := range []mme.PSS{oneIn8, shortIn32, oneIn256} {
		for seed := range uint64(5) {
			b := newBench(t, seed)
			nodes := b.line(4, false)
			b.cut(nodes[1:2], nodes[2:3])
			for _, pair := range [][]*node{{nodes[0], nodes[1]}, {nodes[3], nodes[2]}} {
				pair[0].Start()
				b.wait(5*second, "a CCo", pair[0].leads)
				pair[1].Start()
				b.converge(second, pair...)
				pair[1].sleeps(schedule)
			}
			b.Run(30 * second)
			b.ResetChannels()
			b.cut(nodes[:1], nodes[2:])
			b.cut(nodes[:2], nodes[3:])
			b.settle(time.Minute, nodes...)
		}
	}
}

func TestStationJoinsThroughASleeperWithAShortWindow(t *testing.T) {
	b := newBench(t, 1)
	nodes := append(b.network(2), b.add(home, never))
	nodes[1].sleeps(shortIn32)
	b.cut(nodes[:1], nodes[2:])
	nodes[2].Start()
	b.settle(15*second, nodes...)
}

func TestSleeperReportsHowTheCCoChanged(t *testing.T) {
	for want, change := range map[station.Reason]func(*medium.Node){
		"handover": (*medium.Node).Stop, "takeover": (*medium.Node).Kill,
	} {
		b := newBench(t, 1)
		nodes := b.network(4)
		sleeper := except(nodes[1:], backup(nodes))[0]
		sleeper.sleeps(oneIn256)
		b.wait(time.Minute, "the sleeper to miss a beacon", func() bool { return sleeper.dropped("asleep") > 0 })
		change(nodes[0].Node)
		b.Run(2 * period(oneIn256))
		if sleeper.count(station.EventCCoChanged) != 1 || !sleeper.reported(station.EventCCoChanged, want) {
			t.Errorf("the sleeper reported no %s", want)
		}
	}
}

// A proxy has room for as much data of the CCo's host as of any other, and that data leaves room for the CCo's messages.
func TestProxyHoldsTheCCosDataApartFromItsMessages(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.line(3, false)
	cco, sleeper := nodes[0], nodes[2]
	cco.Config.Coordinator = station.Always
	startAll(nodes)
	b.settle(time.Minute, nodes...)
	b.carries(10*ms, nodes...)
	sleeper.sleeps(oneIn256)
	b.Run(2 * period(oneIn256))
	missed := sleeper.dropped("asleep")
	b.wait(time.Minute, "the sleeper to miss a beacon", func() bool { return sleeper.dropped("asleep") > missed })

	sleeper.inbox, cco.inbox = nil, nil
	for range 100 {
		cco.send(sleeper.host)
	}
	cco.FromHost(frameOf(t, cco.host, sleeper.mac, &mme.STACapReq{}))
	b.Run(period(oneIn256))
	equal(t, "datagrams", len(sleeper.inbox), 64)
	equal(t, "answers", len(cco.messages()), 1)
}
