package network

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gpstad/gpstad/internal/testbed"
)

// startMatch runs Debian's evse and pev, which go on to "charge" until the test ends.
func startMatch(t *testing.T, charger, car *testbed.Node) (evse, pev *testbed.Process) {
	t.Helper()
	profile := func(k key, more string) string {
		path := filepath.Join(t.TempDir(), "profile.ini")
		text := fmt.Sprintf("[default]\nsettle time = 0\ncharge time = 600\nnetwork membership key = %s\nnetwork identifier = %s\n%s", k.nmk, k.nid, more)
		must(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	evse = charger.Host.Start("evse", "-i", testbed.HostSide, "-p", profile(homeKey, "response type = 1\n"), "-l")
	t.Cleanup(func() {
		if t.Failed() && pev != nil {
			t.Logf("evse:\n%s\npev:\n%s", evse.Output(), pev.Output())
		}
	})
	charger.WaitStatus("the charger's key", func(s testbed.Status) bool { return s.NID == homeKey.nid })
	wantNoCrossing(t, car, charger)
	wantNoCrossing(t, charger, car)
	pev = car.Host.Start("pev", "-i", testbed.HostSide, "-p", profile(otherKey, ""))
	return evse, pev
}

func TestDebiansPEVAndEVSEMatch(t *testing.T) {
	eachHostKind(t, func(t *testing.T, kind testbed.HostKind) {
		p1 := testbed.NewSegment(t, 1500)
		charger, car := p1.AddNode(kind), p1.AddNode(kind)
		charger.Start(patient, "powerline: {attenuation: 17}")
		car.Start(patient)
		if a, b := charger.Status(), car.Status(); a.NID == b.NID {
			t.Fatalf("two stations without a key both have the NID %s", a.NID)
		}
		wire := p1.Capture(testbed.Bridge)
		carHost, chargerHost := car.Host.Capture(testbed.HostSide), charger.Host.Capture(testbed.HostSide)

		evse, pev := startMatch(t, charger, car)
		pev.WaitOutput("Charging")
		evse.WaitOutput("Charging")
		testbed.WaitNetwork(charger, car)
		if nid := car.Status().NID; nid != homeKey.nid {
			t.Errorf("the car is in network %s, not in the charger's %s", nid, homeKey.nid)
		}
		wantCrossing(car, charger)
		must(t, testbed.TCP(car.Host, charger.Host, charger.IPv6, 64<<10))

		// The report that evse averaged from its station's profiles.
		const cmAttenCharInd, groups = 0x606e, 58
		report := carHost.Next("CM_ATTEN_CHAR.IND", func(f testbed.Frame) bool { return f.IsMME(cmAttenCharInd) }).Data[19:]
		sum := 0
		for _, attenuation := range report[52:][:groups] {
			sum += int(attenuation)
		}
		if report[50] == 0 || report[51] != groups || sum != 17*groups {
			t.Errorf("%d sounds, %d groups with a mean of %.1f dB; want %d groups of 17 dB", report[50], report[51], float64(sum)/groups, groups)
		}

		// What pev and evse send is not gpstad's to answer for.
		wantWellFormed(t, slices.DeleteFunc(slices.Concat(wire.Frames(), carHost.Frames(), chargerHost.Frames()), func(f testbed.Frame) bool {
			return !bytes.Equal(f.Source(), car.MAC) && !bytes.Equal(f.Source(), charger.MAC)
		}))
	})
}
