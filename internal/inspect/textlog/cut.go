package textlog

import (
	"bytes"
	"errors"
	"slices"

	"github.com/gpstad/gpstad/mme"
)

var errCut = errors.New("the frame ends before its message does")

// precedents are what the frames so far looked like. A line that was cut between two octets is sound hex, and shows only against them.
type precedents struct {
	// senders and labels are those of the latest frames.
	senders [4]mme.MAC
	labels  [4]string
	// whole is, for each type, a length that held a whole message. It saves decoding most frames.
	whole map[mme.Type]int
}

func remember[T comparable](latest []T, value T) {
	if !slices.Contains(latest, value) {
		copy(latest[1:], latest)
		latest[0] = value
	}
}

func (p *precedents) note(label, frame []byte) {
	if len(frame) >= headerLen {
		remember(p.senders[:], mme.MAC(frame[addressesLen/2:]))
	}
	if !p.hasLabel(label) {
		remember(p.labels[:], string(label))
	}
}

func (p *precedents) hasLabel(label []byte) bool {
	return slices.ContainsFunc(p.labels[:], func(known string) bool { return known == string(label) })
}

// cutInHeader reports whether a line begins as those of frames do, and ends before the Ethertype does.
func (p *precedents) cutInHeader(line []byte, found finding) bool {
	if len(found.octets) == 0 || len(found.octets) >= addressesLen+2 || found.to < len(line) {
		return false
	}
	label := labelOf(line[:found.from])
	return bytes.ContainsFunc(label, func(r rune) bool { return isLetter(byte(r)) }) && p.hasLabel(label)
}

// cutInMessage reports whether a frame is too short for its message.
func (p *precedents) cutInMessage(frame []byte) bool {
	h, body, err := mme.ParseHeader(frame)
	if err == nil && !h.Fragment.Fragmented() && p.whole[h.Type] != len(frame) {
		if _, err = mme.Decode(h, body); err == nil {
			p.whole[h.Type] = len(frame)
		}
	}
	return errors.Is(err, mme.ErrTruncated)
}
