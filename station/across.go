package station

import "github.com/gpstad/gpstad/mme"

// crossesNetworks is true for the messages that hosts exchange without sharing a
// key: those of SLAC, and the payloads of their own protocols (PID 4).
func crossesNetworks(r *request) bool {
	const indicationPID, responsePID = 2, 1 // offsets
	switch {
	case r.Version > mme.Version2:
		return false
	case r.Type == mme.TypeEncryptedPayloadInd:
		return len(r.body) > indicationPID && mme.PID(r.body[indicationPID]) == mme.PIDHLE
	case r.Type == mme.TypeEncryptedPayloadRsp:
		return len(r.body) > responsePID && mme.PID(r.body[responsePID]) == mme.PIDHLE
	default:
		_, known := mme.Lookup(r.Type)
		return known && r.Type >= mme.TypeSLACParmReq && r.Type <= mme.TypeSLACUserDataCnf
	}
}

// staysInNetwork chooses for a host's message that the catalogue lets go either way.
func (s *Station) staysInNetwork(r *request) bool {
	const deliveryAt = 2
	switch r.Type {
	case mme.TypeEncryptedPayloadInd, mme.TypeEncryptedPayloadRsp:
		_, foreign := s.bridge.foreign.get(r.Dst, s.bridgeHorizon())
		return s.linked && (!foreign || s.stationFor(r.Dst) != nil)
	case mme.TypeSLACUserDataReq, mme.TypeSLACUserDataCnf:
		if len(r.body) <= deliveryAt {
			return false
		}
		delivery := mme.Delivery(r.body[deliveryAt])
		return delivery == mme.DeliverBroadcast || delivery == mme.DeliverUnicast && s.stationFor(r.Dst) != nil
	default:
		return false
	}
}

// wellFormed checks a message between hosts only for being whole. Judging its values is their business.
func (s *Station) wellFormed(r *request) bool {
	if r.Fragment.Fragmented() {
		info, _ := mme.Lookup(r.Type)
		if !info.Fragmentable {
			s.drop(dropFragment)
		}
		return info.Fragmentable
	}
	_, err := mme.Decode(r.Header, r.body)
	if err != nil {
		s.drop(decodeDrop(err))
	}
	return err == nil
}

// sendAcross puts a host's frame on P1 as it is.
func (s *Station) sendAcross(r *request) {
	switch {
	case len(r.frame) > s.plainLimit(r.Dst):
		s.drop(dropOversized)
	case s.isLocal(r.Dst):
		s.drop(dropLocal)
	case s.wellFormed(r):
		s.precedeSound(r)
		s.sendFrame(s.padded(r.frame), mme.MAC{})
	}
}

// passAcross gives the host a frame that came in clear.
func (s *Station) passAcross(r *request) {
	s.bridge.foreign.put(r.Src, struct{}{}, s.now, s.now)
	_, foreign := s.bridge.foreign.get(r.Dst, s.bridgeHorizon())
	switch {
	case !s.isFor(r.Dst) && !s.isLocal(r.Dst) && (foreign || s.stationFor(r.Dst) != nil):
		s.drop(dropNotForUs)
	case r.Dst.IsGroup() && len(r.frame) > mme.MaxBroadcastFrame:
		s.drop(dropOversized)
	case s.wellFormed(r):
		s.toHost(s.padded(r.frame))
		if r.Type == mme.TypeMNBCSoundInd {
			s.reportSound(r)
		}
	}
}
