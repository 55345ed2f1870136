package slac

import (
	"errors"
	"time"
)

// session is a match whose key both ends know. The key is replaced when it ends.
type session struct {
	run
	phase     sessionPhase
	confirmed time.Time     // when the key was handed over
	took      time.Duration // from the start of the run to the link
	due       time.Time
	mapsSent  int
	peerMap   []uint8 // the amplitude map that the peer set in our modem
	wasPaused bool    // it has been paused, so its vehicle gets the same key from a new run
	resuming  bool    // it is rejoining after a pause
	takenOver bool    // it came from TakeOver, and its link has not been seen since
}

type sessionPhase uint8

const (
	joining sessionPhase = iota // the run waits for the link
	mapping                     // the run waits for the peer to accept the amplitude map
	linked                      // matched; the link is ready once due has passed
	paused
	rejoining // matched earlier, and waiting for the link to return
)

// ErrNotMatched is returned by a command that needs a partner when there is none.
var ErrNotMatched = errors.New("no partner is matched")

// Pause keeps the session and its key, whatever becomes of the link, until PlugIn or Unplug.
func (m *Machine) Pause(now time.Time, out *Output) error {
	defer m.begin(now, out).end()
	s := m.session
	if s == nil || s.phase < linked {
		return ErrNotMatched
	}
	if s.phase != paused {
		m.matcher.stop(CauseOtherPartner)
		s.phase, s.due, s.provisionalUntil, s.wasPaused = paused, time.Time{}, time.Time{}, true
		m.emit(Event{Kind: EventPaused, Peer: s.peer, NID: m.key.NID})
	}
	return nil
}

func (m *Machine) resume() {
	s := m.session
	if s.phase < paused {
		return
	}
	s.resuming = s.resuming || s.phase == paused
	if m.cfg.Role == EVSE {
		m.awaitRejoin(m.cfg.Timers.Init)
	} else {
		m.awaitRejoin(m.cfg.Timers.Resume)
	}
}

// continuedBy reports whether a run is that of the same vehicle, back from a pause.
func (s *session) continuedBy(r run) bool { return s.hasVehicleOf(r) && s.wasPaused }

// hasVehicleOf reports whether a run is that of the session's own vehicle.
func (s *session) hasVehicleOf(r run) bool {
	if s == nil || s.peer != r.peer {
		return false
	}
	if s.auth == nil || r.auth == nil {
		return s.auth == r.auth
	}
	return r.auth.cert == nil || r.auth.cert.Equal(s.auth.cert) // a certificate that is still missing is checked before the match
}

func (m *Machine) openSession(r run) {
	s := &session{run: r, confirmed: m.now, due: m.after(m.cfg.Timers.Join)}
	if m.session != nil {
		s.peerMap = m.session.peerMap
	}
	m.session = s
}

func (m *Machine) awaitRejoin(limit time.Duration) {
	m.session.phase, m.session.due = rejoining, m.after(limit)
}

func (m *Machine) tickSession() {
	s := m.session
	if s == nil || s.phase == paused {
		return
	}
	up, due := m.link && m.key.confirmed, m.isDue(s.due)
	switch {
	case s.phase == joining && up && len(m.cfg.AmplitudeMap) > 0:
		s.phase, s.mapsSent = mapping, 0
		m.sendMap()
	case s.phase == joining && up:
		m.matched()
	case s.phase == joining && due, s.phase == mapping && !up:
		m.failAfterConfirmation(CauseNoLink)
	case s.phase == mapping && due:
		m.sendMap()
	case s.phase == linked && !up && m.cfg.Manual && !m.cfg.Strict:
		m.awaitRejoin(m.cfg.Timers.Join)
	case s.phase == linked && due && up:
		m.ready()
	case s.phase == rejoining && up:
		m.matcher.stop(CauseOtherPartner)
		s.phase, s.due, m.cable = linked, m.readyTime(), plugged
		if s.takenOver && !s.resuming { // the link stayed up, so no amplitude map is to come
			m.ready()
		}
		s.resuming, s.takenOver = false, false
	case s.phase == linked && !up, s.phase == rejoining && due:
		m.endSession(CauseLinkLost, "")
		m.restartMatching()
		if v, isVehicle := m.matcher.(*vehicle); isVehicle && s.phase == linked && m.cfg.Manual {
			v.phase, v.due = resting, m.after(resetup) // unless the charger restarts the pilot first
		}
	}
}

// readyTime returns when a link that has just come up is ready.
func (m *Machine) readyTime() time.Time {
	return later(m.after(m.cfg.Timers.Map), m.session.provisionalUntil)
}

func (m *Machine) ready() {
	m.session.due, m.session.provisionalUntil = time.Time{}, time.Time{}
	m.emit(Event{Kind: EventLinkReady, Peer: m.session.peer, NID: m.key.NID})
}

func (m *Machine) matched() {
	s := m.session
	s.phase, s.due, s.took, s.takenOver = linked, m.readyTime(), m.now.Sub(s.began), false
	m.cable = plugged
	m.matcher.stop(CauseOtherPartner)
	m.record.Matches++
	m.endRun(s.run, Event{Kind: EventMatched, NID: m.key.NID})
}

// failAfterConfirmation ends a run that failed after the match confirmation. The matcher
// tries again if time remains.
func (m *Machine) failAfterConfirmation(cause Cause) {
	takenOver := m.session.takenOver
	m.endSession(cause, "")
	if takenOver { // this machine has not looked for a partner yet
		m.restartMatching()
	} else {
		m.matcher.failed(cause, "")
	}
}

// endSession ends the session, if there is one, and replaces its key.
func (m *Machine) endSession(cause Cause, detail string) {
	s := m.session
	if s == nil {
		return
	}
	m.session = nil
	if s.phase < linked {
		m.fail(s.run, cause, detail)
	} else {
		m.emit(Event{Kind: EventEnded, Peer: s.peer, NID: m.key.NID, Cause: cause, Detail: detail})
	}
	if len(s.peerMap) > 0 {
		m.out.AmplitudeMap = make([]uint8, len(s.peerMap))
	}
	m.freshKey(cause != CauseRestarted && cause != CauseOtherPartner && cause != CauseUnsure)
}
