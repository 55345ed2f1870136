package station

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// path is how a message arrived, and so how far it is trusted. A set of paths is their union.
type path uint8

const (
	host  path = 1 << iota // from this station's own host
	plain                  // on P1 in clear: from anyone
	// The sealed paths.
	remote      // from a host behind a member
	member      // from a member itself
	coordinator // from the CCo itself

	anyMember = member | coordinator
	sealed    = remote | anyMember
)

// request is one received management message.
type request struct {
	mme.Header
	path        path
	frame, body []byte
	// net and peer say who sealed it.
	net  *network
	peer *peer
	// proxy is the member that relayed it in clear, if any.
	proxy *peer
	// direct is true if it was sealed by a station in earshot and not repeated.
	direct bool
	// passed is true if it has also crossed the bridge, and so is not lost if unused.
	passed bool
}

// handler is what the station does with one type of message.
type handler struct {
	from   path
	handle func(*Station, *request, mme.Message)
}

// dispatch applies the catalogue's rules to a message for this station, and only then runs its handler.
func (s *Station) dispatch(r *request) {
	info, known := mme.Lookup(r.Type)
	h := handlers[r.Type]
	switch {
	case r.Version > mme.Version2:
		s.refuse(r, dropBadVersion, mme.ErrorInd{Reason: mme.ErrorNotSupported})
	case r.Type.IsVendor():
		s.dispatchVendor(r)
	case !known || info.Excluded():
		s.unsupported(r, dropUnsupported)
	case r.path == host && !info.FromH1:
		s.unsupported(r, dropNotFromHost)
	case r.path == plain && info.NEK == mme.NEKAlways:
		s.discard(r, dropNotSealed)
	case r.path&sealed != 0 && info.NEK == mme.NEKNever:
		s.discard(r, dropWronglySealed)
	case r.path != host && s.receives(r, info) == mme.Excluded:
		s.unsupported(r, dropUnsupported)
	case r.path == plain && h.from&plain == 0 && h.from != 0:
		s.discard(r, dropNotSealed)
	case h.from&r.path == 0:
		s.discard(r, dropUnexpected)
	default:
		if m := s.decode(r); m != nil {
			h.handle(s, r, m)
		}
	}
}

// receives returns what the catalogue asks of the station's present role.
func (s *Station) receives(r *request, info mme.Info) mme.Support {
	n := r.net
	if n == nil {
		n = s.net
	}
	// Table 11-5b has no CCo receive CP_PROXY_WAKE.REQ, though only a CCo can grant it.
	if n != nil && n.leads() && info.Type != mme.TypeProxyWakeReq {
		return info.CCoRx
	}
	return info.STARx
}

// decode returns the message once it is whole and valid, and otherwise nil.
func (s *Station) decode(r *request) mme.Message {
	body, whole, err := s.codec.reassembler(r.path).Add(s.now, r.Header, r.body)
	if r.Fragment.Fragmented() {
		s.expireFragments()
	}
	if err != nil {
		s.discard(r, dropFragment)
	}
	if !whole {
		return nil
	}
	r.Fragment = mme.Fragment{}
	m, err := mme.Decode(r.Header, body)
	if err == nil {
		err = mme.Validate(r.Header, m)
	}
	if err != nil {
		s.invalid(r, err)
		return nil
	}
	return m
}

func (s *Station) discard(r *request, reason Drop) {
	if !r.passed {
		s.drop(reason)
	}
}

func (s *Station) unsupported(r *request, reason Drop) {
	s.refuse(r, reason, mme.ErrorInd{Reason: mme.ErrorNotSupported})
}

func (s *Station) invalid(r *request, err error) {
	complaint := mme.ErrorInd{Reason: mme.ErrorInvalidField}
	if field := (*mme.FieldError)(nil); errors.As(err, &field) {
		complaint.Offset = uint16(field.Offset)
	}
	s.refuse(r, decodeDrop(err), complaint)
}

func decodeDrop(err error) Drop {
	if errors.Is(err, mme.ErrTruncated) {
		return dropTruncated
	}
	return dropMalformed
}

// refuse drops a message and tells its sender, unless that could start a storm.
func (s *Station) refuse(r *request, reason Drop, complaint mme.ErrorInd) {
	s.discard(r, reason)
	switch {
	case r.Dst.IsGroup() || r.Type == mme.TypeErrorInd || r.Fragment.Number > 0:
	case r.path == plain && !s.limits.plainErrors.allow(s.now, answerRate):
	case r.path&sealed != 0 && !s.limits.sealedErrors.allow(s.now, answerRate):
	default:
		complaint.RxVersion, complaint.RxType = r.Version, r.Type
		// The error is a standard message, whatever the version of a vendor's was.
		r.Version = mme.Version1
		s.reply(r, &complaint)
	}
}

// codec is the state of fragmentation.
type codec struct {
	fragmenter mme.Fragmenter
	// Each side has a reassembler of its own, so that an outsider's fragments
	// neither join nor push out a member's.
	fragments [3]mme.Reassembler
}

func (c *codec) reassembler(p path) *mme.Reassembler {
	switch p {
	case host:
		return &c.fragments[0]
	case plain:
		return &c.fragments[1]
	default:
		return &c.fragments[2]
	}
}

func (c *codec) deadline() (first time.Time) {
	for i := range c.fragments {
		if due, pending := c.fragments[i].Deadline(); pending {
			first = earliest(first, due)
		}
	}
	return first
}

func (s *Station) expireFragments() {
	for i := range s.codec.fragments {
		fragments := &s.codec.fragments[i]
		if due, pending := fragments.Deadline(); pending && s.due(due) {
			fragments.Expire(s.now)
		}
		lost := fragments.TakeLost()
		s.drops[dropFragment] += uint64(lost.Expired + lost.Evicted)
	}
}
