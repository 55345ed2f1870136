package mme

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// MAC is an Ethernet address.
type MAC [6]byte

// Broadcast is the address of every station.
var Broadcast = MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// ParseMAC reads six pairs of hex digits, separated by colons, dashes or nothing.
func ParseMAC(s string) (MAC, error) {
	var m MAC
	if !parseOctets(m[:], s) {
		return MAC{}, fmt.Errorf("%q is not a MAC address (like 02:00:00:00:00:01)", s)
	}
	return m, nil
}

func (m MAC) String() string { return string(appendColons(make([]byte, 0, 17), m[:])) }

// IsGroup reports whether m is a multicast or the broadcast address.
func (m MAC) IsGroup() bool { return m[0]&1 != 0 }

// IsZero reports whether m is all zeros.
func (m MAC) IsZero() bool { return m == MAC{} }

// Compare orders addresses from their first octet. It returns -1, 0 or 1.
func (m MAC) Compare(other MAC) int { return bytes.Compare(m[:], other[:]) }

// AppendText appends the address as String gives it.
func (m MAC) AppendText(dst []byte) ([]byte, error) { return appendColons(dst, m[:]), nil }

// MarshalText returns the address as String gives it.
func (m MAC) MarshalText() ([]byte, error) { return m.AppendText(nil) }

// UnmarshalText accepts what ParseMAC does.
func (m *MAC) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMAC(string(text))
	return err
}

// OUI is an organizationally unique identifier.
type OUI [3]byte

func (o OUI) String() string { return string(appendColons(nil, o[:])) }

// MarshalText returns the OUI as String gives it.
func (o OUI) MarshalText() ([]byte, error) { return appendColons(nil, o[:]), nil }

// UnmarshalText reads three pairs of hex digits, separated as in ParseMAC.
func (o *OUI) UnmarshalText(text []byte) error {
	if !parseOctets(o[:], string(text)) {
		return fmt.Errorf("%q is not an OUI (like 00:b0:52)", text)
	}
	return nil
}

// TEI is a terminal equipment identifier: a station's address in one network.
type TEI uint8

// The two TEIs that are never assigned.
const (
	NoTEI        TEI = 0
	BroadcastTEI TEI = 0xff
)

// SNID is a short network identifier, of four bits.
type SNID uint8

// NID is a network identifier: 54 bits, the top two of which are the security level.
type NID [7]byte

// ParseNID reads 14 hex digits, which may be separated as in ParseMAC.
func ParseNID(s string) (NID, error) {
	var n NID
	if !parseOctets(n[:], s) {
		return NID{}, fmt.Errorf("%q is not a NID (14 hex digits)", s)
	}
	return n, nil
}

func (n NID) String() string { return hex.EncodeToString(n[:]) }

// IsZero reports whether n is all zeros.
func (n NID) IsZero() bool { return n == NID{} }

// Canonical clears the two bits of the last octet that are not part of a NID.
// Messages carry all 56 bits as given, but a beacon has room for 54.
func (n NID) Canonical() NID {
	n[6] &= 0x3f
	return n
}

// SecurityLevel returns the level that n names.
func (n NID) SecurityLevel() SecurityLevel { return SecurityLevel(n[6] >> 4 & 3) }

// MarshalText returns the NID as String gives it.
func (n NID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, n[:]), nil }

// UnmarshalText accepts what ParseNID does.
func (n *NID) UnmarshalText(text []byte) (err error) {
	*n, err = ParseNID(string(text))
	return err
}

// SecurityLevel says how a network's NMK may be handed out.
type SecurityLevel uint8

// The values of SecurityLevel.
const (
	SimpleConnect SecurityLevel = 0
	Secure        SecurityLevel = 1
)

func (v SecurityLevel) String() string {
	return wire.Name(v, "simple connect", "secure")
}

// HFID is a human-friendly identifier of at most 64 octets.
type HFID string

const hfidLen = 64

func appendColons(dst, octets []byte) []byte {
	for i := range octets {
		if i > 0 {
			dst = append(dst, ':')
		}
		dst = hex.AppendEncode(dst, octets[i:i+1])
	}
	return dst
}

func parseOctets(dst []byte, s string) bool {
	if len(s) == 3*len(dst)-1 && (s[2] == ':' || s[2] == '-') {
		for i := 2; i < len(s); i += 3 {
			if s[i] != s[2] {
				return false
			}
		}
		s = strings.ReplaceAll(s, s[2:3], "")
	}
	if len(s) != 2*len(dst) {
		return false
	}
	_, err := hex.Decode(dst, []byte(s))
	return err == nil
}
