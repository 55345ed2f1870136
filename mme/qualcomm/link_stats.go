package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// Direction selects the counters of a link.
type Direction uint8

// The values of Direction.
const (
	DirectionTx   Direction = 0
	DirectionRx   Direction = 1
	DirectionBoth Direction = 2
)

func (v Direction) String() string { return wire.Name(v, "tx", "rx", "both") }

// Link selects traffic: 0 to 3 are the priorities.
type Link uint8

// The values of Link that sum over priorities.
const (
	LinkPeer Link = 0xf8 // all traffic with one peer
	LinkAll  Link = 0xfc // all traffic with every peer
)

// LinkStatsReq is VS_LNK_STATS.REQ.
type LinkStatsReq struct {
	Clear     bool
	Direction Direction
	Link      Link
	Peer      mme.MAC
}

func (m *LinkStatsReq) layout(c *wire.Codec) {
	c.Bool("clear", &m.Clear)
	wire.Code(c, "direction", &m.Direction)
	wire.U8(c, "link", &m.Link)
	c.Address("peer", m.Peer[:])
}

// LinkStatsCnf is VS_LNK_STATS.CNF. Tx and Rx must be nil unless the status is
// success and the direction includes them.
type LinkStatsCnf struct {
	Status    Status
	Direction Direction
	Link      Link
	TEI       mme.TEI
	Tx        *TxStats
	Rx        *RxStats
}

func (m *LinkStatsCnf) layout(c *wire.Codec) {
	wire.Code(c, "status", &m.Status)
	wire.Code(c, "direction", &m.Direction)
	wire.U8(c, "link", &m.Link)
	wire.U8(c, "tei", &m.TEI)
	has := func(d Direction) bool {
		return m.Status == Success && (m.Direction == d || m.Direction == DirectionBoth)
	}
	wire.Optional(c, "tx", &m.Tx, has(DirectionTx), (*TxStats).layout)
	wire.Optional(c, "rx", &m.Rx, has(DirectionRx), (*RxStats).layout)
}

// TxStats count what was sent, in MPDUs and PHY blocks.
type TxStats struct {
	Acknowledged, Collided, Failed uint64
	BlocksPassed, BlocksFailed     uint64
}

func (m *TxStats) layout(c *wire.Codec) {
	wire.U64(c, "acknowledged", &m.Acknowledged)
	wire.U64(c, "collided", &m.Collided)
	wire.U64(c, "failed", &m.Failed)
	wire.U64(c, "blocks_passed", &m.BlocksPassed)
	wire.U64(c, "blocks_failed", &m.BlocksFailed)
}

// RxStats count what was received, in MPDUs and PHY blocks.
type RxStats struct {
	Acknowledged, Failed uint64
	Blocks               Blocks
	Intervals            []Interval
}

func (m *RxStats) layout(c *wire.Codec) {
	wire.U64(c, "acknowledged", &m.Acknowledged)
	wire.U64(c, "failed", &m.Failed)
	m.Blocks.layout(c)
	wire.List(c, "intervals", &m.Intervals, 8, (*Interval).layout)
}

// Blocks count received PHY blocks and the bit errors in them.
type Blocks struct {
	Passed, Failed             uint64
	ErrorsPassed, ErrorsFailed uint64
}

func (m *Blocks) layout(c *wire.Codec) {
	wire.U64(c, "blocks_passed", &m.Passed)
	wire.U64(c, "blocks_failed", &m.Failed)
	wire.U64(c, "bit_errors_passed", &m.ErrorsPassed)
	wire.U64(c, "bit_errors_failed", &m.ErrorsFailed)
}

// Interval is one part of the line cycle.
type Interval struct {
	Rate   uint8 // Mb/s
	Blocks Blocks
}

func (m *Interval) layout(c *wire.Codec) {
	wire.U8(c, "rate", &m.Rate)
	m.Blocks.layout(c)
}
