package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// AVVersion is the version of HomePlug AV that a station supports.
type AVVersion uint8

// The values of AVVersion that the chapter defines. Later versions use others.
const (
	AVVersion11 AVVersion = 0
	NotAV       AVVersion = 0xff // only in an Identity
)

// STACapReq (CM_STA_CAP.REQ) asks what a station can do.
type STACapReq struct{}

// Type returns TypeSTACapReq.
func (*STACapReq) Type() Type { return TypeSTACapReq }

func (*STACapReq) layout(*wire.Codec) {}

// Bursting is a station's support for bidirectional bursts.
type Bursting uint8

// The values of Bursting.
const (
	BurstingNone             Bursting = 0
	BurstingSACK             Bursting = 1
	BurstingSACKOrReverseSOF Bursting = 2
)

func (v Bursting) String() string {
	return wire.Name(v, "none", "ending with SACK", "ending with SACK or reverse SOF")
}

// RegulatoryDomain is where a station can operate.
type RegulatoryDomain uint8

// The values of RegulatoryDomain.
const (
	NorthAmerica RegulatoryDomain = 0
)

func (v RegulatoryDomain) String() string {
	return wire.Name(v, "North America only")
}

// STACapCnf (CM_STA_CAP.CNF) says what a station can do (Table 11-116).
type STACapCnf struct {
	AVVersion      AVVersion
	MAC            MAC
	OUI            OUI
	AutoConnect    bool
	Smoothing      bool
	CCoCapability  CCoCapability
	ProxyCapable   bool
	BackupCapable  bool
	SoftHandover   bool
	TwoSymbolFC    bool   // two-symbol frame control
	MaxFrameLength uint16 // in units of 1.28 µs
	HomePlug11     bool   // coexists with HomePlug 1.1
	HomePlug10     bool   // interoperates with HomePlug 1.0.1
	Regulatory     RegulatoryDomain
	Bursting       Bursting
	Implementation uint16 // a version that the maker defines
}

// Type returns TypeSTACapCnf.
func (*STACapCnf) Type() Type { return TypeSTACapCnf }

func (m *STACapCnf) layout(c *wire.Codec) {
	wire.U8(c, "av_version", &m.AVVersion)
	c.Address("mac", m.MAC[:])
	c.Octets("oui", m.OUI[:])
	c.Bool("auto_connect", &m.AutoConnect)
	c.Bool("smoothing", &m.Smoothing)
	wire.LowCode(c, "cco_capability", &m.CCoCapability, 2)
	c.Bool("proxy_capable", &m.ProxyCapable)
	c.Bool("backup_capable", &m.BackupCapable)
	c.Bool("soft_handover", &m.SoftHandover)
	c.Bool("two_symbol_fc", &m.TwoSymbolFC)
	wire.U16(c, "max_frame_length", &m.MaxFrameLength)
	c.Bool("homeplug_1_1", &m.HomePlug11)
	c.Bool("homeplug_1_0", &m.HomePlug10)
	wire.Code(c, "regulatory", &m.Regulatory)
	wire.Code(c, "bursting", &m.Bursting)
	wire.U16(c, "implementation", &m.Implementation)
}

// GreenPHYVersion is the version of Green PHY that a station supports.
type GreenPHYVersion uint8

// The values of GreenPHYVersion.
const (
	NotGreenPHY GreenPHYVersion = 0
	GreenPHY10  GreenPHYVersion = 1
)

func (v GreenPHYVersion) String() string {
	return wire.Name(v, "none", "1.0")
}

// Identity is what kind of station the sender is (Table 11-128).
type Identity struct {
	GreenPHY            GreenPHYVersion
	PowerSave           bool
	PreferredAllocation bool // it respects Green PHY preferred allocations
	Routing             bool // it repeats and routes
	AVVersion           AVVersion
	Extended            []byte // for later versions
}

