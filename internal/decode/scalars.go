package decode

import (
	"encoding/binary"
	"slices"
	"strconv"
)

// Printing spends most of its time here, so these are faster than fmt and hex.

// hexPairs holds each octet's two digits and a colon, ready to be stored at once.
var hexPairs = func() (pairs [256]uint32) {
	const digits = "0123456789abcdef"
	for o := range pairs {
		pairs[o] = uint32(digits[o>>4]) | uint32(digits[o&15])<<8 | ':'<<16
	}
	return pairs
}()

// appendPairs writes octets in hex, each width characters after the one before.
func appendPairs(b, octets []byte, width int) []byte {
	start, end := len(b), len(b)+width*len(octets)
	b = slices.Grow(b, end-start+2)[:end+2]
	for i, o := range octets {
		binary.LittleEndian.PutUint32(b[start+width*i:], hexPairs[o])
	}
	return b[:end]
}

func appendHex(b, octets []byte) []byte { return appendPairs(b, octets, 2) }

func appendMAC(b, mac []byte) []byte {
	b = appendPairs(b, mac, 3)
	return b[:len(b)-1]
}

func appendUint(b []byte, v uint64) []byte {
	switch {
	case v < 10:
		return append(b, byte('0'+v))
	case v < 100:
		return append(b, byte('0'+v/10), byte('0'+v%10))
	default:
		return strconv.AppendUint(b, v, 10)
	}
}

// appendWord quotes text unless it is one word of printable ASCII.
func appendWord(b []byte, text string) []byte {
	oneWord := text != ""
	for i := range len(text) {
		switch c := text[i]; {
		case c < ' ' || c > '~' || c == '"' || c == '\\':
			return strconv.AppendQuote(b, text)
		case c == ' ':
			oneWord = false
		}
	}
	if oneWord {
		return append(b, text...)
	}
	return append(append(append(b, '"'), text...), '"')
}

// appendAligned writes v over the right end of zero, or in its place if v is longer.
func appendAligned(b []byte, v uint64, zero string) []byte {
	start := len(b)
	b = append(b, zero...)
	for i, rest := len(b)-1, v; rest > 0; i, rest = i-1, rest/10 {
		if i < start {
			return strconv.AppendUint(b[:start], v, 10)
		}
		b[i] = byte('0' + rest%10)
	}
	return b
}
