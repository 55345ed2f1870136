package station

import "time"

// limits keep those who can write to the segment from making the station flood
// it. Each kind of answer has its own, so that one flood starves no other.
type limits struct {
	plainErrors, sealedErrors, plainAnswers limiter
	associations, plainMaps, keyGrants      limiter
	probes, probeAnswers, relays, strangers limiter
	discoveries                             limiter
}

// rate is one answer for each interval, after a burst.
type rate struct {
	interval time.Duration
	burst    int
}

var (
	answerRate = rate{100 * time.Millisecond, 20}
	// joinRate lets a whole network join at once.
	joinRate      = rate{10 * time.Millisecond, 300}
	probeRate     = rate{40 * time.Millisecond, 4}
	discoveryRate = rate{time.Second, 1}
)

// limiter is a token bucket, kept as the time at which it is full again.
type limiter struct{ full time.Time }

func (l *limiter) allow(now time.Time, r rate) bool {
	if l.full.Before(now) {
		l.full = now
	}
	if l.full.Sub(now) > time.Duration(r.burst-1)*r.interval {
		return false
	}
	l.full = l.full.Add(r.interval)
	return true
}

// allow takes a token, or counts the frame that asked for it as dropped.
func (s *Station) allow(l *limiter, r rate) bool {
	ok := l.allow(s.now, r)
	if !ok {
		s.drop(dropRateLimited)
	}
	return ok
}
