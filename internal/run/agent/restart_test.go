package agent_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// The tests here are of modems that boot, restart and forget, as users have reported them.

// eachFirmware runs a test with a modem that shows its key, and with one that does not.
func eachFirmware(t *testing.T, test func(t *testing.T, readsBack bool)) {
	t.Run("reads back", func(t *testing.T) { test(t, true) })
	t.Run("shows no key", func(t *testing.T) { test(t, false) })
}

func warnings(n *node) (kinds []agent.EventKind) {
	for _, e := range n.Events {
		if e.Warning() {
			kinds = append(kinds, e.Kind)
		}
	}
	return kinds
}

func keysSent(n *node) int { return len(n.SentOf(mme.TypeSetKeyReq)) }

// wantFault checks a diagnosis that is the modem's fault, and so must not blame the cable.
func wantFault(t *testing.T, n *node, fault agent.Fault, names string) {
	t.Helper()
	d := n.Agent.Status().Diagnose()
	if text := d.Finding + " " + d.Cure; d.Fault != fault || !strings.Contains(text, names) || strings.Contains(text, "cable") {
		t.Errorf("got %+v, want %s with %q", d, fault, names)
	}
}

func TestModemWithoutFirmwareLooksAlive(t *testing.T) {
	for name, cfg := range map[string]agent.Config{"found": {}, "named": {Modem: mme.MAC{2, 0, 0, 0, 1, 1}}} {
		t.Run(name, func(t *testing.T) {
			b, n := member(t, cfg)
			n.Modem.BootTime = time.Hour
			n.Modem.Reset(0)
			b.Run(time.Hour - second)
			want(t, "warnings", fmt.Sprint(warnings(n)), "[modem_in_boot_loader]")
			wantFault(t, n, agent.FaultBootLoader, "boot loader")
			want(t, "keys", keysSent(n), 0)
			b.Run(2500 * ms)
			want(t, "the key once it has firmware", n.Modem.NID, home.NID)

			n.Modem.Reset(second)
			b.Run(time.Minute)
			want(t, "warnings after a reset", fmt.Sprint(warnings(n)), "[modem_in_boot_loader modem_in_boot_loader]")
			want(t, "key", n.Agent.Status().Key, agent.KeyPending)
		})
	}
}

func TestHostBootedModemRestartsAfterEachKey(t *testing.T) {
	eachFirmware(t, func(t *testing.T, readsBack bool) {
		for _, delay := range []time.Duration{0, 50 * ms, 400 * ms, 1500 * ms} {
			b, charger, vehicle := pair(t, slac.Config{}, manual)
			m := charger.Modem
			m.ReadsBack, m.KeyDelay, m.KeyRestart, m.BootTime = readsBack, delay, 1500*ms, second
			b.Run(time.Minute)
			first := keysSent(charger)
			want(t, "keys", first, map[bool]int{true: 1, false: 3}[readsBack])
			want(t, "key", charger.Agent.Status().Key, agent.KeyConfirmed)
			want(t, "warnings of the boot loader", len(charger.EventsOf(agent.EventBootLoader)), 0)

			vehicle.PlugIn()
			b.AwaitMatch(second, charger, vehicle)
			charger.Unplug()
			b.Run(time.Minute)
			want(t, "keys for the next session", keysSent(charger)-first, 1)
		}
	})
}

// A recorded modem restarts about 4 s after a key, and then reads back zeros for a moment.
func TestModemRestartsLateAndLoadsItsKeySlowly(t *testing.T) {
	b, charger, _ := pair(t, manual, manual)
	m := charger.Modem
	m.ReadsBack, m.KeyDelay, m.KeyRestart, m.LoadTime = true, 3500*ms, 700*ms, 500*ms
	b.Run(time.Hour)
	want(t, "key", charger.Agent.Status().Key, agent.KeyConfirmed)
	if n := keysSent(charger); n > 3 {
		t.Errorf("%d keys", n)
	}
}

func TestVehicleWhoseModemRebootsOnEachKey(t *testing.T) {
	eachFirmware(t, func(t *testing.T, readsBack bool) {
		b, charger, vehicle := pair(t, slac.Config{}, manual)
		vehicle.Modem.ReadsBack, vehicle.Modem.KeyRestart = readsBack, 5*second
		b.Run(0)
		vehicle.PlugIn()
		b.AwaitMatch(map[bool]time.Duration{true: 11500 * ms, false: 22 * second}[readsBack], charger, vehicle)
		want(t, "failed runs", len(vehicle.Causes()), 0)
		want(t, "warnings of a lost modem", len(vehicle.EventsOf(agent.EventModemLost)), 0)
	})
}

func TestModemIsReloadedEveryFewSeconds(t *testing.T) {
	eachFirmware(t, func(t *testing.T, readsBack bool) {
		for up := 300 * ms; up < 4*second; up += 150 * ms {
			for times := 1; times < 9; times++ {
				b, n := member(t, agent.Config{})
				n.Modem.ReadsBack = readsBack
				for range times {
					b.Run(up)
					n.Modem.Reset(2900 * ms)
					b.Run(800 * ms) // a poll and its wait
					if b.Until(2100*ms, func() bool { return n.Agent.Status().Key == agent.KeyConfirmed }) {
						t.Fatalf("up for %v: confirmed while silent\n%s", up, b.Transcript())
					}
				}
				if b.Until(6*second, func() bool { return n.Agent.Status().Key == agent.KeyConfirmed }); n.Modem.NID != home.NID {
					t.Fatalf("up for %v, %d times: it lacks the key\n%s", up, times, b.Transcript())
				}
				wantFault(t, n, agent.FaultRestarts, "supply")
				b.Run(time.Minute)
				want(t, "the fault a minute later", n.Agent.Status().Diagnose().Fault, agent.FaultNoPeer)
			}
		}
	})
}

