package station

import (
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/security"
)

// lead is the coordinator, with the station's own part in being the CCo.
type lead struct {
	*cco.Coordinator
	// next is the start of the next beacon period.
	next time.Time
	// plain is the beacon without the coordinator's entries, and draft where it adds them.
	plain *beacon.Payload
	draft beacon.Payload
	// prompted is set once an extra beacon has been sent in this period.
	prompted bool
	// welcomes are kept to answer a Hello that is sent again.
	welcomes map[mme.TEI]welcome
	// appointers await the outcome of a handover.
	appointers []appointer
}

// found makes the station the CCo of a new network.
func (s *Station) found(reason Reason) {
	const firstTEI = 1
	period := ticks(s.cfg.Timers.BeaconPeriod)
	n := s.enter(admission{
		id: carrier.NetworkID(s.draw()), snid: s.freeSNID(), tei: firstTEI,
		clock:  carrier.Clock(s.draw()>>40) * period,
		stream: carrier.Stream{Origin: s.cfg.MAC, Salt: carrier.Salt(s.draw())},
		nek:    security.NEK{Key: security.RandomKey(s.random)},
	})
	n.name = s.settings.NetworkName
	n.startLeading(cco.Legacy{}, reason)
}

func (n *network) startLeading(legacy cco.Legacy, reason Reason) {
	s := n.s
	legacy.TEI, legacy.KeySince = n.self.tei, n.nek.since
	legacy.EKS, _, _ = n.session.Key()
	n.cco, n.requests, n.chores.renew = n.self, nil, time.Time{}
	n.clock.period = ticks(s.cfg.Timers.BeaconPeriod)
	n.lead = &lead{Coordinator: cco.New(s.now, n.coordinatorConfig(), legacy, s.random), next: s.now, welcomes: map[mme.TEI]welcome{}}
	n.report(Event{Kind: EventCoordinating, Reason: reason})
	if n.nek.stale {
		n.lead.RotateKey(s.now)
	}
	n.tickLead()
}

func (n *network) coordinatorConfig() cco.Config {
	cfg := &n.s.cfg
	return cco.Config{MAC: cfg.MAC, NID: n.NID, SNID: n.snid, Pinned: cfg.Coordinator == Always, Routing: !cfg.NoRouting, Timers: cfg.Timers.Timers}
}

// tickLead starts a beacon period.
func (n *network) tickLead() {
	s, l := n.s, n.lead
	if !s.due(l.next) {
		return
	}
	l.next, l.prompted = n.clock.next(s.now, 1), false
	p := n.tickCoordinator()
	// The beacon describes the network as the coordinator's actions leave it.
	heir := n.drainUntilHandedOver()
	if !l.Dissolved() {
		n.sendCentralBeacon(p)
	}
	if heir != nil {
		n.follow(heir, n.term, reasonHandover)
	}
}

// drain carries out what the coordinator wants done.
func (n *network) drain() { n.drainUntilHandedOver() }

func (n *network) drainUntilHandedOver() (heir *peer) {
	for action := n.lead.Next(); action != nil; action = n.lead.Next() {
		switch a := action.(type) {
		case cco.Send:
			n.sendForCoordinator(a)
		case cco.Departure:
			if p := n.roster.byTEI[a.TEI]; p != nil {
				p.departure = departureReasons[a.Cause]
			}
			delete(n.lead.welcomes, a.TEI)
		case cco.NewKey:
			if a.Use {
				n.useNEK(a.EKS, a.NEK.Check())
			} else {
				n.session.Install(a.EKS, a.NEK)
			}
		case cco.Appointment:
			n.answerAppointers(a.Accepted)
		case cco.HandedOver:
			heir = n.roster.byTEI[a.TEI]
		}
	}
	return heir
}

var departureReasons = [...]Reason{cco.Left: reasonUser, cco.Expired: reasonExpired, cco.Silent: reasonSilent, cco.Dismissed: reasonDismissed}

func (n *network) sendForCoordinator(a cco.Send) {
	if a.TEI != mme.BroadcastTEI {
		to := n.roster.member(a.TEI, a.MAC)
		if to == nil {
			to = &peer{tei: a.TEI, mac: a.MAC, schedule: mme.Awake}
		}
		if key, ok := a.Message.(*mme.SetKeyReq); ok && key.KeyType == mme.KeyNEK {
			a.Message = n.s.wrap(a.MAC, underNMK(n.NMK), key)
		}
		n.send(to, a.Message)
		return
	}
	members, kind := n.roster.authenticated, management
	switch m := a.Message.(type) {
	case *mme.SetTEIMapInd:
		// Keyless stations come and go at anyone's will, so news of them must not fill sleepers' queues.
		n.applyMap(m)
		if n.roster.authenticated == members && m.Stations[0].Status != mme.StatusAuthenticated {
			kind = fleeting
		}
	case *mme.PowerSaveListCnf:
		// Sent first, so that a station that is only now listed as a sleeper gets it at once.
		n.send(nil, m)
		n.applySleepers(m.PowerSaveList)
		return
	}
	if max(members, n.roster.authenticated) > 1 {
		for _, frame := range n.encode(nil, a.Message) {
			n.seal(nil, frame, kind)
		}
	}
}

// toCoordinator passes on a message that only the coordinator has a use for.
func (s *Station) toCoordinator(r *request, m mme.Message) {
	n := r.net
	if t := m.Type(); t == mme.TypePowerSaveReq || t == mme.TypePowerSaveExitReq {
		r.peer.wakefulUntil = s.now.Add(n.clock.periods(1))
	}
	if !n.tell(r.peer, m) {
		s.discard(r, dropUnexpected)
	}
}

// tell gives a member's message to the coordinator, and reports whether there is one that had a use for it.
func (n *network) tell(from *peer, m mme.Message) bool {
	if !n.leads() {
		return false
	}
	used := n.lead.Receive(n.s.now, from.tei, m)
	n.drain()
	return used
}
