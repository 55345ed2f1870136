package route

import (
	"slices"

	"github.com/gpstad/gpstad/station/internal/teimap"
)

// PCo returns the member through which the station reaches the CCo, or nil if it hears the CCo.
func (t *Table) PCo() *teimap.Entry { return t.pco }

// SetPCo takes a member, or nil when the CCo is heard again. It reports whether that is a change.
func (t *Table) SetPCo(pco *teimap.Entry) bool {
	if pco == t.pco || pco == t.stations.Self() {
		return false
	}
	if pco != nil {
		r := t.lrt.Of(t.stations.CCo())
		r.missed, r.sendsRouteInfo = missedDiscoveries, false
		// A PCo that lives is heard in every beacon period.
		if r.via != nil && r.via == t.pco && t.step.Since(t.lrt.Of(t.pco).heard) > t.step.Config.Timers.Takeover/4+t.sleep.Cycle() {
			t.setRoute(t.stations.CCo(), pco, r.relays)
		}
		t.activate()
	}
	t.pco = pco
	return true
}

// HiddenSTAs returns the hidden stations for which this one is the PCo, in a new slice.
func (t *Table) HiddenSTAs() []*teimap.Entry { return slices.Clone(t.hiddenSTAs) }

// IsPCo reports whether there are any.
func (t *Table) IsPCo() bool { return len(t.hiddenSTAs) > 0 }

// SetHiddenSTAs replaces them, and reports whether the station has thereby begun or ceased to be a PCo.
func (t *Table) SetHiddenSTAs(hidden []*teimap.Entry) (began, ended bool) {
	was := t.IsPCo()
	t.hiddenSTAs = hidden
	began, ended = !was && t.IsPCo(), was && !t.IsPCo()
	if ended {
		clear(t.bmrat[:]) // a new CCo does not know that this station was told to repeat
	}
	return began, ended
}

// ClearProxies leaves a station that becomes the CCo without a PCo, without hidden
// stations, and without what it knew of proxies in an earlier term.
func (t *Table) ClearProxies() {
	t.pco, t.hiddenSTAs = nil, nil
	for _, e := range t.stations.All() {
		t.lrt.Of(e).proxy = nil
	}
}

// AllInEarshot reports whether routing is on, and has found no two stations that do not hear each other.
func (t *Table) AllInEarshot() bool { return !t.step.Config.NoRouting && !t.rounds.active() }

// ProxyOf returns the proxy through which a station last came to this one as its CCo, or nil.
func (t *Table) ProxyOf(e *teimap.Entry) *teimap.Entry { return t.lrt.Of(e).proxy }

// CameThrough records that a station has come to the CCo through a proxy, or with nil directly.
func (t *Table) CameThrough(e, proxy *teimap.Entry) {
	r := t.lrt.Of(e)
	if r.proxy = proxy; proxy == nil {
		t.HeardDirectly(e)
		return
	}
	r.missed, r.sendsRouteInfo = missedDiscoveries, false
	t.setRoute(e, t.NextHop(proxy), min(t.Relays(proxy)+1, t.MaxRelays()))
}

// RenewedThrough is CameThrough for the renewal of a lease. Only a change of proxy suggests
// that a route has failed. So a route stands when a station first comes to a new CCo, and
// when it asks again through the same proxy, since the routing table may know better.
func (t *Table) RenewedThrough(e, proxy *teimap.Entry) {
	r := t.lrt.Of(e)
	if r.proxy != nil && r.proxy != proxy || r.via == nil || !t.rounds.active() {
		t.CameThrough(e, proxy)
	}
	r.proxy = proxy
}
