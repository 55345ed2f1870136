package target

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/lab"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/internal/simulate/sim"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// leaveTime is how long a device gets to forget whoever was on its cable before: TP_match_leave, and as long to notice.
const leaveTime = 2 * time.Second

// realTime is the world of a command or a device: a lab. For a device, the frames go by a port instead.
type realTime struct {
	t     *Target
	began time.Time
	lab   *lab.Lab
	port  link.Port // nil for a command
	// program is nil for a device.
	program *program
	woken   chan struct{}
	// failed gets the port's error. Fault is the first of those, and of the lab's.
	failed chan error
	fault  error
	// undo removes what was made, and is called from last to first.
	undo []func() error
}

func (t *Target) startReal(s *scenario.Scenario, output sim.Options) error {
	r := &realTime{t: t, began: time.Now(), woken: make(chan struct{}, 1), failed: make(chan error, 1)}
	t.world, t.recording.Began = r, r.began
	r.undo = append(r.undo, ownStalls.watch())
	dir, err := os.MkdirTemp("", "gpstad-")
	if err != nil {
		return err
	}
	r.undo = append(r.undo, func() error { return os.RemoveAll(dir) })
	printed, err := r.collectOutput()
	if err != nil {
		return err
	}
	output.Timeline = io.Discard
	options := lab.Options{
		Socket: filepath.Join(dir, "lab.sock"), Private: true, Bare: []string{testerName}, Output: output,
		Hooks: map[string]string{targetName: t.spec.Hook}, HookOutput: printed, Env: []string{"GPSTAD_RUN_DIR=" + dir},
	}
	if t.spec.Kind() == Interface {
		options.Bare = append(options.Bare, targetName)
	} else { // so that gpstad daemons can run side by side, and afresh
		options.Env = append(options.Env, "GPSTAD_CONTROL_SOCKET="+filepath.Join(dir, "gpstad.sock"), "GPSTAD_STATE_DIR="+filepath.Join(dir, "state"))
	}
	if r.lab, err = lab.Open(s, options); err != nil {
		return err
	}
	r.undo = append(r.undo, func() error {
		_, err := r.lab.Close()
		return err
	})
	if t.spec.Kind() == Interface {
		return r.connect()
	}
	if err := r.startProgram(printed); err != nil {
		return fmt.Errorf("the command cannot be started: %w", err)
	}
	if err := t.awaitReady(); err != nil || t.Exit() != nil {
		return err
	}
	r.program.forget()
	r.lab.StartHooks()
	return r.awaitHook()
}

// collectOutput returns a file, so that no wait for a process is one for its children too.
func (r *realTime) collectOutput() (*os.File, error) {
	read, write, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	var copying sync.WaitGroup
	copying.Go(func() { _, _ = io.Copy(&r.t.output, read) }) // it ends with the last writer, or at the deadline
	r.undo = append(r.undo, func() error {
		err := errors.Join(write.Close(), read.SetReadDeadline(time.Now().Add(time.Second)))
		copying.Wait()
		return errors.Join(err, read.Close())
	})
	return write, nil
}

// connect opens the interface, and ends whatever the device had with an earlier tester.
func (r *realTime) connect() (err error) {
	t := r.t
	if r.port, err = link.OpenPowerline(t.spec.Interface); err != nil {
		return err
	}
	t.host = mme.MAC(r.port.Info().MAC)
	var reading sync.WaitGroup
	reading.Go(func() {
		var err error
		for err == nil {
			err = r.port.Read(t.arrive)
		}
		r.failed <- err
	})
	r.undo = append(r.undo, func() error {
		defer reading.Wait()
		return r.port.Close()
	})
	r.lab.StartHooks()
	nmk := security.NMK{Key: security.RandomKey(rand.Reader)}
	if err := t.SetKey(nmk, nmk.NID(security.SimpleConnect)); err != nil {
		return fmt.Errorf("%s: %w", t.spec.Interface, err)
	}
	if err := r.awaitHook(); err != nil {
		return err
	}
	err = t.Sleep(t.Now() + leaveTime + t.spec.Settle)
	t.locked(func() { t.queue = nil })
	return err
}

func (r *realTime) now() time.Duration { return time.Since(r.began) }

func (r *realTime) pass(until time.Duration) error {
	if r.fault != nil {
		return r.fault
	}
	timer := time.NewTimer(until - r.now())
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-r.woken:
	case <-r.t.ctx.Done():
	case r.fault = <-r.lab.Broken():
	case r.fault = <-r.failed:
	}
	return r.fault
}

func (r *realTime) send(frame []byte) error {
	if r.port == nil {
		r.lab.Step(func(run *sim.Run) { run.FromHost(testerStation, frame) })
		return nil
	}
	dropped, err := r.port.Write([][]byte{frame})
	if err == nil && dropped > 0 {
		err = fmt.Errorf("%s did not take a frame of %d octets", r.t.spec.Interface, len(frame))
	}
	return err
}

func (r *realTime) setPilot(change pilot.Signal) error {
	r.lab.Step(func(run *sim.Run) { run.SetPilot(testerStation, change) })
	return r.awaitHook()
}

func (r *realTime) awaitHook() error {
	select {
	case <-r.lab.AfterHook(targetStation):
	case <-r.t.ctx.Done():
		return r.t.ctx.Err()
	case r.fault = <-r.lab.Broken():
	}
	select { // a hook that failed has also ended
	case r.fault = <-r.lab.Broken():
	default:
	}
	return r.fault
}

func (r *realTime) lag(from, to time.Duration) time.Duration {
	first, last := r.began.Add(from), r.began.Add(to)
	lag := ownStalls.between(first, last)
	if r.program != nil {
		lag += r.program.between(first, last)
	}
	return lag
}

func (r *realTime) exit() *ExitError {
	if r.program == nil {
		return nil
	}
	return r.program.exit.Load()
}

func (r *realTime) close() (err error) {
	for _, undo := range slices.Backward(r.undo) {
		err = errors.Join(err, undo())
	}
	r.undo = nil
	return err
}
