package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

const (
	// routeRound is the largest network that keeps to Timers.RouteInfo. A larger one takes longer in proportion.
	routeRound = 25
	// routeRounds is how many rounds a neighbour or a route outlasts without a sign.
	routeRounds = 3.5
	// hasteShare is the part of a round after which a change is told.
	hasteShare = 8
)

// mesh is distance-vector routing. It rests, and sends nothing, while all stations hear each other.
//
// When active, a station broadcasts its table to its neighbours each round. That
// shows that it is there and what it lacks. A neighbour that can help answers
// with its own table, with poison reverse, and only such answers make routes.
type mesh struct {
	// next is when the table is broadcast, or zero while routing rests.
	next, last time.Time
	// needed is the latest sign that some station does not hear another.
	needed time.Time
	// sources is the broadcast repeating table (BMRAT).
	sources [256]bool
	// named was asked for a discover beacon at namedAt.
	named   *peer
	namedAt time.Time
}

func (m *mesh) active() bool { return !m.next.IsZero() }

func (m *mesh) need(until time.Time) {
	if until.After(m.needed) {
		m.needed = until
	}
}

func (n *network) round() time.Duration {
	round := n.s.cfg.Timers.RouteInfo * time.Duration(max(n.roster.authenticated, routeRound)) / routeRound
	return max(round, n.clock.periods(n.sleep.schedule.Periods()))
}

func (n *network) routeLife() time.Duration { return time.Duration(routeRounds * float64(n.round())) }

func (n *network) activateRouting() {
	s, m := n.s, &n.mesh
	if s.cfg.NoRouting {
		return
	}
	if m.need(s.now); !m.active() {
		m.next = s.within(0, n.round()/hasteShare)
		for _, p := range n.roster.peers {
			p.reach.greets, p.reach.advertised = false, false
		}
	}
}

// hastenRoutes brings the next broadcast forward after a change.
func (n *network) hastenRoutes() {
	if m := &n.mesh; m.active() {
		soon := m.last.Add(n.round() / hasteShare)
		if soon.Before(n.s.now) {
			soon = n.s.now
		}
		m.next = earliest(m.next, soon)
	}
}

func (n *network) tickMesh() {
	s, m := n.s, &n.mesh
	if !s.due(m.next) {
		return
	}
	var lost []*peer
	for _, p := range n.others() {
		r := &p.reach
		if r.via != nil && (s.now.Sub(r.confirmed) > n.routeLife() || !n.hears(r.via)) {
			r.via = nil
		}
		if r.advertised && r.via == nil && !n.hears(p) {
			lost = append(lost, p)
		}
		r.advertised = r.via != nil || n.hears(p)
	}
	n.lose(lost, n.clock.read(s.now))
	table := n.routes(nil)
	if isIndirect(table) {
		m.need(s.now)
	}
	if s.now.Sub(m.needed) > n.routeLife() {
		m.next = time.Time{}
		for _, p := range n.roster.peers {
			p.reach.greets = false
		}
		return
	}
	m.last, m.next = s.now, s.within(n.round()*7/8, n.round())
	n.sendNearby(nil, &mme.RouteInfoInd{Routes: table})
}

// lose holds down routes, so that stale offers cannot bring them back, and tells the neighbours.
func (n *network) lose(peers []*peer, since carrier.Clock) {
	if len(peers) == 0 {
		return
	}
	news := &mme.UnreachableInd{Timestamp: uint32(since)}
	// The time stamp has 32 bits, so only its distance from now has meaning.
	age := max(time.Duration(int32(uint32(n.clock.read(n.s.now))-news.Timestamp))*clockTick, 0)
	for _, p := range peers {
		p.reach.via, p.reach.advertised, p.reach.heldUntil = nil, false, n.s.now.Add(n.s.cfg.Timers.HoldDown-age)
		news.Stations = append(news.Stations, p.tei)
	}
	n.sendNearby(nil, news)
}

