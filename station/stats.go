package station

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// links counts the traffic with one peer: data and management, each way.
type links [2][2]linkCount

// linkCount counts frames, and the carrier frames that they took. Failed are
// those that a full queue dropped, or that came with a wrong tag.
type linkCount struct {
	since                            time.Time
	frames, octets, segments, failed uint64
}

func newLinks(now time.Time) links {
	fresh := linkCount{since: now}
	return links{{fresh, fresh}, {fresh, fresh}}
}

func (l *links) of(kind class, direction mme.LinkDirection) *linkCount {
	return &l[min(kind, management)][direction]
}

func (c *linkCount) add(size int) {
	c.frames++
	c.octets += uint64(size)
}

// linksOf returns the counters of a peer, or with nil those of broadcasts sent.
func (n *network) linksOf(p *peer) *links {
	if p == nil {
		return &n.roster.broadcasts
	}
	return &p.links
}

// linkStats counts all data under the default priority, as there is one queue.
// Nothing is acknowledged on Ethernet, so a segment that was sent counts as delivered.
func (s *Station) linkStats(m *mme.LinkStatsReq) mme.Message {
	const priorities, defaultPriority = 4, 1
	n, p := s.net, s.stationFor(m.Peer)
	cnf := &mme.LinkStatsCnf{RequestID: m.RequestID, Result: mme.Failure}
	if n == nil || !s.isOwnNID(m.NID) || p == nil && m.Peer != mme.Broadcast || !m.Management && m.LID >= priorities {
		return cnf
	}
	kind := data
	if m.Management {
		kind = management
	}
	c := n.linksOf(p).of(kind, m.Direction)
	if kind == data && m.LID != defaultPriority {
		c = &linkCount{since: c.since}
	}
	periods, sent := n.clock.periodsIn(s.now.Sub(c.since)), uint32(c.segments-c.failed)
	frames, octets, segments, failed := uint32(c.frames), uint32(c.octets), uint32(c.segments), uint32(c.failed)
	cnf.Result = mme.Success
	switch {
	case m.Request == mme.StatsReset:
	case m.Direction == mme.LinkTransmit:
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
	if m.Request != mme.StatsGet {
		*c = linkCount{since: s.now}
	}
	return cnf
}