func TestModemRestartsBetweenTwoPolls(t *testing.T) {
	b, charger, vehicle := pair(t, manual, manual)
	charger.Modem.ReadsBack = true
	plugIn(b, charger, vehicle)
	vehicle.OnSend = func(frame []byte) {
		if agenttest.TypeOf(frame) == mme.TypeSLACMatchReq {
			charger.Modem.Reset(0)
		}
	}
	charger.OnTransmit = func(frame []byte) {
		if agenttest.TypeOf(frame) == mme.TypeSLACMatchCnf {
			want(t, "the key on offer", mme.Key(frame[19+74:]), charger.Modem.NMK)
		}
	}
	b.AwaitMatch(second, charger, vehicle)

	charger.Modem.Reset(0)
	b.Run(2 * second)
	want(t, "linked again", charger.Modem.LinkedTo(vehicle.Modem), true)
	want(t, "sessions ended", len(charger.SLAC(slac.EventEnded)), 0)
}

func resettingCharger(t *testing.T) (b *bench, charger, vehicle *node) {
	b = agenttest.New(t, 1)
	charger = b.Add("charger", agent.Config{SLAC: &slac.Config{Role: slac.EVSE, Manual: true}, ResetAfterSession: true})
	vehicle = b.Vehicle("vehicle", manual)
	charger.Modem.ResetTime = second
	return b, charger, vehicle
}

func TestResetAlsoFollowsASessionThatFailed(t *testing.T) {
	for name, spoil := range map[string]func(b *bench, charger, vehicle *node){
		"no link":        func(_ *bench, _, v *node) { v.Modem.Isolated = true },
		"no measurement": func(_ *bench, c, _ *node) { c.Modem.Empty = true },
		"nothing heard":  func(b *bench, _, _ *node) { b.Lose = func(_, _ *node, _ []byte) bool { return true } },
		"next key refused": func(b *bench, c, _ *node) {
			b.After(2*second, func() { c.Modem.Refuse = always })
		},
	} {
		t.Run(name, func(t *testing.T) {
			b, charger, vehicle := resettingCharger(t)
			spoil(b, charger, vehicle)
			plugIn(b, charger, vehicle)
			b.Run(15 * second)
			charger.Unplug()
			charger.Unplug()
			b.Run(time.Minute)
			want(t, "resets", charger.Modem.Resets, 1)
		})
	}
}

func TestNoResetWhileTheSameVehicleMatchesAnew(t *testing.T) {
	b, charger, vehicle := resettingCharger(t)
	plugIn(b, charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	vehicle.Unplug()
	vehicle.PlugIn()
	b.AwaitMatch(second, vehicle)
	want(t, "resets", charger.Modem.Resets, 0)
}

func TestResettingAModemWithoutFlash(t *testing.T) {
	for vendor, fault := range map[agent.Vendor]agent.Fault{agent.Qualcomm: agent.FaultBootLoader, agent.Lumissil: agent.FaultNoModem} {
		b, charger, vehicle := resettingCharger(t)
		charger.Modem.Vendor, charger.Modem.BootTime = vendor, time.Hour
		plugIn(b, charger, vehicle)
		b.AwaitMatch(second, charger, vehicle)
		charger.Unplug()
		b.Run(time.Minute)
		only(t, "warnings", warnings(charger))
		wantFault(t, charger, fault, "modem.reset_after_session")
	}
}

func TestModemRebootsBeforeItConfirmsTheKey(t *testing.T) {
	eachFirmware(t, func(t *testing.T, readsBack bool) {
		b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
		m := vehicle.Modem
		m.ReadsBack, m.KeyRestart, m.NoConfirm = readsBack, 5*second, true
		b.AwaitMatch(25*second, charger, vehicle)
		want(t, "keys", keysSent(vehicle), map[bool]int{true: 2, false: 4}[readsBack])
	})
}

func TestACoordinatorThatStopsShowingItsNetwork(t *testing.T) {
	b, n := member(t, agent.Config{})
	n.Modem.ShowsAlone = true
	b.Run(5 * second)
	n.Modem.Reset(0)
	b.Run(1100 * ms)
	want(t, "key", n.Modem.NID, home.NID)
}

func TestAResetThatTakesEffectLate(t *testing.T) {
	b, charger, vehicle := resettingCharger(t)
	charger.Modem.ResetDelay, charger.Modem.ResetTime = 500*ms, 300*ms
	plugIn(b, charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	charger.Unplug()
	b.Run(time.Minute)
	s := charger.Agent.Status()
	want(t, "key", s.NID, charger.Modem.NID)
	want(t, "unexplained restarts", s.Counters.Restarts, 0)
}

func TestAModemThatRefusesKeysUntilItIsReset(t *testing.T) {
	b, charger, _ := resettingCharger(t)
	charger.Modem.Refuse = always
	b.Await("a reset", 5*second, func() bool { return charger.Modem.Resets > 0 })
	b.Run(time.Minute)
	want(t, "resets", charger.Modem.Resets, 1)
}
