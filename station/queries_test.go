package station_test

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/station"
)

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// exchange has one station seal a message to another in the name of its own
// host, which then gets the replies, or in its own name.
func exchange(from, to *node, src mme.MAC, m mme.Message) {
	for _, frame := range from.Station().SealAnything(from.b.Now(), to.mac, frameOf(from.b.t, src, to.mac, m)) {
		from.b.Inject(frame)
	}
}

func TestQueriesTellTheTruth(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	b.carries(ms, nodes...)
	cco, asker := nodes[0], nodes[1]
	for _, n := range nodes {
		status := n.Status()
		role := mme.RoleSTA
		if n == cco {
			role = mme.RoleCCo
		}
		equal(t, "network", ask[*mme.NWInfoCnf](asker, n.mac, &mme.NWInfoReq{}).Networks,
			[]mme.NetworkInfo{{NID: home.NID, SNID: status.SNID, TEI: status.TEI, Role: role, CCo: cco.mac}})
		var rates []mme.StationRates
		for _, other := range except(nodes, n) {
			rates = append(rates, mme.StationRates{MAC: other.mac, TxMbps: 9, RxMbps: 9})
		}
		equal(t, "rates", ask[*mme.NWStatsCnf](asker, n.mac, &mme.NWStatsReq{}).Stations, rates)
		equal(t, "bridge", *ask[*mme.BrgInfoCnf](asker, n.mac, &mme.BrgInfoReq{}), mme.BrgInfoCnf{Bridging: true, TEI: status.TEI, Addresses: []mme.MAC{n.host}})
		equal(t, "capabilities", *ask[*mme.STACapCnf](asker, n.mac, &mme.STACapReq{}),
			mme.STACapCnf{MAC: n.mac, OUI: mme.OUI{2}, ProxyCapable: true, BackupCapable: true, SoftHandover: true, MaxFrameLength: 0x07a2})
		equal(t, "identity", ask[*mme.STAIdentifyCnf](asker, n.mac, &mme.STAIdentifyReq{}).Identity,
			mme.Identity{GreenPHY: 1, PowerSave: true, Routing: true, AVVersion: 0xff})
		p, err := beacon.DecodeShort(ask[*mme.GetBeaconCnf](asker, n.mac, &mme.GetBeaconReq{NID: home.NID}).Payload)
		if err != nil || p.NID != home.NID || p.MAC != cco.mac || p.Type != beacon.Central {
			t.Errorf("beacon %+v, %v", p, err)
		}
	}
	equal(t, "another's beacon", *ask[*mme.ErrorInd](asker, asker.mac, &mme.GetBeaconReq{NID: away.NID}),
		mme.ErrorInd{Reason: mme.ErrorInvalidField, RxVersion: 1, RxType: mme.TypeGetBeaconReq, Offset: 19})

	asker.FromHost(frameOf(t, asker.host, mme.Broadcast, &mme.STACapReq{}))
	if b.Run(ms); len(asker.messages()) != 3 || len(cco.messages()) != 0 {
		t.Error("a broadcast was not answered by each station, or reached another host")
	}
	alone := b.start(away)
	if b.Run(5 * second); len(ask[*mme.NWInfoCnf](alone, alone.mac, &mme.NWInfoReq{}).Networks) != 0 {
		t.Error("a station that is alone reports a network")
	}
}

func TestLongAnswersAreFragmented(t *testing.T) {
	t.Parallel()
	b := newBench(t, 1)
	nodes := b.network(130)
	b.Run(time.Minute)
	if got := len(ask[*mme.DiscoverListCnf](nodes[1], nodes[0].mac, &mme.DiscoverListReq{}).Stations); got != 129 {
		t.Errorf("%d stations discovered", got)
	}
	cnf := askVendor[*qualcomm.NetworkInfoCnf](nodes[1], qualcomm.LocalAddress, 1, &qualcomm.NetworkInfoReq{})
	if got := len(cnf.Networks[0].Stations); got != qualcomm.MaxStations {
		t.Errorf("%d stations in VS_NW_INFO", got)
	}
}

