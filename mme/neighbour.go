package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// Coordinator is the sender of a message between CCos.
type Coordinator struct {
	TEI    TEI
	SNID   SNID
	Access bool // an access network, not an in-home one
}

func (m *Coordinator) layout(c *wire.Codec) {
	wire.U8(c, "tei", &m.TEI)
	wire.Bits(c, "snid", &m.SNID, 4)
	c.Flag("access", &m.Access, 4)
}

// INLReq (NN_INL.REQ) gives a neighbouring CCo the list of interfering
// networks, and asks for its own (Table 11-67).
type INLReq struct {
	Coordinator
	NID          NID
	Stations     uint8 // the authenticated ones, with the CCo
	LastSlot     uint8 // the number of beacon slots, less one
	Slot         uint8
	Coordination Coordination
	Networks     []InterferingNetwork
}

// Type returns TypeINLReq.
func (*INLReq) Type() Type { return TypeINLReq }

func (m *INLReq) layout(c *wire.Codec) {
	m.Coordinator.layout(c)
	c.Octets("nid", m.NID[:])
	wire.U8(c, "stations", &m.Stations)
	wire.U8(c, "last_slot", &m.LastSlot)
	wire.U8(c, "slot", &m.Slot)
	wire.Code(c, "coordination", &m.Coordination)
	wire.List(c, "networks", &m.Networks, 8, (*InterferingNetwork).layout)
}

// INLCnf (NN_INL.CNF) answers an INLReq in the same form.
type INLCnf INLReq

// Type returns TypeINLCnf.
func (*INLCnf) Type() Type { return TypeINLCnf }

func (m *INLCnf) layout(c *wire.Codec) { (*INLReq)(m).layout(c) }

// InterferingNetwork is one network that a CCo hears.
type InterferingNetwork struct {
	SNID         SNID
	Access       bool
	NID          NID
	LastSlot     uint8
	Slot         uint8
	Offset       ATU // between its beacon region and the sender's
	Coordination Coordination
}

func (m *InterferingNetwork) layout(c *wire.Codec) {
	wire.Bits(c, "snid", &m.SNID, 4)
	c.Flag("access", &m.Access, 4)
	c.Octets("nid", m.NID[:])
	wire.U8(c, "last_slot", &m.LastSlot)
	wire.U8(c, "slot", &m.Slot)
	wire.U16(c, "offset", &m.Offset)
	wire.Code(c, "coordination", &m.Coordination)
}

// NewNetReq (NN_NEW_NET.REQ) proposes a new network to the neighbours (Table
// 11-68).
type NewNetReq struct {
	Coordinator
	RequestID uint8
	NID       NID
	LastSlot  uint8
	Slot      uint8
	Offset    ATU
}

// Type returns TypeNewNetReq.
func (*NewNetReq) Type() Type { return TypeNewNetReq }

func (m *NewNetReq) layout(c *wire.Codec) {
	m.Coordinator.layout(c)
	wire.U8(c, "request_id", &m.RequestID)
	c.Octets("nid", m.NID[:])
	wire.U8(c, "last_slot", &m.LastSlot)
	wire.U8(c, "slot", &m.Slot)
	wire.U16(c, "offset", &m.Offset)
}

// NewNetResult is a neighbour's answer to a new network.
type NewNetResult uint8

// The values of NewNetResult.
const (
	NewNetSuccess     NewNetResult = 0
	NewNetSNIDRefused NewNetResult = 1
	NewNetSlotRefused NewNetResult = 2
	NewNetOtherGroup  NewNetResult = 3
)

func (v NewNetResult) String() string {
	return wire.Name(v, "success", "SNID refused", "slot refused", "not in the same group")
}

// NewNetCnf (NN_NEW_NET.CNF) answers a NewNetReq (Tables 11-69 to 11-72).
type NewNetCnf struct {
	Coordinator
	RequestID uint8
	Result    NewNetResult
	Regions   []NeighbourRegion // only with NewNetSuccess
	SNIDs     []SNID            // acceptable ones; only with NewNetSNIDRefused
	Slots     []uint8           // acceptable ones; only with NewNetSlotRefused
}

// Type returns TypeNewNetCnf.
func (*NewNetCnf) Type() Type { return TypeNewNetCnf }

func (m *NewNetCnf) layout(c *wire.Codec) {
	m.Coordinator.layout(c)
	wire.U8(c, "request_id", &m.RequestID)
	wire.Code(c, "result", &m.Result)
	c.If(m.Result == NewNetSuccess, func() { wire.List(c, "regions", &m.Regions, 8, (*NeighbourRegion).layout) })
	c.If(m.Result == NewNetSNIDRefused, func() { wire.List(c, "snids", &m.SNIDs, 8, snidItem) })
	c.If(m.Result == NewNetSlotRefused, func() { wire.List(c, "slots", &m.Slots, 8, wire.OctetItem) })
}

