package avln

import (
	"slices"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// OnProxyAppointReq takes the CCo's change to the hidden stations for which this one is the PCo.
func (m *Membership) OnProxyAppointReq(r *message.Request, req *mme.ProxyAppointReq) {
	if m.config().NoProxy && req.Request != mme.ProxyShutdown {
		m.reply(r, &mme.ProxyAppointCnf{RequestID: req.RequestID, Result: mme.Failure})
		return
	}
	m.reply(r, &mme.ProxyAppointCnf{RequestID: req.RequestID})
	if req.Request == mme.ProxyShutdown {
		m.setHiddenSTAs(nil)
		return
	}
	var named []*teimap.Entry
	for _, hidden := range req.Stations {
		if req.Request != mme.ProxyDelete {
			// The appointment may have overtaken the change of the TEI map.
			m.addStation(hidden.TEI, hidden.MAC, hidden.Status)
		}
		if e := m.stations.Member(hidden.TEI, hidden.MAC); e != nil && e != m.self() && !slices.Contains(named, e) {
			named = append(named, e)
		}
	}
	if req.Request == mme.ProxyDelete {
		m.setHiddenSTAs(m.hiddenSTAsExcept(named...))
		return
	}
	// An Update leaves the others alone. It may name one that is not listed, as the CCo of an earlier release does.
	m.setHiddenSTAs(append(m.hiddenSTAsExcept(named...), named...))
	if req.Request == mme.ProxyAdd {
		for _, e := range named {
			m.transport.SendToAddress(e, &mme.ProxyAppointInd{
				PCo: m.self().MAC(), PCoTEI: m.self().TEI(), CCo: m.cco().MAC(), CCoTEI: m.cco().TEI(), GLID: req.GLID,
			})
		}
	}
}

func (m *Membership) hiddenSTAsExcept(out ...*teimap.Entry) []*teimap.Entry {
	return slices.DeleteFunc(m.routes.HiddenSTAs(), func(e *teimap.Entry) bool { return slices.Contains(out, e) })
}

func (m *Membership) setHiddenSTAs(hidden []*teimap.Entry) {
	switch began, ended := m.routes.SetHiddenSTAs(hidden); {
	case began:
		m.report(event.Event{Kind: event.Proxying})
		m.requestOnce(&mme.STAIdentifyInd{Identity: m.config().Identity()}) // the CCo has it repeat only if it knows that it routes
		m.wakeForHidden()
	case ended:
		m.report(event.Event{Kind: event.ProxyingEnded})
	}
}

// repeatsBeacons reports whether the station sends proxy beacons.
func (m *Membership) repeatsBeacons() bool {
	return m.routes.IsPCo() || m.step.Now.Before(m.proxy.interimUntil) && !m.config().NoProxy
}

// serveInterim has a station that sent the old CCo's beacons repeat the new one's, and stay
// awake for that. Every member hears one such station, so the new beacons reach all at once.
// It lasts until the slowest sleeper has had time to choose a PCo.
func (m *Membership) serveInterim() {
	const windows = 4
	if m.repeatsBeacons() || m.IsCCo() && !m.routes.AllInEarshot() {
		m.proxy.interimUntil = m.step.After(m.timers().CCoLost + windows*m.sleep.LongestCycle())
		m.powerSave.again = m.proxy.interimUntil
	}
}

// removeFromProxying stops serving a member that has left, or being served by it.
func (m *Membership) removeFromProxying(gone *teimap.Entry) {
	m.setHiddenSTAs(m.hiddenSTAsExcept(gone))
	if m.routes.PCo() == gone {
		m.routes.SetPCo(nil)
	}
}

// wakeForHidden has the CCo end this station's power save, as a hidden station needs it awake.
func (m *Membership) wakeForHidden() {
	if m.sleep.Sleeps() && !m.config().NoProxy {
		m.transport.Send(m.cco(), &mme.ProxyWakeReq{})
	}
}

// OnRelayReq passes on an unencrypted MME: sealed to the CCo, which may be out of earshot, and in clear to any other station.
func (m *Membership) OnRelayReq(r *message.Request, req *mme.RelayReq) {
	h, body, ok := message.Relayable(req.Payload, r.Src)
	ind := &mme.RelayInd{MAC: r.Src, Payload: req.Payload}
	if r.Peer != nil {
		ind.TEI = r.Peer.TEI() // this vouches for the sender
	}
	// A member that renews its lease may not know the present CCo.
	forCCo := req.MAC == m.cco().MAC() || r.Path == message.Member && h.Type == mme.TypeAssocReq
	switch {
	case !ok || h.Dst != req.MAC || r.Dst.IsGroup():
		m.codec.Discard(r, drop.Unexpected)
	case r.Path == message.CCo:
		// Anyone can ask in a member's name. Only its admission through this station shows that it is near.
		tagged, _ := carrier.ParseSignal(h, body)
		w, welcomed := tagged.Signal.(*carrier.Welcome)
		if hidden := m.stations.ByMAC(req.MAC); hidden != nil && welcomed && w.ProxyTEI == m.self().TEI() {
			m.routes.HeardDirectly(hidden)
		}
		m.SendPlain(m.codec.EncodePlain(req.MAC, ind)...)
	case req.MAC == m.self().MAC(), forCCo && (!m.ccoAlive() || r.Path == message.Member && r.Peer == m.routes.PCo()):
		m.codec.Discard(r, drop.Unexpected)
	case r.Path == message.Plain && !m.limits.AllowOrDrop(ratelimit.Relays):
	case forCCo:
		m.transport.Send(m.cco(), ind)
	default:
		m.SendPlain(m.codec.EncodePlain(req.MAC, ind)...)
	}
}
