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
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// startSLAC starts Debian's evse or pev, which sets its key at once.
func startSLAC(t *testing.T, n *testbed.Node, program string, k key, settings string) *testbed.Process {
	t.Helper()
	profile := filepath.Join(t.TempDir(), "profile.ini")
	must(t, os.WriteFile(profile, fmt.Appendf(nil,
		"[default]\nsettle time = 0\ncharge time = 600\nnetwork membership key = %s\nnetwork identifier = %s\n%s", k.nmk, k.nid, settings), 0o600))
	return n.Host.Start(program, "-i", testbed.HostSide, "-p", profile)
}

// reaches waits for a program to name a state, for many times as long as a match takes.
func reaches(p *testbed.Process, state string) error {
	for deadline := time.Now().Add(4 * time.Second); !strings.Contains(p.Output(), state); time.Sleep(5 * time.Millisecond) {
		if !p.Running() || time.Now().After(deadline) {
			return fmt.Errorf("%v is not %s:\n%s", p, state, p.Output())
		}
	}
	return nil
}

// match runs evse and pev until both are "charging", and calls before when only
// the charger has its key. They wait just 50 ms for each answer and do not always
// recover without it, so on a loaded machine they may need another start.
func match(t *testing.T, charger, car *testbed.Node, before func()) {
	t.Helper()
	attempt := func() error {
		evse := startSLAC(t, charger, "evse", homeKey, "response type = 1\n")
		defer evse.Kill()
		if err := reaches(evse, "Listening"); err != nil {
			return err
		}
		before()
		before = func() {}
		pev := startSLAC(t, car, "pev", otherKey, "")
		defer pev.Kill()
		return errors.Join(reaches(pev, "Charging"), reaches(evse, "Charging"))
	}
	testbed.Eventually(t, func() error {
		err := attempt()
		if err != nil {
			t.Log(err)
		}
		return err
	})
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

		match(t, charger, car, func() {
			charger.WaitStatus("the charger's key", func(s testbed.Status) bool { return s.NID == homeKey.nid })
			wantNoCrossing(t, car, charger)
			wantNoCrossing(t, charger, car)
		})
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
