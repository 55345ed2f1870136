package link

import (
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/mdlayher/ethernet"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// socketBuffer bounds each of a socket's two kernel queues. It holds a TCP
// window of full frames, or a burst from every station of a network. Without
// CAP_NET_ADMIN the kernel caps it at net.core.rmem_max and wmem_max.
const socketBuffer = 4 << 20

// OpenPowerline opens an interface for HomePlug frames (Ethertype 0x88e1),
// tagged or not and whatever their destination. It sees only what arrives,
// not what this machine sends. It needs CAP_NET_RAW.
//
// The port fails with [ErrDown], [ErrNoInterface] or [ErrChanged] when the
// interface is set down, removed or changed. Losing the carrier is no failure.
func OpenPowerline(name string) (Port, error) {
	return openSocket(name, socketMode{filter: slices.Concat(rejectOutgoing, acceptHomePlug)})
}

// OpenMonitor is [OpenPowerline], but also sees the HomePlug frames that other
// sockets of this machine send on the interface. It never sees its own.
func OpenMonitor(name string) (Port, error) {
	return openSocket(name, socketMode{filter: acceptHomePlug})
}

// OpenHost opens an interface for every frame that arrives on it, and fails as
// [OpenPowerline] does. Where offloading left a checksum unfinished or merged
// TCP or UDP packets, Read delivers the frames that a wire would have carried.
// Packets merged inside a tunnel, or beyond 64 KiB, are lost.
func OpenHost(name string) (Port, error) {
	return openSocket(name, socketMode{filter: slices.Concat(rejectOutgoing, acceptAll), offload: true})
}

type socketMode struct {
	filter  []bpf.Instruction
	offload bool // each frame has an offload header before it
}

var (
	accept = bpf.RetConstant{Val: math.MaxInt32}
	reject = bpf.RetConstant{Val: 0}

	// The kernel never shows a socket its own frames, but does show it those of
	// other sockets. PACKET_IGNORE_OUTGOING would need Linux 4.20.
	rejectOutgoing = []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Val: unix.PACKET_OUTGOING, SkipFalse: 1},
		reject,
	}

	acceptAll = []bpf.Instruction{accept}

	// The kernel has taken the outer tag off an arriving frame, but not off one
	// that a raw socket sends.
	acceptHomePlug = []bpf.Instruction{
		bpf.LoadAbsolute{Off: addressesLen, Size: 2},
		bpf.JumpIf{Val: uint32(ethernet.EtherTypeVLAN), SkipTrue: 1},
		bpf.JumpIf{Val: uint32(ethernet.EtherTypeServiceVLAN), SkipFalse: 1},
		bpf.LoadAbsolute{Off: addressesLen + tagLen, Size: 2},
		bpf.JumpIf{Val: uint32(etherTypeHomePlug), SkipFalse: 1},
		accept,
		reject,
	}
)

// A socket is a Port on an AF_PACKET socket.
type socket struct {
	*device
	events *netlink.Conn
	conn   *packet.Conn
	raw    syscall.RawConn

	in   *receiver
	out  *sender
	lost atomic.Uint64

	ended sync.Once
	cause error // set by ended
}

func openSocket(name string, mode socketMode) (Port, error) {
	dev, err := openDevice(name)
	if err != nil {
		return nil, err
	}
	s := &socket{device: dev}
	if err := s.open(mode); err != nil {
		return nil, s.end(err)
	}
	go func() { _ = s.end(s.watch(s.events)) }()
	return s, nil
}

func (s *socket) open(mode socketMode) (err error) {
	if s.events, err = subscribe(); err != nil {
		return err
	}
	if err := s.check(); err != nil {
		return err
	}
	name := s.info.Name
	switch err := s.listen(mode); {
	case errors.Is(err, os.ErrPermission):
		return errCapability("opening interface", name, "CAP_NET_RAW")
	case errors.Is(err, unix.EAFNOSUPPORT):
		return errorOf(ErrPermission, "opening interface %q needs packet sockets (allow AF_PACKET in the unit's RestrictAddressFamilies=, or modprobe af_packet)", name)
	case errors.Is(err, unix.ENODEV):
		return errRemoved(name)
	case err != nil:
		return fmt.Errorf("opening interface %q: %w", name, err)
	}
	s.in, s.out = newReceiver(s.info.MTU, mode.offload), newSender(mode.offload)
	return nil
}

