package station

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

const (
	// requestTries is how often a member sends a request to a CCo that it hears.
	requestTries = 15
	// renewalLead is how long before a lease ends it is renewed, unless that is over half of it.
	renewalLead = 10 * time.Minute
)

// pending is a request to the CCo that has not been answered. There is at most one of each type.
type pending struct {
	message mme.Message
	again   time.Time
	left    int
}

// ask sends a request to the CCo until it is answered. It replaces one of the same type.
func (n *network) ask(m mme.Message) {
	n.answered(m.Type())
	n.requests = append(n.requests, pending{m, n.s.now.Add(n.retryInterval()), requestTries - 1})
	n.sendToCCo(m)
}

// askOnce is ask, unless such a request is under way.
func (n *network) askOnce(m mme.Message) {
	if !n.asking(m.Type()) {
		n.ask(m)
	}
}

func (n *network) asking(t mme.Type) bool {
	return slices.ContainsFunc(n.requests, func(p pending) bool { return p.message.Type() == t })
}

// answered ends the request of a type, and reports whether there was one.
func (n *network) answered(t mme.Type) bool {
	before := len(n.requests)
	n.requests = slices.DeleteFunc(n.requests, func(p pending) bool { return p.message.Type() == t })
	return len(n.requests) < before
}

// retryInterval allows a sleeper one window to ask in and one to hear the answer.
func (n *network) retryInterval() time.Duration {
	return n.s.cfg.Timers.Reply + n.clock.periods(2*n.sleep.schedule.Periods())
}

func (n *network) sendToCCo(m mme.Message) {
	if renewal, ok := m.(*mme.AssocReq); ok && n.uplink() != nil {
		n.renewThrough(n.uplink(), renewal)
	} else {
		n.send(n.cco, m)
	}
}

func (n *network) tickRequests() {
	s := n.s
	for i := len(n.requests) - 1; i >= 0; i-- {
		p := &n.requests[i]
		switch t := p.message.Type(); {
		case !s.due(p.again):
		case p.left > 0:
			p.again = s.now.Add(n.retryInterval())
			if n.fed() {
				p.left-- // a silent CCo is for watchCCo to judge
			}
			n.sendToCCo(p.message)
		case t == mme.TypeAssocReq || t == mme.TypeSetTEIMapReq:
			n.expelled(reasonNoAnswer) // the CCo lives, and does not know this station
			return
		default:
			n.answered(t)
		}
	}
}

// introduce tells a new CCo what the station is, and takes the long lease.
func (n *network) introduce() {
	n.renew()
	n.ask(&mme.STAIdentifyInd{Identity: n.s.identity()})
}

func (n *network) renew() {
	n.chores.renew = time.Time{}
	n.ask(n.s.assocReq(mme.AssocRenew, n.NID))
}

func (n *network) renewed(m *mme.AssocCnf) {
	n.answered(mme.TypeAssocReq)
	if m.Result != mme.AssocSuccess || m.TEI != n.self.tei {
		n.expelled(reasonExpired)
		return
	}
	lease := time.Duration(max(m.LeaseMinutes, 1)) * time.Minute
	n.chores.renew = n.s.now.Add(lease - min(lease/2, renewalLead))
}

func (s *Station) onIdentifyRsp(r *request, _ *mme.STAIdentifyRsp) {
	if r.path == host || !r.net.answered(mme.TypeSTAIdentifyInd) {
		s.discard(r, dropUnexpected)
	}
}
