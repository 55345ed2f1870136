package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// wrapping is a key for CM_ENCRYPTED_PAYLOAD.IND, with the select that names it.
type wrapping struct {
	peks mme.PEKS
	key  mme.Key
}

func underNMK(k security.NMK) wrapping { return wrapping{mme.PEKSNMK, k.Key} }
func underDAK(k security.DAK) wrapping { return wrapping{mme.PEKSDAK, k.Key} }

// step names one message of one run of a key protocol.
type step struct {
	pid mme.PID
	prn mme.PRN
	pmn mme.PMN
}

// stepOf returns false for a message that is no part of a key protocol.
func stepOf(m mme.Message) (step, bool) {
	switch m := m.(type) {
	case *mme.SetKeyReq:
		return step{m.PID, m.PRN, m.PMN}, true
	case *mme.SetKeyCnf:
		return step{m.PID, m.PRN, m.PMN}, true
	case *mme.GetKeyReq:
		return step{m.PID, m.PRN, m.PMN}, true
	case *mme.GetKeyCnf:
		return step{m.PID, m.PRN, m.PMN}, true
	default:
		return step{}, false
	}
}

// wrap puts one of the four key messages into an encrypted payload.
func (s *Station) wrap(to mme.MAC, w wrapping, m mme.Message) *mme.EncryptedPayloadInd {
	h := s.header(to)
	h.Type = m.Type()
	frame, err := mme.AppendBody(h.Append(nil), m)
	if err != nil {
		panic(err) // every field is the station's own or has been read from such a message
	}
	at, _ := stepOf(m)
	wrapped := &mme.EncryptedPayloadInd{PEKS: w.peks, AVLNStatus: s.avlnStatus(), PID: at.pid, PRN: at.prn, PMN: at.pmn}
	security.Wrap(wrapped, w.key, frame, s.random)
	return wrapped
}

func (s *Station) avlnStatus() mme.AVLNStatus {
	switch {
	case s.net != nil && s.net.leads():
		return mme.AVLNCCo
	case s.net == nil && (s.search == nil || s.search.attempt == nil):
		return mme.AVLNUnassociatedLevel0
	case s.cfg.NoProxy:
		return mme.AVLNAssociated
	default:
		return mme.AVLNAssociatedProxyCapable
	}
}

// onPayload answers every failure alike, whether the key is unknown or wrong, the
// check sum is bad, or the message inside is not the one awaited.
func (s *Station) onPayload(r *request, m *mme.EncryptedPayloadInd) {
	if m.PID == mme.PIDHLE {
		s.discard(r, dropLocal) // from the host; those from P1 never come here
		return
	}
	w, known := s.keyFor(r, m)
	if inner := unwrap(r, m, w.key); known && inner != nil && s.takeWrapped(r, w, inner) {
		return
	}
	s.discard(r, dropForged)
	if !r.Dst.IsGroup() && (r.path == host || s.limits.plainErrors.allow(s.now, answerRate)) {
		s.reply(r, &mme.EncryptedPayloadRsp{Result: mme.PayloadFailure, PID: m.PID, PRN: m.PRN})
	}
}

// keyFor returns the key that a payload should be under. Each protocol has one path.
func (s *Station) keyFor(r *request, m *mme.EncryptedPayloadInd) (w wrapping, known bool) {
	switch {
	case m.PID == mme.PIDNewNEK && r.net != nil:
		w, known = underNMK(r.net.NMK), true
	case r.path != plain:
	case m.PID == mme.PIDAuthentication:
		w, known = underNMK(s.settings.NMK), true
	case m.PID != mme.PIDNewNEK:
		w, known = s.exchangeKey(r.Src, step{m.PID, m.PRN, m.PMN})
	}
	return w, known && w.peks == m.PEKS
}

// unwrap returns the key message in a payload if it agrees with all that was said of it in clear, or nil.
func unwrap(r *request, m *mme.EncryptedPayloadInd, key mme.Key) mme.Message {
	frame, err := security.Unwrap(m, key)
	if err != nil {
		return nil
	}
	h, body, err := mme.ParseHeader(frame)
	if err != nil || h.Src != r.Src || h.Dst != r.Dst || h.Fragment.Fragmented() {
		return nil
	}
	inner, err := mme.Decode(h, body)
	if err != nil || mme.Validate(h, inner) != nil {
		return nil
	}
	if at, ok := stepOf(inner); !ok || at != (step{m.PID, m.PRN, m.PMN}) {
		return nil
	}
	return inner
}

// takeWrapped reports whether the message was awaited.
func (s *Station) takeWrapped(r *request, w wrapping, inner mme.Message) bool {
	switch m := inner.(type) {
	case *mme.GetKeyReq:
		return m.PID == mme.PIDAuthentication && s.grantNEK(r, m)
	case *mme.GetKeyCnf:
		return m.PID == mme.PIDAuthentication && s.grantedNEK(r.Src, m)
	case *mme.SetKeyReq:
		if m.PID == mme.PIDNewNEK {
			return r.path == coordinator && r.net.takeNEK(m)
		}
		return m.PID != mme.PIDAuthentication && s.takeKey(r.Src, w, m)
	case *mme.SetKeyCnf:
		if m.PID == mme.PIDNewNEK {
			return r.net.tell(r.peer, m)
		}
		return m.PID != mme.PIDAuthentication && s.keyTaken(r.Src, m)
	default:
		return false
	}
}
