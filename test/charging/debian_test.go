package charging

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// A tool is Debian's pev or evse, behind a station of its own.
type tool struct {
	*testbed.Node
	t    *testing.T
	name string
	args []string
}

func newTool(t *testing.T, p1 *testbed.Segment, name, more string, args ...string) tool {
	t.Helper()
	modem := p1.AddNode(testbed.TAP)
	modem.Start(patient)
	profile := filepath.Join(t.TempDir(), "profile.ini")
	text := fmt.Sprintf("[default]\nsettle time = 0\ncharge time = 600\nnetwork membership key = %s\nnetwork identifier = %s\n%s", homeNMK, homeNID, more)
	must(t, os.WriteFile(profile, []byte(text), 0o600))
	return tool{modem, t, name, append([]string{"-i", testbed.HostSide, "-p", profile}, args...)}
}

// charge runs the tool until it "charges", which it does until the test ends.
// It gives its modem 50 ms to confirm a key and then quits, which on a loaded
// machine takes another start.
func (x tool) charge() {
	x.t.Helper()
	p := x.Host.Start(x.name, x.args...)
	testbed.Eventually(x.t, func() error {
		running, output := p.Running(), p.Output()
		if strings.Contains(output, "Charging") {
			return nil
		}
		if !running && strings.Contains(output, "Can't set key") {
			p = x.Host.Start(x.name, x.args...)
		}
		return fmt.Errorf("%v is not charging:\n%s", p, output)
	})
}

func TestTheChargerMatchesDebiansPEV(t *testing.T) {
	eachSetup(t, func(t *testing.T, s setup) {
		p1 := testbed.NewSegment(t, 1500)
		charger := s.start(t, p1, "evse", "", "slac: {timers: {join: 2s}}") // pev may drop a match over its late key
		charger.awaitKey()
		car := newTool(t, p1, "pev", "")
		car.charge()
		want(t, "the charger's peer", charger.awaitReady().SLAC.Peer, car.HostMAC().String())
		wantCrossing(t, car.Node, charger.modem)
	})
}

func TestTheVehicleMatchesDebiansEVSE(t *testing.T) {
	eachSetup(t, func(t *testing.T, s setup) {
		p1 := testbed.NewSegment(t, 1500)
		charger := newTool(t, p1, "evse", "response type = 1\n", "-l")
		car := s.start(t, p1, "pev", "")
		charger.charge()
		want(t, "the vehicle's peer", car.awaitReady().SLAC.Peer, charger.HostMAC().String())
		want(t, "the NID", car.Status().NID, homeNID)
		wantCrossing(t, car.modem, charger.Node)
	})
}
