package cco

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// sleepers is the power-save list's own state. The CCo itself never sleeps.
type sleepers struct {
	// pssi is zero until someone has slept.
	pssi uint8
	// stopping raises the beacon's stop flag until all are awake.
	stopping bool
}

// Wake ends the power save of one member, or with mme.BroadcastTEI of all.
func (c *Coordinator) Wake(now time.Time, tei mme.TEI) {
	for _, m := range c.members {
		if m.schedule != mme.Awake && (tei == m.tei || tei == mme.BroadcastTEI) {
			m.mustWake = true
			c.sleepers.stopping = c.sleepers.stopping || tei == mme.BroadcastTEI
			c.sendRequestNow(now, m)
		}
	}
}

func (c *Coordinator) grantSleep(m *member, schedule mme.PSS) {
	result := mme.PowerSaveRejected
	isSuccessor := c.succession.handover != nil && c.succession.handover.successor == m
	if schedule.Valid() && !c.sleepers.stopping && !isSuccessor && len(m.proxying.hiddenSTAs) == 0 {
		result = mme.PowerSaveAccepted
		c.setSchedule(m, schedule)
	}
	c.send(m, &mme.PowerSaveCnf{Result: result, PowerSaveList: c.sleeperList()})
}

// setSchedule tells all members of a change at once, since until they know of it
// they send to a sleeper in vain. One that misses this sees the beacon's PSSI move.
func (c *Coordinator) setSchedule(m *member, schedule mme.PSS) {
	m.mustWake = false
	if m.schedule == schedule {
		return
	}
	m.schedule, m.pending.again = schedule, time.Time{}
	c.sleepers.pssi = max(c.sleepers.pssi+1, 1)
	list := c.sleeperList()
	c.sleepers.stopping = c.sleepers.stopping && len(list.Stations) > 0
	c.broadcast(&mme.PowerSaveListCnf{PowerSaveList: list})
}

func (c *Coordinator) sleeperList() mme.PowerSaveList {
	list := mme.PowerSaveList{PSSI: c.sleepers.pssi}
	for _, m := range c.members {
		if m.schedule != mme.Awake {
			list.Stations = append(list.Stations, mme.Sleeper{TEI: m.tei, Schedule: m.schedule})
		}
	}
	return list
}

func (c *Coordinator) inheritSleepers(list mme.PowerSaveList) {
	if list.PSSI == 0 {
		return
	}
	for _, sleeper := range list.Stations {
		if m := c.leases[sleeper.TEI]; m != nil && sleeper.Schedule.Valid() {
			m.schedule = sleeper.Schedule
		}
	}
	// Far from any value that the last CCo may have reached unnoticed.
	c.sleepers.pssi = max(list.PSSI+64, 1)
	c.broadcast(&mme.PowerSaveListCnf{PowerSaveList: c.sleeperList()})
}

// describeSleepers comes last, to name as many as the beacon has room for.
func (c *Coordinator) describeSleepers(period uint64, b *beacon.Payload) {
	if c.sleepers.pssi == 0 {
		return
	}
	b.PowerSave = &beacon.PowerSave{PeriodCount: uint16(period % 4096), Stop: c.sleepers.stopping, Schedule: mme.Awake, PSSI: c.sleepers.pssi}
	stations := c.sleeperList().Stations
	b.PowerSave.Stations = stations[:min(len(stations), b.Free()/2)]
}
