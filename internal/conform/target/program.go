package target

import (
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// grace is how long a command gets to end after SIGTERM.
const grace = 500 * time.Millisecond

// ExitError says that a command has ended by itself.
type ExitError struct {
	At time.Duration
	// Failed is false if its status was 0.
	Failed bool
	fate   string
}

func (e *ExitError) Error() string { return "the target " + e.fate }

// program is a running command.
type program struct {
	exit atomic.Pointer[ExitError]
	// waits are the times for which it was ready to run, but had no processor.
	waits delays
}

func (r *realTime) startProgram(printed *os.File) error {
	cmd := exec.Command(r.t.spec.Command[0], r.t.spec.Command[1:]...)
	cmd.Stdout, cmd.Stderr = printed, printed
	command, err := r.lab.Start(targetStation, cmd)
	if err != nil {
		return err
	}
	p, stop := new(program), make(chan struct{})
	var watchers sync.WaitGroup
	watchers.Go(func() { p.waits.watchProcess(cmd.Process.Pid, stop) })
	watchers.Go(func() {
		select {
		case <-stop:
		case <-command.Done():
			// A launcher leaves its daemon running.
			if failed := !cmd.ProcessState.Success(); failed || len(r.lab.Processes(targetStation)) == 0 {
				p.exit.Store(&ExitError{r.now(), failed, command.Fate()})
				r.t.locked(func() { r.t.ready = true })
				r.t.wake()
			}
		}
	})
	r.program, r.undo = p, append(r.undo, func() error {
		close(stop)
		watchers.Wait()
		command.End(syscall.SIGTERM, grace)
		return nil
	})
	return nil
}
