package slac_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// twoChargers returns a vehicle that is about to be plugged into own, and also hears other.
func twoChargers(t *testing.T, evse, pev slac.Config, ownDB, otherDB uint8) (b *bench, own, other, vehicle *node) {
	b, other, vehicle = pair(t, evse, pev)
	own = b.Charger("own", evse)
	distances(b, map[*node]uint8{own: ownDB, other: otherDB})
	b.Run(10 * ms)
	plugIn(own, other)
	return b, own, other, vehicle
}

// wirePilot makes the toggles of a vehicle reach a charger.
func wirePilot(b *bench, vehicle, charger *node) {
	vehicle.OnEvent = func(e agent.Event) {
		if e.SLAC == nil {
			return
		}
		for i := range e.SLAC.Toggles {
			b.After(2*e.SLAC.Hold*time.Duration(i+1), func() {
				// A charger that is not being asked refuses, which is as it should be.
				_ = charger.Try(func(now time.Time, out *agent.Output) error { return charger.Agent.Toggled(now, 1, out) })
			})
		}
	}
}

func TestPlugInToLinkIsCloseToTheLeastThatTheTimersAllow(t *testing.T) {
	const least = 200*ms + 12*20*ms // TT_match_response, and the gaps between 13 messages
	for dB, offset := range map[uint8]slac.Decibels{5: 0, 30: 25} {
		b, charger, vehicle := pair(t, manual, slac.Config{Offset: offset})
		distances(b, map[*node]uint8{charger: dB})
		charger.Modem.JoinTime, vehicle.Modem.JoinTime = 0, 0
		began := b.Now
		plugIn(charger, vehicle)
		b.AwaitMatch(least+60*ms, charger, vehicle)
		t.Logf("%d dB: matched after %v", dB, b.Now-began)
	}
}

func TestTheNearestChargerWins(t *testing.T) {
	b, own, other, vehicle := twoChargers(t, manual, manual, 26, 31)
	vehicle.PlugIn()
	b.AwaitMatch(2*second, own, vehicle)
	wantPartner(t, vehicle, own)
	b.Run(11 * second)
	wantCauses(t, other, slac.CauseNoMatchRequest)
	want(t, "the other's state", other.State, slac.Waiting)
}

func TestLimitAndOffsets(t *testing.T) {
	for _, c := range []struct {
		dB        uint8
		evse, pev slac.Config
		read      slac.Decibels
		matches   bool
	}{
		{dB: 50, read: 50, matches: true},
		{dB: 51, read: 51},
		{dB: 21, pev: slac.Config{Limit: 20}, read: 21},
		{dB: 60, pev: slac.Config{Offset: 25}, read: 35, matches: true},
		{dB: 60, evse: slac.Config{Offset: 20}, read: 40, matches: true},
		{dB: 10, evse: slac.Config{Offset: 20}, read: 0, matches: true},
		{dB: 40, evse: slac.Config{Limit: 20}, read: 40, matches: true}, // a charger never refuses
	} {
		b, charger, vehicle := pair(t, c.evse, c.pev)
		distances(b, map[*node]uint8{charger: c.dB})
		plugIn(charger, vehicle)
		b.Run(12 * second)
		status := vehicle.Agent.Status().SLAC
		want(t, fmt.Sprint(c, " attenuation"), status.Last.Attenuation, c.read)
		want(t, fmt.Sprint(c, " matched"), status.State == slac.Matched, c.matches)
		if !c.matches {
			want(t, "cause", status.Cause, slac.CauseTooHigh)
		}
	}
}

func TestEquallyNearChargersAreNotGuessedAt(t *testing.T) {
	b, _, _, vehicle := twoChargers(t, manual, manual, 30, 30)
	vehicle.PlugIn()
	b.Run(12 * second)
	want(t, "cause", only(t, "giving up", vehicle.SLAC(slac.EventGaveUp)).Cause, slac.CauseAmbiguous)
	want(t, "match requests", len(vehicle.SentOf(mme.TypeSLACMatchReq)), 0)
}

func TestLosingTheOwnChargersFramesNeverLeadsToTheNeighbour(t *testing.T) {
	type losses map[mme.Type]int
	for name, c := range map[string]struct {
		to, from losses
		matches  bool
	}{
		"the request":                  {to: losses{mme.TypeSLACParmReq: 1}, matches: true},
		"the reply":                    {from: losses{mme.TypeSLACParmCnf: 1}, matches: true},
		"all start indications":        {to: losses{mme.TypeStartAttenCharInd: 3}, matches: true},
		"all sounds":                   {to: losses{mme.TypeMNBCSoundInd: 10}, matches: true},
		"all reports of two runs":      {from: losses{mme.TypeAttenCharInd: 6}, matches: true},
		"all confirmations of one run": {from: losses{mme.TypeSLACMatchCnf: 3}, matches: true},
		"all confirmations":            {from: losses{mme.TypeSLACMatchCnf: always}},
	} {
		t.Run(name, func(t *testing.T) {
			b, own, other, vehicle := twoChargers(t, manual, manual, 20, 35)
			b.Lose = func(from, to *node, frame []byte) bool {
				left := map[*node]losses{to: c.to, from: c.from}[own]
				if left[agenttest.TypeOf(frame)] == 0 {
					return false
				}
				left[agenttest.TypeOf(frame)]--
				return true
			}
			vehicle.PlugIn()
			b.Run(13 * second)
			want(t, "the neighbour's confirmations", len(other.SentOf(mme.TypeSLACMatchCnf)), 0)
			want(t, "linked to its own", vehicle.Modem.LinkedTo(own.Modem), c.matches)
		})
	}
}

