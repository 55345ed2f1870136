package slac_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// When the vehicle asks to match, from plug-in: after the short wait, and once the window is over.
const (
	shortWait   = 200*ms + 710*ms
	wholeWindow = 200*ms + 1200*ms
)

// lone returns a vehicle that is about to be plugged into a charger.
func lone(t *testing.T, pev slac.Config, h habit, dB uint8) (b *bench, own *model, vehicle *node) {
	pev.Manual = true
	b = agenttest.New(t, 1)
	own, vehicle = addModel(b, h, dB), b.Vehicle("vehicle", pev)
	b.Run(10 * ms)
	return b, own, vehicle
}

// choice plugs the vehicle in, and returns which charger it asks to match and when. It must keep to the timers.
func choice(t *testing.T, b *bench, vehicle *node) (mme.MAC, time.Duration) {
	t.Helper()
	began, timers := b.Now, watchTimers(b, vehicle)
	vehicle.OnSend = timers.sent
	vehicle.PlugIn()
	b.Await("a match request", 12*second, func() bool { return len(vehicle.SentOf(mme.TypeSLACMatchReq)) > 0 })
	if broken := timers.broken(); len(broken) > 0 {
		t.Error(broken)
	}
	return mme.MAC(vehicle.SentOf(mme.TypeSLACMatchReq)[0].Octets), b.Now - began
}

func TestHowLongTheVehicleWaits(t *testing.T) {
	const secondRun = wholeWindow + 400*ms + 400*ms + wholeWindow // with the pause and two more requests
	for name, c := range map[string]struct {
		dB    uint8
		pev   slac.Config
		spoil func(b *bench, own *model, vehicle *node)
		after time.Duration
	}{
		"a direct connection":    {dB: 10, after: 466 * ms},
		"a real cable":           {dB: 31, after: shortWait},
		"the most that is near":  {dB: 34, after: shortWait},
		"more than is near":      {dB: 35, after: wholeWindow},
		"near set higher":        {dB: 45, pev: slac.Config{Near: 45}, after: shortWait},
		"near set to direct":     {dB: 11, pev: slac.Config{Near: 10}, after: wholeWindow},
		"the farthest cable":     {dB: 47, after: wholeWindow},
		"farther than any cable": {dB: 48, after: secondRun},
		"strict":                 {dB: 31, pev: slac.Config{Strict: true}, after: wholeWindow},
		"strict and far":         {dB: 48, pev: slac.Config{Strict: true}, after: wholeWindow},
		"slow sounds":            {dB: 31, pev: slac.Config{Timers: slac.Timers{Batch: 45 * ms}}, after: shortWait},
		"a report just in time":  {dB: 31, after: shortWait, spoil: func(_ *bench, own *model, _ *node) { own.delay = 90 * ms }},
		"a late report":          {dB: 31, after: wholeWindow, spoil: func(_ *bench, own *model, _ *node) { own.delay = 110 * ms }},
		"a very late report":     {dB: 31, after: wholeWindow, spoil: func(_ *bench, own *model, _ *node) { own.delay = 600 * ms }},
		"a far neighbour":        {dB: 31, after: wholeWindow, spoil: func(b *bench, _ *model, _ *node) { addModel(b, strict, 70) }},
		"a lost report": {dB: 31, after: wholeWindow, spoil: func(b *bench, own *model, _ *node) {
			b.LoseFirst(1, own.node, mme.TypeAttenCharInd)
		}},
		"a lost acknowledgement": {dB: 31, after: wholeWindow, spoil: func(b *bench, _ *model, vehicle *node) {
			b.LoseFirst(1, vehicle, mme.TypeAttenCharRsp)
		}},
		"a lost sound": {dB: 31, after: secondRun, spoil: func(b *bench, _ *model, vehicle *node) {
			b.LoseFirst(1, vehicle, mme.TypeMNBCSoundInd)
		}},
		"another charger's refused answer": {dB: 31, after: wholeWindow, spoil: func(b *bench, _ *model, vehicle *node) {
			other := b.Script("other")
			b.After(50*ms, func() { other.Send(vehicle.Host, &mme.SLACParmCnf{RunID: runID}) })
		}},
		"another vehicle": {dB: 31, after: secondRun, spoil: func(b *bench, _ *model, _ *node) {
			other := b.Script("other")
			b.After(800*ms, func() { other.Send(mme.Broadcast, &mme.SLACParmReq{RunID: runID}) })
		}},
	} {
		t.Run(name, func(t *testing.T) {
			b, own, vehicle := lone(t, c.pev, strict, c.dB)
			if c.spoil != nil {
				c.spoil(b, own, vehicle)
			}
			chosen, after := choice(t, b, vehicle)
			want(t, "the charger", chosen, own.Host)
			want(t, "the time", after, c.after)
		})
	}
}

