package mme

import (
	"bytes"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// StatsRequest says what to do with a link's counters.
type StatsRequest uint8

// The values of StatsRequest.
const (
	StatsReset       StatsRequest = 0
	StatsGet         StatsRequest = 1
	StatsGetAndReset StatsRequest = 2
)

func (v StatsRequest) String() string {
	return wire.Name(v, "reset", "get", "get and reset")
}

// LinkDirection is the direction of a link, seen from the station asked.
type LinkDirection uint8

// The values of LinkDirection.
const (
	LinkTransmit LinkDirection = 0
	LinkReceive  LinkDirection = 1
)

func (v LinkDirection) String() string {
	return wire.Name(v, "transmit", "receive")
}

// LinkStatsReq (CM_LINK_STATS.REQ) gets or resets the counters of a link (Table
// 11-124).
type LinkStatsReq struct {
	Request    StatsRequest
	RequestID  uint8
	NID        NID
	LID        LID // ignored with Management
	Direction  LinkDirection
	Management bool
	Peer       MAC
}

// Type returns TypeLinkStatsReq.
func (*LinkStatsReq) Type() Type { return TypeLinkStatsReq }

func (m *LinkStatsReq) layout(c *wire.Codec) {
	wire.Code(c, "request", &m.Request)
	wire.U8(c, "request_id", &m.RequestID)
	c.Octets("nid", m.NID[:])
	wire.U8(c, "lid", &m.LID)
	wire.Code(c, "direction", &m.Direction)
	c.Bool("management", &m.Management)
	c.Address("peer", m.Peer[:])
}

// LinkStatsCnf (CM_LINK_STATS.CNF) gives the counters of a link (Table 11-125).
//
// To write one, set Tx or Rx; with Failure, neither. The message does not say
// which of the two it holds, and padding makes both equally long. So [Decode]
// sets each that the octets allow, and the caller takes the one it asked for.
type LinkStatsCnf struct {
	RequestID uint8
	Result    Result
	Tx        *TxStats
	Rx        *RxStats
}

// Type returns TypeLinkStatsCnf.
func (*LinkStatsCnf) Type() Type { return TypeLinkStatsCnf }

const (
	latencyCountAt = 38 // in TxStats
	// paddedStatsLen is the most that follows Result in a frame of MinFrame octets.
	paddedStatsLen = MinFrame - baseHeaderLen - 2
)

func (m *LinkStatsCnf) layout(c *wire.Codec) {
	wire.U8(c, "request_id", &m.RequestID)
	wire.Code(c, "result", &m.Result)
	ok := m.Result == Success
	tx, rx := ok && m.Tx != nil, ok && m.Rx != nil
	rest := c.Unread()
	if ok && len(rest) > 0 {
		counted := len(rest) > latencyCountAt
		bins := len(rest) > paddedStatsLen && rest[latencyCountAt] != 0
		tx, rx = bins || counted && rest[latencyCountAt] == 0, !bins
	}
	at := c.Offset()
	wire.Optional(c, "tx", &m.Tx, tx, (*TxStats).layout)
	switch {
	case !tx || !rx || c.Describing():
		wire.Optional(c, "rx", &m.Rx, rx, (*RxStats).layout)
	case c.Reading():
		m.Rx = new(RxStats)
		_ = wire.Read(rest, at, m.Rx, (*RxStats).layout) // shorter than the TxStats just read
	case !m.sameOctets():
		c.Fail("rx", at, "differs from tx, and the message holds only one of them")
	}
}

// sameOctets reports whether Tx and Rx are two readings of one message.
func (m *LinkStatsCnf) sameOctets() bool {
	tx, _ := wire.Write(nil, m.Tx, (*TxStats).layout)
	rx, _ := wire.Write(nil, m.Rx, (*RxStats).layout)
	return bytes.HasPrefix(tx, rx)
}

// TxStats counts what was sent on a link (Table 11-126).
type TxStats struct {
	Periods           uint16 // beacon periods of counting
	MSDUs             uint32
	Octets            uint32
	Segments          uint32
	SegmentsDelivered uint32
	SegmentsDropped   uint32
	PBs               uint32
	MPDUs             uint32
	Bursts            uint32
	SACKs             uint32
	LatencyStep       uint8    // the width of a bin in ms, or 0 for a beacon period
	Latency           []uint32 // PBs in each bin; none, or at least two bins
}

func (m *TxStats) layout(c *wire.Codec) {
	wire.U16(c, "periods", &m.Periods)
	wire.U32(c, "msdus", &m.MSDUs)
	wire.U32(c, "octets", &m.Octets)
	wire.U32(c, "segments", &m.Segments)
	wire.U32(c, "segments_delivered", &m.SegmentsDelivered)
	wire.U32(c, "segments_dropped", &m.SegmentsDropped)
	wire.U32(c, "pbs", &m.PBs)
	wire.U32(c, "mpdus", &m.MPDUs)
	wire.U32(c, "bursts", &m.Bursts)
	wire.U32(c, "sacks", &m.SACKs)
	n := c.Count("latency", len(m.Latency), 8)
	c.If(n > 0, func() {
		wire.U8(c, "latency_step", &m.LatencyStep)
		wire.Items(c, "latency", &m.Latency, n, func(p *uint32, c *wire.Codec) { wire.U32(c, "", p) })
	})
}

// RxStats counts what was received on a link (Table 11-127).
type RxStats struct {
	Periods        uint16 // beacon periods of counting
	MSDUs          uint32
	Octets         uint32
	Segments       uint32
	SegmentsMissed uint32
	PBs            uint32
	Bursts         uint32
	MPDUs          uint32
	ICVFailures    uint32
}

func (m *RxStats) layout(c *wire.Codec) {
	wire.U16(c, "periods", &m.Periods)
	wire.U32(c, "msdus", &m.MSDUs)
	wire.U32(c, "octets", &m.Octets)
	wire.U32(c, "segments", &m.Segments)
	wire.U32(c, "segments_missed", &m.SegmentsMissed)
	wire.U32(c, "pbs", &m.PBs)
	wire.U32(c, "bursts", &m.Bursts)
	wire.U32(c, "mpdus", &m.MPDUs)
	wire.U32(c, "icv_failures", &m.ICVFailures)
}
