package sim

import (
	"fmt"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// What stands in place of a station's name on the scenario's own lines.
const (
	labelStep   = ">>"
	labelHeld   = "ok"
	labelFailed = "FAILED"
)

const (
	// shownRepeats is how many lines with one repeatKey are written. Further ones are only counted.
	shownRepeats = 3
	// maxRepeatKeys is bounds the table of counts. When it is full, the counts are summarized and cleared.
	maxRepeatKeys = 4096
)

type line struct{ who, text string }

// repeatKey is what makes two lines repeats of each other.
type repeatKey struct {
	who, kind, reason string
	peer              mme.MAC
	step              *scenario.Step
}

// repeatCount counts the lines with one repeatKey.
type repeatCount struct {
	count int
	last  line
	at    time.Duration
}

// timeline writes a line for each thing that happens, and suppresses repeats.
type timeline struct {
	run    *Run
	width  int
	counts map[repeatKey]*repeatCount
	// suppressed are the counts with lines that were not written, in order.
	suppressed []*repeatCount
	// expiring is true while the end of Options.SummarizeAfter is in the medium's task queue.
	expiring bool
	err      error
}

func newTimeline(r *Run) *timeline {
	t := &timeline{run: r, width: len(labelFailed), counts: map[repeatKey]*repeatCount{}}
	for _, m := range r.members {
		t.width = max(t.width, len(m.Name))
	}
	return t
}

// add reports whether it wrote the line.
func (t *timeline) add(l line, key repeatKey) bool {
	r := t.run
	f := t.counts[key]
	if f == nil {
		if len(t.counts) == maxRepeatKeys {
			t.summarize()
		}
		f = new(repeatCount)
		t.counts[key] = f
	}
	if r.options.SummarizeAfter > 0 && !t.expiring {
		t.expiring = true
		r.medium.After(r.options.SummarizeAfter, func() {
			t.expiring = false
			t.summarize()
		})
	}
	f.count, f.last, f.at = f.count+1, l, r.Elapsed()
	if f.count <= shownRepeats || r.options.Verbose {
		t.write(formatClock(f.at), l)
		return true
	}
	if f.count == shownRepeats+1 {
		t.suppressed = append(t.suppressed, f)
	}
	return false
}

// summarize writes how many repeats were suppressed, and starts counting afresh.
func (t *timeline) summarize() {
	for _, f := range t.suppressed {
		text := fmt.Sprintf("%s, last at %s: %s", english.Count(f.count-shownRepeats, "more time"), formatClock(f.at), f.last.text)
		t.write("...", line{f.last.who, text})
	}
	t.suppressed = nil
	clear(t.counts)
}

func (t *timeline) write(when string, l line) {
	if t.err == nil {
		_, t.err = fmt.Fprintf(t.run.options.Timeline, "%9s  %-*s  %s\n", when, t.width, l.who, t.run.names.Replace(l.text))
	}
}

// formatClock writes seconds in the first minute, and hours, minutes and seconds later.
func formatClock(d time.Duration) string {
	switch seconds := int(d / time.Second); {
	case d < time.Minute:
		return fmt.Sprintf("%d.%03d", seconds, d.Milliseconds()%1000)
	case d < time.Hour:
		return fmt.Sprintf("%d:%02d.%03d", seconds/60, seconds%60, d.Milliseconds()%1000)
	default:
		return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
}

// log puts a line about a member, or with nil about the scenario, into the timeline and the diagram.
func (r *Run) log(m *member, l line, key repeatKey) {
	if r.timeline.add(l, key) {
		r.diagram.note(m, l)
	}
}

func (r *Run) stationEvent(m *member, e station.Event) {
	r.expectations.evaluateSoon(r)
	if !r.options.Verbose {
		switch e.Kind {
		case station.EventPeerJoined, station.EventLinkUp, station.EventProxying, station.EventProxyingEnded:
			return // the other end reports the same
		case station.EventPeerLeft, station.EventNEKChanged:
			if m.node.Status().Role != station.RoleCCo {
				return
			}
		case station.EventSearching, station.EventKeySet, station.EventCoordinating, station.EventLeft:
			if m.hasRole() {
				return // SLAC changes keys all the time, and reports why itself
			}
		}
	}
	text := strings.ReplaceAll(e.String(), "_", " ") // in the reason; names come in later
	r.log(m, line{m.Name, text}, repeatKey{who: m.Name, kind: string(e.Kind), reason: string(e.Reason), peer: e.Peer})
}

func (r *Run) agentEvent(m *member, e agent.Event) {
	r.expectations.evaluateSoon(r)
	key := repeatKey{who: m.Name, kind: string(e.Kind), peer: e.Peer}
	switch {
	case e.SLAC == nil && !e.Warning():
		return // the station reports the same
	case e.SLAC == nil:
	case e.SLAC.Kind == slac.EventState && !r.options.Verbose:
		return
	default:
		key.reason = string(e.SLAC.Cause)
	}
	r.log(m, line{m.Name, e.String()}, key)
}
