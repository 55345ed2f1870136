package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
)

func (s *Station) onSetKeyReq(r *request, m *mme.SetKeyReq) {
	if r.Path != message.Host {
		r.net.OnNonceReq(&r.Request, m)
		return
	}
	asker := r.later()
	confirm := func(ok bool) {
		cnf := &mme.SetKeyCnf{Result: mme.Failure, MyNonce: s.step.Nonce(), YourNonce: m.MyNonce, PID: m.PID, PRN: m.PRN, PMN: mme.LastPMN}
		// Qualcomm's modems report success as 1, and host software has come to depend on it.
		if ok == (s.cfg.Dialect == Standard) {
			cnf.Result = mme.Success
		}
		s.reply(asker, cnf)
	}
	if m.KeyType != mme.KeyNMK {
		confirm(false)
		return
	}
	s.setKey(Credentials{security.NMK{Key: m.NewKey}, m.NID}, event.ReasonHost, func(err error) { confirm(err == nil) })
}

func (s *Station) onGetKeyReq(r *request, m *mme.GetKeyReq) {
	if r.Path != message.Host {
		s.nmk.OnGetKeyReq(&r.Request, m)
		s.runNMKActions()
		return
	}
	cnf := s.keyRefusal(m)
	if m.KeyType == mme.KeyNMK {
		cnf.Result, cnf.EKS, cnf.Key = mme.KeyGranted, mme.EKS(mme.PEKSNMK), s.settings.NMK.Key
	} else {
		cnf.Result = mme.KeyUnsupported
	}
	s.reply(r, cnf)
}

func (s *Station) keyRefusal(m *mme.GetKeyReq) *mme.GetKeyCnf {
	return &mme.GetKeyCnf{
		Result: mme.KeyRefused, KeyType: m.KeyType, MyNonce: s.step.Nonce(), YourNonce: m.MyNonce,
		NID: s.settings.NID, EKS: mme.NoEKS, PID: m.PID, PRN: m.PRN, PMN: mme.LastPMN,
	}
}

// refuseKeyForMembers gives the host the refusals that other modems would send to
// its CM_GET_KEY.REQ, which some software counts to see whether there is a link.
// The request itself stays off P1.
func (s *Station) refuseKeyForMembers(r *request) {
	if r.Type != mme.TypeGetKeyReq || s.cfg.Dialect != Qualcomm || s.net == nil || r.Version > mme.Version2 {
		return
	}
	m, err := mme.Decode(r.Header, r.Body)
	if err != nil {
		return
	}
	for _, e := range s.net.Stations().OtherMembers() {
		if r.Dst.IsGroup() || r.Dst == e.MAC() {
			h := s.codec.ReplyHeader(&r.Request)
			h.Src = e.MAC()
			s.toHost(s.codec.Encode(h, s.keyRefusal(m.(*mme.GetKeyReq)))...)
		}
	}
}

// onPayload answers every failure alike, whether the key is unknown or wrong, the
// check sum is bad, or the message inside is not the one awaited.
func (s *Station) onPayload(r *request, m *mme.EncryptedPayloadInd) {
	if m.PID == mme.PIDHLE {
		s.discard(r, drop.Local) // from the host; those from P1 never come here
		return
	}
	key, known := s.payloadKey(r, m)
	if inner := message.Unwrap(&r.Request, m, key.Key); known && inner != nil && s.dispatchWrapped(r, m, inner) {
		return
	}
	s.discard(r, drop.Forged)
	if !r.Dst.IsGroup() && (r.Path == message.Host || s.limits.Allow(ratelimit.PlainErrors)) {
		s.reply(r, &mme.EncryptedPayloadRsp{Result: mme.PayloadFailure, PID: m.PID, PRN: m.PRN})
	}
}

// onPayloadRsp ends a run that its other end has aborted. After a failure the run goes on, and sends again.
func (s *Station) onPayloadRsp(r *request, m *mme.EncryptedPayloadRsp) {
	defer s.runNMKActions()
	if sealed := r.Path&message.Sealed != 0; sealed && !r.net.OnPayloadRsp(&r.Request, m) || !sealed && !s.nmk.OnPayloadRsp(r.Src, m) {
		s.discard(r, drop.Unexpected)
	}
}

// payloadKey returns the key that a payload should be under. Each protocol has one path, but the host may use the DAK too.
func (s *Station) payloadKey(r *request, m *mme.EncryptedPayloadInd) (key message.PayloadKey, known bool) {
	switch {
	case m.PID == mme.PIDNewNEK && r.Path&message.Sealed != 0:
		key, known = message.UnderNMK(r.net.Credentials().NMK), true
	case r.Path != message.Plain && (r.Path != message.Host || m.PID != mme.PIDNMKByDAK):
	case m.PID == mme.PIDAuthentication:
		key, known = message.UnderNMK(s.settings.NMK), true
	case m.PID != mme.PIDNewNEK:
		key, known = s.nmk.KeyFor(r.Src, message.StepOf(m), s.cfg.DAK)
	}
	return key, known && key.PEKS == m.PEKS
}

// dispatchWrapped gives the message inside a payload to the part that runs its protocol, and reports whether it was awaited.
func (s *Station) dispatchWrapped(r *request, payload *mme.EncryptedPayloadInd, inner mme.Message) bool {
	defer s.runNMKActions()
	authentication, newNEK := payload.PID == mme.PIDAuthentication, payload.PID == mme.PIDNewNEK
	switch m := inner.(type) {
	case *mme.GetKeyReq:
		return authentication && r.net != nil && r.net.OnGetKeyReq(&r.Request, m)
	case *mme.GetKeyCnf:
		return authentication && s.onNEKGranted(r.Src, m)
	case *mme.SetKeyReq:
		if newNEK {
			return r.Path == message.CCo && r.net.OnNewNEK(m)
		}
		return !authentication && s.nmk.OnSetKeyReq(s.local(), &r.Request, payload.PEKS, m)
	case *mme.SetKeyCnf:
		if newNEK {
			return r.net.ToCoordinator(r.Peer, m)
		}
		return !authentication && s.nmk.OnSetKeyCnf(s.local(), r.Src, m)
	default:
		return false
	}
}

// onNEKGranted takes the CCo's answer to a request for the NEK, and reports whether it was awaited.
func (s *Station) onNEKGranted(from mme.MAC, m *mme.GetKeyCnf) bool {
	if s.search == nil {
		return s.net != nil && s.net.OnGetKeyCnf(from, m)
	}
	failure, awaited := s.search.OnGetKeyCnf(from, m)
	s.reportFailure(failure)
	return awaited
}
