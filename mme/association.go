package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// CCoCapability is how much a station can coordinate. Green PHY stations are
// level 0, CSMA only.
type CCoCapability uint8

// The values of CCoCapability.
const (
	CCoLevel0 CCoCapability = 0
	CCoLevel1 CCoCapability = 1
	CCoLevel2 CCoCapability = 2
	CCoLevel3 CCoCapability = 3
)

func (v CCoCapability) String() string {
	return wire.Name(v, "level 0", "level 1", "level 2", "level 3")
}

// Result is the outcome in the messages that know only success and failure.
type Result uint8

// The values of Result.
const (
	Success Result = 0
	Failure Result = 1
)

func (v Result) String() string {
	return wire.Name(v, "success", "failure")
}

// UnassociatedSTAInd (CM_UNASSOCIATED_STA.IND) announces a station that has no
// network yet (Table 11-80).
type UnassociatedSTAInd struct {
	NID           NID
	CCoCapability CCoCapability
}

// Type returns TypeUnassociatedSTAInd.
func (*UnassociatedSTAInd) Type() Type { return TypeUnassociatedSTAInd }

func (m *UnassociatedSTAInd) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	wire.LowCode(c, "cco_capability", &m.CCoCapability, 2)
}

// WhoRUReq (CC_WHO_RU.REQ) asks a CCo who it is (Table 11-30).
type WhoRUReq struct {
	NID NID
}

// Type returns TypeWhoRUReq.
func (*WhoRUReq) Type() Type { return TypeWhoRUReq }

func (m *WhoRUReq) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
}

// WhoRUCnf (CC_WHO_RU.CNF) names a network and its CCo (Table 11-31).
type WhoRUCnf struct {
	NID  NID
	CCo  MAC
	HFID HFID
}

// Type returns TypeWhoRUCnf.
func (*WhoRUCnf) Type() Type { return TypeWhoRUCnf }

func (m *WhoRUCnf) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	c.Address("cco", m.CCo[:])
	wire.Text(c, "hfid", &m.HFID, hfidLen)
}

// AssocRequest tells a first association from the renewal of a lease.
type AssocRequest uint8

// The values of AssocRequest.
const (
	AssocNew   AssocRequest = 0
	AssocRenew AssocRequest = 1
)

func (v AssocRequest) String() string {
	return wire.Name(v, "new", "renewal")
}

// AssocReq (CC_ASSOC.REQ) asks a CCo for a TEI (Table 11-32).
type AssocReq struct {
	Request       AssocRequest
	NID           NID
	CCoCapability CCoCapability
	ProxyCapable  bool
}

// Type returns TypeAssocReq.
func (*AssocReq) Type() Type { return TypeAssocReq }

func (m *AssocReq) layout(c *wire.Codec) {
	wire.Code(c, "request", &m.Request)
	c.Octets("nid", m.NID[:])
	wire.LowCode(c, "cco_capability", &m.CCoCapability, 2)
	c.Bool("proxy_capable", &m.ProxyCapable)
}

// AssocResult is the outcome of an association (Table 11-34).
type AssocResult uint8

// The values of AssocResult.
const (
	AssocSuccess         AssocResult = 0
	AssocTemporarilyFull AssocResult = 1
	AssocPermanentlyFull AssocResult = 2
	AssocFailed          AssocResult = 3
)

func (v AssocResult) String() string {
	return wire.Name(v, "success", "temporarily out of resources", "permanently out of resources", "failure")
}

// AssocCnf (CC_ASSOC.CNF) leases a TEI or refuses to (Table 11-33).
type AssocCnf struct {
	Result       AssocResult
	NID          NID
	SNID         SNID
	TEI          TEI
	LeaseMinutes uint16
}

// Type returns TypeAssocCnf.
func (*AssocCnf) Type() Type { return TypeAssocCnf }

func (m *AssocCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	c.Octets("nid", m.NID[:])
	wire.Low(c, "snid", &m.SNID, 4)
	wire.U8(c, "tei", &m.TEI)
	wire.U16(c, "lease_minutes", &m.LeaseMinutes)
}

// LeaveReason is why a station leaves.
type LeaveReason uint8

// The values of LeaveReason.
const (
	LeaveUserRequest LeaveReason = 0
	LeavePowerDown   LeaveReason = 1
)

func (v LeaveReason) String() string {
	return wire.Name(v, "user request", "power down")
}

// LeaveReq (CC_LEAVE.REQ) tells the CCo that a station is leaving (Table
// 11-36).
type LeaveReq struct {
	Reason LeaveReason
}

// Type returns TypeLeaveReq.
func (*LeaveReq) Type() Type { return TypeLeaveReq }

