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
	switch req.Request {
	case mme.ProxyAdd:
		m.setHiddenSTAs(append(m.hiddenSTAsExcept(named...), named...))
		for _, e := range named {
			m.transport.SendOneHop(e, &mme.ProxyAppointInd{
				PCo: m.self().MAC(), PCoTEI: m.self().TEI(), CCo: m.cco().MAC(), CCoTEI: m.cco().TEI(), GLID: req.GLID,
			})
		}
	case mme.ProxyDelete:
		m.setHiddenSTAs(m.hiddenSTAsExcept(named...))
	case mme.ProxyUpdate:
		m.setHiddenSTAs(named)
	default:
		m.setHiddenSTAs(nil)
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

// OnRelayReq passes a frame from a hidden station to the CCo, or back.
func (m *Membership) OnRelayReq(r *message.Request, req *mme.RelayReq) {
	switch h, body, ok := message.Relayable(req.Payload, r.Src); {
	case !ok || h.Dst != req.MAC || r.Dst.IsGroup():
		m.codec.Discard(r, drop.Unexpected)
	case r.Path == message.CCo:
		// Anyone can ask in a member's name. Only its admission through this station shows that it is near.
		tagged, _ := carrier.ParseSignal(h, body)
		w, welcomed := tagged.Signal.(*carrier.Welcome)
		if hidden := m.stations.ByMAC(req.MAC); hidden != nil && welcomed && w.ProxyTEI == m.self().TEI() {
			m.routes.HeardDirectly(hidden)
		}
		m.SendPlain(m.codec.EncodePlain(req.MAC, &mme.RelayInd{MAC: r.Src, TEI: r.Peer.TEI(), Payload: req.Payload})...)
	case !m.ccoAlive() || r.Path == message.Plain && req.MAC != m.cco().MAC() || r.Path == message.Member && r.Peer == m.routes.PCo():
		m.codec.Discard(r, drop.Unexpected)
	case r.Path == message.Member:
		// Naming its TEI vouches for the sender. It may not know the present CCo.
		m.transport.Send(m.cco(), &mme.RelayInd{MAC: r.Src, TEI: r.Peer.TEI(), Payload: req.Payload})
	case m.limits.AllowOrDrop(ratelimit.Relays):
		m.transport.Send(m.cco(), &mme.RelayInd{MAC: r.Src, TEI: mme.NoTEI, Payload: req.Payload})
	}
}
