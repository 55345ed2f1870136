package offload

import "bytes"

// Merge encodes a header and the first frame into buf, which has a capacity of
// BufferLen, and returns that and how many frames it stands for. Following
// frames are joined to the first as long as they continue its TCP stream and
// [Split] would give them back as they are.
func Merge(buf []byte, frames [][]byte) (merged []byte, n int) {
	first := frames[0]
	buf = append(buf[:HeaderLen], first...)
	clear(buf[:HeaderLen])
	if len(frames) == 1 {
		return buf, 1
	}
	l, ok := parse(first)
	size := len(first) - l.payload
	if !ok || l.protocol != protoTCP || size == 0 || l.payload > maxHeaders || first[l.transport+tcpFlags] != flagACK {
		return buf, 1
	}
	for n = 1; n < len(frames); {
		next := frames[n]
		added := len(next) - l.payload
		if added <= 0 || added > size || len(buf)+added > 0xffff || !l.continues(first, next, n, n*size) {
			break
		}
		// The kernel trusts the checksums of a merged frame, so a damaged
		// segment must stay alone for the host to refuse.
		if !l.intact(next) || n == 1 && !l.intact(first) {
			break
		}
		buf = append(buf, next[l.payload:]...)
		n++
		if added < size || next[l.transport+tcpFlags] != flagACK {
			break
		}
	}
	if n > 1 {
		frame := buf[HeaderLen:]
		l.setLength(frame)
		frame[l.transport+tcpFlags] = frames[n-1][l.transport+tcpFlags]
		be.PutUint16(frame[l.transport+tcpChecksum:], l.pseudoSum(frame))
		Header{
			Kind: l.kind(), SegmentSize: size,
			NeedsChecksum: true, ChecksumStart: l.transport, ChecksumOffset: tcpChecksum,
		}.put(buf, l.payload)
	}
	return buf, n
}

// continues reports whether next has the headers of first, advanced by index
// segments and offset octets. Lengths, checksums and PSH may differ.
func (l *layout) continues(first, next []byte, index, offset int) bool {
	var room [maxHeaders]byte
	want := room[:copy(room[:], first[:l.payload])]
	l.advance(want, index, offset)
	ignore := func(field int) { copy(want[field:field+2], next[field:]) }
	if l.ipv6 {
		ignore(l.ip + ipv6Length)
	} else {
		ignore(l.ip + ipv4Length)
		ignore(l.ip + ipv4Checksum)
	}
	ignore(l.transport + tcpChecksum)
	want[l.transport+tcpFlags] |= next[l.transport+tcpFlags] & flagPSH
	return bytes.Equal(want, next[:l.payload])
}

// intact reports whether the packet fills frame and its checksums are right.
func (l *layout) intact(frame []byte) bool {
	ip := frame[l.ip:]
	if l.ipv6 {
		if int(be.Uint16(ip[ipv6Length:])) != len(ip)-ipv6Len {
			return false
		}
	} else if int(be.Uint16(ip[ipv4Length:])) != len(ip) || sum(frame[l.ip:l.transport], 0) != 0xffff {
		return false
	}
	return sum(frame[l.transport:], l.pseudoSum(frame)) == 0xffff
}
