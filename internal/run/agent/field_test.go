package agent_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Each test here is a fault that users of other SLAC stacks have reported.

// offered returns the NID and NMK of each match confirmation.
func offered(charger *node) (keys []string) {
	for _, f := range charger.SentOf(mme.TypeSLACMatchCnf) {
		keys = append(keys, hex.EncodeToString(f.Octets[19+66:]))
	}
	return keys
}

func held(n *node) string { return fmt.Sprintf("%x00%x", n.Modem.NID[:], n.Modem.NMK[:]) }

func TestModemRejectsTheNewKey(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
		charger.Modem.Vendor, charger.Modem.Refuse = vendor, 2
		b.AwaitMatch(second, charger, vehicle)
		want(t, "requests", len(charger.SentOf(mme.TypeSetKeyReq)), 3)
		want(t, "offered", only(t, "offers", offered(charger)), held(charger))
	})
	t.Run("the match waits for the key", func(t *testing.T) {
		b := agenttest.New(t, 1)
		charger := b.Add("charger", agent.Config{Modem: mme.MAC{2, 0, 0, 0, 1, 1}, SLAC: &slac.Config{Role: slac.EVSE}, KeyAttempts: 10})
		vehicle := b.Vehicle("vehicle", slac.Config{})
		charger.Modem.Refuse = 7
		b.AwaitMatch(second, charger, vehicle)
		confirmed := only(t, "keys", charger.EventsOf(agent.EventKeySet)).At
		want(t, "asked before", vehicle.SentOf(mme.TypeSLACMatchReq)[0].At < confirmed, true)
		want(t, "offered at", charger.SentOf(mme.TypeSLACMatchCnf)[0].At, confirmed)
	})
	for name, spoil := range map[string]func(*agenttest.Modem, bool){
		"every time":   func(m *agenttest.Modem, on bool) { m.Refuse = map[bool]int{true: always}[on] },
		"by no answer": func(m *agenttest.Modem, on bool) { m.IgnoreKeys = on },
	} {
		t.Run(name, func(t *testing.T) {
			b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
			spoil(charger.Modem, true)
			b.Run(time.Minute)
			only(t, "faults", charger.EventsOf(agent.EventKeyFailed))
			want(t, "offers", len(offered(charger)), 0)
			want(t, "state", charger.State, slac.Failed)
			spoil(charger.Modem, false)
			b.AwaitMatch(10*second, charger, vehicle)
		})
	}
	t.Run("with another success code", func(t *testing.T) {
		for codes, state := range map[string]agent.KeyState{"": agent.KeyFailed, "\x00": agent.KeyConfirmed, "\x01\x00": agent.KeyConfirmed} {
			var cfg agent.Config
			for _, code := range []byte(codes) {
				cfg.KeySuccess = append(cfg.KeySuccess, mme.Result(code))
			}
			b, n := member(t, cfg)
			n.Modem.OtherCode = true
			b.Run(second)
			want(t, fmt.Sprintf("codes %x", codes), n.Agent.Status().Key, state)
		}
	})
}

func TestLinkLossIsReportedOverAndOver(t *testing.T) {
	for _, cfg := range []slac.Config{manual, {}} {
		b, charger, vehicle := pair(t, cfg, slac.Config{})
		plugIn(b, charger)
		b.AwaitMatch(3*second, charger, vehicle)
		vehicle.Modem.Sleep(time.Hour)
		b.Await("the loss", 1100*ms, func() bool { return !charger.Agent.Status().Link })
		polls := charger.Modem.Polls
		b.Run(2 * time.Minute)
		only(t, "link-down events", charger.EventsOf(agent.EventLinkDown))
		want(t, "cause", only(t, "ends", charger.SLAC(slac.EventEnded)).Cause, slac.CauseLinkLost)
		if polls = charger.Modem.Polls - polls; polls > 242 {
			t.Errorf("%d polls in two minutes", polls)
		}
	}
}