func TestAChargerThatFallsSilentIsStillTheNearest(t *testing.T) {
	b, own, other, vehicle := twoChargers(t, manual, manual, 20, 35)
	vehicle.PlugIn()
	b.Lose = func(from, _ *node, _ []byte) bool {
		return from == own && len(vehicle.SentOf(mme.TypeSLACMatchReq)) > 0
	}
	b.Run(13 * second)
	want(t, "the neighbour's confirmations", len(other.SentOf(mme.TypeSLACMatchCnf)), 0)
	want(t, "cause", vehicle.Agent.Status().SLAC.Cause, slac.CauseNoReport)
}

func TestANeighbourThatNeverReportsOnlyDelaysTheMatch(t *testing.T) {
	b, own, other, vehicle := twoChargers(t, manual, manual, 25, 35)
	other.Modem.Empty = true
	vehicle.PlugIn()
	b.AwaitMatch(6*second, own, vehicle)
	wantCauses(t, vehicle, slac.CauseUnsure, slac.CauseUnsure)
}

func TestFiveVehiclesAtOnceAreMeasuredApart(t *testing.T) {
	b, charger, _ := scripted(t, slac.Config{})
	b.Attenuation = func(from, _ *node) uint8 { return 10 * from.Host[5] }
	var vehicles []*node
	for i := range 5 {
		vehicles = append(vehicles, b.Vehicle(fmt.Sprint("vehicle", i), slac.Config{Limit: 1}))
	}
	b.Run(1500 * ms)
	want(t, "reports", len(charger.SentOf(mme.TypeAttenCharInd)), 5)
	for _, v := range vehicles {
		want(t, v.Name, only(t, "runs", v.SLAC(slac.EventFailed)).Attenuation, slac.Decibels(10*v.Host[5]))
	}
}

func TestValidation(t *testing.T) {
	can := slac.Config{Validate: true}
	t.Run("overrules a nearer neighbour", func(t *testing.T) {
		b, own, _, vehicle := twoChargers(t, can, can, 30, 25)
		wirePilot(b, vehicle, own)
		vehicle.PlugIn()
		b.AwaitMatch(8*second, own, vehicle)
		wantPartner(t, vehicle, own)
		want(t, "rounds of toggling", len(vehicle.SLAC(slac.EventTogglePilot)), 2)
	})
	t.Run("is skipped for a direct connection", func(t *testing.T) {
		b, own, _, vehicle := twoChargers(t, can, can, 10, 25)
		vehicle.PlugIn()
		b.AwaitMatch(second, own, vehicle)
		want(t, "requests", len(vehicle.SentOf(mme.TypeValidateReq)), 0)
	})
	t.Run("is declined by a charger without a pilot input", func(t *testing.T) {
		b, own, _, vehicle := twoChargers(t, manual, can, 20, 35)
		vehicle.PlugIn()
		b.AwaitMatch(2*second, own, vehicle)
		want(t, "result", only(t, "answers", own.SentOf(mme.TypeValidateCnf)).Octets[21], 3)
	})
	t.Run("fails if nobody sees the toggles", func(t *testing.T) {
		b, _, _, vehicle := twoChargers(t, can, can, 20, 35)
		vehicle.PlugIn()
		b.Run(20 * second)
		want(t, "cause", vehicle.Agent.Status().SLAC.Cause, slac.CauseValidation)
		want(t, "match requests", len(vehicle.SentOf(mme.TypeSLACMatchReq)), 0)
	})
	t.Run("survives the loss of each message", func(t *testing.T) {
		b, own, _, vehicle := twoChargers(t, can, can, 20, 35)
		wirePilot(b, vehicle, own)
		b.LoseFirst(1, vehicle, mme.TypeValidateReq)
		b.LoseFirst(1, own, mme.TypeValidateCnf)
		vehicle.PlugIn()
		b.AwaitMatch(5*second, own, vehicle)
	})
	t.Run("serves one vehicle at a time", func(t *testing.T) {
		b, charger, first := scripted(t, can)
		next := b.Script("next")
		newScript(first, charger).sounds(b, first)
		first.Send(charger.Host, &newScript(first, charger).response)
		newScript(next, charger).sounds(b, next)
		first.Send(charger.Host, &mme.ValidateReq{Result: 1})
		next.Send(charger.Host, &mme.ValidateReq{Result: 1})
		b.Run(2 * second)
		var got string
		for _, f := range charger.SentOf(mme.TypeValidateCnf) {
			got += fmt.Sprintf("%d:%d ", f.Octets[5], f.Octets[21])
		}
		want(t, "host:result", got, "2:1 3:0 2:1 2:1 ")
	})
	t.Run("parts two pairs whose crosstalk is lower than their cables", func(t *testing.T) {
		for seed := range 50 {
			b := agenttest.New(t, seed)
			c1, v1, c2, v2 := b.Charger("c1", can), b.Vehicle("v1", can), b.Charger("c2", can), b.Vehicle("v2", can)
			b.Attenuation = func(from, to *node) uint8 { return map[bool]uint8{true: 30, false: 25}[from.Host[5] == to.Host[5]+1] }
			wirePilot(b, v1, c1)
			wirePilot(b, v2, c2)
			b.AwaitMatch(40*second, v1, v2)
			wantPartner(t, v1, c1)
			wantPartner(t, v2, c2)
		}
	})
}
