package mme

import (
	"bytes"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

const (
	// broadcastTLV is the constant that opens user data (Table 11-155).
	broadcastTLV = 0x0200
	// organizationTLV is the only type of TLV that is not reserved.
	organizationTLV = 127
	tlvLenBits      = 9
	tlvTypeBits     = 7
	tlvPrefixLen    = 4 // OUI and subtype
)

// Delivery says how user data is to be sent.
type Delivery uint8

// The values of Delivery.
const (
	DeliverUnicast      Delivery = 0
	DeliverBroadcast    Delivery = 1
	DeliverMultiNetwork Delivery = 2
)

func (v Delivery) String() string {
	return wire.Name(v, "unicast", "broadcast in the network", "multi-network broadcast")
}

// SLACUserDataReq (CM_SLAC_USER_DATA.REQ) carries data between hosts (Tables
// 11-155 to 11-158).
type SLACUserDataReq struct {
	Delivery Delivery
	TLVs     []TLV
}

// Type returns TypeSLACUserDataReq.
func (*SLACUserDataReq) Type() Type { return TypeSLACUserDataReq }

func (m *SLACUserDataReq) layout(c *wire.Codec) {
	c.Fixed("broadcast_tlv", broadcastTLV, 16)
	wire.Code(c, "delivery", &m.Delivery)
	atEnd := func(int) bool { return bytes.HasPrefix(c.Unread(), []byte{0, 0}) }
	wire.Until(c, "tlvs", &m.TLVs, atEnd, (*TLV).layout)
	c.Fixed("end_tlv", 0, 16)
}

// SLACUserDataCnf (CM_SLAC_USER_DATA.CNF) answers a SLACUserDataReq in the same
// form.
type SLACUserDataCnf SLACUserDataReq

// Type returns TypeSLACUserDataCnf.
func (*SLACUserDataCnf) Type() Type { return TypeSLACUserDataCnf }

func (m *SLACUserDataCnf) layout(c *wire.Codec) { (*SLACUserDataReq)(m).layout(c) }

// TLV is one item of user data, defined by an organization.
type TLV struct {
	OUI     OUI
	Subtype uint8
	Data    []byte // at most 507 octets
}

// The chapter does not order the bits of a TLV header. This is Wireshark's
// reading: a little-endian word with the type on top.
func (t *TLV) layout(c *wire.Codec) {
	at := c.Offset()
	n := int(c.Raw("length", uint64(tlvPrefixLen+len(t.Data)), tlvLenBits))
	if typ := c.Raw("type", organizationTLV, tlvTypeBits); typ != organizationTLV {
		c.Fail("type", at, "TLV type %d is reserved", typ)
	}
	if n < tlvPrefixLen {
		c.Fail("length", at, "%d octets cannot hold an OUI and a subtype", n)
		return
	}
	c.Octets("oui", t.OUI[:])
	wire.U8(c, "subtype", &t.Subtype)
	wire.Slice(c, "data", KindOctets, &t.Data, n-tlvPrefixLen)
}
