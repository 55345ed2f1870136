package everest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/slac"
)

func plugIn(r *rig) { r.send("enter_bcd"); r.car.PlugIn() }

// situations lead a new rig to each state. Those with held have a session that only a command to end it may disturb.
var situations = []struct {
	name  string
	held  bool
	reach func(*rig)
}{
	{"idle", false, func(*rig) {}},
	{"waiting", false, func(r *rig) { r.send("enter_bcd"); r.run(second) }},
	{"sounding", false, func(r *rig) { plugIn(r); r.await(saidMatching) }},
	{"joining", false, func(r *rig) { plugIn(r); r.until(second, func() bool { return r.status().SLAC.Peer != nil }) }},
	{"nearly ready", false, func(r *rig) { plugIn(r); r.until(second, func() bool { return r.charger.State == slac.Matched }) }},
	{"failed", false, func(r *rig) { r.send("enter_bcd"); r.run(51 * second) }},
	{"link lost", false, func(r *rig) { r.match(); r.car.Unplug(); r.await(saidRoutine) }},
	{"ready", true, (*rig).match},
	{"paused", true, func(r *rig) { r.match(); r.send("dlink_pause") }},
	{"asleep", true, func(r *rig) { r.match(); r.send("dlink_pause"); r.car.Unplug(); r.run(2 * second) }},
	{"inherited", false, func(r *rig) { r.match(); r.restart(func() {}) }},
}

func sequences(length int) [][]string {
	if length == 0 {
		return [][]string{nil}
	}
	var all [][]string
	for _, head := range sequences(length - 1) {
		for _, command := range []string{"enter_bcd", "leave_bcd", "reset false", "reset true", "dlink_terminate", "dlink_error", "dlink_pause"} {
			all = append(all, append(slices.Clone(head), command))
		}
	}
	return all
}

func TestEveryCommandInEveryStateAndOrder(t *testing.T) {
	for _, s := range situations {
		t.Run(s.name, func(t *testing.T) {
			for gap, all := range map[time.Duration][][]string{0: slices.Concat(sequences(1), sequences(3)), 300 * ms: sequences(2)} {
				for _, commands := range all {
					r := newRig(t)
					s.reach(r)
					r.take()
					checkSequence(r, commands, gap, s.held)
					if t.Failed() {
						t.Fatalf("after %q, %v apart\n%s", commands, gap, r.Transcript())
					}
				}
			}
		})
	}
}

func checkSequence(r *rig, commands []string, gap time.Duration, held bool) {
	t, key, shared := r.t, r.charger.Modem.NMK, r.status().SLAC.Peer != nil
	var ended, started bool // the session at any time; matching, by the last command that says
	for _, command := range commands {
		r.send(command)
		if command != "dlink_pause" {
			started = command == "enter_bcd" || command == "reset true"
			if command != "enter_bcd" {
				ended = true
				if r.view[State] != `"UNMATCHED"` || r.view[DLinkReady] != "false" {
					t.Errorf("right after %s, EVerest has %q", command, r.view)
				}
			}
		}
		r.run(gap)
	}
	r.run(second)
	switch said := r.take(); {
	case slices.Contains(said, saidRoutine), held && !ended && said != nil:
		t.Errorf("EVerest got %q", said)
	case shared && ended == (r.charger.Modem.NMK == key):
		t.Errorf("the session ended: %v, but its key was kept: %[1]v", ended)
	case ended && !started && (r.status().SLAC.State != "idle" || r.view[State] != `"UNMATCHED"`):
		t.Errorf("SLAC is %s, and EVerest has %q", r.status().SLAC.State, r.view)
	}
	if !started {
		r.send("leave_bcd", "reset false", "enter_bcd")
	}
	// A vehicle that starts afresh now gets a link, and EVerest hears of it.
	r.take()
	r.car.Do(r.car.Agent.Restart)
	r.await(saidAddress)
	if r.view[State] != `"MATCHED"` || r.view[DLinkReady] != "true" {
		t.Errorf("after the next match, EVerest has %q", r.view)
	}
}

