package message

import (
	"errors"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
)

// Accept applies the catalogue's rules to a standard message for this station,
// whose handler trusts the paths given. It returns the message once it is whole
// and valid. Otherwise it counts any drop, and may return a refusal to send back.
func (c *Codec) Accept(r *Request, trusted Path, isCCo bool) (m mme.Message, refusal *mme.ErrorInd) {
	info, known := mme.Lookup(r.Type)
	switch {
	case r.Version > mme.Version2:
		return nil, c.Refuse(r, drop.BadVersion, mme.ErrorNotSupported)
	case !known || info.Excluded():
		return nil, c.RefuseUnsupported(r)
	case r.Path == Host && !info.FromH1:
		return nil, c.Refuse(r, drop.NotFromHost, mme.ErrorNotSupported)
	case r.Path == Plain && info.NEK == mme.NEKAlways:
		c.Discard(r, drop.NotSealed)
	case r.Path&Sealed != 0 && info.NEK == mme.NEKNever:
		c.Discard(r, drop.WronglySealed)
	case r.Path != Host && support(info, isCCo) == mme.Excluded:
		return nil, c.RefuseUnsupported(r)
	case r.Path == Plain && trusted&Plain == 0 && trusted != 0:
		c.Discard(r, drop.NotSealed)
	case trusted&r.Path == 0:
		c.Discard(r, drop.Unexpected)
	default:
		return c.decode(r)
	}
	return nil, nil
}

// support returns what the catalogue asks of a receiver in the station's role.
func support(info mme.Info, isCCo bool) mme.Support {
	// Table 11-5b has no CCo receive CP_PROXY_WAKE.REQ, though only a CCo can grant it.
	if isCCo && info.Type != mme.TypeProxyWakeReq {
		return info.CCoRx
	}
	return info.STARx
}

func (c *Codec) decode(r *Request) (mme.Message, *mme.ErrorInd) {
	body, whole, err := c.reassembler(r.Path).Add(c.step.Now, r.Header, r.Body)
	if r.Fragment.Fragmented() {
		c.ExpireFragments()
	}
	if err != nil {
		c.Discard(r, drop.Fragment)
	}
	if !whole {
		return nil, nil
	}
	r.Fragment = mme.Fragment{}
	m, err := mme.Decode(r.Header, body)
	if err == nil {
		err = mme.Validate(r.Header, m)
	}
	if err != nil {
		return nil, c.RefuseInvalid(r, err)
	}
	return m, nil
}

// WellFormed checks a message between hosts only for being whole, and counts it
// as dropped if it is not. Judging its values is the hosts' business.
func (c *Codec) WellFormed(r *Request) bool {
	if r.Fragment.Fragmented() {
		info, _ := mme.Lookup(r.Type)
		if !info.Fragmentable {
			c.step.Drop(drop.Fragment)
		}
		return info.Fragmentable
	}
	_, err := mme.Decode(r.Header, r.Body)
	if err != nil {
		c.step.Drop(drop.OfDecoding(err))
	}
	return err == nil
}

// Discard counts a message as dropped, unless it has crossed the bridge.
func (c *Codec) Discard(r *Request, reason drop.Reason) {
	if !r.Passed {
		c.step.Drop(reason)
	}
}

// Refuse discards a message and returns the CM_MME_ERROR.IND for its sender, or
// nil if sending one could start a storm.
func (c *Codec) Refuse(r *Request, reason drop.Reason, code mme.ErrorReason) *mme.ErrorInd {
	return c.refuse(r, reason, code, 0)
}

// RefuseUnsupported is Refuse for a message that the station does not implement.
func (c *Codec) RefuseUnsupported(r *Request) *mme.ErrorInd {
	return c.Refuse(r, drop.Unsupported, mme.ErrorNotSupported)
}

// RefuseInvalid is Refuse for a message that could not be decoded or validated.
func (c *Codec) RefuseInvalid(r *Request, err error) *mme.ErrorInd {
	offset := 0
	if field := (*mme.FieldError)(nil); errors.As(err, &field) {
		offset = field.Offset
	}
	return c.refuse(r, drop.OfDecoding(err), mme.ErrorInvalidField, offset)
}

// RefuseNID is Refuse for a request that opens with the NID of an AVLN that the station is not in.
func (c *Codec) RefuseNID(r *Request) *mme.ErrorInd {
	return c.refuse(r, drop.OtherNetwork, mme.ErrorInvalidField, r.Len())
}

func (c *Codec) refuse(r *Request, reason drop.Reason, code mme.ErrorReason, offset int) *mme.ErrorInd {
	c.Discard(r, reason)
	switch {
	case r.Dst.IsGroup() || r.Type == mme.TypeErrorInd || r.Fragment.Number > 0,
		r.Path == Plain && !c.limits.Allow(ratelimit.PlainErrors),
		r.Path&Sealed != 0 && !c.limits.Allow(ratelimit.SealedErrors):
		return nil
	}
	refusal := &mme.ErrorInd{Reason: code, RxVersion: r.Version, RxType: r.Type, Offset: uint16(offset)}
	// The error is a standard message, whatever the version of a vendor's was.
	r.Version = mme.Version1
	return refusal
}
