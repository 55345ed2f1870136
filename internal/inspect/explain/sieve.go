package explain

import (
	"bytes"
	"hash/maphash"
	"time"

	"github.com/gpstad/gpstad/mme"
)

const (
	// lookAround is how many frames before and after one are evidence about it.
	lookAround = 16
	// held is how many frames wait. That reaches from a doubled request to the second doubled sound.
	held      = 32
	sieveSize = 128
	// otherPathWindow is how soon a frame is seen again on another VLAN or interface, by a clock
	// that may differ. It is less than the time after which a request is repeated.
	otherPathWindow = 150 * time.Millisecond
	// samePathWindow is the same for one interface. It is less than the gap between start indications.
	samePathWindow = 15 * time.Millisecond
	// echoWindow is too short for a sender to have waited for an answer.
	echoWindow = time.Millisecond
	// jitter is how far frames may be out of order without the clock having been set.
	jitter = 10 * time.Millisecond
)

var seed = maphash.MakeSeed()

// A sieve removes the frames that were recorded twice, and the time stamps that are
// damaged. It holds each frame back until it has seen some of those that follow.
//
// A copy on the same interface looks like a repeat by the sender. What tells them
// apart is that a recorder which doubles one of a sender's frames doubles them all.
type sieve struct {
	ring     [sieveSize]sieved
	in, out  int
	paths    []path
	previous time.Time // of the latest frame given out
	merge    merge
}

// path is where a frame was recorded.
type path struct {
	vlan  mme.VLAN
	id    uint32
	iface string
}

type sieved struct {
	frame
	until time.Time // of the last frame of another protocol behind it
	sum   uint64
	path  uint64 // one bit
	paths uint64 // on which it has been seen
	// Equal frames in quick succession on one path form a chain.
	first, nth, length int
	lag                time.Duration // behind the one before in the chain
	merged             bool          // it is the copy from another host's capture
}

func (s *sieve) at(i int) *sieved { return &s.ring[i%sieveSize] }
func (s *sieve) waiting() int     { return s.in - s.out }

func (s *sieve) bit(p path) uint64 {
	for i, known := range s.paths {
		if known == p {
			return 1 << i
		}
	}
	if len(s.paths) == 64 {
		s.paths = s.paths[:0]
	}
	s.paths = append(s.paths, p)
	return 1 << (len(s.paths) - 1)
}

// add takes a frame, unless it has been seen on another path.
func (s *sieve) add(f *frame, body []byte, on path) bool {
	sum, bit := maphash.Bytes(seed, compared(body))+uint64(f.Type), s.bit(on)
	equal := func(e *sieved) bool {
		return e.sum == sum && e.Src == f.Src && (e.Dst == f.Dst || e.Dst.IsZero() || f.Dst.IsZero())
	}
	for i := max(0, s.in-sieveSize/2); i < s.in && len(s.paths) > 1; i++ {
		if e := s.at(i); e.paths&bit == 0 && equal(e) && f.at.Sub(e.at).Abs() <= otherPathWindow {
			e.paths |= bit
			return false
		}
	}
	next := s.at(s.in)
	*next = sieved{frame: *f, sum: sum, path: bit, paths: bit, first: s.in, length: 1}
	reach := lookAround / 2
	if !f.precise() {
		reach = 1
	}
	for i := s.in - 1; i >= max(0, s.in-reach); i-- {
		if e := s.at(i); equal(e) && e.path == bit {
			if lag := f.at.Sub(e.at); lag.Abs() <= samePathWindow+f.tick && s.in-e.first < lookAround {
				next.first, next.nth, next.lag = e.first, e.nth+1, lag.Abs()
				s.at(e.first).length++
			}
			break
		}
	}
	if f.Type == mme.TypeMNBCSoundInd {
		s.learnOffset(s.in)
	}
	s.in++
	return true
}

// compared is the part of a body that tells two messages apart, whatever the padding.
// Signed messages all begin alike.
func compared(body []byte) []byte {
	n := 37
	if len(body) > mme.MinFrame && mme.SLACSecurity(body[1]) == mme.SLACSigned {
		n = 160
	}
	return bytes.TrimRight(body[:min(len(body), n)], "\x00")
}

// next gives the oldest frame that waits, or nil if that is a copy.
func (s *sieve) next() *frame {
	i := s.out
	s.out++
	e := s.at(i)
	if e.merged || !s.markCopy(i) && e.nth > 0 && s.isCopy(i) {
		return nil
	}
	if s.out < s.in && s.isStray(e.at, s.at(s.out).at) {
		e.at = time.Time{}
	}
	if !e.at.IsZero() {
		s.previous = e.at
	}
	return &e.frame
}

// isStray reports whether a stamp lies outside those around it, although they agree with each other.
func (s *sieve) isStray(at, following time.Time) bool {
	if !at.Before(s.previous) && !at.After(following) {
		return false
	}
	span := following.Sub(s.previous)
	return !s.previous.IsZero() && span >= 0 && span <= idle && (s.previous.Sub(at) > jitter || at.Sub(following) > jitter)
}

// evidence counts the frames that are there once, and those that are there several times.
type evidence struct{ single, multiple, least int }

func (v *evidence) add(times int) {
	if times == 1 {
		v.single++
	} else if v.multiple++; v.least == 0 || times < v.least {
		v.least = times
	}
}

// isWitness reports whether it says something about the recorder how often w is there. Start
// indications and profiles are often equal, and without times a repeated request looks doubled.
func (e *sieved) isWitness(w *sieved) bool {
	return w.nth == 0 && w.first != e.first && w.Type != mme.TypeStartAttenCharInd && w.Type != mme.TypeAttenProfileInd &&
		(w.Type != e.Type || w.sum != e.sum && w.Type == mme.TypeMNBCSoundInd || e.precise() && w.Type != mme.TypeMNBCSoundInd)
}

func (s *sieve) isCopy(i int) bool {
	e := s.at(i)
	var own, anyone evidence
	equal := 0
	for j := max(0, i-2*lookAround); j < min(s.in, i+lookAround*3/4); j++ {
		w := s.at(j)
		if w.sum == e.sum && w.Src == e.Src && w.at.Sub(e.at).Abs() <= resultsWindow {
			equal++
		}
		if e.isWitness(w) {
			if anyone.add(w.length); w.Src == e.Src {
				own.add(w.length)
			}
		}
	}
	if own == (evidence{}) {
		own = anyone
	}
	switch {
	case own.multiple > own.single:
		return e.nth%own.least != 0
	case !e.precise() || e.lag > echoWindow || e.Type == mme.TypeAttenProfileInd:
		return false
	case e.Type == mme.TypeStartAttenCharInd:
		return equal > startsPerRun && s.at(e.first).length < equal
	case e.Type == mme.TypeMNBCSoundInd: // some vehicles do not count them down
		return s.at(e.first).length <= 3
	}
	return true
}
