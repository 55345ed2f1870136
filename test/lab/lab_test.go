package lab_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// pair is two stations with one key. They wait long for each other, as a loaded machine needs.
const pair = `
stations:
  m:
    count: 2
    network: {password: one}
    address: [10.0.0.1/24, fd00::1/64]
    timers: {scan_min: 100ms, scan_max: 200ms, takeover: 1m, cco_lost: 2m, member_lost: 2m}
`

const awaitNetwork = "gpstad lab step '{expect: {network: all}, within: 20s}'\n"

func TestDebiansPEVAndEVSEMatchAndPing(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	for _, tool := range []string{"pev", "evse", "plctool", "ping", "tshark"} {
		need.Tool(t, tool)
	}
	before := m.inventory()
	m.write("evse.ini", "[default]\nsettle time = 0\ncharge time = 0\nresponse type = 1\n")
	m.write("pev.ini", "[default]\nsettle time = 0\ncharge time = 600\n")
	m.write("test.sh", `
gpstad lab step 'expect: {no_data: all}'
gpstad lab set charger car --attenuation 17
ip netns exec lab-charger evse -i plc0 -p evse.ini &
echo $! > pids
ip netns exec lab-car pev -i plc0 -p pev.ini &
echo $! >> pids
gpstad lab step '{expect: {link: all}, within: 25s}'
ip netns exec lab-car ping -c 1 -w 10 -s 1472 -M do 10.11.0.1
ip netns exec lab-car ping -c 1 -w 10 fe80::ff:fe01:1%plc0
`)
	m.run(0, "gpstad lab -n --pcap lab.pcapng -- sh -e test.sh", "Average attenuation (17)", "1480 bytes from 10.11.0.1", "64 bytes from fe80::ff:fe01:1")
	m.wantInventory(before)
	for pid := range strings.FieldsSeq(m.run(0, "cat pids")) {
		if stat, err := os.ReadFile("/proc/" + pid + "/stat"); err == nil && !strings.Contains(string(stat), ") Z ") {
			t.Errorf("the command's child is still there: %s", stat)
		}
	}
	m.run(0, "tshark -r lab.pcapng -T fields -e frame.interface_name -e _ws.col.Info", "powerline\tCM_SLAC_MATCH.CNF", "charger\tEcho (ping) request")
}

func TestABuiltInScenarioRunsInRealTime(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.run(0, "gpstad lab charger --once --mermaid d.mmd; cat d.mmd", "plc-car", "matched with charger at 8.0 dB", "PASS: 4 expectations", "CM_SLAC_MATCH.CNF")
}

func TestTheChannelChangesWhileItRuns(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	need.Tool(t, "ping")
	m.write("pair.yaml", pair)
	lab := m.lab("pair.yaml -n")
	const crosses, lost = "ip netns exec lab-m1 ping -c 1 -w 20 fd00::2", "! ip netns exec lab-m1 ping -c 1 -W 0.2 fd00::2"
	m.run(0, awaitNetwork+crosses)
	for change, undo := range map[string]string{
		"set --loss 100%": "set --loss 0", "set m1 m2 --cut": "set all --cut=false", "split m1": "heal", "unplug m2": "plug m2",
	} {
		m.run(0, fmt.Sprintf("gpstad lab %s; %s || exit 9; gpstad lab %s; %s", change, lost, undo, crosses))
	}
	var milliseconds float64
	_, took, _ := strings.Cut(m.run(0, "gpstad lab set m1 m2 --delay 50ms; "+crosses), "time=")
	if _, err := fmt.Sscan(took, &milliseconds); err != nil || milliseconds < 100 {
		t.Errorf("with 50 ms each way, a ping took %s", took)
	}

	m.run(2, "gpstad lab set m1 nobody --loss 2", `no station "nobody"`, "not a share")
	m.run(1, "gpstad lab step '[{kill: m2}, {expect: {link: m2}}]'", "but m2 is switched off")
	var status struct {
		Stations []struct {
			Name, Namespace, TAP, Role string
			Powered                    bool
		}
	}
	if err := json.Unmarshal([]byte(m.run(0, "gpstad lab status --json")), &status); err != nil || fmt.Sprint(status.Stations[1:]) != "[{m2 lab-m2 plc0 none false}]" {
		t.Errorf("status %+v, %v", status, err)
	}
	m.run(0, "gpstad lab status", "lab-m2", " off\n")
	lab.Stop()
}

// A loaded machine can only lower the rate, so this sets the ceiling and package sim the floor.
func TestTheRateIsLimited(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	need.Tool(t, "ping")
	m.write("pair.yaml", pair)
	lab := m.lab("pair.yaml -n --rate mini")
	const ping = "ip netns exec lab-m1 ping -s 1472 10.0.0.2 "
	var least float64
	_, times, _ := strings.Cut(m.run(0, awaitNetwork+ping+"-c 5 -i 0.02 -w 20"), "mdev = ")
	if _, err := fmt.Sscanf(times, "%f/", &least); err != nil || least < 2*1514*8/3.8e3 {
		t.Errorf("two full frames at 3.8 Mbit/s took %s", times)
	}
	m.run(0, ping+"-q -c 400 -l 400 -W 1 || true; "+ping+"-c 1 -w 20")
	lab.Stop()
	m.expect(lab, 0, "the rate limit dropped")
}

