package conform

import (
	"context"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
)

// The time between two starts of a command, at first and on a machine that proves too busy.
const shortestGap, longestGap = 150 * ms, 450 * ms

// A pacer keeps the starts of a command apart, since they cost the most and hold up the cases that are running.
type pacer struct {
	mu sync.Mutex
	// gap is zero for the targets that need none.
	gap  time.Duration
	next time.Time
}

func newPacer(kind target.Kind) *pacer {
	if kind != target.Command {
		return new(pacer)
	}
	return &pacer{gap: shortestGap}
}

// wait returns when it is the caller's turn to start.
func (p *pacer) wait(ctx context.Context) {
	p.mu.Lock()
	pause := max(time.Until(p.next), 0)
	p.next = time.Now().Add(pause + p.gap)
	p.mu.Unlock()
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
}

func (p *pacer) slowDown() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.gap = min(p.gap+p.gap/4, longestGap)
}
