package sim

import (
	"fmt"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// What stands in place of a station's name on the scenario's own lines.
const (
	markStep   = ">>"
	markHeld   = "ok"
	markFailed = "FAILED"
)

const (
	// shownRepeats is how often a topic is told before it is only counted.
	shownRepeats = 3
	// maxTopics is how many topics are counted. One more has them summed up.
	maxTopics = 4096
)

type line struct{ who, text string }

// topic is what makes two lines repeats of each other.
type topic struct {
	who, kind, reason string
	peer              mme.MAC
	step              *scenario.Step
}

// fold is a topic's repeats.
type fold struct {
	count int
	last  line
	at    time.Duration
}

// timeline writes a line for each thing that happens, and folds repeats.
type timeline struct {
	run   *Run
	width int
	folds map[topic]*fold
	// folded are those with lines that were not written, in order.
	folded []*fold
	// expiring is true while the end of Options.FoldFor is on the medium's agenda.
	expiring bool
	err      error
}

func newTimeline(r *Run) *timeline {
	t := &timeline{run: r, width: len(markFailed), folds: map[topic]*fold{}}
	for _, m := range r.members {
		t.width = max(t.width, len(m.Name))
	}
	return t
}

// add reports whether it wrote the line.
func (t *timeline) add(l line, about topic) bool {
	r := t.run
	f := t.folds[about]
	if f == nil {
		if len(t.folds) == maxTopics {
			t.unfold()
		}
		f = new(fold)
		t.folds[about] = f
	}
	if r.options.FoldFor > 0 && !t.expiring {
		t.expiring = true
		r.medium.After(r.options.FoldFor, func() {
			t.expiring = false
			t.unfold()
		})
	}
	f.count, f.last, f.at = f.count+1, l, r.Elapsed()
	if f.count <= shownRepeats || r.options.Verbose {
		t.write(clock(f.at), l)
		return true
	}
	if f.count == shownRepeats+1 {
		t.folded = append(t.folded, f)
	}
	return false
}

// unfold sums up the repeats so far, and starts counting afresh.
func (t *timeline) unfold() {
	for _, f := range t.folded {
		text := fmt.Sprintf("%s, last at %s: %s", count(f.count-shownRepeats, "more time"), clock(f.at), f.last.text)
		t.write("...", line{f.last.who, text})
	}
	t.folded = nil
	clear(t.folds)
}

func (t *timeline) write(when string, l line) {
	if t.err == nil {
		_, t.err = fmt.Fprintf(t.run.options.Timeline, "%9s  %-*s  %s\n", when, t.width, l.who, t.run.names.Replace(l.text))
	}
}

// clock writes seconds in the first minute, and hours, minutes and seconds later.
func clock(d time.Duration) string {
	switch seconds := int(d / time.Second); {
	case d < time.Minute:
		return fmt.Sprintf("%d.%03d", seconds, d.Milliseconds()%1000)
	case d < time.Hour:
		return fmt.Sprintf("%d:%02d.%03d", seconds/60, seconds%60, d.Milliseconds()%1000)
	default:
		return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
}

// tell puts a line about a member, or with nil about the scenario, into the timeline and the diagram.
func (r *Run) tell(m *member, l line, about topic) {
	if r.timeline.add(l, about) {
		r.diagram.note(m, l)
	}
}

func (r *Run) stationEvent(m *member, e station.Event) {
	r.watches.poke(r)
	if !r.options.Verbose {
		switch e.Kind {
		case station.EventPeerJoined, station.EventLinkUp, station.EventProxying, station.EventProxyingEnded:
			return // the other end tells the same
		case station.EventPeerLeft, station.EventNEKChanged:
			if m.node.Status().Role != station.RoleCCo {
				return
			}
		case station.EventSearching, station.EventKeySet, station.EventCoordinating, station.EventLeft:
			if m.role != nil {
				return // SLAC changes keys all the time, and tells why itself
			}
		}
	}
	text := strings.ReplaceAll(e.String(), "_", " ") // in the reason; names come in later
	r.tell(m, line{m.Name, text}, topic{who: m.Name, kind: string(e.Kind), reason: string(e.Reason), peer: e.Peer})
}

func (r *Run) agentEvent(m *member, e agent.Event) {
	r.watches.poke(r)
	about := topic{who: m.Name, kind: string(e.Kind), peer: e.Peer}
	switch {
	case e.SLAC == nil && !e.Warning():
		return // the station tells the same
	case e.SLAC == nil:
	case e.SLAC.Kind == slac.EventState && !r.options.Verbose:
		return
	default:
		about.reason = string(e.SLAC.Cause)
	}
	r.tell(m, line{m.Name, e.String()}, about)
}
