package charging

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/gpstad/gpstad/internal/testbed"
)

// startTool runs pev or evse behind a station of its own, where it "charges" until the test ends.
func startTool(t *testing.T, p1 *testbed.Segment, name, more string, args ...string) (*testbed.Node, *testbed.Process) {
	t.Helper()
	modem := p1.AddNode(testbed.TAP)
	modem.Start(patient)
	profile := filepath.Join(t.TempDir(), "profile.ini")
	text := fmt.Sprintf("[default]\nsettle time = 0\ncharge time = 600\nnetwork membership key = %s\nnetwork identifier = %s\n%s", homeNMK, homeNID, more)
	must(t, os.WriteFile(profile, []byte(text), 0o600))
	tool := modem.Host.Start(name, append([]string{"-i", testbed.HostSide, "-p", profile, "-t", "5000"}, args...)...)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%s:\n%s", name, tool.Output())
		}
	})
	return modem, tool
}

func TestTheChargerMatchesDebiansPEV(t *testing.T) {
	eachSetup(t, func(t *testing.T, s setup) {
		p1 := testbed.NewSegment(t, 1500)
		charger := s.start(t, p1, "evse", "")
		charger.awaitKey()
		car, pev := startTool(t, p1, "pev", "")
		pev.WaitOutput("Charging")
		want(t, "the charger's peer", charger.awaitReady().SLAC.Peer, car.HostMAC().String())
		wantCrossing(t, car, charger.modem)
	})
}

func TestTheVehicleMatchesDebiansEVSE(t *testing.T) {
	eachSetup(t, func(t *testing.T, s setup) {
		p1 := testbed.NewSegment(t, 1500)
		charger, evse := startTool(t, p1, "evse", "response type = 1\n", "-l")
		charger.WaitStatus("the charger's key", func(s testbed.Status) bool { return s.NID == homeNID })
		car := s.start(t, p1, "pev", "")
		want(t, "the vehicle's peer", car.awaitReady().SLAC.Peer, charger.HostMAC().String())
		evse.WaitOutput("Charging")
		want(t, "the NID", car.Status().NID, homeNID)
		wantCrossing(t, car.modem, charger)
	})
}
