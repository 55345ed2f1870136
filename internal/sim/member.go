package sim

import (
	"time"

	"github.com/gpstad/gpstad/internal/agent"
	"github.com/gpstad/gpstad/internal/config"
	"github.com/gpstad/gpstad/internal/medium"
	"github.com/gpstad/gpstad/internal/scenario"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// hostStreams keeps the randomness of hosts apart from that of the medium's nodes.
const hostStreams = 1 << 32

// member is one of the scenario's stations, with its host and its SLAC role.
type member struct {
	*scenario.Station
	run   *Run
	index int
	node  *medium.Node

	// plugged is false while it is off the medium. Outlet is the charger whose cable it is on, if any.
	plugged bool
	outlet  *member
	// part is its side of a split.
	part int

	// role is nil without a SLAC role, and agent also while the station is off.
	role  *agent.Config
	agent *agent.Agent
	boots uint64
	// alarm is when the agent's earliest timer on the medium is due, or zero.
	alarm time.Time
}

func (r *Run) newMember(index int) (*member, error) {
	s := &r.scenario.Stations[index]
	m := &member{Station: s, run: r, index: index, plugged: !s.Unplugged}
	key, configured := s.Config.Credentials()
	if !configured {
		key.NMK = security.NMK{Key: security.RandomKey(r.medium.Random(hostStreams+uint64(index), 0))}
		key.NID = key.NMK.NID(s.Config.Network.Security)
	}
	m.node = r.medium.Add(s.Name, s.Config.Station(s.MAC, r.scenario.MTU), station.Settings{Credentials: key})
	m.node.OnHost, m.node.OnEvent = m.toHost, m.onEvent
	if settings := s.Config.SLAC; settings.Role != config.RoleNone {
		m.role = &agent.Config{Host: s.Agent, Modem: s.MAC, SLAC: &slac.Config{Role: slac.Role(settings.Role), Manual: settings.Start == config.StartManual}}
		return m, m.role.Check()
	}
	return m, nil
}

func (m *member) start() {
	m.agent = nil
	m.node.Start()
	if m.role == nil {
		return
	}
	m.boots++
	a, err := agent.New(*m.role, m.run.medium.Random(hostStreams+uint64(m.index), m.boots))
	if err != nil {
		panic("sim: settings that passed their check are refused: " + err.Error())
	}
	m.agent = a
	m.stepAgent((*agent.Agent).Start)
}

func (m *member) stop() {
	m.agent = nil
	m.node.Stop()
}

func (m *member) kill() {
	m.agent = nil
	m.node.Kill()
}

func (m *member) fromHost(frame []byte) {
	m.run.capture.host(m, frame)
	if m.run.air.admitsFromHost(m.run.Elapsed(), frame) {
		m.node.FromHost(frame)
	}
}

func (m *member) toHost(frame []byte) {
	r := m.run
	r.capture.host(m, frame)
	if m.agent != nil {
		if h, _, err := mme.ParseHeader(frame); err == nil && (h.Dst == m.Agent || slac.Handles(h.Type)) {
			m.stepAgent(func(a *agent.Agent, now time.Time, out *agent.Output) { a.Receive(now, frame, out) })
			return
		}
	}
	if !r.flows.arrive(m, frame) && r.options.ToHost != nil {
		r.options.ToHost(m.index, frame)
	}
}

func (m *member) onEvent(e station.Event) {
	m.run.stationEvent(m, e)
	switch e.Kind {
	case station.EventSearching, station.EventCoordinating:
		m.run.diagram.learn(m)
	case station.EventLinkUp, station.EventLinkDown, station.EventPeerJoined, station.EventPeerLeft:
		m.stepAgent((*agent.Agent).LinkChanged)
	}
}

func (m *member) stepAgent(input func(*agent.Agent, time.Time, *agent.Output)) {
	if m.agent == nil {
		return
	}
	var out agent.Output
	input(m.agent, m.run.medium.Now(), &out)
	m.armAgent()
	for _, e := range out.Events {
		m.run.agentEvent(m, e)
	}
	for _, frame := range out.Frames {
		m.fromHost(frame)
	}
}

// armAgent sets a timer unless an earlier one is set, which will set the next.
func (m *member) armAgent() {
	deadline, clock := m.agent.Deadline(), m.run.medium
	if deadline.IsZero() || !m.alarm.IsZero() && !deadline.Before(m.alarm) {
		return
	}
	m.alarm = deadline
	clock.After(max(deadline.Sub(clock.Now()), 0), func() {
		if m.alarm.Equal(deadline) {
			m.alarm = time.Time{}
			m.stepAgent((*agent.Agent).Tick)
		}
	})
}

// command gives the SLAC role one of its commands.
func (m *member) command(do func(*agent.Agent, time.Time, *agent.Output) error) error {
	err := agent.ErrNoRole
	if m.role != nil {
		err = medium.ErrOff
	}
	m.stepAgent(func(a *agent.Agent, now time.Time, out *agent.Output) { err = do(a, now, out) })
	return err
}

// slac returns the state of the SLAC role, which is empty if none is running.
func (m *member) slac() slac.Status {
	if m.agent == nil {
		return slac.Status{}
	}
	return *m.agent.Status().SLAC
}

// coordinator returns the CCo of the member's network, or else the member, which will refuse for itself.
func (m *member) coordinator() *member {
	cco := m.node.Status().CCo
	for _, other := range m.run.members {
		if other.MAC == cco {
			return other
		}
	}
	return m
}
