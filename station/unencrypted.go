package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
)

// Hosts exchange a few messages without sharing a key, those of SLAC above all. They cross the bridge in clear.

// staysInAVLN chooses for a host's message that the catalogue lets go sealed or in clear.
func (s *Station) staysInAVLN(r *request) bool {
	const deliveryAt = 2
	switch r.Type {
	case mme.TypeEncryptedPayloadInd, mme.TypeEncryptedPayloadRsp:
		return s.linked() && (!s.bridge.IsForeign(r.Dst) || s.bridge.StationFor(r.Dst) != nil)
	case mme.TypeSLACUserDataReq, mme.TypeSLACUserDataCnf:
		if len(r.Body) <= deliveryAt {
			return false
		}
		delivery := mme.Delivery(r.Body[deliveryAt])
		return delivery == mme.DeliverBroadcast || delivery == mme.DeliverUnicast && s.bridge.StationFor(r.Dst) != nil
	default:
		return false
	}
}

// sendUnencrypted puts a host's frame on P1 as it is.
func (s *Station) sendUnencrypted(r *request) {
	switch {
	case len(r.Frame) > s.codec.PlainLimit(r.Dst):
		s.step.Drop(drop.Oversized)
	case s.bridge.IsLocal(r.Dst):
		s.step.Drop(drop.Local)
	case s.codec.WellFormed(&r.Request):
		if r.Type == mme.TypeMNBCSoundInd {
			s.sendPlain(s.codec.Signal(mme.Broadcast, s.sounding.Reduction(r.Src), s.tagger))
		}
		s.sendPlain(s.step.Padded(r.Frame))
	}
}

// deliverUnencrypted gives the host a frame that came in clear, and after a sound its modelled profile.
func (s *Station) deliverUnencrypted(r *request) {
	s.bridge.LearnForeign(r.Src)
	switch {
	case !s.step.IsFor(r.Dst) && !s.bridge.IsLocal(r.Dst) && (s.bridge.IsForeign(r.Dst) || s.bridge.StationFor(r.Dst) != nil):
		s.step.Drop(drop.NotForUs)
	case r.Dst.IsGroup() && len(r.Frame) > mme.MaxBroadcastFrame:
		s.step.Drop(drop.Oversized)
	case s.codec.WellFormed(&r.Request):
		s.step.ToHost(s.step.Padded(r.Frame))
		if r.Type == mme.TypeMNBCSoundInd {
			h := s.codec.Header(mme.Broadcast)
			h.VLAN = r.VLAN
			s.toHost(s.codec.Encode(h, s.sounding.Profile(s.step.Now, r.Src, s.step.Config.Attenuation))...)
		}
	}
}
