package lab

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// grace is how long a command gets to end after a signal.
const grace = 5 * time.Second

// The variables that tell a program, and so its gpstad lab subcommands, which lab and which station are theirs.
const SocketVariable, StationVariable = "GPSTAD_LAB_SOCKET", "GPSTAD_LAB_STATION"

// Command is a user's program, running beside the lab.
type Command struct {
	cmd  *exec.Cmd
	done chan struct{}
}

// Start runs cmd in the namespace of a station's host, with cmd.Env added to the lab's environment.
func (l *Lab) Start(station int, cmd *exec.Cmd) (c *Command, err error) {
	h := l.hosts[station]
	cmd.Env = slices.Concat(os.Environ(), l.options.Env, cmd.Env, []string{SocketVariable + "=" + l.options.Socket, StationVariable + "=" + h.station.Name})
	err = h.space.do(func() (err error) {
		c, err = startCommand(cmd, syscall.SIGKILL)
		return err
	})
	return c, err
}

// Processes returns those that run in the namespace of a station's host, which must have one.
func (l *Lab) Processes(station int) []int { return l.hosts[station].space.processes() }

// startCommand starts cmd in a process group of its own, so that what it leaves
// running can be ended too. On a terminal it stays in the lab's group, since
// only that one may read from it.
func startCommand(cmd *exec.Cmd, ifOrphaned syscall.Signal) (*Command, error) {
	stdin, isFile := cmd.Stdin.(*os.File)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: !isFile || !term.IsTerminal(int(stdin.Fd())), Pdeathsig: ifOrphaned}
	cmd.WaitDelay = grace
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	c := &Command{cmd: cmd, done: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // End reads the status
		close(c.done)
	}()
	return c, nil
}

// Done is closed when the command has ended.
func (c *Command) Done() <-chan struct{} { return c.done }

// Fate says how the command ended, as a sentence without its subject.
func (c *Command) Fate() string {
	if status, ok := c.cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return fmt.Sprintf("crashed with signal %s (%v)", unix.SignalName(status.Signal()), status.Signal())
	}
	return fmt.Sprintf("exited with status %d", c.cmd.ProcessState.ExitCode())
}

// End sends a signal to what still runs, kills what outlasts the grace, and
// returns the command's exit status as a shell would.
func (c *Command) End(signal syscall.Signal, grace time.Duration) int {
	deadline := time.Now().Add(grace)
	for c.signal(signal); c.running() && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	c.signal(syscall.SIGKILL)
	<-c.done
	if status, ok := c.cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return c.cmd.ProcessState.ExitCode()
}

func (c *Command) signal(signal syscall.Signal) {
	// Both fail only if there is nothing left to signal.
	if c.cmd.SysProcAttr.Setpgid {
		_ = syscall.Kill(-c.cmd.Process.Pid, signal)
	} else {
		_ = c.cmd.Process.Signal(signal)
	}
}

// running reports whether the command or anything in its group still runs. A
// signal cannot tell, since it also reaches the zombies that a container never reaps.
func (c *Command) running() bool {
	select {
	case <-c.done:
	default:
		return true
	}
	files, _ := filepath.Glob("/proc/[0-9]*/stat") // the pattern is well-formed
	return slices.ContainsFunc(files, func(file string) bool {
		stat, _ := os.ReadFile(file) // empty if the process has gone
		var (
			state         string
			parent, group int
		)
		_, err := fmt.Sscan(string(stat[bytes.LastIndexByte(stat, ')')+1:]), &state, &parent, &group)
		return err == nil && group == c.cmd.Process.Pid && state != "Z"
	})
}
