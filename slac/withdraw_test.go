package slac_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// behindANeighbour returns a vehicle, just plugged in, that hears only a neighbour at 30 dB until its own
// charger reports. That charger's first answer is lost, and its first report comes at the time given.
func behindANeighbour(t *testing.T, evse, pev slac.Config, dB uint8, reportAt time.Duration) (b *bench, own, neighbour, vehicle *node) {
	evse.Manual, pev.Manual, pev.Role = true, true, slac.PEV
	b = agenttest.New(t, 1)
	own, neighbour = b.Charger("own", evse), b.Charger("neighbour", evse)
	vehicle = b.Add("vehicle", agent.Config{SLAC: &pev, ResetAfterSession: true})
	vehicle.Modem.JoinTime = 0
	distances(b, map[*node]uint8{own: dB, neighbour: 30})
	b.Run(second)
	due := b.Now + reportAt
	var report []byte
	b.Lose = func(from, _ *node, frame []byte) bool {
		kind, early := agenttest.TypeOf(frame), from == own && b.Now < due
		if early && kind == mme.TypeAttenCharInd {
			report = frame
		}
		return early && (kind == mme.TypeSLACParmCnf || kind == mme.TypeAttenCharInd)
	}
	b.After(reportAt, func() { vehicle.Receive(report) })
	plugIn(own, neighbour, vehicle)
	return b, own, neighbour, vehicle
}

func awaitReady(t *testing.T, b *bench, vehicle *node) slac.Event {
	t.Helper()
	b.Await("a ready link", 12*second, func() bool { return len(vehicle.SLAC(slac.EventLinkReady)) > 0 })
	return vehicle.SLAC(slac.EventLinkReady)[0]
}

func TestALateReportFromANearerChargerWithdrawsTheMatch(t *testing.T) {
	evse, pev := secureConfigs(t)
	evse.Timers.Response = 400 * ms // so that its last repeat comes at 1.27 s
	for name, c := range map[string]struct {
		evse, pev slac.Config
		reportAt  time.Duration
		linked    bool // with the neighbour, by then
		untimed   bool // the standard's timers do not apply
	}{
		"before the confirmation":     {reportAt: shortWait + ms},
		"before the link":             {reportAt: shortWait + 3*ms},
		"600 ms after the last sound": {reportAt: 1066 * ms, linked: true},
		"at the end of the window":    {reportAt: wholeWindow, linked: true},
		"with a short wait for a map": {reportAt: 1066 * ms, linked: true, pev: slac.Config{Timers: slac.Timers{Map: 10 * ms}}},
		"with a short window":         {reportAt: 1066 * ms, linked: true, untimed: true, pev: slac.Config{Timers: slac.Timers{Results: 750 * ms, Map: 10 * ms}}},
		"after a refused validation":  {reportAt: 1066 * ms, linked: true, pev: slac.Config{Validate: true}},
		// The vehicle asks for the certificate, and can check and acknowledge only the repeat of the report.
		"in a secure run": {reportAt: 1066 * ms, linked: true, untimed: true, evse: evse, pev: pev},
	} {
		t.Run(name, func(t *testing.T) {
			b, own, neighbour, vehicle := behindANeighbour(t, c.evse, c.pev, 20, c.reportAt)
			timers := watchTimers(b, vehicle)
			vehicle.OnSend = timers.sent
			want(t, "the ready link's charger", awaitReady(t, b, vehicle).Peer, own.Host)
			want(t, "the first choice", mme.MAC(vehicle.SentOf(mme.TypeSLACMatchReq)[0].Octets), neighbour.Host)
			withdrawal := vehicle.SLAC(slac.EventFailed)
			if c.linked {
				withdrawal = vehicle.SLAC(slac.EventEnded)
			}
			if len(withdrawal) == 0 || withdrawal[0].Peer != neighbour.Host || withdrawal[0].Cause != slac.CauseUnsure {
				t.Errorf("the match with the neighbour ended in %v", withdrawal)
			}
			want(t, "resets", vehicle.Modem.Resets, 0)
			if broken := timers.broken(); len(broken) > 0 && !c.untimed {
				t.Error(broken)
			}
		})
	}
}

func TestAProvisionalMatchStands(t *testing.T) {
	t.Run("against a farther charger", func(t *testing.T) {
		b, _, chosen, vehicle := behindANeighbour(t, manual, manual, 31, 1066*ms)
		began := b.Now
		want(t, "the charger", awaitReady(t, b, vehicle).Peer, chosen.Host)
		want(t, "ready after", b.Now-began, wholeWindow)
	})
	t.Run("once it is ready", func(t *testing.T) {
		b, _, chosen, vehicle := behindANeighbour(t, manual, manual, 20, wholeWindow+ms)
		b.Run(3 * second)
		wantPartner(t, vehicle, chosen)
		want(t, "ready", vehicle.Agent.Status().SLAC.Ready, true)
	})
	t.Run("once it is paused", func(t *testing.T) {
		b, _, chosen, vehicle := behindANeighbour(t, manual, manual, 20, 1200*ms)
		b.AwaitMatch(1100*ms, vehicle)
		vehicle.Do(vehicle.Agent.Pause)
		b.Run(second)
		vehicle.PlugIn()
		want(t, "the charger", awaitReady(t, b, vehicle).Peer, chosen.Host)
	})
	t.Run("across a restart of the agent", func(t *testing.T) {
		b, _, chosen, vehicle := behindANeighbour(t, manual, manual, 40, 1200*ms)
		b.AwaitMatch(1100*ms, vehicle)
		vehicle.Kill()
		vehicle.Revive()
		want(t, "the charger", awaitReady(t, b, vehicle).Peer, chosen.Host)
		want(t, "match requests", len(vehicle.SentOf(mme.TypeSLACMatchReq)), 1)
	})
}

func TestALateReportDoesNotWakeAnUnpluggedVehicle(t *testing.T) {
	b, _, _, vehicle := behindANeighbour(t, manual, manual, 20, 1200*ms)
	b.AwaitMatch(1100*ms, vehicle)
	vehicle.Unplug()
	b.Run(5 * second)
	want(t, "the state", vehicle.State, slac.Idle)
	want(t, "parameter requests", len(vehicle.SentOf(mme.TypeSLACParmReq)), 1)
}
