// Package service tests gpstad as it is shipped: the .deb under a real systemd,
// in a container with its own network namespace, and the result of `go install`.
package service

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const included = "systemd,dbus,iproute2,groff-base,mosquitto,mosquitto-clients,openssl"

// output runs a program, and puts what it printed into its error.
func output(cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Stderr, cmd.WaitDelay = &stderr, 5*time.Second
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", cmd, err, out, &stderr)
	}
	return strings.TrimSpace(string(out)), err
}

// debianSources returns this machine's release and the apt sources that carry it.
func debianSources(t *testing.T) (suite string, sources []string) {
	release, _ := os.ReadFile("/etc/os-release")
	if match := regexp.MustCompile(`(?m)^VERSION_CODENAME="?(\w+)`).FindSubmatch(release); match != nil {
		suite = string(match[1])
	}
	for _, pattern := range []string{"sources.list", "sources.list.d/*.list", "sources.list.d/*.sources"} {
		files, _ := filepath.Glob("/etc/apt/" + pattern)
		for _, file := range files {
			if text, _ := os.ReadFile(file); regexp.MustCompile(`(?m)^(deb|Suites:).*\s` + suite + `(\s|$)`).Match(text) {
				sources = append(sources, file)
			}
		}
	}
	if suite == "" || len(sources) == 0 {
		need.Missing(t, "apt sources for this machine's release")
	}
	return suite, sources
}

// systemRoot returns a minimal system, which is made once and kept in the user's cache.
func systemRoot(ctx context.Context, suite string, sources []string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	root := filepath.Join(cache, "gpstad", strings.Join([]string{suite, runtime.GOARCH, strings.ReplaceAll(included, ",", "+")}, "_"))
	if _, err := os.Stat(root); err == nil {
		return root, nil
	}
	if err := os.MkdirAll(filepath.Dir(root), 0o755); err != nil {
		return "", err
	}
	unfinished := fmt.Sprintf("%s.%d", root, os.Getpid())
	defer os.RemoveAll(unfinished)
	// In a mount namespace of its own, a run that is cut short leaves nothing mounted.
	cmd := exec.CommandContext(ctx, "mmdebstrap", append([]string{
		"--quiet", "--variant=essential", "--include=" + included, "--format=directory",
		"--dpkgopt=force-unsafe-io", `--aptopt=Acquire::Retries "3"`, suite, unfinished,
	}, sources...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	if _, err := output(cmd); err != nil {
		return "", err
	}
	// Another run may have finished first, which is as good.
	if err := os.Rename(unfinished, root); err != nil && !errors.Is(err, os.ErrExist) {
		return "", err
	}
	return root, nil
}

// machine is a booted container. What it writes is gone when it stops.
type machine struct {
	*testing.T
	// init is the process ID of its systemd, as seen from outside.
	init string
}

// boot starts root, with the folder packages visible as /packages.
func boot(t *testing.T, root, packages string) machine {
	t.Helper()
	// Two containers started from one cgroup would share it, and stop each other's units.
	lock, err := os.Open(filepath.Dir(root))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = lock.Close() })
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	var console bytes.Buffer
	nspawn := exec.Command("systemd-nspawn", "--directory="+root, "--machine=gpstad-test", "--volatile=overlay", "--private-network",
		"--register=no", "--keep-unit", "--link-journal=no", "--console=read-only", "--bind-ro="+packages+":/packages", "--boot")
	nspawn.Stdout, nspawn.Stderr, nspawn.WaitDelay = &console, &console, 5*time.Second
	nspawn.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	if err := nspawn.Start(); err != nil {
		t.Fatal(err)
	}
	m := machine{T: t}
	t.Cleanup(func() {
		if t.Failed() {
			journal, _ := m.try("journalctl --no-pager --unit='gpstad*' | tail -n 100")
			t.Logf("journal:\n%s", journal)
		}
		// SIGTERM asks for a shutdown, and a second one ends the container at once.
		_ = nspawn.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(testbed.Patience, func() { _ = nspawn.Process.Signal(syscall.SIGTERM) }).Stop()
		if err := nspawn.Wait(); err != nil {
			t.Logf("systemd-nspawn: %v\n%s", err, &console)
		}
	})
	testbed.Within(t, 2*testbed.Patience, func() error {
		if m.init = initOf(nspawn.Process.Pid); m.init == "" {
			return errors.New("the container has no systemd")
		}
		_, err := m.try("systemctl is-active multi-user.target")
		return err
	})
	return m
}

// initOf returns the child of nspawn that has become the container's systemd.
// Until then, entering its namespaces could lead to the host's files.
func initOf(nspawn int) string {
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", nspawn))
	for child := range strings.FieldsSeq(string(children)) {
		if program, _ := os.Readlink("/proc/" + child + "/exe"); filepath.Base(program) == "systemd" {
			return child
		}
	}
	return ""
}

// try runs a shell script in the container as root.
func (m machine) try(script string) (string, error) {
	if m.init == "" {
		return "", errors.New("the container is not running")
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*testbed.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "nsenter", "--target="+m.init, "--all", "--root", "--wd", "/bin/sh", "-ec", script)
	cmd.Env = []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LANG=C.UTF-8"}
	return output(cmd)
}

func (m machine) run(script string) string {
	m.Helper()
	out, err := m.try(script)
	if err != nil {
		m.Fatal(err)
	}
	return out
}

// expect waits until a script prints something that matches.
func (m machine) expect(script, pattern string) {
	m.Helper()
	testbed.Eventually(m, func() error {
		out, err := m.try(script)
		if err == nil && !regexp.MustCompile(pattern).MatchString(out) {
			err = fmt.Errorf("%s: printed %q, want %s", script, out, pattern)
		}
		return err
	})
}

func (m machine) property(unit, name string) string {
	m.Helper()
	return m.run("systemctl show --value --property=" + name + " " + unit)
}

// logged waits for a line of the unit's present run that has these fields, and whose message matches.
func (m machine) logged(unit, fields, pattern string) {
	m.Helper()
	m.expect("journalctl --output=cat _SYSTEMD_INVOCATION_ID="+m.property(unit, "InvocationID")+" "+fields, pattern)
}
