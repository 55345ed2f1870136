package beacon

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// Type says who sends a beacon.
type Type uint8

// The values of Type.
const (
	Central  Type = 0
	Discover Type = 1
	Proxy    Type = 2
)

func (v Type) String() string {
	return wire.Name(v, "central", "discover", "proxy")
}

// NetworkMode says how a network shares the medium with its neighbours.
type NetworkMode uint8

// The values of NetworkMode.
const (
	Uncoordinated NetworkMode = 0
	Coordinated   NetworkMode = 1
	CSMAOnly      NetworkMode = 2
)

func (v NetworkMode) String() string {
	return wire.Name(v, "uncoordinated", "coordinated", "CSMA only")
}

// Header is the twelve octets before the entries.
type Header struct {
	NID                mme.NID // must be Canonical: a beacon has room for 54 bits
	HybridMode         mme.HybridMode
	TEI                mme.TEI // the sender's
	Type               Type
	NonCoordinating    bool // networks that do not coordinate were reported
	NetworkPowerSave   bool
	LastSlot           uint8 // the number of beacon slots, less one
	SlotUsage          uint8 // one bit for each slot
	Slot               uint8
	LineSyncStatus     uint8
	HandoverInProgress bool
	RTSBroadcast       bool
	NetworkMode        NetworkMode
	CCoCapability      mme.CCoCapability
	ReusableSNID       bool
	ProxyLevel         uint8
}

func (m *Header) layout(c *wire.Codec) {
	nid(c, &m.NID)
	wire.CodeBits(c, "hybrid_mode", &m.HybridMode, 2)
	wire.U8(c, "tei", &m.TEI)
	wire.CodeBits(c, "type", &m.Type, 3)
	c.Bit("non_coordinating", &m.NonCoordinating)
	c.Bit("network_power_save", &m.NetworkPowerSave)
	wire.Bits(c, "last_slot", &m.LastSlot, 3)
	wire.U8(c, "slot_usage", &m.SlotUsage)
	wire.Bits(c, "slot", &m.Slot, 3)
	wire.Bits(c, "line_sync_status", &m.LineSyncStatus, 3)
	c.Bit("handover_in_progress", &m.HandoverInProgress)
	c.Bit("rts_broadcast", &m.RTSBroadcast)
	wire.CodeBits(c, "network_mode", &m.NetworkMode, 2)
	wire.CodeBits(c, "cco_capability", &m.CCoCapability, 2)
	c.Bit("reusable_snid", &m.ReusableSNID)
	wire.Bits(c, "proxy_level", &m.ProxyLevel, 3)
}

// nid lays out the 54 bits of a NID.
func nid(c *wire.Codec, n *mme.NID) {
	if c.Describing() {
		c.Octets("nid", n[:])
		return
	}
	c.Octets("nid", n[:6])
	wire.Bits(c, "nid", &n[6], 6)
}
