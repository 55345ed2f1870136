package avln

import (
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/teimap"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// ccoRole is the coordinator, with what the station itself keeps while it is the CCo.
type ccoRole struct {
	*cco.Coordinator
	// nextPeriod is the start of the next beacon period.
	nextPeriod time.Time
	// base is the beacon without the coordinator's entries, and draft where it adds them.
	base  *beacon.Payload
	draft beacon.Payload
	// handedOver is true if the role came by a handover.
	handedOver bool
	// sentExtra is set once an extra beacon has been sent in this period.
	sentExtra bool
	// welcomes are kept to answer a Hello that is sent again.
	welcomes map[mme.TEI]welcome
	// appointers await the outcome of a handover.
	appointers []appointer
}

func (m *Membership) becomeCCo(legacy cco.Legacy, reason event.Reason) {
	now := m.step.Now
	legacy.TEI, legacy.KeySince = m.self().TEI(), m.nek.since
	legacy.EKS, _, _ = m.session.Key()
	m.stations.SetCCo(m.self())
	m.requests, m.renewAt = nil, time.Time{}
	m.clock.SetPeriod(ntb.Ticks(m.timers().BeaconPeriod))
	m.role = &ccoRole{Coordinator: cco.New(now, m.coordinatorConfig(), legacy, m.step.Random), nextPeriod: now, welcomes: map[mme.TEI]welcome{}}
	m.role.handedOver = reason == event.ReasonHandover
	m.report(event.Event{Kind: event.Coordinating, Reason: reason})
	if m.nek.stale {
		m.role.RotateKey(now)
	}
	m.tickCCo()
}

func (m *Membership) coordinatorConfig() cco.Config {
	cfg := m.config()
	return cco.Config{MAC: cfg.MAC, NID: m.credentials.NID, SNID: m.snid, Pinned: cfg.AlwaysCCo, Routing: !cfg.NoRouting, Timers: cfg.Timers.Timers}
}

// IsCCoOf reports whether the station is the CCo, and its AVLN has this NID.
func (m *Membership) IsCCoOf(nid mme.NID) bool { return m.IsCCo() && m.step.IsOwnNID(nid) }

// tickCCo starts a beacon period, if one is due.
func (m *Membership) tickCCo() {
	role := m.role
	if !m.step.Due(role.nextPeriod) {
		return
	}
	role.nextPeriod, role.sentExtra = m.clock.Next(m.step.Now, 1), false
	p := m.tickCoordinator()
	// The beacon describes the AVLN as the coordinator's actions leave it.
	successor := m.runCCoActions()
	if !role.Dissolved() {
		m.sendCentralBeacon(p)
		m.surveyInTurn(p.Discover)
	}
	if successor != nil {
		m.followNewCCo(successor, m.term, event.ReasonHandover)
	}
}

var departureReasons = [...]event.Reason{
	cco.Left: event.ReasonUser, cco.Expired: event.ReasonExpired, cco.Silent: event.ReasonSilent, cco.Dismissed: event.ReasonDismissed,
}

// runCCoActions carries out what the coordinator wants done. It returns the member
// that has been handed the role, which only the coordinator's Tick leads to.
func (m *Membership) runCCoActions() (successor *teimap.Entry) {
	for action := m.role.Next(); action != nil; action = m.role.Next() {
		switch a := action.(type) {
		case cco.Send:
			if a.TEI == mme.BroadcastTEI {
				m.broadcastAsCCo(a.Message)
			} else {
				m.sendAsCCo(a)
			}
		case cco.Departure:
			if e := m.stations.ByTEI(a.TEI); e != nil {
				m.peers.Of(e).departure = departureReasons[a.Cause]
			}
			delete(m.role.welcomes, a.TEI)
		case cco.NewKey:
			if a.Use {
				m.useNEK(a.EKS, a.NEK.Check())
			} else {
				m.session.Install(a.EKS, a.NEK)
			}
		case cco.Appointment:
			m.answerAppointers(a.Accepted)
		case cco.HandedOver:
			successor = m.stations.ByTEI(a.TEI)
		}
	}
	return successor
}

func (m *Membership) sendAsCCo(a cco.Send) {
	to := m.stations.Member(a.TEI, a.MAC)
	if to == nil {
		to = teimap.Unlisted(a.TEI, a.MAC)
	}
	if key, ok := a.Message.(*mme.SetKeyReq); ok && key.KeyType == mme.KeyNEK {
		a.Message = m.underNMK(a.MAC, key)
	}
	m.transport.Send(to, a.Message)
}

// broadcastAsCCo sends a message to all members, and applies it to this station too.
func (m *Membership) broadcastAsCCo(msg mme.Message) {
	members, class := m.stations.Members(), transport.Management
	switch msg := msg.(type) {
	case *mme.SetTEIMapInd:
		// Keyless stations come and go at anyone's will, so news of them must not fill sleepers' queues.
		m.OnTEIMap(msg)
		if m.stations.Members() == members && msg.Stations[0].Status != mme.StatusAuthenticated {
			class = transport.Transient
		}
	case *mme.PowerSaveListCnf:
		// Sent first, so that a station that is only now listed as a sleeper gets it at once.
		m.transport.Send(nil, msg)
		m.applyPowerSaveList(msg.PowerSaveList)
		return
	}
	if max(members, m.stations.Members()) > 1 {
		m.transport.SendAs(nil, msg, class)
	}
}

// OnCoordinatorMessage passes on a member's message that only the coordinator has a use for.
func (m *Membership) OnCoordinatorMessage(r *message.Request, msg mme.Message) {
	if t := msg.Type(); t == mme.TypePowerSaveReq || t == mme.TypePowerSaveExitReq {
		m.sleep.AwaitsReply(r.Peer)
	}
	if !m.ToCoordinator(r.Peer, msg) {
		m.codec.Discard(r, drop.Unexpected)
	}
}

// ToCoordinator gives a member's message to the coordinator, and reports whether there is one that had a use for it.
func (m *Membership) ToCoordinator(from *teimap.Entry, msg mme.Message) bool {
	if !m.IsCCo() {
		return false
	}
	used := m.role.Receive(m.step.Now, from.TEI(), msg)
	m.runCCoActions()
	return used
}
