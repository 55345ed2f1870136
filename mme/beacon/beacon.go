// Package beacon reads and writes the payload of a HomePlug Green PHY beacon.
//
// [Payload.Encode] and [Decode] handle the 136 octets that a PHY sends.
// [Payload.AppendShort] and [DecodeShort] handle the form inside
// [mme.GetBeaconCnf], which has no padding and no check sequence.
//
// The header agrees with Wireshark and with one vendor's firmware. The bodies
// of the entries follow that firmware alone.
package beacon

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// Len is the length of a beacon payload, with padding and check sequence.
const Len = 136

// checkAt is where the CRC-32 of all before it begins.
const checkAt = Len - crc32.Size

// ErrCheckSequence means that a payload was damaged.
var ErrCheckSequence = errors.New("wrong beacon check sequence")

// Payload is a beacon. An entry is absent if its field is nil or zero.
type Payload struct {
	Header

	NonPersistent *NonPersistentSchedule
	Schedules     []Schedule // the persistent ones: current, preview or both
	Regions       []Region
	MAC           mme.MAC // the sender's
	Discover      mme.TEI // the station that must send a discover beacon
	Discovered    *DiscoveredInfo
	BPSTO         *uint32 // beacon period start time offset, of 24 bits
	KeyChange     *KeyChange
	Handover      *Handover
	Relocation    *Relocation
	LineSync      *LineSync
	SlotChange    *SlotChange
	HybridChange  *HybridChange
	SNIDChange    *SNIDChange
	PowerSave     *PowerSave

	// Other holds entries of unknown kinds, and repeats of those that have room
	// for one above. Their codes must not fall from one to the next.
	Other []RawEntry
}

// Encode writes p to dst with padding and check sequence, and does not allocate.
// The error is a [*mme.FieldError], or [mme.ErrTooLong] if the entries do not
// fit; dst then holds no beacon.
func (p *Payload) Encode(dst *[Len]byte) error {
	short, err := p.AppendShort(dst[:0])
	if err != nil {
		clear(dst[:])
		return err
	}
	clear(dst[len(short):])
	binary.LittleEndian.PutUint32(dst[checkAt:], crc32.ChecksumIEEE(dst[:checkAt]))
	return nil
}

// AppendShort appends p without padding and check sequence. It fails as Encode does.
func (p *Payload) AppendShort(dst []byte) ([]byte, error) {
	out, err := wire.Write(dst, p, (*Payload).layout)
	if n := len(out) - len(dst); n > checkAt {
		return dst, fmt.Errorf("beacon: %w: %d octets, and the payload holds %d", mme.ErrTooLong, n, checkAt)
	}
	return out, err
}

// Free returns how many more octets of entries fit, or 0 if p cannot be written.
// Each of PowerSave.Stations takes two.
func (p *Payload) Free() int {
	short, err := p.AppendShort(make([]byte, 0, Len))
	if err != nil {
		return 0
	}
	return checkAt - len(short)
}

// Decode reads a payload, which then shares no memory with src. The error is
// [ErrCheckSequence] or a [*mme.FieldError].
func Decode(src *[Len]byte) (*Payload, error) {
	if binary.LittleEndian.Uint32(src[checkAt:]) != crc32.ChecksumIEEE(src[:checkAt]) {
		return nil, ErrCheckSequence
	}
	return DecodeShort(src[:])
}

// DecodeShort reads a payload that has no check sequence, and ignores what
// follows its last entry. The error is a [*mme.FieldError].
func DecodeShort(src []byte) (*Payload, error) {
	p := new(Payload)
	if err := wire.Read(src[:min(len(src), checkAt)], 0, p, (*Payload).layout); err != nil {
		return nil, err
	}
	return p, nil
}

// Fields describes p as [mme.Fields] does a message.
func (p *Payload) Fields() []mme.Field { return wire.Describe(nil, p, (*Payload).layout) }

func (p *Payload) layout(c *wire.Codec) {
	p.Header.layout(c)
	if c.Reading() {
		p.readEntries(c)
	} else {
		p.writeEntries(c)
	}
}
