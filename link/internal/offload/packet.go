package offload

import "encoding/binary"

var be = binary.BigEndian

const (
	ethernetLen = 14
	ipv4Len     = 20
	ipv6Len     = 40
	tcpLen      = 20
	udpLen      = 8

	etherIPv4        = 0x0800
	etherIPv6        = 0x86dd
	etherVLAN        = 0x8100
	etherServiceVLAN = 0x88a8

	protoHopByHop    = 0
	protoTCP         = 6
	protoUDP         = 17
	protoRouting     = 43
	protoDestination = 60
	protoSCTP        = 132

	// Offsets of fields in their headers.
	ipv4Length   = 2
	ipv4ID       = 4
	ipv4Fragment = 6
	ipv4Checksum = 10
	ipv6Length   = 4
	tcpSequence  = 4
	tcpFlags     = 13
	tcpChecksum  = 16
	udpLength    = 4
	udpChecksum  = 6
	sctpChecksum = 8

	flagFIN = 0x01
	flagPSH = 0x08
	flagACK = 0x10
	flagCWR = 0x80
)

// A layout says where the parts of an IP packet lie in its frame.
type layout struct {
	ipv6     bool
	protocol uint8

	ip, transport, payload int
	destination            int // the address that the pseudo-header takes
}

// parse finds the layout of a whole IP packet. It does not read the length
// fields, which need not be true of a merged packet.
func parse(frame []byte) (l layout, ok bool) {
	l.ip = ethernetLen
	for len(frame) >= l.ip+ipv4Len {
		switch be.Uint16(frame[l.ip-2:]) {
		case etherVLAN, etherServiceVLAN:
			l.ip += 4
			continue
		case etherIPv4:
			ok = l.parseIPv4(frame) && l.parseTransport(frame)
		case etherIPv6:
			ok = l.parseIPv6(frame) && l.parseTransport(frame)
		}
		break
	}
	return l, ok
}

func (l *layout) parseIPv4(frame []byte) bool {
	ip := frame[l.ip:]
	size := int(ip[0]&0xf) * 4
	l.protocol, l.transport, l.destination = ip[9], l.ip+size, l.ip+16
	fragment := be.Uint16(ip[ipv4Fragment:])&0x3fff != 0
	return ip[0]>>4 == 4 && size >= ipv4Len && !fragment
}

func (l *layout) parseIPv6(frame []byte) bool {
	ip := frame[l.ip:]
	l.ipv6, l.protocol, l.transport, l.destination = true, ip[6], l.ip+ipv6Len, l.ip+24
	for l.protocol == protoHopByHop || l.protocol == protoRouting || l.protocol == protoDestination {
		if len(frame) < l.transport+8 {
			return false
		}
		extension := frame[l.transport:]
		size := (int(extension[1]) + 1) * 8
		if l.protocol == protoRouting && extension[3] > 0 {
			// The checksum covers the final destination (RFC 8200 section 8.1),
			// which routing types 2 and 4 both put first.
			if kind := extension[2]; kind != 2 && kind != 4 || size < 24 {
				return false
			}
			l.destination = l.transport + 8
		}
		l.protocol, l.transport = extension[0], l.transport+size
	}
	return ip[0]>>4 == 6
}

func (l *layout) parseTransport(frame []byte) bool {
	l.payload = l.transport
	switch l.protocol {
	case protoTCP:
		if len(frame) < l.transport+tcpLen {
			return false
		}
		size := int(frame[l.transport+12]>>4) * 4
		if size < tcpLen {
			return false
		}
		l.payload += size
	case protoUDP:
		l.payload += udpLen
	}
	return l.payload <= len(frame)
}

// pseudoSum returns the sum of the pseudo-header of the packet that fills frame.
func (l *layout) pseudoSum(frame []byte) uint16 {
	source, size := l.ip+12, 4
	if l.ipv6 {
		source, size = l.ip+8, 16
	}
	s := fold(uint64(l.protocol) + uint64(len(frame)-l.transport))
	return sum(frame[l.destination:][:size], sum(frame[source:][:size], s))
}

// setLength makes the IP header true of a packet that fills frame.
func (l *layout) setLength(frame []byte) {
	ip := frame[l.ip:]
	if l.ipv6 {
		be.PutUint16(ip[ipv6Length:], uint16(len(ip)-ipv6Len))
		return
	}
	be.PutUint16(ip[ipv4Length:], uint16(len(ip)))
	be.PutUint16(ip[ipv4Checksum:], 0)
	be.PutUint16(ip[ipv4Checksum:], ^sum(frame[l.ip:l.transport], 0))
}

// advance turns the headers of a flow's first segment into those of the one
// that comes index segments and offset payload octets later.
func (l *layout) advance(headers []byte, index, offset int) {
	if !l.ipv6 {
		id := headers[l.ip+ipv4ID:]
		be.PutUint16(id, be.Uint16(id)+uint16(index))
	}
	if l.protocol == protoTCP {
		sequence := headers[l.transport+tcpSequence:]
		be.PutUint32(sequence, be.Uint32(sequence)+uint32(offset))
	}
}
