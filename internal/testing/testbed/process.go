package testbed

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/need"
)

// A Process is a program that runs until it ends or the test does.
type Process struct {
	tb     testing.TB
	cmd    *exec.Cmd
	output output
	done   chan struct{}
}

type output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(b)
}

// Run runs a program to its end, requires status 0 and returns its output.
func (n *Namespace) Run(program string, args ...string) string {
	n.tb.Helper()
	return n.Start(program, args...).Succeed()
}

// Start starts a program, which the test needs as [need.Tool] says.
func (n *Namespace) Start(program string, args ...string) *Process {
	n.tb.Helper()
	return n.StartWithInput(nil, program, args...)
}

// StartWithInput is Start with standard input.
func (n *Namespace) StartWithInput(stdin io.Reader, program string, args ...string) *Process {
	n.tb.Helper()
	cmd := exec.Command(need.Tool(n.tb, program), args...)
	cmd.Stdin = stdin
	return n.StartCommand(cmd)
}

// StartCommand starts a command that the caller has prepared. Its Stdout and
// Stderr, where nil, go to [Process.Output].
func (n *Namespace) StartCommand(cmd *exec.Cmd) *Process {
	n.tb.Helper()
	p := &Process{tb: n.tb, cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.output
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.output
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL // for a test that panics or times out
	cmd.WaitDelay = 5 * time.Second             // for a child that keeps the output open
	n.Do(func() { check(n.tb, cmd.Start()) })
	go func() {
		_ = cmd.Wait()
		close(p.done)
	}()
	n.tb.Cleanup(p.Kill)
	return p
}

func (p *Process) String() string {
	return strings.Join(append([]string{filepath.Base(p.cmd.Path)}, p.cmd.Args[1:]...), " ")
}

// PID returns the process ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns what the program has written so far, to either stream.
func (p *Process) Output() string {
	p.output.mu.Lock()
	defer p.output.mu.Unlock()
	return p.output.buf.String()
}

// WaitOutput waits until the output contains text.
func (p *Process) WaitOutput(text string) {
	p.tb.Helper()
	Eventually(p.tb, func() error {
		running := p.Running()
		if strings.Contains(p.Output(), text) {
			return nil
		}
		err := fmt.Errorf("%v has not written %q, only:\n%s", p, text, p.Output())
		if !running {
			p.tb.Fatal(err)
		}
		return err
	})
}

// Running reports whether the program has not ended yet.
func (p *Process) Running() bool { return !isClosed(p.done) }

// Signal sends a signal to a program that must still be running.
func (p *Process) Signal(signal os.Signal) {
	p.tb.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.tb.Fatalf("%v: %v\n%s", p, err, p.Output())
	}
}

// Wait waits for the end and returns the exit status, or -1 for a signal.
func (p *Process) Wait() int {
	p.tb.Helper()
	select {
	case <-p.done:
	case <-time.After(Patience):
		p.tb.Fatalf("%v still runs after %v:\n%s", p, Patience, p.Output())
	}
	return p.cmd.ProcessState.ExitCode()
}

// Succeed waits for the end, requires status 0 and returns the output.
func (p *Process) Succeed() string {
	p.tb.Helper()
	if p.Wait() != 0 {
		p.tb.Fatalf("%v: %v\n%s", p, p.cmd.ProcessState, p.Output())
	}
	return p.Output()
}

// Stop sends SIGTERM and requires status 0.
func (p *Process) Stop() {
	p.tb.Helper()
	p.Signal(syscall.SIGTERM)
	p.Succeed()
}

// Kill sends SIGKILL, unless the program has ended, and waits for the end.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill()
	<-p.done
}

// RSS returns the resident memory in bytes.
func (p *Process) RSS() int {
	p.tb.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	check(p.tb, err)
	_, value, _ := strings.Cut(string(status), "VmRSS:")
	var kib int
	if _, err := fmt.Sscan(value, &kib); err != nil {
		p.tb.Fatalf("%v has no resident size: %v", p, err)
	}
	return kib << 10
}

// CPU returns the processor time that all threads have used so far.
func (p *Process) CPU() time.Duration {
	p.tb.Helper()
	// The clock that clock_getcpuclockid(3) gives; /proc counts only in ticks.
	const scheduler = 2
	var used unix.Timespec
	check(p.tb, unix.ClockGettime(int32(^p.PID()<<3|scheduler), &used))
	return time.Duration(used.Nano())
}
