package route

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/phy"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

const (
	// roundMembers is the largest AVLN that keeps to Timers.RouteInfo. A larger one takes longer in proportion.
	roundMembers = 25
	// routeRounds is how many rounds a neighbour or a route outlasts without a sign.
	routeRounds = 3.5
	// soonShare is the part of a round after which a change is advertised.
	soonShare = 8
)

// rounds times distance-vector routing, which is inactive, and sends nothing, while all stations hear each other.
//
// When active, a station broadcasts its table to its neighbours each round. That
// shows that it is there and what it lacks. A neighbour that can help answers
// with its own table, with poison reverse, and only such answers make routes.
type rounds struct {
	// next is when the table is broadcast, or zero while routing is inactive.
	next, last time.Time
	// needed is the latest sign that some station does not hear another.
	needed time.Time
}

func (r *rounds) active() bool { return !r.next.IsZero() }

func (r *rounds) need(until time.Time) {
	if until.After(r.needed) {
		r.needed = until
	}
}

func (t *Table) round() time.Duration {
	round := t.step.Config.Timers.RouteInfo * time.Duration(max(t.stations.Members(), roundMembers)) / roundMembers
	return max(round, t.sleep.Cycle())
}

func (t *Table) routeLife() time.Duration { return time.Duration(routeRounds * float64(t.round())) }

func (t *Table) activate() {
	if t.step.Config.NoRouting {
		return
	}
	if t.rounds.need(t.step.Now); !t.rounds.active() {
		t.rounds.next = t.step.Within(0, t.round()/soonShare)
		for _, e := range t.stations.All() {
			r := t.lrt.Of(e)
			r.sendsRouteInfo, r.advertised = false, false
		}
	}
}

func (t *Table) deactivate() {
	t.rounds.next = time.Time{}
	for _, e := range t.stations.All() {
		t.lrt.Of(e).sendsRouteInfo = false
	}
}

// AdvertiseSoon brings the next broadcast of the table forward after a change.
func (t *Table) AdvertiseSoon() {
	if t.rounds.active() {
		soon := t.rounds.last.Add(t.round() / soonShare)
		if soon.Before(t.step.Now) {
			soon = t.step.Now
		}
		t.rounds.next = step.Earliest(t.rounds.next, soon)
	}
}

// Deadline returns when the next round is due, or the zero time.
func (t *Table) Deadline() time.Time { return t.rounds.next }

// Tick starts a round if one is due, and returns the messages to broadcast to the neighbours.
func (t *Table) Tick() []mme.Message {
	if !t.step.Due(t.rounds.next) {
		return nil
	}
	messages := t.holdDown(t.expireRoutes(), t.clock.Read(t.step.Now))
	routes := t.broadcastRows()
	if slices.ContainsFunc(routes, isIndirect) {
		t.rounds.need(t.step.Now)
	}
	if t.step.Since(t.rounds.needed) > t.routeLife() {
		t.deactivate()
		return messages
	}
	t.rounds.last, t.rounds.next = t.step.Now, t.step.Within(t.round()*7/8, t.round())
	return append(messages, &mme.RouteInfoInd{Routes: routes})
}

// expireRoutes removes stale routes, and returns the members that were advertised and can no longer be reached.
func (t *Table) expireRoutes() (lost []*teimap.Entry) {
	for _, e := range t.stations.OtherMembers() {
		r := t.lrt.Of(e)
		if r.via != nil && (t.step.Since(r.confirmed) > t.routeLife() || !t.Hears(r.via)) {
			r.via = nil
		}
		reached := r.via != nil || t.Hears(e)
		if r.advertised && !reached {
			lost = append(lost, e)
		}
		r.advertised = reached
	}
	return lost
}

// holdDown keeps stale offers from bringing back routes that were lost at the time
// given. It returns the message that tells the neighbours, unless none was lost.
func (t *Table) holdDown(lost []*teimap.Entry, since carrier.Clock) []mme.Message {
	if len(lost) == 0 {
		return nil
	}
	ind := &mme.UnreachableInd{Timestamp: uint32(since)}
	// The time stamp has 32 bits, so only its distance from now has meaning.
	age := max(time.Duration(int32(uint32(t.clock.Read(t.step.Now))-ind.Timestamp))*ntb.Tick, 0)
	for _, e := range lost {
		r := t.lrt.Of(e)
		r.via, r.advertised, r.heldDown = nil, false, t.step.After(t.step.Config.Timers.HoldDown-age)
		ind.Stations = append(ind.Stations, e.TEI())
	}
	return []mme.Message{ind}
}

// Routes returns a row for every other station in the TEI map, as told to one neighbour, or with nil as it is.
func (t *Table) Routes(to *teimap.Entry) (routes []mme.Route) {
	for _, e := range t.stations.All() {
		if e != t.stations.Self() {
			routes = append(routes, t.row(e, to))
		}
	}
	return routes
}

// broadcastRows returns the table as told to all neighbours at once. The next hop of every
// route is among them, so poison reverse leaves only the members that are heard reachable.
// It omits stations that are only associated, which neighbours would take for unheard members.
func (t *Table) broadcastRows() (routes []mme.Route) {
	for _, e := range t.stations.OtherMembers() {
		routes = append(routes, t.row(e, t.lrt.Of(e).via))
	}
	return routes
}

func (t *Table) row(e, to *teimap.Entry) mme.Route {
	row := mme.Route{TEI: e.TEI()}
	switch r := t.lrt.Of(e); {
	case !e.Authenticated():
	case r.via != nil && r.via != to:
		row.Relays, row.Rate = r.relays, phy.BLE(r.relays)
	case r.via == nil && (t.Hears(e) || (!t.rounds.active() || t.sleep.Sleeps()) && !t.OutOfEarshot(e)):
		row.Rate = phy.BLE(0)
	}
	return row
}

// isIndirect is true for a station that is not reached, or only through others.
func isIndirect(row mme.Route) bool { return row.Rate == 0 || row.Relays > 0 }
