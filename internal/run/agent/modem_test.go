package agent_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// The tests here are of modems that are slow, answer wrongly or answer differently, as users have reported them.

func automaticPair(t *testing.T, vendor agent.Vendor) (b *bench, charger, vehicle *node) {
	b, charger, vehicle = pair(t, slac.Config{}, slac.Config{})
	charger.Modem.Vendor = vendor
	b.AwaitMatch(second, charger, vehicle)
	b.Run(3 * second)
	return b, charger, vehicle
}

func wantUndisturbed(t *testing.T, b *bench, charger *node) {
	t.Helper()
	if keysSent(charger) != 1 || len(charger.EventsOf(agent.EventLinkDown))+len(warnings(charger)) > 0 || !charger.Agent.Status().SLAC.Ready {
		t.Fatalf("the session was disturbed:\n%s", b.Transcript())
	}
}

func TestModemDeniesTheLinkUnderLoad(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, charger, vehicle := automaticPair(t, vendor)
		for i := range 50 {
			charger.Modem.DenyUntil = b.Now + 450*ms
			b.Run(2*second + time.Duration(i)*13*ms)
		}
		wantUndisturbed(t, b, charger)
		want(t, "denials are counted", charger.Agent.Status().Counters.LinkDenials > 30, true)
		key := charger.Modem.NMK
		vehicle.Modem.Isolated = true
		b.Await("a new key after a real loss", 1100*ms, func() bool { return charger.Modem.NMK != key })
	})
}

func TestModemMissesAPoll(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, charger, _ := automaticPair(t, vendor)
		for frames := 1; frames < 9; frames++ {
			charger.Modem.Miss = frames
			b.Run(3 * second)
		}
		wantUndisturbed(t, b, charger)
	})
}

func TestCarRestartsWhileItsModemStaysJoined(t *testing.T) {
	b, charger, vehicle := matchedPair(t, agent.Qualcomm)
	first := held(charger)
	vehicle.Kill()
	for _, f := range vehicle.Sent { // a controller that starts over says the same again
		if slac.Handles(agenttest.TypeOf(f.Octets)) {
			want(t, "linked before the match request", charger.Modem.LinkedTo(vehicle.Modem), true)
			vehicle.SendOctets(f.Octets)
			b.Run(20 * ms)
		}
	}
	want(t, "offers", fmt.Sprint(offered(charger)), fmt.Sprint([]string{first, held(charger)}))
	want(t, "the same key", held(charger) == first, false)
	vehicle.Modem.NID, vehicle.Modem.NMK = charger.Modem.NID, charger.Modem.NMK
	b.AwaitMatch(second, charger)
}

func TestModemAnswersOneLinkQueryOnly(t *testing.T) {
	for _, c := range []struct {
		vendor agent.Vendor
		only   agenttest.Request
		name   string
	}{
		{agent.Qualcomm, agenttest.VendorList, "VS_NW_INFO"},
		{agent.Qualcomm, agenttest.VendorShortList, "VS_NW_INFO"},
		{agent.Qualcomm, agenttest.VendorFlag, "VS_PL_LINK_STATUS"},
		{agent.Qualcomm, agenttest.StandardNetwork, "CM_NW_INFO"},
		{agent.Qualcomm, agenttest.StandardPeers, "CM_NW_STATS"},
		{agent.Lumissil, agenttest.VendorFlag, "LUMISSIL_LINK_STATUS"},
		{agent.Lumissil, 0, "LUMISSIL_LINK.IND"},
		{agent.Vertexcom, agenttest.VendorList, "VERTEXCOM_NETWORK"},
		{agent.Vertexcom, agenttest.VendorFlag, "VERTEXCOM_STATUS"},
		{agent.Standard, agenttest.StandardNetwork, "CM_NW_INFO"},
		{agent.Standard, agenttest.StandardPeers, "CM_NW_STATS"},
	} {
		t.Run(string(c.vendor)+" "+c.name, func(t *testing.T) {
			b, charger, vehicle := pair(t, slac.Config{}, manual)
			m := charger.Modem
			m.Vendor, m.Deaf = c.vendor, slices.DeleteFunc(slices.Clone(agenttest.LinkQueries), func(r agenttest.Request) bool { return r == c.only })
			b.Run(time.Minute)
			want(t, "a link before any match", charger.Agent.Status().Link, false)
			vehicle.PlugIn()
			b.AwaitMatch(second, charger, vehicle)
			b.Run(time.Minute)
			wantUndisturbed(t, b, charger)
			want(t, "link query", charger.Agent.Status().LinkQuery, c.name)
			want(t, "requests in a wrong form", m.Malformed, 0)
			vehicle.Unplug()
			b.Await("the loss", 1100*ms, func() bool { return !charger.Agent.Status().Link })
		})
	}
	t.Run("none", func(t *testing.T) {
		b, n := member(t, agent.Config{})
		n.Modem.Deaf = agenttest.LinkQueries
		b.Run(time.Minute)
		want(t, "warnings", fmt.Sprint(warnings(n)), "[no_link_query]")
		wantFault(t, n, agent.FaultNoLinkQuery, "link query")
	})
}

