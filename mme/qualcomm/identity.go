package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// The class and IDENT from which tools conclude that the chip is a QCA7000.
const (
	ClassQCA7000 = 0x22
	IdentQCA7000 = 0x001B58DC
)

const (
	versionLen       = 254
	attributesLen    = 118
	attributesBuffer = 1024
)

// VersionReq is VS_SW_VER.REQ.
type VersionReq struct {
	Cookie uint32 // optional, and not echoed
}

func (m *VersionReq) layout(c *wire.Codec) {
	if !c.Reading() || len(c.Unread()) >= 4 {
		wire.U32(c, "cookie", &m.Cookie)
	}
}

// VersionCnf is VS_SW_VER.CNF.
type VersionCnf struct {
	Status   Status
	Class    uint8  // the family of chips
	Version  string // at most 253 octets
	Ident    uint32 // the chip within its class
	Stepping uint32
	Options  [3]uint32 // meaning unknown; 1, 0x3f and 0 on a QCA7000
}

func (m *VersionCnf) layout(c *wire.Codec) {
	wire.Code(c, "status", &m.Status)
	wire.U8(c, "class", &m.Class)
	if len(m.Version) >= versionLen {
		c.Fail("version", c.Offset(), "%d octets of text do not fit in %d", len(m.Version), versionLen-1)
	}
	n := int(c.Raw("version", uint64(len(m.Version)+1), 8))
	if c.Reading() && len(c.Unread()) < versionLen+4*(2+len(m.Options)) {
		// Older chips and boot loaders end the message soon after the text.
		wire.Text(c, "version", &m.Version, n)
		return
	}
	terminated(c, "version", &m.Version, versionLen)
	wire.U32(c, "ident", &m.Ident)
	wire.U32(c, "stepping", &m.Stepping)
	wire.U32(c, "option_1", &m.Options[0])
	wire.U32(c, "option_2", &m.Options[1])
	wire.U32(c, "option_3", &m.Options[2])
}

// terminated lays out text that tools print as a C string: its last octet is NUL.
func terminated(c *wire.Codec, name string, p *string, n int) {
	wire.Text(c, name, p, n-1)
	c.Reserved(8)
}

// words lays out an array of 32-bit numbers.
func words(c *wire.Codec, name string, array []uint32) {
	if c.Describing() {
		wire.Items(c, name, &array, len(array), func(p *uint32, c *wire.Codec) { wire.U32(c, "", p) })
		return
	}
	for i := range array {
		wire.U32(c, name, &array[i])
	}
}

// AttributesReq is VS_OP_ATTRIBUTES.REQ.
type AttributesReq struct {
	Cookie uint32
	Format uint8 // 0 is binary, the only one laid out here
}

func (m *AttributesReq) layout(c *wire.Codec) {
	wire.U32(c, "cookie", &m.Cookie)
	wire.U8(c, "format", &m.Format)
}

// AttributesCnf is VS_OP_ATTRIBUTES.CNF.
type AttributesCnf struct {
	Status     Status
	Cookie     uint32 // that of the request
	Format     uint8
	Attributes Attributes // only on success and with format 0
}

func (m *AttributesCnf) layout(c *wire.Codec) {
	wideStatus(c, &m.Status)
	wire.U32(c, "cookie", &m.Cookie)
	wire.U8(c, "format", &m.Format)
	c.If(m.Status == Success && m.Format == 0, func() {
		c.Fixed("length", attributesLen, 16)
		m.Attributes.layout(c)
		if !c.Reading() && !c.Describing() { // modems send their whole buffer
			c.Reserved(8 * (attributesBuffer - attributesLen))
		}
	})
}

// Attributes describe a modem's chip and firmware.
type Attributes struct {
	Chip         string // at most 15 octets
	Platform     string // "MAC"; at most 15 octets
	Firmware     Firmware
	DRAMType     uint8
	Mains        Mains
	ZeroCrossing ZeroCrossing
	DRAMSize     uint32 // in megabytes
	Diagnostics  [8]uint32
	TxGain       uint8
	AuthMode     uint8
	Diagnosing   uint8
}

// Firmware is a version, which tools print as Major.Minor.Patch.Build-Sustaining-Date-Release.
type Firmware struct {
	Major, Minor, Patch, Sustaining, Build uint32
	Date                                   string // YYYYMMDD
	Release                                string // at most 11 octets
}

func (m *Attributes) layout(c *wire.Codec) {
	terminated(c, "chip", &m.Chip, 16)
	terminated(c, "platform", &m.Platform, 16)
	wire.U32(c, "major", &m.Firmware.Major)
	wire.U32(c, "minor", &m.Firmware.Minor)
	wire.U32(c, "patch", &m.Firmware.Patch)
	wire.U32(c, "sustaining", &m.Firmware.Sustaining)
	wire.U32(c, "build", &m.Firmware.Build)
	wire.Text(c, "date", &m.Firmware.Date, 8)
	terminated(c, "release", &m.Firmware.Release, 12)
	wire.U8(c, "dram_type", &m.DRAMType)
	c.Reserved(8)
	wire.CodeBits(c, "mains", &m.Mains, 2)
	wire.CodeBits(c, "zero_crossing", &m.ZeroCrossing, 2)
	c.Reserved(4)
	wire.U32(c, "dram_size", &m.DRAMSize)
	words(c, "diagnostics", m.Diagnostics[:])
	wire.U8(c, "tx_gain", &m.TxGain)
	wire.U8(c, "auth_mode", &m.AuthMode)
	wire.U8(c, "diagnosing", &m.Diagnosing)
	if !c.Reading() {
		c.Reserved(32)
	}
}

// Mains is the line frequency that a modem has measured.
type Mains uint8

// The values of Mains.
const (
	MainsUnknown Mains = 0
	Mains50Hz    Mains = 1
	Mains60Hz    Mains = 2
)

func (v Mains) String() string { return wire.Name(v, "unknown", "50 Hz", "60 Hz") }

// ZeroCrossing says whether a modem sees the line cycle.
type ZeroCrossing uint8

// The values of ZeroCrossing.
const (
	ZeroCrossingUnknown ZeroCrossing = 0
	ZeroCrossingSeen    ZeroCrossing = 1
	ZeroCrossingMissing ZeroCrossing = 2
)

func (v ZeroCrossing) String() string { return wire.Name(v, "unknown", "seen", "missing") }

// AttenuationInd is what a modem tells its host of each sound, before CM_ATTEN_PROFILE.IND.
type AttenuationInd struct {
	PEV    mme.MAC
	Groups []uint8 // dB for each group of carriers: 58, or none if not measured
}

func (m *AttenuationInd) layout(c *wire.Codec) {
	c.Address("pev", m.PEV[:])
	n := c.Count("groups", len(m.Groups), 8)
	c.Fixed("reserved", 0x1000, 16) // as captured; meaning unknown
	c.Reserved(7 * 8)
	wire.Slice(c, "groups", mme.KindNumbers, &m.Groups, n)
}
