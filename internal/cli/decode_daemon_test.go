package cli_test

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// One pair of daemons serves both commands, since starting them is what takes time.
func TestDecodeAndQueryWithDaemons(t *testing.T) {
	t.Parallel()
	const password = "decode-and-query"
	segment := testbed.NewSegment(t, 1500)
	line := segment.Capture(testbed.Bridge)
	a, b := segment.AddNode(testbed.TAP), segment.AddNode(testbed.Veth)
	a.Start("network: {password: " + password + "}")
	b.Start("network: {password: " + password + "}\nhost: {dialect: standard}")
	cco := testbed.WaitNetwork(a, b)
	if err := testbed.Ping(a.Host, b.IPv4, 1500, testbed.Patience); err != nil {
		t.Fatal(err)
	}

	queryDaemon(t, a, a, b, cco)
	queryDaemon(t, b, b, a, cco)
	queryDaemon(t, a, b, a, cco, "--to", b.MAC.String())

	file := line.Pcap()
	decode := func(secret string) string {
		cmd := exec.Command(testbed.Binary(t), "decode", file)
		cmd.Env = append(cmd.Environ(), "GPSTAD_NMK="+secret)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return string(out)
	}
	closed, open := decode(""), decode(password)
	for _, hidden := range []string{
		"GPSTAD_BEACON tag=good nid=" + a.Status().NID, "CM_GET_KEY.CNF result=granted key_type=NEK", "CM_NW_STATS.CNF stations=[{mac=" + a.MAC.String(),
		fmt.Sprintf("DATA ethertype=0800 length=1514 ip_src=%v ip_dst=%v ip_protocol=1", a.IPv4, b.IPv4),
	} {
		if !strings.Contains(open, hidden) || strings.Contains(closed, hidden) {
			t.Errorf("%q must show with the password, and only then", hidden)
		}
	}
	for text := range strings.Lines(open) {
		if strings.Contains(text, "MALFORMED") || strings.Contains(text, "mismatch") || strings.HasPrefix(text, "gpstad:") {
			t.Error(text)
		}
	}
}

// queryDaemon asks from one node's host about a station that has one peer.
func queryDaemon(t *testing.T, from, station, peer, cco *testbed.Node, args ...string) {
	t.Helper()
	args = append([]string{"query", "-i", testbed.HostSide, "--json", "--timeout", "1s"}, args...)
	out := from.Host.Run(testbed.Binary(t), args...)
	var got struct {
		MAC     string
		Network struct {
			Networks []struct {
				NID, CCo string
				TEI      int
			}
		}
		Rates    struct{ Stations []struct{ MAC string } }
		Counters struct{ Links []struct{ Octets int } }
		Bridge   struct{ Addresses []string }
	}
	if err := json.Unmarshal([]byte(out), &got); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	octets, status := 0, station.Status()
	for _, link := range got.Counters.Links {
		octets += link.Octets
	}
	have := fmt.Sprint(got.MAC, got.Network.Networks, got.Rates.Stations, got.Bridge.Addresses)
	want := fmt.Sprintf("%v[{%s %v %d}] [{%v}] [%v]", station.MAC, status.NID, cco.MAC, status.TEI, peer.MAC, station.HostMAC())
	if have != want || octets < 2*1500 || !strings.Contains(out, `"unanswered":[]`) {
		t.Errorf("want %s, a ping each way and every answer; got %s", want, out)
	}
}