func TestASessionAsEvseManagerRunsIt(t *testing.T) {
	r := newRig(t)
	r.send("enter_bcd")
	r.run(35 * second)
	r.expect() // a silent vehicle is not MATCHING
	r.match()

	r.send("dlink_pause")
	r.car.Do(r.car.Agent.Pause)
	r.car.Modem.Sleep(time.Minute)
	r.run(time.Minute)
	r.send("enter_bcd")
	r.car.PlugIn()
	r.run(20 * second)
	r.expect()
	if !r.status().SLAC.Ready {
		t.Error("the session has not resumed")
	}

	r.send("dlink_error", "leave_bcd", "reset false")
	r.expect(saidDown, saidUnmatched)
	r.match()
	r.send("dlink_terminate", "leave_bcd")
	r.run(2 * time.Minute)
	r.expect(saidDown, saidUnmatched)
}

func TestOneErrorRoutineForEachFailureOrLostLink(t *testing.T) {
	for _, on := range []bool{true, false} {
		r := newRig(t, func(r *rig) { r.options.ErrorRoutine = on })
		expect := func(want ...string) {
			t.Helper()
			if r.run(5 * time.Minute); on {
				want = append(want, saidRoutine)
			}
			r.expect(want...)
		}
		for range 2 {
			r.send("reset false", "leave_bcd", "enter_bcd")
			expect()
			r.match()
			r.car.Unplug()
			expect(saidDown, saidUnmatched)
		}
	}
}

func TestNoErrorRoutineWhereNothingFailed(t *testing.T) {
	r := newRig(t)
	r.match()
	r.car.Unplug()
	r.await(saidDown)
	r.run(300 * ms)
	r.send("leave_bcd")
	r.run(time.Minute)
	r.expect(saidDown, saidUnmatched)

	r.match()
	r.charger.Unplug() // as on the control socket
	r.run(time.Minute)
	r.expect(saidDown, saidUnmatched)

	r.match()
	r.car.Do(r.car.Agent.Restart)
	r.run(time.Minute)
	r.expect(saidDown, saidMatching, saidAddress, saidMatched, saidUp)
}

func TestALinkThatReturnsIsReadyAgain(t *testing.T) {
	r := newRig(t)
	r.match()
	r.charger.Modem.DenyUntil = r.Now + 300*ms
	r.run(5 * second)
	r.expect()
	r.charger.Modem.DenyUntil = r.Now + 3*second
	r.run(time.Minute)
	r.expect(saidDown, saidUnmatched, saidRoutine, saidMatching, saidAddress, saidMatched, saidUp)
}

func TestOnlyAFinalMatchGivesAnAddress(t *testing.T) {
	far := func(r *rig) { r.Attenuation = func(_, _ *agenttest.Node) uint8 { return 31 } }
	r := newRig(t, far)
	plugIn(r)
	r.run(3 * second)
	r.expect(saidMatching, saidMatched, saidUp, saidAddress)

	// The vehicle withdraws at the last moment, and at each phase of the charger's polls.
	for delay := time.Duration(0); delay < 500*ms; delay += 50 * ms {
		r = newRig(t, far)
		r.run(delay)
		plugIn(r)
		r.run(1400 * ms)
		r.car.Unplug()
		r.run(5 * second)
		r.expect(saidMatching, saidMatched, saidUp, saidDown, saidUnmatched, saidRoutine)
	}

	// Above slac.near the vehicle waits for every report, so its match is final at once.
	r = newRig(t, func(r *rig) { r.Attenuation = func(_, _ *agenttest.Node) uint8 { return 40 } })
	r.match()

	r = newRig(t, func(r *rig) { r.options.PublishMAC = false })
	plugIn(r)
	r.run(5 * second)
	r.expect(saidMatching, saidMatched, saidUp)
}

