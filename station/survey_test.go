package station_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station"
)

// Table 11-5b has a CCo send CC_DISCOVER_LIST.REQ and CC_HP1_DET.REQ.
func TestCCoSurveysItsMembers(t *testing.T) {
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.network(3, func(c *station.Config) { c.Timers.DiscoveredAge = 30 * second })
	cco, n := nodes[0], nodes[1]
	hears := func(what string, want station.Survey) {
		t.Helper()
		got, known := cco.Station().Survey(n.mac)
		equal(t, what+": known", known, true)
		equal(t, what, got, want)
	}
	b.Run(15 * second)
	hears("at first", station.Survey{Stations: 2})
	equal(t, "detection requests", len(sentBy[*mme.HP1DetReq](spy, cco)), 2)
	if _, known := n.Station().Survey(cco.mac); known {
		t.Error("a member has a survey")
	}

	exchange(n, cco, n.mac, &mme.HP1DetCnf{HomePlug10: 2, HomePlug11: 3})
	neighbours := []*node{b.add(away, always), b.add(away)}
	b.cut(neighbours, []*node{cco, nodes[2]})
	neighbours[0].Start()
	b.Run(ms)
	hears("a new network", station.Survey{Stations: 3, Networks: []mme.NID{away.NID}, HomePlug1: 5})

	neighbours[1].Start()
	b.Run(11 * second)
	hears("a new station", station.Survey{Stations: 4, Networks: []mme.NID{away.NID}, HomePlug1: 5})
	b.OnFrame = func(from *medium.Node, frame []byte) bool {
		if h, body, _ := mme.ParseHeader(frame); from == n.Node && carrier.Is(h, body) && !carrier.IsSealed(h) {
			tagged, _ := carrier.ParseSignal(h, body)
			p, _ := beacon.Decode(&tagged.Signal.(*carrier.Beacon).Payload)
			equal(t, "the flag of lists that the CCo has", p.Discovered.Updated, false)
		}
		return true
	}
	neighbours[0].Kill()
	neighbours[1].Kill()
	b.Run(41 * second)
	hears("after they have gone", station.Survey{Stations: 2, HomePlug1: 5})
}

func TestSurveysDoNotGrowWithTheNetwork(t *testing.T) {
	t.Parallel()
	b, requests := newBench(t, 1), 0
	b.intercept(func(m mme.Message) bool {
		if m.Type() == mme.TypeDiscoverListReq {
			requests++
		}
		return false
	})
	b.network(51)
	// A round of discover beacons takes 20 s, so each of the 50 members has about 30 turns.
	b.Run(10 * time.Minute)
	equal(t, "requests", requests, 50)
}
