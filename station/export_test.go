package station

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// SealAnything has the station seal any frame to a member, as a faulty or foreign implementation might.
func (s *Station) SealAnything(now time.Time, to mme.MAC, frame []byte) [][]byte {
	var out Output
	s.begin(now, &out)
	if s.net != nil {
		s.net.seal(s.net.roster.byMAC[to], frame, management)
	}
	s.end()
	return out.Powerline
}

// Handles returns the paths on which the station has a handler for a type.
func Handles(t mme.Type) (fromHost, inClear, fromRemoteHost, fromMember, fromCCo bool) {
	from := handlers[t].from
	return from&host != 0, from&plain != 0, from&remote != 0, from&member != 0, from&coordinator != 0
}

// CheckBounds returns an error if a table has outgrown its bound or disagrees with its own count.
func (s *Station) CheckBounds() error {
	type table struct {
		name        string
		size, bound int
	}
	tables := []table{
		{"local hosts", len(s.bridge.local.index), maxLocalHosts},
		{"remote hosts", len(s.bridge.remote.index), maxRemoteHosts},
		{"foreign hosts", len(s.bridge.foreign.index), maxForeignHosts},
		{"sounders", len(s.sounding.sounders.index), maxSounders},
		{"foreign stations", len(s.neighbours.stations.index), maxForeignStations},
		{"foreign networks", len(s.neighbours.networks.index), maxForeignNetworks},
		{"changes", len(s.store.queue), maxChanges},
		{"commands", len(s.waiters), maxWaiters},
		{"key runs", len(s.exchange.taking), maxTaking},
	}
	if s.search != nil {
		tables = append(tables, table{"shunned networks", len(s.search.shunned), maxShunned})
	}
	for _, n := range []*network{s.net, s.parting} {
		if n == nil {
			continue
		}
		held, digest := len(n.sleep.outbox), uint64(0)
		for _, p := range n.roster.peers {
			held, digest = held+len(p.held), digest^p.hash()
			tables = append(tables, table{"held frames of a peer", len(p.held), maxHeldData + maxHeldManagement})
			if via := p.reach.via; via != nil && n.roster.byTEI[via.tei] != via {
				return fmt.Errorf("the route to %v leads through %v, which has left", p.mac, via.mac)
			}
		}
		if held != n.sleep.held || digest != n.roster.digest || len(n.roster.byMAC) != len(n.roster.peers) {
			return fmt.Errorf("%d frames are held and %d counted, or the TEI map disagrees with itself", held, n.sleep.held)
		}
		tables = append(tables, table{"held frames", held, maxHeldTotal}, table{"stations", len(n.roster.peers), 254},
			table{"requests", len(n.requests), 8}, table{"wards", len(n.proxying.wards), len(n.roster.peers)})
		if n.leads() {
			tables = append(tables, table{"welcomes", len(n.lead.welcomes), len(n.roster.peers)}, table{"appointers", len(n.lead.appointers), maxAppointers})
		}
	}
	for _, t := range tables {
		if t.size > t.bound {
			return fmt.Errorf("%d %s, over the bound of %d", t.size, t.name, t.bound)
		}
	}
	return nil
}
