// Package survey explains the SLAC runs of many recordings on all processors,
// for "gpstad decode --slac". Its memory does not grow with the input.
package survey

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"runtime"
	"sync"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/inspect/recording"
)

// An input that is not yet being printed stops after so many parts, of so many runs each.
const (
	maxParts = 32
	partRuns = 64
)

// Options say what Write prints.
type Options struct {
	JSON bool
	// Summary prints one Summary instead of each run.
	Summary bool
	// Named gives every run its file's name. Those from folders and archives always have it.
	Named bool
	// Say gets each warning and error, in the order of the inputs.
	Say func(text string)
}

// Totals count what was read.
type Totals struct {
	Files recording.Report
	Runs  int
}

// A job is one input. Its parts are printed in order, and so are the jobs.
type job struct {
	input         recording.Input
	parts         chan *part
	files         recording.Report
	runs, matched int
}

// A part is a message, or the text of some runs once ready is closed.
type part struct {
	message string
	text    bytes.Buffer
	ready   chan struct{}
}

type survey struct {
	Options
	stopped <-chan struct{}
	mu      sync.Mutex
	tally   tally
}

// Write explains all inputs. Its error is that of out; those of the inputs go to Say, and count in the Totals.
func Write(out io.Writer, inputs iter.Seq[recording.Input], options Options) (Totals, error) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	s := &survey{Options: options, stopped: ctx.Done()}
	var totals Totals
	matched := 0
	for j := range s.start(inputs) {
		for p := range j.parts {
			if p.message != "" {
				s.Say(p.message)
				continue
			}
			<-p.ready
			if _, err := p.text.WriteTo(out); err != nil {
				return totals, err
			}
		}
		totals.Files.Add(j.files)
		totals.Runs, matched = totals.Runs+j.runs, matched+j.matched
	}
	var err error
	switch {
	case s.Summary && s.JSON:
		err = json.NewEncoder(out).Encode(s.tally.summary(totals.Files))
	case s.Summary:
		_, err = io.WriteString(out, s.tally.summary(totals.Files).String())
	case !s.JSON && (totals.Runs > 0 || totals.Files.Read > 0):
		_, err = fmt.Fprintf(out, "%s of SLAC, %d matched\n", english.Count(totals.Runs, "run"), matched)
	}
	return totals, err
}

// start hands the inputs to workers, and gives their jobs in order.
func (s *survey) start(inputs iter.Seq[recording.Input]) <-chan *job {
	workers := runtime.GOMAXPROCS(0)
	jobs, work := make(chan *job, 8*workers), make(chan *job)
	for range workers {
		go func() {
			for j := range work {
				s.read(j)
			}
		}()
	}
	go func() {
		defer close(jobs)
		defer close(work)
		for input := range inputs {
			j := &job{input: input, parts: make(chan *part, maxParts)}
			if !send(jobs, j, s.stopped) || !send(work, j, s.stopped) {
				return
			}
		}
	}()
	return jobs
}

func send[T any](to chan<- T, value T, stopped <-chan struct{}) bool {
	select {
	case to <- value:
		return true
	case <-stopped:
		return false
	}
}

func (s *survey) read(j *job) {
	defer close(j.parts)
	var runs []explain.Run
	flush := func() bool {
		batch := runs
		runs = nil
		return len(batch) == 0 || s.deliver(j, batch)
	}
	defer flush()
	j.files.Say = func(text string) { _ = flush() && send(j.parts, &part{message: text}, s.stopped) }
	for r := range j.input.Recordings() {
		problems := recording.Tolerant{Recording: r, Report: &j.files}
		for run, err := range runsOf(r, j.input.Stream != nil) {
			if err != nil {
				problems.Note(err)
				continue
			}
			if s.Named || r.Member {
				run.File = r.Name
			}
			if j.runs++; run.Outcome == explain.Matched {
				j.matched++
			}
			// A stream may be live, so its runs are not held back.
			if runs = append(runs, run); (len(runs) == partRuns || j.input.Stream != nil) && !flush() {
				return
			}
		}
		problems.Close()
	}
}

func runsOf(r recording.Recording, live bool) iter.Seq2[explain.Run, error] {
	return func(yield func(explain.Run, error) bool) {
		source := r.Source
		if !live {
			a := &ahead{source: source}
			defer a.close()
			source = a
		}
		new(explain.Explainer).Read(source)(yield)
	}
}

// deliver counts runs, or has another processor word them while this one reads on.
func (s *survey) deliver(j *job, runs []explain.Run) bool {
	if s.Summary {
		s.mu.Lock()
		defer s.mu.Unlock()
		for i := range runs {
			s.tally.add(&runs[i])
		}
		return true
	}
	p := &part{ready: make(chan struct{})}
	go func() {
		defer close(p.ready)
		encoder := json.NewEncoder(&p.text)
		for i := range runs {
			if s.JSON {
				_ = encoder.Encode(&runs[i]) // a Run always has a JSON form
			} else {
				p.text.WriteString(runs[i].String())
				p.text.WriteByte('\n')
			}
		}
	}()
	return send(j.parts, p, s.stopped)
}
