package station_test

import (
	"slices"
	"testing"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// seals has a node's station seal a message of its own to another.
func (n *node) seals(to *node, m mme.Message) {
	for _, frame := range n.Station().SealAnything(n.b.Now(), to.mac, frameOf(n.b.t, n.mac, to.mac, m)) {
		n.b.Inject(frame)
	}
	n.b.Run(ms)
}

func (n *node) asHidden() []mme.HiddenStation {
	return []mme.HiddenStation{{MAC: n.mac, TEI: n.Status().TEI, Status: mme.StatusAuthenticated}}
}

// CP_PROXY_APPOINT.REQ, Table 11-62.
func TestProxyUpdateChangesOnlyTheStationsNamed(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(4)
	cco, proxy, first, other := nodes[0], nodes[1], nodes[2].asHidden(), nodes[3].asHidden()
	for i, step := range []struct {
		request  mme.ProxyRequest
		stations []mme.HiddenStation
		isPCo    bool
	}{
		{mme.ProxyAdd, slices.Concat(first, other), true},
		{mme.ProxyUpdate, first, true},
		{mme.ProxyDelete, first, true},
		{mme.ProxyDelete, other, false},
		{mme.ProxyUpdate, first, true}, // how the CCo of an earlier release restores a list
		{mme.ProxyShutdown, []mme.HiddenStation{{MAC: outsider, TEI: 99, Status: mme.StatusAuthenticated}, {Status: 0xff}}, false},
	} {
		cco.seals(proxy, &mme.ProxyAppointReq{Request: step.request, Stations: step.stations})
		if s := proxy.Status(); s.PCo != step.isPCo || len(s.Peers) != 3 {
			t.Errorf("step %d: it is a PCo: %v, with %d peers", i, s.PCo, len(s.Peers))
		}
	}
}

// PH_PROXY_APPOINT.IND, Table 11-66.
func TestProxyAppointIndGoesToTheBroadcastTEIAndTheStationsAddress(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	recorded, hidden := b.record(), nodes[2]
	nodes[0].seals(nodes[1], &mme.ProxyAppointReq{Request: mme.ProxyAdd, Stations: hidden.asHidden()})
	var teis []mme.TEI
	for _, frame := range *recorded {
		if h, body, _ := mme.ParseHeader(frame); h.Dst == hidden.mac && carrier.IsSealed(h) {
			sealed, _ := carrier.ParseSealed(body)
			teis = append(teis, sealed.DTEI)
		}
	}
	if !slices.Equal(teis, []mme.TEI{mme.BroadcastTEI}) || hidden.dropped("unexpected") != 0 {
		t.Errorf("it was sent frames for the TEIs %v, and dropped %v", teis, hidden.Status().Drops)
	}
}

// CC_RELAY.REQ and CC_RELAY.IND, Tables 11-40 and 11-41.
func TestProxyRelaysAnyUnencryptedMessage(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	cco, proxy, member := nodes[0], nodes[1], nodes[2]
	for final, want := range map[mme.MAC][]mme.MAC{
		cco.mac: {cco.mac}, member.mac: {member.mac}, mme.Broadcast: {cco.mac, member.mac},
	} {
		recorded := b.record()
		b.Inject(frameOf(t, outsider, proxy.mac, &mme.RelayReq{MAC: final, TEI: mme.BroadcastTEI, Payload: frameOf(t, outsider, final, &mme.STACapReq{})}))
		b.Run(ms)
		var answered []mme.MAC
		for _, frame := range *recorded {
			h, body, _ := mme.ParseHeader(frame)
			if m, _ := mme.Decode(h, body); h.Type == mme.TypeRelayInd {
				h, _, _ = mme.ParseHeader(m.(*mme.RelayInd).Payload)
			}
			if h.Type == mme.TypeSTACapCnf && h.Dst == outsider {
				answered = append(answered, h.Src)
			}
		}
		if !slices.Equal(answered, want) {
			t.Errorf("a request relayed to %v was answered by %v", final, answered)
		}
	}
}

// Section 11.5.42: an entry for every station in the TEI map.
func TestRouteInfoListsStationsThatAreOnlyAssociated(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	b.Inject(frameOf(t, outsider, nodes[0].mac, &mme.AssocReq{NID: home.NID}))
	b.Run(ms)
	routes := ask[*mme.RouteInfoCnf](nodes[1], nodes[1].mac, &mme.RouteInfoReq{}).Routes
	if len(routes) != 2 || routes[0].Rate == 0 || routes[1] != (mme.Route{TEI: 3}) {
		t.Errorf("the routes are %+v", routes)
	}
}

// Sections 11.5.42 and 11.5.43: a route is unreachable to its next hop, which hears the broadcast too.
func TestBroadcastRouteInfoHasPoisonReverse(t *testing.T) {
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.chain(3)
	spy.lines = nil
	b.Run(second)
	var told []mme.Route
	for _, l := range spy.lines {
		if ind, ok := l.message.(*mme.RouteInfoInd); ok && l.from == nodes[0].Node {
			told = ind.Routes
		}
	}
	if len(told) != 2 || told[0].Rate == 0 || told[1] != (mme.Route{TEI: nodes[2].Status().TEI}) {
		t.Errorf("the next hop was told %+v", told)
	}
}

func TestFramesHeldByAnExpelledStationAreCounted(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	b.carries(ms, nodes...)
	sender, sleeper := nodes[1], nodes[2]
	sleeper.sleeps(oneIn256)
	b.wait(period(oneIn256), "the sleeper to miss a beacon", func() bool { return sleeper.dropped("asleep") > 0 })
	for range 5 {
		sender.send(sleeper.host)
	}
	nodes[0].must(station.Remove{MAC: sender.mac})
	if b.Run(ms); sender.dropped("hold_full") != 5 {
		t.Errorf("its drops are %v", sender.Status().Drops)
	}
}
