package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
)

// discoveredInfo returns what the station's beacons say of it.
func (m *Membership) discoveredInfo() beacon.DiscoveredInfo {
	heard, horizon := 0, m.neighbours.Horizon()
	for _, e := range m.stations.All() {
		if m.peers.Of(e).lastBeacon.After(horizon) && !m.routes.OutOfEarshot(e) {
			heard++
		}
	}
	return beacon.DiscoveredInfo{
		Updated: m.neighbours.Updated(), Roles: m.Roles(), Stations: uint8(heard), Networks: uint8(len(m.neighbours.Networks())),
		Authenticated: true, UserAppointed: m.IsCCo() && m.role.Appointed(), GreenPHY: mme.GreenPHY10,
	}
}

// DiscoverList returns the stations and networks whose beacons the station hears.
func (m *Membership) DiscoverList() *mme.DiscoverListCnf {
	var heard []mme.DiscoveredStation
	horizon := m.neighbours.Horizon()
	for _, e := range m.stations.All() {
		if p := m.peers.Of(e); p.lastBeacon.After(horizon) {
			heard = append(heard, mme.DiscoveredStation{MAC: e.MAC(), TEI: e.TEI(), SameNetwork: true, SNID: m.snid, Roles: p.roles})
		}
	}
	return m.neighbours.Report(heard, m.stations)
}

// ReportNeighbours has a member tell its CCo of what a foreign beacon has added to
// the discovered lists: of a network at once, and of a station by a flag in its beacons.
func (m *Membership) ReportNeighbours(newStation, newNetwork bool) {
	switch {
	case m.IsCCo():
	case newNetwork && m.limits.Allow(ratelimit.Discoveries):
		m.neighbours.SetUpdated(false)
		m.transport.Send(m.cco(), (*mme.DiscoverListInd)(m.DiscoverList()))
	case newStation || newNetwork:
		m.neighbours.SetUpdated(true)
	}
}
