package network

import (
	"crypto/ecdh"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/packet"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// echoVariable makes the test binary a bare echo on the interface that it names.
const echoVariable = "NETWORK_TEST_ECHO"

func TestMain(m *testing.M) {
	if name := os.Getenv(echoVariable); name != "" {
		log.Fatal(echo(name))
	}
	m.Run()
}

// echo is the least that a Go program can do to answer a request.
func echo(name string) error {
	ifi, err := net.InterfaceByName(name)
	if err != nil {
		return err
	}
	conn, err := packet.Listen(ifi, packet.Raw, 0x88e1, nil)
	if err != nil {
		return err
	}
	fmt.Println("listening")
	for frame := make([]byte, 1514); ; {
		n, from, err := conn.ReadFrom(frame)
		if err != nil {
			return err
		}
		copy(frame, frame[6:12])
		copy(frame[6:], ifi.HardwareAddr)
		frame[15] |= 1 // the confirmation
		if _, err := conn.WriteTo(frame[:n], from); err != nil {
			return err
		}
	}
}

func median[T float64 | time.Duration](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// stopwatch returns a function that times one request of a host.
func stopwatch(b *testing.B, host *testbed.Namespace, mmtype uint16, next func(from net.HardwareAddr) []byte) func() time.Duration {
	ifi := host.Interface(testbed.HostSide)
	var conn *packet.Conn
	var err error
	host.Do(func() { conn, err = packet.Listen(ifi, packet.Raw, 0x88e1, nil) })
	must(b, err)
	b.Cleanup(func() { _ = conn.Close() })
	reply := make([]byte, 1514)
	return func() time.Duration {
		request := padded(next(ifi.HardwareAddr), 60)
		must(b, conn.SetDeadline(time.Now().Add(testbed.Patience)))
		start := time.Now()
		_, err := conn.WriteTo(request, &packet.Addr{HardwareAddr: local})
		must(b, err)
		n, _, err := conn.ReadFrom(reply)
		took := time.Since(start)
		must(b, err)
		if !(testbed.Frame{Data: reply[:n]}).IsMME(mmtype + 1) {
			b.Fatalf("the answer is %x", reply[:n])
		}
		return took
	}
}

// BenchmarkConfirmation gives the median time from a host's request to its
// confirmation, taking turns with a bare echo behind the same kind of veth.
func BenchmarkConfirmation(b *testing.B) {
	for _, request := range []struct {
		name   string
		mmtype uint16
		next   func(from net.HardwareAddr) []byte
	}{
		{"CM_STA_CAP", cmStaCapReq, func(from net.HardwareAddr) []byte { return message(local, from, 1, cmStaCapReq) }},
		{"VS_SW_VER", vsSwVerReq, func(from net.HardwareAddr) []byte { return message(local, from, 0, vsSwVerReq, local[:3]...) }},
		// A new key goes to the disk, and pev and evse give up after 50 ms.
		{"CM_SET_KEY", cmSetKeyReq, func(from net.HardwareAddr) []byte { return setKeyRequest(from, randomKey()) }},
	} {
		b.Run(request.name, func(b *testing.B) {
			_, members := startNetwork(testbed.NewSegment(b, 1500), testbed.Veth, 2, patient)
			bareHost, bare := testbed.NewNamespace(b), testbed.NewNamespace(b)
			testbed.Cable(bareHost, testbed.HostSide, bare, testbed.H1)
			self, err := os.Executable()
			must(b, err)
			cmd := exec.Command(self)
			cmd.Env = append(cmd.Environ(), echoVariable+"="+testbed.H1)
			bare.StartCommand(cmd).WaitOutput("listening")

			timeOurs := stopwatch(b, members[0].Host, request.mmtype, request.next)
			timeBare := stopwatch(b, bareHost, request.mmtype, request.next)
			var ours, theirs []time.Duration
			for b.Loop() {
				ours, theirs = append(ours, timeOurs()), append(theirs, timeBare())
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(ours).Seconds()*1e6, "gpstad-µs")
			b.ReportMetric(slices.Max(ours).Seconds()*1e6, "gpstad-worst-µs")
			b.ReportMetric(median(theirs).Seconds()*1e6, "echo-µs")
			b.ReportMetric(float64(median(ours))/float64(median(theirs)), "times-echo")
		})
	}
}

// BenchmarkTCP gives the median rate of one TCP stream between two hosts behind
// TAP devices, taking turns of a second with wireguard-go on a bridge of the same
// MTU. Use -benchtime=5x or more.
func BenchmarkTCP(b *testing.B) {
	for _, mtu := range []int{1600, 1500} {
		b.Run(fmt.Sprintf("mtu=%d", mtu), func(b *testing.B) {
			p1 := testbed.NewSegment(b, mtu)
			cco, members := startNetwork(p1, testbed.TAP, 2, patient)
			from, to, address := startWireGuard(b, p1, mtu)
			var ours, theirs []float64
			for b.Loop() {
				ours = append(ours, megabits(b, members[0].Host, cco.Host, cco.IPv4))
				theirs = append(theirs, megabits(b, from, to, address))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(ours), "gpstad-Mbit/s")
			b.ReportMetric(median(theirs), "wireguard-go-Mbit/s")
			b.ReportMetric(median(ours)/median(theirs), "times-wireguard-go")
		})
	}
}

// megabits sends for a second and returns the rate at which it all arrived.
func megabits(b *testing.B, from, to *testbed.Namespace, address netip.Addr) float64 {
	client, server, err := testbed.DialTCP(from, to, address)
	must(b, err)
	start := time.Now()
	must(b, client.SetDeadline(start.Add(time.Second)))
	must(b, server.SetDeadline(start.Add(testbed.Patience)))
	go func() {
		defer client.Close()
		for block := make([]byte, 128<<10); ; {
			if _, err := client.Write(block); err != nil {
				return
			}
		}
	}()
	// The wrappers keep io.Discard from reading in its own small pieces.
	n, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, struct{ io.Reader }{server}, make([]byte, 128<<10))
	must(b, err)
	return float64(n) * 8 / 1e6 / time.Since(start).Seconds()
}

// startWireGuard joins two new namespaces on the segment with a tunnel, and
// returns them and the second's address inside it.
func startWireGuard(b *testing.B, p1 *testbed.Segment, mtu int) (from, to *testbed.Namespace, address netip.Addr) {
	const overhead = 20 + 8 + 32 // IPv4, UDP and WireGuard
	var ends [2]*testbed.Namespace
	var keys [2]*ecdh.PrivateKey
	for i := range keys {
		var err error
		keys[i], err = ecdh.X25519().GenerateKey(rand.Reader)
		must(b, err)
	}
	for i := range ends {
		ns := testbed.NewNamespace(b)
		ends[i] = ns
		p1.Attach(ns, "eth0")
		ns.AddAddresses("eth0", fmt.Sprintf("192.0.2.%d/24", i+1))

		// All namespaces share the folder of its control sockets.
		name := "wg" + strings.ToLower(rand.Text()[:10])
		b.Cleanup(ns.Start("wireguard-go", "--foreground", name).Stop)
		var control net.Conn
		testbed.Eventually(b, func() (err error) {
			control, err = net.Dial("unix", "/var/run/wireguard/"+name+".sock")
			return err
		})
		_, err := fmt.Fprintf(control, "set=1\nprivate_key=%x\nlisten_port=51820\npublic_key=%x\nendpoint=192.0.2.%d:51820\nallowed_ip=198.51.100.0/24\n\n",
			keys[i].Bytes(), keys[1-i].PublicKey().Bytes(), 2-i)
		must(b, err)
		var errno int
		if _, err := fmt.Fscanf(control, "errno=%d", &errno); err != nil || errno != 0 {
			b.Fatalf("configuring wireguard-go: errno %d, %v", errno, err)
		}
		must(b, control.Close())
		ns.IP("link set %s mtu %d up", name, min(mtu-overhead, 1500))
		ns.AddAddresses(name, fmt.Sprintf("198.51.100.%d/24", i+1))
	}
	address = netip.MustParseAddr("198.51.100.2")
	must(b, testbed.Ping(ends[0], address, 100, testbed.Patience))
	return ends[0], ends[1], address
}
