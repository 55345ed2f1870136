package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// CID identifies a connection.
type CID uint16

// CSPEC is a connection specification, without the length that precedes it on
// the wire. No source gives its inside, so it is kept as octets.
type CSPEC []byte

// The length counts its own two octets, except that 0 marks an empty CSPEC.
func (s *CSPEC) layout(c *wire.Codec, name string) {
	const lenLen = 2
	var total uint64
	if len(*s) > 0 {
		total = uint64(len(*s) + lenLen)
	}
	at := c.Offset()
	total = c.Raw(name, total, 8*lenLen)
	if total == 1 {
		c.Fail(name, at, "a length of 1 cannot count its own two octets")
	}
	wire.Slice(c, name, KindOctets, s, max(0, int(total)-lenLen))
}

// ConnNewReq (CM_CONN_NEW.REQ) asks a station to accept a connection (Table
// 11-107).
type ConnNewReq struct {
	CID             CID
	CSPEC           CSPEC
	ClassifierRules []byte // kept as octets, padding included
}

// Type returns TypeConnNewReq.
func (*ConnNewReq) Type() Type { return TypeConnNewReq }

func (m *ConnNewReq) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	m.CSPEC.layout(c, "cspec")
	c.Rest("classifier_rules", &m.ClassifierRules)
}

// ConnResult is the outcome of asking for a connection.
type ConnResult uint8

// The values of ConnResult.
const (
	ConnSuccess           ConnResult = 0
	ConnRulesNotSupported ConnResult = 1
	ConnNoClassifier      ConnResult = 2
	ConnTooMany           ConnResult = 3
	ConnFailed            ConnResult = 4
)

func (v ConnResult) String() string {
	return wire.Name(v,
		"success",
		"classifier rules not supported",
		"out of classifier resources",
		"too many connections",
		"failure",
	)
}

// ConnNewCnf (CM_CONN_NEW.CNF) answers a ConnNewReq (Table 11-108).
type ConnNewCnf struct {
	CID      CID
	Reverse  LID // 0 if there is no reverse link
	Result   ConnResult
	Proposed CSPEC // only with ConnFailed
}

// Type returns TypeConnNewCnf.
func (*ConnNewCnf) Type() Type { return TypeConnNewCnf }

func (m *ConnNewCnf) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.U8(c, "reverse", &m.Reverse)
	wire.Code(c, "result", &m.Result)
	c.If(m.Result == ConnFailed, func() { m.Proposed.layout(c, "proposed") })
}

// ReleaseReason is why a connection ends. Only LinkRelInd uses the last two.
type ReleaseReason uint8

// The values of ReleaseReason.
const (
	ReleaseNormal      ReleaseReason = 0
	ReleaseViolation   ReleaseReason = 1
	ReleaseNoBandwidth ReleaseReason = 2
	ReleaseByOther     ReleaseReason = 3
)

func (v ReleaseReason) String() string {
	return wire.Name(v, "normal", "CSPEC violated", "insufficient bandwidth", "asked by another station")
}

// ConnRelInd (CM_CONN_REL.IND) ends a connection (Table 11-109).
type ConnRelInd struct {
	CID      CID
	Reason   ReleaseReason
	Violated CSPEC // only with ReleaseViolation
}

// Type returns TypeConnRelInd.
func (*ConnRelInd) Type() Type { return TypeConnRelInd }

func (m *ConnRelInd) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.CodeUpTo(c, "reason", &m.Reason, ReleaseViolation)
	c.If(m.Reason == ReleaseViolation, func() { m.Violated.layout(c, "violated") })
}

// ConnRelRsp (CM_CONN_REL.RSP) acknowledges a ConnRelInd (Table 11-110).
type ConnRelRsp struct {
	CID CID
}

// Type returns TypeConnRelRsp.
func (*ConnRelRsp) Type() Type { return TypeConnRelRsp }

func (m *ConnRelRsp) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
}

// ConnModReq (CM_CONN_MOD.REQ) proposes a new CSPEC for a connection (Table
// 11-111).
type ConnModReq struct {
	CID   CID
	CSPEC CSPEC
}

// Type returns TypeConnModReq.
func (*ConnModReq) Type() Type { return TypeConnModReq }

func (m *ConnModReq) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	m.CSPEC.layout(c, "cspec")
}

// ConnModCnf (CM_CONN_MOD.CNF) answers a ConnModReq (Table 11-112).
type ConnModCnf struct {
	CID      CID
	Result   Result
	Proposed CSPEC // only with Failure
}

// Type returns TypeConnModCnf.
func (*ConnModCnf) Type() Type { return TypeConnModCnf }

func (m *ConnModCnf) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.Code(c, "result", &m.Result)
	c.If(m.Result == Failure, func() { m.Proposed.layout(c, "proposed") })
}

// ConnInfoRequest says which connections to report.
type ConnInfoRequest uint8

// The values of ConnInfoRequest.
const (
	ConnInfoAll    ConnInfoRequest = 0
	ConnInfoByCID  ConnInfoRequest = 1
	ConnInfoByGLID ConnInfoRequest = 2
)

func (v ConnInfoRequest) String() string {
	return wire.Name(v, "all", "by CID", "by GLID")
}

// ConnInfoReq (CM_CONN_INFO.REQ) asks for a station's connections (Table
// 11-113).
type ConnInfoReq struct {
	Request ConnInfoRequest
	CID     CID
	GLID    LID
}

// Type returns TypeConnInfoReq.
func (*ConnInfoReq) Type() Type { return TypeConnInfoReq }

func (m *ConnInfoReq) layout(c *wire.Codec) {
	wire.Code(c, "request", &m.Request)
	wire.U16(c, "cid", &m.CID)
	wire.U8(c, "glid", &m.GLID)
}

// ConnInfoCnf (CM_CONN_INFO.CNF) lists connections (Table 11-114).
type ConnInfoCnf struct {
	Connections []Connection
}

// Type returns TypeConnInfoCnf.
func (*ConnInfoCnf) Type() Type { return TypeConnInfoCnf }

func (m *ConnInfoCnf) layout(c *wire.Codec) {
	wire.List(c, "connections", &m.Connections, 8, (*Connection).layout)
}

// Connection is the ends, links and specification of a connection (Table
// 11-115).
type Connection struct {
	CID     CID
	Source  TEI
	Sink    TEI
	Forward LID // 0 if there is no such link
	Reverse LID
	CSPEC   CSPEC
}

func (m *Connection) layout(c *wire.Codec) {
	wire.U16(c, "cid", &m.CID)
	wire.U8(c, "source", &m.Source)
	wire.U8(c, "sink", &m.Sink)
	wire.U8(c, "forward", &m.Forward)
	wire.U8(c, "reverse", &m.Reverse)
	m.CSPEC.layout(c, "cspec")
}
