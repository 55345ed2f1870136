package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// Estimates is the PHY rate of a link in each part of the beacon period (Table 11-19).
type Estimates []Estimate

func (e *Estimates) layout(c *wire.Codec, name string) {
	wire.List(c, name, e, 8, (*Estimate).layout)
}

// Estimate is the rate in one interval. It starts where the one before ends.
type Estimate struct {
	End ATU
	BLE BLE
}

func (m *Estimate) layout(c *wire.Codec) {
	wire.U16(c, "end", &m.End)
	wire.U8(c, "ble", &m.BLE)
}

// linkEstimates lays out the estimates of up to two links at the end of a
// message. The CSPEC says which are there, and it is opaque.
func linkEstimates(c *wire.Codec, p *[]Estimates) {
	const links = 2
	if len(*p) > links {
		c.Fail("estimates", c.Offset(), "%d links, but a connection has at most %d", len(*p), links)
	}
	done := func(i int) bool { return i == links || len(c.Unread()) == 0 }
	wire.Until(c, "estimates", p, done, func(e *Estimates, c *wire.Codec) { e.layout(c, "") })
}

// LinkInfoReq (CC_LINK_INFO.REQ) asks the CCo for the global links.
type LinkInfoReq struct{}

// Type returns TypeLinkInfoReq.
func (*LinkInfoReq) Type() Type { return TypeLinkInfoReq }

func (*LinkInfoReq) layout(*wire.Codec) {}

// LinkInfoCnf (CC_LINK_INFO.CNF) lists the global links (Table 11-10).
type LinkInfoCnf struct {
	Links []GlobalLink
}

// Type returns TypeLinkInfoCnf.
func (*LinkInfoCnf) Type() Type { return TypeLinkInfoCnf }

func (m *LinkInfoCnf) layout(c *wire.Codec) {
	wire.List(c, "links", &m.Links, 8, (*GlobalLink).layout)
}

// LinkInfoInd (CC_LINK_INFO.IND) gives the same list to the next or the backup
// CCo.
type LinkInfoInd LinkInfoCnf

// Type returns TypeLinkInfoInd.
func (*LinkInfoInd) Type() Type { return TypeLinkInfoInd }

func (m *LinkInfoInd) layout(c *wire.Codec) { (*LinkInfoCnf)(m).layout(c) }

// LinkInfoRsp (CC_LINK_INFO.RSP) acknowledges a LinkInfoInd.
type LinkInfoRsp struct{}

// Type returns TypeLinkInfoRsp.
func (*LinkInfoRsp) Type() Type { return TypeLinkInfoRsp }

func (*LinkInfoRsp) layout(*wire.Codec) {}

// GlobalLink is a connection that the CCo schedules (Table 11-11).
type GlobalLink struct {
	Connection
	ForwardEstimates Estimates // only if that link exists
	ReverseEstimates Estimates
}

func (m *GlobalLink) layout(c *wire.Codec) {
	m.Connection.layout(c)
	c.If(m.Forward != 0, func() { m.ForwardEstimates.layout(c, "forward_estimates") })
	c.If(m.Reverse != 0, func() { m.ReverseEstimates.layout(c, "reverse_estimates") })
}

// LinkNewReq (CC_LINK_NEW.REQ) asks the CCo for global links (Table 11-19).
type LinkNewReq struct {
	Initiator  MAC
	Terminator MAC
	CID        CID
	CSPEC      CSPEC
	// Estimates are those of the forward link, the reverse link, or both in that
	// order; the CSPEC says which. Padding reads as empty ones.
	Estimates []Estimates
}

// Type returns TypeLinkNewReq.
func (*LinkNewReq) Type() Type { return TypeLinkNewReq }

func (m *LinkNewReq) layout(c *wire.Codec) {
	c.Address("initiator", m.Initiator[:])
	c.Address("terminator", m.Terminator[:])
	wire.U16(c, "cid", &m.CID)
	m.CSPEC.layout(c, "cspec")
	linkEstimates(c, &m.Estimates)
}

// LinkResult is the outcome of asking for global links.
type LinkResult uint8

// The values of LinkResult.
const (
	LinkSuccess     LinkResult = 0
	LinkNoBandwidth LinkResult = 1
	LinkTooMany     LinkResult = 2
	LinkNoResources LinkResult = 3
	LinkExists      LinkResult = 4
	LinkFailed      LinkResult = 5
)

func (v LinkResult) String() string {
	return wire.Name(v,
		"success",
		"unsupported CSPEC or insufficient bandwidth",
		"too many links",
		"temporarily out of resources",
		"the CID is in use",
		"failure",
	)
}

// LinkNewCnf (CC_LINK_NEW.CNF) answers a LinkNewReq (Table 11-20).
type LinkNewCnf struct {
	CID      CID
	Forward  LID // 0 if there is no such link
	Reverse  LID
	Result   LinkResult
	Proposed CSPEC // only with LinkNoBandwidth
}

// Type returns TypeLinkNewCnf.
func (*LinkNewCnf) Type() Type { return TypeLinkNewCnf }

func (m *LinkNewCnf) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.U8(c, "forward", &m.Forward)
	wire.U8(c, "reverse", &m.Reverse)
	wire.Code(c, "result", &m.Result)
	c.If(m.Result == LinkNoBandwidth, func() { m.Proposed.layout(c, "proposed") })
}

