package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// ResetReq is VS_RS_DEV.REQ.
type ResetReq struct{}

func (*ResetReq) layout(*wire.Codec) {}

// ResetCnf is VS_RS_DEV.CNF.
type ResetCnf struct {
	Status Status
}

func (m *ResetCnf) layout(c *wire.Codec) { wire.Code(c, "status", &m.Status) }

// SetKeyReq is VS_SET_KEY.REQ. It carries no NID.
type SetKeyReq struct {
	EKS    mme.EKS // 1, for the NMK
	NMK    mme.Key
	PEKS   mme.PEKS // PEKSNone sets the key of the modem addressed; PEKSDAK that of Remote
	Remote mme.MAC
	DAK    mme.Key // of Remote
}

func (m *SetKeyReq) layout(c *wire.Codec) {
	wire.U8(c, "eks", &m.EKS)
	c.Secret("nmk", m.NMK[:])
	wire.Code(c, "peks", &m.PEKS)
	c.Address("remote", m.Remote[:])
	c.Secret("dak", m.DAK[:])
}

// SetKeyCnf is VS_SET_KEY.CNF. Unlike a modem's CM_SET_KEY.CNF, it reports success as 0.
type SetKeyCnf struct {
	Status Status
}

func (m *SetKeyCnf) layout(c *wire.Codec) { wire.Code(c, "status", &m.Status) }

// HostAction is what a modem without flash memory asks of its host.
type HostAction uint8

// The values of HostAction.
const (
	ActionBoot            HostAction = 0
	ActionSaveFirmware    HostAction = 1
	ActionSaveParameters  HostAction = 2
	ActionSaveBoth        HostAction = 3
	ActionConfigureMemory HostAction = 4
	ActionRestoreDefaults HostAction = 5
)

func (v HostAction) String() string {
	return wire.Name(v, "boot", "save firmware", "save parameters", "save firmware and parameters",
		"configure memory", "restore defaults")
}

// HostActionInd is VS_HOST_ACTION.IND.
type HostActionInd struct {
	Action       HostAction
	Major, Minor uint8
}

func (m *HostActionInd) layout(c *wire.Codec) {
	wire.Code(c, "action", &m.Action)
	wire.U8(c, "major", &m.Major)
	wire.U8(c, "minor", &m.Minor)
}

// HostActionRsp is VS_HOST_ACTION.RSP.
type HostActionRsp struct {
	Status Status
}

func (m *HostActionRsp) layout(c *wire.Codec) { wire.Code(c, "status", &m.Status) }
