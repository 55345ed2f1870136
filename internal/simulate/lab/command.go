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

	"golang.org/x/term"
)

// grace is how long a command gets to end after a signal.
const grace = 5 * time.Second

// command is a user's program, running beside the lab.
type command struct {
	cmd  *exec.Cmd
	done chan struct{}
}

// startCommand starts cmd in a process group of its own, so that what it leaves
// running can be ended too. On a terminal it stays in the lab's group, since
// only that one may read from it.
func startCommand(cmd *exec.Cmd) (*command, error) {
	stdin, isFile := cmd.Stdin.(*os.File)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: !isFile || !term.IsTerminal(int(stdin.Fd())), Pdeathsig: syscall.SIGTERM}
	cmd.WaitDelay = grace
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	c := &command{cmd: cmd, done: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // end reads the status
		close(c.done)
	}()
	return c, nil
}

// end sends a signal to what still runs, kills what outlasts the grace, and
// returns the command's exit status as a shell would.
func (c *command) end(signal syscall.Signal) int {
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

func (c *command) signal(signal syscall.Signal) {
	// Both fail only if there is nothing left to signal.
	if c.cmd.SysProcAttr.Setpgid {
		_ = syscall.Kill(-c.cmd.Process.Pid, signal)
	} else {
		_ = c.cmd.Process.Signal(signal)
	}
}

// running reports whether the command or anything in its group still runs. A
// signal cannot tell, since it also reaches the zombies that a container never reaps.
func (c *command) running() bool {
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
