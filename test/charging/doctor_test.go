package charging

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
)

type report struct{ Fault, Finding, Cure string }

func wantFault(t *testing.T, doctor *testbed.Process, fault string) {
	t.Helper()
	code := doctor.Wait()
	r := parse[report](t, doctor.Output())
	if sound := fault == "none"; r.Fault != fault || r.Finding == "" || (r.Cure == "") != sound || (code == 0) != sound || code > 1 {
		t.Errorf("%v: want the fault %s, got status %d and %s", doctor, fault, code, doctor.Output())
	}
}

func awaitFault(t *testing.T, d *testbed.Daemon, fault string) {
	t.Helper()
	testbed.Eventually(t, func() error {
		if got := parse[struct{ Diagnosis report }](t, d.Status().JSON).Diagnosis; got.Fault != fault {
			return fmt.Errorf("the diagnosis is %v, not %s", got, fault)
		}
		return nil
	})
	wantFault(t, d.Command("", "doctor", "--json"), fault)
}

func doctor(t *testing.T, n *testbed.Namespace, args ...string) *testbed.Process {
	t.Helper()
	return n.Start(testbed.Binary(t), append([]string{"doctor", "--json"}, args...)...)
}

// filter returns a host whose cable to the modem loses the frames of one type.
func filter(t *testing.T, modem *testbed.Node, mmtype uint16) *testbed.Namespace {
	host := testbed.NewNamespace(t)
	testbed.Cable(modem.Host, "filter", host, testbed.HostSide)
	var ports [2]link.Port
	for i, name := range []string{testbed.HostSide, "filter"} {
		modem.Host.Do(func() {
			var err error
			ports[i], err = link.OpenPowerline(name)
			must(t, err)
		})
		t.Cleanup(func() { _ = ports[i].Close() })
	}
	for i, from := range ports {
		pass := func(frame []byte) {
			if !(testbed.Frame{Data: frame}).IsMME(mmtype) {
				_, _ = ports[1-i].Write([][]byte{frame})
			}
		}
		go func() {
			for from.Read(pass) == nil {
			}
		}()
	}
	return host
}

// Each fault is found twice: from the configuration alone, and then through its daemon.
func TestDoctorTellsTheFaultsApart(t *testing.T) {
	t.Parallel()
	const evse, pev = "slac: {role: evse}", "slac: {role: pev, timers: {repetition: 1s}}"
	type bench struct {
		*testing.T
		p1    *testbed.Segment
		modem *testbed.Node
	}
	for fault, arrange := range map[string]func(bench) (host *testbed.Namespace, config string){
		"no_interface": func(b bench) (*testbed.Namespace, string) {
			b.modem.Host.IP("link set %s down", testbed.HostSide)
			return b.modem.Host, evse
		},
		"no_modem": func(b bench) (*testbed.Namespace, string) {
			b.modem.Stop()
			return b.modem.Host, evse
		},
		"key_refused": func(b bench) (*testbed.Namespace, string) {
			return b.modem.Host, "{modem: {key_success: [0]}, slac: {role: evse}}"
		},
		"no_peer": func(b bench) (*testbed.Namespace, string) { return b.modem.Host, pev },
		"no_measurement": func(b bench) (*testbed.Namespace, string) {
			plainStation.start(b.T, b.p1, "pev", "", "slac: {timers: {results: 1200ms, repetition: 1m}}")
			return filter(b.T, b.modem, cmAttenProfileInd), evse
		},
		"attenuation_too_high": func(b bench) (*testbed.Namespace, string) {
			plainStation.start(b.T, b.p1, "evse", "powerline: {attenuation: 60}")
			return b.modem.Host, pev
		},
		"no_link": func(b bench) (*testbed.Namespace, string) {
			b.modem.Stop()
			b.modem.Start("network: {coordinator: never}")
			plainStation.start(b.T, b.p1, "evse", "network: {coordinator: never}", "slac: {timers: {join: 300ms}}")
			return b.modem.Host, "slac: {role: pev, timers: {join: 300ms}}"
		},
		"none": func(b bench) (*testbed.Namespace, string) {
			plainStation.start(b.T, b.p1, "evse", "")
			return b.modem.Host, "slac: {role: pev}"
		},
	} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			b := bench{T: t, p1: testbed.NewSegment(t, 1500)}
			b.modem = b.p1.AddNode(testbed.Veth)
			b.modem.Start(patient)
			host, config := arrange(b)
			d := host.NewDaemon(agentMode, config)
			wantFault(t, doctor(t, host, "-c", d.ConfigFile, "--set-key", "--time", "20s"), fault)
			d.Start()
			awaitFault(t, d, fault)
			wantFault(t, doctor(t, host, "-c", d.ConfigFile), fault)
		})
	}
}

func TestDoctorBlamesNoWiresInStationMode(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	car := p1.AddNode(testbed.TAP)
	car.Start(patient, "slac: {role: pev}")
	for step, want := range [][2]string{{"no_peer", "powerline.interface"}, {"attenuation_too_high", "powerline.attenuation"}} {
		if step == 1 {
			plainStation.start(t, p1, "evse", "powerline: {attenuation: 60}")
		}
		testbed.Eventually(t, func() error {
			got := parse[struct{ Diagnosis report }](t, car.Status().JSON).Diagnosis
			if got.Fault != want[0] || !strings.Contains(got.Cure, want[1]) || strings.Contains(got.Cure, "pilot") {
				return fmt.Errorf("the diagnosis is %v, want %s", got, want)
			}
			return nil
		})
	}
}

func TestDoctorLeavesTheKeyAloneUnlessAsked(t *testing.T) {
	t.Parallel()
	p1 := testbed.NewSegment(t, 1500)
	modem, peer := p1.AddNode(testbed.Veth), p1.AddNode(testbed.TAP)
	modem.Start(patient, homePassword)
	sent := modem.Station.Capture(testbed.H1)
	file := modem.Host.NewDaemon(agentMode, "slac: {role: evse}").ConfigFile
	wantFault(t, doctor(t, modem.Host, "-c", file), "no_peer")
	wantFault(t, modem.Command("", "doctor", "--json"), "no_peer")
	peer.Start(patient, homePassword)
	testbed.WaitNetwork(modem, peer)
	wantFault(t, doctor(t, modem.Host, "-i", testbed.HostSide), "none")
	wantFailure(t, doctor(t, modem.Host, "-i", testbed.HostSide, "--role", "pev"), 2, "--set-key")
	for _, f := range sent.Frames() {
		if f.IsMME(cmSetKeyReq) {
			t.Error("doctor sent a key")
		}
	}
	want(t, "the NID", modem.Status().NID, homeNID)
}

func TestDoctorWithoutWhatItNeeds(t *testing.T) {
	t.Parallel()
	n := testbed.NewSegment(t, 1500).AddNode(testbed.Veth).Host
	wantFault(t, doctor(t, n, "-i", "eth9"), "no_interface")
	wantFault(t, n.Start("setpriv", "--bounding-set", "-net_raw", testbed.Binary(t), "doctor", "--json", "-i", testbed.HostSide), "no_permission")
	station := n.NewDaemon("{powerline: {interface: plc0}, host: {tap: tap0}}")
	wantFault(t, station.Command("", "doctor", "--json"), "no_daemon")
	wantFault(t, doctor(t, n, "-c", station.ConfigFile), "no_daemon")
	wantFailure(t, n.Start(testbed.Binary(t), "doctor", "-i", "eth9"), 1, "Fault     no_interface: ", "have: plc0", "To do     Check")
}
