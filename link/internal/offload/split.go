package offload

import (
	"encoding/binary"
	"hash/crc32"
)

// maxHeaders bounds the Ethernet, IP and transport headers of a merged frame.
const maxHeaders = 512

// Split calls deliver with each frame that a network card would send for this
// one. It works in place, so each is valid only until deliver returns. It
// returns false, having delivered nothing, if h does not fit the frame.
func Split(h Header, frame []byte, deliver func(frame []byte)) bool {
	if h.Kind != None {
		return segment(h, frame, deliver)
	}
	if h.NeedsChecksum && !finish(h, frame) {
		return false
	}
	deliver(frame[:len(frame):len(frame)])
	return true
}

func finish(h Header, frame []byte) bool {
	if h.ChecksumStart+h.ChecksumOffset+2 > len(frame) {
		return false
	}
	transport := frame[h.ChecksumStart:]
	// The header does not tell that SCTP wants a CRC (RFC 9260 appendix A).
	if h.ChecksumOffset == sctpChecksum && len(transport) >= sctpChecksum+4 {
		if l, ok := parse(frame); ok && l.protocol == protoSCTP {
			clear(transport[sctpChecksum:][:4])
			crc := crc32.Checksum(transport, crc32.MakeTable(crc32.Castagnoli))
			binary.LittleEndian.PutUint32(transport[sctpChecksum:], crc)
			return true
		}
	}
	finishChecksum(transport, h.ChecksumOffset)
	return true
}

func segment(h Header, frame []byte, deliver func([]byte)) bool {
	l, ok := parse(frame)
	if !ok || h.Kind != l.kind() || h.SegmentSize == 0 || l.payload > maxHeaders {
		return false
	}
	if h.NeedsChecksum && h.ChecksumStart != l.transport {
		return false // what was merged lies inside a tunnel
	}
	total := len(frame) - l.payload
	if l.payload-l.ip+min(h.SegmentSize, total) > 0xffff {
		return false
	}
	var headers [maxHeaders]byte
	copy(headers[:], frame[:l.payload])

	// Each segment's headers overwrite the end of the one before it, so the
	// payload never moves.
	for index, offset := 0, 0; index == 0 || offset < total; index, offset = index+1, offset+h.SegmentSize {
		end := min(l.payload+offset+h.SegmentSize, len(frame))
		out := frame[offset:end:end]
		copy(out, headers[:l.payload])
		l.advance(out, index, offset)
		l.setLength(out)

		transport, checksum := out[l.transport:], tcpChecksum
		if l.protocol == protoUDP {
			checksum = udpChecksum
			be.PutUint16(transport[udpLength:], uint16(len(transport)))
		} else {
			if index > 0 {
				transport[tcpFlags] &^= flagCWR
			}
			if end < len(frame) {
				transport[tcpFlags] &^= flagFIN | flagPSH
			}
		}
		be.PutUint16(transport[checksum:], l.pseudoSum(out))
		finishChecksum(transport, checksum)
		deliver(out)
	}
	return true
}

// kind returns what a merged packet with this layout is called.
func (l *layout) kind() Kind {
	switch {
	case l.protocol == protoUDP:
		return UDP
	case l.protocol != protoTCP:
		return None
	case l.ipv6:
		return TCP6
	}
	return TCP4
}
