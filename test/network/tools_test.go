package network

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// A bench is a network of three, and a station of another network on the same wire.
type bench struct {
	cco, own, peer, stranger *testbed.Node
}

func newBench(t *testing.T, kind testbed.HostKind) bench {
	p1 := testbed.NewSegment(t, 1500)
	stranger := p1.AddNode(kind)
	stranger.Start(otherKey.config(), patient)
	cco, members := startNetwork(p1, kind, 3, patient)
	b := bench{cco, members[0], members[1], stranger}
	wantCrossing(b.own, b.cco) // so that each station knows the hosts
	wantCrossing(b.own, b.peer)
	return b
}

// networkInfo is what VS_NW_INFO should make plc-utils print on the own host.
func (b bench) networkInfo() []string {
	own := b.own.Status()
	want := []string{fmt.Sprintf("network->NID = %s network->SNID = %d network->TEI = %d network->ROLE = 0x00 (STA) network->CCO_DA = %s network->CCO_TEI = %d network->STATIONS = 2",
		colons(homeKey.nid), own.SNID, own.TEI, b.cco.MAC, b.cco.Status().TEI)}
	for _, n := range []*testbed.Node{b.cco, b.peer} {
		want = append(want, fmt.Sprintf("station->MAC = %s station->TEI = %d station->BDA = %s", n.MAC, n.Status().TEI, n.HostMAC()))
	}
	return want
}

func TestQueriesPrintTrueAnswers(t *testing.T) {
	eachHostKind(t, func(t *testing.T, kind testbed.HostKind) {
		b := newBench(t, kind)
		own := b.own

		if out := ask(t, own, "plctool -r", own.MAC.String()+" QCA7000"); !strings.Contains(out, "gpstad") {
			t.Errorf("the version does not name gpstad:\n%s", out)
		}
		ask(t, own, "plctool -r "+b.peer.MAC.String(), b.peer.MAC.String()+" QCA7000")
		out := ask(t, own, "plctool -r broadcast", own.MAC.String(), b.peer.MAC.String(), b.cco.MAC.String())
		if contains(out, b.stranger.MAC.String()) == nil {
			t.Errorf("a station of another network answered:\n%s", out)
		}
		if out := ask(t, own, "plctool -a", own.MAC.String()); !strings.Contains(out, "gpstad") {
			t.Errorf("the attributes do not name gpstad:\n%s", out)
		}

		ask(t, own, "plctool -m", b.networkInfo()...)
		ask(t, own, "int6k -m", b.networkInfo()...)
		ask(t, own, "plcstat -m", b.cco.MAC.String(), b.peer.MAC.String())
		ask(t, b.cco, "plctool -m", "network->ROLE = 0x02 (CCO)")
		ask(t, own, "plctool -L", own.MAC.String()+" 1")
		ask(t, b.stranger, "plctool -L", b.stranger.MAC.String()+" 0")

		row := func(place, role string, n *testbed.Node, rest string) string {
			return fmt.Sprintf("%s %s %03d %s %s %s QCA7000", place, role, n.Status().TEI, n.MAC, n.HostMAC(), rest)
		}
		ask(t, own, "plcstat -t", row("LOC", "STA", own, "n/a n/a"), row("REM", "CCO", b.cco, "009 009"), row("REM", "STA", b.peer, "009 009"))
		for _, n := range []*testbed.Node{b.cco, b.peer} {
			ask(t, own, "plcrate -n", fmt.Sprintf("%s %s TX 009 mbps", own.MAC, n.MAC), fmt.Sprintf("%s %s RX 009 mbps", own.MAC, n.MAC))
		}

		ask(t, own, "plctool -I", "MAC "+own.MAC.String(), "NMK "+colons(homeKey.nmk), "NID "+colons(homeKey.nid), "CCo Auto")
		ask(t, own, "plcID -A", own.MAC.String())
		ask(t, own, "plcID -M", colons(homeKey.nmk))
		ask(t, own, "plcwait -x -s -w 5")
		ask(t, own, "plcwait -x -a -w 5")
		if p := b.stranger.Host.Start("plcwait", "-i", testbed.HostSide, "-x", "-a", "-w", "1"); p.Wait() == 0 {
			t.Errorf("plcwait takes a lone station for associated:\n%s", p.Output())
		}
	})
}

func TestAnotherStationsKeyCannotBeRead(t *testing.T) {
	t.Parallel()
	cco, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 2, patient)
	p := members[0].Host.Start("plctool", "-i", testbed.HostSide, "-t", "300", "-I", cco.MAC.String())
	p.Wait()
	if err := contains(p.Output(), "NMK "+colons(homeKey.nmk)); err == nil {
		t.Errorf("plctool read the NMK across P1:\n%s", p.Output())
	}
	ask(t, cco, "plctool -I "+cco.MAC.String(), "NMK "+colons(homeKey.nmk))
}