// LinkModReq (CC_LINK_MOD.REQ) asks the CCo to change global links (Table
// 11-21).
type LinkModReq struct {
	CID       CID
	CSPEC     CSPEC
	Estimates []Estimates // as in LinkNewReq
}

// Type returns TypeLinkModReq.
func (*LinkModReq) Type() Type { return TypeLinkModReq }

func (m *LinkModReq) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	m.CSPEC.layout(c, "cspec")
	linkEstimates(c, &m.Estimates)
}

// LinkModCnf (CC_LINK_MOD.CNF) answers a LinkModReq (Table 11-22).
type LinkModCnf ConnModCnf

// Type returns TypeLinkModCnf.
func (*LinkModCnf) Type() Type { return TypeLinkModCnf }

func (m *LinkModCnf) layout(c *wire.Codec) { (*ConnModCnf)(m).layout(c) }

// LinkSqzReq (CC_LINK_SQZ.REQ) asks a station to make do with another CSPEC
// (Table 11-23).
type LinkSqzReq ConnModReq

// Type returns TypeLinkSqzReq.
func (*LinkSqzReq) Type() Type { return TypeLinkSqzReq }

func (m *LinkSqzReq) layout(c *wire.Codec) { (*ConnModReq)(m).layout(c) }

// LinkSqzCnf (CC_LINK_SQZ.CNF) answers a LinkSqzReq (Table 11-24).
type LinkSqzCnf ConnModCnf

// Type returns TypeLinkSqzCnf.
func (*LinkSqzCnf) Type() Type { return TypeLinkSqzCnf }

func (m *LinkSqzCnf) layout(c *wire.Codec) { (*ConnModCnf)(m).layout(c) }

// LinkRelReq (CC_LINK_REL.REQ) asks the CCo to release global links (Table
// 11-25).
type LinkRelReq struct {
	CID      CID
	TEI      TEI // of the station that asks
	Reason   ReleaseReason
	Violated CSPEC // only with ReleaseViolation
}

// Type returns TypeLinkRelReq.
func (*LinkRelReq) Type() Type { return TypeLinkRelReq }

func (m *LinkRelReq) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.U8(c, "tei", &m.TEI)
	wire.CodeUpTo(c, "reason", &m.Reason, ReleaseViolation)
	c.If(m.Reason == ReleaseViolation, func() { m.Violated.layout(c, "violated") })
}

// LinkRelInd (CC_LINK_REL.IND) says that global links are released (Table
// 11-26). The table's rows disagree on which reason brings which CSPEC; this
// follows the row of the reason.
type LinkRelInd struct {
	CID      CID
	Releaser MAC
	Reason   ReleaseReason
	Proposed CSPEC // only with ReleaseNoBandwidth
	Violated CSPEC // only with ReleaseViolation
}

// Type returns TypeLinkRelInd.
func (*LinkRelInd) Type() Type { return TypeLinkRelInd }

func (m *LinkRelInd) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	c.Address("releaser", m.Releaser[:])
	wire.Code(c, "reason", &m.Reason)
	c.If(m.Reason == ReleaseNoBandwidth, func() { m.Proposed.layout(c, "proposed") })
	c.If(m.Reason == ReleaseViolation, func() { m.Violated.layout(c, "violated") })
}

// AllocMoveReq (CC_ALLOC_MOVE.REQ) asks the CCo to move allocations within the
// mains cycle (Table 11-43).
type AllocMoveReq struct {
	CID              CID
	Forward          LID
	Reverse          LID
	ForwardEstimates Estimates // only if that link is global
	ReverseEstimates Estimates
}

// Type returns TypeAllocMoveReq.
func (*AllocMoveReq) Type() Type { return TypeAllocMoveReq }

func (m *AllocMoveReq) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.U8(c, "forward", &m.Forward)
	wire.U8(c, "reverse", &m.Reverse)
	c.If(m.Forward.IsGlobal(), func() { m.ForwardEstimates.layout(c, "forward_estimates") })
	c.If(m.Reverse.IsGlobal(), func() { m.ReverseEstimates.layout(c, "reverse_estimates") })
}

// MoveResult is the outcome of asking to move an allocation.
type MoveResult uint8

// The values of MoveResult.
const (
	MoveAccepted     MoveResult = 0
	MoveNotSupported MoveResult = 1
	MoveNoAllocation MoveResult = 2
)

func (v MoveResult) String() string {
	return wire.Name(v, "accepted", "not supported", "no suitable allocation")
}

// AllocMoveCnf (CC_ALLOC_MOVE.CNF) answers an AllocMoveReq (Table 11-44).
type AllocMoveCnf struct {
	CID    CID
	Result MoveResult
}

// Type returns TypeAllocMoveCnf.
func (*AllocMoveCnf) Type() Type { return TypeAllocMoveCnf }

func (m *AllocMoveCnf) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.Code(c, "result", &m.Result)
}

// BLEUpdateInd (CC_BLE_UPDATE.IND) gives the CCo new estimates for a global
// link (Table 11-55).
type BLEUpdateInd struct {
	GLID      LID
	Estimates Estimates
}

// Type returns TypeBLEUpdateInd.
func (*BLEUpdateInd) Type() Type { return TypeBLEUpdateInd }

func (m *BLEUpdateInd) layout(c *wire.Codec) {
	wire.U8(c, "glid", &m.GLID)
	m.Estimates.layout(c, "estimates")
}
