package testbed

import (
	"bytes"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestTrafficCrossesASegment(t *testing.T) {
	t.Parallel()
	segment, a, b := NewSegment(t, 1600), NewNamespace(t), NewNamespace(t)
	capture := segment.Capture(Bridge)
	segment.Attach(a, "eth0")
	port := segment.Attach(b, "eth0")

	tagged := []byte("\xff\xff\xff\xff\xff\xff\x02\x00\x00\x00\x00\x01\x81\x00\x20\x07\x88\xb5hello")
	a.Send("eth0", tagged)
	if first := capture.Next("any frame", func(Frame) bool { return true }); !bytes.Equal(first.Data, tagged) || time.Since(first.Time) > Patience {
		t.Errorf("the first frame on the segment is %x at %v, want %x", first.Data, first.Time, tagged)
	}

	a.AddAddresses("eth0", "192.0.2.1/24", "2001:db8::1/64")
	b.AddAddresses("eth0", "192.0.2.2/24", "2001:db8::2/64")
	ipv4 := netip.MustParseAddr("192.0.2.2")
	for _, address := range []netip.Addr{ipv4, netip.MustParseAddr("2001:db8::2")} {
		check(t, Ping(a, address, 1600, Patience))
		check(t, TCP(a, b, address, 100_000))
	}
	if Ping(a, ipv4, 1601, 0) == nil {
		t.Error("a packet beyond the MTU was answered")
	}
	pcap, err := os.ReadFile(capture.Pcap())
	check(t, err)
	if !bytes.Contains(pcap, []byte(Marker)) {
		t.Error("the capture misses the TCP data")
	}

	flow := NewFlow(a, b, ipv4)
	if sent, lost := flow.Across(20, time.Millisecond, func() {}); sent < 20 || lost != 0 {
		t.Errorf("%d of %d datagrams lost on a sound segment", lost, sent)
	}
	_, lost := flow.Across(20, time.Millisecond, func() {
		segment.IP("link set %s nomaster", port)
		before, _, _ := flow.Counts()
		for sent := before; sent < before+3; sent, _, _ = flow.Counts() {
			time.Sleep(time.Millisecond)
		}
		segment.IP("link set %s master %s", port, Bridge)
	})
	if lost == 0 {
		t.Error("no datagram lost while the cable was out")
	}
}

func TestProcessIsMeasuredAndEndsWithItsTest(t *testing.T) {
	t.Parallel()
	var p *Process
	t.Run("run", func(t *testing.T) {
		p = NewNamespace(t).Start("sh", "-c", "ip -brief link; echo listed; exec sleep 1000")
		p.WaitOutput("listed")
		if out := p.Output(); !strings.HasPrefix(out, "lo ") {
			t.Errorf("the interfaces are:\n%s", out)
		}
		if rss, cpu := p.RSS(), p.CPU(); rss <= 0 || cpu <= 0 {
			t.Errorf("RSS %d, CPU %v", rss, cpu)
		}
	})
	if p != nil && p.Running() {
		t.Error("the process outlived its test")
	}
}

func TestMergeKeepsValuesAsTyped(t *testing.T) {
	got, err := MergeYAML("a:\n  b: 1\n  c: 2\n", "", "a:\n  c: 0012\nd: 12e3\n")
	if want := "a:\n    b: 1\n    c: 0012\nd: 12e3\n"; err != nil || string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestBinaryRuns(t *testing.T) {
	t.Parallel()
	if out, err := exec.Command(Binary(t), "--help").Output(); err != nil || !bytes.Contains(out, []byte("Green PHY")) {
		t.Errorf("gpstad --help: %v\n%s", err, out)
	}
}
