package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// PowerSaveReq (CC_POWERSAVE.REQ) asks the CCo for leave to sleep (Table
// 11-57).
type PowerSaveReq struct {
	Schedule PSS
}

// Type returns TypePowerSaveReq.
func (*PowerSaveReq) Type() Type { return TypePowerSaveReq }

func (m *PowerSaveReq) layout(c *wire.Codec) {
	wire.Code(c, "schedule", &m.Schedule)
}

// PowerSaveResult is the CCo's answer to a request to sleep.
type PowerSaveResult uint8

// The values of PowerSaveResult.
const (
	PowerSaveAccepted PowerSaveResult = 0
	PowerSaveRejected PowerSaveResult = 1
)

func (v PowerSaveResult) String() string {
	return wire.Name(v, "accepted", "rejected")
}

// PowerSaveCnf (CC_POWERSAVE.CNF) answers a PowerSaveReq (Table 11-58).
type PowerSaveCnf struct {
	Result PowerSaveResult
	PowerSaveList
}

// Type returns TypePowerSaveCnf.
func (*PowerSaveCnf) Type() Type { return TypePowerSaveCnf }

func (m *PowerSaveCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	m.PowerSaveList.layout(c)
}

// PowerSaveList is every station in power save, the CCo included.
type PowerSaveList struct {
	PSSI     uint8 // changes whenever the list does
	Stations []Sleeper
}

func (m *PowerSaveList) layout(c *wire.Codec) {
	wire.U8(c, "pssi", &m.PSSI)
	wire.List(c, "stations", &m.Stations, 8, (*Sleeper).layout)
}

// Sleeper is one station in power save.
type Sleeper struct {
	TEI      TEI
	Schedule PSS
}

func (m *Sleeper) layout(c *wire.Codec) {
	wire.U8(c, "tei", &m.TEI)
	wire.Code(c, "schedule", &m.Schedule)
}

// PowerSaveExitReq (CC_POWERSAVE_EXIT.REQ) tells the CCo that a station stays
// awake.
type PowerSaveExitReq struct{}

// Type returns TypePowerSaveExitReq.
func (*PowerSaveExitReq) Type() Type { return TypePowerSaveExitReq }

func (*PowerSaveExitReq) layout(*wire.Codec) {}

// PowerSaveExitCnf (CC_POWERSAVE_EXIT.CNF) confirms a PowerSaveExitReq (Table
// 11-59).
type PowerSaveExitCnf struct {
	PowerSaveList
}

// Type returns TypePowerSaveExitCnf.
func (*PowerSaveExitCnf) Type() Type { return TypePowerSaveExitCnf }

func (m *PowerSaveExitCnf) layout(c *wire.Codec) {
	m.PowerSaveList.layout(c)
}

// PowerSaveListReq (CC_POWERSAVE_LIST.REQ) asks the CCo who is in power save.
type PowerSaveListReq struct{}

// Type returns TypePowerSaveListReq.
func (*PowerSaveListReq) Type() Type { return TypePowerSaveListReq }

func (*PowerSaveListReq) layout(*wire.Codec) {}

// PowerSaveListCnf (CC_POWERSAVE_LIST.CNF) answers a PowerSaveListReq (Table
// 11-60).
type PowerSaveListCnf struct {
	PowerSaveList
}

// Type returns TypePowerSaveListCnf.
func (*PowerSaveListCnf) Type() Type { return TypePowerSaveListCnf }

func (m *PowerSaveListCnf) layout(c *wire.Codec) {
	m.PowerSaveList.layout(c)
}

// StopPowerSaveReq (CC_STOP_POWERSAVE.REQ) tells a station to leave power save.
// The chapter gives it no table; one vendor's firmware sends it empty.
type StopPowerSaveReq struct{}

// Type returns TypeStopPowerSaveReq.
func (*StopPowerSaveReq) Type() Type { return TypeStopPowerSaveReq }

func (*StopPowerSaveReq) layout(*wire.Codec) {}

// StopPowerSaveCnf (CC_STOP_POWERSAVE.CNF) confirms a StopPowerSaveReq, and is
// empty too.
type StopPowerSaveCnf struct{}

// Type returns TypeStopPowerSaveCnf.
func (*StopPowerSaveCnf) Type() Type { return TypeStopPowerSaveCnf }

func (*StopPowerSaveCnf) layout(*wire.Codec) {}
