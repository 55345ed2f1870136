package powersave_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/parttest"
	"github.com/gpstad/gpstad/station/internal/powersave"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// oneIn8 is awake for the first beacon period of every eight.
const oneIn8, period = mme.PSS(0x83), parttest.Period

func newSchedules() (*parttest.Bench, *teimap.Map, *powersave.Schedules) {
	b := parttest.New(2)
	clock, stations := b.AVLN(3)
	return b, stations, powersave.New(b.Step, clock, stations)
}

func TestOwnSchedule(t *testing.T) {
	b, _, s := newSchedules()
	start := b.Now
	s.SetOwn(oneIn8)
	for _, c := range []struct {
		when            string
		at              time.Duration
		asleep, maySend bool
	}{
		{"just after the CCo has agreed", 4 * period, false, true},
		{"between windows", 6 * period, true, false},
		{"just before the window", 8*period - time.Millisecond/2, false, false},
		{"in the window", 8 * period, false, true},
		{"at its end", 9*period - time.Millisecond, false, false},
		{"after it", 9 * period, true, false},
		{"after two windows without a beacon", 18 * period, false, true},
	} {
		if b.Now = start.Add(c.at); s.Asleep() != c.asleep || s.MaySend() != c.maySend {
			t.Errorf("%s: asleep %v, may send %v", c.when, s.Asleep(), s.MaySend())
		}
	}
	if s.HearBeacon(); !s.Asleep() {
		t.Error("awake after a beacon")
	}
	if s.KeepAwake(true); s.Asleep() || !s.MaySend() {
		t.Error("not kept awake")
	}
}

func TestListedSleeper(t *testing.T) {
	b, stations, s := newSchedules()
	sleeper := stations.ByTEI(3)
	s.SetList(mme.PowerSaveList{PSSI: 5, Stations: []mme.Sleeper{{TEI: 3, Schedule: oneIn8}}})
	if b.Pass(3 * period); s.Listens(sleeper) || !s.Listens(stations.CCo()) || !s.NextWindow(oneIn8).Equal(b.After(5*period)) {
		t.Errorf("the sleeper listens: %v; its window is at %v", s.Listens(sleeper), s.NextWindow(oneIn8))
	}
	if s.AwaitsReply(sleeper); !s.Listens(sleeper) {
		t.Error("a sleeper that has asked does not hear the answer")
	}
	if s.ListOutdated(&beacon.PowerSave{PSSI: 5}) || !s.ListOutdated(&beacon.PowerSave{PSSI: 6}) || !s.ListOutdated(nil) {
		t.Error("the list is not judged by the beacon's PSSI")
	}
	s.SetList(mme.PowerSaveList{PSSI: 6, Stations: []mme.Sleeper{{TEI: 9, Schedule: oneIn8}}})
	if s.Of(sleeper) != mme.Awake || !s.ListOutdated(&beacon.PowerSave{PSSI: 6}) {
		t.Error("a list with an unknown TEI was not applied, or counts as complete")
	}
}
