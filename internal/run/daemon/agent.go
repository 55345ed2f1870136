package daemon

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

var (
	errNotAStation = errors.New("this command needs station mode: in agent mode the modem's firmware runs the network (gpstad key set and gpstad slac work in both)")
	errKeyBusy     = control.Unavailable("another key is being set (try again)")
)

// An agentMachine is the machine of agent mode. It starts its agent once the
// interface has given it an address. When it stops, the modem stays as it is,
// and the recorder leaves the session for the next process.
type agentMachine struct {
	cfg      *config.Config
	settings station.Settings // as stored
	// managed is false while the modem's own key is left alone, and rekey true
	// while the agent has yet to get the key of a reload.
	managed, rekey bool

	recorder  *recorder
	inherited agent.Record // until the agent starts

	mac     mme.MAC
	running bool
	agent   *agent.Agent
	scratch agent.Output
	setting keyCommand
}

// A keyCommand is a SetKey on its way to the disk, and then to the modem.
type keyCommand struct {
	id      station.CommandID // zero if there is none
	key     station.Credentials
	storing bool
}

// agentMode returns the machine and the interface of agent mode.
func agentMode(cfg *config.Config, settings station.Settings, managed bool, r *recorder, sys system) (machine, []attachment) {
	m := &agentMachine{cfg: cfg, settings: settings, managed: managed, recorder: r, inherited: r.file.Load()}
	modem := sys.existing(host, "modem.interface", cfg.Modem.Interface, sys.openPowerline)
	modem.hasCarrier = func() bool { return sys.hasCarrier(modem.name) }
	return m, []attachment{modem}
}

// newAgent takes settings from a loaded configuration, which has had the same checks.
func newAgent(cfg agent.Config) *agent.Agent {
	a, err := agent.New(cfg, rand.Reader)
	if err != nil {
		panic("daemon: the agent refuses a checked configuration: " + err.Error())
	}
	return a
}

func (m *agentMachine) start(now time.Time, out *output) {
	m.running = true
	m.powerOn(now, out)
}

func (m *agentMachine) powerOn(now time.Time, out *output) {
	// A session that is taken over must obey commands even while its interface is missing.
	if !m.running || m.agent != nil || m.mac.IsZero() && m.inherited.Session == nil {
		return
	}
	cfg := m.cfg.Agent(m.mac)
	if m.managed {
		cfg.Network = new(agent.Network(m.settings.Credentials))
	}
	m.agent, m.rekey = newAgent(cfg), false
	m.agent.TakeOver(now, m.inherited, &m.scratch)
	m.inherited = agent.Record{}
	m.flush(now, out)
}

func (m *agentMachine) opened(now time.Time, _ side, info link.Info, out *output) error {
	mac := macOf(info.MAC)
	if mac.IsZero() {
		return errNoAddress(info.Name)
	}
	if m.mac = mac; m.agent != nil {
		m.agent.SetAddress(now, mac, &m.scratch)
		m.flush(now, out)
	}
	m.powerOn(now, out)
	return nil
}

// flush carries out what the agent wants.
func (m *agentMachine) flush(now time.Time, out *output) {
	out.Host = append(out.Host, m.scratch.Frames...)
	if r := m.scratch.Record; r != nil {
		m.recorder.set(*r)
	}
	for _, e := range m.scratch.Events {
		out.published = append(out.published, control.AgentEvent(now, e))
		switch {
		case m.setting.id == 0 || m.setting.storing:
		case e.Kind == agent.EventKeySet:
			m.conclude(nil, out)
		case e.Kind == agent.EventKeyFailed, e.Kind == agent.EventModemLost, e.Kind == agent.EventBootLoader, e.Kind == agent.EventModemAmbiguous:
			m.conclude(fmt.Errorf("the key is stored, but %v (see gpstad doctor)", e), out)
		}
	}
	m.scratch.Reset()
}

func (m *agentMachine) conclude(err error, out *output) {
	out.Results = append(out.Results, station.Result{ID: m.setting.id, Err: err})
	m.setting = keyCommand{}
}

func (m *agentMachine) receive(now time.Time, _ side, frame []byte, out *output) {
	if m.agent != nil {
		m.agent.Receive(now, frame, &m.scratch)
		m.flush(now, out)
	}
}

func (m *agentMachine) tick(now time.Time, out *output) {
	if m.agent != nil {
		m.agent.Tick(now, &m.scratch)
		m.flush(now, out)
	}
}

