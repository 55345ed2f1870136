package slac_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const (
	ms     = time.Millisecond
	second = time.Second
	always = 1 << 30
)

type (
	bench = agenttest.Bench
	node  = agenttest.Node
)

var (
	manual = slac.Config{Manual: true}
	runID  = mme.RunID{1, 2, 3, 4, 5, 6, 7, 8}
)

// pair returns a charger and a vehicle whose modems are ready, not yet plugged in.
func pair(t testing.TB, evse, pev slac.Config) (b *bench, charger, vehicle *node) {
	evse.Manual, pev.Manual = true, true
	b = agenttest.New(t, 1)
	charger, vehicle = b.Charger("charger", evse), b.Vehicle("vehicle", pev)
	b.Run(10 * ms)
	return b, charger, vehicle
}

func plugIn(nodes ...*node) {
	for _, n := range nodes {
		n.PlugIn()
	}
}

func matchedPair(t testing.TB) (b *bench, charger, vehicle *node) {
	b, charger, vehicle = pair(t, manual, manual)
	plugIn(charger, vehicle)
	b.AwaitMatch(second, charger, vehicle)
	b.Run(300 * ms)
	return b, charger, vehicle
}

// scripted returns a listening charger and a vehicle for which the test speaks.
func scripted(t testing.TB, cfg slac.Config) (b *bench, charger, car *node) {
	b = agenttest.New(t, 1)
	charger, car = b.Charger("charger", cfg), b.Script("car")
	b.Run(10 * ms)
	return b, charger, car
}

// script is a vehicle's messages, for a test to spoil before they are sent.
type script struct {
	parameters mme.SLACParmReq
	start      mme.StartAttenCharInd
	sound      mme.MNBCSoundInd
	response   mme.AttenCharRsp
	match      mme.SLACMatchReq
	starts     int
	gap        time.Duration
}

func newScript(car, charger *node) *script {
	return &script{
		parameters: mme.SLACParmReq{RunID: runID},
		start:      mme.StartAttenCharInd{Sounding: mme.Sounding{Sounds: 10, Timeout: 6, Response: 1, ForwardTo: car.Host}, RunID: runID},
		sound:      mme.MNBCSoundInd{RunID: runID},
		response:   mme.AttenCharRsp{AttenRun: mme.AttenRun{PEV: car.Host, RunID: runID}},
		match:      mme.SLACMatchReq{Match: mme.Match{PEV: car.Host, EVSE: charger.Host, RunID: runID}},
		starts:     3, gap: 20 * ms,
	}
}

func (s *script) sounds(b *bench, car *node) {
	car.Send(mme.Broadcast, &s.parameters)
	b.Run(100 * ms)
	for range s.starts {
		car.Send(mme.Broadcast, &s.start)
		b.Run(s.gap)
	}
	for left := 9; left >= 0; left-- {
		s.sound.Remaining = uint8(left)
		car.Send(mme.Broadcast, &s.sound)
		b.Run(s.gap)
	}
	b.Run(5 * ms)
}

func (s *script) play(b *bench, car, charger *node) {
	s.sounds(b, car)
	car.Send(charger.Host, &s.response)
	car.Send(charger.Host, &s.match)
	b.Run(5 * ms)
}

// distances sets the attenuation at each charger, whoever sounds.
func distances(b *bench, dB map[*node]uint8) {
	b.Attenuation = func(_, to *node) uint8 { return dB[to] }
}

func flat(dB uint8) []uint8 { return bytes.Repeat([]byte{dB}, 58) }

func want[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func only[T any](t testing.TB, what string, all []T) T {
	t.Helper()
	if len(all) != 1 {
		t.Fatalf("%s: got %d, want one: %v", what, len(all), all)
	}
	return all[0]
}

func wantCauses(t testing.TB, n *node, causes ...slac.Cause) {
	t.Helper()
	if got := n.Causes(); !slices.Equal(got, causes) {
		t.Errorf("%s's runs failed with %v, want %v", n.Name, got, causes)
	}
}

func wantPartner(t testing.TB, n, partner *node) {
	t.Helper()
	want(t, n.Name+"'s partner", only(t, n.Name+"'s matches", n.SLAC(slac.EventMatched)).Peer, partner.Host)
}
