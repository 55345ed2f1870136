package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

const (
	// wakeLead is how long before its window a sleeper listens, for the sake of clocks that differ.
	wakeLead = time.Millisecond
	// sendMargin is the end of a window that is left for frames on their way: at
	// most half of a short one, and a quarter of a long one.
	sendMargin = 5 * time.Millisecond
	// sleepGrace is how many beacon periods a station stays awake after the CCo has
	// agreed, so that a peer that missed the news can catch up.
	sleepGrace = 5
)

// sleep is a station's own power save, and its view of the others'.
type sleep struct {
	// schedule is kept from the time given.
	schedule mme.PSS
	from     time.Time
	// pssi names the power-save list that the peers' schedules come from, and is
	// zero until someone has slept. Partial is set if that list named an unknown TEI.
	pssi    uint8
	partial bool
	// again is the earliest time for a new request after one was rejected.
	again    time.Time
	rejected bool

	// outbox waits for the station's own window. Held counts it and the peers' queues.
	outbox  []heldFrame
	held    int
	release time.Time
}

func (n *network) sleeps() bool { return n.sleep.schedule != mme.Awake }

// dozing reports whether the schedule applies now. It does not while the station
// waits for the CCo's word on it, gives or takes a key, or has lost the beacons.
func (n *network) dozing() bool {
	s := n.s
	return n.sleeps() && !s.now.Before(n.sleep.from) && s.now.Before(n.listeningFrom()) && !s.exchange.busy()
}

// phase returns how far a schedule's period has run, with the lengths of that period and its window.
func (n *network) phase(schedule mme.PSS) (phase, period, window carrier.Clock) {
	period = n.clock.period * carrier.Clock(max(schedule.Periods(), 1))
	return n.clock.read(n.s.now) % period, period, ticks(schedule.Window(n.clock.periods(1)))
}

// asleep reports whether the station hears nothing now.
func (n *network) asleep() bool {
	if !n.dozing() {
		return false
	}
	phase, period, window := n.phase(n.sleep.schedule)
	return phase >= window && phase < period-ticks(wakeLead)
}

// windowOpen reports whether a frame sent now arrives within a schedule's window.
func (n *network) windowOpen(schedule mme.PSS) bool {
	phase, period, window := n.phase(schedule)
	return window >= period || phase < window-max(min(window/2, ticks(sendMargin)), window/4)
}

func (n *network) maySend() bool { return !n.dozing() || n.windowOpen(n.sleep.schedule) }

func (n *network) listens(p *peer) bool {
	return p.schedule == mme.Awake || n.s.now.Before(p.wakefulUntil) || n.windowOpen(p.schedule)
}

// reconcileSleep brings together the schedule that the station wants, the one that the CCo lists, and the one that it keeps.
func (n *network) reconcileSleep() {
	s, wanted, listed := n.s, n.s.sleep, n.self.schedule
	switch {
	case n.leads() || !n.current():
	case wanted == listed:
		n.answered(mme.TypePowerSaveReq)
		n.answered(mme.TypePowerSaveExitReq)
		n.setSleep(wanted)
	case wanted == mme.Awake:
		n.setSleep(mme.Awake)
		n.answered(mme.TypePowerSaveReq)
		n.askOnce(&mme.PowerSaveExitReq{})
	default:
		n.setSleep(mme.Awake)
		if n.answered(mme.TypePowerSaveExitReq); !s.now.Before(n.sleep.again) {
			n.askOnce(&mme.PowerSaveReq{Schedule: wanted})
		}
	}
}

func (n *network) setSleep(schedule mme.PSS) {
	s := n.s
	if schedule == n.sleep.schedule {
		return
	}
	if n.sleeps() {
		n.feed.heard, n.feed.received, n.feed.countedFrom = s.now, 0, s.now // no beacon was missed by sleeping
	}
	n.sleep.schedule, n.sleep.from = schedule, s.now.Add(n.clock.periods(sleepGrace))
	if schedule == mme.Awake {
		n.report(Event{Kind: EventAwake})
		n.releaseHeld()
	} else {
		n.report(Event{Kind: EventSleeping})
	}
}

// wake ends power save until a user asks for it again.
func (n *network) wake() {
	if n.current() {
		n.s.sleep = mme.Awake
	}
	n.reconcileSleep()
}

func (n *network) sleepers() mme.PowerSaveList {
	list := mme.PowerSaveList{PSSI: n.sleep.pssi}
	for _, p := range n.roster.peers {
		if p.schedule != mme.Awake {
			list.Stations = append(list.Stations, mme.Sleeper{TEI: p.tei, Schedule: p.schedule})
		}
	}
	return list
}

func (n *network) applySleepers(list mme.PowerSaveList) {
	for _, p := range n.roster.peers {
		p.schedule = mme.Awake
	}
	n.sleep.pssi, n.sleep.partial = list.PSSI, false
	for _, sleeper := range list.Stations {
		if p := n.roster.byTEI[sleeper.TEI]; p == nil {
			n.sleep.partial = true
		} else if sleeper.Schedule.Valid() {
			p.schedule = sleeper.Schedule
		}
	}
	n.answered(mme.TypePowerSaveListReq)
	n.releaseHeld()
	n.reconcileSleep()
}

// followSleepers takes a beacon's power-save entry, which is absent until someone has slept.
func (n *network) followSleepers(entry *beacon.PowerSave) {
	switch {
	case entry != nil && entry.Stop:
		n.wake()
	case entry != nil && entry.PSSI != n.sleep.pssi, entry == nil && n.sleep.pssi != 0, n.sleep.partial:
		n.askOnce(&mme.PowerSaveListReq{})
	}
	if n.s.sleep != n.sleep.schedule {
		n.reconcileSleep()
	}
}

func (n *network) onPowerSaveCnf(_ *request, m *mme.PowerSaveCnf) {
	if n.answered(mme.TypePowerSaveReq) && m.Result != mme.PowerSaveAccepted {
		n.sleep.rejected, n.sleep.again = true, n.s.now.Add(n.s.cfg.Timers.Discover)
	}
	n.applySleepers(m.PowerSaveList)
}

func (n *network) onPowerSaveExitCnf(_ *request, m *mme.PowerSaveExitCnf) {
	n.answered(mme.TypePowerSaveExitReq)
	n.applySleepers(m.PowerSaveList)
}

func (n *network) onPowerSaveList(_ *request, m *mme.PowerSaveListCnf) {
	n.applySleepers(m.PowerSaveList)
}

func (n *network) onStopPowerSave(r *request, _ *mme.StopPowerSaveReq) {
	if r.path != coordinator && !n.leads() {
		n.s.discard(r, dropUnexpected)
		return
	}
	n.s.reply(r, &mme.StopPowerSaveCnf{})
	if !n.leads() {
		n.wake()
	}
}