func TestExitStatus(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	before := m.inventory()
	m.write("fails.yaml", "stations: [a, b]\nsteps: [{at: 300ms, expect: {link: a}}]")
	m.write("short.yaml", "stations: [a, b]\nduration: 100ms")
	m.run(0, "gpstad lab short.yaml", "DONE")
	m.run(7, "gpstad lab -n --name x -- sh -c 'gpstad lab status && exit 7'", "x-car", "exited with status 7")
	m.run(128+9, "gpstad lab -- sh -c 'kill -9 $$'")
	m.run(1, "gpstad lab fails.yaml -n -- true", "fails.yaml:2: at 300ms: expected that a has a link")
	m.run(1, "gpstad lab -n -- sh -c 'ip -n lab-car link delete plc0; exec sleep 600'", "the host of car: ")
	m.run(1, "gpstad lab -n > /dev/full", "no space left")
	m.wantInventory(before)
}

func TestNoCommandWaitsForAFrozenLab(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.write("pair.yaml", pair)
	lab := m.lab("pair.yaml -n")
	underWay := m.start("exec gpstad lab step '[{unplug: m2}, {expect: {link: m2}, within: 1h}]'")
	m.run(0, "until gpstad lab status | grep -q unplugged; do sleep 0.05; done")
	lab.Signal(syscall.SIGSTOP)
	for _, command := range []*testbed.Process{underWay, m.start("exec gpstad lab plug m2"), m.start("exec gpstad lab status")} {
		m.expect(command, 1, "did not answer")
	}
	lab.Signal(syscall.SIGCONT)
	m.run(0, "gpstad lab status", "unplugged")
	lab.Stop()
}

func TestASignalRemovesEverything(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	before := m.inventory()
	m.write("mixed.yaml", "stations: {outside: {address: 10.0.0.1/24}, a: {namespace: both}, b: {namespace: both, host.tap: eth1}}")
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT} {
		lab := m.lab("mixed.yaml")
		m.run(0, `ip link show plc-outside; ip -n both link show plc-a; ip -n both link show eth1; test -z "$(ip -o -4 address show plc-outside)"`)
		lab.Signal(signal)
		m.expect(lab, 0, "DONE")
		m.wantInventory(before)
	}
	lab := m.lab("-n -- sh -c 'echo started; exec sleep 600'")
	lab.WaitOutput("started")
	lab.Signal(syscall.SIGTERM)
	m.expect(lab, 128+15)
	m.wantInventory(before)
}

func TestWhatItDidNotMakeIsLeftAlone(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.run(0, "ip netns add lab-car; ip tuntap add plc-car mode tap")
	before := m.inventory()
	m.run(1, "gpstad lab -n", "network namespace lab-car exists")
	m.run(1, "gpstad lab", "interface plc-car exists")
	m.wantInventory(before)

	first := m.lab("-n --name x")
	m.run(1, "gpstad lab -n --name x", "in use by another gpstad (stop that one, or give each its own --name)")
	m.run(0, "gpstad lab status --name x; ip netns delete x-car; ip netns add x-car")
	first.Stop()
	m.run(0, "ip netns delete x-car")
	m.wantInventory(before)
}

func TestWithoutPrivilegesItSaysWhatIsMissing(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	need.Tool(t, "setpriv")
	before := m.inventory()
	m.run(1, "setpriv --bounding-set -sys_admin gpstad lab -n", "run as root")
	m.run(1, "setpriv --bounding-set -net_admin gpstad lab -n", "CAP_NET_ADMIN")
	m.wantInventory(before)
}

func TestStationsJoinOverVXLAN(t *testing.T) {
	t.Parallel()
	a, b := newMachine(t), newMachine(t)
	need.Tool(t, "ping")
	testbed.Cable(a.net, "eth0", b.net, "eth0")
	if p := a.start("ip link add probe type vxlan id 1 dstport 4789"); p.Wait() != 0 {
		need.Missing(t, "a kernel with VXLAN")
	}
	for i, m := range []*machine{a, b} {
		m.net.AddAddresses("eth0", fmt.Sprintf("192.0.2.%d/24", i+1))
		m.run(0, fmt.Sprintf("ip link add pl0 type vxlan id 88 remote 192.0.2.%d dstport 4789 dev eth0; ip link set pl0 up; ip link show pl0", 2-i), "mtu 1450")
		m.write("gpstad.yaml", "powerline: {interface: pl0}\nhost: {tap: plc0}\nnetwork: {password: one}\n"+testbed.QuickScan)
		m.start("exec gpstad run -c gpstad.yaml --state-dir state")
		m.net.WaitRunning("plc0")
		m.net.AddAddresses("plc0", fmt.Sprintf("10.11.0.%d/24", i+1))
	}
	testbed.Eventually(t, func() error {
		if p := a.start("ping -c 1 -W 0.5 -s 1472 -M do 10.11.0.2"); p.Wait() != 0 {
			return fmt.Errorf("no full frame crosses: %s", p.Output())
		}
		return nil
	})
}

func TestAHookIsToldOfThePilot(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	// The car's hook runs in its namespace, and answers 5% with state C.
	m.write("hook.sh", `
ip link show plc0 >/dev/null || exit 1
echo "$GPSTAD_LAB_STATION $GPSTAD_PILOT_PREVIOUS>$GPSTAD_PILOT_STATE $GPSTAD_PILOT_DUTY" >> calls
[ $GPSTAD_PILOT_STATE$GPSTAD_PILOT_DUTY != B5 ] || gpstad lab pilot C`)
	m.write("test.sh", `
gpstad lab plug car charger
gpstad lab pilot --station charger 5%
gpstad lab step '{expect: {pilot: {station: charger, state: C}}, within: 20s}'
gpstad lab status
gpstad lab pilot --station charger f
until grep -q F calls; do sleep 0.01; done`)
	m.run(0, "gpstad lab -n --hook car='sh hook.sh' -- sh -e test.sh; cat calls", "C 5%", "car >A 100\ncar A>B 100\ncar B>B 5\ncar B>C 5\ncar C>F 0\n")
	m.run(1, "gpstad lab -n --hook car='exit 3'", "the hook for state A at 100% duty exited with status 3")
}
