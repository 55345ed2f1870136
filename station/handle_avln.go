package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
)

// These handlers are for messages about an AVLN that can also reach a station
// that is in none, or come on a path that is not sealed. Each picks the part.

func (s *Station) onUnassociatedSTA(r *request, m *mme.UnassociatedSTAInd) {
	switch {
	case !s.step.IsOwnNID(m.NID):
	case r.net != nil:
		r.net.HearUnassociated()
	case s.search != nil:
		s.search.HearContender(r.Src, m.CCoCapability)
	}
}

func (s *Station) onAssocReq(r *request, m *mme.AssocReq) {
	if r.net == nil {
		s.discard(r, drop.OtherNetwork)
	} else {
		r.net.OnAssocReq(&r.Request, m)
	}
}

func (s *Station) onAssocCnf(r *request, m *mme.AssocCnf) {
	switch {
	case r.Path == message.CCo:
		r.net.OnAssocCnf(m)
	case s.search != nil && s.search.OnAssocCnf(r.Src, m):
	case !s.nmk.Pairing(): // a joiner associates before it has the key
		s.discard(r, drop.Unexpected)
	}
}

func (s *Station) onTEIMap(r *request, m *mme.SetTEIMapInd) {
	if r.Path != message.Plain {
		r.net.OnTEIMap(m)
	} else if s.search == nil {
		// A joining station is sent one in clear, but waits for the sealed one.
		s.discard(r, drop.NotSealed)
	}
}

func (s *Station) onIdentifyRsp(r *request, _ *mme.STAIdentifyRsp) {
	if r.Path == message.Host {
		s.discard(r, drop.Unexpected)
	} else {
		r.net.OnIdentifyRsp(&r.Request)
	}
}

func (s *Station) onAppointReq(r *request, m *mme.CCoAppointReq) {
	switch {
	case r.net != nil:
		r.net.OnAppointReq(&r.Request, m)
	case m.Request == mme.UnappointCCo:
		s.reply(r, &mme.CCoAppointCnf{Result: mme.UnappointFailed})
	case m.Request == mme.ReplaceCCo:
		s.reply(r, &mme.CCoAppointCnf{Result: mme.ReplaceUnknownStation})
	default:
		s.reply(r, &mme.CCoAppointCnf{Result: mme.AppointUnknownStation})
	}
}

// onRelayReq is the proxy's part in relaying.
func (s *Station) onRelayReq(r *request, m *mme.RelayReq) {
	switch {
	case s.cfg.NoProxy:
		s.discard(r, drop.Unsupported)
	case r.net == nil:
		s.discard(r, drop.Unexpected)
	default:
		r.net.OnRelayReq(&r.Request, m)
	}
}

// onRelayInd is the part of the final station. The CCo gets it sealed, and any other in clear.
func (s *Station) onRelayInd(r *request, m *mme.RelayInd) {
	switch h, body, ok := message.Relayable(m.Payload, m.MAC); {
	case s.cfg.NoProxy:
		s.discard(r, drop.Unsupported)
	case !ok || r.Dst.IsGroup() && !h.Dst.IsGroup() || r.Path != message.Plain && !r.net.IsCCo():
		s.discard(r, drop.Unexpected)
	case r.Path == message.Plain || m.TEI == mme.NoTEI || h.Type != mme.TypeAssocReq:
		s.receive(m.Payload, r.Peer)
	default:
		relayed, _ := mme.Decode(h, body)
		r.net.OnRelayedRenewal(&r.Request, m, relayed)
	}
}

func (s *Station) onBcastRepeat(r *request, m *mme.BcastRepeatInd) {
	if r.net == nil || s.cfg.NoRouting && len(m.Sources) > 0 {
		s.refuse(r, s.codec.Refuse(&r.Request, drop.Unsupported, mme.ErrorUnsupportedFeature))
		return
	}
	r.net.SetBMRAT(m.Sources)
	s.reply(r, &mme.BcastRepeatRsp{})
}
