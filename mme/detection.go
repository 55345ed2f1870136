package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// maxDetectLinks is the most allocations that one request may name.
const maxDetectLinks = 8

// DetectReportReq (CC_DETECT_REPORT.REQ) asks a station to listen during some
// allocations (Table 11-27).
type DetectReportReq struct {
	Periods uint8 // for how many beacon periods
	GLIDs   []LID // at most 8
}

// Type returns TypeDetectReportReq.
func (*DetectReportReq) Type() Type { return TypeDetectReportReq }

func (m *DetectReportReq) layout(c *wire.Codec) {
	wire.U8(c, "periods", &m.Periods)
	wire.Limited(c, "glids", &m.GLIDs, maxDetectLinks, wire.OctetItem)
}

// DetectReportCnf (CC_DETECT_REPORT.CNF) says what was heard in each allocation
// (Table 11-28).
type DetectReportCnf struct {
	Detections []Detection
}

// Type returns TypeDetectReportCnf.
func (*DetectReportCnf) Type() Type { return TypeDetectReportCnf }

func (m *DetectReportCnf) layout(c *wire.Codec) {
	wire.List(c, "detections", &m.Detections, 8, (*Detection).layout)
}

// Detection is what was heard in one allocation (Table 11-29).
type Detection struct {
	GLID           LID
	ContentionFree bool
	CSMA           bool
	HomePlug1      bool
	Other          bool
	SignalLevel    SignalLevel
	BLE            BLE
}

func (m *Detection) layout(c *wire.Codec) {
	wire.U8(c, "glid", &m.GLID)
	c.Bool("contention_free", &m.ContentionFree)
	c.Bool("csma", &m.CSMA)
	c.Bool("homeplug_1", &m.HomePlug1)
	c.Bool("other", &m.Other)
	wire.U8(c, "signal_level", &m.SignalLevel)
	wire.U8(c, "ble", &m.BLE)
}

// BeaconReliabilityReq (CC_BEACON_RELIABILITY.REQ) asks how many beacons a
// station missed.
type BeaconReliabilityReq struct{}

// Type returns TypeBeaconReliabilityReq.
func (*BeaconReliabilityReq) Type() Type { return TypeBeaconReliabilityReq }

func (*BeaconReliabilityReq) layout(*wire.Codec) {}

// BeaconReliabilityCnf (CC_BEACON_RELIABILITY.CNF) counts the beacons missed
// since the last request (Table 11-42).
type BeaconReliabilityCnf struct {
	Periods uint16
	Missed  uint16
}

// Type returns TypeBeaconReliabilityCnf.
func (*BeaconReliabilityCnf) Type() Type { return TypeBeaconReliabilityCnf }

func (m *BeaconReliabilityCnf) layout(c *wire.Codec) {
	wire.U16(c, "periods", &m.Periods)
	wire.U16(c, "missed", &m.Missed)
}

// DCPPCInd (CC_DCPPC.IND) tells the CCo whose PHY clock a station follows in
// the contention period (Table 11-53).
type DCPPCInd struct {
	DifferentClock bool
}

// Type returns TypeDCPPCInd.
func (*DCPPCInd) Type() Type { return TypeDCPPCInd }

func (m *DCPPCInd) layout(c *wire.Codec) {
	c.Bool("different_clock", &m.DifferentClock)
}

// DCPPCRsp (CC_DCPPC.RSP) acknowledges a DCPPCInd.
type DCPPCRsp struct{}

// Type returns TypeDCPPCRsp.
func (*DCPPCRsp) Type() Type { return TypeDCPPCRsp }

func (*DCPPCRsp) layout(*wire.Codec) {}

// HP1DetReq (CC_HP1_DET.REQ) asks how much HomePlug 1.0.1 and 1.1 traffic a
// station heard.
type HP1DetReq struct{}

// Type returns TypeHP1DetReq.
func (*HP1DetReq) Type() Type { return TypeHP1DetReq }

func (*HP1DetReq) layout(*wire.Codec) {}

// HP1DetCnf (CC_HP1_DET.CNF) counts the older transmissions heard since the
// last request (Table 11-54).
type HP1DetCnf struct {
	Periods    uint16
	HomePlug10 uint16
	HomePlug11 uint16
}

// Type returns TypeHP1DetCnf.
func (*HP1DetCnf) Type() Type { return TypeHP1DetCnf }

func (m *HP1DetCnf) layout(c *wire.Codec) {
	wire.U16(c, "periods", &m.Periods)
	wire.U16(c, "homeplug_1_0", &m.HomePlug10)
	wire.U16(c, "homeplug_1_1", &m.HomePlug11)
}
