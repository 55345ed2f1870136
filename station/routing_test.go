package station_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// line makes stations, switched off, of which each hears only the next, and with ring the last the first.
func (b *bench) line(size int, ring bool, options ...option) []*node {
	for range size {
		b.add(home, options...)
	}
	for i, n := range b.nodes {
		far := b.nodes[min(i+2, size):]
		if ring && i == 0 {
			far = far[:len(far)-1]
		}
		b.cut([]*node{n}, far)
	}
	return b.nodes
}

func startAll(nodes []*node) {
	for _, n := range nodes {
		n.Start()
	}
}

// settle waits until the nodes are one network and have stayed so for long enough to have routes.
func (b *bench) settle(limit time.Duration, nodes ...*node) {
	b.t.Helper()
	for start, calm := b.Elapsed(), 0; calm < 30; calm++ {
		if b.Run(100 * ms); oneNetwork(nodes...) != nil {
			calm = 0
			if b.Elapsed()-start > limit {
				b.t.Fatalf("not settled after %v: %v", limit, oneNetwork(nodes...))
			}
		}
	}
}

func (n *node) routeTo(other *node) station.Peer {
	for _, p := range n.Status().Peers {
		if p.MAC == other.mac {
			return p
		}
	}
	return station.Peer{}
}

func TestHiddenStationJoinsDespiteEachLoss(t *testing.T) {
	loseEach(t, func(b *bench) (procedure, after func()) {
		nodes := append(b.network(2), b.add(home, never))
		b.cut(nodes[:1], nodes[2:])
		return func() {
				nodes[2].Start()
				b.converge(4*second, nodes...)
				b.Run(100 * ms)
			}, func() {
				b.Run(2 * second)
				b.carries(ms, nodes...)
				if nodes[2].Status().Proxy != nodes[1].mac || !nodes[1].Status().PCo {
					t.Error("the member between is not the proxy")
				}
				if route := nodes[0].routeTo(nodes[2]); route.Via != nodes[1].mac || route.Hops != 2 {
					t.Errorf("the CCo's route is %+v", route)
				}
			}
	})
}

func TestChain(t *testing.T) {
	t.Parallel()
	for seed := range uint64(20) {
		b := newBench(t, seed)
		nodes := b.line(5, false)
		startAll(nodes)
		b.settle(15*second, nodes...)
		b.carries(2*ms, nodes...)
		if route := nodes[0].routeTo(nodes[4]); route.Via != nodes[1].mac || route.Hops != 4 {
			t.Fatalf("the route from end to end is %+v", route)
		}
		// Automatic selection moves the role away from an end, and loses nothing on the way.
		check := b.stream(nodes[0], nodes[4], 50*ms)
		b.Run(time.Minute)
		if check(); nodes[0].leads() || nodes[4].leads() {
			t.Error("the CCo is at an end")
		}
		b.carries(2*ms, nodes...)
	}
}

func TestRingRecoversFromLosingAnyStation(t *testing.T) {
	t.Parallel()
	for _, size := range []int{4, 5, 6, 7} {
		for lost := range size {
			t.Run(fmt.Sprint(lost, " of ", size), func(t *testing.T) {
				b := newBench(t, uint64(lost))
				nodes := b.line(size, true)
				startAll(nodes)
				b.settle(15*second, nodes...)
				b.carries(2*ms, nodes...)
				rest := except(nodes, nodes[lost])
				for _, n := range rest {
					n.events = nil
				}
				nodes[lost].Kill()
				b.Run(5 * second)
				b.carries(2*ms, rest...)
				b.settle(10*second, rest...)
				undisturbed(t, rest...)
			})
		}
	}
}

func TestAnyStationOfARingCanBeHandedTheRole(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.line(6, true)
	startAll(nodes)
	b.settle(time.Minute, nodes...)
	for _, n := range nodes {
		n.events = nil
	}
	for _, i := range []int{0, 1, 3, 0, 4, 2, 5} {
		heir := nodes[i]
		heir.must(station.Appoint{MAC: heir.mac, Replace: true})
		if b.Run(10 * second); !heir.leads() {
			t.Fatalf("%s has not stayed the CCo", heir.Name)
		}
		b.converge(0, nodes...)
	}
	undisturbed(t, nodes...)
}