func TestTheAddressWaitsOnlyForAMatchThatCanBeWithdrawn(t *testing.T) {
	for _, c := range []struct {
		modem      *control.Modem
		dB         slac.Decibels
		took, want time.Duration
	}{
		{new(control.Modem), 31, 930 * ms, 1570 * ms}, {nil, 31, 910 * ms, 490 * ms}, {nil, 10, 910 * ms, 0},
		{new(control.Modem), 31, 230 * ms, 0}, // Debian's pev
		{new(control.Modem), 31, 2 * second, 0},
	} {
		status := control.Status{Modem: c.modem}
		status.SLAC = control.SLACOf(slac.Status{}, [6]byte{2})
		status.SLAC.LastRun = &control.Run{Attenuation: &c.dB, Duration: control.SecondsOf(c.took)}
		if got := untilFinal(status); got.Round(ms) != c.want {
			t.Errorf("%+v: waits %v", c, got)
		}
	}
}

func TestAVehicleThatWakesByMatchingAgainLosesNoLink(t *testing.T) {
	r := newRig(t)
	r.match()
	r.send("dlink_pause")
	r.car.Unplug()
	r.run(time.Minute)
	r.car.PlugIn()
	r.run(5 * second)
	r.expect(saidAddress, saidMatched, saidUp)
}

func TestANeighboursVehicleGivesNoAddress(t *testing.T) {
	var neighbour *agenttest.Node
	r := newRig(t, func(r *rig) {
		neighbour = r.Charger("neighbour", slac.Config{})
		r.Attenuation = func(from, to *agenttest.Node) uint8 {
			return map[bool]uint8{true: 5, false: 40}[from == neighbour || to == neighbour]
		}
	})
	plugIn(r)
	r.run(20 * second)
	r.expect(saidMatching, saidUnmatched)
}

func TestARestartIsNoLostLink(t *testing.T) {
	r := newRig(t)
	r.match()
	r.restart(func() {})
	r.run(time.Minute)
	if said := r.take(); !slices.Equal(slices.DeleteFunc(said, func(s string) bool { return s == saidSound }), []string{saidAddress, saidMatched, saidUp}) {
		t.Errorf("EVerest got %q", said)
	}

	r.send("dlink_pause")
	r.take()
	r.restart(func() { r.car.Modem.Sleep(time.Hour) })
	r.run(time.Minute)
	r.expect(saidMatched, saidUp, saidSound)
}

func TestARestartAfterTheVehicleHasLeft(t *testing.T) {
	r := newRig(t)
	r.match()
	r.restart(r.car.Unplug)
	r.run(5 * time.Minute)
	r.expect(saidDown, saidUnmatched, saidSound, saidRoutine)
}

func TestAPlugInOutlivesTheDaemonButNoOtherStateStartsMatching(t *testing.T) {
	for _, s := range situations {
		r := newRig(t)
		s.reach(r)
		r.restart(func() {})
		r.take()
		r.car.Do(r.car.Agent.Restart)
		r.run(30 * second)
		want := !slices.Contains([]string{"idle", "failed"}, s.name)
		if slices.Contains(r.said, saidAddress) != want {
			t.Errorf("%s: EVerest got %q\n%s", s.name, r.said, r.Transcript())
		}
	}
}

func TestWhatHappensWithoutTheBrokerIsToldLater(t *testing.T) {
	r := newRig(t)
	r.match()
	r.offline = true
	r.run(time.Hour)
	r.connect()
	r.expect(saidSound, saidAddress, saidMatched, saidUp)

	r.offline = true
	r.car.Do(r.car.Agent.Restart)
	r.run(time.Minute)
	r.connect()
	r.expect(saidSound, saidDown, saidAddress, saidMatched, saidUp)

	r.offline = true
	r.car.Unplug()
	r.run(time.Hour)
	r.connect()
	r.expect(saidSound, saidDown, saidUnmatched, saidRoutine)
	r.connect()
	r.expect(saidSound, saidDown, saidUnmatched)
}

