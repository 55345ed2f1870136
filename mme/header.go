package mme

import (
	"encoding/binary"
	"errors"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// EtherType marks a HomePlug AV or Green PHY management message.
const EtherType = 0x88e1

// Limits on the length of a frame, in octets and without its check sequence.
const (
	MinFrame          = 60   // shorter frames are padded
	MaxFrame          = 1518 // with a VLAN tag; 1514 without
	MaxBroadcastFrame = 502  // by multi-network broadcast
)

const (
	etherTypeVLAN = 0x8100
	addressesLen  = 12
	tagLen        = 4
	baseHeaderLen = 17 // addresses, Ethertype, MMV and MMTYPE
	fmiLen        = 2
)

// Reasons why a frame cannot be read or written.
var (
	ErrNotHomePlug = errors.New("not a HomePlug frame")
	ErrTruncated   = wire.ErrTruncated
	ErrVersion     = errors.New("unknown management message version")
	ErrTooLong     = errors.New("message too long")
)

// Version is the management message version (MMV).
type Version uint8

// The versions that this package reads and writes.
const (
	Version0 Version = 0 // HomePlug AV 1.0, and most vendor messages; cannot be fragmented
	Version1 Version = 1 // HomePlug AV 1.1 and Green PHY
	Version2 Version = 2 // HomePlug AV 2; the same header as Version1
)

// VLAN is an optional IEEE 802.1Q tag.
type VLAN struct {
	Present bool
	Tag     uint16 // priority, drop eligibility and identifier
}

// ID returns the VLAN identifier.
func (v VLAN) ID() uint16 { return v.Tag & 0x0fff }

// Fragment is the fragmentation management information (FMI). Its zero value
// is that of a whole message.
type Fragment struct {
	Count    uint8 // how many fragments there are, 2 to 16; 0 if not fragmented
	Number   uint8 // which one this is, from 0
	Sequence uint8 // FMSN, the same in all of them
}

// Fragmented reports whether the frame holds only part of a message.
func (f Fragment) Fragmented() bool { return f.Count > 1 || f.Number > 0 }

// Header is all that precedes the body of a message (Table 11-1).
type Header struct {
	Dst, Src MAC // ODA and OSA
	VLAN     VLAN
	Version  Version
	Type     Type
	Fragment Fragment // not on the wire with Version0
}

// ParseHeader splits an Ethernet frame into header and body. The body is a
// slice of frame and includes any padding. The error is [ErrNotHomePlug],
// [ErrTruncated] or [ErrVersion], and h then holds as much as was read.
func ParseHeader(frame []byte) (h Header, body []byte, err error) {
	if len(frame) < addressesLen+2 {
		return h, nil, ErrTruncated
	}
	h.Dst, h.Src = MAC(frame), MAC(frame[6:])
	b := frame[addressesLen:]
	if binary.BigEndian.Uint16(b) == etherTypeVLAN {
		if len(b) < tagLen+2 {
			return h, nil, ErrTruncated
		}
		h.VLAN = VLAN{Present: true, Tag: binary.BigEndian.Uint16(b[2:])}
		b = b[tagLen:]
	}
	if binary.BigEndian.Uint16(b) != EtherType {
		return h, nil, ErrNotHomePlug
	}
	if len(b) < baseHeaderLen-addressesLen {
		return h, nil, ErrTruncated
	}
	h.Version, h.Type = Version(b[2]), Type(binary.LittleEndian.Uint16(b[3:]))
	if h.Version > Version2 {
		return h, nil, ErrVersion
	}
	if len(frame) < h.Len() {
		return h, nil, ErrTruncated
	}
	if h.Version != Version0 {
		h.Fragment = Fragment{Number: b[5] & 0x0f, Sequence: b[6]}
		if more := b[5] >> 4; more > 0 {
			h.Fragment.Count = more + 1
		}
	}
	return h, frame[h.Len():], nil
}

// Len returns the length of the header on the wire.
func (h Header) Len() int {
	n := baseHeaderLen
	if h.VLAN.Present {
		n += tagLen
	}
	if h.Version != Version0 {
		n += fmiLen
	}
	return n
}

// Append appends the header to dst.
func (h Header) Append(dst []byte) []byte {
	dst = append(append(dst, h.Dst[:]...), h.Src[:]...)
	if h.VLAN.Present {
		dst = binary.BigEndian.AppendUint16(dst, etherTypeVLAN)
		dst = binary.BigEndian.AppendUint16(dst, h.VLAN.Tag)
	}
	dst = binary.BigEndian.AppendUint16(dst, EtherType)
	dst = binary.LittleEndian.AppendUint16(append(dst, byte(h.Version)), uint16(h.Type))
	if h.Version == Version0 {
		return dst
	}
	f := h.Fragment
	return append(dst, (max(f.Count, 1)-1)<<4|f.Number&0x0f, f.Sequence)
}

// maxFrame keeps an untagged frame within an MTU of 1500.
func (h Header) maxFrame() int {
	if h.VLAN.Present {
		return MaxFrame
	}
	return MaxFrame - tagLen
}
