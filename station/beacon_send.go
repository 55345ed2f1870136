package station

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

const (
	// beaconSlot is the length of the beacon region.
	beaconSlot mme.ATU = 37
	longestATU mme.ATU = 0xfff
)

// plainPayload returns the beacon of a CSMA-only network, without the coordinator's
// entries. It is the same value for as long as it would be equal.
func (n *network) plainPayload() *beacon.Payload {
	info, end := n.discoveredInfo(), mme.ATU(min(n.clock.periods(1), longestATU.Duration())/mme.ATU(1).Duration())
	if p := n.lead.plain; p != nil && *p.Discovered == info && p.Regions[1].End == end {
		return p
	}
	n.lead.plain = &beacon.Payload{
		Header: beacon.Header{NID: n.NID.Canonical(), TEI: n.self.tei, Type: beacon.Central, SlotUsage: 1, NetworkMode: beacon.CSMAOnly},
		Schedules: []beacon.Schedule{{CurrentCountdown: 7, Sessions: []beacon.Session{
			{GLID: mme.LIDSharedCSMA, HasStart: true, Start: beaconSlot, End: end},
		}}},
		Regions:    []beacon.Region{{Type: mme.RegionBeacon, End: beaconSlot}, {Type: mme.RegionSharedCSMA, End: end}},
		MAC:        n.self.mac,
		Discovered: new(info),
	}
	return n.lead.plain
}

// tickCoordinator runs the coordinator for one beacon period and returns that period's beacon.
func (n *network) tickCoordinator() *beacon.Payload {
	l, plain := n.lead, n.plainPayload()
	p := &l.draft
	*p = *plain
	l.Tick(n.s.now, uint64(n.clock.read(n.s.now)/n.clock.period), int(plain.Discovered.Stations), p)
	if p.Header == plain.Header && p.Discover == mme.NoTEI && p.KeyChange == nil && p.Handover == nil && p.PowerSave == nil {
		return plain
	}
	return new(*p)
}

func (n *network) discoveredInfo() beacon.DiscoveredInfo {
	return beacon.DiscoveredInfo{
		Updated: n.s.neighbours.updated, Roles: n.s.roles(n),
		Stations: uint8(n.discoveredCount()), Networks: uint8(len(n.s.discoveredNetworks())),
		Authenticated: true, UserAppointed: n.leads() && n.lead.Appointed(), GreenPHY: mme.GreenPHY10,
	}
}

// standing returns the network's claim against another that has the same key.
func (n *network) standing() carrier.Standing {
	standing := carrier.Standing{Rank: n.feed.latest.Rank, Members: uint8(n.roster.authenticated), CCo: n.cco.mac}
	switch {
	case !n.leads():
	case n.s.cfg.Coordinator == Always:
		standing.Rank = carrier.Configured
	case n.lead.Appointed():
		standing.Rank = carrier.Appointed
	default:
		standing.Rank = carrier.Elected
	}
	return standing
}

func (n *network) sendCentralBeacon(p *beacon.Payload) {
	f := &n.feed
	f.latest = carrier.Beacon{
		Sender: n.sender(), SNID: n.snid, Clock: max(n.clock.read(n.s.now), f.latest.Clock+1), Period: uint32(n.clock.period),
		Term: n.term, Generation: n.session.Generation(), Standing: n.standing(), CCoTEI: n.self.tei, MapDigest: n.digest(),
		Payload: f.latest.Payload,
	}
	f.latest.EKS, _, f.latest.KeyCheck = n.session.Key()
	if p == f.payload {
		n.s.emit(n.s.signal(mme.Broadcast, &f.latest, n.tagger)) // most beacons need no encoding
	} else {
		f.payload = p
		n.sendBeacon(&f.latest, p)
	}
	n.countDiscoverBeacons(p.Discover)
}

// promptBeacon repeats this period's beacon, so that a station that has just announced itself need not wait.
func (n *network) promptBeacon() {
	if !n.lead.prompted && n.feed.payload != nil {
		n.lead.prompted = true
		p := *n.feed.payload
		p.Discover = mme.NoTEI
		n.sendCentralBeacon(&p)
	}
}

// sendDiscoverBeacon shows the station, and through it the network, to all in earshot.
func (n *network) sendDiscoverBeacon() {
	if n.feed.payload == nil || !n.maySend() {
		return
	}
	b, central := n.feed.latest, n.feed.payload
	p := beacon.Payload{
		Header: central.Header, Schedules: central.Schedules, Regions: central.Regions, Handover: central.Handover,
		MAC: n.self.mac, Discovered: new(n.discoveredInfo()), BPSTO: new(uint32),
	}
	b.Origin, p.Type, p.TEI = n.self.mac, beacon.Discover, n.self.tei
	n.sendBeacon(&b, &p)
}

// sendProxyBeacon repeats the latest beacon for the stations that cannot hear it.
func (n *network) sendProxyBeacon() {
	const deepest = 7
	b, p := n.feed.latest, *n.feed.payload
	b.Origin, p.Type, p.TEI, p.MAC = n.self.mac, beacon.Proxy, n.self.tei, n.self.mac
	p.ProxyLevel, p.Discovered = min(p.ProxyLevel+1, deepest), new(n.discoveredInfo())
	n.sendBeacon(&b, &p)
}

func (n *network) sendBeacon(b *carrier.Beacon, p *beacon.Payload) {
	if err := p.Encode(&b.Payload); err != nil {
		n.s.drop(dropOversized)
		return
	}
	n.s.emit(n.s.signal(mme.Broadcast, b, n.tagger))
}
