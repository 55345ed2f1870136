package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"
)

// progress shows on standard error how far a long run has come: on a terminal
// in one line that the timeline's lines push down, and elsewhere now and then.
type progress struct {
	timeline, errors io.Writer
	total            time.Duration
	terminal, shown  bool
	next             time.Time
}

const (
	progressAfter                = 2 * time.Second
	progressRedraw, progressLine = 200 * time.Millisecond, 10 * time.Second
)

func newProgress(timeline, errors io.Writer, total time.Duration) *progress {
	file, isFile := errors.(*os.File)
	terminal := isFile && term.IsTerminal(int(file.Fd()))
	return &progress{timeline: timeline, errors: errors, total: total, terminal: terminal, next: time.Now().Add(progressAfter)}
}

// Write passes on the timeline.
func (p *progress) Write(b []byte) (int, error) {
	p.erase()
	return p.timeline.Write(b)
}

func (p *progress) erase() {
	if p.shown {
		fmt.Fprint(p.errors, "\r\x1b[K")
		p.shown = false
	}
}

func (p *progress) update(reached time.Duration) {
	if time.Until(p.next) > 0 {
		return
	}
	text := fmt.Sprintf("simulated %v", reached.Round(time.Second))
	if reached < p.total {
		text += fmt.Sprintf(" of %v (%.0f%%)", p.total.Round(time.Second), 100*reached.Seconds()/p.total.Seconds())
	}
	if p.erase(); p.terminal {
		p.shown, p.next = true, time.Now().Add(progressRedraw)
		fmt.Fprint(p.errors, text)
		return
	}
	p.next = time.Now().Add(progressLine)
	fmt.Fprintln(p.errors, text)
}
