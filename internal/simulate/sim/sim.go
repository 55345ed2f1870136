// Package sim runs a scenario on a medium, and reports what happens.
//
// A Run has no clock: Advance moves it on, as fast as it can for "gpstad sim"
// and in step with the wall clock for "gpstad lab". The same scenario, seed and
// calls give the same run. It is not safe for concurrent use.
package sim

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/station"
)

// Options say what a run writes. Only Timeline is required.
type Options struct {
	Timeline io.Writer
	// Verbose shows every event of every station, with all repeats.
	Verbose bool
	// SummarizeAfter is how long repeats are counted before they are summed up. If zero,
	// that is until the next step.
	SummarizeAfter time.Duration
	// Capture gets a pcapng, and Diagram a Mermaid sequence diagram.
	Capture, Diagram io.Writer
	// Began is the time of day at the start, for the capture. If zero, it is medium.Epoch.
	Began time.Time
	// ToHost gets each frame for a station's host, and must not keep it.
	ToHost func(station int, frame []byte)
	// Filter, if set, stands between each station and its host, or its SLAC role. It
	// must not keep or change frame, and calls pass with whatever is to go on.
	Filter func(station int, fromHost bool, frame []byte, pass func([]byte))
	// OnPilot gets each change of the control pilot, once for each end of the cable.
	OnPilot func(station int, before, now pilot.Signal)
}

// Run is a scenario under way.
type Run struct {
	scenario *scenario.Scenario
	options  Options
	medium   *medium.Medium
	members  []*member
	channels channelSettings
	queue    transmitQueue
	timeline *timeline
	capture  *recorder
	diagram  *diagram
	// names turns addresses into the names of their stations.
	names *strings.Replacer

	// sequences counts the sequences that have not ended.
	sequences    int
	expectations expectations
	flows        flows
	verdict      Verdict
}

// New switches the stations on, at time zero.
func New(s *scenario.Scenario, options Options) (*Run, error) {
	r := &Run{scenario: s, options: options, medium: medium.New(s.Seed), verdict: Verdict{Source: s.Source, Seed: s.Seed}}
	var pairs []string
	for i := range s.Stations {
		m, err := r.newMember(i)
		if err != nil {
			return nil, fmt.Errorf("station %s: %w", s.Stations[i].Name, err)
		}
		r.members = append(r.members, m)
		pairs = append(pairs, m.MAC.String(), m.Name, m.Host.String(), m.Name, m.Agent.String(), m.Name)
	}
	r.names = strings.NewReplacer(pairs...)
	r.timeline = newTimeline(r)
	r.capture, r.diagram = newRecorder(r), newDiagram(r)
	r.limitRate()
	r.medium.OnFrame = r.onFrame
	r.initChannels()
	for _, m := range r.members {
		if !m.Off {
			m.start()
		}
	}
	r.schedule()
	return r, nil
}

func (r *Run) onFrame(from *medium.Node, frame []byte) bool {
	if !r.queue.admits(r.Elapsed(), longestQueue) {
		return false
	}
	r.capture.powerline(frame)
	r.diagram.frame(from, frame)
	return true
}

// Elapsed returns the time since the start.
func (r *Run) Elapsed() time.Duration { return r.medium.Elapsed() }

// Advance lets time pass until so long after the start.
func (r *Run) Advance(to time.Duration) { r.medium.Run(max(to-r.Elapsed(), 0)) }

// After calls f once so much time has passed.
func (r *Run) After(d time.Duration, f func()) { r.medium.After(d, f) }

// Next returns how long after the start something is next due, if anything is.
func (r *Run) Next() (at time.Duration, ok bool) { return r.medium.Next() }

// Over reports whether every step has been taken and the scenario's duration has passed.
func (r *Run) Over() bool { return r.sequences == 0 && r.Elapsed() >= r.scenario.Duration }

// FromHost gives a station a frame from its host.
func (r *Run) FromHost(station int, frame []byte) { r.members[station].fromHost(frame) }

// Status returns a station's status, and whether it is running and plugged in.
func (r *Run) Status(station int) (status station.Status, running, plugged bool) {
	m := r.members[station]
	return m.node.Status(), m.node.Running(), m.plugged
}

// Err returns the first errors in writing, after which a run is pointless.
func (r *Run) Err() error {
	return errors.Join(r.timeline.err, r.capture.failure(), r.diagram.failure())
}

// Finish completes what the run writes, and returns its verdict.
func (r *Run) Finish() (Verdict, error) {
	r.timeline.summarize()
	r.diagram.finish()
	r.verdict.Elapsed, r.verdict.Unfinished, r.verdict.Overflow = r.Elapsed(), r.sequences > 0, r.queue.overflow
	return r.verdict, r.Err()
}