func TestEVerestIsToldAgainWhenItMayHaveMissedSomething(t *testing.T) {
	r := newRig(t)
	r.match()
	all := []string{saidSound, saidAddress, saidMatched, saidUp}
	for _, step := range []struct {
		wait time.Duration
		text string
		want []string
	}{
		{0, "heartbeat 1", nil}, {10 * second, "heartbeat 2", nil}, {second, "heartbeat 1000", nil},
		{3 * second, "heartbeat 1003", all}, {second, "heartbeat 0", all}, {0, "ready_beacon", all},
	} {
		r.run(step.wait)
		r.send(step.text)
		r.expect(step.want...)
	}
	r.connect()
	r.expect(all...)
	r.send("heartbeat 1")
	r.expect(all...)

	r.car.Unplug()
	r.await(saidRoutine)
	r.take()
	r.m.Published(RequestErrorRoutine, false)
	r.m.Published(CommunicationCheck, false)
	r.run(second)
	r.expect()
	r.m.LoopTurned()
	r.deliver()
	r.expect("communication_check true", saidSound, saidDown, saidUnmatched, saidRoutine)
}

func TestARetainedOrMalformedMessageIsIgnored(t *testing.T) {
	r := newRig(t)
	r.match()
	ignored := func(text string, retained bool) {
		if route, err := r.m.Receive(r.now(), parse(text), retained); route != "" || err == nil {
			t.Errorf("%q gives %q, %v", text, route, err)
		}
	}
	for _, commands := range sequences(1) {
		ignored(commands[0], true)
		topic, _, _ := strings.Cut(commands[0], " ")
		for _, payload := range []string{"", "null", "{", "[]", "0", `"false"`, "{}{}", "\xff\x00"} {
			ignored(topic+" "+payload, false)
		}
	}
	for _, text := range []string{"reset {}", "leave_bcd false", "heartbeat 1.5", "heartbeat", "ready_beacon ", "state", ""} {
		ignored(text, false)
	}
	r.run(second)
	r.expect()
}

func TestAFaultyModemRaisesOneErrorUntilItReturns(t *testing.T) {
	r := newRig(t)
	r.charger.Modem.Reset(1500 * ms)
	r.run(time.Minute)
	r.expect()

	raised := func(finding string) string {
		return `raise_error {"type":"CommunicationFault","sub_type":"modem","message":"` + finding + `"}`
	}
	r.charger.Modem.Sleep(time.Minute)
	r.run(4 * second)
	r.expect(raised("modem 02:00:00:00:01:01 has stopped answering"))
	r.send("ready_beacon")
	r.expect(raised(r.status().Diagnosis.Finding), saidDown, saidUnmatched)
	r.run(time.Minute)
	r.expect(saidSound)

	r.match()
	r.charger.Modem.Refuse = 20
	r.send("leave_bcd")
	r.run(10 * second)
	r.expect(saidDown, saidUnmatched, raised(r.status().Diagnosis.Finding))
	r.run(time.Minute)
	r.expect(saidSound)
	r.match()
}

func TestCommandsWaitForTheInterface(t *testing.T) {
	waiting := control.NewStatus()
	waiting.Diagnosis = control.NoInterface("no interface")
	running := control.Status{SLAC: control.SLACOf(slac.Status{State: slac.Idle}, [6]byte{2})}
	for commands, want := range map[string]control.Route{
		"dlink_pause": "", "enter_bcd": control.SLACStart, "enter_bcd,leave_bcd": control.SLACStop, "leave_bcd,enter_bcd,dlink_pause": control.SLACRestart,
	} {
		m, now := NewMachine(Options{}), agenttest.Epoch
		m.Observe(now, waiting)
		for text := range strings.SplitSeq(commands, ",") {
			if route, err := m.Receive(now, parse(text), false); route != "" || err != nil {
				t.Errorf("%s gives %q, %v", text, route, err)
			}
		}
		now = m.Deadline(now)
		m.Observe(now, waiting)
		if msg, _ := m.Next(); msg.Topic != RaiseError {
			t.Errorf("EVerest gets %v", msg)
		}
		if got, again := m.Observe(now, running), m.Observe(now, running); got != want || again != "" {
			t.Errorf("%s: got %q and %q, want %q once", commands, got, again, want)
		}
	}
}