func TestUnansweredReportIsNotRepeated(t *testing.T) {
	for lost, sends := range map[int]int{1: 2, always: 3} {
		b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
		b.Attenuation = func(_, _ *node) uint8 { return 25 } // so that the vehicle waits before it asks to match
		b.LoseFirst(lost, vehicle, mme.TypeAttenCharRsp)
		b.Run(1600 * ms)
		reports := charger.SentOf(mme.TypeAttenCharInd)
		want(t, "reports", len(reports), sends)
		want(t, "gap", reports[1].At-reports[0].At, 200*ms)
		want(t, "matched", charger.State == slac.Matched, lost == 1)
		if lost == always {
			want(t, "cause", only(t, "failures", charger.Causes()), slac.CauseUnacknowledged)
		}
	}
}

func TestRepeatedMatchRequestIsMishandled(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{Strict: true}, slac.Config{})
	b.LoseFirst(1, charger, mme.TypeSLACMatchCnf)
	b.Await("a confirmation", second, func() bool { return len(offered(charger)) > 0 })
	for _, offset := range []int{6 + 5, 19 + 4, 19 + 21 + 5, 19 + 27, 19 + 44 + 5, 19 + 50} { // source, then each ID, MAC and the RunID
		wrong := slices.Clone(vehicle.SentOf(mme.TypeSLACMatchReq)[0].Octets)
		wrong[offset] ^= 0x40
		charger.Receive(wrong)
	}
	want(t, "refusals", len(charger.SLAC(slac.EventRefused)), 6)
	b.AwaitMatch(second, charger, vehicle)
	want(t, "offers", fmt.Sprint(offered(charger)), fmt.Sprint([]string{held(charger), held(charger)}))
}

func TestModemAddressInTheMatchRequest(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{Strict: true}, slac.Config{Strict: true})
	b.AwaitMatch(second, charger, vehicle)
	for _, f := range slices.Concat(charger.Sent, vehicle.Sent) {
		for _, mac := range []mme.MAC{charger.Modem.MAC, vehicle.Modem.MAC, {0, 0xb0, 0x52, 0, 0, 1}} {
			if slac.Handles(agenttest.TypeOf(f.Octets)) && bytes.Contains(f.Octets, mac[:]) {
				t.Errorf("%v holds %v", agenttest.TypeOf(f.Octets), mac)
			}
		}
	}
	body := only(t, "requests", vehicle.SentOf(mme.TypeSLACMatchReq)).Octets[19:]
	want(t, "addresses", [2]mme.MAC{mme.MAC(body[21:]), mme.MAC(body[44:])}, [2]mme.MAC{vehicle.Host, charger.Host})
}

func TestMatchingIsAnnouncedAtPlugIn(t *testing.T) {
	b, charger, vehicle := pair(t, manual, manual)
	plugIn(b, charger)
	vehicle.Send(mme.Broadcast, &mme.SLACParmReq{Application: 9})
	b.Run(10 * second)
	want(t, "announced", only(t, "states", charger.SLAC(slac.EventState)).State, slac.Waiting)
	vehicle.PlugIn()
	b.Run(5 * ms)
	want(t, "state", charger.State, slac.Matching)
}

func TestVehicleTakesHalfAMinuteToBegin(t *testing.T) {
	for limit, state := range map[time.Duration]slac.State{0: slac.Matched, 20 * second: slac.Failed} {
		b, charger, vehicle := pair(t, slac.Config{Manual: true, Timers: slac.Timers{Init: limit}}, manual)
		plugIn(b, charger)
		b.Run(35 * second)
		vehicle.PlugIn()
		b.Run(second)
		want(t, "state", charger.State, state)
		if state == slac.Failed {
			want(t, "cause", only(t, "giving up", charger.SLAC(slac.EventGaveUp)).Cause, slac.CauseNoVehicle)
		}
	}
}