func (m *agentMachine) deadline() time.Time {
	if m.agent == nil {
		return time.Time{}
	}
	return m.agent.Deadline()
}

func (m *agentMachine) notStarted() error {
	return control.Unavailable(fmt.Sprintf("the agent has not started: it is waiting for interface %q", m.cfg.Modem.Interface))
}

func (m *agentMachine) do(_ time.Time, id station.CommandID, command station.Command, out *output) {
	var err error
	switch set, isKey := command.(station.SetKey); {
	case !isKey:
		err = errNotAStation
	case m.cfg.SLAC.Role != config.RoleNone:
		err = errSLACKeys
	case m.agent == nil:
		err = m.notStarted()
	case !m.agent.Status().State.Present():
		err = control.Unavailable("no modem answers, so the key was not set (see gpstad doctor)")
	case m.setting.id != 0:
		err = errKeyBusy
	default:
		m.setting = keyCommand{id: id, key: set.Credentials, storing: true}
		out.Store = new(m.settings)
		out.Store.Credentials = set.Credentials
		return
	}
	out.Results = append(out.Results, station.Result{ID: id, Err: err})
}

func (m *agentMachine) stored(now time.Time, err error, out *output) {
	if m.setting.storing = false; err != nil {
		m.conclude(err, out)
		return
	}
	m.settings.Credentials, m.managed = m.setting.key, true
	if !m.agent.Status().State.Present() {
		m.conclude(errors.New("the key is stored, but the modem has stopped answering (see gpstad doctor)"), out)
	}
	m.giveKey(now, out)
}

func (m *agentMachine) giveKey(now time.Time, out *output) {
	m.rekey = false
	_ = m.agent.SetNetwork(now, agent.Network(m.settings.Credentials), &m.scratch) // fails only with a SLAC role
	m.flush(now, out)
}

func (m *agentMachine) match(now time.Time, command control.SLACCommand, out *output) error {
	switch {
	case m.cfg.SLAC.Role == config.RoleNone:
		return agent.ErrNoRole
	case m.agent == nil:
		return m.notStarted()
	}
	defer m.flush(now, out)
	return command(m.agent, now, &m.scratch)
}

// presetKey leaves the rest to reconfigure, so that a reload does not depend on the modem.
func (m *agentMachine) presetKey(key station.Credentials) bool {
	if m.setting.id != 0 {
		return false
	}
	m.settings.Credentials, m.managed, m.rekey = key, true, true
	return true
}

func (m *agentMachine) reconfigure(now time.Time, cfg *config.Config, out *output) {
	if m.cfg = cfg; m.rekey && m.agent != nil {
		m.giveKey(now, out)
	}
}

func (m *agentMachine) stop(time.Time, *output) { m.running = false }

func (m *agentMachine) stopped() bool { return !m.setting.storing }

func (m *agentMachine) describe(status *control.Status) {
	s := agent.Status{State: agent.Searching, Key: agent.KeyUnmanaged}
	switch {
	case m.agent != nil:
		s = m.agent.Status()
	case m.managed:
		s.Key, s.NID = agent.KeyPending, m.settings.NID
	}
	status.MAC, status.Role, status.TEI, status.NID = s.Modem, s.Role.String(), s.TEI, s.NID
	status.CCo, status.Link = unlessZero(s.CCo), s.Link
	for _, p := range s.Peers {
		status.Peers = append(status.Peers, control.Peer{MAC: p.MAC, TEI: p.TEI, Authenticated: p.Authenticated})
	}
	c := s.Counters
	status.Modem = &control.Modem{
		Present: s.State.Present(), State: s.State, LinkQuery: s.LinkQuery, Latency: control.SecondsOf(s.Latency), Restarts: c.Restarts, LinkDenials: c.LinkDenials,
		Vendor: s.Vendor, Version: s.Version, Key: s.Key, KeyFault: s.KeyFault,
		KeyRequests: c.KeyRequests, KeyRefusals: c.KeyRefusals, KeyRestores: c.KeyRestores, Losses: c.ModemLosses, Resets: c.Resets,
	}
	status.Traffic.FromModem, status.Traffic.ToModem = c.Received, c.Sent
	status.AddDrops(control.DropModemMalformed, c.Malformed)
	if s.SLAC != nil {
		status.SLAC = control.SLACOf(*s.SLAC, s.Host)
	}
	status.Diagnosis = s.Diagnose()
}
