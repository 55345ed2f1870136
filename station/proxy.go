package station

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// proxying is a station's part in proxy networking. The chapter gives the
// messages; the procedure is gpstad's own, and docs/routing.md describes it.
type proxying struct {
	// uplink is the member through which a hidden station reaches the CCo, and
	// ahead is when that member was last the first to bring a beacon.
	uplink *peer
	ahead  time.Time
	// asked is the neighbour that was last asked to become the uplink.
	asked mme.TEI
	// wards are the hidden stations for which this one is the PCo.
	wards []*peer
}

func (n *network) uplink() *peer { return n.proxying.uplink }

func (n *network) hidden() bool { return n.proxying.uplink != nil }

// setUplink takes the address of a member, or zero when the CCo is heard again.
// It reports whether that is a change.
func (n *network) setUplink(mac mme.MAC) bool {
	p, up := &n.proxying, n.roster.byMAC[mac]
	if up == p.uplink || up == n.self {
		return false
	}
	p.uplink, p.ahead = up, n.s.now
	if up != nil {
		n.cco.reach.missed = missedDiscoveries
		n.activateRouting()
	}
	return true
}

// changeUplink is setUplink for a member, which must tell its CCo.
func (n *network) changeUplink(mac mme.MAC) {
	if n.setUplink(mac) {
		n.report(Event{Kind: EventProxyChanged, Peer: mac})
		n.renew()
	}
}

// hearProxy takes note of the proxy that was first to bring a beacon. The one that
// is first cannot have it from this station, so uplinks form no loop.
func (n *network) hearProxy(origin mme.MAC) {
	s, p, patience := n.s, &n.proxying, n.takeoverTime()/2+n.clock.periods(n.sleep.schedule.Periods())
	switch {
	case p.uplink != nil && p.uplink.mac == origin:
		p.ahead = s.now
	case n.roster.byMAC[origin] == nil:
	case s.now.Sub(n.feed.central) > patience && (p.uplink == nil || s.now.Sub(p.ahead) > patience):
		n.changeUplink(origin)
	}
}

// seekProxy asks each neighbour in turn, from the time given, to renew this
// station's lease and so become its PCo. It returns when to ask the next.
func (n *network) seekProxy(from time.Time) time.Time {
	s, p := n.s, &n.proxying
	if s.cfg.NoProxy {
		return time.Time{}
	}
	if !s.due(from) {
		return from
	}
	candidates := slices.DeleteFunc(n.others(), func(c *peer) bool { return c == n.cco || c.schedule != mme.Awake })
	if heard := slices.DeleteFunc(slices.Clone(candidates), func(c *peer) bool { return !n.hears(c) }); len(heard) > 0 {
		candidates = heard
	}
	if len(candidates) > 0 {
		next := candidates[max(slices.IndexFunc(candidates, func(c *peer) bool { return c.tei > p.asked }), 0)]
		p.asked = next.tei
		n.renewThrough(next, s.assocReq(mme.AssocRenew, n.NID))
	}
	return s.now.Add(s.cfg.Timers.Reply)
}

func (n *network) renewThrough(proxy *peer, renewal *mme.AssocReq) {
	for _, frame := range n.encode(n.cco, renewal) {
		n.sendNearby(proxy, &mme.RelayReq{MAC: n.cco.mac, TEI: n.cco.tei, Payload: frame})
	}
}

func (n *network) onProxyAppoint(r *request, m *mme.ProxyAppointReq) {
	s := n.s
	if s.cfg.NoProxy && m.Request != mme.ProxyShutdown {
		s.reply(r, &mme.ProxyAppointCnf{RequestID: m.RequestID, Result: mme.Failure})
		return
	}
	s.reply(r, &mme.ProxyAppointCnf{RequestID: m.RequestID})
	var named []*peer
	for _, hidden := range m.Stations {
		if m.Request != mme.ProxyDelete {
			// The appointment may have overtaken the change of the TEI map.
			n.list(mme.TEIMapEntry{TEI: hidden.TEI, MAC: hidden.MAC, Status: hidden.Status})
		}
		if p := n.roster.member(hidden.TEI, hidden.MAC); p != nil && p != n.self && !slices.Contains(named, p) {
			named = append(named, p)
		}
	}
	others := slices.DeleteFunc(slices.Clone(n.proxying.wards), func(p *peer) bool { return slices.Contains(named, p) })
	switch m.Request {
	case mme.ProxyAdd:
		n.setWards(append(others, named...))
		for _, p := range named {
			n.sendNearby(p, &mme.ProxyAppointInd{PCo: n.self.mac, PCoTEI: n.self.tei, CCo: n.cco.mac, CCoTEI: n.cco.tei, GLID: m.GLID})
		}
	case mme.ProxyDelete:
		n.setWards(others)
	case mme.ProxyUpdate:
		n.setWards(named)
	default:
		n.setWards(nil)
	}
}

func (n *network) setWards(wards []*peer) {
	was := len(n.proxying.wards) > 0
	n.proxying.wards = wards
	switch is := len(wards) > 0; {
	case is && !was:
		n.report(Event{Kind: EventProxying})
		n.askOnce(&mme.STAIdentifyInd{Identity: n.s.identity()}) // the CCo has it repeat only if it knows that it routes
		n.wakeForHidden()
	case was && !is:
		clear(n.mesh.sources[:]) // a new CCo does not know that it was told to repeat
		n.report(Event{Kind: EventProxyingEnded})
	}
}

func (n *network) forgetWard(p *peer) {
	n.setWards(slices.DeleteFunc(slices.Clone(n.proxying.wards), func(ward *peer) bool { return ward == p }))
	if n.proxying.uplink == p {
		n.proxying.uplink = nil
	}
}

// wakeForHidden has the CCo end this station's power save, as a hidden station needs it awake.
func (n *network) wakeForHidden() {
	if n.sleeps() && !n.s.cfg.NoProxy {
		n.send(n.cco, &mme.ProxyWakeReq{})
	}
}

// onProxyAppointInd lets a station that has lost its beacons turn to its new PCo before the first one comes.
func (n *network) onProxyAppointInd(r *request, m *mme.ProxyAppointInd) {
	if m.PCo != r.peer.mac || !r.direct {
		n.s.discard(r, dropUnexpected)
	} else if !n.fed() && n.setUplink(m.PCo) {
		n.report(Event{Kind: EventProxyChanged, Peer: m.PCo})
	}
}
