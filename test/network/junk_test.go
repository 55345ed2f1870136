package network

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

var nobody = net.HardwareAddr{2, 0, 0, 0, 0xba, 0xd0}

type junk struct {
	reason string
	frame  []byte
}

// wantCounted sends each frame a number of times and requires that the count of
// its reason rises by as much.
func wantCounted(t *testing.T, n *testbed.Node, from *testbed.Namespace, name string, all []junk) {
	t.Helper()
	const times = 7
	for _, j := range all {
		want := n.Status().Drops[j.reason] + times
		from.Send(name, slices.Repeat([][]byte{j.frame}, times)...)
		got := n.WaitStatus("drops under "+j.reason, func(s testbed.Status) bool { return s.Drops[j.reason] >= want })
		if got.Drops[j.reason] != want {
			t.Errorf("%d drops under %s, want %d", got.Drops[j.reason], j.reason, want)
		}
	}
}

func TestJunkIsCountedUnderItsReason(t *testing.T) {
	eachHostKind(t, func(t *testing.T, kind testbed.HostKind) {
		p1, outside := testbed.NewSegment(t, 1600), testbed.NewNamespace(t)
		p1.Attach(outside, "eth0")
		cco, members := startNetwork(p1, kind, 2, patient)
		n := members[0]
		n.Host.IP("link set %s mtu 1600", testbed.HostSide)
		if kind == testbed.Veth {
			n.Stop()
			n.Station.IP("link set %s mtu 1600", testbed.H1)
			n.Start(homeKey.config(), patient)
			testbed.WaitNetwork(cco, n)
		}
		wantCrossing(cco, n)

		wire := p1.Capture(testbed.Bridge)
		flow(cco, n).Cross()
		sealed := wire.Next("a sealed frame", func(f testbed.Frame) bool {
			return f.IsMME(carrierSealed) && bytes.Equal(f.Destination(), n.MAC)
		}).Data
		forged := bytes.Clone(wire.Next("a beacon", isCentralBeacon).Data)
		forged[len(forged)-1]++
		// Sent from the bridge's port, the copies do not teach the bridge a wrong way to the CCo.
		wantCounted(t, n, p1.Namespace, n.Port, []junk{
			{"replayed", sealed},
			{"truncated", message(n.MAC, nobody, 1, cmStaCapReq)[:16]},
			{"oversized", padded(message(n.MAC, nobody, 1, cmStaCapReq), 1600)},
			{"bad_address", padded(message(n.MAC, broadcast, 1, cmStaCapReq), 60)},
			{"bad_version", padded(message(n.MAC, nobody, 9, cmStaCapReq), 60)},
			{"truncated", message(broadcast, nobody, 1, cmUnassociatedSTAInd, 1, 2, 3)},
			{"malformed", padded(message(n.MAC, nobody, 1, cmGetKeyReq, 0x77), 60)}, // no such request type
			{"forged", forged},
			{"unsupported", padded(message(n.MAC, nobody, 1, 0x7ff0), 60)},
		})
		host := n.HostMAC()
		wantCounted(t, n, n.Host, testbed.HostSide, []junk{
			{"truncated", message(local, host, 1, cmStaCapReq)[:16]},
			{"oversized", padded(slices.Concat(cco.HostMAC(), host, unhex("88b5")), 1600)},
			{"bad_address", padded(slices.Concat(cco.HostMAC(), broadcast, unhex("88b5")), 60)},
			{"bad_version", padded(message(local, host, 9, cmStaCapReq), 60)},
			{"truncated", setKeyRequest(host, otherKey)[:40]},
			{"malformed", padded(message(local, host, 1, cmSetKeyReq, 0x77), 60)}, // no such key type
			{"unsupported", padded(message(local, host, 1, 0x7ff0), 60)},
			{"not_from_h1", padded(message(cco.MAC, host, 1, ccAssocReq), 60)},
		})

		before, logged := n.Status(), n.Output()
		outside.Send("eth0", noise(cco.MAC, n.MAC, broadcast)...)
		n.Host.Send(testbed.HostSide, slices.DeleteFunc(noise(local, cco.MAC, broadcast), func(frame []byte) bool {
			// A host may change its station's key, so this would be no junk.
			return testbed.Frame{Data: frame}.IsMME(cmSetKeyReq)
		})...)
		wantCrossing(cco, n)
		if testbed.WaitNetwork(cco, n) != cco || n.Status().TEI != before.TEI {
			t.Errorf("noise changed the network from %s to %s", before.JSON, n.Status().JSON)
		}
		if added := strings.TrimPrefix(n.Output(), logged); strings.Count(added, "\n") > 20 {
			t.Errorf("noise filled the log:\n%s", added)
		}
	})
}

// noise returns HomePlug frames of random length and content, most of a known type.
func noise(destinations ...net.HardwareAddr) (frames [][]byte) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	for range 1500 {
		mmtype := []uint16{0x0000, 0x2000, 0x4000, 0x6000, 0xa000, 0xbf00}[random.IntN(6)] + uint16(random.IntN(0xb0))
		body := make([]byte, random.IntN(1<<random.IntN(11)))
		_, _ = source.Read(body)
		if mmtype >= 0xbf00 {
			mmtype &= 0xbf1f
			copy(body, unhex("02677001")) // the carrier's OUI and version
		}
		frame := message(destinations[random.IntN(len(destinations))], nobody, 1, mmtype, body...)
		if random.IntN(8) == 0 {
			binary.LittleEndian.PutUint16(frame[17:], uint16(random.Uint32())) // as a fragment
		}
		frames = append(frames, frame)
	}
	return frames
}
