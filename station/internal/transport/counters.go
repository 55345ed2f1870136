package transport

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// counters count the traffic with one station: data and management, each way.
type counters [2][2]counter

// counter counts frames, and the segments that they took. Failed are the
// segments that a full queue dropped, or that came with a wrong tag.
type counter struct {
	since                            time.Time
	frames, octets, segments, failed uint64
}

func newCounters(now time.Time) counters {
	fresh := counter{since: now}
	return counters{{fresh, fresh}, {fresh, fresh}}
}

func (c *counter) addFrame(size int) {
	c.frames++
	c.octets += uint64(size)
}

// StartCounting begins the counts of a station that has just entered the TEI map.
func (t *Transport) StartCounting(e *teimap.Entry) { t.links.Of(e).counters = newCounters(t.step.Now) }

// counter returns a counter of one station, or with nil of the broadcasts sent.
func (t *Transport) counter(e *teimap.Entry, class Class, direction mme.LinkDirection) *counter {
	all := &t.broadcasts
	if e != nil {
		all = &t.links.Of(e).counters
	}
	return &all[min(class, Management)][direction]
}

// Segments returns how many segments of any class went one way, and how many failed. It can reset the counts.
func (t *Transport) Segments(e *teimap.Entry, direction mme.LinkDirection, reset bool) (segments, failed uint64) {
	for _, class := range []Class{Data, Management} {
		c := t.counter(e, class, direction)
		if segments, failed = segments+c.segments, failed+c.failed; reset {
			*c = counter{since: t.step.Now}
		}
	}
	return segments, failed
}

// LinkStats answers CM_LINK_STATS.REQ for one station, or with nil for broadcasts.
// All data counts under the default priority, as there is one queue. Nothing is
// acknowledged on Ethernet, so a segment that was sent counts as delivered.
func (t *Transport) LinkStats(e *teimap.Entry, req *mme.LinkStatsReq, clock *ntb.Clock) *mme.LinkStatsCnf {
	const priorities, defaultPriority = 4, 1
	c := t.counter(e, Data, req.Direction)
	switch {
	case req.Management:
		c = t.counter(e, Management, req.Direction)
	case req.LID >= priorities:
		return &mme.LinkStatsCnf{RequestID: req.RequestID, Result: mme.Failure}
	case req.LID != defaultPriority:
		c = &counter{since: c.since}
	}
	periods, sent := clock.PeriodsIn(t.step.Since(c.since)), uint32(c.segments-c.failed)
	frames, octets, segments, failed := uint32(c.frames), uint32(c.octets), uint32(c.segments), uint32(c.failed)
	cnf := &mme.LinkStatsCnf{RequestID: req.RequestID, Result: mme.Success}
	switch {
	case req.Request == mme.StatsReset:
	case req.Direction == mme.LinkTransmit:
		cnf.Tx = &mme.TxStats{
			Periods: periods, MSDUs: frames, Octets: octets, Segments: segments,
			SegmentsDelivered: sent, SegmentsDropped: failed, PBs: sent, MPDUs: sent, Bursts: sent,
		}
	default:
		cnf.Rx = &mme.RxStats{
			Periods: periods, MSDUs: frames, Octets: octets, Segments: segments,
			PBs: segments, Bursts: segments, MPDUs: segments, ICVFailures: failed,
		}
	}
	if req.Request != mme.StatsGet {
		*c = counter{since: t.step.Now}
	}
	return cnf
}
