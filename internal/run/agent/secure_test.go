package agent_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// hostOn puts a station on the medium, with an agent for its host, and notes the keys that the agent sets.
func hostOn(t *testing.T, m *medium.Medium, cfg slac.Config, keys *[]mme.Key) (*agent.Agent, *medium.Node) {
	i := byte(len(m.Nodes()))
	modem := mme.MAC{2, 0, 0, 0, 1, i}
	n := m.Add(string(cfg.Role), station.Config{MAC: modem, Attenuation: station.Attenuation{Default: 5}}, station.Settings{Credentials: station.Credentials{NID: mme.NID{i + 1}}})
	a, err := agent.New(agent.Config{Host: mme.MAC{2, 0, 0, 0, 0, i}, Modem: modem, SLAC: &cfg}, m.Random(uint64(i), 1<<32))
	if err != nil {
		t.Fatal(err)
	}
	step := func(input func(time.Time, *agent.Output)) {
		var out agent.Output
		input(m.Now(), &out)
		for _, frame := range out.Frames {
			if agenttest.TypeOf(frame) == mme.TypeSetKeyReq {
				*keys = append(*keys, mme.Key(frame[19+22:]))
			}
			n.FromHost(frame)
		}
	}
	n.OnHost = func(frame []byte) {
		frame = bytes.Clone(frame)
		m.After(0, func() { step(func(now time.Time, out *agent.Output) { a.Receive(now, frame, out) }) })
	}
	var tick func()
	tick = func() { step(a.Tick); m.After(2*ms, tick) }
	n.Start()
	step(a.Start)
	tick()
	return a, n
}

func TestSecureSLACThroughStations(t *testing.T) {
	ca := agenttest.NewAuthority(t, "root").Intermediate("first").Intermediate("second")
	evse := slac.Config{Role: slac.EVSE, Security: slac.SecurityRequire, Credentials: ca.Issue("charger")}
	pev := slac.Config{Role: slac.PEV, Security: slac.SecurityRequire, Credentials: ca.Issue("vehicle")}
	const frames = 23
	for lost := range frames + 1 {
		m := medium.New(uint64(lost))
		var keys []mme.Key
		var line [][]byte
		seen := 0
		m.OnFrame = func(_ *medium.Node, frame []byte) bool {
			line = append(line, bytes.Clone(frame))
			if !slac.Handles(agenttest.TypeOf(frame)) {
				return true
			}
			seen++
			return seen-1 != lost
		}
		charger, first := hostOn(t, m, evse, &keys)
		m.Run(100 * ms)
		vehicle, second := hostOn(t, m, pev, &keys)
		if !m.RunUntil(3*time.Second, func() bool {
			return charger.Status().SLAC.State == slac.Matched && vehicle.Status().SLAC.State == slac.Matched
		}) {
			t.Fatalf("without frame %d: charger %+v, vehicle %+v", lost, charger.Status().SLAC, vehicle.Status().SLAC)
		}
		want(t, "link", first.Status().Link && second.Status().Link, true)
		want(t, "the charger's peer", charger.Status().SLAC.Identity, "vehicle")
		want(t, "the vehicle's peer", vehicle.Status().SLAC.Identity, "charger")
		want(t, "the key that the vehicle set last", keys[len(keys)-1], keys[0])
		want(t, "key on the line", slices.ContainsFunc(line, func(frame []byte) bool { return bytes.Contains(frame, keys[0][:]) }), false)
		if lost == frames {
			want(t, "frames in a run without loss", seen, frames)
		}
	}
}
