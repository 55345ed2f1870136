package route

import (
	"slices"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// HearTable takes the table that a neighbour has broadcast. If this station reaches
// someone whom the neighbour does not hear, it returns the offer to send back.
func (t *Table) HearTable(from *teimap.Entry, routes []mme.Route) (offer *mme.RouteInfoInd) {
	t.lrt.Of(from).neighbours = heardIn(routes)
	if t.sleep.Sleeps() {
		return nil // a sleeper asks for routes, but offers none
	}
	if slices.ContainsFunc(routes, isIndirect) || !t.rounds.active() && t.hasUnheard() {
		t.activate()
		t.rounds.need(t.step.After(t.clock.Periods(2 * t.sleep.Of(from).Periods())))
	}
	t.lrt.Of(from).sendsRouteInfo = t.rounds.active()
	helps := false
	for _, row := range routes {
		e := t.stations.ByTEI(row.TEI)
		if e == nil || e == t.stations.Self() {
			continue
		}
		r, heard := t.lrt.Of(e), t.Hears(e)
		helps = helps || isIndirect(row) && (heard || r.via != nil && r.via != from)
		if !isIndirect(row) && !heard && r.via == nil && t.step.Now.After(r.heldDown) {
			t.AdvertiseSoon() // the neighbour will answer with an offer
		}
	}
	if !helps {
		return nil
	}
	return &mme.RouteInfoInd{Routes: t.Routes(from)}
}

func (t *Table) hasUnheard() bool {
	return slices.ContainsFunc(t.stations.OtherMembers(), func(e *teimap.Entry) bool { return !t.Hears(e) })
}

// HearOffer takes the table that a neighbour has sent to this station alone, and
// returns the messages to broadcast to the neighbours.
func (t *Table) HearOffer(from *teimap.Entry, routes []mme.Route) []mme.Message {
	var lost []*teimap.Entry
	for _, row := range routes {
		e := t.stations.ByTEI(row.TEI)
		if e == nil || e == t.stations.Self() || e == from || t.Hears(e) {
			continue
		}
		switch r := t.lrt.Of(e); {
		case row.Rate == 0 || row.Relays >= t.MaxRelays():
			if r.via == from && t.step.Since(r.confirmed) > t.round() {
				lost = append(lost, e)
			}
		case r.via == from, r.via == nil && t.step.Now.After(r.heldDown), r.via != nil && row.Relays+1 < r.relays,
			r.via != nil && t.sleep.Of(r.via) != mme.Awake: // a sleeper will not confirm it
			t.setRoute(e, from, row.Relays+1)
		}
	}
	return t.holdDown(lost, t.clock.Read(t.step.Now))
}

// HearUnreachable takes a neighbour's news of lost routes, and returns the messages to broadcast to the neighbours.
func (t *Table) HearUnreachable(from *teimap.Entry, ind *mme.UnreachableInd) []mme.Message {
	var lost []*teimap.Entry
	for _, tei := range ind.Stations {
		if e := t.stations.ByTEI(tei); e != nil && t.lrt.Of(e).via == from {
			lost = append(lost, e)
		}
	}
	return t.holdDown(lost, carrier.Clock(ind.Timestamp))
}
