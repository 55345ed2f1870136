package lumissil

import "github.com/gpstad/gpstad/mme/internal/wire"

// Opening is the first 19 octets of every message.
type Opening struct {
	Version uint16
	Request uint8 // numbers the request
}

func (m *Opening) layout(c *wire.Codec) {
	wire.U16(c, "version", &m.Version)
	c.Reserved(4 * 8)
	wire.U8(c, "request", &m.Request)
	c.Reserved(12 * 8)
}

// VersionReq asks for the firmware version.
type VersionReq struct{ Opening }

// VersionCnf gives the firmware version.
type VersionCnf struct {
	Opening
	Major, Minor, Patch, Build uint16
}

func (m *VersionCnf) layout(c *wire.Codec) {
	m.Opening.layout(c)
	wire.U16(c, "major", &m.Major)
	wire.U16(c, "minor", &m.Minor)
	wire.U16(c, "patch", &m.Patch)
	wire.U16(c, "build", &m.Build)
	c.Reserved(16)
}

// LinkStatusReq asks whether the modem has a link.
type LinkStatusReq struct{ Opening }

// LinkStatusCnf says whether the modem has a link.
type LinkStatusCnf struct {
	Opening
	Link uint8 // 1 is up
}

func (m *LinkStatusCnf) layout(c *wire.Codec) {
	m.Opening.layout(c)
	wire.U8(c, "link", &m.Link)
}

// ResetReq restarts the modem, which does not confirm it.
type ResetReq struct {
	Opening
	Mode uint8 // 0 is a normal reset
}

func (m *ResetReq) layout(c *wire.Codec) {
	m.Opening.layout(c)
	wire.U8(c, "mode", &m.Mode)
}