func TestNoWayToSeeThatAResetModemIsBack(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, charger, _ := pair(t, slac.Config{}, manual)
		charger.Modem.Vendor = vendor
		for i := range 20 {
			b.Run(3*second + time.Duration(i)*37*ms)
			key, silence := held(charger), []time.Duration{second, 8 * second}[i%2]
			charger.Modem.Reset(silence)
			b.Run(silence + 500*ms)
			want(t, "key", held(charger), key)
			want(t, "key state", charger.Agent.Status().Key, agent.KeyConfirmed)
		}
	})
	for _, vendor := range vendors[:3] {
		for _, silence := range []time.Duration{second, 8 * second} {
			b := agenttest.New(t, 1)
			charger := b.Add("charger", agent.Config{SLAC: &slac.Config{Role: slac.EVSE}, ResetAfterSession: true})
			vehicle := b.Vehicle("vehicle", slac.Config{})
			charger.Modem.Vendor, charger.Modem.ResetTime = vendor, silence
			b.AwaitMatch(second, charger, vehicle)
			charger.Unplug()
			b.Run(silence + 500*ms)
			want(t, "resets", charger.Modem.Resets, 1)
			want(t, "key state", charger.Agent.Status().Key, agent.KeyConfirmed)
			want(t, "the modem holds it", charger.Modem.NID, charger.Agent.Status().NID)
		}
	}
}

func TestTwoModemsInOneBoxHearEachOther(t *testing.T) {
	b, c1, v1 := pair(t, slac.Config{}, slac.Config{})
	c2, v2 := b.Charger("c2", slac.Config{}), b.Vehicle("v2", slac.Config{})
	own := map[*node]*node{v1: c1, v2: c2}
	b.Attenuation = func(from, to *node) uint8 { return map[bool]uint8{true: 5, false: 35}[own[from] == to] }
	b.AwaitMatch(second, b.Nodes...)
	for _, n := range b.Nodes {
		for _, other := range b.Nodes {
			want(t, n.Name+" reaches "+other.Name, n.Modem.LinkedTo(other.Modem), own[n] == other || own[other] == n)
		}
	}
}

func TestHomeAdapterDoesNotMeasure(t *testing.T) {
	for fixed, state := range map[slac.Decibels]slac.State{0: slac.Waiting, 9: slac.Matched} {
		b, charger, _ := pair(t, slac.Config{Fixed: fixed}, slac.Config{})
		charger.Modem.Empty = true
		b.Run(second)
		want(t, "state", charger.State, state)
		last := charger.Agent.Status().SLAC.Last
		want(t, "attenuation", last.Attenuation, fixed)
		want(t, "says so", strings.Contains(last.String(), "the modem does not measure"), fixed == 0)
	}
	t.Run("stray frames leave a measurement alone", func(t *testing.T) {
		b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
		charger.OnReceive = func(frame []byte) {
			if agenttest.TypeOf(frame) != mme.TypeAttenProfileInd || frame[25] == 0 || frame[27] != 5 {
				return
			}
			empty, foreign := slices.Clone(frame), slices.Clone(frame)
			empty[25] = 0
			foreign[11], foreign[27] = 99, 200
			charger.Receive(empty)
			charger.Receive(foreign)
		}
		b.AwaitMatch(second, charger, vehicle)
		want(t, "attenuation", charger.Agent.Status().SLAC.Last.Attenuation, 5)
	})
}

func TestMatchRequestIsCalledInvalidWithNoReason(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{Strict: true}, slac.Config{})
	vehicle.OnSend = func(frame []byte) {
		if agenttest.TypeOf(frame) == mme.TypeSLACMatchReq {
			want(t, "IDs", string(frame[19+4:][:17])+string(frame[19+27:][:17]), string(make([]byte, 34)))
			copy(frame[19+4:], bytes.Repeat([]byte{0xaa}, 17))
		}
	}
	b.Run(500 * ms)
	want(t, "log", only(t, "refusals", charger.SLAC(slac.EventRefused)).String(),
		"refused CM_SLAC_MATCH.REQ from 02:00:00:00:00:02: pev_id is "+strings.Repeat("aa", 17)+", expected zeros")
}

