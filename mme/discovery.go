package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// DiscoverListReq (CC_DISCOVER_LIST.REQ) asks which stations and networks a
// station hears.
type DiscoverListReq struct{}

// Type returns TypeDiscoverListReq.
func (*DiscoverListReq) Type() Type { return TypeDiscoverListReq }

func (*DiscoverListReq) layout(*wire.Codec) {}

// DiscoverListCnf (CC_DISCOVER_LIST.CNF) lists the stations and networks heard
// (Table 11-16).
type DiscoverListCnf struct {
	Stations []DiscoveredStation
	Networks []DiscoveredNetwork
}

// Type returns TypeDiscoverListCnf.
func (*DiscoverListCnf) Type() Type { return TypeDiscoverListCnf }

func (m *DiscoverListCnf) layout(c *wire.Codec) {
	wire.List(c, "stations", &m.Stations, 8, (*DiscoveredStation).layout)
	wire.List(c, "networks", &m.Networks, 8, (*DiscoveredNetwork).layout)
}

// DiscoverListInd (CC_DISCOVER_LIST.IND) gives the CCo the same lists when a
// new network is heard.
type DiscoverListInd DiscoverListCnf

// Type returns TypeDiscoverListInd.
func (*DiscoverListInd) Type() Type { return TypeDiscoverListInd }

func (m *DiscoverListInd) layout(c *wire.Codec) { (*DiscoverListCnf)(m).layout(c) }

// DiscoveredStation is one station heard (Table 11-17).
type DiscoveredStation struct {
	MAC         MAC
	TEI         TEI
	SameNetwork bool
	SNID        SNID
	Access      bool // an access network, not an in-home one
	// Updated is a bit that the table reserves. Modems set it now and then, and a
	// beacon's discovered info has its flag for changed lists in the same place.
	Updated bool
	Roles
	SignalLevel SignalLevel
	BLE         BLE
}

func (m *DiscoveredStation) layout(c *wire.Codec) {
	c.Address("mac", m.MAC[:])
	wire.U8(c, "tei", &m.TEI)
	c.Bool("same_network", &m.SameNetwork)
	wire.Bits(c, "snid", &m.SNID, 4)
	c.Flag("access", &m.Access, 4)
	c.Bit("updated", &m.Updated)
	m.Roles.layout(c)
	wire.U8(c, "signal_level", &m.SignalLevel)
	wire.U8(c, "ble", &m.BLE)
}

// Coordination says whether a network shares its schedule with its neighbours.
type Coordination uint8

// The values of Coordination.
const (
	CoordinationUnknown      Coordination = 0
	CoordinationNone         Coordination = 1
	CoordinationUnknownGroup Coordination = 2
	CoordinationSameGroup    Coordination = 3
	CoordinationOtherGroup   Coordination = 4
)

func (v Coordination) String() string {
	return wire.Name(v,
		"unknown",
		"not coordinating",
		"coordinating, group unknown",
		"coordinating in this group",
		"coordinating in another group",
	)
}

// DiscoveredNetwork is one network heard (Table 11-18).
type DiscoveredNetwork struct {
	NID          NID
	SNID         SNID
	Access       bool
	HybridMode   HybridMode
	LastSlot     uint8 // the number of beacon slots, less one
	Coordination Coordination
	Offset       ATU // between its beacon region and the sender's
}

func (m *DiscoveredNetwork) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	wire.Bits(c, "snid", &m.SNID, 4)
	c.Flag("access", &m.Access, 4)
	wire.LowCode(c, "hybrid_mode", &m.HybridMode, 2)
	wire.U8(c, "last_slot", &m.LastSlot)
	wire.Code(c, "coordination", &m.Coordination)
	wire.U16(c, "offset", &m.Offset)
}