func TestTheMocksRefuseOtherForms(t *testing.T) {
	b := agenttest.New(t, 1)
	n := b.Script("host")
	n.Modem.Vendor = agent.Lumissil
	for header, answers := range map[string]int{
		"\x00\x6c\xac\x00\x16\xe8\x01\x00":         0, // MMV 0
		"\x01\x6c\xac\x00\x00\x00\x16\xe8\x00\x00": 0, // protocol version 0
		"\x01\x6c\xac\x00\x00\x00\x16\xe8\x01\x00": 1,
	} {
		n.Received = nil
		n.SendOctets(slices.Concat(n.Modem.MAC[:], n.Host[:], []byte("\x88\xe1"+header), make([]byte, 40)))
		b.Run(10 * ms)
		want(t, fmt.Sprintf("answers to %x", header), len(n.Received), answers)
	}
}

func TestOldLinkLingersAfterANewKey(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		for _, deaf := range [][]agenttest.Request{nil, {agenttest.StandardNetwork, agenttest.VendorList, agenttest.VendorShortList}} {
			b, charger, vehicle := pair(t, manual, manual)
			charger.Modem.Vendor, charger.Modem.Deaf, charger.Modem.LeaveTime = vendor, deaf, 241*ms
			plugIn(b, charger, vehicle)
			b.AwaitMatch(2*second, charger, vehicle)
			charger.Unplug()
			b.Run(time.Minute)
			only(t, "links", charger.EventsOf(agent.EventLinkUp))
			want(t, "keys", keysSent(charger), 2)
		}
	})
}

func TestLumissilIndicatesItsLink(t *testing.T) {
	b, n := member(t, agent.Config{Timers: agent.Timers{Poll: time.Minute}})
	n.Modem.Vendor = agent.Lumissil
	b.Run(second)
	n.Modem.Phantom = true
	b.Run(5 * ms)
	want(t, "link", n.Agent.Status().Link, true)
}

func TestKeyIsConfirmedLate(t *testing.T) {
	set := func(n *node, nid byte) {
		n.Do(func(now time.Time, out *agent.Output) error {
			return n.Agent.SetNetwork(now, agent.Network{NID: mme.NID{nid}}, out)
		})
	}
	for _, noNonce := range []bool{false, true} {
		for _, delay := range []time.Duration{500 * ms, second, 2 * second, 4 * second} {
			b, n := member(t, agent.Config{})
			n.Modem.NoNonce, n.Modem.ConfirmTime = noNonce, delay
			b.Await("the first key", 5*second, func() bool { return n.Agent.Status().Key == agent.KeyConfirmed })
			if delay <= second {
				want(t, "requests", keysSent(n), 1)
			}
			set(n, 1)
			b.Run(delay / 2)
			n.Modem.Refuse = always
			set(n, 2)
			b.Run(time.Minute)
			only(t, "keys set", n.EventsOf(agent.EventKeySet))
			want(t, "key", n.Agent.Status().Key, agent.KeyFailed)
		}
	}
}

