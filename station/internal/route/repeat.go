package route

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// teiSet holds a bit for each TEI.
type teiSet [4]uint64

func (s *teiSet) add(tei mme.TEI) { s[tei/64] |= 1 << (tei % 64) }

func (s *teiSet) has(tei mme.TEI) bool { return s[tei/64]>>(tei%64)&1 != 0 }

func (s *teiSet) addAll(other *teiSet) {
	for i := range s {
		s[i] |= other[i]
	}
}

// heardIn returns the stations that the sender of a table hears.
func heardIn(routes []mme.Route) (heard teiSet) {
	for _, row := range routes {
		if !isIndirect(row) {
			heard.add(row.TEI)
		}
	}
	return heard
}

// Forwards reports whether the station passes on unicast frames between two TEIs.
// With routing off, it still serves the CCo's traffic as a proxy.
func (t *Table) Forwards(source, destination mme.TEI) bool {
	cfg, ccoTEI := &t.step.Config, t.stations.CCo().TEI()
	return !cfg.NoRouting || !cfg.NoProxy && (source == ccoTEI || destination == ccoTEI)
}

// Repeats reports whether the station repeats a source's broadcast that the given neighbour, if known, has brought.
//
// The first case alone reaches every member, whichever is the CCo. The others
// serve where some stations do not route, or repeat only when the CCo tells them to.
func (t *Table) Repeats(source mme.TEI, lastHop *teimap.Entry) bool {
	switch {
	case t.rounds.active() && lastHop != nil && t.neighbourDepends(source, lastHop):
		return true
	case t.stations.CCo() == t.stations.Self():
		return t.rounds.active()
	case !t.IsPCo():
		return t.bmrat[source] && !t.step.Config.NoRouting
	default:
		return t.bmrat[source] || source == t.stations.CCo().TEI()
	}
}

// neighbourDepends reports whether some neighbour gets a broadcast neither from
// lastHop, nor from a station that hears lastHop and has a lower TEI than this one.
// All stations apply this rule, so of those that could serve a neighbour, the first does.
func (t *Table) neighbourDepends(source mme.TEI, lastHop *teimap.Entry) bool {
	self, served := t.stations.Self(), t.lrt.Of(lastHop).neighbours
	served.add(source)
	served.add(lastHop.TEI())
	for _, e := range t.stations.All() {
		if e == self {
			break
		}
		if r := t.lrt.Of(e); r.sendsRouteInfo && r.neighbours.has(lastHop.TEI()) && t.sleep.Of(e) == mme.Awake && t.Hears(e) {
			served.addAll(&r.neighbours)
		}
	}
	for _, e := range t.stations.All() {
		if !served.has(e.TEI()) && e != self && t.Hears(e) {
			return true
		}
	}
	return false
}

// SetBMRAT replaces the sources whose broadcasts the station has been told to repeat.
func (t *Table) SetBMRAT(sources []mme.TEI) {
	clear(t.bmrat[:])
	for _, tei := range sources {
		t.bmrat[tei] = true
	}
}
