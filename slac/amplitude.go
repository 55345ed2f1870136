package slac

import (
	"fmt"
	"slices"

	"github.com/gpstad/gpstad/mme"
)

func checkMap(reductions []uint8) error {
	if n := len(reductions); n > maxMapEntries {
		return fmt.Errorf("amplitude map has %d entries, but a frame holds %d", n, maxMapEntries)
	}
	if i := slices.IndexFunc(reductions, func(v uint8) bool { return v > maxReduction }); i >= 0 {
		return fmt.Errorf("amplitude map entry %d is %d, but must be from 0 to %d", i, reductions[i], maxReduction)
	}
	return nil
}

func (m *Machine) sendMap() {
	s := m.session
	if s.mapsSent == maxSends {
		m.failAfterConfirmation(CauseAmplitudeMap)
		return
	}
	s.mapsSent++
	s.due = m.after(m.cfg.Timers.Response)
	m.send(s.peer, &mme.AmpMapReq{Reductions: m.cfg.AmplitudeMap})
}

func (m *Machine) onMapConfirm(f frame, cnf *mme.AmpMapCnf) {
	if m.session == nil || m.session.phase != mapping {
		m.ignore()
		return
	}
	if m.accept(f, equal("source", f.Src, m.session.peer), m.unicast(f), equal("result", cnf.Result, mme.Success)) {
		m.matched()
	}
}

// onMapRequest also serves a session that is still joining, since the peer may
// notice the link first.
func (m *Machine) onMapRequest(f frame, req *mme.AmpMapReq) {
	s := m.session
	if s == nil {
		m.ignore()
		return
	}
	if !m.accept(f, equal("source", f.Src, s.peer), m.unicast(f)) {
		return
	}
	if n := len(req.Reductions); n == 0 || n > maxMapEntries {
		m.accept(f, &mismatch{"reductions", fmt.Sprint(n), fmt.Sprint("expected 1 to ", maxMapEntries)})
		if !m.cfg.Strict {
			m.send(s.peer, &mme.AmpMapCnf{Result: mme.Failure})
		}
		return
	}
	m.send(s.peer, &mme.AmpMapCnf{Result: mme.Success})
	if !slices.Equal(s.peerMap, req.Reductions) {
		s.peerMap, m.out.AmplitudeMap = req.Reductions, slices.Clone(req.Reductions)
		m.emit(Event{Kind: EventAmplitudeMap, Peer: s.peer, Detail: fmt.Sprint(len(req.Reductions), " carriers")})
	}
}
