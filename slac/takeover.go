package slac

import (
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// storedSession is what Session writes. A later release must be able to read it,
// so fields are only ever added.
type storedSession struct {
	Role        Role        `json:"role"`
	Stage       storedStage `json:"stage"`
	Peer        []byte      `json:"peer"`
	RunID       []byte      `json:"run_id"`
	NMK         []byte      `json:"nmk"`
	NID         []byte      `json:"nid"`
	WasPaused   bool        `json:"was_paused,omitempty"`
	Attenuation *Decibels   `json:"attenuation_db,omitempty"`
	// Duration is the time that the run took, in nanoseconds.
	Duration     time.Duration `json:"duration_ns,omitempty"`
	AmplitudeMap []byte        `json:"amplitude_map,omitempty"`
	Certificate  []byte        `json:"certificate,omitempty"`
}

type storedStage string

const (
	storedJoining  storedStage = "joining"
	storedLinked   storedStage = "linked"
	storedPaused   storedStage = "paused"
	storedResuming storedStage = "resuming"
)

// Session returns the session in a form that TakeOver reads, in this release or a
// later one, or nil if there is none. It holds the key in clear. It changes only
// with a command, or with an input whose Output has an event or a key.
func (m *Machine) Session() []byte {
	s := m.session
	if s == nil {
		return nil
	}
	stored := storedSession{
		Role: m.cfg.Role, Stage: storedLinked, Peer: s.peer[:], RunID: s.id[:], NMK: m.key.NMK.Key[:], NID: m.key.NID[:],
		WasPaused: s.wasPaused, Duration: s.took, AmplitudeMap: s.peerMap,
	}
	switch {
	case s.phase < linked:
		stored.Stage = storedJoining
	case s.phase == paused:
		stored.Stage = storedPaused
	case s.resuming:
		stored.Stage = storedResuming
	}
	if s.measured {
		stored.Attenuation = &s.attenuation
	}
	if s.auth != nil && s.auth.cert != nil {
		stored.Certificate = s.auth.cert.Raw
	}
	data, _ := json.Marshal(stored) // none of these types can fail
	return data
}

// TakeOver is Start for a machine that continues the Session of an earlier one.
// It asks for no key. It returns the session's key, and whether the session had a
// link. The caller compares both with what the modem shows, and then calls
// KeyConfirmed and Link, or DropSession. After an error, call Start.
func (m *Machine) TakeOver(now time.Time, data []byte, out *Output) (_ Key, hadLink bool, _ error) {
	var stored storedSession
	if json.Unmarshal(data, &stored) != nil { // whose error could quote the key
		return Key{}, false, errUnreadable
	}
	s, k, err := stored.read(m.cfg)
	if err != nil {
		return Key{}, false, err
	}
	defer m.begin(now, out).end()
	m.session, m.key, m.cable = s, key{Key: k}, plugged
	if m.cfg.Manual && (stored.Stage == storedLinked || stored.Stage == storedPaused) {
		m.cable = presumedPlugged
	}
	s.began = now.Add(-s.took)
	switch stored.Stage {
	case storedJoining:
		s.due = m.after(m.cfg.Timers.Join)
		return k, false, nil
	case storedLinked:
		m.awaitRejoin(m.cfg.Timers.Join)
	case storedPaused:
		s.phase = paused
	case storedResuming:
		s.phase = paused
		m.resume()
	}
	m.record.last = new(m.finalEvent(s.run, Event{Kind: EventMatched, NID: k.NID}))
	return k, stored.Stage == storedLinked, nil
}

var errUnreadable = errors.New("the session cannot be read")

func (stored storedSession) read(cfg Config) (*session, Key, error) {
	s := &session{took: stored.Duration, wasPaused: stored.WasPaused, peerMap: stored.AmplitudeMap, takenOver: true}
	var k Key
	for _, field := range [][2][]byte{{s.peer[:], stored.Peer}, {s.id[:], stored.RunID}, {k.NMK.Key[:], stored.NMK}, {k.NID[:], stored.NID}} {
		if len(field[0]) != len(field[1]) {
			return nil, k, errUnreadable
		}
		copy(field[0], field[1])
	}
	switch stored.Stage {
	case storedJoining, storedLinked, storedPaused, storedResuming:
	default:
		return nil, k, errUnreadable
	}
	switch {
	case checkMap(s.peerMap) != nil:
		return nil, k, errUnreadable
	case stored.Role != cfg.Role:
		return nil, k, fmt.Errorf("the session is not that of role %s", cfg.Role)
	case stored.Certificate == nil && cfg.Security == SecurityRequire:
		return nil, k, errors.New("the session is not secure, as is now required")
	case stored.Certificate != nil:
		cert, err := x509.ParseCertificate(stored.Certificate)
		if err != nil {
			return nil, k, errUnreadable
		}
		s.auth = &peerAuth{cert: cert}
	}
	if s.measured = stored.Attenuation != nil; s.measured {
		s.attenuation = *stored.Attenuation
	}
	return s, k, nil
}

// DropSession ends a session whose key or link the modem no longer has, and replaces its key.
// After TakeOver, a machine with Config.Manual then waits for PlugIn.
func (m *Machine) DropSession(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.endSession(CauseLinkLost, "")
	if m.cable == presumedPlugged {
		m.matcher.stop(CauseUnplugged)
	}
	m.restartMatching()
}
