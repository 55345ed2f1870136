package station

import (
	"errors"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

func (s *Station) header(to mme.MAC) mme.Header {
	return mme.Header{Dst: to, Src: s.cfg.MAC, Version: mme.Version1}
}

// encode returns m in frames of at most limit octets.
func (s *Station) encode(h mme.Header, m mme.Message, limit int) [][]byte {
	frames, err := s.codec.fragmenter.Frames(h, m, limit)
	if errors.Is(err, mme.ErrNotFragmentable) && h.Version == mme.Version0 {
		h.Version = mme.Version1
		frames, err = s.codec.fragmenter.Frames(h, m, limit)
	}
	if err != nil {
		s.drop(dropOversized)
	}
	return frames
}

// plainLimit returns the length of the longest frame that may go to an address in clear.
func (s *Station) plainLimit(to mme.MAC) int {
	if to.IsGroup() {
		return mme.MaxBroadcastFrame
	}
	return min(mme.MaxFrame, ethernetHeader+s.cfg.MTU)
}

// sendPlain sends a message in clear, through a proxy unless via is zero.
func (s *Station) sendPlain(to, via mme.MAC, m mme.Message) {
	for _, frame := range s.encode(s.header(to), m, s.plainLimit(to)) {
		s.sendFrame(frame, via)
	}
}

// sendFrame sends a frame in clear, through a proxy unless via is zero.
func (s *Station) sendFrame(frame []byte, via mme.MAC) {
	switch {
	case !via.IsZero():
		s.sendPlain(via, mme.MAC{}, &mme.RelayReq{MAC: mme.MAC(frame), TEI: mme.BroadcastTEI, Payload: frame})
	case s.net != nil && !s.net.maySend():
		s.net.holdPlain(frame)
	default:
		s.emit(frame)
	}
}

// signal returns the frame of a carrier signal, valid until the output is reset.
func (s *Station) signal(to mme.MAC, signal carrier.Signal, tagger *security.Tagger) []byte {
	return carrier.AppendSignal(s.out.reserve(carrier.MaxSignal), to, s.cfg.MAC, signal, tagger)
}

// emit puts a frame on P1. The frame must stay valid until the output is reset.
func (s *Station) emit(frame []byte) {
	s.traffic.ToPowerline++
	s.out.Powerline = append(s.out.Powerline, frame)
}

// toHost gives the host a copy of a frame.
func (s *Station) toHost(frame []byte) {
	s.traffic.ToHost++
	s.out.Host = append(s.out.Host, s.out.keep(frame))
}

// padded returns a copy of a frame that has Ethernet's least length, valid until the output is reset.
func (s *Station) padded(frame []byte) []byte {
	size := max(len(frame), mme.MinFrame)
	kept := s.out.reserve(size)[:size]
	clear(kept[copy(kept, frame):])
	return kept
}

// replyHeader answers in the version and VLAN of the request.
func (s *Station) replyHeader(r *request) mme.Header {
	return mme.Header{Dst: r.Src, Src: s.cfg.MAC, VLAN: r.VLAN, Version: r.Version}
}

// reply answers a request on the path by which it came.
func (s *Station) reply(r *request, m mme.Message) {
	limit := mme.MaxFrame
	if r.path == plain {
		limit = s.plainLimit(r.Src)
	}
	for _, frame := range s.encode(s.replyHeader(r), m, limit) {
		s.replyFrame(r, frame)
	}
}

func (s *Station) replyFrame(r *request, frame []byte) {
	switch {
	case r.path == host:
		s.toHost(frame)
	case r.path == plain:
		s.sendBack(frame, r.proxy)
	case r.net == s.net || r.net == s.parting:
		r.net.seal(r.peer, frame, management)
	}
}

// sendBack sends a frame in clear, through the proxy that relayed the request if there was one.
func (s *Station) sendBack(frame []byte, proxy *peer) {
	if proxy == nil {
		s.sendFrame(frame, mme.MAC{})
	} else if s.net != nil {
		s.net.send(proxy, &mme.RelayReq{MAC: mme.MAC(frame), TEI: mme.BroadcastTEI, Payload: frame})
	}
}

// later returns what is needed to answer a request after the step has ended.
func (r *request) later() *request {
	kept := *r
	kept.frame, kept.body = nil, nil
	return &kept
}
