package agent_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// cableEnd is an agent whose modem is a gpstad station.
type cableEnd struct {
	station  *station.Station
	agent    *agent.Agent
	fromSTA  station.Output
	fromHost agent.Output
	events   []agent.Event
}

// cable joins two ends with no delay, and steps them a millisecond at a time.
type cable struct {
	t    *testing.T
	now  time.Time
	ends [2]*cableEnd
}

func newCable(t *testing.T, dialect station.Dialect, seed byte) *cable {
	c := &cable{t: t, now: agenttest.Epoch}
	random := rand.NewChaCha8([32]byte{seed})
	for i, role := range []slac.Role{slac.EVSE, slac.PEV} {
		modem, e := mme.MAC{2, 0, 0, 0, 1, byte(i)}, &cableEnd{}
		first := station.Settings{Credentials: station.Credentials{NID: mme.NID{byte(i + 1)}}}
		e.station = station.New(station.Config{MAC: modem, Dialect: dialect, Attenuation: station.Attenuation{Default: 5}}, first, random)
		var err error
		if e.agent, err = agent.New(agent.Config{Host: mme.MAC{2, 0, 0, 0, 0, byte(i)}, Modem: modem, SLAC: &slac.Config{Role: role, Manual: true}}, random); err != nil {
			t.Fatal(err)
		}
		e.station.Start(c.now, &e.fromSTA)
		e.agent.Start(c.now, &e.fromHost)
		c.ends[i] = e
	}
	return c
}

// carry moves the output of one end, and reports whether there was any.
func (c *cable) carry(e, other *cableEnd) bool {
	fromSTA, fromHost := e.fromSTA, e.fromHost
	e.fromSTA, e.fromHost = station.Output{}, agent.Output{}
	e.events = append(e.events, fromHost.Events...)
	for _, frame := range fromHost.Frames {
		e.station.FromHost(c.now, frame, &e.fromSTA)
	}
	for _, frame := range fromSTA.Powerline {
		other.station.FromPowerline(c.now, frame, &other.fromSTA)
	}
	for _, frame := range fromSTA.Host {
		e.agent.Receive(c.now, frame, &e.fromHost)
	}
	if fromSTA.Store != nil {
		e.station.Stored(c.now, nil, &e.fromSTA)
	}
	if len(fromSTA.Events) > 0 {
		e.agent.LinkChanged(c.now, &e.fromHost)
	}
	return len(fromHost.Frames)+len(fromSTA.Powerline)+len(fromSTA.Host)+len(fromSTA.Events) > 0 || fromSTA.Store != nil
}

// await runs until both ends are in a state, for at least some time, and returns how long that took.
func (c *cable) await(state slac.State, least time.Duration) time.Duration {
	c.t.Helper()
	for began := c.now; c.now.Sub(began) < least+5*second; c.now = c.now.Add(ms) {
		for _, e := range c.ends {
			e.station.Tick(c.now, &e.fromSTA)
			e.agent.Tick(c.now, &e.fromHost)
		}
		for busy := true; busy; {
			busy = c.carry(c.ends[0], c.ends[1])
			busy = c.carry(c.ends[1], c.ends[0]) || busy
		}
		if c.now.Sub(began) >= least && !slices.ContainsFunc(c.ends[:], func(e *cableEnd) bool { return e.agent.Status().SLAC.State != state }) {
			return c.now.Sub(began)
		}
	}
	c.t.Fatalf("not %s:\ncharger %v\nvehicle %v", state, c.ends[0].events, c.ends[1].events)
	return 0
}

func (c *cable) both(command func(*agent.Agent, time.Time, *agent.Output) error) {
	for _, e := range c.ends {
		if err := command(e.agent, c.now, &e.fromHost); err != nil {
			c.t.Fatal(err)
		}
	}
}

func TestAStationServesAsTheModem(t *testing.T) {
	const least = 200*ms + 12*20*ms // TT_match_response, and the gaps between 13 messages
	for dialect, vendor := range map[station.Dialect]agent.Vendor{station.Qualcomm: agent.Qualcomm, station.Standard: agent.Standard} {
		t.Run(dialect.String(), func(t *testing.T) {
			var slowest time.Duration
			for seed := range byte(5) {
				c := newCable(t, dialect, seed)
				for range 2 {
					c.await(slac.Idle, second+time.Duration(seed)*7*ms)
					want(t, "link while unplugged", c.ends[0].station.Status().Link, false)
					c.both((*agent.Agent).PlugIn)
					slowest = max(slowest, c.await(slac.Matched, 0))
					for _, e := range c.ends {
						ours, theirs := e.agent.Status(), e.station.Status()
						want(t, "vendor", ours.Vendor, vendor)
						want(t, "the station's link", theirs.Link, true)
						want(t, "role", ours.Role.String(), theirs.Role.String())
						want(t, "peer", only(t, "peers", ours.Peers).MAC, theirs.Peers[0].MAC)
					}
					c.both((*agent.Agent).Unplug)
				}
			}
			if t.Logf("plug-in to link took up to %v", slowest); slowest > least+200*ms {
				t.Errorf("that is over 200 ms more than %v", least)
			}
		})
	}
}
