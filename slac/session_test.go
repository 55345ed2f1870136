package slac_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

func TestAutomaticEndsFindEachOtherAgain(t *testing.T) {
	b := agenttest.New(t, 1)
	vehicle := b.Vehicle("vehicle", slac.Config{})
	b.Run(11 * second)
	want(t, "state with no charger", vehicle.State, slac.Failed)
	charger := b.Charger("charger", slac.Config{})
	b.AwaitMatch(5*second, charger, vehicle)
	first := charger.Modem.NMK
	want(t, "NID", charger.Modem.NID, security.NMK{Key: first}.NID(security.SimpleConnect))

	vehicle.Unplug()
	b.Run(second)
	want(t, "the vehicle", vehicle.State, slac.Idle)
	want(t, "the charger", charger.State, slac.Waiting)
	want(t, "the charger kept its key", charger.Modem.NMK == first, false)
	b.Run(time.Hour)
	vehicle.PlugIn()
	b.AwaitMatch(second, charger, vehicle)
}

func TestAChargerThatFallsSilentDoesNotHideWhyItsRunFailed(t *testing.T) {
	b, charger, vehicle := pair(t, manual, manual)
	distances(b, map[*node]uint8{charger: 70})
	plugIn(charger, vehicle)
	b.Run(1500 * ms)
	charger.Unplug()
	b.Run(11 * second)
	want(t, "cause", only(t, "gave up", vehicle.SLAC(slac.EventGaveUp)).Cause, slac.CauseTooHigh)
	want(t, "diagnosis", vehicle.Agent.Status().Diagnose().Fault, agent.FaultTooHigh)
	vehicle.PlugIn()
	b.Run(11 * second)
	want(t, "cause at the next plug-in", vehicle.Agent.Status().SLAC.Cause, slac.CauseNoCharger)
}

func TestAManualChargerIsDeafUntilPlugIn(t *testing.T) {
	b, charger, vehicle := pair(t, manual, manual)
	vehicle.PlugIn()
	b.Run(3 * second)
	want(t, "replies", len(charger.SentOf(mme.TypeSLACParmCnf)), 0)
	charger.PlugIn()
	b.AwaitMatch(2*second, charger, vehicle)
	plugIn(charger, vehicle)
	b.Run(time.Minute)
	wantPartner(t, charger, vehicle)
	want(t, "ready", charger.Agent.Status().SLAC.Ready, true)
}

func TestAChargerThatRefusedEveryRequestSaysSo(t *testing.T) {
	b, charger, car := scripted(t, slac.Config{Manual: true, Strict: true})
	charger.PlugIn()
	car.Send(charger.Host, &mme.SLACParmReq{RunID: runID})
	b.Run(time.Minute)
	e := only(t, "gave up", charger.SLAC(slac.EventGaveUp))
	want(t, "cause", e.Cause, slac.CauseRefused)
	want(t, "names the field", strings.Contains(e.Detail, "destination is"), true)
	want(t, "sent to the log", strings.Contains(charger.Agent.Status().Diagnose().Cure, string(slac.EventRefused)), true)
	charger.PlugIn()
	b.Run(time.Minute)
	want(t, "cause at the next plug-in", charger.Agent.Status().SLAC.Cause, slac.CauseNoVehicle)
}

func TestAStrictVehicleWaitsForAnAnswerInEveryRun(t *testing.T) {
	b, charger, vehicle := pair(t, manual, slac.Config{Strict: true})
	distances(b, map[*node]uint8{charger: 70})
	plugIn(charger, vehicle)
	b.Run(5 * second)
	want(t, "requests", len(vehicle.SentOf(mme.TypeSLACParmReq)), 3) // one for each run
}

func TestLinkReadyFollowsTheWaitForAMap(t *testing.T) {
	_, charger, _ := matchedPair(t)
	matched := only(t, "matches", charger.EventsOf(agent.EventKind(slac.EventMatched)))
	want(t, "delay", only(t, "ready", charger.EventsOf(agent.EventKind(slac.EventLinkReady))).At-matched.At, 200*ms)
}

func TestAKeyThatLedToNoLinkIsNotOfferedAgain(t *testing.T) {
	b, charger, vehicle := pair(t, manual, manual)
	vehicle.Modem.Isolated = true
	plugIn(charger, vehicle)
	b.Run(12 * second)
	offered := charger.Modem.NMK
	want(t, "state while joining", charger.State, slac.Matching)
	b.Run(second)
	wantCauses(t, charger, slac.CauseNoLink)
	wantCauses(t, vehicle, slac.CauseNoLink)
	want(t, "an end kept the key", charger.Modem.NMK == offered || vehicle.Modem.NMK == offered, false)
}

