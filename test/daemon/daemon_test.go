// Package daemon_test runs the real daemon as a service: its interfaces, its
// state, its signals and its control socket.
package daemon_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const (
	interfaces = "{powerline: {interface: pl0}, host: {tap: plc0}}"
	// The password HomePlugAV, and its well-known NID.
	keyed, keyedNID = "network: {password: HomePlugAV}", "b0f2e695666b03"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(text, part string) error {
	if !strings.Contains(text, part) {
		return fmt.Errorf("no %q in %q", part, text)
	}
	return nil
}

// alone returns a namespace with a P1 that leads nowhere.
func alone(t *testing.T) *testbed.Namespace {
	ns := testbed.NewNamespace(t)
	testbed.Cable(ns, "pl0", ns, "far0")
	return ns
}

// pair returns two stations of one network, the first of which is the CCo.
func pair(t *testing.T, kind testbed.HostKind, configs ...string) (p1 *testbed.Segment, a, b *testbed.Node) {
	p1 = testbed.NewSegment(t, 1500)
	a, b = p1.AddNode(testbed.TAP), p1.AddNode(kind)
	a.Start(append([]string{keyed, "network: {coordinator: always}"}, configs...)...)
	b.Start(append([]string{keyed}, configs...)...)
	testbed.WaitNetwork(a, b)
	return p1, a, b
}

// requireRefusal requires a daemon to end at once with one line that holds each text.
func requireRefusal(t *testing.T, p *testbed.Process, status int, texts ...string) {
	t.Helper()
	if got := p.Wait(); got != status || strings.Count(p.Output(), "\n") != 1 {
		t.Errorf("status %d, want %d and one line; the output is:\n%s", got, status, p.Output())
	}
	for _, text := range texts {
		if !strings.Contains(p.Output(), text) {
			t.Errorf("no %q in %s", text, p.Output())
		}
	}
}

func TestBadConfigurationExitsWith2(t *testing.T) {
	t.Parallel()
	d := alone(t).NewDaemon(interfaces, "network: {pasword: x}")
	d.Launch()
	if status := d.Wait(); status != 2 || !strings.Contains(d.Output(), "password") {
		t.Errorf("status %d: %s", status, d.Output())
	}
}

func TestTwoDaemonsShareNothing(t *testing.T) {
	t.Parallel()
	ns := alone(t)
	first := ns.StartDaemon(interfaces)
	nid := first.Status().NID
	for key, config := range map[string]string{
		"state_dir":      "state_dir: " + first.StateDir,
		"control.socket": "control: {socket: " + first.Socket + "}",
	} {
		second := ns.NewDaemon(interfaces, "host: {tap: plc1}", config)
		second.Launch()
		requireRefusal(t, second.Process, 1, key, "in use by another gpstad")
	}
	if got := first.Status().NID; got != nid {
		t.Errorf("the first daemon's network went from %s to %s", nid, got)
	}

	first.Kill() // which leaves its socket behind
	first.Start()
	if got := first.Status().NID; got != nid {
		t.Errorf("the random key went from network %s to %s", nid, got)
	}
	first.Stop()
	if left, _ := filepath.Glob(first.Socket + "*"); len(left) > 0 {
		t.Errorf("a clean stop left %v", left)
	}
}

func TestReload(t *testing.T) {
	t.Parallel()
	d := alone(t).StartDaemon(interfaces, "network: {password: the-first}")
	reload := func(want string, configs ...string) {
		t.Helper()
		d.Configure(append([]string{interfaces}, configs...)...)
		d.Signal(syscall.SIGHUP)
		d.WaitOutput(want)
	}
	requireNID := func(when, want string) {
		t.Helper()
		if got := d.Status().NID; got != want {
			t.Errorf("%s the network is %s, want %s", when, got, want)
		}
	}
	const setNID = "01020304050607"
	d.Command("set-at-run-time", "key", "set", "--nid", setNID).Succeed()

	reload("restart gpstad to apply host.tap", "{network: {password: the-first}, powerline: {attenuation: 9}, host: {tap: plc1}}")
	d.WaitOutput("applied powerline.attenuation")
	requireNID("with the configured key unchanged,", setNID)

	reload("keeping the old settings", keyed, "powerline: {atenuation: 9}")
	requireNID("after a bad file", setNID)

	reload("applied powerline.attenuation, network.password", keyed)
	requireNID("with the configured key changed,", keyedNID)

	d.Kill()
	d.Configure(interfaces, "network: {password: the-first}")
	d.Start()
	if d.Status().NID == setNID {
		t.Error("the superseded run-time key came back")
	}
}

func TestTheReloadCommandWaitsForTheOutcome(t *testing.T) {
	t.Parallel()
	ns := alone(t)
	d := ns.StartDaemon(interfaces, "network: {password: the-first}")
	reload := func() *testbed.Process { return ns.Start(testbed.Binary(t), "reload", "--pid", strconv.Itoa(d.PID())) }
	require := func(p *testbed.Process, status int, text string) {
		t.Helper()
		if got := p.Wait(); got != status || !strings.Contains(p.Output(), text) {
			t.Errorf("status %d and %q, want %d and %q", got, p.Output(), status, text)
		}
	}

	d.Configure(interfaces, keyed, "powerline: {atenuation: 9}")
	require(reload(), 2, "atenuation: unknown key")
	must(t, os.Remove(d.ConfigFile))
	require(reload(), 2, d.ConfigFile)

	// Of several at once, exactly one finds something to apply.
	d.Configure(interfaces, keyed, "control: {socket: "+d.Socket+".moved}")
	var said string
	for _, p := range []*testbed.Process{reload(), reload(), d.Command("", "reload")} {
		require(p, 0, "restart gpstad to apply control.socket")
		said += p.Output()
		if nid := d.Status().NID; nid != keyedNID {
			t.Errorf("after the reload the network is %s", nid)
		}
	}
	if strings.Count(said, "Applied network.password.") != 1 || strings.Count(said, "Nothing to apply.") != 2 {
		t.Errorf("three reloads say %q", said)
	}

	require(ns.Start(testbed.Binary(t), "reload", "--pid", strconv.Itoa(os.Getpid())), 1, "has no control socket")
	require(d.Command("", "reload", "--pid", "1"), 2, "pid")

	must(t, os.Remove(d.ConfigFile))
	must(t, syscall.Mkfifo(d.ConfigFile, 0o600))
	require(reload(), 1, "reading the configuration takes over 10s")
}

func TestStopTellsTheNetworkAndEndsTheEvents(t *testing.T) {
	t.Parallel()
	_, a, b := pair(t, testbed.TAP, "timers: {member_lost: 10m}") // so that only a message removes b
	events := b.Command("", "events", "--json")
	testbed.Eventually(t, func() error { // until it follows
		b.Signal(syscall.SIGHUP)
		return json.NewDecoder(strings.NewReader(events.Output())).Decode(new(struct{}))
	})
	b.Stop()
	for _, want := range []string{`"event":"stopping"`, `"event":"left"`, `"nid":"` + keyedNID + `"`} {
		if got := events.Succeed(); !strings.Contains(got, want) {
			t.Errorf("no %s in:\n%s", want, got)
		}
	}
	a.WaitStatus("the member to have left", func(s testbed.Status) bool { return len(s.Peers) == 0 })
}

func TestInterruptCancelsPairing(t *testing.T) {
	t.Parallel()
	d := alone(t).StartDaemon(interfaces, keyed, "network: {coordinator: always}")
	button := d.Command("", "pair", "add", "--limit", "1h")
	d.WaitOutput("event=pairing")
	// A second press runs its course only if the first is over.
	press := func() error {
		p := d.Command("", "pair", "add", "--limit", "1s")
		if p.Wait(); !strings.Contains(p.Output(), "time limit") {
			return errors.New(p.Output())
		}
		return nil
	}
	if press() == nil {
		t.Fatal("a second pairing ran beside the first")
	}
	button.Signal(syscall.SIGINT)
	testbed.Eventually(t, press)
}

func TestNotifiesItsServiceManager(t *testing.T) {
	t.Parallel()
	ns := testbed.NewNamespace(t)
	d := ns.NewDaemon(interfaces, keyed, "network: {coordinator: always}")
	path := filepath.Join(filepath.Dir(d.Socket), "notify")
	manager, err := net.ListenPacket("unixgram", path)
	must(t, err)
	defer manager.Close()
	expect := func(want string) {
		t.Helper()
		must(t, manager.SetDeadline(time.Now().Add(testbed.Patience)))
		for message := make([]byte, 1024); ; {
			n, _, err := manager.ReadFrom(message)
			if err != nil {
				t.Fatalf("waiting for %q: %v\n%s", want, err, d.Output())
			}
			if strings.HasPrefix(string(message[:n]), want) {
				return
			}
		}
	}
	cmd := exec.Command(testbed.Binary(t), "run", "-c", d.ConfigFile)
	cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+path, "WATCHDOG_USEC=400000")
	d.Process = ns.StartCommand(cmd)

	expect("READY=1\nSTATUS=waiting for interface pl0")
	expect("WATCHDOG=1")
	testbed.Cable(ns, "pl0", ns, "far0")
	expect("STATUS=CCo of network " + keyedNID)
	d.Signal(syscall.SIGHUP)
	expect("RELOADING=1\nMONOTONIC_USEC=")
	expect("READY=1")
	d.Signal(syscall.SIGTERM)
	expect("STOPPING=1")
	d.Succeed()
}
