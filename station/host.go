package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

const ethernetHeader = 14

// FromHost takes a frame received on H1. It does not retain frame.
func (s *Station) FromHost(now time.Time, frame []byte, out *Output) {
	s.begin(now, out)
	s.traffic.FromHost++
	s.receiveFromHost(frame)
	s.end()
}

func (s *Station) receiveFromHost(frame []byte) {
	h, body, err := mme.ParseHeader(frame)
	isData := errors.Is(err, mme.ErrNotHomePlug)
	switch {
	case !s.running():
		s.drop(dropResetting)
	case errors.Is(err, mme.ErrTruncated):
		s.drop(dropTruncated)
	case len(frame) > carrier.MaxInner, len(frame) > mme.MaxFrame && !isData:
		s.drop(dropOversized)
	case h.Src.IsGroup() || h.Src == s.cfg.MAC:
		// Members trust a sealed message in a station's name to be that station's own.
		s.drop(dropBadAddress)
	case isData:
		s.learnLocal(h.Src)
		s.forward(h.Dst, frame, data)
	default:
		s.learnLocal(h.Src)
		s.takeHostMessage(&request{Header: h, path: host, frame: frame, body: body})
	}
}

// takeHostMessage acts on a management message, passes it on, or for a broadcast does both.
func (s *Station) takeHostMessage(r *request) {
	switch {
	case r.Dst == s.cfg.MAC || r.Dst == qualcomm.LocalAddress:
		s.dispatch(r)
	case isKeyMessage(r) && r.Dst.IsGroup():
		s.dispatch(r)
		s.refuseKeyForMembers(r)
	case isKeyMessage(r):
		s.refuseKeyForMembers(r)
		s.drop(dropKeyRequest)
	case crossesNetworks(r) && !s.staysInNetwork(r):
		s.sendAcross(r)
	case !mayLeaveHost(r):
		if r.Dst.IsGroup() {
			s.dispatch(r)
		} else {
			s.drop(dropNotFromHost)
		}
	case r.Dst.IsGroup():
		// The station's own answer comes first, as a modem's does.
		r.passed = s.linked
		s.dispatch(r)
		if s.linked && s.net != nil {
			s.forward(r.Dst, r.frame, management)
		}
	default:
		s.forward(r.Dst, r.frame, management)
	}
}

// isKeyMessage is true for the messages that can set or read an NMK in clear. They never cross the bridge.
func isKeyMessage(r *request) bool {
	switch r.Type {
	case mme.TypeSetKeyReq, mme.TypeSetKeyCnf, mme.TypeGetKeyReq, mme.TypeGetKeyCnf:
		return true
	default:
		return r.Type == qualcomm.TypeSetKeyReq && qualcomm.Is(r.Header, r.body)
	}
}

// mayLeaveHost applies the catalogue's rule for H1. A type that it lacks is for
// the station addressed to judge.
func mayLeaveHost(r *request) bool {
	if info, known := mme.Lookup(r.Type); known {
		return info.FromH1 || isHostAmpMap(r.Type)
	}
	return !r.Type.IsManufacturer() && !carrier.Is(r.Header, r.body)
}

// mayReachHost applies the catalogue's rule for H1 to a sealed message.
func (s *Station) mayReachHost(r *request) bool {
	info, known := mme.Lookup(r.Type)
	switch {
	case isKeyMessage(r) || r.Type.IsManufacturer():
		return false
	case r.Dst.IsGroup() && s.cfg.Dialect == Qualcomm && !crossesNetworks(r):
		return false // such a modem keeps these to itself
	case !known:
		return !r.Dst.IsGroup()
	default:
		return info.ToH1 && info.NEK != mme.NEKNever || isHostAmpMap(r.Type) && s.cfg.Dialect == Qualcomm
	}
}

// isHostAmpMap is true for the amplitude map exchange, which ISO 15118-3 runs
// from host to host although the chapter has only one end of it on H1.
func isHostAmpMap(t mme.Type) bool { return t == mme.TypeAmpMapReq || t == mme.TypeAmpMapCnf }
