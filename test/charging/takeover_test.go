package charging

import (
	"bytes"
	"os"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func (e *end) record() string { return e.Socket + ".session" }

func (e *end) restart(signal syscall.Signal) {
	e.tb.Helper()
	e.Signal(signal)
	e.Wait()
	e.Start()
}

func (e *end) awaitNewKey(old string) {
	e.tb.Helper()
	e.modem.WaitStatus("a new key", func(s testbed.Status) bool { return s.NID != old })
}

func matchedAgents(t *testing.T, s setup, configs ...string) (charger, car *end, nid string) {
	charger, car = s.pair(t, configs...)
	plugIn(charger, car)
	charger.awaitReady()
	car.awaitReady()
	return charger, car, charger.modem.Status().NID
}

func TestDataCrossesWhileTheAgentsAreKilled(t *testing.T) {
	t.Parallel()
	for dialect, start := range map[string]string{"qualcomm": manual, "standard": "slac: {start: auto}"} {
		t.Run(dialect, func(t *testing.T) {
			t.Parallel()
			charger, car, nid := matchedAgents(t, setup{true, testbed.Veth, dialect}, start)
			sent, lost := testbed.NewFlow(car.modem.Host, charger.modem.Host, charger.modem.IPv4).Across(200, 2*time.Millisecond, func() {
				for i := range 22 {
					signal := syscall.SIGKILL
					if i >= 20 {
						signal = syscall.SIGTERM
					}
					for _, e := range []*end{charger, car} {
						e.restart(signal)
						e.awaitReady()
					}
				}
			})
			t.Logf("%d of %d datagrams were lost", lost, sent)
			want(t, "datagrams lost", lost, 0)
			for _, e := range []*end{charger, car} {
				want(t, "the NID", e.modem.Status().NID, nid)
				info, err := os.Stat(e.record())
				must(t, err)
				want(t, "the record's mode", info.Mode(), 0o600)
				stored, _ := os.ReadDir(e.StateDir)
				want(t, "files in the state folder", len(stored), 0)
			}
			for _, e := range []*end{charger, car} {
				e.Control("slac", "stop")
				_, err := os.Stat(e.record())
				want(t, "the record is gone", os.IsNotExist(err), true)
				e.awaitNewKey(nid)
			}
		})
	}
}

func TestAPauseOutlivesTheAgents(t *testing.T) {
	t.Parallel()
	charger, car, nid := matchedAgents(t, plainAgent, manual)
	for _, e := range []*end{charger, car} {
		e.Control("slac", "pause")
		e.restart(syscall.SIGKILL)
		e.await("the pause", func(s status) bool { return s.SLAC.Paused && s.Modem.Key == "confirmed" })
	}
	plugIn(charger, car)
	charger.awaitReady()
	car.awaitReady()
	want(t, "the NID", charger.modem.Status().NID, nid)
}

func TestASessionThatIsOverIsNotTakenOver(t *testing.T) {
	t.Parallel()
	edit := func(change func([]byte) []byte) func(*testing.T, *end, *end) {
		return func(t *testing.T, charger, _ *end) {
			data, err := os.ReadFile(charger.record())
			must(t, err)
			must(t, os.WriteFile(charger.record(), change(data), 0o600))
		}
	}
	for reason, spoil := range map[string]func(t *testing.T, charger, car *end){
		"its link is gone": func(_ *testing.T, _, car *end) { car.modem.Stop() },
		"it is damaged":    edit(func(data []byte) []byte { return bytes.Replace(data, []byte("linked"), []byte("paused"), 1) }),
		"a newer gpstad": edit(func(data []byte) []byte {
			return regexp.MustCompile(`"version":1`).ReplaceAll(data, []byte(`"version":2`))
		}),
		"this user's alone": func(t *testing.T, charger, _ *end) { must(t, os.Chmod(charger.record(), 0o644)) },
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			charger, car, nid := matchedAgents(t, plainAgent, manual)
			charger.Stop()
			spoil(t, charger, car)
			charger.Start()
			charger.awaitNewKey(nid)
			charger.WaitOutput(reason)
			want(t, "the state", charger.Status().SLAC.State, "idle")
			charger.Stop()
			_, err := os.Stat(charger.record())
			want(t, "the record is gone", os.IsNotExist(err), true)
		})
	}
}

func TestASessionCanBeStoppedWhileItsInterfaceIsDown(t *testing.T) {
	t.Parallel()
	charger, _, nid := matchedAgents(t, plainAgent, manual)
	charger.Stop()
	charger.modem.Host.IP("link set %s down", testbed.HostSide)
	charger.Start()
	charger.Control("slac", "stop")
	charger.modem.Host.IP("link set %s up", testbed.HostSide)
	charger.awaitNewKey(nid)
}