// The neighbour answers and reports at once, so until the own charger reports it looks like the only one.
func TestAnUnannouncedLateReportBeatsAPromptNeighbour(t *testing.T) {
	const latestOfTheStandard = 700*ms - 12*22*ms
	for name, c := range map[string]struct {
		neighbour uint8
		delay     time.Duration
		pev       slac.Config
	}{
		"a near neighbour":                   {neighbour: 30, delay: latestOfTheStandard},
		"a neighbour that is not near":       {neighbour: 35, delay: 600 * ms},
		"a near neighbour, with near as low": {neighbour: 30, delay: 600 * ms, pev: slac.Config{Near: 10}},
	} {
		for _, lost := range []mme.Type{mme.TypeSLACParmReq, mme.TypeSLACParmCnf} {
			t.Run(name+" "+lost.String(), func(t *testing.T) {
				b, own, vehicle := lone(t, c.pev, tolerant, 20)
				own.delay = c.delay
				addModel(b, strict, c.neighbour)
				b.Lose = func(from, to *node, frame []byte) bool {
					return b.Now < 100*ms && (from == own.node || to == own.node) && agenttest.TypeOf(frame) == lost
				}
				chosen, _ := choice(t, b, vehicle)
				want(t, "the charger", chosen, own.Host)
			})
		}
	}
}

func TestRepeatedRequestsDoNotShutOutAChargerThatIgnoresThem(t *testing.T) {
	for patience, runs := range map[time.Duration]int{second: 2, 390 * ms: 3} {
		b, own, vehicle := lone(t, manual, simple, 31)
		own.patience = patience
		b.LoseFirst(1, vehicle, mme.TypeMNBCSoundInd)
		choice(t, b, vehicle)
		want(t, "runs", len(vehicle.Causes())+1, runs)
	}
}

// keyed is a vehicle whose key the test confirms and takes away, on a line with no charger.
type keyed struct {
	*slac.Machine
	now time.Time
	out slac.Output
}

// run lets time pass, or stops early if the vehicle gives up.
func (k *keyed) run(d time.Duration) {
	end := k.now.Add(d)
	for due := k.Deadline(); !due.IsZero() && !due.After(end); due = k.Deadline() {
		k.now = due
		if k.Tick(k.now, &k.out); k.Status().State == slac.Failed {
			return
		}
	}
	k.now = end
}

func TestTimeWithoutAModemIsNotCountedAgainstTheTries(t *testing.T) {
	// An unanswered run and its pause take a second.
	for name, lostAfter := range map[string]time.Duration{"in a run": 300 * ms, "between runs": 800 * ms, "in the last run": 9300 * ms} {
		t.Run(name, func(t *testing.T) {
			m, err := slac.New(slac.Config{Role: slac.PEV, Host: mme.MAC{2, 0, 0, 0, 0, 1}, Manual: true}, agenttest.New(t, 1).Source)
			if err != nil {
				t.Fatal(err)
			}
			k := keyed{Machine: m, now: agenttest.Epoch}
			k.Start(k.now, &k.out)
			k.PlugIn(k.now, &k.out)
			k.run(20 * second)
			k.KeyConfirmed(k.now, k.out.Key.NID, &k.out)
			k.run(lostAfter)
			k.KeyLost(k.now, &k.out)
			sent := len(k.out.Frames)
			k.run(20 * second)
			want(t, "frames sent to no modem", len(k.out.Frames), sent)
			want(t, "the state with no modem", k.Status().State, slac.Waiting)
			k.KeyConfirmed(k.now, k.out.Key.NID, &k.out)
			k.run(20 * second)
			want(t, "the state in the end", k.Status().State, slac.Failed)
			if tries := k.Status().Counters.Failures[slac.CauseNoCharger]; tries < 10 || tries > 11 {
				t.Errorf("%d unanswered runs, want those of 10 s", tries)
			}
		})
	}
}

func TestASoundingThatTheModemMissedDoesNotCount(t *testing.T) {
	b, _, vehicle := lone(t, slac.Config{Timers: slac.Timers{Results: 4 * second}}, strict, 48)
	b.After(600*ms, func() { vehicle.Modem.Reset(5 * second) })
	vehicle.PlugIn()
	b.Await("a match request", 20*second, func() bool { return len(vehicle.SentOf(mme.TypeSLACMatchReq)) > 0 })
	wantCauses(t, vehicle, slac.CauseRestarted, slac.CauseUnsure)
}