// routes returns the table as told to one neighbour, or with nil as it is.
func (n *network) routes(to *peer) (table []mme.Route) {
	for _, p := range n.others() {
		route := mme.Route{TEI: p.tei}
		switch r := &p.reach; {
		case r.via != nil && r.via != to:
			route.Relays, route.Rate = r.relays, modelledBLE(r.relays)
		case r.via == nil && (n.hears(p) || (!n.mesh.active() || n.sleeps()) && r.missed < missedDiscoveries):
			route.Rate = modelledBLE(0)
		}
		table = append(table, route)
	}
	return table
}

func isIndirect(table []mme.Route) bool {
	for _, route := range table {
		if route.Rate == 0 || route.Relays > 0 {
			return true
		}
	}
	return false
}

func (s *Station) routeInfo(r *request, _ *mme.RouteInfoReq) {
	switch {
	case s.cfg.NoRouting:
		s.unsupported(r, dropUnsupported)
	case s.net == nil:
		s.reply(r, &mme.RouteInfoCnf{})
	default:
		s.reply(r, &mme.RouteInfoCnf{Routes: s.net.routes(r.peer)})
	}
}

// routesWith reports whether a routing message is one to act on.
func (n *network) routesWith(r *request) bool {
	ok := n.current() && r.direct && !n.s.cfg.NoRouting
	if !ok {
		n.s.discard(r, dropUnsupported)
	}
	return ok
}

func (n *network) onRouteInfoInd(r *request, m *mme.RouteInfoInd) {
	switch {
	case !n.routesWith(r):
	case r.Dst.IsGroup():
		n.hearTable(r.peer, m.Routes)
	default:
		n.takeOffers(r.peer, m.Routes)
	}
}

func (n *network) onRouteInfoCnf(r *request, m *mme.RouteInfoCnf) {
	if n.routesWith(r) {
		n.takeOffers(r.peer, m.Routes)
	}
}

// hearTable takes a neighbour's broadcast, and answers it if this station reaches someone that it does not hear.
func (n *network) hearTable(from *peer, table []mme.Route) {
	if n.sleeps() {
		return // it asks for routes, but offers none
	}
	if isIndirect(table) || !n.mesh.active() && n.hasUnheard() {
		n.activateRouting()
		n.mesh.need(n.s.now.Add(n.clock.periods(2 * from.schedule.Periods())))
	}
	from.reach.greets = n.mesh.active()
	helps := false
	for _, route := range table {
		p := n.roster.byTEI[route.TEI]
		if p == nil || p == n.self {
			continue
		}
		reaches := n.hears(p) || p.reach.via != nil && p.reach.via != from
		helps = helps || reaches && (route.Rate == 0 || route.Relays > 0)
		if route.Rate != 0 && !n.hears(p) && p.reach.via == nil && n.s.now.After(p.reach.heldUntil) && route.Relays == 0 {
			n.hastenRoutes() // the neighbour will answer with an offer
		}
	}
	if helps {
		n.sendNearby(from, &mme.RouteInfoInd{Routes: n.routes(from)})
	}
}

func (n *network) hasUnheard() bool {
	for _, p := range n.others() {
		if !n.hears(p) {
			return true
		}
	}
	return false
}

func (n *network) takeOffers(from *peer, table []mme.Route) {
	var lost []*peer
	for _, route := range table {
		p := n.roster.byTEI[route.TEI]
		if p == nil || p == n.self || p == from || n.hears(p) {
			continue
		}
		switch r := &p.reach; {
		case route.Rate == 0 || route.Relays >= maxRelays:
			if r.via == from && n.s.now.Sub(r.confirmed) > n.round() {
				lost = append(lost, p)
			}
		case r.via == from, r.via == nil && n.s.now.After(r.heldUntil), r.via != nil && route.Relays+1 < r.relays:
			n.setRoute(p, from, route.Relays+1)
		}
	}
	n.lose(lost, n.clock.read(n.s.now))
}

func (n *network) onUnreachable(r *request, m *mme.UnreachableInd) {
	if !n.routesWith(r) {
		return
	}
	var lost []*peer
	for _, tei := range m.Stations {
		if p := n.roster.byTEI[tei]; p != nil && p.reach.via == r.peer {
			lost = append(lost, p)
		}
	}
	n.lose(lost, carrier.Clock(m.Timestamp))
}
