package logging

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap/zapcore"
)

const (
	// window is the time over which repeats are counted.
	window = 30 * time.Second
	// maxCounters bounds each of the limiter's two tables.
	maxCounters = 1024
)

// linesPerWindow returns how many lines of a level pass in a window: those that say
// the same, and those of one event, which lets a full network of 254 join.
func linesPerWindow(level zapcore.Level) (same, alike int) {
	if level >= zapcore.WarnLevel {
		return 3, 30
	}
	return 10, 300
}

// limiter suppresses repeats, and says how many when the window ends. It lets all debug lines pass.
type limiter struct {
	next func(line)

	mu          sync.Mutex
	same, alike map[string]*counter
	// held are the counters that have suppressed something, by their latest line.
	held  []*counter
	timer *time.Timer
}

type counter struct {
	passed, suppressed int
	last               line
	what               string
}

func newLimiter(next func(line)) *limiter {
	return &limiter{next: next, same: map[string]*counter{}, alike: map[string]*counter{}}
}

func (r *limiter) put(l line) {
	if l.level == zapcore.DebugLevel {
		r.next(l)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.timer == nil {
		r.timer = time.AfterFunc(window, r.flush)
	}
	maxSame, maxAlike := linesPerWindow(l.level)
	same := counterOf(r.same, identity(l), "repeated")
	if same == nil {
		same = new(counter)
	}
	alike := counterOf(r.alike, l.level.String()+cmp.Or(l.value("event"), l.message), "similar")
	if alike == nil {
		// All kinds of line that find no room share one more counter.
		alike = cmp.Or(r.alike[""], &counter{what: "other"})
		r.alike[""] = alike
	}
	switch {
	case same.passed >= maxSame:
		r.suppress(same, l)
	case alike.passed >= maxAlike:
		r.suppress(alike, l)
	default:
		same.passed++
		alike.passed++
		r.next(l)
	}
}

// identity leaves out numbers, which in a repeat are mostly counters.
func identity(l line) string {
	parts := []string{l.level.String(), l.message}
	for _, f := range l.fields {
		if !f.literal {
			parts = append(parts, f.text)
		}
	}
	return strings.Join(parts, "\n")
}

func counterOf(table map[string]*counter, key, what string) *counter {
	if table[key] == nil && len(table) < maxCounters {
		table[key] = &counter{what: what}
	}
	return table[key]
}

func (r *limiter) suppress(t *counter, l line) {
	t.suppressed++
	t.last = l
	// In this order, the last word on a flapping link is its true state.
	r.held = append(slices.DeleteFunc(r.held, func(other *counter) bool { return other == t }), t)
}

// flush ends the window.
func (r *limiter) flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range r.held {
		l := t.last
		l.message = fmt.Sprintf("%s [%d %s suppressed, the last at %s]", l.message, t.suppressed, t.what, l.time.Format(time.TimeOnly))
		l.time = time.Now()
		l.fields = append(l.fields, number("suppressed", t.suppressed))
		r.next(l)
	}
	clear(r.same)
	clear(r.alike)
	if r.timer != nil {
		r.timer.Stop()
	}
	r.held, r.timer = nil, nil
}
