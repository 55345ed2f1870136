package route

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// HeardDirectly notes that a frame has come straight from a station.
func (t *Table) HeardDirectly(e *teimap.Entry) {
	if t.rounds.active() && !t.Hears(e) {
		t.AdvertiseSoon()
	}
	r := t.lrt.Of(e)
	r.heard, r.missed, r.via = t.step.Now, 0, nil
}

// HeardVia learns from the way that an authentic frame came. It returns the
// neighbour that sent it on its last hop, or nil if that is not known.
func (t *Table) HeardVia(origin *teimap.Entry, sender mme.MAC, sealed *carrier.Sealed) *teimap.Entry {
	if sender == origin.MAC() {
		t.HeardDirectly(origin)
		return origin
	}
	hop, r := t.stations.ByMAC(sender), t.lrt.Of(origin)
	if hop == nil || hop == t.stations.Self() || !hop.Authenticated() {
		return nil
	}
	t.HeardDirectly(hop)
	if sealed.DTEI != mme.BroadcastTEI && t.step.Since(r.heard) > t.routeLife() {
		r.missed = missedDiscoveries // its sender has found that there is no direct way
	}
	// The way back serves until the routing table has better.
	if !t.Hears(origin) && (r.via == nil || r.via == hop || !t.rounds.active() || !t.Hears(r.via)) {
		t.setRoute(origin, hop, min(sealed.Hops, t.MaxRelays()))
	}
	return hop
}

// CountDiscoverBeacons takes the station that a beacon asks for a discover beacon, and
// checks whether the one that the last beacon asked was heard. This is how members that
// all hear the CCo find that they do not hear each other, at no cost to those that do.
func (t *Table) CountDiscoverBeacons(polled mme.TEI) {
	if e := t.polled; e != nil && t.step.Since(t.polledAt) >= t.clock.Periods(1)/2 {
		t.polled = nil
		if r := t.lrt.Of(e); r.heard.Before(t.polledAt.Add(-t.clock.Periods(1))) {
			if r.missed = min(r.missed+1, missedDiscoveries); r.missed == missedDiscoveries {
				t.activate()
			}
		}
	}
	if e := t.stations.ByTEI(polled); e != nil && e != t.stations.Self() {
		t.polled, t.polledAt = e, t.step.Now
	}
}
