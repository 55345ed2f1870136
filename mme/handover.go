package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// AppointRequest is what a user asks of the CCo.
type AppointRequest uint8

// The values of AppointRequest.
const (
	AppointCCo   AppointRequest = 0
	UnappointCCo AppointRequest = 1
	ReplaceCCo   AppointRequest = 2
)

func (v AppointRequest) String() string {
	return wire.Name(v, "appoint", "un-appoint", "un-appoint and appoint another")
}

// CCoAppointReq (CC_CCO_APPOINT.REQ) makes a station the user-appointed CCo, or
// ends that appointment (Table 11-6).
type CCoAppointReq struct {
	Request AppointRequest
	MAC     MAC // absent with UnappointCCo
}

// Type returns TypeCCoAppointReq.
func (*CCoAppointReq) Type() Type { return TypeCCoAppointReq }

func (m *CCoAppointReq) layout(c *wire.Codec) {
	wire.Code(c, "request", &m.Request)
	c.If(m.Request == AppointCCo || m.Request == ReplaceCCo, func() { c.Address("mac", m.MAC[:]) })
}

// AppointResult is the outcome of an appointment. 0 to 3 answer AppointCCo, 4
// to 6 UnappointCCo, and 7 and 8 ReplaceCCo.
type AppointResult uint8

// The values of AppointResult.
const (
	AppointSuccess          AppointResult = 0
	AppointRejected         AppointResult = 1
	AppointUnknownStation   AppointResult = 2
	AppointAlreadyAppointed AppointResult = 3
	UnappointSuccess        AppointResult = 4
	UnappointNotAppointed   AppointResult = 5
	UnappointFailed         AppointResult = 6
	ReplaceSuccess          AppointResult = 7
	ReplaceUnknownStation   AppointResult = 8
)

func (v AppointResult) String() string {
	return wire.Name(v,
		"appointed",
		"handover rejected",
		"unknown station",
		"the CCo is already user-appointed",
		"un-appointed",
		"the CCo was not user-appointed",
		"failure",
		"replaced",
		"unknown station, the CCo stays appointed",
	)
}

// CCoAppointCnf (CC_CCO_APPOINT.CNF) answers a CCoAppointReq (Table 11-7).
type CCoAppointCnf struct {
	Result AppointResult
}

// Type returns TypeCCoAppointCnf.
func (*CCoAppointCnf) Type() Type { return TypeCCoAppointCnf }

func (m *CCoAppointCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
}

// BackupRequest gives or takes the duty of backup CCo.
type BackupRequest uint8

// The values of BackupRequest.
const (
	BackupAppoint BackupRequest = 0
	BackupRelease BackupRequest = 1
)

func (v BackupRequest) String() string {
	return wire.Name(v, "appoint", "release")
}

// BackupAppointReq (CC_BACKUP_APPOINT.REQ) appoints or releases a backup CCo
// (Table 11-8).
type BackupAppointReq struct {
	Request BackupRequest
}

// Type returns TypeBackupAppointReq.
func (*BackupAppointReq) Type() Type { return TypeBackupAppointReq }

func (m *BackupAppointReq) layout(c *wire.Codec) {
	wire.Code(c, "request", &m.Request)
}

// BackupResult is a station's answer to becoming the backup CCo.
type BackupResult uint8

// The values of BackupResult.
const (
	BackupAccepted     BackupResult = 0
	BackupNotSupported BackupResult = 1
	BackupFailed       BackupResult = 2
)

func (v BackupResult) String() string {
	return wire.Name(v, "accepted", "not supported", "failure")
}

// BackupAppointCnf (CC_BACKUP_APPOINT.CNF) answers a BackupAppointReq (Table
// 11-9).
type BackupAppointCnf struct {
	Result BackupResult
}

// Type returns TypeBackupAppointCnf.
func (*BackupAppointCnf) Type() Type { return TypeBackupAppointCnf }

func (m *BackupAppointCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
}

