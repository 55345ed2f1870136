package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
)

// request is a received management message.
type request struct {
	message.Request
	// net is the membership in which it was sealed. On other paths it is the station's present one, or nil.
	net *avln.Membership
}

// later returns what is needed to answer the request after the step has ended.
func (r *request) later() *request { return &request{*r.Later(), r.net} }

// dispatch applies the catalogue's rules to a message for this station, and only then runs its handler.
func (s *Station) dispatch(r *request) {
	if r.Type.IsVendor() && r.Version <= mme.Version2 {
		s.dispatchVendor(r)
		return
	}
	// The station's role does not limit what it takes in its host's place.
	h, asCCo := handlers[r.Type], r.net != nil && r.net.IsCCo() && !s.takesForHost(r)
	if m, refusal := s.codec.Accept(&r.Request, h.from, asCCo); m != nil {
		h.handle(s, r, m)
	} else {
		s.refuse(r, refusal)
	}
}

func (s *Station) discard(r *request, reason drop.Reason) { s.codec.Discard(&r.Request, reason) }

// refuse sends the codec's refusal, which is nil where none may be sent.
func (s *Station) refuse(r *request, refusal *mme.ErrorInd) {
	if refusal != nil {
		s.reply(r, refusal)
	}
}

// mayAnswer limits the answers to queries in clear.
func (s *Station) mayAnswer(r *request) bool {
	return r.Path != message.Plain || s.limits.AllowOrDrop(ratelimit.PlainAnswers)
}

// reply answers a request on the path by which it came.
func (s *Station) reply(r *request, m mme.Message) {
	s.replyFrames(r, s.codec.EncodeReply(&r.Request, m)...)
}

func (s *Station) replyFrames(r *request, frames ...[]byte) {
	switch {
	case r.Path == message.Host:
		s.toHost(frames...)
	case r.net == nil:
		s.sendPlain(frames...)
	case r.net == s.net || r.net == s.leaving: // a late answer may have outlived the membership
		r.net.Reply(&r.Request, frames...)
	}
}

func (s *Station) toHost(frames ...[]byte) {
	for _, frame := range frames {
		s.step.ToHost(frame)
	}
}

// sendPlain sends frames in clear. Only in an AVLN can the station be asleep, and have to hold them.
func (s *Station) sendPlain(frames ...[]byte) {
	if s.net != nil {
		s.net.SendPlain(frames...)
		return
	}
	for _, frame := range frames {
		s.step.ToPowerline(frame)
	}
}
