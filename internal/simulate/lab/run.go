package lab

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/internal/simulate/sim"
)

// Ending says when a lab ends.
type Ending struct {
	// Signals end it at once, and go on to the command.
	Signals <-chan os.Signal
	// AfterSteps ends it when the scenario is over, and the command too.
	AfterSteps bool
	// Command, if not nil, is started once the lab is up. If it fails, the lab ends at once.
	Command *exec.Cmd
}

// Result is the outcome of a lab.
type Result struct {
	sim.Verdict
	// CommandStatus is the command's exit status, or 128 plus the signal that ended it.
	CommandStatus int
}

// Run sets a lab up, runs it to its ending, and removes what it made.
func Run(s *scenario.Scenario, options Options, ending Ending) (result Result, err error) {
	l, err := Open(s, options)
	if err != nil {
		return result, err
	}
	l.StartHooks()
	result.CommandStatus, err = l.await(ending)
	var closeErr error
	result.Verdict, closeErr = l.Close()
	if err != nil && closeErr != nil && closeErr.Error() == err.Error() {
		closeErr = nil // a file that cannot be written is the cause of both
	}
	return result, errors.Join(err, closeErr)
}

func (l *Lab) await(ending Ending) (status int, err error) {
	if ending.Command != nil {
		command, err := startCommand(ending.Command, syscall.SIGTERM)
		if err != nil {
			return 0, fmt.Errorf("starting the command: %w", err)
		}
		signal, err := l.wait(ending, command.done)
		if status = command.End(cmp.Or(signal, syscall.SIGTERM), grace); status != 0 || signal != 0 || err != nil {
			return status, err
		}
	}
	var over <-chan struct{}
	if ending.AfterSteps {
		over = l.over
	}
	_, err = l.wait(ending, over)
	return 0, err
}

// wait returns when done is closed, or else with a signal or with why the lab cannot go on.
func (l *Lab) wait(ending Ending, done <-chan struct{}) (syscall.Signal, error) {
	select {
	case <-done:
		return 0, nil
	case err := <-l.broken:
		return 0, err
	case signal := <-ending.Signals:
		number, _ := signal.(syscall.Signal)
		return cmp.Or(number, syscall.SIGTERM), nil
	}
}