func TestResultCodeIsFoundOut(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		eachFirmware(t, func(t *testing.T, readsBack bool) {
			b, charger, vehicle := pair(t, slac.Config{}, manual)
			m := charger.Modem
			m.Vendor, m.ReadsBack, m.OtherCode = vendor, readsBack, true
			b.Run(second)
			if !readsBack && (vendor == agent.Qualcomm || vendor == agent.Lumissil) {
				wantFault(t, charger, agent.FaultKeyRefused, "modem.key_success") // their code is on record
				return
			}
			vehicle.PlugIn()
			b.AwaitMatch(second, charger, vehicle)
			assumed := !readsBack && vendor == agent.Standard
			want(t, "says that it guesses", len(charger.EventsOf(agent.EventResultAssumed)) == 1, assumed)

			m.Refuse = always
			charger.Unplug()
			b.Run(time.Minute)
			want(t, "a key that is refused from then on", charger.Agent.Status().Key, agent.KeyFailed)
		})
	})
	t.Run("success for a key that it does not take", func(t *testing.T) {
		b, n := member(t, agent.Config{})
		n.Modem.ReadsBack, n.Modem.OtherCode, n.Modem.Refuse = true, true, always
		b.Run(time.Minute)
		want(t, "keys set", len(n.EventsOf(agent.EventKeySet)), 0)
		wantFault(t, n, agent.FaultKeyRefused, "shows another or none")
	})
}

func TestSlowHostLink(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, charger, vehicle := pair(t, slac.Config{}, manual)
		charger.Modem.Vendor, charger.Modem.Baud = vendor, 115200
		stall := func() {
			for i := range 20 {
				charger.Modem.Stall(second)
				b.Run(3*second + time.Duration(i)*29*ms)
			}
		}
		b.Run(second)
		stall()
		vehicle.PlugIn()
		b.AwaitMatch(second, charger, vehicle)
		stall()
		wantUndisturbed(t, b, charger)
	})
	for _, delay := range []time.Duration{150 * ms, 400 * ms, 1100 * ms} {
		b, charger, vehicle := pair(t, manual, manual)
		b.Run(3 * second)
		charger.Modem.AnswerTime = delay
		b.Run(time.Minute)
		want(t, "keys", keysSent(charger), 1)
		want(t, "warnings", len(warnings(charger)), 0)
		if plugIn(b, charger, vehicle); !b.Until(time.Minute, func() bool { return charger.State == slac.Matched }) {
			wantFault(t, charger, agent.FaultSlowModem, "baud")
		}
	}
}

func TestLinkQueriesAreAnsweredOnlySomeTimeAfterABoot(t *testing.T) {
	for _, deaf := range [][]agenttest.Request{agenttest.LinkQueries, {agenttest.VendorList, agenttest.VendorShortList}} {
		b, charger, vehicle := pair(t, slac.Config{}, manual)
		charger.Modem.Deaf = deaf
		b.Run(time.Minute)
		charger.Modem.Deaf = nil
		vehicle.PlugIn()
		b.AwaitMatch(second, charger, vehicle)
		b.Run(5 * second)
		want(t, "link query", charger.Agent.Status().LinkQuery, "VS_NW_INFO")
		wantFault(t, charger, agent.FaultNone, "link is up")
	}
}

func TestADenialRightAfterLostPolls(t *testing.T) {
	for _, lost := range []time.Duration{second, 2 * second} {
		b, charger, _ := automaticPair(t, agent.Qualcomm)
		m := charger.Modem
		m.Miss = always
		b.Run(lost)
		m.Miss, m.DenyUntil = 0, b.Now+time.Hour
		before := charger.Agent.Status().Counters.Received
		b.Until(second, func() bool {
			s := charger.Agent.Status()
			return s.Counters.Received > before && s.State != agent.Silent
		})
		m.DenyUntil = 0
		b.Run(time.Minute)
		want(t, "keys", keysSent(charger), 1)
		want(t, "ready", charger.Agent.Status().SLAC.Ready, true)
	}
}

func TestALateReadBackIsNotTakenForTheNextKey(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{}, manual)
	vehicle.Modem.ReadsBack, vehicle.Modem.ReadBackTime = true, 700*ms
	b.Run(3 * second)
	vehicle.PlugIn()
	b.Run(time.Minute)
	want(t, "keys", keysSent(vehicle), 2)
	wantUndisturbed(t, b, charger)
}
