package mme

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// maxFragments is what the four bits of NF_MI can count.
const maxFragments = 16

// Reasons why fragments cannot be made or joined.
var (
	ErrNotFragmentable = errors.New("message type may not be fragmented")
	ErrOutOfOrder      = errors.New("fragment out of order")
)

// A Fragmenter writes messages that may need more than one frame. A station has
// one, because FMSN counts across all destinations. The zero value is ready.
type Fragmenter struct {
	sequence uint8
}

// Frames returns m in frames of at most limit octets, usually [MaxFrame] or
// [MaxBroadcastFrame]. A message that fits comes as [Encode] gives it. One that
// does not is [ErrNotFragmentable] unless its type and h.Version allow
// fragments, and [ErrTooLong] if it needs more than 16.
func (f *Fragmenter) Frames(h Header, m Message, limit int) ([][]byte, error) {
	if limit < MinFrame {
		return nil, fmt.Errorf("frame limit of %d octets is below the minimum of %d", limit, MinFrame)
	}
	limit = min(limit, h.maxFrame())
	whole, err := unpadded(h, m)
	if err != nil {
		return nil, err
	}
	if len(whole) <= limit {
		return [][]byte{pad(whole)}, nil
	}
	h.Type = m.Type()
	if info, _ := Lookup(h.Type); !info.Fragmentable || h.Version == Version0 {
		return nil, fmt.Errorf("%v of %d octets: %w", h.Type, len(whole), ErrNotFragmentable)
	}
	body, room := whole[h.Len():], limit-h.Len()
	count := (len(body) + room - 1) / room
	if count > maxFragments {
		return nil, fmt.Errorf("%v: %w: it needs %d fragments", h.Type, ErrTooLong, count)
	}
	f.sequence++
	frames := make([][]byte, 0, count)
	for part := range slices.Chunk(body, room) {
		h.Fragment = Fragment{Count: uint8(count), Number: uint8(len(frames)), Sequence: f.sequence}
		frame := h.Append(make([]byte, 0, max(MinFrame, h.Len()+len(part))))
		frames = append(frames, pad(append(frame, part...)))
	}
	return frames, nil
}

// What a Reassembler uses for a setting that is not positive. The chapter gives
// FragMMI_ReassemblyTimeOut no value, so all three are this package's own.
const (
	defaultTimeout     = time.Second
	defaultMaxMessages = 32
	defaultMaxOctets   = 128 << 10
)

// A Reassembler joins fragments. It has no clock: the caller passes the time.
// The zero value is ready.
type Reassembler struct {
	Timeout     time.Duration // how long to wait for the next fragment; 1 s if zero
	MaxMessages int           // partial messages held; 32 if zero
	MaxOctets   int           // their total size; 128 KiB if zero
	Vendor      bool          // also join vendor messages, whose OUI is in the first fragment only

	pending []partial // the one that has waited longest comes first
	lost    Lost
}

// Lost counts partial messages that were given up without an error from Add.
type Lost struct {
	Expired int // the next fragment came too late or never
	Evicted int // pushed out by a bound, or by a new first fragment
}

type fragmentKey struct {
	dst, src MAC
	version  Version
	typ      Type
	sequence uint8
}

type partial struct {
	key         fragmentKey
	count, next uint8
	deadline    time.Time
	body        []byte
}

// Add takes the body of any frame. Once a message is complete it returns its
// whole body and true; for a frame that is no fragment, that is body itself.
// Add does not retain body. After [ErrOutOfOrder] or [ErrTooLong] the earlier
// fragments of that message are gone too.
func (r *Reassembler) Add(now time.Time, h Header, body []byte) (whole []byte, done bool, err error) {
	f := h.Fragment
	if !f.Fragmented() {
		return body, true, nil
	}
	if info, _ := Lookup(h.Type); !info.Fragmentable && (!r.Vendor || !h.Type.IsVendor()) {
		return nil, false, ErrNotFragmentable
	}
	r.Expire(now)
	p, found := r.remove(fragmentKey{h.Dst, h.Src, h.Version, h.Type, f.Sequence})
	switch {
	case f.Number == 0:
		if found {
			r.lost.Evicted++
		}
		p.count, p.next, p.body = f.Count, 0, nil
	case f.Number != p.next || f.Count != p.count:
		return nil, false, ErrOutOfOrder
	}
	maxOctets := positive(r.MaxOctets, defaultMaxOctets)
	if h.Len()+len(body) > MaxFrame || len(p.body)+len(body) > maxOctets {
		return nil, false, ErrTooLong
	}
	p.body = append(p.body, body...)
	if p.next++; p.next == p.count {
		return p.body, true, nil
	}
	p.deadline = now.Add(positive(r.Timeout, defaultTimeout))
	r.pending = append(r.pending, p)
	for len(r.pending) > positive(r.MaxMessages, defaultMaxMessages) || r.octets() > maxOctets {
		r.pending = slices.Delete(r.pending, 0, 1)
		r.lost.Evicted++
	}
	return nil, false, nil
}

// Expire drops the partial messages whose time is up. Add does so too.
func (r *Reassembler) Expire(now time.Time) {
	before := len(r.pending)
	r.pending = slices.DeleteFunc(r.pending, func(p partial) bool { return !now.Before(p.deadline) })
	r.lost.Expired += before - len(r.pending)
}

// Deadline returns when Expire next has work, or false if nothing is pending.
func (r *Reassembler) Deadline() (time.Time, bool) {
	if len(r.pending) == 0 {
		return time.Time{}, false
	}
	return r.pending[0].deadline, true
}

// TakeLost returns what was lost since the last call.
func (r *Reassembler) TakeLost() Lost {
	lost := r.lost
	r.lost = Lost{}
	return lost
}

func (r *Reassembler) remove(key fragmentKey) (partial, bool) {
	i := slices.IndexFunc(r.pending, func(p partial) bool { return p.key == key })
	if i < 0 {
		return partial{key: key}, false
	}
	p := r.pending[i]
	r.pending = slices.Delete(r.pending, i, i+1)
	return p, true
}

func (r *Reassembler) octets() (n int) {
	for _, p := range r.pending {
		n += len(p.body)
	}
	return n
}

func positive[T int | time.Duration](v, fallback T) T {
	if v > 0 {
		return v
	}
	return fallback
}