func (m *LeaveReq) layout(c *wire.Codec) {
	wire.Code(c, "reason", &m.Reason)
}

// LeaveCnf (CC_LEAVE.CNF) confirms a LeaveReq.
type LeaveCnf struct{}

// Type returns TypeLeaveCnf.
func (*LeaveCnf) Type() Type { return TypeLeaveCnf }

func (*LeaveCnf) layout(*wire.Codec) {}

// DismissReason is why a CCo makes a station leave.
type DismissReason uint8

// The values of DismissReason.
const (
	DismissUserRequest  DismissReason = 0
	DismissLeaseExpired DismissReason = 1
	DismissDuplicateNID DismissReason = 2
)

func (v DismissReason) String() string {
	return wire.Name(v, "user request", "lease expired", "another network has this NID")
}

// LeaveInd (CC_LEAVE.IND) tells a station to leave (Table 11-37).
type LeaveInd struct {
	Reason DismissReason
	NID    NID
}

// Type returns TypeLeaveInd.
func (*LeaveInd) Type() Type { return TypeLeaveInd }

func (m *LeaveInd) layout(c *wire.Codec) {
	wire.Code(c, "reason", &m.Reason)
	c.Octets("nid", m.NID[:])
}

// LeaveRsp (CC_LEAVE.RSP) acknowledges a LeaveInd.
type LeaveRsp struct{}

// Type returns TypeLeaveRsp.
func (*LeaveRsp) Type() Type { return TypeLeaveRsp }

func (*LeaveRsp) layout(*wire.Codec) {}

// SetTEIMapReq (CC_SET_TEI_MAP.REQ) asks the CCo for the whole TEI map.
type SetTEIMapReq struct{}

// Type returns TypeSetTEIMapReq.
func (*SetTEIMapReq) Type() Type { return TypeSetTEIMapReq }

func (*SetTEIMapReq) layout(*wire.Codec) {}

// TEIMapMode says how to apply a TEI map (Table 11-39).
type TEIMapMode uint8

// The values of TEIMapMode.
const (
	TEIMapReplace TEIMapMode = 0
	TEIMapAdd     TEIMapMode = 1
	TEIMapDelete  TEIMapMode = 2
)

func (v TEIMapMode) String() string {
	return wire.Name(v, "replace", "add", "delete")
}

// StationStatus is how far a station has joined a network.
type StationStatus uint8

// The values of StationStatus.
const (
	StatusAssociated    StationStatus = 0
	StatusAuthenticated StationStatus = 1
	StatusDisassociated StationStatus = 2
)

func (v StationStatus) String() string {
	return wire.Name(v, "associated", "authenticated", "disassociated")
}

// SetTEIMapInd (CC_SET_TEI_MAP.IND) gives the TEI map or a change to it (Table
// 11-38).
type SetTEIMapInd struct {
	Mode     TEIMapMode
	Stations []TEIMapEntry
}

// Type returns TypeSetTEIMapInd.
func (*SetTEIMapInd) Type() Type { return TypeSetTEIMapInd }

func (m *SetTEIMapInd) layout(c *wire.Codec) {
	wire.Code(c, "mode", &m.Mode)
	wire.List(c, "stations", &m.Stations, 8, (*TEIMapEntry).layout)
}

// TEIMapEntry is one station in a TEI map.
type TEIMapEntry struct {
	TEI    TEI
	MAC    MAC
	Status StationStatus
}

func (m *TEIMapEntry) layout(c *wire.Codec) {
	wire.U8(c, "tei", &m.TEI)
	c.Address("mac", m.MAC[:])
	wire.Code(c, "status", &m.Status)
}

// ErrorReason is why a message was rejected.
type ErrorReason uint8

// The values of ErrorReason.
const (
	ErrorNotSupported       ErrorReason = 0
	ErrorInvalidField       ErrorReason = 1
	ErrorUnsupportedFeature ErrorReason = 2
)

func (v ErrorReason) String() string {
	return wire.Name(v, "not supported", "invalid field", "unsupported feature")
}

// ErrorInd (CM_MME_ERROR.IND) rejects a message (Table 11-122).
type ErrorInd struct {
	Reason    ErrorReason
	RxVersion Version
	RxType    Type
	Offset    uint16 // of the invalid field, as in FieldError; only with ErrorInvalidField
}

// Type returns TypeErrorInd.
func (*ErrorInd) Type() Type { return TypeErrorInd }

func (m *ErrorInd) layout(c *wire.Codec) {
	wire.Code(c, "reason", &m.Reason)
	wire.U8(c, "rx_version", &m.RxVersion)
	wire.CodeBits(c, "rx_type", &m.RxType, 16)
	wire.U16(c, "offset", &m.Offset)
}
