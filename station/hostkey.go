package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

func (s *Station) onSetKeyReq(r *request, m *mme.SetKeyReq) {
	if r.path != host {
		r.net.startKeyRun(r, m)
		return
	}
	asker := r.later()
	confirm := func(ok bool) {
		cnf := &mme.SetKeyCnf{Result: mme.Failure, MyNonce: s.nonce(), YourNonce: m.MyNonce, PID: m.PID, PRN: m.PRN, PMN: mme.LastPMN}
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
	s.setKey(Credentials{security.NMK{Key: m.NewKey}, m.NID}, reasonHost, func(err error) { confirm(err == nil) })
}

func (s *Station) onGetKeyReq(r *request, m *mme.GetKeyReq) {
	if r.path != host {
		s.takeHashKey(r, m)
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
		Result: mme.KeyRefused, KeyType: m.KeyType, MyNonce: s.nonce(), YourNonce: m.MyNonce,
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
	m, err := mme.Decode(r.Header, r.body)
	if err != nil {
		return
	}
	for _, p := range s.net.others() {
		if r.Dst.IsGroup() || r.Dst == p.mac {
			h := s.replyHeader(r)
			h.Src = p.mac
			for _, frame := range s.encode(h, s.keyRefusal(m.(*mme.GetKeyReq)), mme.MaxFrame) {
				s.toHost(frame)
			}
		}
	}
}