// broadcasts has a node broadcast every interval until the returned function is
// called, which checks that each datagram has reached each of the others once.
func (b *bench) broadcasts(from *node, nodes []*node, interval time.Duration) (check func()) {
	var sent [][]byte
	stopped := false
	var next func()
	next = func() {
		if !stopped {
			sent = append(sent, from.send(mme.Broadcast))
			b.After(interval, next)
		}
	}
	next()
	return func() {
		b.t.Helper()
		stopped = true
		b.Run(2 * second)
		for _, n := range except(nodes, from) {
			got := map[string]int{}
			for _, frame := range n.inbox {
				got[string(frame)]++
			}
			for i, frame := range sent {
				if times := got[string(frame)]; times != 1 {
					b.t.Fatalf("broadcast %d of %d from %s arrived %d times at %s", i, len(sent), from.Name, times, n.Name)
				}
			}
		}
	}
}

func TestNothingIsLostWhenTheCCoMoves(t *testing.T) {
	t.Parallel()
	for _, size := range []int{3, 4, 5, 6, 9, 20} {
		for _, ring := range []bool{false, true} {
			t.Run(fmt.Sprint(size, " stations, ring ", ring), func(t *testing.T) {
				b := newBench(t, uint64(size))
				b.Default.Delay = 3 * ms
				nodes := b.line(size, ring)
				startAll(nodes)
				b.settle(3*time.Minute, nodes...)
				b.wait(time.Minute, "an appointed CCo", func() bool {
					return b.finish(nodes[1].Do(station.Appoint{MAC: nodes[1].mac, Replace: true})) == nil
				})
				b.Run(40 * second)
				b.carries(100*ms, nodes...)
				for _, i := range []int{size - 2, 0, size - 1, size / 2, 0} {
					heir, old := nodes[i], leader(nodes)
					for _, n := range nodes {
						n.events, n.inbox = nil, nil
					}
					checks := []func(){
						b.broadcasts(nodes[0], nodes, 10*ms), b.broadcasts(nodes[size-1], nodes, 30*ms),
						b.stream(nodes[0], nodes[size-1], 20*ms), b.stream(heir, except(nodes, heir)[size/2], 20*ms),
					}
					old.must(station.Appoint{MAC: heir.mac, Replace: true})
					b.Run(3 * second)
					for _, check := range checks {
						check()
					}
					if b.converge(0, nodes...); !heir.leads() {
						t.Fatalf("%s has not stayed the CCo", heir.Name)
					}
					undisturbed(t, nodes...)
				}
			})
		}
	}
}

func TestSleeperFollowsAnHeirThatItCannotHear(t *testing.T) {
	t.Parallel()
	for _, schedule := range []mme.PSS{oneIn8, 0x86, oneIn256} {
		for phase := range 4 {
			b := newBench(t, 1)
			nodes := b.line(4, false)
			nodes[1].Start()
			b.wait(5*second, "the second station to lead", nodes[1].leads)
			nodes[1].must(station.Appoint{MAC: nodes[1].mac})
			startAll(except(nodes, nodes[1]))
			b.settle(time.Minute, nodes...)
			b.Run(40 * second)
			b.carries(ms, nodes...)
			nodes[0].sleeps(schedule)
			b.Run(4*period(schedule) + period(schedule)*time.Duration(phase)/4)
			check := b.stream(nodes[0], nodes[3], period(schedule)/4)
			nodes[1].must(station.Appoint{MAC: nodes[3].mac, Replace: true})
			b.Run(10*second + 8*period(schedule))
			nodes[0].must(station.PowerSave{Schedule: mme.Awake})
			b.Run(period(schedule))
			check()
			b.converge(0, nodes...)
			undisturbed(t, nodes...)
		}
	}
}

