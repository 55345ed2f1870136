package packages

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// emulated returns a program that runs the binary under qemu-user.
func (b build) emulated(t *testing.T, emulator string) string {
	script := filepath.Join(t.TempDir(), "gpstad")
	// A shell writes it, since a file that this process has open for writing cannot be run after a fork.
	write := exec.Command("sh", "-ec", `cat >"$0"; chmod +x "$0"`, script)
	write.Stdin = strings.NewReader(fmt.Sprintf("#!/bin/sh\nexec %s %q \"$@\"\n", emulator, b.binary))
	run(t, write)
	return script
}

// longRun lasts beyond 2^32 microseconds, with few beacons, and changes the key on the way.
const longRun = `
stations:
  a: &station
    network: {password: a-long-password}
    timers: {beacon_period: 1s, takeover: 5s, cco_lost: 10s, member_lost: 1m, discover: 20s, quick_scan: 2s, reset: 2s, nek_lifetime: 30m}
  b: *station
steps:
  - {expect: {network: all}, within: 1m}
  - {at: 75m, expect: {data: all}, within: 10s}
`

// compareTools requires the very output that this machine's binary gives, since
// a seed fixes a simulation, with its keys and frames.
func compareTools(t *testing.T, native, program string) {
	dir, root := t.TempDir(), need.ModuleRoot(t)
	secret, long, capture := filepath.Join(dir, "secret"), filepath.Join(dir, "long.yaml"), filepath.Join(dir, "capture.pcapng")
	must(t, os.WriteFile(secret, []byte("HomePlugAV"), 0o600))
	must(t, os.WriteFile(long, []byte(longRun), 0o600))
	same := func(args ...string) {
		t.Helper()
		want := strings.Split(run(t, exec.Command(native, args...)), "\n")
		got := strings.Split(run(t, exec.Command(program, args...)), "\n")
		if diff := cmp.Diff(want, got); diff != "" || len(want) < 2 {
			t.Errorf("%s (-native +emulated):\n%.2000s", args, diff)
		}
	}
	same("key", "derive", "--file", secret)
	same("key", "derive", "--file", secret, "--dak")
	same("check", "--json", "-c", filepath.Join(root, "configs", "agent.yaml"))
	same("check", "--json", "-c", filepath.Join(root, "configs", "meter.yaml"), "--timers-nek-lifetime=720h", "--timers-removal=1092h15m")
	same("sim", "-v", "charger-row", "--rate=mini")
	same("sim", "-v", "home")
	same("sim", "-v", "ring")
	same("sim", "-v", long)

	run(t, exec.Command(native, "sim", "charger", "--pcap", capture))
	frames := read(t, capture)
	same("sim", "-v", "charger", "--pcap", capture) // the emulated binary writes last
	if read(t, capture) != frames {
		t.Error("the emulated binary sends other frames")
	}
	same("decode", "--json", "--nmk-learn", capture)
	same("decode", "--slac", capture)
}

// A lab runs the daemon's stations in real time on TAP devices, which qemu-user has.
const bench = `
stations:
  charger:
    timers: &patient {takeover: 10s, cco_lost: 20s, member_lost: 30s}
    slac: {role: evse, timers: &slow {sequence: 5s, sounding: 3s, results: 5s}}
  car:
    timers: *patient
    slac: {role: pev, timers: *slow}
mtu: 1500
steps:
  - {expect: {matched: [car, charger], link: all}, within: 1m}
  - note: linked
`

func runLab(t *testing.T, program string) {
	lab := testbed.NewNamespace(t)
	place := lab.NewDaemon() // for its folder
	scenario := filepath.Join(filepath.Dir(place.Socket), "bench.yaml")
	must(t, os.WriteFile(scenario, []byte(bench), 0o600))
	p := lab.Start(program, "lab", scenario, "--socket", place.Socket)
	p.WaitOutput("linked")
	host := func(tap, prefix string) *testbed.Namespace {
		n := testbed.NewNamespace(t)
		lab.IP("link set %s netns %s", tap, n.Path())
		n.IP("link set %s up", tap)
		n.AddAddresses(tap, prefix)
		return n
	}
	car, charger := host("plc-car", "192.0.2.1/24"), host("plc-charger", "192.0.2.2/24")
	must(t, testbed.TCP(car, charger, netip.MustParseAddr("192.0.2.2"), 200_000))
	p.Stop()
}

// qemu-user lacks the options of packet sockets, so this daemon's interface never comes.
func runDaemon(t *testing.T, program string) {
	ns := testbed.NewNamespace(t)
	d := ns.NewDaemon("{powerline: {interface: absent, mac: '02:00:00:00:00:01'}, host: {tap: plc0}}")
	d.Program = program
	d.Start()
	ns.StartWithInput(strings.NewReader("HomePlugAV"), program, "key", "set", "--socket", d.Socket).Succeed()
	d.Stop()
	d.Program = "" // this machine's binary must read what the emulated one stored
	d.Start()
	if status := ns.Run(program, "status", "--socket", d.Socket); !strings.Contains(status, "b0f2e695666b03") {
		t.Errorf("the stored key's NID is not in:\n%s", status)
	}
}
