package avln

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

// basePayload returns the beacon of a CSMA-only network, without the coordinator's
// entries. It is the same value for as long as it would be equal.
func (m *Membership) basePayload() *beacon.Payload {
	info, end := m.discoveredInfo(), mme.ATU(min(m.clock.Periods(1), longestATU.Duration())/mme.ATU(1).Duration())
	if p := m.role.base; p != nil && *p.Discovered == info && p.Regions[1].End == end {
		return p
	}
	m.role.base = &beacon.Payload{
		Header: beacon.Header{NID: m.nid(), TEI: m.self().TEI(), Type: beacon.Central, SlotUsage: 1, NetworkMode: beacon.CSMAOnly},
		Schedules: []beacon.Schedule{{CurrentCountdown: 7, Sessions: []beacon.Session{
			{GLID: mme.LIDSharedCSMA, HasStart: true, Start: beaconSlot, End: end},
		}}},
		Regions:    []beacon.Region{{Type: mme.RegionBeacon, End: beaconSlot}, {Type: mme.RegionSharedCSMA, End: end}},
		MAC:        m.self().MAC(),
		Discovered: new(info),
	}
	return m.role.base
}

// tickCoordinator runs the coordinator for one beacon period and returns that period's beacon.
func (m *Membership) tickCoordinator() *beacon.Payload {
	now, base, p := m.step.Now, m.basePayload(), &m.role.draft
	*p = *base
	m.role.Tick(now, uint64(m.clock.Read(now)/m.clock.Period()), int(base.Discovered.Stations), p)
	if p.Header == base.Header && p.Discover == mme.NoTEI && p.KeyChange == nil && p.Handover == nil && p.PowerSave == nil {
		return base
	}
	return new(*p)
}

func (m *Membership) sendCentralBeacon(p *beacon.Payload) {
	t := &m.beacons
	t.latest = carrier.Beacon{
		Sender: m.sender(), SNID: m.snid, Clock: max(m.clock.Read(m.step.Now), t.latest.Clock+1), Period: uint32(m.clock.Period()),
		Term: m.term, Generation: m.session.Generation(), Standing: m.standing(), CCoTEI: m.self().TEI(), MapDigest: m.digest(),
		Payload: t.latest.Payload, News: m.news(),
	}
	t.latest.EKS, _, t.latest.KeyCheck = m.session.Key()
	if p == t.payload {
		m.step.ToPowerline(m.signal(mme.Broadcast, &t.latest)) // most beacons need no encoding
	} else {
		t.payload = p
		m.sendBeacon(&t.latest, p)
	}
	m.routes.CountDiscoverBeacons(p.Discover)
}

// sendExtraBeacon repeats this period's beacon, so that a station that has just announced itself need not wait.
func (m *Membership) sendExtraBeacon() {
	if !m.role.sentExtra && m.beacons.payload != nil {
		m.role.sentExtra = true
		p := *m.beacons.payload
		p.Discover = mme.NoTEI
		m.sendCentralBeacon(&p)
	}
}
