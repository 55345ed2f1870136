package daemon

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// A stationMachine is the machine of station mode. It powers its station on as
// soon as the address is known, which without powerline.mac takes an interface.
// The address then stays, so peers and host see the same station after the
// interface has been made again.
type stationMachine struct {
	cfg      *config.Config
	settings station.Settings // until the station has them
	mtu      int

	mac       mme.MAC
	addressed chan struct{} // closed once mac is set

	running bool // between start and stop
	station *station.Station
	early   uint64 // frames that came before the station
}

// stationMode returns the machine and the interfaces of station mode. With a
// recorder, a charging session outlives the process.
func stationMode(cfg *config.Config, settings station.Settings, r *recorder, sys system) (machine, []attachment) {
	m := &stationMachine{cfg: cfg, settings: settings, addressed: make(chan struct{})}
	if m.adopt(cfg.Powerline.MAC); m.mac.IsZero() {
		m.adopt(macOf(sys.address(cfg.Powerline.Interface)))
	}
	p1 := sys.existing(powerline, "powerline.interface", cfg.Powerline.Interface, sys.openPowerline)
	h1 := m.tap(cfg.Host.TAP, sys)
	if cfg.Host.Interface != "" {
		h1 = sys.existing(host, "host.interface", cfg.Host.Interface, sys.openHost)
	}
	if cfg.SLAC.Role != config.RoleNone {
		return newSLACStation(m, r), []attachment{p1, h1}
	}
	return m, []attachment{p1, h1}
}

