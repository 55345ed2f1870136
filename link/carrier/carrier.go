// Package carrier puts on Ethernet what a powerline PHY would carry: beacons,
// and frames encrypted under the NEK. The format is gpstad's own and no part of
// HomePlug; docs/carrier.md describes it octet by octet.
//
// Like the protocol packages it does no I/O. A Session seals and opens the
// frames of one membership; a Signal is authenticated by the NMK instead.
package carrier

import (
	"encoding/binary"
	"errors"

	"github.com/gpstad/gpstad/mme"
)

// version is the carrier's version octet.
const version = 1

// oui is locally administered, so it is no vendor's.
var oui = mme.OUI{0x02, 0x67, 0x70}

// The carrier's vendor-specific types. They lie above those of the chip
// vendors, for the sake of tools that do not look at the OUI.
const (
	typeSealed    mme.Type = 0xBF02
	typeBeacon    mme.Type = 0xBF06
	typeHello     mme.Type = 0xBF08
	typeWelcome   mme.Type = 0xBF09
	typeProbe     mme.Type = 0xBF0C
	typeAnswer    mme.Type = 0xBF0D
	typeReduction mme.Type = 0xBF12
)

const (
	ethernetHeader = 14
	// prefixSize runs from the Ethernet header to the version octet.
	prefixSize = ethernetHeader + 5 + len(oui) + 1
	minFrame   = 60
)

// Why a carrier frame is refused.
var (
	ErrTruncated     = errors.New("carrier: frame is cut short")
	ErrVersion       = errors.New("carrier: unknown version")
	ErrUnknownType   = errors.New("carrier: unknown type")
	ErrMalformed     = errors.New("carrier: impossible segment")
	ErrUnknownSender = errors.New("carrier: sender is not a member")
	ErrUnknownKey    = errors.New("carrier: no NEK under this EKS")
	ErrForged        = errors.New("carrier: authentication failed")
	ErrReplayed      = errors.New("carrier: frame is a replay")
)

// NetworkID is drawn at random when a network is founded and outlasts changes
// of CCo. It tells apart two networks that share a NID and an NMK.
type NetworkID uint64

// Generation is a network's logical clock, of 48 bits. The CCo raises it for
// each station that it admits, and every sealed frame bears the highest value
// its sender knows. A station can thus refuse whatever was sealed before it was
// admitted, without a shared time and without storing anything.
type Generation uint64

// Term counts a network's changes of CCo.
type Term uint32

// Salt is a random value that is used once.
type Salt uint64

// Clock is a network's time in ticks of 40 ns. Its low 32 bits are the network
// time base (NTB) that a beacon's frame control carries.
type Clock uint64

// Is reports whether a message, split by mme.ParseHeader, belongs to the carrier.
func Is(h mme.Header, body []byte) bool {
	return h.Type.IsVendor() && len(body) >= len(oui) && mme.OUI(body) == oui
}

// IsSealed reports whether a message of the carrier is a sealed frame. All others are signals.
func IsSealed(h mme.Header) bool { return h.Type == typeSealed }

func appendPrefix(dst []byte, to, from mme.MAC, kind mme.Type) []byte {
	header := mme.Header{Dst: to, Src: from, Version: 1, Type: kind}
	return append(append(header.Append(dst), oui[:]...), version)
}

// afterPrefix checks the version and returns what follows it.
func afterPrefix(body []byte) ([]byte, error) {
	switch {
	case len(body) <= len(oui):
		return nil, ErrTruncated
	case body[len(oui)] != version:
		return nil, ErrVersion
	}
	return body[len(oui)+1:], nil
}

// cursor reads or writes fields in order, so that a layout is stated once.
type cursor struct {
	buf     []byte
	writing bool
	short   bool
}

func (c *cursor) octets(field []byte) {
	switch {
	case c.writing:
		c.buf = append(c.buf, field...)
	case len(c.buf) < len(field):
		c.short, c.buf = true, nil
	default:
		c.buf = c.buf[copy(field, c.buf):]
	}
}

// number reads or writes a little-endian integer of size octets.
func number[T ~uint8 | ~uint16 | ~uint32 | ~uint64](c *cursor, field *T, size int) {
	var octets [8]byte
	binary.LittleEndian.PutUint64(octets[:], uint64(*field))
	c.octets(octets[:size])
	*field = T(binary.LittleEndian.Uint64(octets[:]))
}
