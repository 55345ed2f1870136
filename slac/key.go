package slac

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// key is the one that the modem was last asked to hold.
type key struct {
	Key
	confirmed, failed bool
}

func (m *Machine) freshKey(afterSession bool) {
	nmk := security.NMK{Key: security.RandomKey(m.random)}
	m.setKey(Key{NMK: nmk, NID: nmk.NID(security.SimpleConnect), AfterSession: afterSession})
}

func (m *Machine) setKey(k Key) {
	m.key = key{Key: k, failed: m.key.failed}
	m.link = false
	m.out.Key = &k
}

// KeyConfirmed says that the modem holds the key with this NID. It may follow
// KeyFailed or KeyLost.
func (m *Machine) KeyConfirmed(now time.Time, nid mme.NID, out *Output) {
	defer m.begin(now, out).end()
	if nid != m.key.NID {
		return
	}
	if s := m.session; s != nil && !m.key.confirmed && len(s.peerMap) > 0 {
		m.out.AmplitudeMap = slices.Clone(s.peerMap) // a modem that lost the key has lost this too
	}
	m.key.confirmed, m.key.failed = true, false
}

// KeyFailed says that the modem would not take the key with this NID. The
// machine is failed until a key is confirmed, so the caller should keep trying.
func (m *Machine) KeyFailed(now time.Time, nid mme.NID, out *Output) {
	defer m.begin(now, out).end()
	if nid != m.key.NID || m.key.failed {
		return
	}
	m.key.confirmed, m.key.failed = false, true
	m.matcher.stop(CauseKeyRefused)
	m.endSession(CauseKeyRefused, "")
	m.restartMatching()
}

// KeyLost says that the modem has restarted or gone silent. The caller restores
// the key and calls KeyConfirmed. A session waits for its link to return.
func (m *Machine) KeyLost(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.key.confirmed, m.link = false, false
	switch s := m.session; {
	case s == nil:
	case s.phase == linked:
		m.awaitRejoin(m.cfg.Timers.Join)
	case s.phase == mapping:
		s.phase, s.due = joining, m.after(m.cfg.Timers.Join)
	}
}

// Link says whether the modem has a peer under the current key. The machine
// takes the link as down whenever it asks for a key, and after KeyLost.
func (m *Machine) Link(now time.Time, up bool, out *Output) {
	defer m.begin(now, out).end()
	m.link = up
}

func (m *Machine) restartMatching() {
	if m.cable == presumedPlugged {
		m.cable = unplugged
	}
	if m.cable == plugged || m.cable == gaveUp && !m.cfg.Manual {
		m.cable = plugged
		m.matcher.startMatching(m.cfg.Manual)
	}
}
