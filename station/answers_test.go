package station_test

import (
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// intercept shows lose each message that a station sends, and loses those for which it
// returns true. It reads sealed messages only if it is called before the network forms.
func (b *bench) intercept(lose func(mme.Message) bool) {
	reader := &spy{b: b}
	b.OnFrame = func(from *medium.Node, frame []byte) bool {
		_, m := reader.read(frame)
		return from == nil || m == nil || !lose(m)
	}
}

// sentBy returns the messages of one type that a station has sent since the spy's lines were emptied.
func sentBy[M mme.Message](s *spy, n *node) (messages []M) {
	for _, l := range s.lines {
		if m, ok := l.message.(M); ok && l.from == n.Node {
			messages = append(messages, m)
		}
	}
	return messages
}

// Table 11-42 has 16 bits for the periods, which last for 44 minutes.
func TestBeaconReliabilityAfterLongSilence(t *testing.T) {
	t.Parallel()
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.network(2, func(c *station.Config) { c.Timers.MemberLost, c.Timers.NEKLifetime = time.Hour, 24*time.Hour })
	for range 200 {
		b.cut(nodes[:1], nodes[1:])
		b.Run(2 * beaconPeriod)
		b.ResetChannels()
		b.Run(498 * beaconPeriod)
	}
	spy.lines = nil
	exchange(nodes[0], nodes[1], nodes[0].mac, &mme.BeaconReliabilityReq{})
	b.Run(ms)
	// 400 of some 100,000 periods.
	equal(t, "report", sentBy[*mme.BeaconReliabilityCnf](spy, nodes[1]), []*mme.BeaconReliabilityCnf{{Periods: 0xffff, Missed: 263}})
}

// Table 11-7 gives each type of request its own results.
func TestReplacingACCoFailsWithItsOwnCode(t *testing.T) {
	b := newBench(t, 1)
	nodes := append(b.network(1), b.start(home, never))
	b.converge(second, nodes...)
	replace := &mme.CCoAppointReq{Request: mme.ReplaceCCo, MAC: nodes[1].mac}
	equal(t, "rejected", ask[*mme.CCoAppointCnf](nodes[1], nodes[1].mac, replace).Result, 8)
	nodes[0].Config.Coordinator = station.Always
	nodes[0].Reconfigure()
	equal(t, "pinned", ask[*mme.CCoAppointCnf](nodes[1], nodes[1].mac, replace).Result, 8)
}

// CC_CCO_APPOINT.CNF (Table 11-7) answers every request.
func TestEveryAppointmentIsAnswered(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	cco := nodes[0]
	for range 9 {
		cco.FromHost(frameOf(t, cco.host, cco.mac, &mme.CCoAppointReq{MAC: nodes[1].mac}))
	}
	b.Run(ms)
	equal(t, "answers", cco.messages(), append([]mme.Message{&mme.CCoAppointCnf{Result: 1}}, slices.Repeat([]mme.Message{&mme.CCoAppointCnf{}}, 8)...))
	equal(t, "dropped", cco.dropped("busy"), 0)
}

// Table 11-9 keeps "not supported" for a station that lacks the feature.
func TestBackupRefusals(t *testing.T) {
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.network(2)
	cco, hidden, unwilling := nodes[0], b.add(home), b.start(home, never)
	b.cut([]*node{cco, unwilling}, []*node{hidden})
	cco.must(station.Appoint{MAC: cco.mac})
	hidden.Start()
	b.converge(20*second, cco, nodes[1], hidden, unwilling)
	b.Run(5 * second)
	for n, want := range map[*node]mme.BackupResult{unwilling: 1, hidden: 2} {
		spy.lines = nil
		exchange(cco, n, cco.mac, &mme.BackupAppointReq{})
		b.Run(ms)
		equal(t, n.Name, sentBy[*mme.BackupAppointCnf](spy, n), []*mme.BackupAppointCnf{{Result: want}})
	}
}

// Table 11-34 keeps results 1 and 2 for a lack of TEIs, and Table 11-35 reserves a lease of zero.
func TestAssociationDuringAHandover(t *testing.T) {
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.network(2)
	nodes[0].Do(station.Appoint{MAC: nodes[1].mac})
	b.Run(10 * ms)
	spy.lines = nil
	b.Inject(frameOf(t, outsider, nodes[0].mac, &mme.AssocReq{NID: home.NID}))
	b.Run(ms)
	equal(t, "answer", sentBy[*mme.AssocCnf](spy, nodes[0]), []*mme.AssocCnf{{Result: 3, NID: home.NID, SNID: nodes[0].Status().SNID, LeaseMinutes: 1}})
}

// The values of MMV above 1 are reserved (Table 11-1).
func TestAnswersHaveNoReservedVersion(t *testing.T) {
	n := newBench(t, 1).start(home)
	for asked, want := range []mme.Version{0, 1, 1} {
		frame, _ := mme.Encode(mme.Header{Dst: n.mac, Src: n.host, Version: mme.Version(asked)}, &mme.STACapReq{})
		n.FromHost(frame)
		h, _, _ := mme.ParseHeader(n.inbox[asked])
		equal(t, "version", h.Version, want)
	}
}

// CM_HFID.CNF (Table 11-121) returns the present name with a failure.
func TestNameSetInClearIsRefused(t *testing.T) {
	b := newBench(t, 1)
	spy, n := newSpy(b), b.network(1)[0]
	ask[*mme.HFIDCnf](n, n.mac, &mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "garage"})
	b.Inject(frameOf(t, outsider, n.mac, &mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "taken"}))
	b.Inject(frameOf(t, outsider, n.mac, &mme.HFIDReq{Request: mme.HFIDSetNetwork, NID: home.NID, HFID: "taken"}))
	b.Run(second)
	equal(t, "answers", sentBy[*mme.HFIDCnf](spy, n), []*mme.HFIDCnf{{Result: 0xff, HFID: "garage"}, {Result: 0xff}})
}