func TestCarsIgnoreAnUnusualParameterReply(t *testing.T) {
	b, charger, vehicle := pair(t, slac.Config{}, manual)
	vehicle.Send(mme.Broadcast, &mme.SLACParmReq{RunID: mme.RunID{1, 2, 3, 4, 5, 6, 7, 8}})
	b.Run(5 * ms)
	want(t, "reply", hex.EncodeToString(only(t, "replies", charger.SentOf(mme.TypeSLACParmCnf)).Octets),
		"020000000002"+"020000000001"+"88e1"+"01"+"6560"+"0000"+
			"ffffffffffff"+"0a"+"06"+"01"+"020000000002"+"00"+"00"+"0102030405060708"+strings.Repeat("00", 16))
}

func TestStartIndicationsComeWithNoGap(t *testing.T) {
	_, _, vehicle := matchedPair(t, agent.Qualcomm)
	batch := slices.Concat(vehicle.SentOf(mme.TypeStartAttenCharInd), vehicle.SentOf(mme.TypeMNBCSoundInd))
	want(t, "messages", len(batch), 13)
	for i := 1; i < len(batch); i++ {
		if gap := batch[i].At - batch[i-1].At; gap < 20*ms || gap > 50*ms {
			t.Errorf("gap %d is %v", i, gap)
		}
	}
	for _, skip := range []int{0, 2} {
		for _, gap := range []time.Duration{0, ms, 45 * ms} {
			b, charger, car := pair(t, slac.Config{Strict: true}, manual)
			for _, f := range slices.Concat(vehicle.SentOf(mme.TypeSLACParmReq), batch[skip:]) {
				car.SendOctets(f.Octets)
				b.Run(gap)
			}
			b.Run(5 * ms)
			want(t, "sounds reported", only(t, "reports", charger.SentOf(mme.TypeAttenCharInd)).Octets[19+50], 10)
		}
	}
}

func TestOldKeyStaysAfterUnplugging(t *testing.T) {
	eachVendor(t, func(t *testing.T, vendor agent.Vendor) {
		b, charger, vehicle := matchedPair(t, vendor)
		returning := b.Script("returning")
		returning.Modem.NID, returning.Modem.NMK = vehicle.Modem.NID, vehicle.Modem.NMK
		charger.Modem.Refuse = 2
		charger.Unplug()
		vehicle.Unplug()
		b.Run(second)
		want(t, "the old key joins", returning.Modem.LinkedTo(charger.Modem) || returning.Modem.LinkedTo(vehicle.Modem), false)
		plugIn(b, charger, vehicle)
		b.AwaitMatch(second, charger, vehicle)
		want(t, "the same key twice", offered(charger)[0] == offered(charger)[1], false)
	})
}

func TestInterruptedSessionGetsANewKey(t *testing.T) {
	for _, cfg := range []slac.Config{manual, {}} {
		b, charger, vehicle := pair(t, cfg, cfg)
		plugIn(b, charger, vehicle)
		b.AwaitMatch(second, charger, vehicle)
		key := held(charger)
		charger.Do(charger.Agent.Pause)
		vehicle.Do(vehicle.Agent.Pause)
		vehicle.Modem.Reset(time.Hour) // switched off
		b.Run(time.Hour)
		want(t, "key while paused", held(charger), key)
		charger.PlugIn()
		vehicle.PlugIn()
		b.AwaitMatch(2*second, charger, vehicle)
		want(t, "key after resuming", held(vehicle), key)
		only(t, "offers", offered(charger))

		// A vehicle that has forgotten the key matches anew, before or after the charger resumes.
		for _, resumed := range []bool{false, true} {
			charger.Do(charger.Agent.Pause)
			vehicle.Unplug()
			b.Run(second)
			if resumed {
				charger.PlugIn()
			}
			vehicle.PlugIn()
			b.AwaitMatch(second, charger, vehicle)
			want(t, "key after matching anew", held(vehicle), key)
		}
		charger.Unplug()
		b.Run(second)
		want(t, "the same key after unplugging", held(charger) == key, false)
	}
}

