package avln

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// proxyState is a station's search for a proxy coordinator (PCo), and its service as one. The
// chapter gives the messages; the procedure is gpstad's own, and docs/routing.md describes it.
type proxyState struct {
	// lastFirst is when the PCo was last the first to bring a beacon.
	lastFirst time.Time
	// asked is the neighbour that was last asked to become the PCo.
	asked mme.TEI
	// interimUntil is how long the station repeats a new CCo's beacons without being appointed.
	interimUntil time.Time
}

// setPCo takes the address of a member, or zero when the CCo is heard again.
// It reports whether that is a change.
func (m *Membership) setPCo(mac mme.MAC) bool {
	changed := m.routes.SetPCo(m.stations.ByMAC(mac))
	if changed {
		m.proxy.lastFirst = m.step.Now
		m.report(event.Event{Kind: event.ProxyChanged, Peer: mac})
	}
	return changed
}

// changePCo is setPCo, and tells the CCo of a change.
func (m *Membership) changePCo(mac mme.MAC) {
	if m.setPCo(mac) {
		m.renewLease()
	}
}

// hearProxyBeacon takes note of the proxy that was first to bring a beacon. The one
// that is first cannot have it from this station, so PCos form no loop.
func (m *Membership) hearProxyBeacon(origin mme.MAC) {
	st, pco, patience := m.step, m.routes.PCo(), m.takeoverTime()/2+m.sleep.Cycle()
	switch {
	case pco != nil && pco.MAC() == origin:
		m.proxy.lastFirst = st.Now
	case m.stations.ByMAC(origin) == nil:
	case st.Since(m.beacons.lastCentral) > patience && (pco == nil || st.Since(m.proxy.lastFirst) > patience):
		m.changePCo(origin)
	}
}

// seekPCo asks each neighbour in turn, from the time given, to relay the renewal of
// this station's lease and so become its PCo. It returns when to ask the next.
func (m *Membership) seekPCo(from time.Time) time.Time {
	if m.config().NoProxy {
		return time.Time{}
	}
	if !m.step.Due(from) {
		return from
	}
	candidates := slices.DeleteFunc(m.stations.OtherMembers(), func(e *teimap.Entry) bool { return e == m.cco() || m.sleep.Of(e) != mme.Awake })
	if heard := slices.DeleteFunc(slices.Clone(candidates), func(e *teimap.Entry) bool { return !m.routes.Hears(e) }); len(heard) > 0 {
		candidates = heard
	}
	if len(candidates) > 0 {
		next := candidates[max(slices.IndexFunc(candidates, func(e *teimap.Entry) bool { return e.TEI() > m.proxy.asked }), 0)]
		m.proxy.asked = next.TEI()
		m.renewThrough(next, m.renewal())
	}
	return m.step.After(m.timers().Reply)
}

func (m *Membership) renewThrough(proxy *teimap.Entry, renewal *mme.AssocReq) {
	tei, mac := teimap.Address(m.cco())
	for _, frame := range m.codec.Encode(m.codec.Header(mac), renewal) {
		m.transport.SendOneHop(proxy, &mme.RelayReq{MAC: mac, TEI: tei, Payload: frame})
	}
}

// OnProxyAppointInd lets a station that has lost its beacons turn to its new PCo before the first one comes.
func (m *Membership) OnProxyAppointInd(r *message.Request, ind *mme.ProxyAppointInd) {
	if ind.PCo != r.Peer.MAC() || !r.Direct {
		m.codec.Discard(r, drop.Unexpected)
	} else if !m.ccoAlive() {
		m.setPCo(ind.PCo)
	}
}
