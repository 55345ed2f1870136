package capture

import "encoding/binary"

// LinkType says what header a captured frame has, in tcpdump's numbering.
type LinkType uint16

// The link types that can hold HomePlug frames.
const (
	Ethernet LinkType = 1
	Cooked   LinkType = 113 // of "tcpdump -i any"
	Cooked2  LinkType = 276
)

// IsCooked reports whether the header was a Linux cooked one. It has no
// destination, so the rebuilt frame has the broadcast address if the kernel
// said so, and else zeros.
func (t LinkType) IsCooked() bool { return t == Cooked || t == Cooked2 }

const (
	ethernetLen     = 14
	cookedLen       = 16
	cooked2Len      = 20
	packetBroadcast = 1
)

// ethernet returns data as an Ethernet frame, rewriting its header in place.
func (t LinkType) ethernet(data []byte) []byte {
	switch {
	case t == Ethernet:
		return data
	case t == Cooked && len(data) >= cookedLen:
		return ethernetFromCooked(data[cookedLen-ethernetLen:], data[1], [6]byte(data[6:]), binary.BigEndian.Uint16(data[14:]))
	case t == Cooked2 && len(data) >= cooked2Len:
		return ethernetFromCooked(data[cooked2Len-ethernetLen:], data[10], [6]byte(data[12:]), binary.BigEndian.Uint16(data))
	case t.IsCooked():
		return data[:0]
	default:
		return nil
	}
}

func ethernetFromCooked(frame []byte, packetType byte, src [6]byte, protocol uint16) []byte {
	clear(frame[:6])
	if packetType == packetBroadcast {
		copy(frame, "\xff\xff\xff\xff\xff\xff")
	}
	copy(frame[6:], src[:])
	binary.BigEndian.PutUint16(frame[12:], protocol)
	return frame
}
