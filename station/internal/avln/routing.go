package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// tellNeighbours broadcasts routing messages to the stations in earshot.
func (m *Membership) tellNeighbours(messages []mme.Message) {
	for _, msg := range messages {
		m.transport.SendOneHop(nil, msg)
	}
}

// acceptsRouting reports whether a routing message is one to act on, and otherwise discards it.
func (m *Membership) acceptsRouting(r *message.Request) bool {
	switch {
	case m.config().NoRouting:
		if refusal := m.codec.RefuseUnsupported(r); refusal != nil {
			m.reply(r, refusal)
		}
	case m.left || !r.Direct:
		m.codec.Discard(r, drop.Unsupported)
	default:
		return true
	}
	return false
}

// OnRouteInfoInd takes a neighbour's table: broadcast to show what it lacks, or sent to this station as an offer.
func (m *Membership) OnRouteInfoInd(r *message.Request, ind *mme.RouteInfoInd) {
	switch {
	case !m.acceptsRouting(r):
	case !r.Dst.IsGroup():
		m.tellNeighbours(m.routes.HearOffer(r.Peer, ind.Routes))
	default:
		if offer := m.routes.HearTable(r.Peer, ind.Routes); offer != nil {
			m.transport.SendOneHop(r.Peer, offer)
		}
	}
}

// OnRouteInfoCnf takes a neighbour's table as an offer.
func (m *Membership) OnRouteInfoCnf(r *message.Request, cnf *mme.RouteInfoCnf) {
	if m.acceptsRouting(r) {
		m.tellNeighbours(m.routes.HearOffer(r.Peer, cnf.Routes))
	}
}

// OnUnreachableInd takes a neighbour's news of lost routes, and passes on what this station loses by it.
func (m *Membership) OnUnreachableInd(r *message.Request, ind *mme.UnreachableInd) {
	if m.acceptsRouting(r) {
		m.tellNeighbours(m.routes.HearUnreachable(r.Peer, ind))
	}
}

// Routes returns the routing table as told to one member, or with nil as it is.
func (m *Membership) Routes(to *teimap.Entry) []mme.Route { return m.routes.Routes(to) }

// SetBMRAT replaces the sources whose broadcasts the station repeats.
func (m *Membership) SetBMRAT(sources []mme.TEI) { m.routes.SetBMRAT(sources) }
