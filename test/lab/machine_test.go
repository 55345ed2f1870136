// Package lab_test runs the real "gpstad lab" as root.
package lab_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// machine is a network namespace with a /run of its own, so that a lab's
// namespaces and socket neither meet the real machine's nor outlast the test.
type machine struct {
	t      *testing.T
	net    *testbed.Namespace
	holder *testbed.Process
	dir    string
}

func newMachine(t *testing.T) *machine {
	m := &machine{t: t, net: testbed.NewNamespace(t), dir: t.TempDir()}
	if err := os.Symlink(testbed.Binary(t), filepath.Join(m.dir, "gpstad")); err != nil {
		t.Fatal(err)
	}
	m.holder = m.net.Start("unshare", "--mount", "sh", "-c", "mount -t tmpfs none /run && echo ready && exec sleep 3600")
	m.holder.WaitOutput("ready")
	return m
}

func (m *machine) write(name, text string) {
	m.t.Helper()
	if err := os.WriteFile(filepath.Join(m.dir, name), []byte(text), 0o700); err != nil {
		m.t.Fatal(err)
	}
}

// start runs a shell script in the machine's folder, with gpstad on its path.
func (m *machine) start(script string) *testbed.Process {
	m.t.Helper()
	cmd := exec.Command(need.Tool(m.t, "nsenter"), fmt.Sprintf("--mount=/proc/%d/ns/mnt", m.holder.PID()), "sh", "-ec", `cd "$0"; `+script, m.dir)
	cmd.Env = append(cmd.Environ(), "PATH="+m.dir+":"+os.Getenv("PATH"))
	return m.net.StartCommand(cmd)
}

// run requires an exit status and some texts in the output, which it returns.
func (m *machine) run(status int, script string, wants ...string) string {
	m.t.Helper()
	return m.expect(m.start(script), status, wants...)
}

func (m *machine) expect(p *testbed.Process, status int, wants ...string) string {
	m.t.Helper()
	if got := p.Wait(); got != status {
		m.t.Fatalf("%v: status %d, want %d:\n%s", p, got, status, p.Output())
	}
	for _, want := range wants {
		if !strings.Contains(p.Output(), want) {
			m.t.Fatalf("%v: no %q in:\n%s", p, want, p.Output())
		}
	}
	return p.Output()
}

// lab starts one, and waits until it is up.
func (m *machine) lab(args string) *testbed.Process {
	m.t.Helper()
	p := m.start("exec gpstad lab " + args)
	p.WaitOutput("The lab is up")
	return p
}

// inventory lists what a lab could leave behind or harm.
func (m *machine) inventory() string {
	m.t.Helper()
	return m.run(0, "ip -o link; ip -o address; find /run -mindepth 1 ! -path /run/netns -printf '%p %i\n'")
}

func (m *machine) wantInventory(want string) {
	m.t.Helper()
	if got := m.inventory(); got != want {
		m.t.Errorf("the machine holds:\n%s\nwant:\n%s", got, want)
	}
}
