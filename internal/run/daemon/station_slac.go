package daemon

import (
	"crypto/rand"
	"errors"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

var errSLACKeys = errors.New("SLAC makes the keys, so none can be set or given out (remove slac.role to do that)")

// A slacStation is the machine of station mode with a SLAC role: a station, and an
// agent that shares H1 with the real host and has the station as its modem.
//
// Session keys never reach the state file, so a match waits for no write.
type slacStation struct {
	*stationMachine
	agent   *agent.Agent // nil until the station runs
	address mme.MAC      // the host's, or zero until it is known
	scratch agent.Output

	recorder  *recorder    // nil if a restart ends the session
	inherited agent.Record // until the agent starts

	onDisk  station.Settings
	writing *station.Settings // on their way there

	// Frames that the agent gave to and took from the station, and those refused of the host.
	gave, took, refused uint64
}

func newSLACStation(m *stationMachine, r *recorder) *slacStation {
	x := &slacStation{stationMachine: m, address: m.cfg.SLAC.MAC, onDisk: m.settings, recorder: r}
	if r != nil {
		x.inherited = r.file.Load()
	}
	// Until the agent's first key, the station is in no network that anyone knows.
	nmk := security.NMK{Key: security.RandomKey(rand.Reader)}
	m.settings.Credentials = station.Credentials{NMK: nmk, NID: nmk.NID(security.SimpleConnect)}
	return x
}

func (m *slacStation) start(now time.Time, out *output) {
	defer m.settle(now, len(out.Host), out)
	m.stationMachine.start(now, out)
}

func (m *slacStation) opened(now time.Time, s side, info link.Info, out *output) error {
	defer m.settle(now, len(out.Host), out)
	if s == host && m.cfg.Host.TAP != "" && m.cfg.SLAC.MAC.IsZero() {
		if m.address = macOf(info.MAC); m.agent != nil {
			m.agent.SetAddress(now, m.address, &m.scratch)
		}
	}
	err := m.stationMachine.opened(now, s, info, out)
	if err == nil && s == powerline && m.cfg.SLAC.MAC == m.mac {
		return errors.New("slac.mac is the station's own address (give it the host's, and restart)")
	}
	return err
}

func (m *slacStation) receive(now time.Time, from side, frame []byte, out *output) {
	if from == host && belongsToSLAC(frame) {
		m.refused++
		return
	}
	mark := len(out.Host)
	m.stationMachine.receive(now, from, frame, out)
	m.settle(now, mark, out)
}

// belongsToSLAC is true for a frame with which the host would undo the agent's work.
func belongsToSLAC(frame []byte) bool {
	h, body, err := mme.ParseHeader(frame)
	return err == nil && (slac.Handles(h.Type) || h.Type == mme.TypeSetKeyReq || h.Type == qualcomm.TypeSetKeyReq && qualcomm.Is(h, body))
}

func (m *slacStation) tick(now time.Time, out *output) {
	mark := len(out.Host)
	m.stationMachine.tick(now, out)
	m.settle(now, mark, out)
	if m.agent != nil && m.running {
		m.agent.Tick(now, &m.scratch)
		m.settle(now, len(out.Host), out)
	}
}

func (m *slacStation) deadline() time.Time {
	first := m.stationMachine.deadline()
	if m.agent != nil && m.running {
		if own := m.agent.Deadline(); first.IsZero() || own.Before(first) {
			return own
		}
	}
	return first
}

func (m *slacStation) do(now time.Time, id station.CommandID, command station.Command, out *output) {
	switch command.(type) {
	case station.SetKey, station.Pair, station.Provision:
		out.Results = append(out.Results, station.Result{ID: id, Err: errSLACKeys})
	default:
		defer m.settle(now, len(out.Host), out)
		m.stationMachine.do(now, id, command, out)
	}
}

func (m *slacStation) match(now time.Time, command control.SLACCommand, out *output) error {
	if m.agent == nil {
		return m.notStarted()
	}
	defer m.settle(now, len(out.Host), out)
	return command(m.agent, now, &m.scratch)
}

func (m *slacStation) stored(now time.Time, err error, out *output) {
	defer m.settle(now, len(out.Host), out)
	if err == nil {
		m.onDisk = *m.writing
	}
	m.writing = nil
	m.stationMachine.stored(now, err, out)
}

func (m *slacStation) reconfigure(now time.Time, cfg *config.Config, out *output) {
	defer m.settle(now, len(out.Host), out)
	m.stationMachine.reconfigure(now, cfg, out)
}

func (m *slacStation) stop(now time.Time, out *output) {
	defer m.settle(now, len(out.Host), out)
	m.stationMachine.stop(now, out)
}

// settle follows each step. It passes frames between station and agent until
// neither has more. The step's frames for the host begin at mark.
func (m *slacStation) settle(now time.Time, mark int, out *output) {
	if m.station == nil {
		return
	}
	if m.agent == nil {
		if m.address.IsZero() {
			m.address = hostAddress(m.mac)
		}
		cfg := m.cfg.Agent(m.address)
		cfg.Modem = m.mac
		m.agent = newAgent(cfg)
		m.agent.TakeOver(now, m.inherited, &m.scratch)
		m.inherited = agent.Record{}
	}
	m.fromStation(now, mark, false, out)
	// The agent appends its reactions while its frames are being given.
	for i := 0; i < len(m.scratch.Frames) && m.running; i++ {
		m.gave++
		mark = len(out.Host)
		m.station.FromHost(now, m.scratch.Frames[i], &out.Output)
		m.fromStation(now, mark, true, out)
	}
	if r := m.scratch.Record; r != nil && m.recorder != nil {
		m.recorder.set(*r)
	}
	m.scratch.Reset()
}

// fromStation gives the agent its share of the station's output. The station
// answers within the step, so an answer is the agent's if the agent asked, even
// though it has the same address as the host.
func (m *slacStation) fromStation(now time.Time, mark int, asked bool, out *output) {
	m.publish(now, out)
	m.skipSessionStore(now, out)
	changed := false
	for _, e := range out.Events {
		out.published = append(out.published, stationEvent(now, e))
		switch e.Kind {
		case station.EventLinkUp, station.EventLinkDown, station.EventPeerJoined, station.EventPeerLeft:
			changed = true
		}
	}
	out.Events = out.Events[:0]

	kept := out.Host[:mark]
	for _, frame := range out.Host[mark:] {
		h, _, err := mme.ParseHeader(frame)
		answer := h.Src == m.mac && h.Dst == m.address && (asked || h.Type == mme.TypeSetKeyCnf)
		if err != nil || !answer && !slac.Handles(h.Type) {
			kept = append(kept, frame)
			continue
		}
		m.took++
		m.agent.Receive(now, frame, &m.scratch)
	}
	clear(out.Host[len(kept):])
	out.Host = kept
	if changed {
		m.agent.LinkChanged(now, &m.scratch)
	}
	m.publish(now, out)
}

// publish passes on the events of SLAC. The station tells of keys and members itself.
func (m *slacStation) publish(now time.Time, out *output) {
	for _, e := range m.scratch.Events {
		if e.SLAC != nil || e.Kind == agent.EventSessionTakenOver || e.Kind == agent.EventSessionDropped {
			out.published = append(out.published, control.AgentEvent(now, e))
		}
	}
	m.scratch.Events = m.scratch.Events[:0]
}

// skipSessionStore answers a request to store that changes only the session's key or role.
func (m *slacStation) skipSessionStore(now time.Time, out *output) {
	for out.Store != nil && m.writing == nil {
		lasting := *out.Store
		lasting.Credentials, lasting.WasCCo = m.onDisk.Credentials, m.onDisk.WasCCo
		if lasting != m.onDisk {
			out.Store, m.writing = &lasting, &lasting
			return
		}
		out.Store = nil
		m.station.Stored(now, nil, &out.Output)
	}
}

func (m *slacStation) describe(status *control.Status) {
	m.stationMachine.describe(status)
	status.Traffic.FromHost += m.refused - m.gave
	status.Traffic.ToHost -= m.took
	status.AddDrops(control.DropSLACRole, m.refused)
	if m.agent != nil {
		s := m.agent.Status()
		status.SLAC, status.Diagnosis = control.SLACOf(*s.SLAC, s.Host), s.Diagnose()
	}
}
