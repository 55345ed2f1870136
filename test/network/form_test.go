package network

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func TestStationsWithOnePasswordCarryIPInSecret(t *testing.T) {
	eachHostKind(t, func(t *testing.T, kind testbed.HostKind) {
		p1 := testbed.NewSegment(t, 1500)
		wire := p1.Capture(testbed.Bridge)
		stranger := p1.AddNode(kind)
		stranger.Start(otherKey.config(), patient)
		overheard := stranger.Host.Capture(testbed.HostSide)

		cco, members := startNetwork(p1, kind, 3, patient)
		nodes := with(members, cco)
		if nid := cco.Status().NID; nid != homeKey.nid {
			t.Errorf("the NID is %s, want %s", nid, homeKey.nid)
		}
		for i, from := range nodes {
			to := nodes[(i+1)%len(nodes)]
			for _, address := range []netip.Addr{to.IPv4, to.IPv6} {
				must(t, testbed.Ping(from.Host, address, 1500, testbed.Patience))
				must(t, testbed.TCP(from.Host, to.Host, address, 256<<10))
			}
		}

		toStranger := flow(cco, stranger)
		toStranger.Send()
		wantNoCrossing(t, stranger, cco)
		if s := stranger.Status(); s.Link || len(s.Peers) > 0 || s.NID != otherKey.nid {
			t.Errorf("the station with another password has the status %s", s.JSON)
		}
		for _, f := range overheard.Frames() {
			if !f.Outgoing {
				t.Fatalf("the host with another password received %x", f.Data)
			}
		}
		testbed.WaitNetwork(nodes...)

		secrets := [][]byte{[]byte(testbed.Marker), []byte(homeKey.password), unhex(homeKey.nmk)}
		for _, n := range nodes {
			secrets = append(secrets, n.IPv6.AsSlice(), slices.Concat(n.HostMAC(), n.IPv4.AsSlice()))
		}
		carried := 0
		for _, f := range wire.Frames() {
			if f.EtherType() != 0x88e1 || len(f.Data) < 60 || len(f.Data) > 1514 {
				t.Fatalf("P1 carried %x", f.Data)
			}
			for _, secret := range secrets {
				if bytes.Contains(f.Data, secret) {
					t.Fatalf("P1 carried %q in clear: %x", secret, f.Data)
				}
			}
			carried += len(f.Data)
		}
		if sent := len(nodes) * 2 * 2 * 256 << 10; carried < sent {
			t.Errorf("the capture has %d octets, and so not the %d that the hosts sent", carried, sent)
		}
	})
}

func TestAnyFrameCrossesUnchanged(t *testing.T) {
	eachHostKind(t, func(t *testing.T, kind testbed.HostKind) {
		cco, members := startNetwork(testbed.NewSegment(t, 1500), kind, 2, patient)
		wantCrossing(cco, members[0])
		to, from := members[0].HostMAC(), cco.HostMAC()
		host := members[0].Host.Capture(testbed.HostSide)
		for name, frame := range map[string][]byte{
			"a short frame":         slices.Concat(to, from, unhex("88b501")),
			"a broadcast":           padded(slices.Concat(broadcast, from, unhex("88b502")), 60),
			"a multicast":           padded(slices.Concat(unhex("01005e7f0001"), from, unhex("88b503")), 1514),
			"a full tagged frame":   padded(slices.Concat(to, from, unhex("8100a00788b504")), 1518),
			"an 802.3 frame":        padded(slices.Concat(to, from, unhex("002eaaaa03")), 60),
			"a second host's frame": padded(slices.Concat(to, unhex("020000000777"+"88b505")), 60),
		} {
			cco.Host.Send(testbed.HostSide, frame)
			host.Next(name, func(f testbed.Frame) bool {
				return bytes.Equal(f.Data, frame) || bytes.Equal(f.Data, padded(frame, 60))
			})
		}
	})
}

func TestRestartedMemberComesBack(t *testing.T) {
	t.Parallel()
	cco, members := startNetwork(testbed.NewSegment(t, 1500), testbed.TAP, 2, patient)
	member := members[0]
	wantCrossing(cco, member)

	member.Kill()
	member.Start(homeKey.config(), patient)
	testbed.WaitNetwork(cco, member)
	wantCrossing(cco, member)

	// A clean stop says goodbye, long before member_lost.
	member.Stop()
	testbed.Within(t, testbed.Patience/2, func() error {
		_, err := testbed.OneNetwork(cco)
		return err
	})
}
