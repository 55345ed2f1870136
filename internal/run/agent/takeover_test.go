package agent_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

// eachEnd gives a test one end of a matched pair and the other, for every kind of modem.
func eachEnd(t *testing.T, test func(t *testing.T, b *bench, n, partner *node)) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		eachFirmware(t, func(t *testing.T, readsBack bool) {
			for i := range 2 {
				b, _, _ := matchedPair(t, vendor)
				n := b.Nodes[i]
				n.Modem.ReadsBack = readsBack
				test(t, b, n, b.Nodes[1-i])
			}
		})
	})
}

func restart(b *bench, n *node, down time.Duration) {
	n.Kill()
	b.Run(down)
	n.Revive()
}

func TestAMatchedSessionOutlivesItsAgent(t *testing.T) {
	eachEnd(t, func(t *testing.T, b *bench, n, partner *node) {
		key, keys, last := n.Modem.NMK, keysSent(n), *n.Agent.Status().SLAC.Last
		for _, down := range []time.Duration{0, 2 * second, time.Hour} {
			restart(b, n, down)
			want(t, "ready before the modem has answered", n.Agent.Status().SLAC.Ready, false)
			b.Run(300 * ms)
			s := n.Agent.Status()
			want(t, "ready", s.SLAC.Ready && s.Link && s.Key == agent.KeyConfirmed && s.SLAC.Peer == partner.Host, true)
			want(t, "the last run", s.SLAC.Last.String(), last.String())
		}
		want(t, "keys sent", keysSent(n), keys)
		n.Unplug()
		want(t, "kept the key after unplugging", n.Modem.NMK == key, false)
		want(t, "kept the record", n.Record.Session != nil, false)
	})
}

func TestAPausedSessionOutlivesItsAgent(t *testing.T) {
	eachEnd(t, func(t *testing.T, b *bench, n, partner *node) {
		key := n.Modem.NMK
		n.Do(n.Agent.Pause)
		partner.Do(partner.Agent.Pause)
		partner.Modem.Sleep(time.Hour)
		restart(b, n, time.Minute)
		b.Run(time.Hour)
		want(t, "paused", n.Agent.Status().SLAC.Paused, true)
		n.PlugIn()
		restart(b, n, 0)
		partner.PlugIn()
		b.Run(2 * second)
		want(t, "ready", n.Agent.Status().SLAC.Ready, true)
		want(t, "key", n.Modem.NMK, key)
	})
}

func TestARecordThatTheModemDoesNotBearOut(t *testing.T) {
	for name, spoil := range map[string]func(n, partner *node){
		"the partner left":      func(_, partner *node) { partner.Modem.Isolated = true },
		"the modem restarted":   func(n, _ *node) { n.Modem.Reset(0) },
		"it is another network": func(n, _ *node) { n.Modem.NID, n.Modem.Phantom = mme.NID{9}, true },
		"it is damaged":         func(n, _ *node) { n.Record.Session = n.Record.Session[:40] },
		"a field is damaged": func(n, _ *node) {
			n.Record.Session = bytes.Replace(n.Record.Session, []byte(`"nmk":"`), []byte(`"nmk":"AAAA`), 1)
		},
		"it is another role's":  func(n, partner *node) { n.Record.Session = partner.Record.Session },
		"it is another modem's": func(n, _ *node) { n.Record.Modem[5]++ },
	} {
		t.Run(name, func(t *testing.T) {
			eachEnd(t, func(t *testing.T, b *bench, n, partner *node) {
				key := n.Modem.NMK
				n.Kill()
				spoil(n, partner)
				n.Revive()
				if b.Until(800*ms, func() bool { return n.Agent.Status().SLAC.Ready }) {
					t.Error("ready")
				}
				want(t, "has a fresh key", n.Modem.NMK != key && n.Modem.NID == security.NMK{Key: n.Modem.NMK}.NID(security.SimpleConnect), true)
				want(t, "state", n.Agent.Status().SLAC.State, slac.Idle)
				want(t, "kept the record", n.Record.Session != nil, false)
				only(t, "warnings", n.EventsOf(agent.EventSessionDropped))
			})
		})
	}
}

func TestAnAgentMayDieAtAnyMomentOfAMatch(t *testing.T) {
	for at := time.Duration(0); at < second; at += 3 * ms {
		for i := range 2 {
			b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
			b.Run(at)
			linked, key := charger.Modem.LinkedTo(vehicle.Modem), charger.Modem.NMK
			restart(b, b.Nodes[i], 10*ms)
			b.Run(3 * second)
			b.AwaitMatch(0, charger, vehicle)
			if linked && charger.Modem.NMK != key {
				t.Fatalf("killed at %v: the link was cut\n%s", at, b.Transcript())
			}
		}
	}
}

func TestAnAmplitudeMapEndsWithASessionThatWasTakenOver(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{}, slac.Config{AmplitudeMap: []uint8{1, 2}})
	b.AwaitMatch(second, charger, vehicle)
	b.Run(second)
	restart(b, charger, second)
	b.Run(second)
	only(t, "maps set", charger.SentOf(mme.TypeAmpMapReq))
	want(t, "map", string(charger.Modem.AmplitudeMap), "\x21")
	charger.Unplug()
	want(t, "map after unplugging", string(charger.Modem.AmplitudeMap), "\x00")
}

func TestAModemThatHoldsTheConfiguredKeyIsNotGivenItAgain(t *testing.T) {
	b, n := member(t, agent.Config{})
	n.Config.Network = &agent.Network{NMK: home.NMK, NID: home.NMK.NID(security.SimpleConnect)}
	n.Modem.Phantom = true
	b.Run(second)
	for range 2 {
		restart(b, n, 0)
		b.Run(second)
	}
	want(t, "keys", keysSent(n), 2)
	want(t, "link", n.Agent.Status().Link, true)
}

func TestALinkIsEndedOrRestartedWithTheCableIn(t *testing.T) {
	b, charger, car := matchedPair(t, agent.Qualcomm)
	first := charger.Modem.NMK
	charger.Do(charger.Agent.Restart)
	car.Do(car.Agent.Restart)
	b.AwaitMatch(5*second, charger, car)
	next := charger.Modem.NMK
	want(t, "the key is the same after a restart", next == first, false)

	charger.Do(charger.Agent.Terminate)
	b.Run(time.Minute)
	want(t, "the state", charger.State, slac.Idle)
	want(t, "kept the key or the record", charger.Modem.NMK == next || charger.Record.Found(), false)
	ended := charger.SLAC(slac.EventEnded)
	want(t, "both sessions were terminated", len(ended) == 2 && ended[0].Cause == slac.CauseTerminated && ended[1].Cause == slac.CauseTerminated, true)
}
