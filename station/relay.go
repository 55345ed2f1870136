package station

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// relayable reports whether a frame from an address is one of the few that a
// station and the CCo exchange in joining. The receiver takes it as if it had
// come in clear, so a proxy lends a keyless sender no trust.
func relayable(frame []byte, from mme.MAC) (h mme.Header, body []byte, ok bool) {
	const pidAt = 2
	h, body, err := mme.ParseHeader(frame)
	switch {
	case err != nil || h.Src != from || h.Dst.IsGroup():
		return h, nil, false
	case carrier.Is(h, body):
		tagged, _ := carrier.ParseSignal(h, body)
		switch tagged.Signal.(type) {
		case *carrier.Hello, *carrier.Welcome:
			return h, body, true
		}
		return h, nil, false
	case h.Type == mme.TypeEncryptedPayloadInd:
		return h, body, len(body) > pidAt && mme.PID(body[pidAt]) == mme.PIDAuthentication
	default:
		return h, body, h.Type == mme.TypeAssocReq || h.Type == mme.TypeAssocCnf
	}
}

// onRelayReq is the proxy's part: it passes a frame from a hidden station to the CCo, or back.
func (s *Station) onRelayReq(r *request, m *mme.RelayReq) {
	n := s.net
	h, body, ok := relayable(m.Payload, r.Src)
	switch {
	case s.cfg.NoProxy:
		s.discard(r, dropUnsupported)
	case n == nil || r.net != nil && r.net != n || !ok || h.Dst != m.MAC || r.Dst.IsGroup():
		s.discard(r, dropUnexpected)
	case r.path == coordinator:
		// Anyone can ask in a member's name. Only its admission through this station shows that it is near.
		tagged, _ := carrier.ParseSignal(h, body)
		w, welcomed := tagged.Signal.(*carrier.Welcome)
		if hidden := n.roster.byMAC[m.MAC]; hidden != nil && welcomed && w.ProxyTEI == n.self.tei {
			n.heardDirectly(hidden)
		}
		s.sendPlain(m.MAC, mme.MAC{}, &mme.RelayInd{MAC: r.Src, TEI: r.peer.tei, Payload: m.Payload})
	case !n.fed() || r.path == plain && m.MAC != n.cco.mac || r.path == member && r.peer == n.uplink():
		s.discard(r, dropUnexpected)
	case r.path == member:
		// Naming its TEI vouches for the sender. It may not know the present CCo.
		n.send(n.cco, &mme.RelayInd{MAC: r.Src, TEI: r.peer.tei, Payload: m.Payload})
	case s.allow(&s.limits.relays, answerRate):
		n.send(n.cco, &mme.RelayInd{MAC: r.Src, TEI: mme.NoTEI, Payload: m.Payload})
	}
}

// onRelayInd is the part of either end.
func (s *Station) onRelayInd(r *request, m *mme.RelayInd) {
	h, body, ok := relayable(m.Payload, m.MAC)
	switch n := r.net; {
	case s.cfg.NoProxy:
		s.discard(r, dropUnsupported)
	case !ok || r.Dst.IsGroup():
		s.discard(r, dropUnexpected)
	case r.path == plain:
		s.receive(m.Payload, nil)
	case n != s.net || !n.leads():
		s.discard(r, dropUnexpected)
	case m.TEI == mme.NoTEI:
		s.receive(m.Payload, r.peer)
	default:
		decoded, _ := mme.Decode(h, body)
		renewal, isRenewal := decoded.(*mme.AssocReq)
		hidden := n.roster.member(m.TEI, m.MAC)
		if !isRenewal || hidden == nil || hidden == n.self {
			s.discard(r, dropUnexpected)
			return
		}
		// If it asks again, the answer did not find the way through its proxy, and the routing table may know better.
		if hidden.reach.proxy != r.peer || hidden.reach.via == nil || !n.mesh.active() {
			n.reachThrough(hidden, r.peer)
		}
		n.lead.Renew(s.now, hidden.tei, renewal, r.peer.tei)
		n.drain()
	}
}
