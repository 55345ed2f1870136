package station

import (
	"slices"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// A frame is repeated as it is, still sealed by its origin. Every station opens
// it first, and opens none twice, so no frame loops or is delivered twice.

// forwards reports whether the station passes on a unicast frame. With routing
// off, it still serves the CCo's traffic as a proxy.
func (n *network) forwards(sealed *carrier.Sealed) bool {
	cfg := &n.s.cfg
	return n.current() && (!cfg.NoRouting || !cfg.NoProxy && (sealed.STEI == n.cco.tei || sealed.DTEI == n.cco.tei))
}

// repeats reports whether the station repeats a broadcast.
func (n *network) repeats(source mme.TEI) bool {
	switch {
	case n.leads():
		return n.mesh.active()
	case len(n.proxying.wards) == 0:
		return n.mesh.sources[source] && !n.s.cfg.NoRouting
	default:
		return n.mesh.sources[source] || source == n.cco.tei
	}
}

// passOn repeats an authentic segment that came from the given neighbour, if that is the station's duty.
func (n *network) passOn(sealed *carrier.Sealed, from *peer) {
	s := n.s
	var hop *peer
	if sealed.DTEI != mme.BroadcastTEI {
		to := n.roster.byTEI[sealed.DTEI]
		if to == nil || n.nextHop(to) == from || sealed.Hops >= maxRelays {
			s.drop(dropNoRoute)
			return
		}
		hop = n.nextHop(to)
	} else if sealed.Hops >= maxRelays || !n.repeats(sealed.STEI) {
		return
	}
	if sealed.Size() > ethernetHeader+s.cfg.MTU {
		s.drop(dropOversized)
		return
	}
	// The content is not looked at, so the CCo's frames stand for management.
	kind := data
	if sealed.STEI == n.cco.tei && sealed.Total <= mme.MaxBroadcastFrame {
		kind = management
	}
	_, via := address(hop)
	s.traffic.Repeated++
	n.transmit(hop, sealed.Repeat(s.out.reserve(sealed.Size()), via, s.cfg.MAC), kind)
}

func (s *Station) onBcastRepeat(r *request, m *mme.BcastRepeatInd) {
	n := s.net
	if n == nil || s.cfg.NoRouting && len(m.Sources) > 0 || r.net != nil && r.net != n {
		s.refuse(r, dropUnsupported, mme.ErrorInd{Reason: mme.ErrorUnsupportedFeature})
		return
	}
	for tei := range n.mesh.sources {
		n.mesh.sources[tei] = slices.Contains(m.Sources, mme.TEI(tei))
	}
	s.reply(r, &mme.BcastRepeatRsp{})
}