func TestAMatchedChargerServesOnlyItsOwnVehicle(t *testing.T) {
	for strict, replies := range map[bool]int{false: 2, true: 1} {
		b, charger, vehicle := pair(t, slac.Config{Strict: strict}, manual)
		plugIn(charger, vehicle)
		b.AwaitMatch(second, charger, vehicle)
		key, stranger := charger.Modem.NMK, b.Script("stranger")
		newScript(stranger, charger).play(b, stranger, charger)
		want(t, "replies to another vehicle", len(charger.SentOf(mme.TypeSLACParmCnf)), 1)
		newScript(vehicle, charger).sounds(b, vehicle)
		b.Run(time.Minute)
		want(t, "replies", len(charger.SentOf(mme.TypeSLACParmCnf)), replies)
		want(t, "confirmations", len(charger.SentOf(mme.TypeSLACMatchCnf)), 1)
		want(t, "kept its key", charger.Modem.NMK == key, true)
		want(t, "links lost", len(charger.EventsOf(agent.EventLinkDown)), 0)
		want(t, "ready", charger.Agent.Status().SLAC.Ready, true)
	}
}

func TestASecureLinkIsNotReplacedByAPlainRun(t *testing.T) {
	evse, pev := secureConfigs(t)
	evse.Security = prefer
	b, charger, vehicle := pair(t, evse, pev)
	plugIn(charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	key := charger.Modem.NMK
	newScript(vehicle, charger).play(b, vehicle, charger)
	want(t, "confirmations", len(charger.SentOf(mme.TypeSLACMatchCnf)), 1)
	want(t, "kept its key", charger.Modem.NMK == key, true)
}

func TestAnotherVehicleNeverGetsTheKeyOfALostSession(t *testing.T) {
	b, charger, vehicle := matchedPair(t)
	old := charger.Modem.NMK
	vehicle.Modem.Isolated = true
	b.Run(second)
	next := b.Script("next")
	s := newScript(next, charger)
	s.sounds(b, next)
	want(t, "a neighbour's sounding left the key alone", charger.Modem.NMK == old, true)
	next.Send(charger.Host, &s.match)
	b.Run(10 * ms)
	offered := mme.Key(charger.SentOf(mme.TypeSLACMatchCnf)[1].Octets[19+74:])
	want(t, "offered the modem's new key", offered == charger.Modem.NMK && offered != old, true)
}

func TestAPausedKeyGoesOnlyToItsOwnVehicle(t *testing.T) {
	evse, pev := secureConfigs(t)
	evse.Security = prefer
	b, charger, vehicle := pair(t, evse, pev)
	plugIn(charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	key := charger.Modem.NMK
	pause := func() {
		charger.Do(charger.Agent.Pause)
		vehicle.Unplug()
		b.Run(second)
	}
	pause()
	vehicle.PlugIn()
	b.AwaitMatch(second, charger, vehicle)
	want(t, "kept for the same certificate", charger.Modem.NMK == key, true)
	pause()
	newScript(vehicle, charger).play(b, vehicle, charger)
	want(t, "confirmations", len(charger.SentOf(mme.TypeSLACMatchCnf)), 3)
	want(t, "kept for a plain run from that address", charger.Modem.NMK == key, false)
}

func TestARunAfterAPauseOutlastsTheReturnOfTheLink(t *testing.T) {
	b, charger, vehicle := matchedPair(t)
	key := charger.Modem.NMK
	charger.Do(charger.Agent.Pause)
	charger.Modem.Isolated = true
	b.Run(second)
	charger.PlugIn()
	s := newScript(vehicle, charger)
	s.sounds(b, vehicle)
	vehicle.Send(charger.Host, &s.response)
	charger.Modem.Isolated = false
	b.AwaitMatch(second, charger)
	vehicle.Send(charger.Host, &s.match)
	b.Run(second)
	want(t, "confirmations", len(charger.SentOf(mme.TypeSLACMatchCnf)), 2)
	want(t, "kept its key", charger.Modem.NMK == key, true)
	want(t, "ready", charger.Agent.Status().SLAC.Ready, true)
}

func TestUnpluggingEndsEveryRunOnce(t *testing.T) {
	for at := time.Duration(0); at < 900*ms; at += 7 * ms {
		b, charger, vehicle := pair(t, manual, manual)
		plugIn(charger, vehicle)
		b.Run(at)
		runs := map[*node]int{vehicle: 1, charger: len(charger.SentOf(mme.TypeSLACParmCnf))}
		charger.Unplug()
		vehicle.Unplug()
		b.Run(time.Minute)
		for n, count := range runs {
			want(t, n.Name+"'s final events", len(n.SLAC(slac.EventMatched))+len(n.Causes()), count)
			want(t, n.Name+"'s state", n.State, slac.Idle)
		}
		want(t, "linked", charger.Modem.LinkedTo(vehicle.Modem), false)
	}
}

func TestAmplitudeMap(t *testing.T) {
	withMap := slac.Config{AmplitudeMap: []uint8{1, 2, 15}}
	t.Run("is set in the peer's modem for one session", func(t *testing.T) {
		b, charger, vehicle := pair(t, manual, withMap)
		b.LoseFirst(1, charger, mme.TypeAmpMapCnf)
		plugIn(charger, vehicle)
		b.AwaitMatch(second, charger, vehicle)
		want(t, "requests", len(vehicle.SentOf(mme.TypeAmpMapReq)), 2)
		want(t, "map", string(charger.Modem.AmplitudeMap), "\x21\x0f")
		only(t, "events", charger.SLAC(slac.EventAmplitudeMap))
		charger.Unplug()
		want(t, "map after unplugging", string(charger.Modem.AmplitudeMap), "\x00\x00")
	})
	t.Run("is set again after a modem reset", func(t *testing.T) {
		b, charger, vehicle := pair(t, manual, withMap)
		plugIn(charger, vehicle)
		b.AwaitMatch(second, charger, vehicle)
		b.Run(3 * second)
		charger.Modem.AmplitudeMap = nil
		charger.Modem.Reset(second)
		b.Run(3 * second)
		want(t, "map", string(charger.Modem.AmplitudeMap), "\x21\x0f")
	})
	t.Run("fails the run after three sends", func(t *testing.T) {
		b, charger, vehicle := pair(t, withMap, manual)
		b.LoseFirst(always, vehicle, mme.TypeAmpMapCnf)
		plugIn(charger, vehicle)
		b.Run(2 * second)
		want(t, "requests", len(charger.SentOf(mme.TypeAmpMapReq)), 3)
		wantCauses(t, charger, slac.CauseAmplitudeMap)
	})
	t.Run("is taken as MMV 2 from the peer only", func(t *testing.T) {
		b, charger, vehicle := matchedPair(t)
		for _, from := range []*node{b.Script("stranger"), vehicle} {
			from.SendOctets(slices.Concat(charger.Host[:], from.Host[:], []byte{0x88, 0xe1, 2, 0x1c, 0x60, 0, 0, 0x83, 0x04}, make([]byte, 578)))
		}
		b.Run(10 * ms)
		want(t, "refused", only(t, "refusals", charger.SLAC(slac.EventRefused)).Field, "source")
		want(t, "result", only(t, "answers", charger.SentOf(mme.TypeAmpMapCnf)).Octets[19], 0)
		want(t, "octets set", len(charger.Modem.AmplitudeMap), 578)
	})
}

func TestUserData(t *testing.T) {
	b, charger, vehicle := pair(t, manual, manual)
	send := func(size int) error {
		data := []mme.TLV{{OUI: mme.OUI{1, 2, 3}, Subtype: 4, Data: bytes.Repeat([]byte{7}, size)}}
		return vehicle.Try(func(now time.Time, out *agent.Output) error { return vehicle.Agent.SendUserData(now, data, out) })
	}
	want(t, "with no partner", send(1), slac.ErrNotMatched)
	plugIn(charger, vehicle)
	b.Run(50 * ms)
	want(t, "during the run", send(1), nil)
	want(t, "too long for a broadcast", errors.Is(send(500), mme.ErrTooLong), true)
	b.AwaitMatch(second, charger, vehicle)
	want(t, "once matched", send(500), nil)
	want(t, "too long for an item", send(508) != nil, true)
	b.Script("stranger").Send(charger.Host, &mme.SLACUserDataReq{})
	b.Run(10 * ms)
	want(t, "refused", only(t, "refusals", charger.SLAC(slac.EventRefused)).Field, "source")
	got := charger.SLAC(slac.EventUserData)
	if len(got) != 2 || len(got[0].Data[0].Data) != 1 || len(got[1].Data[0].Data) != 500 {
		t.Errorf("the charger got %v", got)
	}
	want(t, "confirmations", len(vehicle.SLAC(slac.EventUserDataConfirmed)), 2)
}

func TestCommandsOutOfTurn(t *testing.T) {
	_, charger, _ := pair(t, manual, manual)
	want(t, "pause", charger.Try(charger.Agent.Pause), slac.ErrNotMatched)
	want(t, "toggle", charger.Try(func(now time.Time, out *agent.Output) error { return charger.Agent.Toggled(now, 1, out) }), slac.ErrNotWatching)
}

func TestBadSettingsAreNamed(t *testing.T) {
	_, err := slac.New(slac.Config{Role: "car", Limit: -1, AmplitudeMap: []uint8{0, 16}, Timers: slac.Timers{Toggle: second}}, nil)
	for _, text := range []string{`role is "car"`, "limit is -1.0 dB", "entry 1 is 16", "timer toggle is 1s"} {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("the error lacks %q: %v", text, err)
		}
	}
}

func BenchmarkParameterReply(b *testing.B) {
	_, charger, vehicle := matchedPair(b)
	request := vehicle.SentOf(mme.TypeSLACParmReq)[0].Octets
	m, err := slac.New(slac.Config{Role: slac.EVSE, Host: charger.Host}, bytes.NewReader(make([]byte, 16)))
	if err != nil {
		b.Fatal(err)
	}
	var out slac.Output
	m.Start(agenttest.Epoch, &out)
	b.ReportAllocs()
	for b.Loop() {
		out.Reset()
		if m.Receive(agenttest.Epoch, request, &out); len(out.Frames) != 1 {
			b.Fatal("no reply")
		}
	}
}