func TestPlcstatCountsFrames(t *testing.T) {
	t.Parallel()
	cco, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 2, patient)
	member := members[0]
	acknowledged := func(n, peer *testbed.Node, direction string) (count int) {
		out := ask(t, n, "plcstat -d both -s 0xF8 -p "+peer.MAC.String(), "TX", "RX")
		row := regexp.MustCompile(`(?m)^ *` + direction + ` +\d+ +\d+ +\S+ +(\d+)`).FindStringSubmatch(out)
		if row == nil {
			t.Fatalf("no %s row in:\n%s", direction, out)
		}
		count, _ = strconv.Atoi(row[1])
		return count
	}
	f := flow(member, cco)
	f.Cross()
	sent, received, back := acknowledged(member, cco, "TX"), acknowledged(cco, member, "RX"), acknowledged(member, cco, "RX")
	const count = 500
	for range count {
		f.Send()
	}
	f.Cross()
	sent, received, back = acknowledged(member, cco, "TX")-sent, acknowledged(cco, member, "RX")-received, acknowledged(member, cco, "RX")-back
	// The stations' own messages, and the hosts' IPv6, add a few.
	if total, _, _ := f.Counts(); sent < count || received < count || max(sent, received) > total+100 || back > 100 {
		t.Errorf("for %d datagrams one way: %d sent, %d received, %d the other way", count, sent, received, back)
	}
}

func TestPlctoolSetsTheKeyAndResets(t *testing.T) {
	eachHostKind(t, func(t *testing.T, kind testbed.HostKind) {
		p1 := testbed.NewSegment(t, 1500)
		old, n := p1.AddNode(kind), p1.AddNode(kind)
		old.Start(homeKey.config(), patient, "network: {coordinator: always}")
		// A reset that is long enough to be seen on a loaded machine.
		configs := []string{patient, "timers: {reset: 1s}"}
		n.Start(configs...)
		ask(t, n, "plctool -m", "Found 0 Network(s)")

		ask(t, n, "plctool -M -K "+homeKey.nmk, n.MAC.String()+" Setting ...")
		testbed.WaitNetwork(old, n)
		wantCrossing(old, n)

		for _, command := range []string{"plctool -R", "plcwait -x -R -r -s -w 20"} {
			wire := p1.Capture(testbed.Bridge)
			ask(t, n, command, n.MAC.String()+" Resetting ...")
			wire.Next("the station to associate anew", func(f testbed.Frame) bool { return f.IsMME(ccAssocReq) })
			testbed.WaitNetwork(old, n)
			wantCrossing(old, n)
		}

		// The key outlasts the process, as it would in a modem's flash.
		n.Kill()
		n.Start(configs...)
		testbed.WaitNetwork(old, n)
	})
}

func TestFaifa(t *testing.T) {
	t.Parallel()
	need.Tool(t, "faifa")
	b := newBench(t, testbed.TAP)
	prompt, keyboard, err := os.Pipe()
	must(t, err)
	defer prompt.Close()
	defer keyboard.Close()
	faifa := b.own.Host.StartWithInput(prompt, "stdbuf", "-o0", "faifa", "-i", testbed.HostSide, "-m")
	faifa.WaitOutput("Choose the frame type")
	nid := fmt.Sprintf("% x", unhex(homeKey.nid))
	for _, query := range []struct {
		mmtype string
		want   []string
	}{
		{"a000", []string{"Status: Success"}},
		{"a038", []string{nid, b.cco.MAC.String(), b.peer.MAC.String()}},
		{"0014", []string{b.cco.MAC.String()}},
		{"6038", []string{nid, b.cco.MAC.String()}},
	} {
		seen := len(faifa.Output())
		_, err := fmt.Fprintln(keyboard, query.mmtype)
		must(t, err)
		testbed.Eventually(t, func() error { return contains(faifa.Output()[seen:], query.want...) })
	}
	if !strings.Contains(faifa.Output(), "gpstad") {
		t.Errorf("the version does not name gpstad:\n%s", faifa.Output())
	}
}

func TestHomePlugExporter(t *testing.T) {
	t.Parallel()
	const address = "127.0.0.1:9702" // in the host's namespace
	b := newBench(t, testbed.TAP)
	b.own.Host.Start("prometheus-homeplug-exporter", "--interface="+testbed.HostSide, "--telemetry.address="+address)
	scrape := func() (text []byte, err error) {
		var conn net.Conn
		if b.own.Host.Do(func() { conn, err = net.Dial("tcp", address) }); err != nil {
			return nil, err
		}
		defer conn.Close()
		if _, err := io.WriteString(conn, "GET /metrics HTTP/1.0\r\n\r\n"); err != nil {
			return nil, err
		}
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			return nil, err
		}
		defer response.Body.Close()
		return io.ReadAll(response.Body)
	}
	want := []string{fmt.Sprintf(`network_identifier=%q`, homeKey.nid), fmt.Sprintf(`coordinator_mac_address=%q`, b.cco.MAC)}
	for _, n := range []*testbed.Node{b.cco, b.peer} {
		want = append(want, fmt.Sprintf(`homeplug_station_tx_rate_bytes{mac_address=%q,terminal_equipment_identifier="%d"}`, n.MAC, n.Status().TEI))
	}
	testbed.Eventually(t, func() error {
		text, err := scrape()
		for _, part := range want {
			if err == nil && !strings.Contains(string(text), part) {
				return fmt.Errorf("no %s in:\n%s", part, text)
			}
		}
		return err
	})
}
