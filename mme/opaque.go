package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// The chapter names the messages in this file, which come from IEEE 1901, and
// gives them no layout.

// ISPDetectionReportInd (CC_ISP_DetectionReport.IND) is kept as octets.
type ISPDetectionReportInd struct {
	Data []byte // padding included
}

// Type returns TypeISPDetectionReportInd.
func (*ISPDetectionReportInd) Type() Type { return TypeISPDetectionReportInd }

func (m *ISPDetectionReportInd) layout(c *wire.Codec) {
	c.Rest("data", &m.Data)
}

// ISPStartReSyncReq (CC_ISP_StartReSync.REQ) is kept as octets.
type ISPStartReSyncReq ISPDetectionReportInd

// Type returns TypeISPStartReSyncReq.
func (*ISPStartReSyncReq) Type() Type { return TypeISPStartReSyncReq }

func (m *ISPStartReSyncReq) layout(c *wire.Codec) { (*ISPDetectionReportInd)(m).layout(c) }

// ISPFinishReSyncReq (CC_ISP_FinishReSync.REQ) is kept as octets.
type ISPFinishReSyncReq ISPDetectionReportInd

// Type returns TypeISPFinishReSyncReq.
func (*ISPFinishReSyncReq) Type() Type { return TypeISPFinishReSyncReq }

func (m *ISPFinishReSyncReq) layout(c *wire.Codec) { (*ISPDetectionReportInd)(m).layout(c) }

// ISPReSyncDetectedInd (CC_ISP_ReSyncDetected.IND) is kept as octets.
type ISPReSyncDetectedInd ISPDetectionReportInd

// Type returns TypeISPReSyncDetectedInd.
func (*ISPReSyncDetectedInd) Type() Type { return TypeISPReSyncDetectedInd }

func (m *ISPReSyncDetectedInd) layout(c *wire.Codec) { (*ISPDetectionReportInd)(m).layout(c) }

// ISPReSyncTransmitReq (CC_ISP_ReSyncTransmit.REQ) is kept as octets.
type ISPReSyncTransmitReq ISPDetectionReportInd

// Type returns TypeISPReSyncTransmitReq.
func (*ISPReSyncTransmitReq) Type() Type { return TypeISPReSyncTransmitReq }

func (m *ISPReSyncTransmitReq) layout(c *wire.Codec) { (*ISPDetectionReportInd)(m).layout(c) }

// MHLinkNewReq (CC_MH_LINK_NEW.REQ) is kept as octets.
type MHLinkNewReq struct {
	Data []byte // padding included
}

// Type returns TypeMHLinkNewReq.
func (*MHLinkNewReq) Type() Type { return TypeMHLinkNewReq }

func (m *MHLinkNewReq) layout(c *wire.Codec) {
	c.Rest("data", &m.Data)
}

// MHLinkNewCnf (CC_MH_LINK_NEW.CNF) is kept as octets.
type MHLinkNewCnf MHLinkNewReq

// Type returns TypeMHLinkNewCnf.
func (*MHLinkNewCnf) Type() Type { return TypeMHLinkNewCnf }

func (m *MHLinkNewCnf) layout(c *wire.Codec) { (*MHLinkNewReq)(m).layout(c) }

// MHConnNewReq (CM_MH_CONN_NEW.REQ) is kept as octets.
type MHConnNewReq struct {
	Data []byte // padding included
}

// Type returns TypeMHConnNewReq.
func (*MHConnNewReq) Type() Type { return TypeMHConnNewReq }

func (m *MHConnNewReq) layout(c *wire.Codec) {
	c.Rest("data", &m.Data)
}

// MHConnNewCnf (CM_MH_CONN_NEW.CNF) is kept as octets.
type MHConnNewCnf MHConnNewReq

// Type returns TypeMHConnNewCnf.
func (*MHConnNewCnf) Type() Type { return TypeMHConnNewCnf }

func (m *MHConnNewCnf) layout(c *wire.Codec) { (*MHConnNewReq)(m).layout(c) }

// ExtendedTonemaskReq (CM_EXTENDED_TONEMASK.REQ) is kept as octets.
type ExtendedTonemaskReq struct {
	Data []byte // padding included
}

// Type returns TypeExtendedTonemaskReq.
func (*ExtendedTonemaskReq) Type() Type { return TypeExtendedTonemaskReq }

func (m *ExtendedTonemaskReq) layout(c *wire.Codec) {
	c.Rest("data", &m.Data)
}

// ExtendedTonemaskCnf (CM_EXTENDED_TONEMASK.CNF) is kept as octets.
type ExtendedTonemaskCnf ExtendedTonemaskReq

// Type returns TypeExtendedTonemaskCnf.
func (*ExtendedTonemaskCnf) Type() Type { return TypeExtendedTonemaskCnf }

func (m *ExtendedTonemaskCnf) layout(c *wire.Codec) { (*ExtendedTonemaskReq)(m).layout(c) }
