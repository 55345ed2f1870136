// Package lab runs a scenario in real time, with a TAP device for each host.
//
// Run makes the devices, their namespaces and a control socket, and in the end
// removes them, and only them. The stations and steps are a
// sim.Run, which the wall clock and the hosts' frames move on under one lock.
// Open and Close do the same for a caller that steers the lab itself.
package lab

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/alarm"
	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/internal/simulate/sim"
)

const (
	// summarizeAfter keeps a repeating event from filling the screen, without hiding it for long.
	summarizeAfter = 10 * time.Second
	// longestStride is the most time that is caught up with under one hold of the lock.
	longestStride = 100 * time.Millisecond
)

// Options say where a lab's parts go.
type Options struct {
	// Name comes before a station's in the name of its namespace.
	Name string
	// Namespaces gives each host one. Otherwise only those get one whose station names it.
	Namespaces bool
	Socket     string
	// Private makes the namespaces without names. They end with the lab, and so does all that runs in them.
	Private bool
	// Bare names the stations that get no device. Output.ToHost gets the frames for their hosts.
	Bare []string
	// Hooks holds, by a station's name, the shell command that is told of its pilot.
	Hooks      map[string]string
	HookOutput *os.File
	// Env is added to the environment of what Start runs.
	Env []string
	// Output says what the run writes. Its Timeline may be slow.
	Output sim.Options
}

// Lab is a scenario running in real time.
type Lab struct {
	options  Options
	scenario *scenario.Scenario
	hosts    []*host
	// undo removes what was made, and is called from last to first.
	undo                 []func() error
	workers, hookWorkers sync.WaitGroup
	printer              *printer
	// over is closed when the scenario is. Broken holds the first fault that the lab cannot go on with.
	over   chan struct{}
	broken chan error
	// closing is closed when the lab begins to end.
	closing chan struct{}

	mu      sync.Mutex
	run     *sim.Run
	began   time.Time
	alarm   *alarm.Alarm
	ringsAt time.Time // as last set
	isOver  bool
	closed  bool
	// requests counts the steps from the control socket that are under way.
	requests int
}

// Open sets a lab up and starts it. If it fails, it leaves nothing behind.
func Open(s *scenario.Scenario, options Options) (*Lab, error) {
	l := &Lab{scenario: s, options: options, closing: make(chan struct{}), over: make(chan struct{}), broken: make(chan error, 1)}
	if err := l.build(options); err != nil {
		return nil, errors.Join(err, l.remove())
	}
	return l, nil
}

func (l *Lab) build(options Options) error {
	var err error
	if l.hosts, err = plan(l.scenario, options); err != nil {
		return err
	}
	listener, err := control.Listen(options.Socket)
	switch {
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("the lab needs root, for its TAP devices and for %s (use sudo, or gpstad sim, which needs none)", options.Socket)
	case err != nil:
		return socketError(err)
	}
	l.undo = append(l.undo, listener.Close)
	if err := l.makeHosts(); err != nil {
		return err
	}
	if l.alarm, err = alarm.New(); err != nil {
		return err
	}
	l.undo = append(l.undo, l.alarm.Close)
	if err := l.printHeader(options); err != nil {
		return err
	}

	l.printer, l.began = newPrinter(options.Output.Timeline, l.fail), time.Now()
	l.undo = append(l.undo, l.printer.close)
	output := options.Output
	output.Timeline, output.Began, output.SummarizeAfter, output.ToHost = l.printer, l.began, summarizeAfter, l.toHost
	output.OnPilot = func(station int, before, now pilot.Signal) {
		if l.callHook(station, before, now); options.Output.OnPilot != nil {
			options.Output.OnPilot(station, before, now)
		}
	}
	if l.run, err = sim.New(l.scenario, output); err != nil {
		return err
	}
	l.workers.Go(func() {
		for ringing := true; ringing; ringing = l.alarm.Wait() {
			l.Step(func(*sim.Run) {})
		}
	})
	for i, h := range l.hosts {
		if h.port != nil {
			l.workers.Go(func() { l.read(i) })
		}
	}
	l.serve(listener)
	return nil
}

// printHeader prints the head of the timeline, by which everything exists.
func (l *Lab) printHeader(options Options) error {
	out, rate := options.Output.Timeline, ""
	if l.scenario.Rate > 0 {
		rate = fmt.Sprintf(", at a modelled %v", l.scenario.Rate)
	}
	fmt.Fprintf(out, "%s\n\n", l.scenario.Title)
	l.writeHosts(out)
	_, err := fmt.Fprintf(out, "\nThe lab is up%s. Its control socket is %s.\n\n", rate, options.Socket)
	return err
}

// Began returns when the run's time was zero.
func (l *Lab) Began() time.Time { return l.began }

// Broken gives the first fault that the lab cannot go on with, once.
func (l *Lab) Broken() <-chan error { return l.broken }

// Step brings the run up to the present and calls f, unless the lab is closed.
func (l *Lab) Step(f func(*sim.Run)) (stepped bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return false
	}
	l.run.Advance(min(time.Since(l.began), l.run.Elapsed()+longestStride))
	f(l.run)
	if !l.isOver && l.run.Over() {
		l.isOver = true
		close(l.over)
	}
	if err := l.run.Err(); err != nil {
		l.fail(err)
	}
	if next, ok := l.run.Next(); ok {
		// An alarm that is about to ring earlier is left as it is.
		if at := l.began.Add(next); !l.ringsAt.After(time.Now()) || l.ringsAt.After(at) {
			l.ringsAt = at
			l.alarm.Set(at)
		}
	}
	return true
}

func (l *Lab) fail(err error) {
	select {
	case l.broken <- err:
	default:
	}
}

// read passes a host's frames to its station, until the device is gone.
func (l *Lab) read(index int) {
	deliver := func(frame []byte) { l.Step(func(*sim.Run) { l.run.FromHost(index, frame) }) }
	for {
		if err := l.hosts[index].port.Read(deliver); err != nil {
			l.Step(func(*sim.Run) { l.fail(fmt.Errorf("the host of %s: %w", l.hosts[index].station.Name, err)) })
			return
		}
	}
}

func (l *Lab) toHost(index int, frame []byte) {
	if port := l.hosts[index].port; port != nil {
		_, _ = port.Write([][]byte{frame}) // read reports a device that is gone
	} else {
		l.options.Output.ToHost(index, frame)
	}
}

// Close stops the lab, removes what it made, and returns the scenario's verdict.
func (l *Lab) Close() (sim.Verdict, error) {
	l.mu.Lock()
	l.closed = true
	verdict, err := l.run.Finish()
	l.mu.Unlock()
	close(l.closing)
	l.hookWorkers.Wait()
	return verdict, errors.Join(err, l.remove())
}

func (l *Lab) remove() (err error) {
	for i := len(l.undo) - 1; i >= 0; i-- {
		err = errors.Join(err, l.undo[i]())
	}
	l.undo = nil
	l.workers.Wait()
	return err
}