// CM_MME_ERROR.IND (Table 11-122) answers a message that the station does not support.
func TestRoutingMessagesAreRefusedWithRoutingOff(t *testing.T) {
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.network(2, func(c *station.Config) { c.NoRouting = true })
	exchange(nodes[0], nodes[1], nodes[0].mac, &mme.RouteInfoInd{})
	b.Run(ms)
	equal(t, "errors", sentBy[*mme.ErrorInd](spy, nodes[1]), []*mme.ErrorInd{{RxVersion: 1, RxType: mme.TypeRouteInfoInd}})
}

// A request that draws CM_MME_ERROR.IND (Table 11-122) is not sent again, unless the error came in clear.
func TestRefusedRequestEnds(t *testing.T) {
	for kind, start := range map[mme.Type]func(*node) *medium.Outcome{
		mme.TypePowerSaveReq:  func(n *node) *medium.Outcome { return n.Do(station.PowerSave{Schedule: oneIn8}) },
		mme.TypeCCoAppointReq: func(n *node) *medium.Outcome { return n.Do(station.Appoint{MAC: n.mac}) },
		mme.TypeLeaveReq:      func(n *node) *medium.Outcome { return n.Do(station.Leave{}) },
		mme.TypeSTAIdentifyInd: func(n *node) *medium.Outcome {
			n.Config.NoRouting = true
			n.Reconfigure()
			return nil
		},
	} {
		t.Run(kind.String(), func(t *testing.T) {
			b, sent, losing := newBench(t, 1), 0, false
			b.intercept(func(m mme.Message) bool {
				if losing && m.Type() == kind {
					sent++
				}
				return losing && m.Type() == kind
			})
			nodes := b.network(2)
			cco, n, refusal := nodes[0], nodes[1], &mme.ErrorInd{RxVersion: 1, RxType: kind}
			losing = true
			outcome := start(n)
			b.Inject(frameOf(t, cco.mac, n.mac, refusal))
			b.Run(210 * ms)
			equal(t, "tries after an error in clear", sent, 2)
			exchange(cco, n, cco.mac, refusal)
			if b.Run(ms); outcome != nil && (!outcome.Done || outcome.Err == nil && kind != mme.TypeLeaveReq) {
				t.Errorf("the outcome is %+v", outcome)
			}
			b.Run(5 * second)
			equal(t, "tries after a sealed error", sent, 2)
		})
	}
}

// CC_DISCOVER_LIST.IND reports every new network (after Table 11-18).
func TestEachNewNetworkIsIndicated(t *testing.T) {
	b := newBench(t, 1)
	spy := newSpy(b)
	nodes := b.network(2)
	b.start(away, always)
	b.Run(100 * ms)
	b.start(credentials("a third"), always)
	b.Run(5 * second)
	var networks []int
	for _, ind := range sentBy[*mme.DiscoverListInd](spy, nodes[1]) {
		networks = append(networks, len(ind.Networks))
	}
	equal(t, "networks in each indication", networks, []int{1, 2})
}

// Table 11-5b lets a host send CM_AMP_MAP.REQ and receive the confirmation, and not the reverse.
// In ISO 15118-3 either host may send one, and the charger's station is the CCo.
func TestStandardDialectTakesAMapForItsHost(t *testing.T) {
	for i, name := range []string{"from the CCo's host", "to the CCo's host"} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			nodes := b.network(2, standard)
			b.carries(ms, nodes...)
			from, to := nodes[i], nodes[1-i]
			loudness := func() uint8 {
				from.inbox = nil
				to.FromHost(frameOf(t, to.host, mme.Broadcast, &mme.MNBCSoundInd{}))
				b.Run(ms)
				got := from.messages()
				return got[len(got)-1].(*mme.AttenProfileInd).Groups[0]
			}
			from.inbox, to.inbox = nil, nil
			from.FromHost(frameOf(t, from.host, to.host, &mme.AmpMapReq{Reductions: []uint8{3}}))
			b.Run(ms)
			equal(t, "the sender got", from.inbox, [][]byte{frameOf(t, to.host, from.host, &mme.AmpMapCnf{})})
			equal(t, "the other host got", to.inbox, nil)
			equal(t, "attenuation", loudness(), 5+6)
			to.must(station.SetKey{Credentials: away})
			equal(t, "attenuation after a new key", loudness(), 5)
		})
	}
}
