package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// RelayReq (CC_RELAY.REQ) asks a proxy to pass a message on (Table 11-40).
type RelayReq struct {
	MAC     MAC // of the final destination
	TEI     TEI
	Payload []byte // a whole unencrypted frame
}

// Type returns TypeRelayReq.
func (*RelayReq) Type() Type { return TypeRelayReq }

func (m *RelayReq) layout(c *wire.Codec) {
	c.Address("mac", m.MAC[:])
	wire.U8(c, "tei", &m.TEI)
	relayed(c, &m.Payload)
}

// RelayInd (CC_RELAY.IND) is a message that a proxy passes on (Table 11-41).
type RelayInd struct {
	MAC     MAC // of the original source
	TEI     TEI
	Payload []byte // a whole unencrypted frame
}

// Type returns TypeRelayInd.
func (*RelayInd) Type() Type { return TypeRelayInd }

func (m *RelayInd) layout(c *wire.Codec) {
	c.Address("mac", m.MAC[:])
	wire.U8(c, "tei", &m.TEI)
	relayed(c, &m.Payload)
}

// relayed describes the inner frame as a secret, since it may be one that holds a key.
func relayed(c *wire.Codec, frame *[]byte) {
	wire.Slice(c, "payload", KindSecret, frame, c.Count("payload", len(*frame), 16))
}

// ProxyRequest is a change to the hidden stations of a PCo (Table 11-62).
type ProxyRequest uint8

// The values of ProxyRequest.
const (
	ProxyAdd      ProxyRequest = 0
	ProxyDelete   ProxyRequest = 1
	ProxyUpdate   ProxyRequest = 2
	ProxyShutdown ProxyRequest = 3
)

func (v ProxyRequest) String() string {
	return wire.Name(v, "add", "delete", "update", "shutdown")
}

// ProxyAppointReq (CP_PROXY_APPOINT.REQ) makes a station a PCo or changes its
// hidden stations (Table 11-61).
type ProxyAppointReq struct {
	Request   ProxyRequest
	RequestID uint8
	GLID      LID // the allocation for proxy beacons
	Stations  []HiddenStation
}

// Type returns TypeProxyAppointReq.
func (*ProxyAppointReq) Type() Type { return TypeProxyAppointReq }

func (m *ProxyAppointReq) layout(c *wire.Codec) {
	wire.Code(c, "request", &m.Request)
	wire.U8(c, "request_id", &m.RequestID)
	wire.U8(c, "glid", &m.GLID)
	wire.List(c, "stations", &m.Stations, 8, func(s *HiddenStation, c *wire.Codec) {
		s.layout(c, m.Request != ProxyDelete && m.Request != ProxyShutdown)
	})
}

// HiddenStation is a station that cannot hear the CCo.
type HiddenStation struct {
	MAC    MAC
	TEI    TEI
	Status StationStatus
}

// layout takes any value for a status that the request has the receiver ignore.
func (m *HiddenStation) layout(c *wire.Codec, hasStatus bool) {
	c.Address("mac", m.MAC[:])
	wire.U8(c, "tei", &m.TEI)
	if hasStatus {
		wire.CodeUpTo(c, "status", &m.Status, StatusAuthenticated)
	} else {
		wire.AnyCode(c, "status", &m.Status)
	}
}

// ProxyAppointCnf (CP_PROXY_APPOINT.CNF) answers a ProxyAppointReq (Table
// 11-64).
type ProxyAppointCnf struct {
	RequestID uint8
	Result    Result
}

// Type returns TypeProxyAppointCnf.
func (*ProxyAppointCnf) Type() Type { return TypeProxyAppointCnf }

func (m *ProxyAppointCnf) layout(c *wire.Codec) {
	wire.U8(c, "request_id", &m.RequestID)
	wire.Code(c, "result", &m.Result)
}

// ProxyAppointInd (PH_PROXY_APPOINT.IND) tells a hidden station who its PCo is
// (Table 11-66).
type ProxyAppointInd struct {
	PCo    MAC
	PCoTEI TEI
	CCo    MAC
	CCoTEI TEI
	GLID   LID // the allocation for proxy beacons
}

// Type returns TypeProxyAppointInd.
func (*ProxyAppointInd) Type() Type { return TypeProxyAppointInd }

func (m *ProxyAppointInd) layout(c *wire.Codec) {
	c.Address("pco", m.PCo[:])
	wire.U8(c, "pco_tei", &m.PCoTEI)
	c.Address("cco", m.CCo[:])
	wire.U8(c, "cco_tei", &m.CCoTEI)
	wire.U8(c, "glid", &m.GLID)
}

// ProxyWakeReq (CP_PROXY_WAKE.REQ) asks the CCo to end network power saving.
type ProxyWakeReq struct{}

// Type returns TypeProxyWakeReq.
func (*ProxyWakeReq) Type() Type { return TypeProxyWakeReq }

func (*ProxyWakeReq) layout(*wire.Codec) {}
