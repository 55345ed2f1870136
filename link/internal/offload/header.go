// Package offload does the work that Linux leaves to a network card. [Split]
// finishes checksums and cuts merged packets to wire size; [Merge] joins TCP
// segments so that the host's stack takes them in one step.
//
// The kernel says what is left to do in a struct virtio_net_hdr before each
// frame, on TAP devices and packet sockets alike.
package offload

import "encoding/binary"

const (
	// HeaderLen is the size of an encoded Header.
	HeaderLen = 10

	// BufferLen holds a header and the largest IP packet in a tagged frame,
	// with room to spare.
	BufferLen = 1<<16 + 128
)

// A Kind says what was merged into a frame.
type Kind uint8

// The values of gso_type in linux/virtio_net.h.
const (
	None Kind = 0
	TCP4 Kind = 1
	TCP6 Kind = 4
	UDP  Kind = 5

	ecnFlag           = 0x80 // in gso_type; the TCP header says the same
	needsChecksumFlag = 1
)

// A Header says what is left to do to a frame. The zero value asks for nothing.
type Header struct {
	Kind        Kind
	SegmentSize int // payload octets in each segment but the last

	// With NeedsChecksum, the field ChecksumOffset octets after ChecksumStart
	// holds only the sum of the pseudo-header.
	NeedsChecksum  bool
	ChecksumStart  int
	ChecksumOffset int
}

// ParseHeader decodes a header, which is in the machine's own byte order.
func ParseHeader(b [HeaderLen]byte) Header {
	return Header{
		NeedsChecksum:  b[0]&needsChecksumFlag != 0,
		Kind:           Kind(b[1] &^ ecnFlag),
		SegmentSize:    int(binary.NativeEndian.Uint16(b[4:])),
		ChecksumStart:  int(binary.NativeEndian.Uint16(b[6:])),
		ChecksumOffset: int(binary.NativeEndian.Uint16(b[8:])),
	}
}

// put encodes h for a frame whose headers take headersLen octets.
func (h Header) put(b []byte, headersLen int) {
	b[0], b[1] = 0, byte(h.Kind)
	if h.NeedsChecksum {
		b[0] = needsChecksumFlag
	}
	binary.NativeEndian.PutUint16(b[2:], uint16(headersLen))
	binary.NativeEndian.PutUint16(b[4:], uint16(h.SegmentSize))
	binary.NativeEndian.PutUint16(b[6:], uint16(h.ChecksumStart))
	binary.NativeEndian.PutUint16(b[8:], uint16(h.ChecksumOffset))
}
