package explain

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// restart is how far the time must go back between any two frames for the
// recorder's clock to have been set. Several interfaces are written out of order by less.
const restart = time.Second

const tenth = time.Second / 10

// maxJumps in one run show that its stamps are not what they were taken for, such as microseconds without a unit.
const maxJumps = 3

// Why the frames of a run may not all be on record.
const (
	cutByEnd     = "the capture ends here"
	cutByRestart = "the run is cut short: the recorder's clock restarts here"
	cutByDamage  = "the recording is damaged here, where the next frame was due"
)

// A cut is a moment from which frames may be missing. The zero value is none.
type cut struct {
	reason string
	at     time.Time
}

// runClock gives the frames of a run a time that neither jumps nor goes back.
type runClock struct {
	recorded time.Time // the stamp of the latest frame that had one
	elapsed  time.Duration
	// epoch changes wherever the time between two frames cannot be trusted.
	epoch   int
	expires time.Time
	// interrupted is true from a jump of the recorder's clock until the run goes on.
	interrupted bool
	jumped      int // times
	cut         cut
	// grain divides every stamp: a second, a tenth, or else 0. coincided is
	// true if two frames have one stamp although a timer lies between them.
	grain     time.Duration
	coincided bool
}

// advance moves the recorder's clock, and ends the runs that have been silent for too long.
// A long step may be silence or a clock that was set, so what comes next decides.
func (e *Explainer) advance(to time.Time) {
	if to.IsZero() {
		return
	}
	if e.now.IsZero() {
		e.now = to
	}
	step := to.Sub(e.now)
	jumped := step > idle || step < -restart
	if step < 0 && !jumped {
		return
	}
	for i := 0; i < len(e.open); i++ {
		switch t := e.open[i]; {
		case jumped && t.Outcome != Matched:
			t.interrupted, t.expires = true, to.Add(idle)
			if step < 0 && t.cut.reason == "" {
				t.cut = cut{cutByRestart, e.now}
			}
		case jumped || !t.expires.IsZero() && to.After(t.expires):
			e.end(t)
			i--
		}
	}
	e.now, e.elapsed = to, e.elapsed+max(step, 0)
}

// jumps reports whether the time from the run's latest frame to f is too odd to be true within a run.
func (t *runTrace) jumps(f *frame) bool {
	step := f.at.Sub(t.recorded)
	return !f.at.IsZero() && !t.recorded.IsZero() && (step > idle || step < -jitter-f.tick)
}

// place gives f its time in the run.
func (t *runTrace) place(f *frame) {
	switch {
	case f.at.IsZero():
	case t.recorded.IsZero():
		t.recorded, t.grain = f.at, time.Second
	case t.jumps(f):
		t.note(fmt.Sprintf("the recorder's clock jumps by %+.3f s at frame %d; that step is left out of all times", f.at.Sub(t.recorded).Seconds(), f.number))
		t.recorded, t.Inexact = f.at, true
		t.epoch++
		t.jumped++
	case f.at.After(t.recorded):
		t.recorded, t.elapsed = f.at, t.elapsed+f.at.Sub(t.recorded)
	}
	if !f.at.IsZero() {
		t.expires, t.tick = f.at.Add(idle), f.tick
		t.timed++
		switch ns := time.Duration(f.at.Nanosecond()); {
		case ns%tenth != 0:
			t.grain = 0
		case ns != 0:
			t.grain = min(t.grain, tenth)
		}
	}
	f.since, f.epoch = t.elapsed, t.epoch
	t.interrupted, t.cut = false, cut{}
}

// excuseClock takes back the blame for what a stopped, wild or rough clock explains. A
// capture does not say that it has one, so that shows only in the whole run.
func (t *runTrace) excuseClock() {
	stopped := t.tick == 0 && t.requested.seen() && t.Seen.Sounds > 1 && t.elapsed <= slack // text2pcap counts microseconds
	switch {
	case stopped, t.jumped >= maxJumps:
		t.timed, t.elapsed, t.confirmed.since, t.Broken = 0, 0, 0, nil
		for i := range t.Frames {
			t.Frames[i].At, t.Frames[i].Timed = 0, false
		}
	case t.coincided && t.grain > t.tick:
		t.tick = t.grain
		t.Broken = slices.DeleteFunc(t.Broken, func(b Violation) bool { return b.excess() <= float64(milliseconds(t.tick+slack)) })
	}
}

// stage orders the messages of a run. It is 0 for those that have no fixed place.
func stage(t mme.Type) int {
	switch t {
	case mme.TypeSLACParmReq:
		return 1
	case mme.TypeSLACParmCnf:
		return 2
	case mme.TypeStartAttenCharInd:
		return 3
	case mme.TypeMNBCSoundInd, mme.TypeAttenProfileInd:
		return 4
	case mme.TypeAttenCharInd:
		return 5
	case mme.TypeAttenCharRsp:
		return 6
	case mme.TypeSLACMatchReq:
		return 7
	case mme.TypeSLACMatchCnf:
		return 8
	default:
		return 0
	}
}

// continuedBy reports whether a message takes the run further, so that it belongs to it whatever the clock says.
func (t *runTrace) continuedBy(f *frame) bool {
	switch m := f.msg.(type) {
	case *mme.StartAttenCharInd:
		return t.stage <= stage(f.Type) && t.Seen.Starts < startsPerRun
	case *mme.MNBCSoundInd:
		return t.stage <= stage(f.Type) && (t.Seen.Sounds == 0 || m.Remaining < t.batch.remaining)
	case *mme.AttenProfileInd:
		return t.stage == stage(f.Type) && t.Seen.Profiles+t.Seen.EmptyProfiles < t.Seen.Sounds
	case *mme.SLACParmCnf: // of a second charger
		return t.stage < stage(f.Type) || t.stage == stage(f.Type) && t.known(f.Src) == nil
	}
	return stage(f.Type) > t.stage
}
