package message

import (
	"errors"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/drop"
)

// Header returns the header of a message of the station's own.
func (c *Codec) Header(to mme.MAC) mme.Header {
	return mme.Header{Dst: to, Src: c.step.Config.MAC, Version: mme.Version1}
}

// ReplyHeader answers in the version and VLAN of the request.
func (c *Codec) ReplyHeader(r *Request) mme.Header {
	return mme.Header{Dst: r.Src, Src: c.step.Config.MAC, VLAN: r.VLAN, Version: r.Version}
}

// Encode returns the frames of a message that is to be sealed or given to the host.
func (c *Codec) Encode(h mme.Header, m mme.Message) [][]byte { return c.encode(h, m, mme.MaxFrame) }

// EncodeReply returns the frames of an answer, sized for the path by which the request came.
func (c *Codec) EncodeReply(r *Request, m mme.Message) [][]byte {
	if r.Path == Plain {
		return c.encode(c.ReplyHeader(r), m, c.PlainLimit(r.Src))
	}
	return c.Encode(c.ReplyHeader(r), m)
}

// EncodePlain returns the frames of a message that goes on P1 in clear.
func (c *Codec) EncodePlain(to mme.MAC, m mme.Message) [][]byte {
	return c.encode(c.Header(to), m, c.PlainLimit(to))
}

// encode returns m in frames of at most limit octets.
func (c *Codec) encode(h mme.Header, m mme.Message, limit int) [][]byte {
	h.Version = min(h.Version, mme.Version1) // later versions are reserved, though a request may have one
	frames, err := c.fragmenter.Frames(h, m, limit)
	if errors.Is(err, mme.ErrNotFragmentable) && h.Version == mme.Version0 {
		h.Version = mme.Version1
		frames, err = c.fragmenter.Frames(h, m, limit)
	}
	if err != nil {
		c.step.Drop(drop.Oversized)
	}
	return frames
}

// PlainLimit returns the length of the longest frame that may go to an address in clear.
func (c *Codec) PlainLimit(to mme.MAC) int {
	if to.IsGroup() {
		return mme.MaxBroadcastFrame
	}
	return min(mme.MaxFrame, c.step.Config.MaxFrame())
}

// Via returns the frames that ask a proxy, in clear, to relay the given ones. If proxy is zero it returns those.
func (c *Codec) Via(proxy mme.MAC, frames ...[]byte) (relayed [][]byte) {
	if proxy.IsZero() {
		return frames
	}
	for _, frame := range frames {
		relayed = append(relayed, c.EncodePlain(proxy, RelayReq(frame))...)
	}
	return relayed
}

// RelayReq returns the request to relay a frame to or from a station that is not yet a member.
func RelayReq(frame []byte) *mme.RelayReq {
	return &mme.RelayReq{MAC: mme.MAC(frame), TEI: mme.BroadcastTEI, Payload: frame}
}

// Signal returns the frame of a carrier signal, valid until the output is emptied.
func (c *Codec) Signal(to mme.MAC, signal carrier.Signal, tagger *security.Tagger) []byte {
	return carrier.AppendSignal(c.step.Reserve(carrier.MaxSignal), to, c.step.Config.MAC, signal, tagger)
}

// AssocReq returns the station's request for a TEI, or for a longer lease.
func (c *Codec) AssocReq(kind mme.AssocRequest, nid mme.NID) *mme.AssocReq {
	return &mme.AssocReq{Request: kind, NID: nid.Canonical(), ProxyCapable: !c.step.Config.NoProxy}
}
