package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/message"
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
		Updated: m.neighbours.Updated() && !m.IsCCo(), Roles: m.Roles(), Stations: uint8(heard), Networks: uint8(len(m.neighbours.Networks())),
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

// OnDiscoverListReq answers any member or host. Once the CCo has the lists, beacons no longer say that they are updated.
func (m *Membership) OnDiscoverListReq(r *message.Request) {
	if r.Path == message.CCo {
		m.neighbours.MarkReported()
	}
	m.reply(r, m.DiscoverList())
}

// IndicateNetworks has a member tell its CCo of a newly heard network. Anyone can send a
// foreign beacon, so the reports are limited; one that must wait follows a later beacon of the CCo.
func (m *Membership) IndicateNetworks() {
	if m.neighbours.HasNewNetwork() && !m.IsCCo() && m.limits.Allow(ratelimit.Discoveries) {
		m.neighbours.MarkReported()
		m.transport.Send(m.cco(), (*mme.DiscoverListInd)(m.DiscoverList()))
	}
}