func TestNames(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	cco, n := nodes[0], nodes[1]
	for i, step := range []struct {
		to      *node
		request mme.HFIDReq
		want    mme.HFIDCnf
	}{
		{n, mme.HFIDReq{Request: 0}, mme.HFIDCnf{Result: 0, HFID: "gpstad 1.2.3"}},
		{n, mme.HFIDReq{Request: 3, HFID: "garage"}, mme.HFIDCnf{Result: 3, HFID: "garage"}},
		{n, mme.HFIDReq{Request: 1}, mme.HFIDCnf{Result: 1, HFID: "garage"}},
		{cco, mme.HFIDReq{Request: 4, NID: home.NID, HFID: "house"}, mme.HFIDCnf{Result: 4, HFID: "house"}},
		{n, mme.HFIDReq{Request: 4, NID: home.NID, HFID: "shed"}, mme.HFIDCnf{Result: 0xff, HFID: "house"}},
		{nodes[2], mme.HFIDReq{Request: 2, NID: home.NID}, mme.HFIDCnf{Result: 2, HFID: "house"}},
		{n, mme.HFIDReq{Request: 2, NID: away.NID}, mme.HFIDCnf{Result: 0xff}},
	} {
		if got := *ask[*mme.HFIDCnf](n, step.to.mac, &step.request); got != step.want {
			t.Errorf("step %d: %+v, want %+v", i, got, step.want)
		}
	}
	n.Start()
	b.converge(second, nodes...)
	cco.must(station.Appoint{MAC: n.mac})
	equal(t, "after a restart", ask[*mme.HFIDCnf](n, n.mac, &mme.HFIDReq{Request: 1}).HFID, "garage")
	equal(t, "after a handover", *ask[*mme.WhoRUCnf](cco, n.mac, &mme.WhoRUReq{NID: home.NID}), mme.WhoRUCnf{NID: home.NID, CCo: n.mac, HFID: "house"})
}

func TestLinkStatistics(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	b.carries(ms, nodes...)
	from, to := nodes[0], nodes[1]
	request := func(n, peer *node, kind mme.StatsRequest, direction mme.LinkDirection) *mme.LinkStatsCnf {
		return ask[*mme.LinkStatsCnf](n, n.mac, &mme.LinkStatsReq{Request: kind, RequestID: 9, NID: home.NID, LID: 1, Direction: direction, Peer: peer.mac})
	}
	request(from, to, mme.StatsReset, mme.LinkTransmit)
	request(to, from, mme.StatsReset, mme.LinkReceive)
	for range 3 {
		from.FromHost(b.datagram(from.host, to.host, 1514))
	}
	b.Run(second)
	tx := request(from, to, mme.StatsGetAndReset, mme.LinkTransmit).Tx
	equal(t, "sent", *tx, mme.TxStats{Periods: 26, MSDUs: 3, Octets: 3 * 1514, Segments: 6, SegmentsDelivered: 6, PBs: 6, MPDUs: 6, Bursts: 6, Latency: tx.Latency})
	equal(t, "received", *request(to, from, mme.StatsGet, mme.LinkReceive).Rx, mme.RxStats{Periods: 26, MSDUs: 3, Octets: 3 * 1514, Segments: 6, PBs: 6, Bursts: 6, MPDUs: 6})
	equal(t, "after a reset", request(from, to, mme.StatsGet, mme.LinkTransmit).Tx.MSDUs, 0)
	equal(t, "with no such peer", request(from, from, mme.StatsGet, mme.LinkTransmit).Result, mme.Failure)
}

func TestDiscoveredLists(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3, func(c *station.Config) { c.Attenuation.Default = 22 })
	b.Run(10 * second)
	cco, n := nodes[0], nodes[1]
	neighbour := b.add(away, always)
	b.cut([]*node{neighbour}, []*node{cco, nodes[2]})
	neighbour.Start()
	e := observe(b, n, cco, func() {})
	if e.sealed != 1 {
		t.Errorf("%d indications of a new network", e.sealed)
	}
	list := ask[*mme.DiscoverListCnf](cco, n.mac, &mme.DiscoverListReq{})
	if len(list.Stations) != 3 || len(list.Networks) != 1 || list.Networks[0].NID != away.NID || list.Networks[0].SNID != neighbour.Status().SNID {
		t.Fatalf("%+v", list)
	}
	for i, want := range []*node{cco, nodes[2], neighbour} {
		if got := list.Stations[i]; got.MAC != want.mac || got.SameNetwork != (want != neighbour) || got.IsCCo != (i != 1) || got.SignalLevel != 4 {
			t.Errorf("station %d: %+v", i, got)
		}
	}
	neighbour.Kill()
	b.Run(4*time.Minute + second)
	if list := ask[*mme.DiscoverListCnf](n, n.mac, &mme.DiscoverListReq{}); len(list.Stations) != 2 || len(list.Networks) != 0 {
		t.Errorf("not aged: %+v", list)
	}
}

