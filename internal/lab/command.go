package lab

import (
	"os"
	"os/exec"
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
	for left := c.signal(signal); left && time.Now().Before(deadline); left = c.signal(0) {
		time.Sleep(10 * time.Millisecond)
	}
	c.signal(syscall.SIGKILL)
	<-c.done
	if status, ok := c.cmd.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return c.cmd.ProcessState.ExitCode()
}

// signal reports whether anything was there to get it.
func (c *command) signal(signal syscall.Signal) bool {
	if c.cmd.SysProcAttr.Setpgid {
		return syscall.Kill(-c.cmd.Process.Pid, signal) == nil
	}
	return c.cmd.Process.Signal(signal) == nil
}
