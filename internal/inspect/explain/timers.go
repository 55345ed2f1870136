package explain

import (
	"math"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// The limits of ISO 15118-3.
const (
	matchResponse  = 100 * time.Millisecond  // TP_match_response, TP_amp_map_exchange
	responseWait   = 200 * time.Millisecond  // TT_match_response
	matchSequence  = 400 * time.Millisecond  // TT_match_sequence
	leastGap       = 20 * time.Millisecond   // TP_EV_batch_msg_interval
	greatestGap    = 50 * time.Millisecond   // the same
	soundingWindow = 600 * time.Millisecond  // TT_EVSE_match_MNBC
	averaging      = 100 * time.Millisecond  // TP_EVSE_avg_atten_calc
	resultsWindow  = 1200 * time.Millisecond // TT_EV_atten_results
	choice         = 500 * time.Millisecond  // TP_EV_match_session
	chargerSession = 10 * time.Second        // TT_EVSE_match_session
)

// slack allows for the line and the capturing host, which both shift time stamps.
// A log with rough stamps gets one step of those on top.
const slack = 2 * time.Millisecond

// between returns the time from one frame to a later one, if the capture gives it.
func between(from, to frameRef) (time.Duration, bool) {
	return to.since - from.since, from.timed && to.timed && from.epoch == to.epoch && to.since >= from.since
}

// within holds the sender of f to a limit that began at an earlier frame.
func (t *runTrace) within(f *frame, from frameRef, timer, what string, limit time.Duration) {
	if took, known := between(from, f.ref()); known && took > limit+slack+t.tick {
		t.addViolation(timer, f.Src, what, took, limit, f.number)
	}
}

// repeat holds the sender of f to waiting for an answer before it asks again.
func (t *runTrace) repeat(f *frame, earlier frameRef, what string) {
	if took, known := between(earlier, f.ref()); known && took < responseWait-5*slack-t.tick {
		t.addViolation("TT_match_response", f.Src, what, took, responseWait, f.number)
	}
}

func (t *runTrace) gap(from, to frameRef) {
	const timer, what = "TP_EV_batch_msg_interval", "the gap between two messages of the sounding"
	switch took, known := between(from, to); {
	case !known:
	case took < leastGap-slack-t.tick:
		t.addViolation(timer, t.Vehicle, what, took, leastGap, to.number)
	case took > greatestGap+slack+t.tick:
		t.addViolation(timer, t.Vehicle, what, took, greatestGap, to.number)
	}
}

// addViolation keeps one entry for each timer, host and action.
func (t *runTrace) addViolation(timer string, by mme.MAC, what string, took, limit time.Duration, number int) {
	t.coincided = t.coincided || took == 0
	b := Violation{Timer: timer, By: by, Role: t.roleOf(by), What: what, Took: milliseconds(took), Limit: milliseconds(limit), Frame: number, Times: 1}
	i := slices.IndexFunc(t.Broken, func(o Violation) bool { return o.Timer == timer && o.By == by && o.What == what })
	if i < 0 {
		if len(t.Broken) < maxViolations {
			t.Broken = append(t.Broken, b)
		}
		return
	}
	worst := &t.Broken[i]
	if worst.Times++; b.excess() > worst.excess() {
		b.Times = worst.Times
		*worst = b
	}
}

func (b Violation) excess() float64 { return math.Abs(float64(b.Took - b.Limit)) }
