// Package route knows the next hop to each station of an AVLN, and which frames
// this station repeats for others. It learns from who is heard, from the proxies
// that the CCo appoints, and from distance-vector routing. It sends nothing: it
// returns the routing messages, and package avln sends them.
package route

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/powersave"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

const (
	// missedDiscoveries is how many of a member's discover beacons in a row must
	// go unheard before it counts as out of earshot.
	missedDiscoveries = 3
	// minRelayLimit is how many stations may repeat one frame in a small AVLN.
	minRelayLimit = 15
)

// Table is the local routing table (LRT), with the broadcast repeating table and the station's proxies.
type Table struct {
	step     *step.Step
	clock    *ntb.Clock
	stations *teimap.Map
	sleep    *powersave.Schedules

	lrt    teimap.Records[lrtEntry]
	rounds rounds
	// bmrat is the broadcast repeating table: the sources whose broadcasts the station repeats.
	bmrat [256]bool
	// polled was asked for a discover beacon at polledAt.
	polled   *teimap.Entry
	polledAt time.Time

	// pco is the member through which this station reaches the CCo while it is hidden.
	pco *teimap.Entry
	// hiddenSTAs are the hidden stations for which this one is the PCo.
	hiddenSTAs []*teimap.Entry
}

// lrtEntry is how one station is reached.
type lrtEntry struct {
	// heard is when a frame last came straight from it.
	heard time.Time
	// missed counts its discover beacons that have gone unheard since.
	missed int
	// sendsRouteInfo is set while it sends CM_ROUTE_INFO.IND, which gives a quicker test.
	sendsRouteInfo bool
	// neighbours are the stations that it hears, by the table that it last broadcast.
	neighbours teiSet
	// proxy is the one through which it last came to this station as its CCo.
	proxy *teimap.Entry

	// via is the next station on the way to one that is not heard, or nil.
	// The route was last confirmed at the time given.
	via       *teimap.Entry
	relays    uint8
	confirmed time.Time
	// advertised is set while neighbours have been told that it can be reached.
	advertised bool
	// heldDown is the time until which offers of a lost route are ignored.
	heldDown time.Time
}

// New returns a table that knows of no station in earshot and no route.
func New(st *step.Step, clock *ntb.Clock, stations *teimap.Map, sleep *powersave.Schedules) *Table {
	return &Table{step: st, clock: clock, stations: stations, sleep: sleep, lrt: teimap.NewRecords(stations, lrtEntry{})}
}

// MaxRelays returns how many stations may repeat one frame: enough for a chain of all members.
func (t *Table) MaxRelays() uint8 { return uint8(max(t.stations.Members()-2, minRelayLimit)) }

// Hears reports whether a station is in earshot, as far as there is evidence.
func (t *Table) Hears(e *teimap.Entry) bool {
	r := t.lrt.Of(e)
	if r.sendsRouteInfo && t.sleep.Of(e) == mme.Awake && !t.sleep.Sleeps() {
		return t.step.Since(r.heard) < t.routeLife()
	}
	return !r.heard.IsZero() && r.missed < missedDiscoveries
}

// OutOfEarshot reports whether there is evidence that a station is not heard.
// Of a newcomer, both this and Hears are false.
func (t *Table) OutOfEarshot(e *teimap.Entry) bool { return t.lrt.Of(e).missed >= missedDiscoveries }

// NextHop returns the station to hand a frame for e to. Without a route that is e
// itself, so routing never stops a frame that might have arrived. A route comes
// before the PCo, which points the wrong way for a moment when the CCo moves.
func (t *Table) NextHop(e *teimap.Entry) *teimap.Entry {
	switch via := t.lrt.Of(e).via; {
	case via != nil:
		return via
	case t.pco != nil && !t.Hears(e):
		return t.pco
	default:
		return e
	}
}

// Relays returns how many stations are known to repeat a frame on its way to e.
func (t *Table) Relays(e *teimap.Entry) uint8 {
	if r := t.lrt.Of(e); r.via != nil {
		return r.relays
	}
	return 0
}

// Hops returns the length of the way to e: 1 if straight, and 0 if it is not known.
func (t *Table) Hops(e *teimap.Entry) int {
	if t.lrt.Of(e).via != nil || t.NextHop(e) == e && !t.OutOfEarshot(e) {
		return int(t.Relays(e)) + 1
	}
	return 0
}

func (t *Table) setRoute(e, via *teimap.Entry, relays uint8) {
	if via == e {
		return
	}
	r := t.lrt.Of(e)
	if r.via != via || r.relays != relays {
		t.activate()
		t.AdvertiseSoon()
	}
	r.via, r.relays, r.confirmed = via, relays, t.step.Now
}

// RemoveRoutesVia forgets the routes that lead through a member that has left.
func (t *Table) RemoveRoutesVia(gone *teimap.Entry) {
	for _, e := range t.stations.All() {
		if r := t.lrt.Of(e); r.via == gone {
			r.via = nil
		}
	}
	if t.polled == gone {
		t.polled = nil
	}
}

// Stop ends distance-vector routing and empties the BMRAT, for a station whose routing is turned off.
func (t *Table) Stop() {
	t.deactivate()
	t.bmrat, t.polled = [256]bool{}, nil
}

// CheckBounds returns an error if the table has outgrown its bound or names a station that has left.
func (t *Table) CheckBounds() error {
	for _, e := range t.stations.All() {
		if via := t.lrt.Of(e).via; via != nil && t.stations.ByTEI(via.TEI()) != via {
			return fmt.Errorf("the route to %v leads through %v, which has left", e.MAC(), via.MAC())
		}
	}
	return bound.Check(bound.Of("hidden stations", len(t.hiddenSTAs), len(t.stations.All())))
}
