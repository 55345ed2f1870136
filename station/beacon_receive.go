package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// feed is the stream of central or proxy beacons that a member lives on, or that a CCo sends.
type feed struct {
	latest  carrier.Beacon
	payload *beacon.Payload
	// heard is when the latest came, and central when one came from the CCo itself.
	heard, central time.Time
	// check is when their absence is next looked into.
	check time.Time
	// doubts counts the beacons in a row that disagree with the station's TEI map.
	doubts int
	// received counts the periods with a beacon since countedFrom.
	received    int
	countedFrom time.Time
}

func (f *feed) start(now time.Time, clock carrier.Clock) {
	f.latest.Clock, f.heard, f.central, f.countedFrom = clock, now, now, now
}

func (s *Station) hearBeacon(b *carrier.Beacon, tagged carrier.Tagged) {
	p, err := s.decodeBeacon(b)
	switch {
	case err != nil || b.Period == 0 || b.Origin.IsGroup() || b.Origin == s.cfg.MAC:
		s.drop(dropMalformed)
	case !s.isOwnNID(p.NID):
		s.discover(b, p)
	case !tagged.Verify(s.tagger):
		s.drop(dropForged)
		if !s.linked && s.complaint.Reason != reasonWrongKey {
			s.complain(b.CCo, reasonWrongKey)
		}
	case s.net != nil:
		s.net.hearBeacon(b, p)
	case s.search != nil:
		s.considerBeacon(b, p)
	}
}

// decodeBeacon spares the work when the payload is the same as the latest, as most are.
func (s *Station) decodeBeacon(b *carrier.Beacon) (*beacon.Payload, error) {
	if n := s.net; n != nil && n.feed.payload != nil && n.feed.latest.Payload == b.Payload {
		return n.feed.payload, nil
	}
	return beacon.Decode(&b.Payload)
}

// hearBeacon takes an authentic beacon, which may still be a replay or a rival's.
func (n *network) hearBeacon(b *carrier.Beacon, p *beacon.Payload) {
	s := n.s
	if b.Network == n.id {
		n.session.Observe(b.Generation)
		n.considerSuccessor(b, p)
	}
	if b.Network != n.id || b.Term != n.term || b.CCo != n.cco.mac {
		n.hearRival(b, p)
		return
	}
	fresh := b.Clock > n.feed.latest.Clock && p.Type != beacon.Discover && !n.leads()
	if !fresh && !n.clock.near(s.now, b.Clock, n.takeoverTime()) {
		s.drop(dropReplayed)
		return
	}
	if from := n.roster.member(p.TEI, b.Origin); from != nil {
		n.hearMember(from, p)
	}
	if p.Type == beacon.Central {
		n.feed.central = s.now
		n.changeUplink(mme.MAC{})
	}
	if fresh {
		n.accept(b, p)
	}
}

func (n *network) hearMember(from *peer, p *beacon.Payload) {
	n.noteBeacon(from, p)
	n.heardDirectly(from)
	if n.leads() {
		n.lead.Heard(n.s.now, from.tei)
		if p.Type == beacon.Discover && p.Discovered != nil {
			n.lead.Discovered(from.tei, p.Discovered)
		}
	}
}

// accept acts on a beacon that is newer than any before it.
func (n *network) accept(b *carrier.Beacon, p *beacon.Payload) {
	s, f := n.s, &n.feed
	period := carrier.Clock(b.Period)
	if b.Clock/period != f.latest.Clock/period {
		f.received++
	}
	f.latest, f.payload, f.heard = *b, p, s.now
	n.clock, n.snid = clock{base: b.Clock, at: s.now, period: period}, b.SNID
	if p.Type == beacon.Proxy {
		n.hearProxy(b.Origin)
	}
	n.followKey(b)
	n.followMap(b)
	n.followSleepers(p.PowerSave)
	n.countDiscoverBeacons(p.Discover)
	if len(n.proxying.wards) > 0 && n.maySend() {
		n.sendProxyBeacon()
	}
	if p.Discover == n.self.tei {
		n.sendDiscoverBeacon()
	}
	if n.session.Spent() {
		s.rejoin(reasonExpired)
		return
	}
	n.followHandover(p)
	if !n.leads() {
		n.watchCCo()
	}
}

// followMap asks for the TEI map when the beacon shows that a change was missed.
// One disagreement proves nothing: the change may be on its way.
func (n *network) followMap(b *carrier.Beacon) {
	f := &n.feed
	if b.MapDigest == n.digest() {
		f.doubts = 0
	} else if f.doubts++; f.doubts > 1 && !n.asking(mme.TypeSetTEIMapReq) {
		f.doubts = 0
		n.ask(&mme.SetTEIMapReq{})
		n.send(n.cco, &mme.WhoRUReq{NID: n.NID.Canonical()})
	}
}

func (n *network) onReliability(r *request, _ *mme.BeaconReliabilityReq) {
	f := &n.feed
	// A sleeper listens in one period of each schedule, and misses no others.
	periods := int(n.clock.periodsIn(n.s.now.Sub(f.countedFrom))-1) / max(n.sleep.schedule.Periods(), 1)
	n.s.reply(r, &mme.BeaconReliabilityCnf{Periods: uint16(periods), Missed: uint16(max(periods-f.received, 0))})
	f.received, f.countedFrom = 0, n.s.now
}

func (s *Station) onGetBeacon(r *request, m *mme.GetBeaconReq) {
	if s.net == nil || s.net.feed.payload == nil || !s.isOwnNID(m.NID) {
		s.refuseNID(r)
		return
	}
	if payload, err := s.net.feed.payload.AppendShort(nil); err == nil {
		s.reply(r, &mme.GetBeaconCnf{Payload: payload})
	}
}

// refuseNID answers a request that opens with the NID of a network that the station is not in.
func (s *Station) refuseNID(r *request) {
	s.refuse(r, dropOtherNetwork, mme.ErrorInd{Reason: mme.ErrorInvalidField, Offset: uint16(r.Len())})
}