func TestNothingHappensAndNobodyKnowsWhy(t *testing.T) {
	for _, c := range []struct {
		spoil            func(b *bench, charger, vehicle *node)
		charger, vehicle agent.Fault
	}{
		{func(*bench, *node, *node) {}, agent.FaultNone, agent.FaultNone},
		{func(_ *bench, c, _ *node) { c.Modem.Sleep(time.Hour) }, agent.FaultNoModem, agent.FaultNoPeer},
		{func(_ *bench, _, v *node) { v.Modem.Refuse = always }, agent.FaultNoPeer, agent.FaultKeyRefused},
		{func(_ *bench, c, _ *node) { c.Modem.Empty = true }, agent.FaultNoMeasurement, agent.FaultNoMeasurement},
		{func(b *bench, _, _ *node) { b.Attenuation = func(_, _ *node) uint8 { return 70 } }, agent.FaultTooHigh, agent.FaultTooHigh},
		{func(_ *bench, c, _ *node) { c.Modem.Isolated = true }, agent.FaultNoLink, agent.FaultNoLink},
		{func(b *bench, _, v *node) { b.LoseFirst(always, v, mme.TypeMNBCSoundInd) }, agent.FaultMatching, agent.FaultNoMeasurement},
	} {
		b, charger, vehicle := pair(t, slac.Config{}, slac.Config{})
		c.spoil(b, charger, vehicle)
		b.Run(14 * second)
		for n, fault := range map[*node]agent.Fault{charger: c.charger, vehicle: c.vehicle} {
			if d := n.Agent.Status().Diagnose(); d.Fault != fault || (d.Cure == "") != (fault == agent.FaultNone) {
				t.Errorf("%s: got %+v, want %s", n.Name, d, fault)
			}
		}
	}
}

func TestADiagnosisIsOfThePresentPlugIn(t *testing.T) {
	b, charger, vehicle := matchedPair(t, agent.Qualcomm)
	diagnosis := func(when string, fault agent.Fault, finding string) {
		t.Helper()
		if d := charger.Agent.Status().Diagnose(); d.Fault != fault || !strings.Contains(d.Finding, finding) {
			t.Errorf("%s: got %+v, want %s: %s", when, d, fault, finding)
		}
	}
	vehicle.Unplug()
	b.Run(second)
	diagnosis("link lost", agent.FaultNoPeer, "is lost")
	charger.Do(charger.Agent.Pause)
	diagnosis("paused", agent.FaultNone, "paused")
	charger.Unplug()
	diagnosis("unplugged", agent.FaultNone, "the last run matched")
	plugIn(b, charger)
	b.Run(time.Minute)
	diagnosis("a silent vehicle after a match", agent.FaultNoPeer, "no vehicle has been heard")

	b.Attenuation = func(_, _ *node) uint8 { return 70 }
	plugIn(b, charger, vehicle)
	b.Run(time.Minute)
	diagnosis("a far vehicle", agent.FaultTooHigh, "70.0 dB")
	plugIn(b, charger)
	diagnosis("a silent vehicle after a failure", agent.FaultNoPeer, "no vehicle has been heard")

	plugIn(b, vehicle)
	b.Run(3 * second)
	vehicle.Unplug()
	b.Attenuation, vehicle.Modem.Isolated = func(_, _ *node) uint8 { return 5 }, true
	plugIn(b, vehicle)
	b.Run(second)
	diagnosis("joining after a failed run", agent.FaultNone, "under way")
}
