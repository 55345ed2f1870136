package survey

import "github.com/gpstad/gpstad/internal/inspect/capture"

const (
	// longAfter is how many frames show that a recording is worth a second processor.
	longAfter = 4096
	// A batch ends at either bound.
	batchFrames = 512
	batchOctets = 64 << 10
	batchCount  = 4
)

// ahead is a Source that unpacks and parses a long recording on another processor.
// It holds frames back, so it is not for a live stream. It must be closed.
type ahead struct {
	source     capture.Source
	frames     int
	full, free chan *batch
	current    *batch
	given      int // of current
}

// A batch is frames with their octets, and the error that came after them, if any.
type batch struct {
	frames []capture.Frame
	octets []byte
	last   capture.Frame
	err    error
}

func (a *ahead) Next() (capture.Frame, error) {
	if a.frames++; a.frames <= longAfter {
		return a.source.Next()
	}
	if a.current == nil {
		a.full, a.free, a.current = make(chan *batch, batchCount), make(chan *batch, batchCount), new(batch)
		for range batchCount - 1 {
			a.free <- new(batch)
		}
		go a.fill()
	}
	for a.given == len(a.current.frames) {
		if err := a.current.err; err != nil {
			a.current.err = nil
			return a.current.last, err
		}
		a.free <- a.current
		a.current, a.given = <-a.full, 0
	}
	a.given++
	return a.current.frames[a.given-1], nil
}

func (a *ahead) fill() {
	defer close(a.full)
	for b := range a.free {
		b.frames, b.octets = b.frames[:0], b.octets[:0]
		for len(b.frames) < batchFrames && len(b.octets) < batchOctets {
			if b.last, b.err = a.source.Next(); b.err != nil {
				break
			}
			b.octets = append(b.octets, b.last.Data...)
			b.last.Data = b.octets[len(b.octets)-len(b.last.Data):]
			b.frames = append(b.frames, b.last)
		}
		a.full <- b
	}
}

// close waits until the source is no longer being read.
func (a *ahead) close() {
	if a.current != nil {
		close(a.free)
		for range a.full {
			continue
		}
	}
}