func (m *Identity) layout(c *wire.Codec) {
	wire.Code(c, "green_phy", &m.GreenPHY)
	c.Bool("power_save", &m.PowerSave)
	c.Bool("preferred_allocation", &m.PreferredAllocation)
	c.Bool("routing", &m.Routing)
	wire.U8(c, "av_version", &m.AVVersion)
	c.Blob("extended", &m.Extended, 8)
}

// STAIdentifyReq (CM_STA_IDENTIFY.REQ) asks what kind of station the receiver
// is.
type STAIdentifyReq struct{}

// Type returns TypeSTAIdentifyReq.
func (*STAIdentifyReq) Type() Type { return TypeSTAIdentifyReq }

func (*STAIdentifyReq) layout(*wire.Codec) {}

// STAIdentifyCnf (CM_STA_IDENTIFY.CNF) answers a STAIdentifyReq.
type STAIdentifyCnf struct {
	Identity
}

// Type returns TypeSTAIdentifyCnf.
func (*STAIdentifyCnf) Type() Type { return TypeSTAIdentifyCnf }

func (m *STAIdentifyCnf) layout(c *wire.Codec) {
	m.Identity.layout(c)
}

// STAIdentifyInd (CM_STA_IDENTIFY.IND) introduces a station to the CCo once it
// is authenticated.
type STAIdentifyInd struct {
	Identity
}

// Type returns TypeSTAIdentifyInd.
func (*STAIdentifyInd) Type() Type { return TypeSTAIdentifyInd }

func (m *STAIdentifyInd) layout(c *wire.Codec) {
	m.Identity.layout(c)
}

// STAIdentifyRsp (CM_STA_IDENTIFY.RSP) acknowledges a STAIdentifyInd.
type STAIdentifyRsp struct{}

// Type returns TypeSTAIdentifyRsp.
func (*STAIdentifyRsp) Type() Type { return TypeSTAIdentifyRsp }

func (*STAIdentifyRsp) layout(*wire.Codec) {}

// HFIDRequest says which name to get or set.
type HFIDRequest uint8

// The values of HFIDRequest.
const (
	HFIDGetManufacturer HFIDRequest = 0
	HFIDGetUser         HFIDRequest = 1
	HFIDGetNetwork      HFIDRequest = 2
	HFIDSetUser         HFIDRequest = 3
	HFIDSetNetwork      HFIDRequest = 4
)

func (v HFIDRequest) String() string {
	return wire.Name(v,
		"get manufacturer name",
		"get user name",
		"get network name",
		"set user name",
		"set network name",
	)
}

// HFIDReq (CM_HFID.REQ) gets or sets the name of a station or a network (Table
// 11-120).
type HFIDReq struct {
	Request HFIDRequest
	NID     NID  // only for a network's name
	HFID    HFID // only when setting
}

// Type returns TypeHFIDReq.
func (*HFIDReq) Type() Type { return TypeHFIDReq }

func (m *HFIDReq) layout(c *wire.Codec) {
	wire.Code(c, "request", &m.Request)
	c.If(m.Request == HFIDGetNetwork || m.Request == HFIDSetNetwork, func() { c.Octets("nid", m.NID[:]) })
	c.If(m.Request == HFIDSetUser || m.Request == HFIDSetNetwork, func() { wire.Text(c, "hfid", &m.HFID, hfidLen) })
}

// HFIDResult is HFIDFailed, or on success HFIDResult(request).
type HFIDResult uint8

// HFIDFailed refuses any request.
const HFIDFailed HFIDResult = 0xff

func (v HFIDResult) String() string {
	if v == HFIDFailed {
		return "failure"
	}
	return HFIDRequest(v).String()
}

// HFIDCnf (CM_HFID.CNF) gives the name as it is after the request (Table
// 11-121).
type HFIDCnf struct {
	Result HFIDResult
	HFID   HFID
}

// Type returns TypeHFIDCnf.
func (*HFIDCnf) Type() Type { return TypeHFIDCnf }

func (m *HFIDCnf) layout(c *wire.Codec) {
	wire.Code(c, "result", &m.Result)
	wire.Text(c, "hfid", &m.HFID, hfidLen)
}
