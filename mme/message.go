// Package mme turns HomePlug Green PHY management messages (MMEs) into octets
// and back. Table numbers refer to chapter 11 of the specification.
//
// To read a frame, call [ParseHeader], pass the body through a [Reassembler]
// if fragments may occur, and call [Decode]. To write one, call [Encode] or use
// a [Fragmenter]. [Lookup] gives the rules for a message type and [Fields]
// describes any message.
//
// Reading accepts what real devices send: MMV 0 headers, VLAN tags, surplus or
// non-zero padding, set reserved bits and reserved codes. Writing gives the
// standard form, and fails if a value would be lost. The package does no I/O.
//
// Package beacon reads the payload of a beacon.
package mme

import (
	"fmt"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// A Message is the body (MMENTRY) of a management message. Every Message is a
// pointer to a struct of this package.
type Message interface {
	Type() Type
	layout(c *wire.Codec)
}

// A FieldError is a field that could not be read or written:
//
//	Field  string // its name in [Fields], such as "stations[2].tei"
//	Offset int    // of its first octet, from the first octet of the frame
//	Err    error  // the cause; ErrTruncated if the octets ended early
type FieldError = wire.FieldError

// New returns an empty message of type t: a [Vendor] or [Manufacturer] in their
// ranges, and a [Raw] if the catalogue lacks t.
func New(t Type) Message {
	switch e := find(t); {
	case e != nil:
		return e.body()
	case t.IsVendor():
		return &Vendor{Code: t}
	case t.IsManufacturer():
		return &Manufacturer{Code: t}
	default:
		return &Raw{Code: t}
	}
}

// Decode reads the whole body of a message with header h. The message shares no
// memory with body. An error is a [*FieldError].
func Decode(h Header, body []byte) (Message, error) {
	m := New(h.Type)
	if err := wire.Read(body, h.Len(), m, Message.layout); err != nil {
		return nil, err
	}
	return m, nil
}

// Validate returns a [*FieldError] for the first field of m that holds a
// reserved code or cannot be written. [Decode] lets reserved codes through, so
// a station calls Validate on a request before it acts on it.
func Validate(h Header, m Message) error {
	return wire.Check(h.Len(), m, Message.layout)
}

// Encode returns m as one frame, padded to [MinFrame]. It takes the type from m
// and ignores h.Type and h.Fragment. Green PHY sends h.Version [Version1].
func Encode(h Header, m Message) ([]byte, error) {
	frame, err := unpadded(h, m)
	if err != nil {
		return nil, err
	}
	if limit := h.maxFrame(); len(frame) > limit {
		return nil, fmt.Errorf("%v: %w: %d octets, and a frame holds %d", m.Type(), ErrTooLong, len(frame), limit)
	}
	return pad(frame), nil
}

// AppendBody appends the MMENTRY of m to dst, with no header and no padding.
// The offset in an error counts from dst[0].
func AppendBody(dst []byte, m Message) ([]byte, error) {
	return wire.Write(dst, m, Message.layout)
}

func unpadded(h Header, m Message) ([]byte, error) {
	if h.Version > Version2 {
		return nil, fmt.Errorf("%w: %d", ErrVersion, h.Version)
	}
	h.Type, h.Fragment = m.Type(), Fragment{}
	// Room for every message of a SLAC run, so that most frames allocate once.
	return AppendBody(h.Append(make([]byte, 0, 144)), m)
}

func pad(frame []byte) []byte {
	return append(frame, make([]byte, max(0, MinFrame-len(frame)))...)
}

// Vendor is a vendor-specific message (Table 11-143).
type Vendor struct {
	Code Type // from 0xA000 to 0xBFFF
	OUI  OUI
	Data []byte // all that follows the OUI, padding included
}

// Type returns m.Code.
func (m *Vendor) Type() Type { return m.Code }

func (m *Vendor) layout(c *wire.Codec) {
	if !m.Code.IsVendor() {
		c.Fail("code", c.Offset(), "%v is not a vendor-specific type", m.Code)
	}
	c.Octets("oui", m.OUI[:])
	c.Rest("data", &m.Data)
}

// Manufacturer is a manufacturer-specific message. It may cross H1 only.
type Manufacturer struct {
	Code Type   // from 0x8000 to 0x9FFF
	Data []byte // padding included
}

// Type returns m.Code.
func (m *Manufacturer) Type() Type { return m.Code }

func (m *Manufacturer) layout(c *wire.Codec) {
	if !m.Code.IsManufacturer() {
		c.Fail("code", c.Offset(), "%v is not a manufacturer-specific type", m.Code)
	}
	c.Rest("data", &m.Data)
}

// Raw is a message of unknown type. It can also write any octets under any type.
type Raw struct {
	Code Type
	Data []byte // padding included
}

// Type returns m.Code.
func (m *Raw) Type() Type { return m.Code }

func (m *Raw) layout(c *wire.Codec) { c.Rest("data", &m.Data) }
