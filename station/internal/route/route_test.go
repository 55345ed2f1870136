package route_test

import (
	"reflect"
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/parttest"
	"github.com/gpstad/gpstad/station/internal/phy"
	"github.com/gpstad/gpstad/station/internal/powersave"
	"github.com/gpstad/gpstad/station/internal/route"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// newTable returns the table of station 2 in an AVLN of five, in which it hears 3 and 4.
func newTable() (*parttest.Bench, func(mme.TEI) *teimap.Entry, *route.Table) {
	b := parttest.New(2)
	clock, stations := b.AVLN(5)
	table := route.New(b.Step, clock, stations, powersave.New(b.Step, clock, stations))
	table.HeardDirectly(stations.ByTEI(3))
	table.HeardDirectly(stations.ByTEI(4))
	return b, stations.ByTEI, table
}

func offer(to mme.TEI, relays uint8) []mme.Route {
	return []mme.Route{{TEI: to, Relays: relays, Rate: phy.BLE(relays)}}
}

func TestShortestOfferWinsUntilTheStationIsHeard(t *testing.T) {
	_, tei, table := newTable()
	for _, c := range []struct {
		change func()
		hop    mme.TEI
		hops   int
	}{
		{func() {}, 5, 1},
		{func() { table.HearOffer(tei(3), offer(5, 2)) }, 3, 4},
		{func() { table.HearOffer(tei(4), offer(5, 2)) }, 3, 4},
		{func() { table.HearOffer(tei(4), offer(5, 0)) }, 4, 2},
		{func() { table.HeardDirectly(tei(5)) }, 5, 1},
	} {
		if c.change(); table.NextHop(tei(5)) != tei(c.hop) || table.Hops(tei(5)) != c.hops {
			t.Fatalf("%d hops by TEI %d, want %d by %d", table.Hops(tei(5)), table.NextHop(tei(5)).TEI(), c.hops, c.hop)
		}
	}
}

func TestRouteIsNotOfferedBackToItsNextHop(t *testing.T) {
	_, tei, table := newTable()
	table.HearOffer(tei(3), offer(5, 0))
	if toHop, toOther := table.Routes(tei(3))[3], table.Routes(tei(4))[3]; toHop != (mme.Route{TEI: 5}) || toOther != offer(5, 1)[0] {
		t.Errorf("the next hop is told %+v, and another %+v", toHop, toOther)
	}
}

func TestLostRouteIsHeldDown(t *testing.T) {
	b, tei, table := newTable()
	table.HearOffer(tei(3), offer(5, 0))
	lost := &mme.UnreachableInd{Stations: []mme.TEI{5}}
	if news := table.HearUnreachable(tei(4), lost); news != nil {
		t.Errorf("news from a station that is not the next hop is passed on: %v", news)
	}
	if news := table.HearUnreachable(tei(3), lost); !reflect.DeepEqual(news, []mme.Message{lost}) {
		t.Errorf("passed on %v", news)
	}
	if table.HearOffer(tei(4), offer(5, 0)); table.NextHop(tei(5)) != tei(5) {
		t.Error("an offer was taken during the hold-down")
	}
	b.Pass(b.Config.Timers.HoldDown + 1)
	if table.HearOffer(tei(4), offer(5, 0)); table.NextHop(tei(5)) != tei(4) {
		t.Error("no offer was taken after it")
	}
}

func TestRoutingStartsAfterThreeMissedDiscoverBeacons(t *testing.T) {
	b, tei, table := newTable()
	for missed := range 4 {
		table.CountDiscoverBeacons(5)
		if want := missed == 3; table.OutOfEarshot(tei(5)) != want || table.Deadline().IsZero() == want {
			t.Fatalf("after %d missed: out of earshot %v, next round at %v", missed, table.OutOfEarshot(tei(5)), table.Deadline())
		}
		b.Pass(parttest.Period)
	}
	b.Now = table.Deadline()
	if sent := table.Tick(); len(sent) != 1 || sent[0].Type() != mme.TypeRouteInfoInd {
		t.Errorf("the round sent %v", sent)
	}
}

func TestProxies(t *testing.T) {
	_, tei, table := newTable()
	if table.SetPCo(tei(3)); table.NextHop(tei(1)) != tei(3) || table.NextHop(tei(5)) != tei(3) || table.NextHop(tei(4)) != tei(4) {
		t.Error("a hidden station does not send through its PCo to just those that it does not hear")
	}
	table.SetBMRAT([]mme.TEI{4})
	if began, _ := table.SetHiddenSTAs([]*teimap.Entry{tei(4)}); !began || !table.Repeats(1, nil) || !table.Repeats(4, nil) || table.Repeats(5, nil) {
		t.Error("a PCo does not repeat just the CCo and its BMRAT")
	}
	if _, ended := table.SetHiddenSTAs(nil); !ended || table.Repeats(1, nil) || table.Repeats(4, nil) {
		t.Error("a former PCo still repeats")
	}
}

func TestNeighbourIsStillHeardAfterRoutingIsTurnedOff(t *testing.T) {
	b, tei, table := newTable()
	table.HearTable(tei(3), []mme.Route{{TEI: 5}})
	table.Stop()
	if b.Pass(10 * b.Config.Timers.RouteInfo); !table.Hears(tei(3)) {
		t.Error("it is taken for lost since it has sent no table")
	}
}

func TestBroadcastIsRepeatedOnlyForANeighbourThatNobodyElseServes(t *testing.T) {
	_, tei, table := newTable()
	hears := func(from mme.TEI, heard ...mme.TEI) {
		routes := []mme.Route{{TEI: 5}}
		for _, other := range heard {
			routes = append(routes, offer(other, 0)...)
		}
		table.HeardDirectly(tei(from))
		table.HearTable(tei(from), routes)
	}
	for i, c := range []struct {
		change  func()
		repeats bool
	}{
		{func() { hears(3, 2, 4) }, false},
		{func() { hears(3, 2) }, true},
		{func() { hears(3, 1, 2); hears(1, 2, 3, 4) }, false}, // a lower TEI serves station 4
		{func() { hears(1, 2, 3) }, true},
	} {
		if c.change(); table.Repeats(3, tei(3)) != c.repeats {
			t.Errorf("case %d: want it repeated: %v", i, c.repeats)
		}
	}
}
