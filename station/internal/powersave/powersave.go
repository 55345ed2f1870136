// Package powersave knows who is awake when: the schedule that the station keeps,
// and those that the CCo lists for the others. Package avln agrees the schedules
// with the CCo, and package transport holds the frames that must wait.
package powersave

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

const (
	// wakeLead is how long before its window a sleeper listens, for the sake of clocks that differ.
	wakeLead = time.Millisecond
	// sendMargin is the end of a window that is left for frames on their way: at
	// most half of a short one, and a quarter of a long one.
	sendMargin = 5 * time.Millisecond
	// sleepGrace is how many beacon periods a station stays awake after the CCo has
	// agreed, so that a peer that missed the news can catch up, and after it has invited an outsider.
	sleepGrace = 5
	// missedWindows is how many of a sleeper's windows may pass without a beacon
	// before it stays awake to listen.
	missedWindows = 2
)

// Schedules is the power save of one AVLN, as one station sees it.
type Schedules struct {
	step     *step.Step
	clock    *ntb.Clock
	stations *teimap.Map

	// own is the schedule that the station keeps, from the time given.
	own        mme.PSS
	from       time.Time
	keptAwake  bool
	lastBeacon time.Time

	listed teimap.Records[listing]
	// pssi names the power-save list that the listings come from, and is zero until
	// someone has slept. Partial is set if that list named an unknown TEI.
	pssi    uint8
	partial bool
}

// New returns the schedules of an AVLN in which nobody sleeps, and whose beacon has just been heard.
func New(st *step.Step, clock *ntb.Clock, stations *teimap.Map) *Schedules {
	return &Schedules{
		step: st, clock: clock, stations: stations, own: mme.Awake, lastBeacon: st.Now,
		listed: teimap.NewRecords(stations, listing{schedule: mme.Awake}),
	}
}

// Own returns the schedule that the station keeps.
func (s *Schedules) Own() mme.PSS { return s.own }

// Sleeps reports whether the station is in power save.
func (s *Schedules) Sleeps() bool { return s.own != mme.Awake }

// Cycle returns the time from one of the station's windows to the next, or zero if it does not sleep.
func (s *Schedules) Cycle() time.Duration { return s.clock.Periods(s.own.Periods()) }

// SetOwn changes the schedule that the station keeps.
func (s *Schedules) SetOwn(schedule mme.PSS) {
	if s.Sleeps() {
		s.lastBeacon = s.step.Now // no beacon was missed by sleeping
	}
	s.own = schedule
	s.Linger()
}

// Linger keeps the station awake for as long as after a change of schedule.
func (s *Schedules) Linger() { s.from = s.step.After(s.clock.Periods(sleepGrace)) }

// Abandon ends the station's power save as it leaves, and changes nothing else.
func (s *Schedules) Abandon() { s.own = mme.Awake }

// KeepAwake suspends the station's schedule, or lets it apply again.
func (s *Schedules) KeepAwake(awake bool) { s.keptAwake = awake }

// HearBeacon notes that a beacon has come.
func (s *Schedules) HearBeacon() { s.lastBeacon = s.step.Now }

// LastBeacon returns when the latest came.
func (s *Schedules) LastBeacon() time.Time { return s.lastBeacon }

// ListeningFrom returns the time from which the station stays awake if no beacon comes.
func (s *Schedules) ListeningFrom() time.Time { return s.lastBeacon.Add(missedWindows * s.Cycle()) }

// applies reports whether the station's schedule applies now. It does not just after
// the CCo has agreed, while the station is kept awake, or once it has lost the beacons.
func (s *Schedules) applies() bool {
	now := s.step.Now
	return !now.Before(s.from) && now.Before(s.ListeningFrom()) && !s.keptAwake
}

// Asleep reports whether the station hears nothing now.
func (s *Schedules) Asleep() bool { return s.Sleeps() && s.outsideWindow() }

func (s *Schedules) outsideWindow() bool {
	phase, period, window := s.phase(s.own)
	return s.applies() && phase >= window && phase < period-ntb.Ticks(wakeLead)
}

// MaySend reports whether the station may send now.
func (s *Schedules) MaySend() bool { return !s.Sleeps() || !s.applies() || s.windowOpen(s.own) }

// NextWindow returns when a schedule's next window opens. For mme.Awake that is the next beacon period.
func (s *Schedules) NextWindow(schedule mme.PSS) time.Time {
	return s.clock.Next(s.step.Now, max(schedule.Periods(), 1))
}

// phase returns how far a schedule's period has run, with the lengths of that period and its window.
func (s *Schedules) phase(schedule mme.PSS) (phase, period, window carrier.Clock) {
	period = s.clock.Period() * carrier.Clock(max(schedule.Periods(), 1))
	return s.clock.Read(s.step.Now) % period, period, ntb.Ticks(schedule.Window(s.clock.Periods(1)))
}

// windowOpen reports whether a frame sent now arrives within a schedule's window.
func (s *Schedules) windowOpen(schedule mme.PSS) bool {
	phase, period, window := s.phase(schedule)
	return window >= period || phase < window-max(min(window/2, ntb.Ticks(sendMargin)), window/4)
}