// HandoverKind says whether global links survive a handover.
type HandoverKind uint8

// The values of HandoverKind.
const (
	HandoverSoft HandoverKind = 0
	HandoverHard HandoverKind = 1
)

func (v HandoverKind) String() string {
	return wire.Name(v, "soft", "hard")
}

// HandoverReason is why a CCo hands over.
type HandoverReason uint8

// The values of HandoverReason.
const (
	HandoverUserAppointed HandoverReason = 0
	HandoverSelection     HandoverReason = 1
	HandoverLeaving       HandoverReason = 2
)

func (v HandoverReason) String() string {
	return wire.Name(v, "user-appointed", "CCo selection", "the CCo is leaving")
}

// HandoverReq (CC_HANDOVER.REQ) asks a station to become the CCo (Table 11-12).
type HandoverReq struct {
	Kind   HandoverKind
	Reason HandoverReason
}

// Type returns TypeHandoverReq.
func (*HandoverReq) Type() Type { return TypeHandoverReq }

func (m *HandoverReq) layout(c *wire.Codec) {
	wire.Code(c, "kind", &m.Kind)
	wire.Code(c, "reason", &m.Reason)
}

// HandoverResult is a station's answer to becoming the CCo.
type HandoverResult uint8

// The values of HandoverResult.
const (
	HandoverAccepted     HandoverResult = 0
	HandoverSoftRejected HandoverResult = 1
	HandoverRejected     HandoverResult = 2
)

func (v HandoverResult) String() string {
	return wire.Name(v, "accepted", "soft handover rejected", "rejected")
}

// HandoverCnf (CC_HANDOVER.CNF) answers a HandoverReq (Table 11-13).
type HandoverCnf struct {
	Result HandoverResult
}

// Type returns TypeHandoverCnf.
func (*HandoverCnf) Type() Type { return TypeHandoverCnf }

func (m *HandoverCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
}

// HandoverInfoReason is why a CCo passes on its list of stations.
type HandoverInfoReason uint8

// The values of HandoverInfoReason.
const (
	HandoverInProgress   HandoverInfoReason = 0
	HandoverBackupUpdate HandoverInfoReason = 1
)

func (v HandoverInfoReason) String() string {
	return wire.Name(v, "handover in progress", "update for the backup CCo")
}

// HandoverInfoInd (CC_HANDOVER_INFO.IND) gives the list of stations to the next
// or the backup CCo (Table 11-14).
type HandoverInfoInd struct {
	Reason   HandoverInfoReason
	Backup   TEI // NoTEI if there is no backup CCo
	Stations []HandoverStation
}

// Type returns TypeHandoverInfoInd.
func (*HandoverInfoInd) Type() Type { return TypeHandoverInfoInd }

func (m *HandoverInfoInd) layout(c *wire.Codec) {
	wire.Code(c, "reason", &m.Reason)
	wire.U8(c, "backup", &m.Backup)
	wire.List(c, "stations", &m.Stations, 8, (*HandoverStation).layout)
}

// HandoverStation is one station in a HandoverInfoInd (Table 11-15).
type HandoverStation struct {
	TEI    TEI
	MAC    MAC
	Status StationStatus
	Proxy  TEI // its PCo, or NoTEI
}

func (m *HandoverStation) layout(c *wire.Codec) {
	wire.U8(c, "tei", &m.TEI)
	c.Address("mac", m.MAC[:])
	wire.CodeUpTo(c, "status", &m.Status, StatusAuthenticated)
	wire.U8(c, "proxy", &m.Proxy)
}

// HandoverInfoRsp (CC_HANDOVER_INFO.RSP) acknowledges a HandoverInfoInd.
type HandoverInfoRsp struct{}

// Type returns TypeHandoverInfoRsp.
func (*HandoverInfoRsp) Type() Type { return TypeHandoverInfoRsp }

func (*HandoverInfoRsp) layout(*wire.Codec) {}