func TestRequestsOfTheCCo(t *testing.T) {
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.network(2, func(c *station.Config) { c.Timers.MemberLost = time.Hour })
	cco, n := nodes[0], nodes[1]
	answer := func(from, to *node, m mme.Message, wait time.Duration) (replies []mme.Message) {
		spy.lines = nil
		exchange(from, to, from.mac, m)
		b.Run(wait)
		for _, line := range spy.lines {
			if line.from == to.Node && line.message != nil {
				replies = append(replies, line.message)
			}
		}
		return replies
	}
	answer(cco, n, &mme.BeaconReliabilityReq{}, ms)
	answer(cco, n, &mme.HP1DetReq{}, ms)
	b.SetChannel(cco.Node, n.Node, medium.Channel{Cut: true})
	b.Run(3 * beaconPeriod)
	b.ResetChannels()
	b.Run(7 * beaconPeriod)
	equal(t, "beacons", answer(cco, n, &mme.BeaconReliabilityReq{}, ms), []mme.Message{&mme.BeaconReliabilityCnf{Periods: 10, Missed: 3}})
	equal(t, "HomePlug 1", answer(cco, n, &mme.HP1DetReq{}, ms), []mme.Message{&mme.HP1DetCnf{Periods: 11}})

	detect := &mme.DetectReportReq{Periods: 5, GLIDs: []mme.LID{mme.LIDSharedCSMA, 0x90}}
	equal(t, "too early", answer(cco, n, detect, 4*beaconPeriod), nil)
	// CC_DETECT_REPORT.CNF (Table 11-28) answers each request, also one that another has followed.
	report := &mme.DetectReportCnf{Detections: []mme.Detection{{GLID: mme.LIDSharedCSMA, CSMA: true, SignalLevel: 1}, {GLID: 0x90}}}
	equal(t, "detection", answer(cco, n, detect, 5*beaconPeriod+ms), []mme.Message{report, report})
	for range 8 {
		exchange(cco, n, cco.mac, detect)
	}
	equal(t, "nine at once", answer(cco, n, detect, 5*beaconPeriod+ms),
		append([]mme.Message{&mme.DetectReportCnf{}}, slices.Repeat([]mme.Message{report}, 8)...))
	equal(t, "clock", answer(n, cco, &mme.DCPPCInd{}, ms), []mme.Message{&mme.DCPPCRsp{}})
	equal(t, "map", answer(n, cco, &mme.SetTEIMapReq{}, ms), []mme.Message{&mme.SetTEIMapInd{Stations: []mme.TEIMapEntry{
		{TEI: 1, MAC: cco.mac, Status: mme.StatusAuthenticated}, {TEI: 2, MAC: n.mac, Status: mme.StatusAuthenticated},
	}}})

	replies := answer(n, cco, &mme.STAIdentifyInd{}, ms)
	if len(replies) != 2 || replies[1].(*mme.ChanEstInd).Default != mme.TMIStandardROBO {
		t.Errorf("a HomePlug AV station got %+v", replies)
	} else if err := reservedNumber(replies[1]); err != nil {
		t.Error(err)
	}
	equal(t, "ISP", answer(n, cco, &mme.ISPDetectionReportInd{}, ms), nil)
	equal(t, "ISP count", cco.Status().Traffic.ISP, 1)

	spy.lines = nil
	n.send(mme.Broadcast)
	b.Run(100 * second)
	if !slices.ContainsFunc(spy.lines, func(l line) bool { return l.message != nil && l.message.Type() == mme.TypeBrgInfoCnf }) {
		t.Error("no periodic CM_BRG_INFO.CNF")
	}
}

