package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// AccessNewReq (CC_ACCESS_NEW.REQ) asks a gateway's own CCo for time to talk to
// an access network (Table 11-45).
type AccessNewReq struct {
	Source      TEI // the gateway
	Destination TEI // the CCo of the access network
	MAC         MAC // of that CCo
	LLID        LID
	CSPEC       CSPEC
	Estimates   Estimates
}

// Type returns TypeAccessNewReq.
func (*AccessNewReq) Type() Type { return TypeAccessNewReq }

func (m *AccessNewReq) layout(c *wire.Codec) {
	wire.U8(c, "source", &m.Source)
	wire.U8(c, "destination", &m.Destination)
	c.Address("mac", m.MAC[:])
	wire.U8(c, "llid", &m.LLID)
	m.CSPEC.layout(c, "cspec")
	m.Estimates.layout(c, "estimates")
}

// AccessGrant is the global links given to an access connection. A direction
// has one if its LID is global.
type AccessGrant struct {
	Forward         LID
	EstimateForward bool // its channel must be estimated
	Reverse         LID
	EstimateReverse bool
}

func (m *AccessGrant) layout(c *wire.Codec) {
	wire.U8(c, "forward", &m.Forward)
	c.Bool("estimate_forward", &m.EstimateForward)
	wire.U8(c, "reverse", &m.Reverse)
	c.Bool("estimate_reverse", &m.EstimateReverse)
}

// AccessNewCnf (CC_ACCESS_NEW.CNF) answers an AccessNewReq (Table 11-46).
type AccessNewCnf struct {
	Result Result
	LLID   LID
	Grant  AccessGrant // only with Success
}

// Type returns TypeAccessNewCnf.
func (*AccessNewCnf) Type() Type { return TypeAccessNewCnf }

func (m *AccessNewCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.U8(c, "llid", &m.LLID)
	c.If(m.Result == Success, func() { m.Grant.layout(c) })
}

// AccessNewInd (CC_ACCESS_NEW.IND) tells the access CCo what the gateway
// obtained (Table 11-47).
type AccessNewInd struct {
	Result Result
	LLID   LID
	Grant  AccessGrant // only with Success, as is NID
	NID    NID         // of the in-home network
}

// Type returns TypeAccessNewInd.
func (*AccessNewInd) Type() Type { return TypeAccessNewInd }

func (m *AccessNewInd) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.U8(c, "llid", &m.LLID)
	c.If(m.Result == Success, func() {
		m.Grant.layout(c)
		c.Octets("nid", m.NID[:])
	})
}

// AccessResult is the access CCo's answer to an allocation.
type AccessResult uint8

// The values of AccessResult.
const (
	AccessAccepted AccessResult = 0
	AccessConflict AccessResult = 1
	AccessRetry    AccessResult = 2
)

func (v AccessResult) String() string {
	return wire.Name(v, "accepted", "conflicts with its schedule", "coordinating, try again")
}

// AccessNewRsp (CC_ACCESS_NEW.RSP) answers an AccessNewInd (Table 11-48).
type AccessNewRsp struct {
	Result           AccessResult
	LLID             LID
	Forward          LID
	Reverse          LID
	ForwardEstimates Estimates
	ReverseEstimates Estimates
}

// Type returns TypeAccessNewRsp.
func (*AccessNewRsp) Type() Type { return TypeAccessNewRsp }

func (m *AccessNewRsp) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.U8(c, "llid", &m.LLID)
	wire.U8(c, "forward", &m.Forward)
	wire.U8(c, "reverse", &m.Reverse)
	m.ForwardEstimates.layout(c, "forward_estimates")
	m.ReverseEstimates.layout(c, "reverse_estimates")
}

// AccessRelReq (CC_ACCESS_REL.REQ) gives back the links of an access connection
// (Table 11-49).
type AccessRelReq struct {
	Reason  ReleaseReason // only ReleaseNormal is defined
	Forward LID
	Reverse LID
}

// Type returns TypeAccessRelReq.
func (*AccessRelReq) Type() Type { return TypeAccessRelReq }

func (m *AccessRelReq) layout(c *wire.Codec) {
	wire.CodeUpTo(c, "reason", &m.Reason, ReleaseNormal)
	wire.U8(c, "forward", &m.Forward)
	wire.U8(c, "reverse", &m.Reverse)
}

// AccessRelCnf (CC_ACCESS_REL.CNF) answers an AccessRelReq (Table 11-50).
type AccessRelCnf struct {
	Result  Result // only Success is defined
	Forward LID
	Reverse LID
}

// Type returns TypeAccessRelCnf.
func (*AccessRelCnf) Type() Type { return TypeAccessRelCnf }

func (m *AccessRelCnf) layout(c *wire.Codec) {
	wire.CodeUpTo(c, "result", &m.Result, Success)
	wire.U8(c, "forward", &m.Forward)
	wire.U8(c, "reverse", &m.Reverse)
}

// AccessRelInd (CC_ACCESS_REL.IND) says that such links are to be released
// (Table 11-51).
type AccessRelInd AccessRelReq

// Type returns TypeAccessRelInd.
func (*AccessRelInd) Type() Type { return TypeAccessRelInd }

func (m *AccessRelInd) layout(c *wire.Codec) { (*AccessRelReq)(m).layout(c) }

// AccessRelRsp (CC_ACCESS_REL.RSP) answers an AccessRelInd (Table 11-52).
type AccessRelRsp AccessRelCnf

// Type returns TypeAccessRelRsp.
func (*AccessRelRsp) Type() Type { return TypeAccessRelRsp }

func (m *AccessRelRsp) layout(c *wire.Codec) { (*AccessRelCnf)(m).layout(c) }
