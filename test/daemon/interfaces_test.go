package daemon_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// waitInterface waits until the status shows an interface in this state.
func waitInterface(t *testing.T, d *testbed.Daemon, name, state string) {
	t.Helper()
	d.WaitStatus(name+" to be "+state, func(s testbed.Status) bool {
		var status struct {
			Interfaces []struct{ Name, State string }
		}
		must(t, json.Unmarshal([]byte(s.JSON), &status))
		for _, i := range status.Interfaces {
			if i.Name == name {
				return i.State == state
			}
		}
		return false
	})
}

func TestWaitsForItsInterface(t *testing.T) {
	t.Parallel()
	ns := testbed.NewNamespace(t)
	d := ns.StartDaemon(interfaces)
	d.WaitOutput(`powerline.interface: no interface "pl0"`)
	waitInterface(t, d, "pl0", "missing")

	ns.IP("link add pl0 address 02:00:00:00:00:01 type veth peer name far0\nlink set pl0 up")
	waitInterface(t, d, "plc0", "up")
	tap := ns.Interface("plc0").HardwareAddr.String()
	if mac := d.Status().MAC; mac != "02:00:00:00:00:01" || tap == mac {
		t.Errorf("the station is %s and its host %s", mac, tap)
	}
	d.Stop()
	if got := strings.Count(d.Output(), "WARN"); got != 1 {
		t.Errorf("%d warnings, want 1", got)
	}

	ns.IP("link set pl0 down")
	d.Start()
	d.WaitOutput("ip link set pl0 up")
	if again := ns.Interface("plc0").HardwareAddr.String(); again != tap {
		t.Errorf("the host's address went from %s to %s", tap, again)
	}
	ns.IP("link set pl0 mtu 500\nlink set pl0 up")
	d.WaitOutput("ip link set pl0 mtu 1500")
	waitInterface(t, d, "pl0", "unusable")
	ns.IP("link set pl0 mtu 1500")
	waitInterface(t, d, "pl0", "up")
}

func TestRecoversItsInterfaces(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		host    testbed.HostKind
		disturb func(t *testing.T, p1 *testbed.Segment, a, b *testbed.Node)
	}{
		"P1 down": {testbed.TAP, func(t *testing.T, _ *testbed.Segment, _, b *testbed.Node) {
			b.Station.IP("link set pl0 down")
			waitInterface(t, b.Daemon, "pl0", "down")
			b.Station.IP("link set pl0 up")
		}},
		"P1 made again": {testbed.TAP, func(t *testing.T, p1 *testbed.Segment, _, b *testbed.Node) {
			b.Station.IP("link delete pl0")
			b.WaitOutput("event=cco_lost")
			if b.Status().Link {
				t.Error("the link is up without P1")
			}
			p1.Attach(b.Station, "pl0") // with another address
		}},
		"P1 with a smaller MTU": {testbed.TAP, func(_ *testing.T, _ *testbed.Segment, a, b *testbed.Node) {
			for _, n := range []*testbed.Node{a, b} {
				n.Station.IP("link set pl0 mtu 1000")
				n.WaitOutput("MTU 1000")
			}
		}},
		"H1 down": {testbed.Veth, func(t *testing.T, _ *testbed.Segment, _, b *testbed.Node) {
			b.Station.IP("link set h1 down")
			waitInterface(t, b.Daemon, "h1", "down")
			b.Station.IP("link set h1 up")
		}},
		"TAP deleted": {testbed.TAP, func(t *testing.T, _ *testbed.Segment, _, b *testbed.Node) {
			before := b.HostMAC().String()
			b.Host.IP("link delete plc0")
			b.WaitOutput("making it again")
			waitInterface(t, b.Daemon, "plc0", "up")
			if after := b.HostMAC().String(); after != before {
				t.Errorf("the host's address went from %s to %s", before, after)
			}
			b.Host.AddAddresses("plc0", fmt.Sprintf("%v/24", b.IPv4))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p1, a, b := pair(t, c.host)
			c.disturb(t, p1, a, b)
			testbed.WaitNetwork(a, b)
			must(t, testbed.Ping(a.Host, b.IPv4, 1500, testbed.Patience))
		})
	}
}

func TestMissingCapabilityIsFatal(t *testing.T) {
	t.Parallel()
	for _, capability := range []string{"net_raw", "net_admin"} {
		ns := alone(t)
		d := ns.NewDaemon(interfaces)
		p := ns.Start("setpriv", "--bounding-set=-"+capability, "--inh-caps=-"+capability, testbed.Binary(t), "run", "-c", d.ConfigFile)
		requireRefusal(t, p, 1, "CAP_"+strings.ToUpper(capability), "setcap")
	}
}
