package lab

import (
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"syscall"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/sim"
)

const (
	// hookLimit is how long one call of a hook may take.
	hookLimit    = 10 * time.Second
	maxHookCalls = 256
)

// A hook tells a host's software of changes of the pilot, one call after the other.
type hook struct {
	command string
	queue   chan func()
	// groups are the calls that have left something running. Only the hook's worker uses them.
	groups []*Command
}

// StartHooks calls each hook with the present signal, and from then on with each change.
func (l *Lab) StartHooks() {
	l.Step(func(r *sim.Run) {
		for i, h := range l.hosts {
			if command := l.options.Hooks[h.station.Name]; command != "" {
				h.hook = &hook{command: command, queue: make(chan func(), maxHookCalls)}
				l.hookWorkers.Go(func() { l.serveHook(h.hook) })
				l.callHook(i, pilot.Signal{}, r.Pilot(i))
			}
		}
	})
}

// AfterHook returns a channel that is closed once a station's hook has been told of every change so far.
func (l *Lab) AfterHook(station int) <-chan struct{} {
	done := make(chan struct{})
	l.Step(func(*sim.Run) {
		if h := l.hosts[station].hook; h != nil {
			l.enqueue(h, func() { close(done) })
		} else {
			close(done)
		}
	})
	return done
}

func (l *Lab) enqueue(h *hook, call func()) {
	select {
	case h.queue <- call:
	default:
		l.fail(fmt.Errorf("the hook is %d changes of the pilot behind", maxHookCalls))
	}
}

func (l *Lab) serveHook(h *hook) {
	for {
		select {
		case call := <-h.queue:
			call()
		case <-l.closing:
			for _, c := range h.groups {
				c.End(syscall.SIGKILL, 0)
			}
			return
		}
	}
}

func (l *Lab) callHook(station int, before, now pilot.Signal) {
	h := l.hosts[station].hook
	if h == nil {
		return
	}
	l.enqueue(h, func() {
		cmd := exec.Command("/bin/sh", "-c", h.command)
		cmd.Env = []string{"GPSTAD_PILOT_STATE=" + string(now.State), "GPSTAD_PILOT_DUTY=" + strconv.Itoa(int(now.Duty)), "GPSTAD_PILOT_PREVIOUS=" + string(before.State)}
		if output := l.options.HookOutput; output != nil {
			cmd.Stdout, cmd.Stderr = output, output
		}
		if err := l.runHook(station, h, cmd); err != nil {
			l.fail(fmt.Errorf("the hook for %v %w", now, err))
		}
	})
}

func (l *Lab) runHook(station int, h *hook, cmd *exec.Cmd) error {
	c, err := l.Start(station, cmd)
	if err != nil {
		return fmt.Errorf("cannot be run: %w", err)
	}
	select {
	case <-c.Done():
		if !cmd.ProcessState.Success() {
			err = errors.New(c.Fate())
		}
	case <-time.After(hookLimit):
		err = fmt.Errorf("has not ended in %v (start what lasts in the background)", hookLimit)
	case <-l.closing:
	}
	if syscall.Kill(-cmd.Process.Pid, 0) == nil {
		h.groups = append(h.groups, c)
	}
	return err
}
