package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// The bounds of the discovered lists, for what lies outside the station's own network.
const maxForeignStations, maxForeignNetworks = 64, 32

// neighbours are the stations and networks heard under other NIDs. Their beacons
// cannot be verified, so they are only ever reported.
type neighbours struct {
	stations cache[mme.MAC, mme.DiscoveredStation]
	networks cache[mme.NID, mme.DiscoveredNetwork]
	// updated is set while the CCo has not seen the lists as they are.
	updated bool
}

func newNeighbours() neighbours {
	return neighbours{
		stations: newCache[mme.MAC, mme.DiscoveredStation](maxForeignStations),
		networks: newCache[mme.NID, mme.DiscoveredNetwork](maxForeignNetworks),
	}
}

func (s *Station) discoveryHorizon() time.Time { return s.now.Add(-s.cfg.Timers.DiscoveredAge) }

// discover takes a beacon of another network.
func (s *Station) discover(b *carrier.Beacon, p *beacon.Payload) {
	const snidMask = 0x0f
	horizon, snid := s.discoveryHorizon(), b.SNID&snidMask
	station := mme.DiscoveredStation{MAC: b.Origin, TEI: p.TEI, SNID: snid}
	if p.Discovered != nil {
		station.Roles = p.Discovered.Roles
	}
	network := mme.DiscoveredNetwork{NID: p.NID, SNID: snid, HybridMode: p.HybridMode, LastSlot: p.LastSlot, Coordination: mme.CoordinationNone}
	newStation, newNetwork := s.neighbours.stations.put(b.Origin, station, s.now, horizon), s.neighbours.networks.put(p.NID, network, s.now, horizon)
	n := s.net
	if n == nil || n.leads() {
		return
	}
	s.neighbours.updated = s.neighbours.updated || newStation || newNetwork
	if newNetwork && s.limits.discoveries.allow(s.now, discoveryRate) {
		s.neighbours.updated = false
		n.send(n.cco, (*mme.DiscoverListInd)(s.discovered()))
	}
}

// noteBeacon takes a beacon of a member.
func (n *network) noteBeacon(from *peer, p *beacon.Payload) {
	from.beaconed = n.s.now
	if p.Discovered != nil {
		from.roles = p.Discovered.Roles
	}
}

// discoveredCount returns how many members' beacons the station hears.
func (n *network) discoveredCount() (count int) {
	horizon := n.s.discoveryHorizon()
	for _, p := range n.roster.peers {
		if p.beaconed.After(horizon) && p.reach.missed < missedDiscoveries {
			count++
		}
	}
	return count
}

func (s *Station) discoveredNetworks() (networks []mme.DiscoveredNetwork) {
	for nid, network := range s.neighbours.networks.all(s.discoveryHorizon()) {
		if !s.isOwnNID(nid) {
			networks = append(networks, network)
		}
	}
	return networks
}

func (s *Station) discoverList(*mme.DiscoverListReq) mme.Message { return s.discovered() }

func (s *Station) discovered() *mme.DiscoverListCnf {
	const most = 255
	list, horizon := &mme.DiscoverListCnf{Networks: s.discoveredNetworks()}, s.discoveryHorizon()
	add := func(station mme.DiscoveredStation) {
		station.SignalLevel, station.BLE = s.signalLevel(station.MAC), modelledBLE(0)
		if len(list.Stations) < most {
			list.Stations = append(list.Stations, station)
		}
	}
	if n := s.net; n != nil {
		for _, p := range n.roster.peers {
			if p.beaconed.After(horizon) {
				add(mme.DiscoveredStation{MAC: p.mac, TEI: p.tei, SameNetwork: true, SNID: n.snid, Roles: p.roles})
			}
		}
	}
	for mac, station := range s.neighbours.stations.all(horizon) {
		if s.net == nil || s.net.roster.byMAC[mac] == nil {
			add(station)
		}
	}
	return list
}

func (s *Station) signalLevel(mac mme.MAC) mme.SignalLevel {
	return mme.SignalLevelAt(int(s.cfg.Attenuation.of(mac)))
}

// freeSNID returns a random SNID that no network in earshot has, if there is one.
func (s *Station) freeSNID() mme.SNID {
	const snids = 16
	var taken [snids]bool
	for _, network := range s.discoveredNetworks() {
		taken[network.SNID] = true
	}
	snid := mme.SNID(s.draw() % snids)
	for i := 0; i < snids && taken[snid]; i++ {
		snid = (snid + 1) % snids
	}
	return snid
}
