package daemon_test

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func requireNoAnswer(t *testing.T, commands ...*testbed.Process) {
	t.Helper()
	for _, command := range commands {
		if command.Wait() != 1 || !strings.Contains(command.Output(), "does not answer") {
			t.Errorf("%v says %q", command, command.Output())
		}
	}
}

func TestAFrozenDaemonGetsNoCommand(t *testing.T) {
	t.Parallel()
	_, a, _ := pair(t, testbed.TAP)
	a.Signal(syscall.SIGSTOP)
	requireNoAnswer(t, a.Command("", "leave"), a.Command("", "events"), a.Command("", "status"), a.Command("", "doctor"), a.Command("", "reload"))
	a.Signal(syscall.SIGCONT)
	a.Command("", "key", "rotate").Succeed() // it still leads its network
}

func TestCommandsEndWhenTheirDaemonFreezes(t *testing.T) {
	t.Parallel()
	station := alone(t).StartDaemon(interfaces, keyed, "network: {coordinator: always}")
	charger := alone(t).StartDaemon(interfaces, "slac: {role: evse, start: manual}")
	events := station.Command("", "events")
	testbed.Eventually(t, func() error { // until it follows
		station.Control("reload")
		return contains(events.Output(), "reloaded")
	})
	button, plugIn := station.Command("", "pair", "add", "--limit", "1h"), charger.Command("", "slac", "start", "--wait")
	station.WaitOutput("event=pairing")
	charger.WaitStatus("plug-in", func(s testbed.Status) bool { return s.SLAC.State == "waiting" })
	station.Signal(syscall.SIGSTOP)
	charger.Signal(syscall.SIGSTOP)
	requireNoAnswer(t, events, button, plugIn)
}

func TestALongCommandOutlastsTheLimitOnAnAnswer(t *testing.T) {
	t.Parallel()
	const longer = 12 * time.Second
	d := alone(t).StartDaemon(interfaces, keyed, "network: {coordinator: always}")
	button := d.Command("", "pair", "add", "--limit", longer.String())
	button.Wait()
	must(t, contains(button.Output(), "time limit"))
}
