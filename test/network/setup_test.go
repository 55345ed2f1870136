package network

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// A key is a password with what Qualcomm's tools derive from it.
type key struct{ password, nmk, nid string }

var (
	homeKey  = key{"HomePlugAV0123", "b59319d7e8157ba001b018669ccee30d", "026bcba5354e08"}
	otherKey = key{"DAK_Password", "c4b818ec12d38c63dbbaa10bcb3eb9b6", "f6a3ae55142403"}
)

func (k key) config() string { return "network: {password: " + k.password + "}" }

// Configurations.
const (
	// patient keeps a daemon that a loaded machine stalls from being taken for dead.
	patient = "timers: {takeover: 10s, cco_lost: 20s, member_lost: 30s}"
	// defaultTimers undoes testbed.QuickScan.
	defaultTimers = "timers:"
)

// Message types, and the address at which a host finds its own station.
const (
	cmUnassociatedSTAInd = 0x6002
	cmSetKeyReq          = 0x6008
	cmSetKeyCnf          = 0x6009
	cmGetKeyReq          = 0x600c
	cmStaCapReq          = 0x6034
	ccAssocReq           = 0x0030
	vsSwVerReq           = 0xa000
	carrierSealed        = 0xbf02
	carrierBeacon        = 0xbf06
)

var (
	local     = net.HardwareAddr{0x00, 0xb0, 0x52, 0, 0, 1}
	broadcast = net.HardwareAddr{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func unhex(text string) []byte {
	b, err := hex.DecodeString(text)
	if err != nil {
		panic(err)
	}
	return b
}

// message returns an unfragmented HomePlug frame without padding.
func message(to, from net.HardwareAddr, mmv byte, mmtype uint16, body ...byte) []byte {
	frame := binary.LittleEndian.AppendUint16(slices.Concat([]byte(to), from, []byte{0x88, 0xe1, mmv}), mmtype)
	if mmv > 0 {
		frame = append(frame, 0, 0)
	}
	return append(frame, body...)
}

func padded(frame []byte, size int) []byte {
	return append(frame, make([]byte, max(size-len(frame), 0))...)
}

// setKeyRequest is CM_SET_KEY.REQ as charging software sends it.
func setKeyRequest(from net.HardwareAddr, k key) []byte {
	body := unhex("01" + "aaaaaaaa" + "00000000" + "04" + "0000" + "00" + "00" + k.nid + "01" + k.nmk)
	return padded(message(local, from, 1, cmSetKeyReq, body...), 60)
}

// eachHostKind runs a test for a TAP device and for an existing interface as H1.
func eachHostKind(t *testing.T, test func(*testing.T, testbed.HostKind)) {
	t.Parallel()
	for _, kind := range []testbed.HostKind{testbed.TAP, testbed.Veth} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			test(t, kind)
		})
	}
}

// startNetwork starts stations with homeKey and waits until they are one network.
func startNetwork(p1 *testbed.Segment, kind testbed.HostKind, count int, configs ...string) (cco *testbed.Node, members []*testbed.Node) {
	var nodes []*testbed.Node
	for range count {
		nodes = append(nodes, p1.AddNode(kind))
	}
	for _, n := range nodes {
		n.Start(append([]string{homeKey.config()}, configs...)...)
	}
	cco = testbed.WaitNetwork(nodes...)
	return cco, without(nodes, cco)
}

func with(nodes []*testbed.Node, one *testbed.Node) []*testbed.Node {
	return append(slices.Clone(nodes), one)
}

func without(nodes []*testbed.Node, one *testbed.Node) []*testbed.Node {
	return slices.DeleteFunc(slices.Clone(nodes), func(n *testbed.Node) bool { return n == one })
}

// flow returns a flow between two hosts that already know each other's MAC, so
// that ARP's one-second retry does not stand in for the link's delay.
func flow(from, to *testbed.Node) *testbed.Flow {
	from.Host.IP("neighbour replace %s lladdr %s dev %s", to.IPv4, to.HostMAC(), testbed.HostSide)
	return testbed.NewFlow(from.Host, to.Host, to.IPv4)
}

// wantCrossing waits until data passes both ways.
func wantCrossing(a, b *testbed.Node) {
	flow(a, b).Cross()
	flow(b, a).Cross()
}

// wantNoCrossing sends datagrams, waits until the sender's station has given up
// on them, and requires that none arrived.
func wantNoCrossing(t *testing.T, from, to *testbed.Node) {
	t.Helper()
	const count = 20
	f, before := flow(from, to), from.Status().Drops["no_link"]
	for range count {
		f.Send()
	}
	from.WaitStatus("the datagrams to be dropped", func(s testbed.Status) bool { return s.Drops["no_link"] >= before+count })
	if _, arrived, _ := f.Counts(); arrived > 0 {
		t.Errorf("%d datagrams crossed from %s to %s", arrived, from.MAC, to.MAC)
	}
}

// plain lowers the case of a program's output and makes all white space one blank.
func plain(text string) string { return strings.ToLower(strings.Join(strings.Fields(text), " ")) }

// contains requires every part in the output, whatever the case and spacing.
func contains(output string, parts ...string) error {
	for _, part := range parts {
		if !strings.Contains(plain(output)+" ", plain(part)+" ") {
			return fmt.Errorf("no %q in:\n%s", part, output)
		}
	}
	return nil
}

// colons writes hexadecimal digits as plc-utils does.
func colons(digits string) string { return net.HardwareAddr(unhex(digits)).String() }

// ask runs one of plc-utils on a host until it prints the parts, and returns the
// output. They wait only 50 ms for an answer, which a loaded machine can miss.
func ask(t *testing.T, n *testbed.Node, command string, parts ...string) (output string) {
	t.Helper()
	words := strings.Fields(command)
	testbed.Eventually(t, func() error {
		p := n.Host.Start(words[0], append([]string{"-i", testbed.HostSide}, words[1:]...)...)
		status := p.Wait()
		if output = p.Output(); status != 0 {
			return fmt.Errorf("%s: status %d:\n%s", command, status, output)
		}
		return contains(output, parts...)
	})
	return output
}
