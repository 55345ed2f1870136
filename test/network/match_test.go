package network

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testbed"
)

// startSLAC starts Debian's evse or pev, which sets its key at once. It returns a
// function that reports whether the program has matched and is "charging".
//
// They wait only 50 ms for each answer and may quit without it, which a loaded
// machine can cause. So that function starts one that has quit again.
func startSLAC(t *testing.T, n *testbed.Node, program string, k key, settings string) (charging func() error) {
	t.Helper()
	profile := filepath.Join(t.TempDir(), "profile.ini")
	must(t, os.WriteFile(profile, fmt.Appendf(nil,
		"[default]\nsettle time = 0\ncharge time = 600\nnetwork membership key = %s\nnetwork identifier = %s\n%s", k.nmk, k.nid, settings), 0o600))
	start := func() *testbed.Process { return n.Host.Start(program, "-i", testbed.HostSide, "-p", profile) }
	p := start()
	return func() error {
		if strings.Contains(p.Output(), "Charging") {
			return nil
		}
		err := fmt.Errorf("%s is not charging:\n%s", program, p.Output())
		if !p.Running() {
			t.Log(err)
			p = start()
		}
		return err
	}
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

		evse := startSLAC(t, charger, "evse", homeKey, "response type = 1\n")
		charger.WaitStatus("the charger's key", func(s testbed.Status) bool { return s.NID == homeKey.nid })
		wantNoCrossing(t, car, charger)
		wantNoCrossing(t, charger, car)

		pev := startSLAC(t, car, "pev", otherKey, "")
		testbed.Eventually(t, func() error { return errors.Join(evse(), pev()) })
		testbed.WaitNetwork(charger, car)
		if nid := car.Status().NID; nid != homeKey.nid {
			t.Errorf("the car is in network %s, not in the charger's %s", nid, homeKey.nid)
		}
		wantCrossing(car, charger)
		must(t, testbed.TCP(car.Host, charger.Host, charger.IPv6, 64<<10))

		// The report that evse averaged from its station's profiles.
		const cmAttenCharInd, groups = 0x606e, 58
		report := carHost.Next("CM_ATTEN_CHAR.IND with sounds", func(f testbed.Frame) bool { return f.IsMME(cmAttenCharInd) && f.Data[19+50] > 0 }).Data[19:]
		sum := 0
		for _, attenuation := range report[52:][:groups] {
			sum += int(attenuation)
		}
		if report[51] != groups || sum != 17*groups {
			t.Errorf("%d sounds, %d groups with a mean of %.1f dB; want %d groups of 17 dB", report[50], report[51], float64(sum)/groups, groups)
		}

		// What pev and evse send is not gpstad's to answer for.
		wantWellFormed(t, slices.DeleteFunc(slices.Concat(wire.Frames(), carHost.Frames(), chargerHost.Frames()), func(f testbed.Frame) bool {
			return !bytes.Equal(f.Source(), car.MAC) && !bytes.Equal(f.Source(), charger.MAC)
		}))
	})
}
