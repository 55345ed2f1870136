package target

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// grace is how long a command gets to end after SIGTERM.
const grace = 500 * time.Millisecond

// ExitError says that a command has ended by itself.
type ExitError struct {
	At time.Duration
	// Failed is false if its status was 0, or cannot be known. Crashed is true if a signal ended it.
	Failed, Crashed bool
	fate            string
}

func (e *ExitError) Error() string { return "the target " + e.fate }

// QuitAtStart reports whether a command has ended in its first second, without a SLAC frame. It then deserves
// another try: some programs quit unless their key is confirmed in 50 ms, which a busy machine can miss.
func (t *Target) QuitAtStart() bool {
	exit := t.Exit()
	return exit != nil && exit.At < time.Second && !slices.ContainsFunc(t.Recording().Frames, func(f Frame) bool {
		h, _, _ := mme.ParseHeader(f.Data)
		return f.Direction == FromTarget && slac.Handles(h.Type)
	})
}

// program is a running command.
type program struct {
	exit atomic.Pointer[ExitError]
	waits
}

func (r *realTime) startProgram(printed *os.File) error {
	cmd := exec.Command(r.t.spec.Command[0], r.t.spec.Command[1:]...)
	cmd.Stdout, cmd.Stderr = printed, printed
	command, err := r.lab.Start(targetStation, cmd)
	if err != nil {
		return err
	}
	p, stop := new(program), make(chan struct{})
	p.pids.Store(&[]int{cmd.Process.Pid})
	var watchers sync.WaitGroup
	watchers.Go(func() { p.watch(stop) })
	watchers.Go(func() {
		select {
		case <-stop:
			return
		case <-command.Done():
		}
		const shellSignal = 128 // a shell adds this to the signal that ended its child
		status := cmd.ProcessState.ExitCode()
		exit := &ExitError{Failed: status != 0, Crashed: status < 0 || status > shellSignal, fate: command.Fate()}
		for !exit.Failed {
			left := r.lab.Processes(targetStation)
			if len(left) == 0 {
				break
			}
			p.pids.Store(&left)
			if exit.fate = "has ended in the background"; !awaitEnd(left, stop) {
				return
			}
		}
		exit.At = r.now()
		p.exit.Store(exit)
		r.t.locked(func() { r.t.ready = true })
		r.t.wake()
	})
	r.program, r.undo = p, append(r.undo, func() error {
		close(stop)
		watchers.Wait()
		command.End(syscall.SIGTERM, grace)
		return nil
	})
	return nil
}

// awaitEnd waits until one of the processes has ended, and is false if stop came first.
func awaitEnd(pids []int, stop <-chan struct{}) bool {
	ended := func(pid int) bool {
		_, err := os.Stat(fmt.Sprintf("/proc/%d/ns/net", pid)) // a zombie has none
		return err != nil
	}
	for {
		select {
		case <-stop:
			return false
		case <-time.After(ProcessProbe / 2):
		}
		if slices.ContainsFunc(pids, ended) {
			return true
		}
	}
}

// Hangs reports whether a command has packet sockets, and leaves frames unread in all of them.
func (t *Target) Hangs() (hangs bool) {
	r, isReal := t.world.(*realTime)
	if !isReal || r.program == nil {
		return false
	}
	const runningColumn, queuedColumn = 5, 6
	table, _ := os.ReadFile(fmt.Sprintf("/proc/%d/net/packet", (*r.program.pids.Load())[0])) // empty if it has gone
	for line := range strings.Lines(string(table)) {
		if row := strings.Fields(line); len(row) > queuedColumn && row[runningColumn] == "1" {
			if hangs = row[queuedColumn] != "0"; !hangs {
				break
			}
		}
	}
	return hangs
}
