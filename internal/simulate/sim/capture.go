package sim

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/simulate/medium"
)

// recorder writes a pcapng with one interface for the powerline, which shows
// frames as they are sent, and one for each host. A nil recorder writes nothing.
type recorder struct {
	run    *Run
	writer *capture.Writer
	began  time.Time
	err    error
}

func newRecorder(r *Run) *recorder {
	if r.options.Capture == nil {
		return nil
	}
	c := &recorder{run: r, began: r.options.Began}
	if c.began.IsZero() {
		c.began = medium.Epoch
	}
	c.writer, c.err = capture.NewWriter(r.options.Capture)
	c.addInterface("powerline")
	for _, m := range r.members {
		c.addInterface(m.Name)
	}
	return c
}

func (c *recorder) addInterface(name string) {
	if c.err == nil {
		_, c.err = c.writer.AddInterface(name)
	}
}

func (c *recorder) powerline(frame []byte) { c.write(0, frame) }

func (c *recorder) host(m *member, frame []byte) { c.write(capture.Interface(1+m.index), frame) }

func (c *recorder) write(on capture.Interface, frame []byte) {
	if c != nil && c.err == nil {
		c.err = c.writer.WriteFrame(on, c.began.Add(c.run.Elapsed()), frame)
	}
}

func (c *recorder) failure() error {
	if c == nil || c.err == nil {
		return nil
	}
	return fmt.Errorf("writing the capture: %w", c.err)
}
