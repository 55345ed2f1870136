package avln

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
)

// requestTries is how often a member sends a request to a CCo that it hears.
const requestTries = 15

// pendingRequest is a request to the CCo that has not been answered. There is at most one of each type.
type pendingRequest struct {
	message mme.Message
	again   time.Time
	left    int
	// refused is set once the CCo of the term refusedIn has answered with CM_MME_ERROR.IND. The request
	// then runs out unsent, so that nothing starts it anew at once. A later CCo is still asked.
	refused   bool
	refusedIn carrier.Term
}

// requestFromCCo sends a request to the CCo until it is answered. It replaces one of the same type.
func (m *Membership) requestFromCCo(req mme.Message) {
	m.endRequest(req.Type())
	m.requests = append(m.requests, pendingRequest{message: req, again: m.nextTry(), left: requestTries - 1})
	m.sendToCCo(req)
}

// requestOnce is requestFromCCo, unless such a request is under way.
func (m *Membership) requestOnce(req mme.Message) {
	if !m.requesting(req.Type()) {
		m.requestFromCCo(req)
	}
}

func (m *Membership) requesting(t mme.Type) bool {
	return slices.ContainsFunc(m.requests, func(p pendingRequest) bool { return p.message.Type() == t })
}

// endRequest ends the request of a type, and reports whether there was one.
func (m *Membership) endRequest(t mme.Type) bool {
	before := len(m.requests)
	m.requests = slices.DeleteFunc(m.requests, func(p pendingRequest) bool { return p.message.Type() == t })
	return len(m.requests) < before
}

// expectAnswer is endRequest, and discards the answer r if there was no request.
func (m *Membership) expectAnswer(r *message.Request, t mme.Type) bool {
	awaited := m.endRequest(t)
	if !awaited {
		m.codec.Discard(r, drop.Unexpected)
	}
	return awaited
}

// nextTry allows a sleeper one window to ask in and one to hear the answer.
func (m *Membership) nextTry() time.Time { return m.step.After(m.timers().Reply + 2*m.sleep.Cycle()) }

func (m *Membership) sendToCCo(req mme.Message) {
	if renewal, ok := req.(*mme.AssocReq); ok && m.routes.PCo() != nil {
		m.renewThrough(m.routes.PCo(), renewal)
	} else {
		m.transport.Send(m.cco(), req)
	}
}

func (m *Membership) tickRequests() {
	for i := len(m.requests) - 1; i >= 0; i-- {
		p := &m.requests[i]
		switch t := p.message.Type(); {
		case !m.step.Due(p.again):
		case p.left > 0:
			p.again = m.nextTry()
			if m.ccoAlive() {
				p.left-- // a silent CCo is for watchCCo to judge
			}
			if !p.refused || p.refusedIn != m.term {
				m.sendToCCo(p.message)
			}
		case t == mme.TypeAssocReq || t == mme.TypeSetTEIMapReq:
			m.expelled(event.ReasonNoAnswer) // the CCo lives, and does not know this station
			return
		default:
			m.endRequest(t)
		}
	}
}
