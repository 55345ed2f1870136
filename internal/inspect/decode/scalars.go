package decode

import (
	"encoding/hex"
	"strconv"
)

// Printing spends most of its time here, so these are faster than fmt and hex.

// hexPairs holds each octet's two digits.
var hexPairs = func() (pairs [256][2]byte) {
	for o := range pairs {
		hex.Encode(pairs[o][:], []byte{byte(o)})
	}
	return pairs
}()

func appendHex(b, octets []byte) []byte {
	for _, o := range octets {
		b = append(b, hexPairs[o][:]...)
	}
	return b
}

func appendMAC(b, mac []byte) []byte {
	b = append(b, "00:00:00:00:00:00"...)
	text, m := (*[17]byte)(b[len(b)-17:]), (*[6]byte)(mac)
	*(*[2]byte)(text[0:]), *(*[2]byte)(text[3:]), *(*[2]byte)(text[6:]) = hexPairs[m[0]], hexPairs[m[1]], hexPairs[m[2]]
	*(*[2]byte)(text[9:]), *(*[2]byte)(text[12:]), *(*[2]byte)(text[15:]) = hexPairs[m[3]], hexPairs[m[4]], hexPairs[m[5]]
	return b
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

// triples holds the numbers below 1000 as three digits each.
var triples = func() (t [1000][3]byte) {
	for n := range t {
		t[n] = [3]byte{byte('0' + n/100), byte('0' + n/10%10), byte('0' + n%10)}
	}
	return t
}()

// appendSix writes a number below a million as six digits.
func appendSix(b []byte, v uint64) []byte {
	high, low := &triples[v/1000], &triples[v%1000]
	return append(b, high[0], high[1], high[2], low[0], low[1], low[2])
}

// appendAligned writes v at the right of six columns, or in as many as it needs.
func appendAligned(b []byte, v uint64) []byte {
	if v >= 1e6 {
		return appendSix(appendUint(b, v/1e6), v%1e6)
	}
	b = appendSix(b, v)
	for i := len(b) - 6; i < len(b)-1 && b[i] == '0'; i++ {
		b[i] = ' '
	}
	return b
}
