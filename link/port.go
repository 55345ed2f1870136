// Package link connects a station to Ethernet. A [Port] is a packet socket on
// the powerline side ([OpenPowerline]), a TAP device or an existing interface
// on the host side ([OpenTAP], [OpenHost]), or an in-memory twin of these
// ([Pipe], [Hub]).
//
// One goroutine calls Read in a loop. When Read fails the port is finished:
// close it, [Wait] for the interface and open it again.
//
// Interfaces are looked up in the network namespace of the calling thread. An
// open port can be used from any thread.
package link

import (
	"encoding/binary"
	"net"

	"github.com/mdlayher/ethernet"
)

// A Port sends and receives Ethernet frames as they are on the wire, VLAN tags
// included, without the frame check sequence.
type Port interface {
	// Read blocks until something arrives and calls deliver for each frame of
	// it, which may be none if all were lost. A frame is valid only until that
	// call of deliver returns; deliver may change it, and may call Write and
	// Close. Read does not allocate. Only one goroutine may call it at a time.
	Read(deliver func(frame []byte)) error

	// Write sends frames in order and keeps none of them. It does not wait for
	// room: a frame that meets a full queue, or is too short or too long, is
	// counted in dropped and is no error. With an error, dropped includes the
	// frames not sent. Write does not allocate and is safe for concurrent use.
	Write(frames [][]byte) (dropped int, err error)

	// Info describes the interface as it was when the port was opened.
	Info() Info

	// Lost counts the frames that arrived but that Read could not deliver,
	// because the queue was full or they were too large or could not be cut
	// to wire size. It may ask the kernel, so it is not for every frame.
	Lost() uint64

	// Close releases the port and makes Read and Write return [ErrClosed],
	// unless the port had already failed. It may be called more than once.
	Close() error
}

// Info describes the interface behind a port.
type Info struct {
	Name  string
	Index int // 0 for an in-memory port
	MAC   net.HardwareAddr
	MTU   int
}

const (
	addressesLen = 12
	headerLen    = 14
	tagLen       = 4
	maxTags      = 2 // IEEE 802.1ad
	ethernetMTU  = 1500

	etherTypeHomePlug ethernet.EtherType = 0x88e1
)

// fits reports whether an interface with this MTU carries the frame. VLAN tags
// do not count against the MTU.
func fits(frame []byte, mtu int) bool {
	if len(frame) < headerLen {
		return false
	}
	header := headerLen
	for range maxTags {
		if len(frame) <= header+mtu {
			return true
		}
		t := ethernet.EtherType(binary.BigEndian.Uint16(frame[header-2:]))
		if t != ethernet.EtherTypeVLAN && t != ethernet.EtherTypeServiceVLAN {
			return false
		}
		header += tagLen
	}
	return len(frame) <= header+mtu
}
