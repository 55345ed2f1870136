package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

const (
	// missedDiscoveries is how many of a member's discover beacons in a row must
	// go unheard before it counts as out of earshot.
	missedDiscoveries = 3
	// maxRelays is how many stations may repeat one frame.
	maxRelays = 15
)

// reach is how a peer is reached: its entry in the local routing table.
type reach struct {
	// heard is when a frame last came straight from it.
	heard time.Time
	// missed counts its discover beacons that have gone unheard since.
	missed int
	// greets is set while it sends CM_ROUTE_INFO.IND, which gives a quicker test.
	greets bool
	// proxy is the one through which it last came to this station as its CCo.
	proxy *peer

	// via is the next station on the way to a peer that is not heard, or nil.
	// The route was last confirmed at the time given.
	via       *peer
	relays    uint8
	confirmed time.Time
	// advertised is set while neighbours have been told that it can be reached.
	advertised bool
	heldUntil  time.Time
}

// hears reports whether a peer is in earshot, as far as there is evidence.
func (n *network) hears(p *peer) bool {
	r := &p.reach
	if r.greets && p.schedule == mme.Awake && !n.sleeps() {
		return n.s.now.Sub(r.heard) < n.routeLife()
	}
	return !r.heard.IsZero() && r.missed < missedDiscoveries
}

// nextHop returns the station to hand a frame for p to. Without a route that is p
// itself, so routing never stops a frame that might have arrived.
func (n *network) nextHop(p *peer) *peer {
	switch up := n.uplink(); {
	case up != nil && p == n.cco:
		return up
	case p.reach.via != nil:
		return p.reach.via
	case up != nil && !n.hears(p):
		return up
	default:
		return p
	}
}

func (n *network) heardDirectly(p *peer) {
	r := &p.reach
	if n.mesh.active() && !n.hears(p) {
		n.hastenRoutes()
	}
	r.heard, r.missed, r.via = n.s.now, 0, nil
}

// heardVia learns from the way that an authentic frame came. It returns the
// neighbour that sent it on its last hop, or nil if that is not known.
func (n *network) heardVia(origin *peer, sender mme.MAC, sealed *carrier.Sealed) *peer {
	if sender == origin.mac {
		n.heardDirectly(origin)
		return origin
	}
	hop, r := n.roster.byMAC[sender], &origin.reach
	if hop == nil || hop == n.self || !hop.authenticated {
		return nil
	}
	n.heardDirectly(hop)
	if sealed.DTEI != mme.BroadcastTEI && n.s.now.Sub(r.heard) > n.routeLife() {
		r.missed = missedDiscoveries // its sender has found that there is no direct way
	}
	// The way back serves until the routing table has better.
	if !n.hears(origin) && (r.via == nil || r.via == hop || !n.mesh.active() || !n.hears(r.via)) {
		n.setRoute(origin, hop, min(sealed.Hops, maxRelays))
	}
	return hop
}

// reachThrough records that a station has come to the CCo through a proxy, or with nil directly.
func (n *network) reachThrough(p, proxy *peer) {
	if p.reach.proxy = proxy; proxy == nil {
		n.heardDirectly(p)
		return
	}
	p.reach.missed, p.reach.greets = missedDiscoveries, false
	relays := uint8(1)
	if proxy.reach.via != nil {
		relays = min(proxy.reach.relays+1, maxRelays)
	}
	n.setRoute(p, n.nextHop(proxy), relays)
}

func (n *network) setRoute(p, via *peer, relays uint8) {
	r := &p.reach
	if via == p {
		return
	}
	if r.via != via || r.relays != relays {
		n.activateRouting()
		n.hastenRoutes()
	}
	r.via, r.relays, r.confirmed = via, relays, n.s.now
}

func (n *network) forgetRoutes(gone *peer) {
	for _, p := range n.roster.peers {
		if p.reach.via == gone {
			p.reach.via = nil
		}
	}
	if n.mesh.named == gone {
		n.mesh.named = nil
	}
}

// countDiscoverBeacons takes the station that a beacon names, and judges the one that the last beacon named.
// This is how members that all hear the CCo find that they do not hear each other, at no cost to those that do.
func (n *network) countDiscoverBeacons(named mme.TEI) {
	m := &n.mesh
	if p := m.named; p != nil && n.s.now.Sub(m.namedAt) >= n.clock.periods(1)/2 {
		m.named = nil
		if p.reach.heard.Before(m.namedAt.Add(-n.clock.periods(1))) {
			if p.reach.missed = min(p.reach.missed+1, missedDiscoveries); p.reach.missed == missedDiscoveries {
				n.activateRouting()
			}
		}
	}
	if p := n.roster.byTEI[named]; p != nil && p != n.self {
		m.named, m.namedAt = p, n.s.now
	}
}

// relays returns how many stations repeat a frame on its way to the peer.
func (p *peer) relays() uint8 {
	if p.reach.via == nil {
		return 0
	}
	return p.reach.relays
}