func snidItem(p *SNID, c *wire.Codec) { wire.Low(c, "", p, 4) }

// NeighbourRegion is a part of a neighbour's beacon period. It starts where the
// one before ends.
type NeighbourRegion struct {
	Type RegionType
	End  ATU
}

func (m *NeighbourRegion) layout(c *wire.Codec) {
	wire.LowCode(c, "type", &m.Type, 4)
	wire.U16(c, "end", &m.End)
}

// Decision ends a negotiation between CCos.
type Decision uint8

// The values of Decision.
const (
	DecisionGo     Decision = 0
	DecisionCancel Decision = 1
)

func (v Decision) String() string {
	return wire.Name(v, "go", "cancel")
}

// NewNetInd (NN_NEW_NET.IND) says whether the new network goes ahead (Table
// 11-73).
type NewNetInd struct {
	Coordinator
	RequestID uint8
	Decision  Decision
}

// Type returns TypeNewNetInd.
func (*NewNetInd) Type() Type { return TypeNewNetInd }

func (m *NewNetInd) layout(c *wire.Codec) {
	m.Coordinator.layout(c)
	wire.U8(c, "request_id", &m.RequestID)
	wire.Code(c, "decision", &m.Decision)
}

// AddAllocReq (NN_ADD_ALLOC.REQ) asks the neighbours for more of the beacon
// period (Table 11-74).
type AddAllocReq struct {
	Coordinator
	RequestID   uint8
	Slot        uint8
	Offset      ATU // between the sender's beacon region and the receiver's
	Allocations []Allocation
}

// Type returns TypeAddAllocReq.
func (*AddAllocReq) Type() Type { return TypeAddAllocReq }

func (m *AddAllocReq) layout(c *wire.Codec) {
	m.Coordinator.layout(c)
	wire.U8(c, "request_id", &m.RequestID)
	wire.U8(c, "slot", &m.Slot)
	wire.U16(c, "offset", &m.Offset)
	wire.List(c, "allocations", &m.Allocations, 8, (*Allocation).layout)
}

// Allocation is a stretch of time, from the start of the sender's beacon
// region.
type Allocation struct {
	Start ATU
	End   ATU
}

func (m *Allocation) layout(c *wire.Codec) {
	wire.U16(c, "start", &m.Start)
	wire.U16(c, "end", &m.End)
}

// AddAllocCnf (NN_ADD_ALLOC.CNF) answers an AddAllocReq (Table 11-75).
type AddAllocCnf struct {
	Coordinator
	RequestID uint8
	Result    Result
}

// Type returns TypeAddAllocCnf.
func (*AddAllocCnf) Type() Type { return TypeAddAllocCnf }

func (m *AddAllocCnf) layout(c *wire.Codec) {
	m.Coordinator.layout(c)
	wire.U8(c, "request_id", &m.RequestID)
	wire.Code(c, "result", &m.Result)
}

// AddAllocInd (NN_ADD_ALLOC.IND) says whether the sender takes the time (Table
// 11-76).
type AddAllocInd NewNetInd

// Type returns TypeAddAllocInd.
func (*AddAllocInd) Type() Type { return TypeAddAllocInd }

func (m *AddAllocInd) layout(c *wire.Codec) { (*NewNetInd)(m).layout(c) }

// RelAllocReq (NN_REL_ALLOC.REQ) gives back part of the beacon period (Table
// 11-77).
type RelAllocReq AddAllocReq

// Type returns TypeRelAllocReq.
func (*RelAllocReq) Type() Type { return TypeRelAllocReq }

func (m *RelAllocReq) layout(c *wire.Codec) { (*AddAllocReq)(m).layout(c) }

// RelAllocCnf (NN_REL_ALLOC.CNF) answers a RelAllocReq (Table 11-78).
type RelAllocCnf AddAllocCnf

// Type returns TypeRelAllocCnf.
func (*RelAllocCnf) Type() Type { return TypeRelAllocCnf }

func (m *RelAllocCnf) layout(c *wire.Codec) { (*AddAllocCnf)(m).layout(c) }

// RelNetInd (NN_REL_NET.IND) gives back all of it, as the network shuts down
// (Table 11-79).
type RelNetInd AddAllocReq

// Type returns TypeRelNetInd.
func (*RelNetInd) Type() Type { return TypeRelNetInd }

func (m *RelNetInd) layout(c *wire.Codec) { (*AddAllocReq)(m).layout(c) }
