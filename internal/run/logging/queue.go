package logging

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap/zapcore"
)

const (
	queueLen = 1024
	// drainTimeout is how long Sync and Close wait for a sink that is stuck.
	drainTimeout = time.Second
)

// queue stands between those who log and a sink that may block.
type queue struct {
	lines   chan line
	drains  chan chan struct{}
	closed  chan struct{}
	once    sync.Once
	dropped atomic.Int64
}

func newQueue(write sink) *queue {
	q := &queue{lines: make(chan line, queueLen), drains: make(chan chan struct{}), closed: make(chan struct{})}
	go q.run(write)
	return q
}

func (q *queue) put(l line) {
	// Debug lines may come with every frame, and must leave room for the rest.
	if l.level == zapcore.DebugLevel && len(q.lines) >= queueLen/2 {
		q.dropped.Add(1)
		return
	}
	select {
	case q.lines <- l:
	default:
		q.dropped.Add(1)
	}
}

func (q *queue) run(write sink) {
	var reported time.Time
	report := func() {
		if n := int(q.dropped.Swap(0)); n > 0 {
			reported = time.Now()
			write(line{reported, zapcore.WarnLevel, fmt.Sprintf("%d log lines were dropped: the log was not read fast enough", n),
				[]field{{key: "event", text: "log_dropped"}, number("dropped", n)}})
		}
	}
	for {
		select {
		case l := <-q.lines:
			// Under a flood that never lets the queue empty, losses still show.
			if write(l); len(q.lines) == 0 || time.Since(reported) > window {
				report()
			}
		case done := <-q.drains:
			for range len(q.lines) {
				write(<-q.lines)
			}
			report()
			close(done)
		case <-q.closed:
			return
		}
	}
}

// drain waits until the lines queued so far are written, but at most drainTimeout.
func (q *queue) drain() {
	done, limit := make(chan struct{}), time.After(drainTimeout)
	select {
	case q.drains <- done:
		select {
		case <-done:
		case <-limit:
		}
	case <-q.closed:
	case <-limit:
	}
}

func (q *queue) close() {
	q.once.Do(func() {
		q.drain()
		close(q.closed)
	})
}
