package vertexcom

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// Result is the outcome of a request.
type Result uint8

// The values of Result.
const (
	Success Result = 0
	Failure Result = 1
)

func (v Result) String() string { return wire.Name(v, "success", "failure") }

// VersionReq asks for the firmware versions.
type VersionReq struct{}

func (*VersionReq) layout(*wire.Codec) {}

// VersionCnf gives the firmware versions.
type VersionCnf struct {
	Result           Result
	Device           uint16
	Image            uint8 // which of the two applications runs
	Application      string
	Stack            string
	OtherApplication string
	BootLoader       string
}

func (m *VersionCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.U16(c, "device", &m.Device)
	wire.U8(c, "image", &m.Image)
	wire.Text(c, "application", &m.Application, 16)
	wire.Text(c, "stack", &m.Stack, 64)
	wire.Text(c, "other_application", &m.OtherApplication, 16)
	wire.Text(c, "boot_loader", &m.BootLoader, 64)
}

// ResetReq restarts the modem.
type ResetReq struct{}

func (*ResetReq) layout(*wire.Codec) {}

// ResetCnf confirms a reset.
type ResetCnf struct {
	Result Result
}

func (m *ResetCnf) layout(c *wire.Codec) { wire.Code(c, "result", &m.Result) }

// StatusReq asks for the state of the station.
type StatusReq struct{}

func (*StatusReq) layout(*wire.Codec) {}

// StatusCnf gives the state of the station, in the maker's codes and units.
type StatusCnf struct {
	Result                        Result
	Status                        uint8
	CCo, Preferred, Backup, Proxy uint8
	SimpleConnect, Link, Ready    uint8
	FrequencyError, Offset        int64
	Uptime, TimeAuthenticated     int64
	Authentications               uint16
}

func (m *StatusCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.U8(c, "status", &m.Status)
	wire.U8(c, "cco", &m.CCo)
	wire.U8(c, "preferred", &m.Preferred)
	wire.U8(c, "backup", &m.Backup)
	wire.U8(c, "proxy", &m.Proxy)
	wire.U8(c, "simple_connect", &m.SimpleConnect)
	wire.U8(c, "link", &m.Link)
	wire.U8(c, "ready", &m.Ready)
	wire.Signed(c, "frequency_error", &m.FrequencyError, 64)
	wire.Signed(c, "offset", &m.Offset, 64)
	wire.Signed(c, "uptime", &m.Uptime, 64)
	wire.Signed(c, "time_authenticated", &m.TimeAuthenticated, 64)
	wire.U16(c, "authentications", &m.Authentications)
}

// NetworkReq asks for the network and its members.
type NetworkReq struct{}

func (*NetworkReq) layout(*wire.Codec) {}

// NetworkCnf gives the network and its other members.
type NetworkCnf struct {
	NID      mme.NID
	SNID     mme.SNID
	CCoTEI   mme.TEI
	CCo      mme.MAC
	Stations []Station
}

func (m *NetworkCnf) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	wire.U8(c, "snid", &m.SNID)
	wire.U8(c, "cco_tei", &m.CCoTEI)
	c.Address("cco", m.CCo[:])
	wire.List(c, "stations", &m.Stations, 8, (*Station).layout)
}

// Station is another member, with the PHY rates to and from it.
type Station struct {
	TEI            mme.TEI
	MAC            mme.MAC
	TxCoded, TxRaw uint16
	RxCoded, RxRaw uint16
	Gain           int8
}

func (m *Station) layout(c *wire.Codec) {
	wire.U8(c, "tei", &m.TEI)
	c.Address("mac", m.MAC[:])
	wire.U16(c, "tx_coded", &m.TxCoded)
	wire.U16(c, "tx_raw", &m.TxRaw)
	wire.U16(c, "rx_coded", &m.RxCoded)
	wire.U16(c, "rx_raw", &m.RxRaw)
	wire.Signed(c, "gain", &m.Gain, 8)
}
