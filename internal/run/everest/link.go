package everest

import (
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const (
	// lossGrace lets the command that explains a lost link, such as leave_bcd, arrive before the error routine is asked for.
	lossGrace = 500 * time.Millisecond
	// A match that the vehicle may withdraw (docs/slac.md) gives a link between these
	// times from the start of its run. At the second, the vehicle has decided.
	provisionalFrom, provisionalUntil = 700 * time.Millisecond, 1400 * time.Millisecond
	// agentLag is how long an agent may need to see that link go. A station is told at once.
	agentLag = 1100 * time.Millisecond
)

// link is the session as EVerest is to see it.
type link struct {
	phase phase
	state matchState
	peer  mme.MAC
	// matches is the SLAC role's count of them, which tells one session from the next.
	matches uint64
	// final is true while the link shows that peer is the vehicle on the cable. That is not before finalAt.
	final   bool
	finalAt time.Time
	// lostAt is when the link went without a command, or zero.
	lostAt time.Time
	sought bool // the SLAC role waits for a vehicle, or is matching
}

type phase uint8

const (
	down phase = iota
	up
	// asleep lasts from a pause until the link is ready again. It stays matched without a link.
	asleep
	// inherited is a session of the last process. EVerest hears nothing of it until its link is back, or lost.
	inherited
)

func (m *Machine) followLink(now time.Time, status control.Status) {
	l, s, state := &m.link, status.SLAC, slac.State(status.SLAC.State)
	var peer mme.MAC
	if s.Peer != nil {
		peer = *s.Peer
	}
	live, sameMatch := s.Ready || s.Paused && status.Link, peer == l.peer && s.Counters.Matches == l.matches
	switch {
	case live:
		if l.phase == down || l.phase == inherited || !sameMatch {
			m.raiseLink(now, status)
		}
		if l.phase = up; s.Paused {
			l.phase = asleep
		}
	case l.phase == down:
	case s.Paused && peer == l.peer:
		l.phase = asleep
	case state == slac.Matched && sameMatch, l.phase == asleep && peer == l.peer:
	// A station's restart breaks the link for a moment, so its vehicle may match again.
	case l.phase == inherited && (peer == l.peer || peer.IsZero() && state == slac.Matching):
	default:
		// Otherwise an idle role was stopped on the control socket, which is no failure.
		m.armed = m.armed && (state != slac.Idle || l.phase == inherited)
		m.dropLink()
		l.lostAt = now
	}
	l.final = live && !now.Before(l.finalAt)
	l.sought = state == slac.Waiting || state == slac.Matching

	was := l.state
	switch {
	case l.phase != down:
		l.state = matched
	case state == slac.Matching, state == slac.Matched && !s.Paused:
		l.state = matching
	default:
		l.state = unmatched
	}
	if l.state != was {
		m.due |= newsState
	}
}

func (m *Machine) raiseLink(now time.Time, status control.Status) {
	l, s := &m.link, status.SLAC
	// A vehicle may wake from a pause by matching again. EVerest would drop the paused session if it saw the link go.
	if l.phase == up || *s.Peer != l.peer {
		m.dropLink()
	}
	if s.Counters.Matches != l.matches {
		l.finalAt = now.Add(untilFinal(status))
	}
	l.peer, l.matches, m.armed = *s.Peer, s.Counters.Matches, true
	m.forgetFailure()
	m.due |= newsAddress | newsState | newsLinkUp
}

// untilFinal returns how long a new match may still turn out to be with a neighbour's
// vehicle. The 200 ms for which the link has been up by now are the margin.
func untilFinal(status control.Status) time.Duration {
	run := status.SLAC.LastRun
	if run == nil || run.Attenuation == nil || *run.Attenuation <= slac.DefaultDirect {
		return 0
	}
	switch took := run.Duration.Duration(); {
	case took < provisionalFrom || took >= provisionalUntil:
		return 0
	case status.Modem == nil:
		return provisionalUntil - took
	default:
		return provisionalUntil + agentLag - took
	}
}

func (m *Machine) dropLink() {
	if l := &m.link; l.phase != down {
		l.phase, l.final = down, false
		m.due = m.due&^(newsAddress|newsLinkUp) | newsLinkDown
	}
}
