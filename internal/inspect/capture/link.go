package capture

import "encoding/binary"

// LinkType says what header a captured frame has, in tcpdump's numbering.
type LinkType uint16

// The link types that can hold HomePlug frames.
const (
	Ethernet LinkType = 1
	Cooked   LinkType = 113 // of "tcpdump -i any"
	Cooked2  LinkType = 276

	// Ethernet behind a header of Hilscher's taps, a preamble, or both.
	netAnalyzer, netAnalyzerPreamble, preamble LinkType = 240, 241, 274
	// otherLink stands for any other medium of a format with its own numbering.
	otherLink LinkType = 0xffff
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

// toEthernet makes f.Data an Ethernet frame, rewriting its header in place.
func (f *Frame) toEthernet() {
	switch t, data := f.Link, f.Data; {
	case t == Cooked && len(data) >= cookedLen:
		f.Path = f.Path<<3 ^ uint32(data[1])
		f.Data = ethernetFromCooked(data[cookedLen-ethernetLen:], data[1], [6]byte(data[6:]), binary.BigEndian.Uint16(data[14:]))
	case t == Cooked2 && len(data) >= cooked2Len:
		f.Path = f.Path<<20 ^ binary.BigEndian.Uint32(data[4:])<<3 ^ uint32(data[10])
		f.Data = ethernetFromCooked(data[cooked2Len-ethernetLen:], data[10], [6]byte(data[12:]), binary.BigEndian.Uint16(data))
	case t.IsCooked():
		f.Data = data[:0]
	case t == netAnalyzer:
		f.Data = data[min(4, len(data)):]
	case t == preamble:
		f.Data = data[min(8, len(data)):]
	case t == netAnalyzerPreamble:
		f.Data = data[min(12, len(data)):]
	default:
		f.Data = nil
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
