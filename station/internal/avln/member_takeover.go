package avln

import (
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/step"
)

const (
	// generationLeap puts a new CCo's admissions beyond any that its predecessor
	// made unnoticed before it failed.
	generationLeap = 1024
	// hiddenPatience multiplies CCoLost where beacons come through proxies, each of
	// which must find a new way in turn.
	hiddenPatience = 3
	// stallGrace is how many beacon periods a station that was itself held up gives
	// the beacons that wait unread.
	stallGrace = 3
)

// takeoverTime is never less than three of the CCo's beacon periods, whatever is configured here.
func (m *Membership) takeoverTime() time.Duration {
	return max(m.timers().Takeover, m.clock.Periods(3))
}

// ccoAlive reports whether the station has reason to believe that its CCo lives:
// it has not for long missed beacons that it was awake to hear.
func (m *Membership) ccoAlive() bool {
	return m.IsCCo() || m.step.Since(m.sleep.ListeningFrom()) < m.takeoverTime()/2
}

// watchCCo acts on a silence, and sets the time at which to look again.
func (m *Membership) watchCCo() {
	st, t, su := m.step, &m.beacons, &m.succession
	if su.stalled = !su.stalled && st.Now.After(m.sleep.LastBeacon()) && st.Since(t.check) > m.clock.Periods(1); su.stalled {
		t.check = st.After(m.clock.Periods(stallGrace))
		return
	}
	from, takeover := m.sleep.ListeningFrom(), m.takeoverTime()
	lost := max(m.timers().CCoLost, 2*takeover)
	if m.routes.PCo() != nil {
		lost *= hiddenPatience
	}
	giveUp, takeAt := from.Add(lost), su.takeAt
	if !su.informed.IsZero() {
		takeAt = step.Earliest(takeAt, su.informed.Add(max(from.Sub(su.informed), 0)+takeover/2))
	}
	if su.backup && !m.config().NeverCCo {
		takeAt = step.Earliest(takeAt, from.Add(takeover))
	}
	// The silence of a successor that is out of earshot does not mean that it has failed.
	var handedOver time.Time
	successor := m.stations.ByTEI(su.successor)
	if successor != nil && successor != m.self() && !m.routes.Hears(successor) {
		handedOver = from.Add(takeover / 2)
	}
	switch {
	case st.Due(handedOver):
		m.followNewCCo(successor, m.term, event.ReasonHandover)
	case st.Due(takeAt):
		m.takeOver()
	case st.Due(giveUp):
		m.report(event.Event{Kind: event.CCoLost, Peer: m.cco().MAC()})
		m.expelled(event.ReasonCCoLost)
	default:
		// The search for a PCo waits until a backup has had its chance.
		t.check = step.Earliest(handedOver, takeAt, giveUp, m.seekPCo(from.Add(takeover*3/2)))
	}
}

// takeOver makes the station the CCo, at the end of a handover or in place of a CCo that has fallen silent.
func (m *Membership) takeOver() {
	su, reason := m.succession, event.ReasonHandover
	legacy := cco.Legacy{Appointed: su.appointed, Sleepers: m.sleep.List(), Barred: m.barred}
	if su.informed.IsZero() {
		reason = event.ReasonTakeover
		legacy.Appointed, legacy.Lost = false, m.cco().TEI()
		m.report(event.Event{Kind: event.CCoLost, Peer: m.cco().MAC()})
	}
	if su.takeAt.IsZero() {
		m.partNEK()
	}
	var proxies [256]mme.TEI
	for _, row := range su.stations {
		// The station's own map is as recent, but may have missed an arrival.
		if m.stations.ByTEI(row.TEI) == nil && m.stations.ByMAC(row.MAC) == nil && reason == event.ReasonHandover {
			m.addStation(row.TEI, row.MAC, row.Status)
		}
		proxies[row.TEI] = row.Proxy
	}
	for _, e := range m.stations.All() {
		row := mme.HandoverStation{TEI: e.TEI(), MAC: e.MAC(), Proxy: proxies[e.TEI()]}
		if e.Authenticated() {
			row.Status = mme.StatusAuthenticated
		}
		legacy.Stations = append(legacy.Stations, row)
	}
	m.term++
	m.session.Observe(m.session.Generation() + generationLeap)
	m.succession, m.proxy = succession{changed: m.step.Now}, proxyState{}
	m.routes.ClearProxies()
	m.keepSchedule(mme.Awake)
	m.becomeCCo(legacy, reason)
}

// OnBackupAppointReq makes the station the backup CCo, or releases it.
func (m *Membership) OnBackupAppointReq(r *message.Request, req *mme.BackupAppointReq) {
	result, backup := mme.BackupAccepted, req.Request == mme.BackupAppoint
	switch {
	case backup && m.config().NeverCCo:
		result, backup = mme.BackupNotSupported, false
	case backup && (m.left || !r.Direct):
		// A new CCo may not know yet who is hidden from it. Such a backup would take over at once.
		result, backup = mme.BackupFailed, false
	}
	if backup && !m.succession.backup {
		m.report(event.Event{Kind: event.Backup})
	}
	m.succession.backup = backup
	m.reply(r, &mme.BackupAppointCnf{Result: result})
}
