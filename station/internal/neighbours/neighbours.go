// Package neighbours keeps the discovered lists: the stations and networks that
// are heard under other NIDs. Their beacons cannot be verified, so they are only
// ever reported.
package neighbours

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/aging"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/phy"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

const (
	// MaxNetworks is how many networks the list holds.
	MaxNetworks = 32
	maxStations = 64
	snids       = 16
)

// Lists are the discovered station list and the discovered network list. They outlive any one membership.
type Lists struct {
	step     *step.Step
	stations aging.Cache[mme.MAC, mme.DiscoveredStation]
	networks aging.Cache[mme.NID, mme.DiscoveredNetwork]
	// updated is set if either list has grown since the CCo got them, and newNetwork if that of networks has.
	updated, newNetwork bool
}

// New returns empty lists.
func New(st *step.Step) *Lists {
	l := &Lists{step: st}
	l.Reset()
	return l
}

// Reset empties the lists.
func (l *Lists) Reset() {
	l.MarkReported()
	l.stations = aging.New[mme.MAC, mme.DiscoveredStation](maxStations)
	l.networks = aging.New[mme.NID, mme.DiscoveredNetwork](MaxNetworks)
}

// Horizon is the time before which a beacon is too old to count.
func (l *Lists) Horizon() time.Time { return l.step.After(-l.step.Config.Timers.DiscoveredAge) }

// Hear takes a beacon of another network.
func (l *Lists) Hear(b *carrier.Beacon, p *beacon.Payload) {
	now, horizon, snid := l.step.Now, l.Horizon(), b.SNID%snids
	station := mme.DiscoveredStation{MAC: b.Origin, TEI: p.TEI, SNID: snid}
	if p.Discovered != nil {
		station.Roles = p.Discovered.Roles
	}
	network := mme.DiscoveredNetwork{NID: p.NID, SNID: snid, HybridMode: p.HybridMode, LastSlot: p.LastSlot, Coordination: mme.CoordinationNone}
	l.newNetwork = l.networks.Put(p.NID, network, now, horizon) || l.newNetwork
	l.updated = l.stations.Put(b.Origin, station, now, horizon) || l.updated || l.newNetwork
}

// Updated reports whether the CCo has yet to see the lists as they are.
func (l *Lists) Updated() bool { return l.updated }

// HasNewNetwork reports whether the CCo has yet to be told of a network.
func (l *Lists) HasNewNetwork() bool { return l.newNetwork }

// MarkReported notes that the CCo has been sent the lists.
func (l *Lists) MarkReported() { l.updated, l.newNetwork = false, false }

// Networks returns the networks in earshot.
func (l *Lists) Networks() (networks []mme.DiscoveredNetwork) {
	for nid, network := range l.networks.All(l.Horizon()) {
		if !l.step.IsOwnNID(nid) {
			networks = append(networks, network)
		}
	}
	return networks
}

// Report returns both lists. The stations heard in the station's own AVLN come
// first, and no other is listed that is in that AVLN's TEI map, which may be nil.
func (l *Lists) Report(heard []mme.DiscoveredStation, own *teimap.Map) *mme.DiscoverListCnf {
	const most = 255
	for mac, station := range l.stations.All(l.Horizon()) {
		if len(heard) < most && (own == nil || own.ByMAC(mac) == nil) {
			heard = append(heard, station)
		}
	}
	for i := range heard {
		heard[i].SignalLevel, heard[i].BLE = l.step.Config.Attenuation.SignalLevel(heard[i].MAC), phy.BLE(0)
	}
	return &mme.DiscoverListCnf{Stations: heard, Networks: l.Networks()}
}

// FreeSNID returns a random SNID that no network in earshot has, if there is one.
func (l *Lists) FreeSNID() mme.SNID {
	var taken [snids]bool
	for _, network := range l.Networks() {
		taken[network.SNID] = true
	}
	snid := mme.SNID(l.step.Uint64() % snids)
	for i := 0; i < snids && taken[snid]; i++ {
		snid = (snid + 1) % snids
	}
	return snid
}

// CheckBounds returns an error if a list has outgrown its bound.
func (l *Lists) CheckBounds() error {
	return bound.Check(l.stations.Bound("foreign stations"), l.networks.Bound("foreign networks"))
}
