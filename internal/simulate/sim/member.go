package sim

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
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

	// plugged is false while it is off the medium. Charger is the one whose cable it is on, if any.
	plugged bool
	charger *member
	pilot   pilotEnd
	// part is its side of a split.
	part int

	// role is nil without a SLAC role, and agent also while the station is off.
	role  *agent.Config
	agent *agent.Agent
	// played stands in for the agent of a station with a recording.
	played *played
	boots  uint64
	// skew is how far the agent's clock is ahead of the medium's.
	skew time.Duration
	// alarm is when the agent's earliest timer on the medium is due, or zero.
	alarm time.Time
}

func (r *Run) newMember(index int) (*member, error) {
	s := &r.scenario.Stations[index]
	m := &member{Station: s, run: r, index: index, plugged: !s.Unplugged}
	m.pilot.seen = m.signal()
	key, configured := s.Config.Credentials()
	if !configured {
		key.NMK = security.NMK{Key: security.RandomKey(r.medium.Random(hostStreams+uint64(index), 0))}
		key.NID = key.NMK.NID(s.Config.Network.Security)
	}
	m.node = r.medium.Add(s.Name, s.Config.Station(s.MAC, r.scenario.MTU), station.Settings{Credentials: key})
	m.node.OnHost, m.node.OnEvent = m.toHost, m.onEvent
	if role := s.Config.Agent(s.Agent); role.SLAC != nil && s.Recording == nil {
		role.Modem, m.role, m.skew = s.MAC, &role, r.startDate().Sub(medium.Epoch)
		return m, m.role.Check()
	}
	return m, nil
}

// startDate is when the run begins for SLAC, which judges certificates by it. In virtual
// time that is as soon as they are all valid, so that the day of a run changes nothing.
func (r *Run) startDate() time.Time {
	if !r.options.Began.IsZero() {
		return r.options.Began
	}
	date := medium.Epoch
	for _, s := range r.scenario.Stations {
		if role := s.Config.Agent(s.Agent).SLAC; role != nil && role.Credentials != nil {
			for _, certificate := range slices.Concat(role.Credentials.Chain, role.Credentials.Trust) {
				if certificate.NotBefore.After(date) {
					date = certificate.NotBefore
				}
			}
		}
	}
	return date
}

func (m *member) now() time.Time { return m.run.medium.Now().Add(m.skew) }

func (m *member) start() {
	m.agent, m.played = nil, nil
	m.node.Start()
	if m.boots++; m.Recording != nil {
		m.startPlayer()
	}
	if m.role == nil {
		return
	}
	a, err := agent.New(*m.role, m.run.medium.Random(hostStreams+uint64(m.index), m.boots))
	if err != nil {
		panic("sim: settings that passed their check are refused: " + err.Error())
	}
	m.agent = a
	m.stepAgent((*agent.Agent).Start)
}

func (m *member) stop() {
	m.agent, m.played = nil, nil
	m.node.Stop()
}

func (m *member) kill() {
	m.agent, m.played = nil, nil
	m.node.Kill()
}

func (m *member) fromHost(frame []byte) { m.filter(true, frame, m.passFromHost) }

func (m *member) toHost(frame []byte) { m.filter(false, m.withRecordedProfile(frame), m.passToHost) }

func (m *member) filter(fromHost bool, frame []byte, pass func([]byte)) {
	if filter := m.run.options.Filter; filter != nil {
		filter(m.index, fromHost, frame, pass)
	} else {
		pass(frame)
	}
}

func (m *member) passFromHost(frame []byte) {
	m.run.capture.host(m, frame)
	if m.run.queue.admitsFromHost(m.run.Elapsed(), frame) {
		m.node.FromHost(frame)
	}
}

func (m *member) passToHost(frame []byte) {
	r := m.run
	r.capture.host(m, frame)
	if m.agent != nil || m.played != nil {
		if h, _, err := mme.ParseHeader(frame); err == nil && (h.Dst == m.Agent || slac.Handles(h.Type)) {
			m.stepAgent(func(a *agent.Agent, now time.Time, out *agent.Output) { a.Receive(now, frame, out) })
			m.stepPlayer(func(p *player.Player, now time.Duration) player.Output { return p.Receive(now, frame) })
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
		m.run.diagram.learnNMK(m)
	case station.EventLinkUp, station.EventLinkDown, station.EventPeerJoined, station.EventPeerLeft:
		m.stepAgent((*agent.Agent).LinkChanged)
	}
}

func (m *member) stepAgent(input func(*agent.Agent, time.Time, *agent.Output)) {
	if m.agent == nil {
		return
	}
	var out agent.Output
	input(m.agent, m.now(), &out)
	m.armAgent()
	for _, e := range out.Events {
		if m.run.agentEvent(m, e); e.SLAC != nil && e.SLAC.Kind == slac.EventTogglePilot {
			m.togglePilot(*e.SLAC)
		}
	}
	for _, frame := range out.Frames {
		m.fromHost(frame)
	}
}

// armAgent sets a timer unless an earlier one is set, which will set the next.
func (m *member) armAgent() {
	deadline := m.agent.Deadline()
	if deadline.IsZero() || !m.alarm.IsZero() && !deadline.Before(m.alarm) {
		return
	}
	m.alarm = deadline
	m.run.medium.After(max(deadline.Sub(m.now()), 0), func() {
		if m.alarm.Equal(deadline) {
			m.alarm = time.Time{}
			m.stepAgent((*agent.Agent).Tick)
		}
	})
}

// command gives the SLAC role one of its commands.
func (m *member) command(do func(*agent.Agent, time.Time, *agent.Output) error) error {
	err := agent.ErrNoRole
	switch {
	case m.played != nil:
		err = errRecorded
	case m.hasRole():
		err = medium.ErrOff
	}
	m.stepAgent(func(a *agent.Agent, now time.Time, out *agent.Output) { err = do(a, now, out) })
	return err
}

// startSLAC and stopSLAC are the commands that a recording takes too.
func (m *member) startSLAC() error {
	if m.stepPlayer((*player.Player).PlugIn) {
		return nil
	}
	return m.command((*agent.Agent).PlugIn)
}

func (m *member) stopSLAC() error {
	if m.stepPlayer(func(p *player.Player, _ time.Duration) player.Output { return p.Unplug() }) {
		return nil
	}
	return m.command((*agent.Agent).Unplug)
}

func (m *member) pauseSLAC() error { return m.command((*agent.Agent).Pause) }

func (m *member) hasRole() bool { return m.role != nil || m.Recording != nil }

// slac returns the state of the SLAC role, which is empty if none is running.
func (m *member) slac() slac.Status {
	if m.played != nil {
		return m.playedStatus()
	}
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
