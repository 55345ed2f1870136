// Package avln is a station's membership of one AVLN, from its admission, or the
// founding, until it has left. It runs the procedures between members and their
// CCo, and owns that AVLN's teimap, powersave, route and transport.
//
// The files named member_* hold what a member does, and those named cco_* what the
// station does as the CCo, around a cco.Coordinator. The others serve both. The two
// roles share a package because handover and takeover turn one into the other.
//
// A membership can end by itself in any call. Exit then says why, and package
// station starts the next search.
package avln

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/bridge"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/neighbours"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/powersave"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/route"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// Membership is a station's part in one AVLN.
type Membership struct {
	stationParts
	ownParts
	identity
	presence

	// role is set while this station is the CCo.
	role *ccoRole

	// The state of each procedure is declared in the procedure's file.
	beacons     beaconTracker
	requests    []pendingRequest
	nek         nekState
	succession  succession
	appointment appointment
	merge       mergeState
	powerSave   powerSaveState
	proxy       proxyState
	detection   detection
	barred      cco.Bars
	// renewAt is when the lease is next renewed, and bridgeInfoAt when the local hosts are next announced.
	renewAt, bridgeInfoAt time.Time
}

// stationParts outlive a membership.
type stationParts struct {
	step       *step.Step
	codec      *message.Codec
	limits     *ratelimit.Limits
	bridge     *bridge.Table
	neighbours *neighbours.Lists
}

// ownParts begin and end with it.
type ownParts struct {
	stations  *teimap.Map
	peers     teimap.Records[peer]
	clock     *ntb.Clock
	sleep     *powersave.Schedules
	routes    *route.Table
	session   *carrier.Session
	transport *transport.Transport
}

// identity says which AVLN this is.
type identity struct {
	credentials message.Credentials
	tagger      *security.Tagger
	id          carrier.NetworkID
	snid        mme.SNID
	term        carrier.Term
	name        mme.HFID
}

// peer is what the procedures keep of one station.
type peer struct {
	// lastBeacon is when its latest beacon was heard, and roles what that said.
	lastBeacon time.Time
	roles      mme.Roles
	// departure is why it is about to leave the TEI map, if that is known.
	departure event.Reason
	survey    survey
}

// IsCCo reports whether the station is the CCo.
func (m *Membership) IsCCo() bool { return m.role != nil }

func (m *Membership) self() *teimap.Entry { return m.stations.Self() }

func (m *Membership) cco() *teimap.Entry { return m.stations.CCo() }

func (m *Membership) config() *step.Config { return &m.step.Config }

func (m *Membership) timers() *step.Timers { return &m.step.Config.Timers }

// report emits an event, unless the station has left.
func (m *Membership) report(e event.Event) {
	if !m.left {
		m.step.Report(e)
	}
}

// Tick does what is due.
func (m *Membership) Tick() {
	st := m.step
	if m.IsCCo() && !m.left && m.session.Spent() {
		m.rejoin(Exit{Reason: event.ReasonExpired})
	}
	if m.IsCCo() {
		m.tickCCo()
	} else if !m.left && st.Due(m.beacons.check) {
		m.watchCCo()
	}
	if !m.IsCCo() {
		m.tickRequests()
	}
	if st.Due(m.transport.Deadline()) {
		m.transport.ReleaseHeld()
	}
	if m.left {
		return
	}
	if st.Due(m.renewAt) {
		m.renewLease()
	}
	if st.Due(m.bridgeInfoAt) {
		m.announceHosts()
	}
	if st.Due(m.detection.due) {
		m.reportDetection()
	}
	m.tellNeighbours(m.routes.Tick())
}

// Deadline returns when Tick is next due.
func (m *Membership) Deadline() time.Time {
	first := step.Earliest(m.leaveBy, m.transport.Deadline())
	for i := range m.requests {
		first = step.Earliest(first, m.requests[i].again)
	}
	if m.IsCCo() {
		first = step.Earliest(first, m.role.nextPeriod)
	}
	if m.left {
		return first
	}
	if !m.IsCCo() {
		first = step.Earliest(first, m.beacons.check)
	}
	return step.Earliest(first, m.renewAt, m.bridgeInfoAt, m.detection.due, m.routes.Deadline())
}

// Reconfigure acts on a change of the step's configuration.
func (m *Membership) Reconfigure(old *step.Config) {
	cfg := m.config()
	if cfg.NoRouting {
		m.routes.Stop()
	}
	if cfg.NeverCCo {
		m.succession.backup = false
	}
	if cfg.NoProxy {
		m.setHiddenSTAs(nil)
	}
	switch {
	case m.IsCCo():
		m.role.Reconfigure(m.coordinatorConfig())
		m.clock.SetPeriod(ntb.Ticks(cfg.Timers.BeaconPeriod))
	case cfg.NoRouting != old.NoRouting || cfg.NoProxy != old.NoProxy:
		m.renewAndIdentify()
	}
	m.reconcileSchedule()
}

// CheckBounds returns an error if a table has outgrown its bound or disagrees with itself.
func (m *Membership) CheckBounds() error {
	const requestTypes = 8
	tables := []bound.Table{
		bound.Of("requests", len(m.requests), requestTypes), bound.Of("bars", len(m.barred), cco.MaxBars),
		bound.Of("early segments", len(m.nek.early), maxEarly), bound.Of("detections", len(m.detection.running), maxDetections),
	}
	if m.IsCCo() {
		tables = append(tables, bound.Of("welcomes", len(m.role.welcomes), len(m.stations.All())),
			bound.Of("appointers", len(m.role.appointers), maxAppointers))
	}
	return errors.Join(bound.Check(tables...), m.stations.CheckBounds(), m.routes.CheckBounds(), m.transport.CheckBounds())
}
