package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// MaxStations is how many stations of one network fit a [NetworkInfoCnf] in
// either version. The message cannot be fragmented.
const MaxStations = 60

// LinkStatusReq is VS_PL_LINK_STATUS.REQ.
type LinkStatusReq struct{}

func (*LinkStatusReq) layout(*wire.Codec) {}

// LinkStatusCnf is VS_PL_LINK_STATUS.CNF.
type LinkStatusCnf struct {
	Status Status
	Link   uint8 // 1 is up
}

func (m *LinkStatusCnf) layout(c *wire.Codec) {
	wire.Code(c, "status", &m.Status)
	wire.U8(c, "link", &m.Link)
}

// NetworkInfoReq is VS_NW_INFO.REQ.
type NetworkInfoReq struct{}

func (*NetworkInfoReq) layout(*wire.Codec) {}

// NetworkInfoCnf is VS_NW_INFO.CNF. With MMV 0 it has a short form, in which
// rates end at 255 and there is no coupling.
type NetworkInfoCnf struct {
	Networks []Network
}

// Network is one network that the modem belongs to.
type Network struct {
	NID      mme.NID
	SNID     mme.SNID
	TEI      mme.TEI // the modem's own
	Role     Role
	CCo      mme.MAC
	CCoTEI   mme.TEI
	Stations []Station // the other members
}

// Station is another member of a network.
type Station struct {
	MAC            mme.MAC
	TEI            mme.TEI
	Bridged        mme.MAC // the first host behind it
	TxRate, RxRate uint16  // Mb/s
	Coupling       uint8   // low half for sending, high half for receiving; 0 is the primary pair
}

// Role is a modem's part in its network.
type Role uint8

// The values of Role.
const (
	RoleStation Role = 0
	RoleProxy   Role = 1
	RoleCCo     Role = 2
)

func (v Role) String() string { return wire.Name(v, "station", "proxy", "CCo") }

func (m *NetworkInfoCnf) layout(c *wire.Codec) {
	c.Reserved(16) // sub-version 0, and a spare octet
	c.Sized("length", 16, func() {
		c.Reserved(8)
		wire.List(c, "networks", &m.Networks, 8, (*Network).layout)
	})
}

func (m *Network) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	c.Reserved(16)
	wire.U8(c, "snid", &m.SNID)
	wire.U8(c, "tei", &m.TEI)
	c.Reserved(32)
	wire.Code(c, "role", &m.Role)
	c.Address("cco", m.CCo[:])
	wire.U8(c, "cco_tei", &m.CCoTEI)
	c.Reserved(24)
	n := c.Count("stations", len(m.Stations), 8)
	c.Reserved(40)
	wire.Items(c, "stations", &m.Stations, n, (*Station).layout)
}

func (m *Station) layout(c *wire.Codec) {
	c.Address("mac", m.MAC[:])
	wire.U8(c, "tei", &m.TEI)
	c.Reserved(24)
	c.Address("bridged", m.Bridged[:])
	wire.U16(c, "tx_rate", &m.TxRate)
	if !c.Describing() || m.Coupling != 0 { // the short form is described here too
		wire.U8(c, "coupling", &m.Coupling)
	}
	c.Reserved(8)
	wire.U16(c, "rx_rate", &m.RxRate)
	c.Reserved(16)
}

func (m *NetworkInfoCnf) shortLayout(c *wire.Codec) {
	wire.List(c, "networks", &m.Networks, 8, (*Network).shortLayout)
}

func (m *Network) shortLayout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	wire.U8(c, "snid", &m.SNID)
	wire.U8(c, "tei", &m.TEI)
	wire.Code(c, "role", &m.Role)
	c.Address("cco", m.CCo[:])
	wire.U8(c, "cco_tei", &m.CCoTEI)
	wire.List(c, "stations", &m.Stations, 8, (*Station).shortLayout)
}

func (m *Station) shortLayout(c *wire.Codec) {
	c.Address("mac", m.MAC[:])
	wire.U8(c, "tei", &m.TEI)
	c.Address("bridged", m.Bridged[:])
	wire.Bits(c, "tx_rate", &m.TxRate, 8)
	wire.Bits(c, "rx_rate", &m.RxRate, 8)
	c.If(false, func() { wire.U8(c, "coupling", &m.Coupling) })
}
