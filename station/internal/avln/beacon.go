package avln

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// beaconTracker follows the central or proxy beacons that a member receives, or that a CCo sends.
type beaconTracker struct {
	latest  carrier.Beacon
	payload *beacon.Payload
	// lastCentral is when one last came from the CCo itself. Package powersave knows when any last came.
	lastCentral time.Time
	// check is when their absence is next looked into.
	check time.Time
	// disagreements counts the beacons in a row whose digest is not the station's.
	disagreements int
	// received counts the periods with a beacon since countedFrom.
	received    int
	countedFrom time.Time
}

// restartBeacons acts as if the CCo had just been heard, and accepts beacons later than the time given.
func (m *Membership) restartBeacons(after carrier.Clock) {
	t := &m.beacons
	t.latest.Clock, t.lastCentral, t.countedFrom, t.received = after, m.step.Now, m.step.Now, 0
	m.sleep.HearBeacon()
}

// Beacon returns the payload of the latest central or proxy beacon, or nil.
func (m *Membership) Beacon() *beacon.Payload { return m.beacons.payload }

// DecodeBeacon spares the work when the payload is the same as the latest, as most are.
func (m *Membership) DecodeBeacon(b *carrier.Beacon) (*beacon.Payload, error) {
	if t := &m.beacons; t.payload != nil && t.latest.Payload == b.Payload {
		return t.payload, nil
	}
	return beacon.Decode(&b.Payload)
}

// HearBeacon takes an authentic beacon, which may still be a replay or another AVLN's.
func (m *Membership) HearBeacon(b *carrier.Beacon, p *beacon.Payload) {
	if b.Network == m.id {
		m.session.Observe(b.Generation)
		m.considerNewCCo(b, p)
	}
	if b.Network != m.id || b.Term != m.term || b.CCo != m.cco().MAC() {
		m.hearOtherAVLN(b, p)
		return
	}
	fresh := b.Clock > m.beacons.latest.Clock && p.Type != beacon.Discover && !m.IsCCo()
	if !fresh && !m.clock.Near(m.step.Now, b.Clock, m.takeoverTime()) {
		m.step.Drop(drop.Replayed)
		return
	}
	if from := m.stations.Member(p.TEI, b.Origin); from != nil {
		m.hearMemberBeacon(from, p)
	}
	if p.Type == beacon.Central {
		m.beacons.lastCentral = m.step.Now
		m.changePCo(mme.MAC{})
	}
	if fresh {
		m.followBeacon(b, p)
	}
}

func (m *Membership) hearMemberBeacon(from *teimap.Entry, p *beacon.Payload) {
	known := m.peers.Of(from)
	known.lastBeacon = m.step.Now
	if p.Discovered != nil {
		known.roles = p.Discovered.Roles
	}
	m.routes.HeardDirectly(from)
	if m.IsCCo() {
		m.role.Heard(m.step.Now, from.TEI())
		if p.Type == beacon.Discover && p.Discovered != nil {
			m.role.Discovered(from.TEI(), p.Discovered)
			m.reviewSurvey(from, p.Discovered)
		}
	}
}

func (m *Membership) sendBeacon(b *carrier.Beacon, p *beacon.Payload) {
	if err := p.Encode(&b.Payload); err != nil {
		m.step.Drop(drop.Oversized)
		return
	}
	m.step.ToPowerline(m.signal(mme.Broadcast, b))
}
