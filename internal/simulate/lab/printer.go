package lab

import (
	"errors"
	"fmt"
	"io"
	"time"
)

// printer keeps a slow reader of the timeline from holding up the stations.
type printer struct {
	lines   chan string
	dropped int
	done    chan struct{}
}

const (
	maxQueuedLines = 4096
	// drainTime is how long a reader gets to take the last lines.
	drainTime = 2 * time.Second
)

func newPrinter(out io.Writer, fail func(error)) *printer {
	p := &printer{lines: make(chan string, maxQueuedLines), done: make(chan struct{})}
	go func() {
		defer close(p.done)
		for line := range p.lines {
			if _, err := io.WriteString(out, line); err != nil {
				fail(fmt.Errorf("writing the timeline: %w", err))
			}
		}
	}()
	return p
}

// Write queues a line, or counts it if the queue is full. One goroutine at a time may call it.
func (p *printer) Write(b []byte) (int, error) {
	line := string(b)
	if p.dropped > 0 {
		line = fmt.Sprintf("(%d lines left out: the output is too slow)\n%s", p.dropped, line)
	}
	select {
	case p.lines <- line:
		p.dropped = 0
	default:
		p.dropped++
	}
	return len(b), nil
}

func (p *printer) close() error {
	close(p.lines)
	select {
	case <-p.done:
		return nil
	case <-time.After(drainTime):
		return errors.New("nothing reads the timeline")
	}
}
