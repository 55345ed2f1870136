package testbed

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"
)

// captureQueue bounds what the kernel holds for a capture between two looks.
const captureQueue = 128 << 20

// A Frame is a captured Ethernet frame, with any VLAN tag.
type Frame struct {
	Data     []byte
	Time     time.Time // the kernel's
	Outgoing bool      // sent from the capture's namespace
}

// Destination returns the destination address.
func (f Frame) Destination() net.HardwareAddr { return f.Data[:6] }

// Source returns the source address.
func (f Frame) Source() net.HardwareAddr { return f.Data[6:12] }

// EtherType returns the outermost type.
func (f Frame) EtherType() uint16 { return binary.BigEndian.Uint16(f.Data[12:]) }

// IsMME reports whether the frame is an untagged HomePlug message of this type.
func (f Frame) IsMME(mmtype uint16) bool {
	return len(f.Data) >= 17 && f.EtherType() == 0x88e1 && binary.LittleEndian.Uint16(f.Data[15:]) == mmtype
}

// A Capture records every frame that passes an interface in either direction.
// It shares no code with package link, so it can judge it. It is for one goroutine.
type Capture struct {
	tb     testing.TB
	fd     int
	frames []Frame
	next   int // the first frame that Next has not passed
	buf    []byte
}

// Capture starts recording an interface, in promiscuous mode.
func (n *Namespace) Capture(name string) *Capture {
	n.tb.Helper()
	index := n.Interface(name).Index
	c := &Capture{tb: n.tb, buf: make([]byte, 1<<17)}
	var err error
	n.Do(func() { c.fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0) })
	check(n.tb, err)
	n.tb.Cleanup(func() { _ = unix.Close(c.fd) })
	all := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	check(n.tb, errors.Join(
		unix.SetsockoptInt(c.fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, captureQueue),
		unix.SetsockoptInt(c.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
		unix.SetsockoptInt(c.fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1),
		unix.SetsockoptPacketMreq(c.fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP,
			&unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}),
		unix.Bind(c.fd, &unix.SockaddrLinklayer{Protocol: all, Ifindex: index}),
	))
	return c
}

// Frames returns all frames so far. It fails the test if any were missed.
func (c *Capture) Frames() []Frame {
	c.tb.Helper()
	control := make([]byte, 256)
	for {
		n, controlLen, _, from, err := unix.Recvmsg(c.fd, c.buf, control, unix.MSG_DONTWAIT)
		if errors.Is(err, unix.EAGAIN) {
			break
		}
		if errors.Is(err, unix.ENETDOWN) {
			continue // said once each time the interface goes down
		}
		check(c.tb, err)
		frame := Frame{Data: bytes.Clone(c.buf[:n]), Outgoing: from.(*unix.SockaddrLinklayer).Pkttype == unix.PACKET_OUTGOING}
		messages, err := unix.ParseSocketControlMessage(control[:controlLen])
		check(c.tb, err)
		for _, m := range messages {
			frame.annotate(m)
		}
		c.frames = append(c.frames, frame)
	}
	stats, err := unix.GetsockoptTpacketStats(c.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	check(c.tb, err)
	if stats.Drops > 0 {
		c.tb.Fatalf("the capture missed %d frames", stats.Drops)
	}
	return slices.Clip(c.frames)
}

func (f *Frame) annotate(m unix.SocketControlMessage) {
	switch data := unsafe.Pointer(&m.Data[0]); m.Header.Level {
	case unix.SOL_SOCKET:
		f.Time = time.Unix((*unix.Timespec)(data).Unix())
	case unix.SOL_PACKET:
		if aux := (*unix.TpacketAuxdata)(data); aux.Status&unix.TP_STATUS_VLAN_VALID != 0 {
			f.Data = slices.Insert(f.Data, 12, byte(aux.Vlan_tpid>>8), byte(aux.Vlan_tpid), byte(aux.Vlan_tci>>8), byte(aux.Vlan_tci))
		}
	}
}

// Next waits for a frame that match accepts, after the one that Next last
// returned. What completes the sentence "still waiting for".
func (c *Capture) Next(what string, match func(Frame) bool) (found Frame) {
	c.tb.Helper()
	Eventually(c.tb, func() error {
		for frames := c.Frames(); c.next < len(frames); {
			found = frames[c.next]
			c.next++
			if match(found) {
				return nil
			}
		}
		return fmt.Errorf("still waiting for %s, among %d frames", what, c.next)
	})
	return found
}

// Pcap writes all frames so far to a temporary file and returns its path.
func (c *Capture) Pcap() string {
	c.tb.Helper()
	return WritePcap(c.tb, c.Frames())
}

// WritePcap writes frames to a temporary file and returns its path.
func WritePcap(tb testing.TB, frames []Frame) string {
	tb.Helper()
	var file bytes.Buffer
	w := pcapgo.NewWriterNanos(&file)
	check(tb, w.WriteFileHeader(1<<18, layers.LinkTypeEthernet))
	for _, f := range frames {
		check(tb, w.WritePacket(gopacket.CaptureInfo{Timestamp: f.Time, CaptureLength: len(f.Data), Length: len(f.Data)}, f.Data))
	}
	path := filepath.Join(tb.TempDir(), "capture.pcap")
	check(tb, os.WriteFile(path, file.Bytes(), 0o644))
	return path
}

// Send sends frames out of an interface as they are, without padding.
func (n *Namespace) Send(name string, frames ...[]byte) {
	n.tb.Helper()
	n.mu.Lock()
	defer n.mu.Unlock()
	// Closing a packet socket takes milliseconds, so one is kept. An interface
	// that was made anew has another index.
	ifi := n.Interface(name)
	key := fmt.Sprint(name, "@", ifi.Index)
	if n.senders[key] == nil {
		n.Do(func() {
			conn, err := packet.Listen(ifi, packet.Raw, 0, nil)
			check(n.tb, err)
			n.senders[key] = conn
		})
	}
	raw, err := n.senders[key].SyscallConn()
	check(n.tb, err)
	for _, frame := range frames {
		var sendErr error
		check(n.tb, raw.Write(func(fd uintptr) bool {
			_, sendErr = unix.Write(int(fd), frame)
			return !errors.Is(sendErr, unix.EAGAIN)
		}))
		if sendErr != nil {
			n.tb.Fatalf("sending %d octets on %s: %v", len(frame), name, sendErr)
		}
	}
}
