package link_test

import (
	"bytes"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/link"
)

// hosts make a host whose interface eth0 is behind the port.
var hosts = map[string]func(t *testing.T) (*testbed.Namespace, link.Port){
	"tap": func(t *testing.T) (*testbed.Namespace, link.Port) {
		host := testbed.NewNamespace(t)
		return host, quietTAP(t, host, "eth0")
	},
	"veth": func(t *testing.T) (*testbed.Namespace, link.Port) {
		host, station := testbed.NewNamespace(t), testbed.NewNamespace(t)
		testbed.Cable(host, "eth0", station, "h1")
		return host, open(t, station, link.OpenHost, "h1")
	},
}

var remote = []netip.Addr{netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("2001:db8::2")}

// joined returns two hosts between which only wire-size frames pass, with no
// word of what offloading left undone. The second has the remote addresses.
func joined(t *testing.T, host func(*testing.T) (*testbed.Namespace, link.Port)) (a, b *testbed.Namespace) {
	a, aPort := host(t)
	b, bPort := host(t)
	relay := func(from, to link.Port) {
		var frames [][]byte
		for from.Read(func(f []byte) { frames = append(frames, bytes.Clone(f)) }) == nil {
			_, _ = to.Write(frames)
			frames = frames[:0]
		}
	}
	go relay(aPort, bPort)
	go relay(bPort, aPort)
	a.AddAddresses("eth0", "192.0.2.1/24", "2001:db8::1/64")
	b.AddAddresses("eth0", "192.0.2.2/24", "2001:db8::2/64")
	return a, b
}

func merged(f testbed.Frame, outgoing bool) bool { return len(f.Data) > 1514 && f.Outgoing == outgoing }

func TestTCPWorksWithOffloads(t *testing.T) {
	t.Parallel()
	for name, host := range hosts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := joined(t, host)
			for _, address := range remote {
				capture := a.Capture("eth0")
				must(t, testbed.TCP(a, b, address, 2<<20))
				if !slices.ContainsFunc(capture.Frames(), func(f testbed.Frame) bool { return merged(f, true) }) {
					t.Errorf("%v: the host sent no merged frame, so nothing was tested", address)
				}
				if name == "tap" && !slices.ContainsFunc(capture.Frames(), func(f testbed.Frame) bool { return merged(f, false) }) {
					t.Errorf("%v: the host was given no merged frame", address)
				}
			}
			// TCP would recover from a few bad segments.
			for _, ns := range []*testbed.Namespace{a, b} {
				if out := ns.Run("nstat", "-asz", "TcpInCsumErrors"); string(bytes.Fields([]byte(out))[2]) != "0" {
					t.Error(out)
				}
			}
		})
	}
}

func TestMergedUDPArrivesAsDatagrams(t *testing.T) {
	t.Parallel()
	const segment = 1000
	sent := frame(experimental, 0, 5*segment+333)
	for name, host := range hosts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := joined(t, host)
			for _, address := range remote {
				must(t, testbed.Ping(a, address, 1500, testbed.Patience))
				var in, out *net.UDPConn
				var err error
				b.Do(func() { in, err = net.ListenUDP("udp", &net.UDPAddr{IP: address.AsSlice()}) })
				must(t, err)
				defer in.Close()
				a.Do(func() { out, err = net.DialUDP("udp", nil, in.LocalAddr().(*net.UDPAddr)) })
				must(t, err)
				defer out.Close()
				raw, err := out.SyscallConn()
				must(t, err)
				must(t, raw.Control(func(fd uintptr) {
					must(t, unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT, segment))
				}))
				_, err = out.Write(sent)
				must(t, err)

				must(t, in.SetDeadline(time.Now().Add(testbed.Patience)))
				for want := range slices.Chunk(sent, segment) {
					got := make([]byte, len(sent))
					n, err := in.Read(got)
					must(t, err)
					sameFrames(t, [][]byte{got[:n]}, want)
				}
			}
		})
	}
}

// The kernel counts the checksum's place without the VLAN tag that it has taken
// off. A raw socket stands in for a VLAN device, which not every kernel has.
func TestUnfinishedChecksumBehindAVLANTag(t *testing.T) {
	t.Parallel()
	const (
		ethernet = "\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x01" + vlan + "\x08\x00"
		ip       = "\x45\x00\x00\x1e\x00\x00\x40\x00\x40\x11\xb6\xcb\xc0\x00\x02\x01\xc0\x00\x02\x02"
		ports    = "\x00\x01\x00\x02\x00\x0a"
		pseudo   = "\x84\x1f" // c000 + 0201 + c000 + 0202 + 0011 + 000a
		checksum = "\x13\x6a" // ^(841f + 0001 + 0002 + 000a + 6869)
	)
	ns := cabled(t)
	port, far := open(t, ns, link.OpenHost, "near"), ns.Interface("far")
	ns.Do(func() {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		must(t, err)
		defer unix.Close(fd)
		must(t, unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1))
		header := []byte{1, 0, 0, 0, 0, 0} // needs a checksum, not merged
		header = binary.NativeEndian.AppendUint16(header, uint16(len(ethernet+ip)))
		header = binary.NativeEndian.AppendUint16(header, uint16(len(ports)))
		must(t, unix.Sendto(fd, append(header, ethernet+ip+ports+pseudo+"hi"...), 0, &unix.SockaddrLinklayer{Ifindex: far.Index}))
	})
	sameFrames(t, read(t, port, 1), []byte(ethernet+ip+ports+checksum+"hi"))
}
