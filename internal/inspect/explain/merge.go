package explain

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// offsetSpread is how much the delay of one sender's copies may vary.
const offsetSpread = 5 * time.Millisecond

// merge is what shows that two hosts' captures were merged into one interface. Each frame then
// has a copy, later by the offset between their clocks. No vehicle sends two different sounds twice each.
type merge struct {
	offset time.Duration // 0 until it is known
	// These are of the latest sound that was there twice.
	sum uint64
	at  time.Time
	lag time.Duration
}

func (e *sieved) equals(w *sieved) bool { return w.sum == e.sum && w.Src == e.Src && w.path == e.path }

// learnOffset takes a sound. Delays up to samePathWindow are left to isCopy.
func (s *sieve) learnOffset(i int) {
	m, e := &s.merge, s.at(i)
	for j := i - 1; j >= max(0, i-held) && e.precise(); j-- {
		if !e.equals(s.at(j)) {
			continue
		}
		if lag := e.at.Sub(s.at(j).at); lag > samePathWindow && lag <= otherPathWindow {
			if e.sum != m.sum && e.at.Sub(m.at).Abs() <= otherPathWindow && (lag-m.lag).Abs() <= offsetSpread {
				m.offset = lag
			}
			m.sum, m.at, m.lag = e.sum, e.at, lag
		}
		return
	}
}

// markCopy finds the other host's copy of a frame, and reports whether there is one. Only one host has the profiles.
func (s *sieve) markCopy(i int) bool {
	e := s.at(i)
	if s.merge.offset == 0 || e.Type == mme.TypeAttenProfileInd || !e.precise() {
		return false
	}
	var nearest *sieved
	least := samePathWindow // the time on the line counts the other way for a charger's frames
	for j := i + 1; j < s.in; j++ {
		if w := s.at(j); !w.merged && e.equals(w) {
			if off := (w.at.Sub(e.at) - s.merge.offset).Abs(); off < least {
				nearest, least = w, off
			}
		}
	}
	if nearest != nil {
		nearest.merged = true
	}
	return nearest != nil
}
