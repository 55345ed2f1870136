package powersave

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// listing is what the power-save list says of one station.
type listing struct {
	schedule mme.PSS
	// awakeUntil covers the reply to a sleeper that has just asked about power save.
	awakeUntil time.Time
}

// Of returns the schedule that the CCo lists for a station, which may be this one.
func (s *Schedules) Of(e *teimap.Entry) mme.PSS { return s.listed.Of(e).schedule }

// Listens reports whether a frame sent now finds a station awake.
func (s *Schedules) Listens(e *teimap.Entry) bool {
	l := s.listed.Of(e)
	return l.schedule == mme.Awake || s.step.Now.Before(l.awakeUntil) || s.windowOpen(l.schedule)
}

// AwaitsReply notes that a station has asked about power save or relayed a request, and so listens for one beacon period.
func (s *Schedules) AwaitsReply(e *teimap.Entry) {
	s.listed.Of(e).awakeUntil = s.step.After(s.clock.Periods(1))
}

// Unlist takes a station that has left or restarted to be awake.
func (s *Schedules) Unlist(e *teimap.Entry) { s.listed.Of(e).schedule = mme.Awake }

// LongestCycle returns the longest time from one window of a listed sleeper to its next.
func (s *Schedules) LongestCycle() time.Duration {
	periods := 0
	for _, e := range s.stations.All() {
		periods = max(periods, s.Of(e).Periods())
	}
	return s.clock.Periods(periods)
}

// AnyoneHasSlept reports whether the AVLN has ever had a power-save list.
func (s *Schedules) AnyoneHasSlept() bool { return s.pssi != 0 }

// List returns the power-save list as the station knows it.
func (s *Schedules) List() mme.PowerSaveList {
	list := mme.PowerSaveList{PSSI: s.pssi}
	for _, e := range s.stations.All() {
		if schedule := s.Of(e); schedule != mme.Awake {
			list.Stations = append(list.Stations, mme.Sleeper{TEI: e.TEI(), Schedule: schedule})
		}
	}
	return list
}

// SetList takes the CCo's power-save list.
func (s *Schedules) SetList(list mme.PowerSaveList) {
	for _, e := range s.stations.All() {
		s.Unlist(e)
	}
	s.pssi, s.partial = list.PSSI, false
	for _, sleeper := range list.Stations {
		if e := s.stations.ByTEI(sleeper.TEI); e == nil {
			s.partial = true
		} else if sleeper.Schedule.Valid() {
			s.listed.Of(e).schedule = sleeper.Schedule
		}
	}
}

// DoubtList marks the list as one that may lack a sleeper.
func (s *Schedules) DoubtList() { s.partial = true }

// ListOutdated reports whether the list must be asked for again, given a beacon's
// power-save entry. That entry is absent until someone has slept.
func (s *Schedules) ListOutdated(entry *beacon.PowerSave) bool {
	if entry == nil {
		return s.partial || s.pssi != 0
	}
	return s.partial || entry.PSSI != s.pssi
}
