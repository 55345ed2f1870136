package avln

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

const (
	// saltLife is how long a probe's salt is used, and half of how long it is accepted.
	saltLife = time.Second
	// inviters is about how many members answer an outsider, however large the AVLN.
	inviters = 5
)

// mergeState is what a station knows of outsiders: stations that have its key and are not in its AVLN.
//
// Of two AVLNs with one key the weaker ends, and its stations join the stronger. A
// beacon may be a recording, so nobody gives way before a Probe is answered. Two
// CCos that hear each other settle this at once. Members act only when the
// outsider stays, which shows that their CCo cannot hear it.
type mergeState struct {
	salts  [2]carrier.Salt // the latest, and the one before
	salted time.Time
	// An outsider has been heard from since until last; acted is when a member last acted.
	since, last, acted time.Time
	// inviteDue is set while an invitation waits for the station's awake window.
	inviteDue bool
}

// standing returns the AVLN's claim against another that has the same key.
func (m *Membership) standing() carrier.Standing {
	standing := carrier.Standing{Rank: m.beacons.latest.Rank, Members: uint8(m.stations.Members()), CCo: m.cco().MAC()}
	switch {
	case !m.IsCCo():
	case m.config().AlwaysCCo:
		standing.Rank = carrier.Configured
	case m.role.Appointed():
		standing.Rank = carrier.Appointed
	default:
		standing.Rank = carrier.Elected
	}
	return standing
}

// outsiderStays notes a sign of an outsider, and reports whether it has stayed long enough for a member to act.
func (m *Membership) outsiderStays() bool {
	if m.step.Since(m.merge.last) > 3*m.timers().Announce {
		m.merge.since = m.step.Now
	}
	m.merge.last = m.step.Now
	return m.step.Since(m.merge.since) >= m.takeoverTime()
}

// mayActOnOutsider keeps a member from acting often, or for an AVLN that may be dead.
func (m *Membership) mayActOnOutsider() bool {
	if !m.ccoAlive() || m.step.Since(m.merge.acted) < m.timers().Announce/2 {
		return false
	}
	m.merge.acted = m.step.Now
	return true
}

// Overhears reports whether a frame is one that a sleeper takes outside its window:
// a sign of an outsider. Two sleepers of different AVLNs may never be awake together.
func (m *Membership) Overhears(frame []byte) bool {
	h, body, err := mme.ParseHeader(frame)
	if err != nil || !carrier.Is(h, body) {
		return err == nil && h.Type == mme.TypeUnassociatedSTAInd
	}
	if carrier.IsSealed(h) {
		return false
	}
	tagged, _ := carrier.ParseSignal(h, body)
	switch signal := tagged.Signal.(type) {
	case *carrier.Beacon:
		// A later term is a new CCo of its own AVLN, which can wait for the window.
		own := signal.Network == m.id && (signal.Term > m.term || signal.CCo == m.cco().MAC())
		return !own && tagged.Verify(m.tagger)
	case *carrier.Probe, *carrier.Answer:
		return true
	default:
		return false
	}
}

// HearUnassociated takes the announcement of a station that seeks this AVLN.
func (m *Membership) HearUnassociated() {
	if m.IsCCo() {
		m.sendExtraBeacon()
	} else if m.outsiderStays() && m.mayActOnOutsider() {
		m.invite()
	}
}

// invite shows the AVLN to a station that cannot hear the CCo.
func (m *Membership) invite() {
	if !m.config().NoProxy && m.step.Uint64()%uint64(m.stations.Members()) < inviters {
		m.merge.inviteDue = true
		m.sendDiscoverBeacon()
	}
}

// hearOtherAVLN takes an authentic beacon that names another AVLN, term or CCo.
func (m *Membership) hearOtherAVLN(b *carrier.Beacon, p *beacon.Payload) {
	cfg := m.config()
	// Stations that have yet to learn of a new CCo are not another AVLN.
	patience := hiddenPatience * cfg.Timers.CCoLost
	if p.Type == beacon.Central {
		patience = m.clock.Periods(stallGrace) // the old CCo itself would have stepped down by then
	}
	behind := b.Network == m.id && b.Term <= m.term && m.step.Since(m.succession.changed) < patience
	stronger := !behind && b.CCo != cfg.MAC && b.Outranks(m.standing()) && (p.Type == beacon.Central || !cfg.NoProxy)
	switch {
	case m.IsCCo():
		if stronger {
			m.probe(b.Origin)
		}
	case (m.outsiderStays() || p.Type == beacon.Discover) && m.mayActOnOutsider():
		if stronger || m.sleep.Sleeps() && !behind {
			m.probe(b.Origin)
		}
		if !stronger {
			m.invite()
		}
	}
}

func (m *Membership) probe(to mme.MAC) {
	if !m.limits.Allow(ratelimit.Probes) {
		return
	}
	s := &m.merge
	if age := m.step.Since(s.salted); age >= saltLife {
		s.salts, s.salted = [2]carrier.Salt{carrier.Salt(m.step.Uint64()), s.salts[0]}, m.step.Now
		if age >= 2*saltLife {
			s.salts[1] = s.salts[0]
		}
	}
	// The salt may not last until a sleeper's window, so neither a Probe nor its Answer waits for one.
	m.step.ToPowerline(m.signal(to, &carrier.Probe{Sender: m.sender(), Salt: s.salts[0]}))
}

// OnProbe answers an authentic Probe, and reports whether the station can speak for a live AVLN.
func (m *Membership) OnProbe(probe *carrier.Probe) bool {
	if !m.ccoAlive() || !m.IsCCo() && m.config().NoProxy {
		return false
	}
	// The other station may be about to join through this one. Probed first, it answers before it leaves its AVLN.
	if m.sleep.Sleeps() && m.mayActOnOutsider() {
		m.probe(probe.Origin)
	}
	if m.limits.AllowOrDrop(ratelimit.ProbeAnswers) {
		m.step.ToPowerline(m.signal(probe.Origin, &carrier.Answer{Sender: m.sender(), Salt: probe.Salt, Standing: m.standing()}))
	}
	return true
}

// OnProbeAnswer leaves for the AVLN of an authentic Answer if that is the stronger, and reports whether the Answer is fresh.
func (m *Membership) OnProbeAnswer(a *carrier.Answer) bool {
	if s := &m.merge; m.step.Since(s.salted) >= 2*saltLife || a.Salt != s.salts[0] && a.Salt != s.salts[1] {
		return false
	}
	switch {
	case a.CCo == m.cco().MAC() || a.CCo == m.self().MAC():
	case !a.Outranks(m.standing()):
		m.wakeForHidden()
	case a.Members < teimap.MaxStations || !m.linked:
		winner := &join.Target{ID: a.Network, CCo: a.CCo}
		if a.Origin != a.CCo {
			winner.Proxy = a.Origin
		}
		m.rejoin(Exit{Reason: event.ReasonMerged, Winner: winner, Loser: join.Target{ID: m.id, CCo: m.cco().MAC()}})
	}
	return true
}