// listen binds to all protocols, since a socket bound to one gets its frames
// with the VLAN tag already discarded. It accepts nothing until it is set up.
func (s *socket) listen(mode socketMode) error {
	closed, err := bpf.Assemble([]bpf.Instruction{reject})
	if err != nil {
		return err
	}
	filter, err := bpf.Assemble(mode.filter)
	if err != nil {
		return err
	}
	s.conn, err = packet.Listen(&net.Interface{Index: s.info.Index}, packet.Raw, unix.ETH_P_ALL, &packet.Config{Filter: closed})
	if err != nil {
		return err
	}
	if s.raw, err = s.conn.SyscallConn(); err != nil {
		return err
	}
	var optionErr error
	if err := s.raw.Control(func(fd uintptr) { optionErr = mode.apply(int(fd)) }); err != nil {
		return err
	}
	if optionErr != nil {
		return optionErr
	}
	// A membership ends with the socket, so even a crash leaves no trace.
	if err := s.conn.SetPromiscuous(true); err != nil {
		return err
	}
	return s.conn.SetBPF(filter)
}

func (mode socketMode) apply(fd int) error {
	for forced, capped := range map[int]int{unix.SO_RCVBUFFORCE: unix.SO_RCVBUF, unix.SO_SNDBUFFORCE: unix.SO_SNDBUF} {
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, socketBuffer) == nil {
			continue
		}
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, capped, socketBuffer); err != nil {
			return fmt.Errorf("sizing the socket's queues: %w", err)
		}
	}
	if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1); err != nil {
		return fmt.Errorf("setting PACKET_AUXDATA: %w", err)
	}
	if !mode.offload {
		return nil
	}
	if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1); err != nil {
		return fmt.Errorf("setting PACKET_VNET_HDR: %w", err)
	}
	return nil
}

func (s *socket) Read(deliver func(frame []byte)) error {
	lost, err := s.in.receive(s.raw, deliver)
	if err != nil {
		return s.fail(err)
	}
	if lost > 0 {
		s.lost.Add(uint64(lost))
	}
	return nil
}

func (s *socket) Write(frames [][]byte) (int, error) {
	dropped, err := s.out.send(s.raw, frames)
	if err != nil {
		return dropped, s.fail(err)
	}
	return dropped, nil
}

func (s *socket) Lost() uint64 {
	// The kernel resets its counters as it reports them.
	if stats, err := s.conn.Stats(); err == nil {
		return s.lost.Add(uint64(stats.Drops))
	}
	return s.lost.Load()
}

func (s *socket) Close() error {
	_ = s.end(errClosed(s.info.Name))
	return nil
}

// fail ends the port because of an error from its socket.
func (s *socket) fail(err error) error {
	if !errors.Is(err, unix.ENETDOWN) && !errors.Is(err, unix.ENXIO) {
		return s.end(fmt.Errorf("interface %q: %w", s.info.Name, err))
	}
	// The socket reports a removal as going down, too.
	if err := s.check(); errors.Is(err, ErrNoInterface) {
		return s.end(err)
	}
	return s.end(errDown(s.info.Name))
}

// end releases the port and returns the first cause it was given.
func (s *socket) end(cause error) error {
	s.ended.Do(func() {
		s.cause = cause
		if s.conn != nil {
			s.Lost() // keep the kernel's last count
			_ = s.conn.Close()
		}
		if s.events != nil {
			_ = s.events.Close()
		}
		_ = s.rtnl.Close()
	})
	return s.cause
}
