package avln

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
)

// powerSaveState is a member's side of agreeing on a schedule with the CCo.
type powerSaveState struct {
	wanted mme.PSS
	// again is the earliest time for a new request after one was rejected.
	again    time.Time
	rejected bool
}

// WantSchedule sets the schedule to ask the CCo for. The next beacon, or Reconfigure, acts on it.
func (m *Membership) WantSchedule(schedule mme.PSS) { m.powerSave.wanted = schedule }

// WantedSchedule returns the schedule to take to the next AVLN. A command or the CCo may have changed it.
func (m *Membership) WantedSchedule() mme.PSS { return m.powerSave.wanted }

// KeepAwake suspends the station's schedule, or lets it apply again.
func (m *Membership) KeepAwake(awake bool) { m.sleep.KeepAwake(awake) }

// Asleep reports whether the station hears nothing now.
func (m *Membership) Asleep() bool { return m.sleep.Asleep() }

// reconcileSchedule brings together the schedule that the station wants, the one that the CCo lists, and the one that it keeps.
func (m *Membership) reconcileSchedule() {
	switch wanted := m.powerSave.wanted; {
	case m.IsCCo() || m.left:
	case wanted == m.sleep.Of(m.self()):
		m.endRequest(mme.TypePowerSaveReq)
		m.endRequest(mme.TypePowerSaveExitReq)
		m.keepSchedule(wanted)
	case wanted == mme.Awake:
		m.keepSchedule(mme.Awake)
		m.endRequest(mme.TypePowerSaveReq)
		m.requestOnce(&mme.PowerSaveExitReq{})
	default:
		m.keepSchedule(mme.Awake)
		m.endRequest(mme.TypePowerSaveExitReq)
		if !m.step.Now.Before(m.powerSave.again) {
			m.requestOnce(&mme.PowerSaveReq{Schedule: wanted})
		}
	}
}

func (m *Membership) keepSchedule(schedule mme.PSS) {
	if schedule == m.sleep.Own() {
		return
	}
	if m.sleep.Sleeps() {
		m.beacons.received, m.beacons.countedFrom = 0, m.step.Now // no beacon was missed by sleeping
	}
	m.sleep.SetOwn(schedule)
	if schedule == mme.Awake {
		m.report(event.Event{Kind: event.Awake})
		m.transport.ReleaseHeld()
	} else {
		m.report(event.Event{Kind: event.Sleeping})
	}
}

// endPowerSave ends it until a user asks for it again.
func (m *Membership) endPowerSave() {
	m.powerSave.wanted = mme.Awake
	m.reconcileSchedule()
}

func (m *Membership) applyPowerSaveList(list mme.PowerSaveList) {
	m.sleep.SetList(list)
	m.endRequest(mme.TypePowerSaveListReq)
	m.transport.ReleaseHeld()
	m.reconcileSchedule()
}

// followPowerSave takes a beacon's power-save entry, which is absent until someone has slept.
func (m *Membership) followPowerSave(entry *beacon.PowerSave) {
	if entry != nil && entry.Stop {
		m.endPowerSave()
	} else if m.sleep.ListOutdated(entry) {
		m.requestOnce(&mme.PowerSaveListReq{})
	}
	if m.powerSave.wanted != m.sleep.Own() {
		m.reconcileSchedule()
	}
}

// OnPowerSaveCnf takes the CCo's answer to a request for a schedule.
func (m *Membership) OnPowerSaveCnf(_ *message.Request, cnf *mme.PowerSaveCnf) {
	if m.endRequest(mme.TypePowerSaveReq) && cnf.Result != mme.PowerSaveAccepted {
		m.powerSave.rejected, m.powerSave.again = true, m.step.After(m.timers().Discover)
	}
	m.applyPowerSaveList(cnf.PowerSaveList)
}

// OnPowerSaveExitCnf takes the CCo's word that the station is listed as awake.
func (m *Membership) OnPowerSaveExitCnf(_ *message.Request, cnf *mme.PowerSaveExitCnf) {
	m.endRequest(mme.TypePowerSaveExitReq)
	m.applyPowerSaveList(cnf.PowerSaveList)
}

// OnPowerSaveListCnf takes the power-save list, asked for or not.
func (m *Membership) OnPowerSaveListCnf(_ *message.Request, cnf *mme.PowerSaveListCnf) {
	m.applyPowerSaveList(cnf.PowerSaveList)
}

// OnStopPowerSaveReq obeys only the CCo. A CCo, which never sleeps, confirms any member's request.
func (m *Membership) OnStopPowerSaveReq(r *message.Request, _ *mme.StopPowerSaveReq) {
	if r.Path != message.CCo && !m.IsCCo() {
		m.codec.Discard(r, drop.Unexpected)
		return
	}
	m.reply(r, &mme.StopPowerSaveCnf{})
	if !m.IsCCo() {
		m.endPowerSave()
	}
}
