package offload

import (
	"encoding/binary"
	"math/bits"
)

// sum returns the ones' complement sum of initial and the 16-bit words of b. It
// adds 64 bits at a time in little-endian order and swaps the result, which
// RFC 1071 section 2 shows to be the same.
func sum(b []byte, initial uint16) uint16 {
	le := binary.LittleEndian
	acc, carry := uint64(bits.ReverseBytes16(initial)), uint64(0)
	for ; len(b) >= 64; b = b[64:] {
		acc, carry = bits.Add64(acc, le.Uint64(b), carry)
		acc, carry = bits.Add64(acc, le.Uint64(b[8:]), carry)
		acc, carry = bits.Add64(acc, le.Uint64(b[16:]), carry)
		acc, carry = bits.Add64(acc, le.Uint64(b[24:]), carry)
		acc, carry = bits.Add64(acc, le.Uint64(b[32:]), carry)
		acc, carry = bits.Add64(acc, le.Uint64(b[40:]), carry)
		acc, carry = bits.Add64(acc, le.Uint64(b[48:]), carry)
		acc, carry = bits.Add64(acc, le.Uint64(b[56:]), carry)
	}
	for ; len(b) >= 8; b = b[8:] {
		acc, carry = bits.Add64(acc, le.Uint64(b), carry)
	}
	var tail [8]byte
	copy(tail[:], b)
	acc, carry = bits.Add64(acc, le.Uint64(tail[:]), carry)
	return bits.ReverseBytes16(fold(acc>>32 + acc&0xffffffff + carry))
}

func fold(acc uint64) uint16 {
	for acc > 0xffff {
		acc = acc>>16 + acc&0xffff
	}
	return uint16(acc)
}

// finishChecksum completes the checksum at offset in a TCP or UDP packet. The
// field holds the sum of the pseudo-header.
func finishChecksum(transport []byte, offset int) {
	checksum := ^sum(transport, 0)
	if checksum == 0 && offset == udpChecksum {
		checksum = 0xffff // in UDP, zero means that there is none
	}
	be.PutUint16(transport[offset:], checksum)
}
