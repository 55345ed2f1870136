package sim

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/mme"
)

// The model of a medium with a limited rate is gpstad's own. One frame is sent
// at a time, in the order offered and without collisions.
const (
	// frameOverhead stands for contention, preamble, frame control and acknowledgement.
	frameOverhead = 400 * time.Microsecond
	// A host's data is dropped once the medium is busy for more than dataQueue, and its
	// management messages at hostQueue, so that beacons wait little and are never lost to it.
	dataQueue, hostQueue = 50 * time.Millisecond, 100 * time.Millisecond
	// longestQueue bounds even what the stations send of their own.
	longestQueue = time.Second
)

// transmitQueue is the queue for the medium. Without a rate it is always empty.
type transmitQueue struct {
	rate scenario.Rate
	// free is when the last frame in the queue will have been sent.
	free     time.Duration
	overflow uint64
}

func (r *Run) limitRate() {
	if r.queue.rate = r.scenario.Rate; r.queue.rate > 0 {
		r.medium.Airtime = func(frame []byte) time.Duration { return r.queue.enqueue(r.Elapsed(), len(frame)) }
	}
}

// enqueue queues a frame, and returns how long it is until that has been sent.
func (a *transmitQueue) enqueue(now time.Duration, size int) time.Duration {
	a.free = max(a.free, now) + frameOverhead + time.Duration(8*size)*time.Second/time.Duration(a.rate)
	return a.free - now
}

func (a *transmitQueue) admits(now, queue time.Duration) bool {
	if a.free-now > queue {
		a.overflow++
		return false
	}
	return true
}

func (a *transmitQueue) admitsFromHost(now time.Duration, frame []byte) bool {
	if _, _, err := mme.ParseHeader(frame); errors.Is(err, mme.ErrNotHomePlug) {
		return a.admits(now, dataQueue)
	}
	return a.admits(now, hostQueue)
}