func (m *stationMachine) tap(name string, sys system) attachment {
	return attachment{
		side: host, key: "host.tap", name: name, makes: true,
		open: func() (link.Port, error) {
			select {
			case <-m.addressed:
				mac := hostAddress(m.mac)
				return sys.openTAP(name, mac[:])
			default:
				return nil, errNotYet
			}
		},
		wait: func(ctx context.Context) error {
			select {
			case <-m.addressed:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		},
	}
}

// hostAddress derives the TAP device's address, locally administered, from the
// station's. Hosts keep their link-local addresses by it, so it must never change.
func hostAddress(station mme.MAC) mme.MAC {
	digest := sha256.Sum256(append([]byte("gpstad host "), station[:]...))
	mac := mme.MAC(digest[:len(station)])
	mac[0] = mac[0]&^1 | 2
	if mac == station {
		mac[5] ^= 1
	}
	return mac
}

func macOf(address net.HardwareAddr) (mac mme.MAC) {
	if len(address) == len(mac) {
		copy(mac[:], address)
	}
	return mac
}

func errNoAddress(name string) error {
	return fmt.Errorf("%q has no address (give it one: ip link set %s address MAC)", name, name)
}

func (m *stationMachine) adopt(mac mme.MAC) {
	if m.mac.IsZero() && !mac.IsZero() {
		m.mac = mac
		close(m.addressed)
	}
}

func (m *stationMachine) start(now time.Time, out *output) {
	m.running = true
	m.powerOn(now, out)
}

func (m *stationMachine) powerOn(now time.Time, out *output) {
	if m.running && m.station == nil && !m.mac.IsZero() {
		m.station = station.New(m.cfg.Station(m.mac, m.mtu), m.settings, rand.Reader)
		m.station.Start(now, &out.Output)
	}
}

func (m *stationMachine) opened(now time.Time, s side, info link.Info, out *output) error {
	if s != powerline {
		return nil
	}
	if info.MTU < station.MinMTU {
		return fmt.Errorf("%q has an MTU of %d and needs at least %d (raise it: ip link set %s mtu 1500)",
			info.Name, info.MTU, station.MinMTU, info.Name)
	}
	if m.adopt(macOf(info.MAC)); m.mac.IsZero() {
		return errNoAddress(info.Name)
	}
	if info.MTU != m.mtu {
		m.mtu = info.MTU
		m.reconfigure(now, m.cfg, out)
	}
	m.powerOn(now, out)
	return nil
}

func (m *stationMachine) receive(now time.Time, from side, frame []byte, out *output) {
	switch {
	case m.station == nil:
		m.early++
	case from == powerline:
		m.station.FromPowerline(now, frame, &out.Output)
	default:
		m.station.FromHost(now, frame, &out.Output)
	}
}

func (m *stationMachine) tick(now time.Time, out *output) {
	if m.station != nil {
		m.station.Tick(now, &out.Output)
	}
}

func (m *stationMachine) deadline() time.Time {
	if m.station == nil {
		return time.Time{}
	}
	return m.station.Deadline()
}

func (m *stationMachine) do(now time.Time, id station.CommandID, command station.Command, out *output) {
	if m.station == nil {
		out.Results = append(out.Results, station.Result{ID: id, Err: m.notStarted()})
		return
	}
	m.station.Do(now, id, command, &out.Output)
}

func (m *stationMachine) notStarted() error {
	return control.Unavailable(fmt.Sprintf("the station has not started: it is waiting for interface %q", m.cfg.Powerline.Interface))
}

func (*stationMachine) match(time.Time, control.SLACCommand, *output) error { return agent.ErrNoRole }

func (m *stationMachine) presetKey(key station.Credentials) bool {
	m.settings.Credentials = key
	return m.station == nil
}

func (m *stationMachine) stored(now time.Time, err error, out *output) {
	m.station.Stored(now, err, &out.Output)
}

func (m *stationMachine) reconfigure(now time.Time, cfg *config.Config, out *output) {
	m.cfg = cfg
	if m.station != nil {
		m.station.Reconfigure(now, cfg.Station(m.mac, m.mtu), &out.Output)
	}
}

func (m *stationMachine) stop(now time.Time, out *output) {
	m.running = false
	if m.station != nil {
		m.station.Stop(now, &out.Output)
	}
}

func (m *stationMachine) stopped() bool { return m.station == nil || m.station.Stopped() }

func (m *stationMachine) surveyOf(member mme.MAC) *control.Survey {
	s, known := m.station.Survey(member)
	if !known {
		return nil
	}
	return &control.Survey{Stations: s.Stations, Networks: append([]mme.NID{}, s.Networks...), HomePlug1: s.HomePlug1}
}

func (m *stationMachine) describe(status *control.Status) {
	status.AddDrops(control.DropNotStarted, m.early)
	if m.station == nil {
		status.NID = m.settings.NID
		return
	}
	s, beaconPeriod := m.station.Status(), m.cfg.Timers.BeaconPeriod
	status.MAC, status.Role, status.TEI = s.MAC, s.Role.String(), s.TEI
	status.NID, status.SNID, status.EKS = s.NID, s.SNID, s.EKS
	status.Link, status.Backup = s.Link, s.Backup
	status.Diagnosis = agent.Status{State: agent.Ready, Link: s.Link, NID: s.NID}.Diagnose()
	status.PowerSave = control.ScheduleOf(s.PowerSave, beaconPeriod)
	status.CCo, status.PCo, status.Proxy = unlessZero(s.CCo), s.PCo, unlessZero(s.Proxy)
	status.Traffic = control.Traffic{
		FromPowerline: s.Traffic.FromPowerline, ToPowerline: s.Traffic.ToPowerline,
		FromHost: s.Traffic.FromHost, ToHost: s.Traffic.ToHost,
		Repeated: s.Traffic.Repeated, ISP: s.Traffic.ISP,
	}
	for _, p := range s.Peers {
		status.Peers = append(status.Peers, control.Peer{
			MAC: p.MAC, TEI: p.TEI, Authenticated: p.Authenticated, PowerSave: control.ScheduleOf(p.PowerSave, beaconPeriod),
			Via: unlessZero(p.Via), Hops: p.Hops, Hears: m.surveyOf(p.MAC),
		})
	}
	for reason, count := range s.Drops {
		status.AddDrops(reason.String(), count)
	}
}

func unlessZero(mac mme.MAC) *mme.MAC {
	if mac.IsZero() {
		return nil
	}
	return &mac
}
