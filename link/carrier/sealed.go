package carrier

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

const (
	// MaxInner is the longest frame that can be sealed: an MTU of 1500 with two VLAN tags.
	MaxInner = 1522
	// Overhead is what sealing adds to a frame, or to each of its segments.
	Overhead = prefixSize + 1 + sealedHeaderSize + security.TagSize
	// NoRepeat, as Hops, keeps a frame to those who hear its sender.
	NoRepeat = 0xff

	sealedHeaderSize = 50
	streamSize       = 20
	maxCounter       = 1<<48 - 1
)

// Stream identifies one station's sealed frames, from its admission until it leaves.
type Stream struct {
	Origin mme.MAC
	Joined Generation
	Salt   Salt
}

func (s *Stream) layout(c *cursor) {
	c.octets(s.Origin[:])
	number(c, &s.Joined, 6)
	number(c, &s.Salt, 8)
}

func (s *Stream) sealer(nek security.NEK) *security.Sealer {
	c := cursor{buf: make([]byte, 0, streamSize), writing: true}
	s.layout(&c)
	return nek.NewSealer(c.buf)
}

// Sealed is one sealed frame, or one segment of it. Nothing in it can be
// trusted before it has been opened.
type Sealed struct {
	// Hops counts how often the frame has been repeated, or is NoRepeat. As it
	// changes on the way, it is the one field that the tag does not cover.
	Hops    uint8
	Network NetworkID
	Stream
	STEI, DTEI mme.TEI
	EKS        mme.EKS
	// Stamp is the highest generation that the sender knew.
	Stamp Generation
	// Counter counts the stream's unicast segments, or its broadcast ones.
	Counter uint64
	// The segment is number Index of its frame, and holds Length of the frame's
	// Total octets, starting at Offset.
	Index                 uint8
	Offset, Total, Length uint16

	header, text []byte
}

func (s *Sealed) layout(c *cursor) {
	number(c, &s.Network, 8)
	s.Stream.layout(c)
	number(c, &s.STEI, 1)
	number(c, &s.DTEI, 1)
	number(c, &s.EKS, 1)
	number(c, &s.Stamp, 6)
	number(c, &s.Counter, 6)
	number(c, &s.Index, 1)
	number(c, &s.Offset, 2)
	number(c, &s.Total, 2)
	number(c, &s.Length, 2)
}

// ParseSealed reads the clear part of a sealed frame. The result refers to body.
func ParseSealed(body []byte) (Sealed, error) {
	var s Sealed
	rest, err := afterPrefix(body)
	if err != nil {
		return s, err
	}
	if len(rest) < 1+sealedHeaderSize {
		return s, ErrTruncated
	}
	s.Hops, s.header, rest = rest[0], rest[1:1+sealedHeaderSize], rest[1+sealedHeaderSize:]
	s.layout(&cursor{buf: s.header})
	switch {
	case s.Total < ethernetHeader || s.Total > MaxInner || s.Length == 0 || int(s.Offset)+int(s.Length) > int(s.Total):
		return s, ErrMalformed
	case len(rest) < int(s.Length)+security.TagSize:
		return s, ErrTruncated
	}
	s.text = rest[:int(s.Length)+security.TagSize]
	return s, nil
}

// Size returns the length of the frame that holds the segment.
func (s *Sealed) Size() int { return Overhead + int(s.Length) }

// Repeat appends to dst the frame with which a station passes the segment on.
func (s *Sealed) Repeat(dst []byte, to, from mme.MAC) []byte {
	dst = append(appendPrefix(dst, to, from, typeSealed), s.Hops+1)
	return append(append(dst, s.header...), s.text...)
}

// Decrypt appends the segment's text to dst and reports whether it is authentic.
// It checks for no replay: it serves tools that read captures.
func (s *Sealed) Decrypt(dst []byte, nek security.NEK) ([]byte, bool) {
	return s.sealer(nek).Open(dst, s.nonce(), s.header, s.text)
}

// Broadcasts count apart from unicasts. A broadcast that is held for a sleeping
// station then stays inside its replay window, however busy the sender is.
const (
	unicastLane = iota
	broadcastLane
	lanes
)

func laneOf(dtei mme.TEI) int {
	if dtei == mme.BroadcastTEI {
		return broadcastLane
	}
	return unicastLane
}

func (s *Sealed) nonce() uint64 { return s.Counter | uint64(laneOf(s.DTEI))<<48 }

// Segments returns into how many segments a frame of size octets is split.
func Segments(size, mtu int) int { return (size + segmentSize(mtu) - 1) / segmentSize(mtu) }

func segmentSize(mtu int) int { return ethernetHeader + mtu - Overhead }