func askVendor[R qualcomm.Message](n *node, to mme.MAC, version mme.Version, request qualcomm.Message) R {
	t := n.b.t
	t.Helper()
	frame, err := qualcomm.Encode(mme.Header{Dst: to, Src: n.host, Version: version}, request)
	if err != nil {
		t.Fatal(err)
	}
	n.inbox = nil
	n.FromHost(frame)
	n.b.wait(second, "a vendor's reply", func() bool { return len(n.inbox) > 0 })
	h, body, _ := mme.ParseHeader(n.inbox[0])
	m, err := qualcomm.Decode(h, body)
	reply, ok := m.(R)
	if !ok || h.Version != version {
		t.Fatalf("%T was answered with %v in MMV %d: %v", request, h.Type, h.Version, err)
	}
	return reply
}

func TestQualcommMessages(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2, withDAK)
	b.carries(ms, nodes...)
	cco, n, local := nodes[0], nodes[1], qualcomm.LocalAddress
	equal(t, "version", askVendor[*qualcomm.VersionCnf](n, cco.mac, 0, &qualcomm.VersionReq{}).Version, "gpstad 1.2.3")
	a := askVendor[*qualcomm.AttributesCnf](n, local, 0, &qualcomm.AttributesReq{Cookie: 7})
	if a.Cookie != 7 || a.Attributes.Firmware.Patch != 3 || a.Attributes.Mains != qualcomm.Mains50Hz {
		t.Errorf("attributes %+v", a)
	}
	for version := range mme.Version(2) {
		equal(t, "networks", askVendor[*qualcomm.NetworkInfoCnf](n, local, version, &qualcomm.NetworkInfoReq{}).Networks, []qualcomm.Network{{
			NID: home.NID, SNID: n.Status().SNID, TEI: 2, CCo: cco.mac, CCoTEI: 1,
			Stations: []qualcomm.Station{{MAC: cco.mac, TEI: 1, Bridged: cco.host, TxRate: 9, RxRate: 9}},
		}})
	}
	read := &qualcomm.ModuleReq{Module: qualcomm.ModuleParameters, Length: qualcomm.MaxModuleRead}
	for to, holdsKeys := range map[mme.MAC]bool{local: true, cco.mac: false} {
		image := askVendor[*qualcomm.ModuleCnf](n, to, 0, read).Data
		if bytes.Contains(image, home.NMK.Key[:]) != holdsKeys || bytes.Contains(image, dak.Key[:]) != holdsKeys {
			t.Errorf("keys in the parameters of %v: want %v", to, holdsKeys)
		}
	}

	n.inbox = nil
	n.FromHost(frameOf(t, n.host, mme.Broadcast, &mme.GetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE}))
	if replies := n.messages(); len(replies) != 2 || replies[0].(*mme.GetKeyCnf).Key != home.NMK.Key || replies[1].(*mme.GetKeyCnf).Result != mme.KeyRefused {
		t.Errorf("a broadcast CM_GET_KEY.REQ gave %+v", replies)
	}

	askVendor[*qualcomm.ResetCnf](n, local, 0, &qualcomm.ResetReq{})
	b.Run(299 * ms)
	n.inbox = nil
	if n.FromHost(frameOf(t, n.host, local, &mme.STACapReq{})); len(n.inbox) != 0 || cco.Status().Link {
		t.Error("it is not silent after a reset")
	}
	b.converge(5*ms, nodes...)
	equal(t, "link", askVendor[*qualcomm.LinkStatusCnf](n, local, 0, &qualcomm.LinkStatusReq{}).Link, 1)

	askVendor[*qualcomm.SetKeyCnf](n, local, 0, &qualcomm.SetKeyReq{EKS: 1, NMK: away.NMK.Key, PEKS: mme.PEKSNone})
	equal(t, "link", askVendor[*qualcomm.LinkStatusCnf](n, local, 0, &qualcomm.LinkStatusReq{}).Link, 0)
	remote := &qualcomm.SetKeyReq{EKS: 1, NMK: away.NMK.Key, PEKS: mme.PEKSDAK, Remote: cco.mac, DAK: dak.Key}
	equal(t, "remote key", askVendor[*qualcomm.SetKeyCnf](n, local, 0, remote).Status, qualcomm.Success)
	b.converge(second, nodes...)
	equal(t, "NID", cco.Status().NID, away.NID)

	plain := b.start(home, standard)
	equal(t, "standard dialect", ask[*mme.ErrorInd](plain, local, &mme.Vendor{Code: qualcomm.TypeVersionReq, OUI: qualcomm.OUI}).Reason, mme.ErrorNotSupported)
}
