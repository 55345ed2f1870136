package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// BcastRepeatInd (CC_BCAST_REPEAT.IND) tells a station whose broadcasts to
// repeat (Table 11-56).
type BcastRepeatInd struct {
	Sources []TEI
}

// Type returns TypeBcastRepeatInd.
func (*BcastRepeatInd) Type() Type { return TypeBcastRepeatInd }

func (m *BcastRepeatInd) layout(c *wire.Codec) {
	wire.List(c, "sources", &m.Sources, 8, wire.OctetItem)
}

// BcastRepeatRsp (CC_BCAST_REPEAT.RSP) acknowledges a BcastRepeatInd.
type BcastRepeatRsp struct{}

// Type returns TypeBcastRepeatRsp.
func (*BcastRepeatRsp) Type() Type { return TypeBcastRepeatRsp }

func (*BcastRepeatRsp) layout(*wire.Codec) {}

// RouteInfoReq (CM_ROUTE_INFO.REQ) asks for a station's routes.
type RouteInfoReq struct{}

// Type returns TypeRouteInfoReq.
func (*RouteInfoReq) Type() Type { return TypeRouteInfoReq }

func (*RouteInfoReq) layout(*wire.Codec) {}

// RouteInfoCnf (CM_ROUTE_INFO.CNF) gives a route to every other station (Table
// 11-129).
type RouteInfoCnf struct {
	Routes []Route
}

// Type returns TypeRouteInfoCnf.
func (*RouteInfoCnf) Type() Type { return TypeRouteInfoCnf }

func (m *RouteInfoCnf) layout(c *wire.Codec) {
	wire.List(c, "routes", &m.Routes, 8, (*Route).layout)
}

// RouteInfoInd (CM_ROUTE_INFO.IND) announces routes that changed.
type RouteInfoInd RouteInfoCnf

// Type returns TypeRouteInfoInd.
func (*RouteInfoInd) Type() Type { return TypeRouteInfoInd }

func (m *RouteInfoInd) layout(c *wire.Codec) { (*RouteInfoCnf)(m).layout(c) }

// Route is the sender's way to one station.
type Route struct {
	TEI    TEI
	Rate   BLE   // 0 if unreachable
	Relays uint8 // the number of hops, less one
}

func (m *Route) layout(c *wire.Codec) {
	wire.U8(c, "tei", &m.TEI)
	wire.U8(c, "rate", &m.Rate)
	wire.U8(c, "relays", &m.Relays)
}

// UnreachableInd (CM_UNREACHABLE.IND) names stations that were lost (Table
// 11-130).
type UnreachableInd struct {
	Timestamp uint32 // network time when the loss was first seen
	Stations  []TEI
}

// Type returns TypeUnreachableInd.
func (*UnreachableInd) Type() Type { return TypeUnreachableInd }

func (m *UnreachableInd) layout(c *wire.Codec) {
	wire.U32(c, "timestamp", &m.Timestamp)
	wire.List(c, "stations", &m.Stations, 8, wire.OctetItem)
}
