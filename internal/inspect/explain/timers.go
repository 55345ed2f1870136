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
const slack = 2 * time.Millisecond

// between returns the time from one frame to a later one, if the capture gives it.
func between(from, to mark) (time.Duration, bool) {
	return to.at.Sub(from.at), from.seen() && !from.at.IsZero() && !to.at.Before(from.at)
}

// within holds the sender of f to a limit that began at an earlier frame.
func (t *trace) within(f frame, from mark, timer, what string, limit time.Duration) {
	if took, known := between(from, f.mark()); known && took > limit+slack {
		t.breach(timer, f.Src, what, took, limit, f.number)
	}
}

// repeat holds the sender of f to waiting for an answer before it asks again.
func (t *trace) repeat(f frame, earlier mark, what string) {
	if took, known := between(earlier, f.mark()); known && took < responseWait-5*slack {
		t.breach("TT_match_response", f.Src, what, took, responseWait, f.number)
	}
}

func (t *trace) gap(from, to mark) {
	const timer, what = "TP_EV_batch_msg_interval", "the gap between two messages of the sounding"
	switch took, known := between(from, to); {
	case !known:
	case took < leastGap-slack:
		t.breach(timer, t.Vehicle, what, took, leastGap, to.number)
	case took > greatestGap+slack:
		t.breach(timer, t.Vehicle, what, took, greatestGap, to.number)
	}
}

// breach keeps one entry for each timer, host and action.
func (t *trace) breach(timer string, by mme.MAC, what string, took, limit time.Duration, number int) {
	b := Breach{Timer: timer, By: by, Role: t.roleOf(by), What: what, Took: milliseconds(took), Limit: milliseconds(limit), Frame: number, Times: 1}
	i := slices.IndexFunc(t.Broken, func(o Breach) bool { return o.Timer == timer && o.By == by && o.What == what })
	if i < 0 {
		if len(t.Broken) < maxBreaches {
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

func (b Breach) excess() float64 { return math.Abs(float64(b.Took - b.Limit)) }