func TestAFormerCCoStaysAwakeForThoseWhoNeedIt(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.line(3, false)
	nodes[1].Start()
	b.wait(5*second, "the middle station to lead", nodes[1].leads)
	nodes[0].Start()
	nodes[2].Start()
	b.settle(time.Minute, nodes...)
	nodes[1].Config.PowerSave = new(oneIn8)
	nodes[1].Reconfigure()
	nodes[1].must(station.Appoint{MAC: nodes[0].mac})
	b.Run(10 * second)
	b.converge(0, nodes...)
	undisturbed(t, nodes...)
}

func TestMembersThatHearOnlyTheCCo(t *testing.T) {
	b := newBench(t, 1)
	nodes := append(b.network(2), b.add(home))
	b.cut(nodes[1:2], nodes[2:])
	nodes[2].Start()
	b.Run(2 * second)
	b.carries(ms, nodes...)
}

func TestHiddenStationSurvivesChanges(t *testing.T) {
	for name, change := range map[string]func(b *bench, nodes []*node) []*node{
		"a new NEK": func(_ *bench, nodes []*node) []*node {
			nodes[0].must(station.RotateKey{})
			return nodes
		},
		"a handover to its proxy": func(_ *bench, nodes []*node) []*node {
			nodes[3].must(station.Appoint{MAC: nodes[3].Status().Proxy})
			return nodes
		},
		"a handover to itself": func(_ *bench, nodes []*node) []*node {
			nodes[3].must(station.Appoint{MAC: nodes[3].mac})
			return nodes
		},
		"the death of the CCo": func(_ *bench, nodes []*node) []*node {
			nodes[0].Kill()
			return nodes[1:]
		},
		"the death of its proxy": func(_ *bench, nodes []*node) []*node {
			proxy := find(nodes, func(s station.Status) bool { return s.PCo })
			proxy.Kill()
			return except(nodes, proxy)
		},
		"its proxy's stop": func(_ *bench, nodes []*node) []*node {
			proxy := find(nodes, func(s station.Status) bool { return s.PCo })
			proxy.Stop()
			return except(nodes, proxy)
		},
		"power save": func(_ *bench, nodes []*node) []*node {
			nodes[3].sleeps(oneIn8)
			return nodes
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			nodes := append(b.network(3), b.add(home))
			b.cut(nodes[:1], nodes[3:])
			nodes[3].Start()
			b.settle(10*second, nodes...)
			nodes[3].events = nil
			nodes = change(b, nodes)
			b.Run(3 * second)
			b.carries(2*period(oneIn8), nodes...)
			b.settle(10*second, nodes...)
			b.Run(20 * second)
			undisturbed(t, nodes...)
		})
	}
}

func TestMemberBecomesHiddenAndAudibleAgain(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	hidden := except(nodes[1:], backup(nodes))
	b.cut(nodes[:1], hidden)
	b.Run(2 * second)
	b.carries(ms, nodes...)
	b.ResetChannels()
	b.Run(10 * second)
	if n := find(nodes, func(s station.Status) bool { return s.PCo || !s.Proxy.IsZero() }); n != nil {
		t.Errorf("%s is still a proxy, or has one", n.Name)
	}
	undisturbed(t, nodes...)
	idlesLike(t, b, 3)
}

func TestSleeperWakesForAHiddenStation(t *testing.T) {
	b := newBench(t, 1)
	nodes := append(b.network(2), b.add(home))
	nodes[1].sleeps(oneIn8)
	b.cut(nodes[:1], nodes[2:])
	nodes[2].Start()
	b.settle(15*second, nodes...)
	b.carries(ms, nodes...)
	nodes[1].refuses(station.PowerSave{Schedule: oneIn8}, "proxy")
}

// idlesLike checks that a network sends as much as one with both systems switched off.
func idlesLike(t *testing.T, b *bench, size int) {
	t.Helper()
	sealedIn := func(b *bench) (count int) {
		b.OnFrame = func(_ *medium.Node, frame []byte) bool {
			if h, body, _ := mme.ParseHeader(frame); carrier.Is(h, body) && carrier.IsSealed(h) {
				count++
			}
			return true
		}
		b.Run(time.Minute)
		return count
	}
	off := newBench(t, 1)
	off.network(size, func(c *station.Config) { c.NoProxy, c.NoRouting = true, true })
	if got, want := sealedIn(b), sealedIn(off); got > want+2*size {
		t.Errorf("%d sealed frames in an idle minute, against %d with routing off", got, want)
	}
}

