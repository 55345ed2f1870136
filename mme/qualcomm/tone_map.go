package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// IsToneMap reports whether t is one of the four types about tone maps. A long
// confirmation comes in fragments, for a [mme.Reassembler] with Vendor set.
func IsToneMap(t mme.Type) bool { return t&^1 == TypeToneMapReq || t&^1 == TypeRxToneMapReq }

// ToneMapSlot names one of the tone maps that a modem keeps for a peer, one for each part of the line cycle.
type ToneMapSlot struct {
	Peer     mme.MAC // not in a confirmation of MMV 0
	Slot     uint8
	Coupling uint8 // 0 is the primary and 1 the alternate; not with MMV 0
}

func (m *ToneMapSlot) layout(c *wire.Codec) {
	c.Reserved(4 * 8)
	m.fields(c)
}

func (m *ToneMapSlot) fields(c *wire.Codec) {
	if !c.Describing() || !m.Peer.IsZero() {
		c.Address("peer", m.Peer[:])
	}
	wire.U8(c, "slot", &m.Slot)
	wire.U8(c, "coupling", &m.Coupling)
}

func (m *ToneMapSlot) shortLayout(c *wire.Codec) {
	c.Address("peer", m.Peer[:])
	wire.U8(c, "slot", &m.Slot)
	c.If(false, func() { wire.U8(c, "coupling", &m.Coupling) })
}

// ToneMapReq is VS_TONE_MAP_CHAR.REQ, which asks for a tone map that the modem sends with.
type ToneMapReq struct{ ToneMapSlot }

// RxToneMapReq is VS_RX_TONE_MAP_CHAR.REQ, which asks for one that it receives with.
type RxToneMapReq struct{ ToneMapSlot }

// ToneMapStatus is the outcome of a request for a tone map.
type ToneMapStatus uint8

// The values of ToneMapStatus.
const (
	ToneMapSuccess     ToneMapStatus = 0
	ToneMapUnknownPeer ToneMapStatus = 1
	ToneMapBadSlot     ToneMapStatus = 2
)

func (v ToneMapStatus) String() string { return wire.Name(v, "success", "unknown peer", "bad slot") }

// ToneMap is what both confirmations hold.
type ToneMap struct {
	Status ToneMapStatus
	ToneMapSlot
	Slots uint8 // how many there are to ask for
	// Carriers has the code of each active carrier. Qualcomm adds 8, for 4096-QAM, to the standard's.
	Carriers []mme.Modulation
}

// Bits returns how many bits all carriers bear in one symbol. A code without a meaning counts as none.
func (m *ToneMap) Bits() (n int) {
	bits := [16]int{0, 1, 2, 3, 4, 6, 8, 10, 12}
	for _, code := range m.Carriers {
		n += bits[code&15]
	}
	return n
}

// opening lays out what comes before the codes in both forms of MMV 1. The length
// that it returns counts the fixed octets between itself and the codes.
func (m *ToneMap) opening(c *wire.Codec, fixed int) (carriers, length int) {
	wire.Code(c, "status", &m.Status)
	c.Reserved(8)
	length = int(c.Raw("length", uint64(fixed+(len(m.Carriers)+1)/2), 16))
	c.Reserved(16)
	m.fields(c)
	wire.U8(c, "slots", &m.Slots)
	c.Reserved(8)
	carriers = c.Count("carriers", len(m.Carriers), 16)
	return carriers, length - (carriers+1)/2
}

func (m *ToneMap) codes(c *wire.Codec, n int) {
	c.Show(wire.Field{Name: "active_carriers", Kind: wire.KindNumber, Number: uint64(n)})
	c.Show(wire.Field{Name: "bits_per_symbol", Kind: wire.KindNumber, Number: uint64(m.Bits())})
	wire.Nibbles(c, "carriers", &m.Carriers, n)
}

func (m *ToneMap) shortLayout(c *wire.Codec) {
	wire.Code(c, "status", &m.Status)
	wire.U8(c, "slot", &m.Slot)
	wire.U8(c, "slots", &m.Slots)
	c.If(false, func() {
		c.Address("peer", m.Peer[:])
		wire.U8(c, "coupling", &m.Coupling)
	})
	m.codes(c, c.Count("carriers", len(m.Carriers), 16))
}

// ToneMapCnf is VS_TONE_MAP_CHAR.CNF.
type ToneMapCnf struct {
	ToneMap
	// Extended is the form of MMV 1 that open-plc-utils reads, with six more octets
	// before the codes than a QCA7420 was seen to send. The length tells them apart.
	Extended bool
}

func (m *ToneMapCnf) layout(c *wire.Codec) {
	const recorded, extended = 18, 24
	fixed := recorded
	if m.Extended {
		fixed = extended
	}
	n, fixed := m.opening(c, fixed)
	if c.Reading() {
		m.Extended = fixed == extended
	}
	c.Reserved(16)
	if m.Extended {
		c.Fixed("carriers", uint64(n), 16)
		c.Reserved(4 * 8)
	}
	c.Reserved(16)
	m.codes(c, n)
}

// RxToneMapCnf is VS_RX_TONE_MAP_CHAR.CNF.
type RxToneMapCnf struct {
	ToneMap
	Guard mme.GuardInterval
	Gain  uint8 // of the receiver's automatic gain control
}

func (m *RxToneMapCnf) layout(c *wire.Codec) {
	n, _ := m.opening(c, 22)
	c.Reserved(4 * 8)
	wire.Code(c, "guard", &m.Guard)
	c.Reserved(8)
	wire.U8(c, "gain", &m.Gain)
	c.Reserved(8)
	m.codes(c, n)
}

// shortLayout has room for 1,155 codes, or for the 2,690 of a wider band.
func (m *RxToneMapCnf) shortLayout(c *wire.Codec) {
	m.ToneMap.shortLayout(c)
	used, room := (len(m.Carriers)+1)/2, 578
	if used > room {
		room = max(used, 1345)
	}
	if c.Reading() && len(c.Unread()) < room-used+2 {
		return
	}
	c.Reserved(8 * (room - used))
	wire.Code(c, "guard", &m.Guard)
	wire.U8(c, "gain", &m.Gain)
}
