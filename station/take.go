package station

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

const (
	maxTaking = 4
	// takingLife is how many reply times a run is kept: as long as its giver can go on.
	takingLife = 2*giveTries + 2
)

// taking is a run in which this station is given an NMK.
type taking struct {
	run
	expires time.Time
	// storing is set once message 3 has come, and confirmation once it has been dealt with.
	storing      bool
	confirmation *mme.EncryptedPayloadInd
}

func (s *Station) findTaking(from mme.MAC, pid mme.PID, prn mme.PRN) *taking {
	for _, t := range s.exchange.taking {
		if t.peer == from && t.pid == pid && t.prn == prn {
			return t
		}
	}
	return nil
}

// openTaking returns the run that message 1 opens, or has opened before.
func (s *Station) openTaking(from mme.MAC, at step, nonce mme.Nonce) (t *taking, isNew bool) {
	if t = s.findTaking(from, at.pid, at.prn); t != nil {
		return t, false
	}
	t = &taking{run: run{pid: at.pid, prn: at.prn, peer: from, ours: s.nonce(), theirs: nonce}, expires: s.now.Add(takingLife * s.cfg.Timers.Reply)}
	e := &s.exchange
	e.taking = append(slices.Delete(e.taking, 0, max(0, len(e.taking)+1-maxTaking)), t)
	return t, true
}

func (s *Station) expireTaking() {
	s.exchange.taking = slices.DeleteFunc(s.exchange.taking, func(t *taking) bool { return s.due(t.expires) })
}

// takeHashKey answers message 1 of a UKE run, from the station that has offered its network.
func (s *Station) takeHashKey(r *request, m *mme.GetKeyReq) {
	if m.KeyType != mme.KeyHash || m.PID != mme.PIDNMKByUKE {
		s.drop(dropKeyRequest)
		return
	}
	if p := s.exchange.pairing; p == nil || p.adding || p.partner != r.Src || m.PMN != 1 || r.Dst.IsGroup() {
		s.drop(dropUnexpected)
		return
	}
	if !s.allow(&s.limits.plainAnswers, answerRate) {
		return
	}
	t, isNew := s.openTaking(r.Src, step{m.PID, m.PRN, m.PMN}, m.MyNonce)
	if isNew {
		t.hashKey = s.newHashKey()
		t.tek = wrapping{mme.PEKSFirstTEK, security.DeriveTEK(m.HashKey, t.hashKey).Key}
	}
	s.reply(r, &mme.GetKeyCnf{
		KeyType: mme.KeyHash, MyNonce: t.ours, YourNonce: t.theirs, NID: m.NID,
		EKS: mme.EKS(t.tek.peks), PID: t.pid, PRN: t.prn, PMN: 2, HashKey: t.hashKey,
	})
}

func (s *Station) newHashKey() mme.HashKey {
	key := make(mme.HashKey, mme.HashKeyLen)
	security.Fill(s.random, key)
	return key
}

// takeKey takes a wrapped message 1 or 3, and reports whether it is a proper one.
func (s *Station) takeKey(from mme.MAC, w wrapping, m *mme.SetKeyReq) bool {
	if m.PMN == 1 && m.KeyType == mme.KeyTEK && w.peks == mme.PEKSDAK && mme.PEKS(m.NewEKS).IsTEK() {
		if s.allow(&s.limits.keyGrants, joinRate) {
			t, isNew := s.openTaking(from, step{m.PID, m.PRN, m.PMN}, m.MyNonce)
			if isNew {
				t.tek = wrapping{mme.PEKS(m.NewEKS), m.NewKey}
			}
			s.sendPlain(from, mme.MAC{}, s.wrap(from, t.tek, t.confirm(2)))
		}
		return true
	}
	// The station's own fresh nonce is what makes a recorded message 3 useless.
	t := s.findTaking(from, m.PID, m.PRN)
	switch byUKE := m.PID == mme.PIDNMKByUKE; {
	case t == nil || m.PMN != 3 || m.KeyType != mme.KeyNMK || m.YourNonce != t.ours:
		return false
	case t.confirmation != nil:
		s.sendPlain(from, mme.MAC{}, t.confirmation)
	case t.storing:
	case byUKE && (s.exchange.pairing == nil || s.exchange.pairing.adding || security.LevelOf(m.NID) != security.SimpleConnect):
		return false
	default:
		s.storeTaken(t, Credentials{security.NMK{Key: m.NewKey}, m.NID})
	}
	return true
}

func (s *Station) storeTaken(t *taking, c Credentials) {
	t.storing = true
	s.setKey(c, t.reason(), func(err error) {
		cnf := t.confirm(mme.LastPMN)
		if err != nil {
			cnf.Result = mme.Failure
		}
		t.confirmation = s.wrap(t.peer, underNMK(c.NMK), cnf)
		s.sendPlain(t.peer, mme.MAC{}, t.confirmation)
		if t.pid == mme.PIDNMKByUKE {
			s.endPairing(err)
		}
	})
}

func (t *taking) confirm(pmn mme.PMN) *mme.SetKeyCnf {
	return &mme.SetKeyCnf{MyNonce: t.ours, YourNonce: t.theirs, PID: t.pid, PRN: t.prn, PMN: pmn}
}