func TestRoutingCostsNothingWhereAllHearEachOther(t *testing.T) {
	b := newBench(t, 1)
	b.network(5)
	idlesLike(t, b, 5)
}

func TestSystemsCanBeSwitchedOff(t *testing.T) {
	t.Run("proxy", func(t *testing.T) {
		b := newBench(t, 1)
		nodes := append(b.network(2, func(c *station.Config) { c.NoProxy = true }), b.add(home))
		b.cut(nodes[:1], nodes[2:])
		nodes[2].Start()
		if b.Run(time.Minute); nodes[2].Status().Link {
			t.Error("a hidden station joined")
		}
		if ask[*mme.STACapCnf](nodes[1], nodes[1].mac, &mme.STACapReq{}).ProxyCapable || !ask[*mme.STACapCnf](nodes[2], nodes[2].mac, &mme.STACapReq{}).ProxyCapable {
			t.Error("the capability is not advertised as it is")
		}
	})
	t.Run("routing", func(t *testing.T) {
		b := newBench(t, 1)
		off := func(c *station.Config) { c.NoRouting = true }
		nodes := append(b.network(2, off), b.add(home, off))
		b.cut(nodes[:1], nodes[2:])
		nodes[2].Start()
		b.settle(10*second, nodes...)
		b.Run(time.Minute)
		b.converge(0, nodes...)
		if ask[*mme.STAIdentifyCnf](nodes[1], nodes[1].mac, &mme.STAIdentifyReq{}).Routing {
			t.Error("routing is advertised")
		}
	})
}

func TestRouteInfoHasPoisonReverse(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.line(3, false)
	startAll(nodes)
	b.settle(10*second, nodes...)
	far := nodes[2].Status().TEI
	for asker, reachable := range map[*node]bool{nodes[0]: true, nodes[1]: false} {
		for _, route := range ask[*mme.RouteInfoCnf](asker, nodes[0].mac, &mme.RouteInfoReq{}).Routes {
			if route.TEI == far && ((route.Rate != 0) != reachable || reachable && route.Relays != 1) {
				t.Errorf("%s was told %+v", asker.Name, route)
			}
		}
	}
}

func (b *bench) chain(size int) []*node {
	nodes := b.line(size, false, never)
	nodes[0].Config.Coordinator = station.Always
	startAll(nodes)
	b.settle(time.Minute, nodes...)
	b.carries(50*ms, nodes...)
	return nodes
}

func TestProxyWithRoutingSwitchedOffStillTakesKeys(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.chain(3)
	cco, proxy := nodes[0], nodes[1]
	proxy.Config.NoRouting = true
	proxy.Reconfigure()
	b.Run(time.Minute)
	before := cco.dropped("unexpected")
	b.Run(10 * second)
	if errors := cco.dropped("unexpected") - before; errors > 0 {
		t.Errorf("%d refusals in 10 s, a minute later", errors)
	}
	start := b.Elapsed()
	cco.must(station.RotateKey{})
	if took := b.Elapsed() - start; took > second {
		t.Errorf("the change of key took %v", took)
	}
}

func TestFormerProxyStopsRepeating(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	hidden := b.add(home, never)
	b.cut([]*node{nodes[0], nodes[2]}, []*node{hidden})
	hidden.Start()
	b.settle(time.Minute, b.nodes...)
	b.ResetChannels()
	b.cut(nodes[:1], []*node{hidden})
	nodes[0].must(station.Appoint{MAC: nodes[2].mac}) // the new CCo hears everyone
	b.ResetChannels()
	b.Run(2 * time.Minute)
	before := nodes[1].Status().Traffic.Repeated
	nodes[0].send(mme.Broadcast)
	b.Run(10 * ms)
	if s := nodes[1].Status(); s.PCo || s.Traffic.Repeated > before {
		t.Errorf("it repeats broadcasts though all hear each other (is a proxy: %v; its ward has one: %v)", s.PCo, !hidden.Status().Proxy.IsZero())
	}
}
