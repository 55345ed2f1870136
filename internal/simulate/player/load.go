package player

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/slac"
)

// roughTick is the resolution from which time stamps say nothing of a host's pace.
const roughTick = 50 * time.Millisecond

// ErrNoRecording is Load's error for a file in a folder that is no capture or log, such as a README.
var ErrNoRecording = errors.New("the file is no recording")

// Choice says which end of which run to play.
type Choice struct {
	As slac.Role
	// Run is a number as decode --slac gives it. With 0 it is the first run that matched, or else the first that got furthest.
	Run int
}

// Load reads a recording to its end, and returns the script for one end of one run. It tells say of any damage.
func Load(in recording.Input, choice Choice, say func(text string)) (*Script, error) {
	l := loader{Choice: choice}
	report := recording.Report{Say: say}
	for r := range in.Recordings() {
		tolerant := recording.Tolerant{Recording: r, Report: &report}
		l.source, l.rough, l.lossy = r.Source, false, false
		before := l.best
		for run, err := range (&explain.Explainer{KeepFrames: true}).Read(&l) {
			if err != nil {
				tolerant.Note(err)
				continue
			}
			// Of an archive's members, the earlier wins a tie.
			if run.File = r.Name; before == nil || progress(run) > progress(before.Recorded) {
				l.consider(run)
			}
		}
		tolerant.Close()
	}
	switch {
	case l.best != nil:
		if l.refusal != nil && Better(l.refused, l.best.Recorded) {
			l.best.note("%v", l.refusal)
		}
		return l.best, nil
	case l.refusal != nil:
		return nil, l.refusal
	case l.runs > 0:
		return nil, fmt.Errorf("%s has no run %d, but %s (list them with gpstad decode --slac)", in.Name, choice.Run, english.Count(l.runs, "run"))
	case in.Member && report.Read+report.Unreadable == 0:
		return nil, ErrNoRecording
	case report.Failed():
		return nil, errors.New("no run of SLAC could be read from " + in.Name)
	}
	return nil, errors.New(in.Name + " holds no run of SLAC")
}

// loader is the source of the explainer, so that it also sees the frames that belong to no run.
type loader struct {
	Choice
	source capture.Source
	// rough is true if the stamps are, and lossy if a malformed frame may be the recorder's fault.
	rough, lossy bool
	keys         keyRing
	runs         int
	best         *Script
	// refused is the best run that cannot be played, and refusal says why.
	refused explain.Run
	refusal error
}

func (l *loader) Next() (capture.Frame, error) {
	f, err := l.source.Next()
	if err == nil {
		l.rough, l.lossy = l.rough || f.Tick >= roughTick, l.lossy || f.FromText || f.Missing > 0
		for _, key := range l.keys.learn(f.Data) {
			l.best.erase(key)
		}
	}
	return f, err
}

func (l *loader) consider(run explain.Run) {
	if l.runs++; l.Run != 0 && run.Number != l.Run || l.best != nil && !Better(run, l.best.Recorded) {
		return
	}
	s, err := newScript(run, l.As, l.rough, l.lossy)
	if err != nil {
		if l.refusal == nil || Better(run, l.refused) {
			l.refused, l.refusal = run, fmt.Errorf("run %d of %s cannot be played: %w", run.Number, run.File, err)
		}
		return
	}
	for _, key := range l.keys {
		s.erase(key)
	}
	l.best = s
}

// Better reports whether one run got further than another, or as far and began earlier.
func Better(a, b explain.Run) bool {
	return progress(a) > progress(b) || progress(a) == progress(b) && a.Number < b.Number
}

func progress(run explain.Run) int {
	if run.Outcome == explain.Matched {
		return len(explain.Steps)
	}
	return slices.Index(explain.Steps, run.Step)
}
