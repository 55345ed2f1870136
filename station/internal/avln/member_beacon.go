package avln

import (
	"math"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
)

// followBeacon acts on a beacon that is newer than any before it.
func (m *Membership) followBeacon(b *carrier.Beacon, p *beacon.Payload) {
	t, period := &m.beacons, carrier.Clock(b.Period)
	if b.Clock/period != t.latest.Clock/period {
		t.received++
	}
	t.latest, t.payload, m.snid = *b, p, b.SNID
	m.sleep.HearBeacon()
	m.clock.Set(m.step.Now, b.Clock)
	m.clock.SetPeriod(period)
	if p.Type == beacon.Proxy {
		m.hearProxyBeacon(b.Origin)
	}
	m.followNEK(b)
	m.followBar(b.News)
	m.followDigest(b.MapDigest)
	m.followPowerSave(p.PowerSave)
	m.routes.CountDiscoverBeacons(p.Discover)
	if m.repeatsBeacons() && m.sleep.MaySend() {
		m.sendProxyBeacon()
	}
	m.IndicateNetworks()
	if p.Discover == m.self().TEI() || m.merge.inviteDue {
		m.sendDiscoverBeacon()
	}
	if m.session.Spent() {
		m.rejoin(Exit{Reason: event.ReasonExpired})
		return
	}
	m.followHandover(p)
	m.watchCCo()
}

// sendDiscoverBeacon shows the station, and through it the AVLN, to all in earshot.
func (m *Membership) sendDiscoverBeacon() {
	if m.beacons.payload == nil || !m.sleep.MaySend() {
		return
	}
	if m.merge.inviteDue {
		m.merge.inviteDue = false
		m.sleep.Linger() // the outsider listens for the CCo before it answers
	}
	b, central := m.beacons.latest, m.beacons.payload
	p := beacon.Payload{
		Header: central.Header, Schedules: central.Schedules, Regions: central.Regions, Handover: central.Handover,
		MAC: m.self().MAC(), Discovered: new(m.discoveredInfo()), BPSTO: new(uint32),
	}
	b.Origin, p.Type, p.TEI = p.MAC, beacon.Discover, m.self().TEI()
	m.sendBeacon(&b, &p)
}

// sendProxyBeacon repeats the latest beacon for the stations that cannot hear it.
func (m *Membership) sendProxyBeacon() {
	const deepest = 7
	b, p, self := m.beacons.latest, *m.beacons.payload, m.self()
	b.Origin, p.Type, p.TEI, p.MAC = self.MAC(), beacon.Proxy, self.TEI(), self.MAC()
	p.ProxyLevel, p.Discovered = min(p.ProxyLevel+1, deepest), new(m.discoveredInfo())
	m.sendBeacon(&b, &p)
}

// OnBeaconReliabilityReq says how many beacons were missed since the last such request.
func (m *Membership) OnBeaconReliabilityReq(r *message.Request, _ *mme.BeaconReliabilityReq) {
	t := &m.beacons
	// A sleeper listens in one period of each schedule, and misses no others.
	periods := int64(m.step.Since(t.countedFrom) / m.clock.Periods(max(m.sleep.Own().Periods(), 1)))
	missed := max(periods-int64(t.received), 0)
	if periods > math.MaxUint16 {
		// The fields have 16 bits. The share that was missed is kept, rounded up.
		periods, missed = math.MaxUint16, (missed*math.MaxUint16+periods-1)/periods
	}
	m.reply(r, &mme.BeaconReliabilityCnf{Periods: uint16(periods), Missed: uint16(missed)})
	t.received, t.countedFrom = 0, m.step.Now
}
