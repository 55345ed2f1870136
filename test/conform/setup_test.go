// Package conform_test runs the real "gpstad conform" as root.
package conform_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// result is a line of --json.
type result struct {
	ID, Verdict, Reason, Output, Capture string
	Tries                                int
}

func (r result) wasDisturbed() bool { return strings.Contains(r.Reason, "missed its timing") }

// A rig runs gpstad in a namespace, with folders of its own for work and for temporary files.
type rig struct {
	t        testing.TB
	net      *testbed.Namespace
	dir, tmp string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	return newRigIn(t, testbed.NewNamespace(t))
}

func newRigIn(t testing.TB, net *testbed.Namespace) *rig {
	tmp, err := os.MkdirTemp("", "conform") // TempDir can be too long for a socket's path
	r := &rig{t, net, t.TempDir(), tmp}
	t.Cleanup(func() { _ = os.RemoveAll(tmp) })
	if err := errors.Join(err, os.Symlink(testbed.Binary(t), filepath.Join(r.dir, "gpstad"))); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) write(name, text string) {
	r.t.Helper()
	if err := os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// run is a gpstad conform that has been started.
type run struct {
	*testbed.Process
	t      testing.TB
	stdout bytes.Buffer
}

func (r *rig) start(args ...string) *run {
	p := &run{t: r.t}
	cmd := exec.Command(filepath.Join(r.dir, "gpstad"), append([]string{"conform", "--json"}, args...)...)
	cmd.Dir, cmd.Stdout, cmd.Env = r.dir, &p.stdout, append(cmd.Environ(), "PATH="+r.dir+":"+os.Getenv("PATH"), "TMPDIR="+r.tmp)
	cmd.Env = append(cmd.Env, "GORACE=atexit_sleep_ms=0") // or else each call of a hook takes a second under the race detector
	p.Process = r.net.StartCommand(cmd)
	return p
}

// results waits for the end, and returns the cases that ran.
func (p *run) results() (results []result) {
	p.t.Helper()
	testbed.Within(p.t, 5*time.Minute, func() error {
		if p.Running() {
			return errors.New("still running:\n" + p.Output())
		}
		return nil
	})
	status := 0
	for decoder := json.NewDecoder(&p.stdout); decoder.More(); {
		var r result
		if err := decoder.Decode(&r); err != nil {
			p.t.Fatal(err)
		}
		if r.Verdict != "not_run" {
			results = append(results, r)
		}
		if r.Verdict == "fail" || r.Verdict == "inconclusive" {
			status = 1
		}
	}
	if p.Wait() != status || results == nil {
		p.t.Fatalf("%v: status %d, want %d:\n%s", p, p.Wait(), status, p.Output())
	}
	return results
}

// settle plays again each case for which the machine was too busy.
func (r *rig) settle(results []result, args ...string) []result {
	r.t.Helper()
	for range 5 {
		var again []string
		places := map[string]int{}
		for i, one := range results {
			if one.wasDisturbed() {
				again, places[one.ID] = append(again, "--case", one.ID), i
			}
		}
		if again == nil {
			break
		}
		for _, one := range r.start(append(again, args...)...).results() {
			results[places[one.ID]] = one
		}
	}
	return results
}

// test returns the verdicts of the cases that the patterns name.
func (r *rig) test(patterns string, args ...string) []result {
	r.t.Helper()
	return r.settle(r.start(append([]string{"--case", patterns}, args...)...).results(), args...)
}

func (r *rig) wantPasses(count int, patterns string, args ...string) {
	r.t.Helper()
	results := r.test(patterns, args...)
	for _, one := range results {
		if one.Verdict != "pass" {
			r.t.Errorf("%s is %s: %s\n%s", one.ID, one.Verdict, one.Reason, one.Output)
		}
	}
	if len(results) != count {
		r.t.Errorf("%d cases ran, want %d", len(results), count)
	}
}

func exampleHook(t testing.TB) string {
	return filepath.Join(need.ModuleRoot(t), "configs", "pilot-hook.sh")
}

// agent is the command line of gpstad's daemon as a strict host of plc0.
func agent(role, more string) []string {
	return strings.Fields("gpstad run --mode agent --modem-interface plc0 --slac-strict true --slac-role " + role + " " + more)
}
