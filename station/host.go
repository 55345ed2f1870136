package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// FromHost takes a frame received on H1. It does not retain frame.
func (s *Station) FromHost(now time.Time, frame []byte, out *Output) {
	s.begin(now, out)
	s.step.Traffic.FromHost++
	s.receiveFromHost(frame)
	s.end()
}

func (s *Station) receiveFromHost(frame []byte) {
	h, body, err := mme.ParseHeader(frame)
	isData := errors.Is(err, mme.ErrNotHomePlug)
	switch {
	case !s.running():
		s.step.Drop(drop.Resetting)
	case !isData && errors.Is(err, mme.ErrTruncated):
		s.step.Drop(drop.Truncated)
	case len(frame) > carrier.MaxInner, len(frame) > mme.MaxFrame && !isData:
		s.step.Drop(drop.Oversized)
	case s.step.IsBadSource(h.Src):
		// Members trust a sealed message in a station's name to be that station's own.
		s.step.Drop(drop.BadAddress)
	case isData:
		s.bridge.LearnLocal(h.Src)
		s.bridgeToAVLN(h.Dst, frame, transport.Data)
	default:
		s.bridge.LearnLocal(h.Src)
		s.receiveHostMessage(&request{message.Request{Header: h, Path: message.Host, Frame: frame, Body: body}, s.net})
	}
}

// receiveHostMessage acts on a management message, passes it on, or for a broadcast does both.
func (s *Station) receiveHostMessage(r *request) {
	switch {
	case s.isOwnAddress(r.Dst):
		s.dispatch(r)
	case r.IsKeyMessage() && r.Dst.IsGroup():
		s.dispatch(r)
		s.refuseKeyForMembers(r)
	case r.IsKeyMessage():
		s.refuseKeyForMembers(r)
		s.step.Drop(drop.KeyRequest)
	case r.ProvisionsByDAK():
		s.sendUnencrypted(r)
		if r.Passed = true; r.Dst.IsGroup() {
			s.dispatch(r) // the DAK may be this station's
		}
	case r.CrossesNetworks() && !s.staysInAVLN(r):
		s.sendUnencrypted(r)
	case !s.mayLeaveHost(r):
		if r.Dst.IsGroup() {
			s.dispatch(r)
		} else {
			s.step.Drop(drop.NotFromHost)
		}
	case r.Dst.IsGroup():
		// The station's own answer comes first, as a modem's does.
		r.Passed = s.linked()
		s.dispatch(r)
		if s.linked() {
			s.bridgeToAVLN(r.Dst, r.Frame, transport.Management)
		}
	default:
		s.bridgeToAVLN(r.Dst, r.Frame, transport.Management)
	}
}

// isOwnAddress reports whether the host means this station by an address.
func (s *Station) isOwnAddress(dst mme.MAC) bool {
	return dst == s.cfg.MAC || dst == qualcomm.LocalAddress
}

// bridgeToAVLN seals a frame from the host to the member behind dst, or to all if that is not known.
func (s *Station) bridgeToAVLN(dst mme.MAC, frame []byte, class transport.Class) {
	var to *teimap.Entry
	if !dst.IsGroup() {
		to = s.bridge.StationFor(dst)
	}
	switch {
	case to == nil && (s.isOwnAddress(dst) || s.bridge.IsLocal(dst)):
		s.step.Drop(drop.Local)
	case !s.linked():
		s.step.Drop(drop.NoLink)
	default:
		s.net.Seal(to, frame, class)
	}
}

// bridgeToHost delivers an opened frame, unless it was flooded and its addressee is known to be elsewhere.
func (s *Station) bridgeToHost(dst mme.MAC, frame []byte) {
	if s.bridge.IsBehindOther(dst) {
		s.step.Drop(drop.NotForUs)
	} else {
		s.step.ToHost(frame)
	}
}

// mayLeaveHost applies the catalogue's rule for H1. A type that it lacks is for
// the station addressed to judge.
func (s *Station) mayLeaveHost(r *request) bool {
	if info, known := mme.Lookup(r.Type); known {
		return info.FromH1 || s.isHostAmpMap(r.Type)
	}
	return !r.Type.IsManufacturer() && !carrier.Is(r.Header, r.Body)
}

// mayReachHost applies the catalogue's rule for H1 to a sealed message.
func (s *Station) mayReachHost(r *request) bool {
	info, known := mme.Lookup(r.Type)
	switch {
	case r.IsKeyMessage() || r.Type.IsManufacturer():
		return false
	case r.Dst.IsGroup() && s.cfg.Dialect == Qualcomm && !r.CrossesNetworks():
		return false // such a modem keeps these to itself
	case !known:
		return !r.Dst.IsGroup()
	default:
		return info.ToH1 && info.NEK != mme.NEKNever || s.isHostAmpMap(r.Type)
	}
}

// isHostAmpMap is true for the amplitude map exchange, which ISO 15118-3 runs
// from host to host although the chapter has only one end of it on H1.
func (s *Station) isHostAmpMap(t mme.Type) bool {
	return s.cfg.Dialect == Qualcomm && (t == mme.TypeAmpMapReq || t == mme.TypeAmpMapCnf)
}

// takesForHost is true for an amplitude map that is sent to a host which may not be given it.
func (s *Station) takesForHost(r *request) bool {
	return r.Type == mme.TypeAmpMapReq && s.cfg.Dialect == Standard && s.bridge.IsLocal(r.Dst)
}
