package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// BrgInfoReq (CM_BRG_INFO.REQ) asks which addresses a station bridges for.
type BrgInfoReq struct{}

// Type returns TypeBrgInfoReq.
func (*BrgInfoReq) Type() Type { return TypeBrgInfoReq }

func (*BrgInfoReq) layout(*wire.Codec) {}

// MaxBridged is how many addresses a BrgInfoCnf holds in one frame; it cannot be fragmented.
const MaxBridged = 248

// BrgInfoCnf (CM_BRG_INFO.CNF) lists the addresses behind a bridge (Tables
// 11-105 and 11-106).
type BrgInfoCnf struct {
	Bridging  bool // if not, the rest is absent
	TEI       TEI
	Addresses []MAC
}

// Type returns TypeBrgInfoCnf.
func (*BrgInfoCnf) Type() Type { return TypeBrgInfoCnf }

func (m *BrgInfoCnf) layout(c *wire.Codec) {
	c.Bool("bridging", &m.Bridging)
	c.If(m.Bridging, func() {
		wire.U8(c, "tei", &m.TEI)
		wire.List(c, "addresses", &m.Addresses, 8, wire.AddressItem)
	})
}

// NWInfoReq (CM_NW_INFO.REQ) asks which networks a station belongs to.
type NWInfoReq struct{}

// Type returns TypeNWInfoReq.
func (*NWInfoReq) Type() Type { return TypeNWInfoReq }

func (*NWInfoReq) layout(*wire.Codec) {}

// NWInfoCnf (CM_NW_INFO.CNF) lists the networks in which a station is
// authenticated (Table 11-117).
type NWInfoCnf struct {
	Networks []NetworkInfo
}

// Type returns TypeNWInfoCnf.
func (*NWInfoCnf) Type() Type { return TypeNWInfoCnf }

func (m *NWInfoCnf) layout(c *wire.Codec) {
	wire.List(c, "networks", &m.Networks, 8, (*NetworkInfo).layout)
}

// StationRole is what a station is in its network.
type StationRole uint8

// The values of StationRole.
const (
	RoleSTA StationRole = 0
	RolePCo StationRole = 1
	RoleCCo StationRole = 2
)

func (v StationRole) String() string {
	return wire.Name(v, "STA", "PCo", "CCo")
}

// NetworkInfo is a station's place in one network (Table 11-118).
type NetworkInfo struct {
	NID          NID
	SNID         SNID
	TEI          TEI
	Role         StationRole
	CCo          MAC
	Access       bool  // an access network, not an in-home one
	Coordinating uint8 // how many neighbour networks coordinate with it
}

func (m *NetworkInfo) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
	wire.Low(c, "snid", &m.SNID, 4)
	wire.U8(c, "tei", &m.TEI)
	wire.Code(c, "role", &m.Role)
	c.Address("cco", m.CCo[:])
	c.Bool("access", &m.Access)
	wire.U8(c, "coordinating", &m.Coordinating)
}

// NWStatsReq (CM_NW_STATS.REQ) asks for the PHY rates to the other stations.
type NWStatsReq struct{}

// Type returns TypeNWStatsReq.
func (*NWStatsReq) Type() Type { return TypeNWStatsReq }

func (*NWStatsReq) layout(*wire.Codec) {}

// NWStatsCnf (CM_NW_STATS.CNF) gives the PHY rates to the other stations (Table
// 11-123).
type NWStatsCnf struct {
	Stations []StationRates
}

// Type returns TypeNWStatsCnf.
func (*NWStatsCnf) Type() Type { return TypeNWStatsCnf }

func (m *NWStatsCnf) layout(c *wire.Codec) {
	wire.List(c, "stations", &m.Stations, 8, (*StationRates).layout)
}

// StationRates is the mean PHY rate to and from one station. 0 means unknown or
// unreachable.
type StationRates struct {
	MAC    MAC
	TxMbps uint8
	RxMbps uint8
}

func (m *StationRates) layout(c *wire.Codec) {
	c.Address("mac", m.MAC[:])
	wire.U8(c, "tx_mbps", &m.TxMbps)
	wire.U8(c, "rx_mbps", &m.RxMbps)
}

// GetBeaconReq (CM_GET_BEACON.REQ) asks for a recent beacon of a network (Table
// 11-119).
type GetBeaconReq struct {
	NID NID
}

// Type returns TypeGetBeaconReq.
func (*GetBeaconReq) Type() Type { return TypeGetBeaconReq }

func (m *GetBeaconReq) layout(c *wire.Codec) {
	c.Octets("nid", m.NID[:])
}

// GetBeaconCnf (CM_GET_BEACON.CNF) holds a beacon payload without its padding
// and check sequence. Package beacon reads and writes that short form.
type GetBeaconCnf struct {
	Payload []byte
}

// Type returns TypeGetBeaconCnf.
func (*GetBeaconCnf) Type() Type { return TypeGetBeaconCnf }

func (m *GetBeaconCnf) layout(c *wire.Codec) {
	octets := m.Payload
	if c.Reading() {
		octets = c.Unread()
	}
	wire.Slice(c, "payload", KindOctets, &m.Payload, shortBeaconLen(octets))
}

// shortBeaconLen follows the entries of a beacon to its end. The result is
// beyond len(b) if b is cut short.
func shortBeaconLen(b []byte) int {
	const countAt = 12
	end := countAt + 1
	for i := 0; end <= len(b) && i < int(b[countAt]); i++ {
		if end += 2; end <= len(b) {
			end += int(b[end-1])
		}
	}
	return end
}
