package lumissil

import "github.com/gpstad/gpstad/mme/internal/wire"

// ProtocolVersion is the Opening.Version of a request.
const ProtocolVersion = 1

// Opening is the first 19 octets of every message but LinkInd.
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

// LinkInd is broadcast to the host whenever the link comes or goes.
type LinkInd struct {
	Link uint8 // 1 is up
}

func (m *LinkInd) layout(c *wire.Codec) { wire.U8(c, "link", &m.Link) }

// NetworkState is where a modem stands with its network.
type NetworkState uint8

// The values of NetworkState.
const (
	ReadyToJoin  NetworkState = 1
	Joined       NetworkState = 2
	Disconnected NetworkState = 3
)

func (v NetworkState) String() string {
	return wire.Name(v, "none", "ready to join", "joined", "disconnected")
}

// NetworkStateInd is broadcast to the host after a key is set, and with each LinkInd.
type NetworkStateInd struct {
	Opening
	State NetworkState
}

func (m *NetworkStateInd) layout(c *wire.Codec) {
	m.Opening.layout(c)
	wire.Code(c, "state", &m.State)
}
