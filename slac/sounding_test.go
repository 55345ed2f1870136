package slac_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// form is the count of sounds, the time-out and the response type, as they stand in a frame.
type form [3]byte

var standardForm = form{10, 6, 1}

func asksFor(charger *node, f form) {
	charger.OnSend = func(frame []byte) {
		if agenttest.TypeOf(frame) == mme.TypeSLACParmCnf {
			copy(frame[19+6:], f[:])
		}
	}
}

func announced(vehicle *node, run int) form {
	return form(vehicle.SentOf(mme.TypeStartAttenCharInd)[3*run].Octets[19+2:])
}

// Section 11.5.47 has the start indication copy the charger's parameters.
func TestTheVehicleSoundsAsTheChargerAsks(t *testing.T) {
	for asked, used := range map[form]form{
		{8, 6, 0}: {8, 6, 0}, {1, 1, 1}: {1, 1, 1}, {32, 20, 1}: {32, 20, 1},
		{0, 6, 1}: standardForm, {33, 20, 1}: standardForm, {10, 21, 1}: standardForm,
		{10, 0, 1}: standardForm, {10, 2, 1}: standardForm, {10, 6, 2}: standardForm,
	} {
		b, charger, vehicle := pair(t, manual, manual)
		asksFor(charger, asked)
		plugIn(charger, vehicle)
		b.AwaitMatch(2*second, charger, vehicle)
		sounds := vehicle.SentOf(mme.TypeMNBCSoundInd)
		want(t, "the announcement", announced(vehicle, 0), used)
		want(t, "sounds", len(sounds), int(used[0]))
		want(t, "the first sound's count", sounds[0].Octets[19+19], used[0]-1)
		wantCauses(t, vehicle)
	}
}

func TestANeighboursParametersDoNotShutOutTheRightCharger(t *testing.T) {
	for lost, forms := range map[int][]form{0: {standardForm}, 1: {{8, 6, 0}, standardForm}} {
		b, own, vehicle := pair(t, slac.Config{Strict: true}, manual)
		neighbour := b.Charger("neighbour", slac.Config{})
		asksFor(neighbour, form{8, 6, 0})
		distances(b, map[*node]uint8{own: 20, neighbour: 30})
		b.Run(10 * ms)
		b.LoseFirst(lost, own, mme.TypeSLACParmCnf)
		plugIn(own, vehicle)
		b.AwaitMatch(10*second, own, vehicle)
		want(t, "match requests", len(vehicle.SentOf(mme.TypeSLACMatchReq)), 1)
		for run, f := range forms {
			want(t, "the announcement", announced(vehicle, run), f)
		}
	}
}

// A charger that misses a sound reports only when the time that it asked for is over (section 11.5.48).
func TestTheVehicleWaitsForALongerSounding(t *testing.T) {
	b, own, vehicle := pair(t, manual, manual)
	asksFor(own, form{10, 20, 1})
	b.LoseFirst(1, vehicle, mme.TypeMNBCSoundInd)
	plugIn(own, vehicle)
	b.AwaitMatch(2600*ms, own, vehicle)
	wantCauses(t, vehicle)
}

// Section 11.5.47 has the charger set its timer to the time-out in the start indication.
func TestTheChargerWaitsAsLongAsAnnounced(t *testing.T) {
	for timeout, wait := range map[uint8]time.Duration{0: 600 * ms, 3: 300 * ms, 6: 600 * ms, 10: second, 255: 2 * second} {
		b, charger, car := scripted(t, slac.Config{})
		s := newScript(car, charger)
		s.start.Sounding.Timeout, s.sound.Remaining = timeout, 9
		car.Send(mme.Broadcast, &s.parameters)
		b.Run(100 * ms)
		car.Send(mme.Broadcast, &s.start)
		car.Send(mme.Broadcast, &s.sound)
		b.Run(wait - 5*ms)
		want(t, "reports before the time is over", len(charger.SentOf(mme.TypeAttenCharInd)), 0)
		b.Run(10 * ms)
		want(t, "reports after it", len(charger.SentOf(mme.TypeAttenCharInd)), 1)
	}
}

// CM_SLAC_USER_DATA.CNF answers every request, though only a partner's data is used.
func TestAStrangersUserDataIsConfirmed(t *testing.T) {
	b, charger, car := scripted(t, slac.Config{})
	for _, to := range []mme.MAC{charger.Host, mme.Broadcast} {
		car.Send(to, &mme.SLACUserDataReq{Delivery: mme.DeliverMultiNetwork})
	}
	b.Run(10 * ms)
	want(t, "confirmations", len(charger.SentOf(mme.TypeSLACUserDataCnf)), 2)
	want(t, "events", len(charger.SLAC(slac.EventUserData)), 0)
}
