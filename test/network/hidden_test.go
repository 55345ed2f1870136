package network

import (
	"bytes"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// hide starts a CCo and a member, and returns them with a node that is not
// started and can hear only the member.
func hide(p1 *testbed.Segment, config string) (cco, member, hidden *testbed.Node) {
	cco, member, hidden = p1.AddNode(testbed.TAP), p1.AddNode(testbed.TAP), p1.AddNode(testbed.TAP)
	// Isolated ports reach all ports but each other.
	p1.IP("link set %s type bridge_slave isolated on\nlink set %s type bridge_slave isolated on", cco.Port, hidden.Port)
	cco.Start(homeKey.config(), config, "network: {coordinator: always}")
	member.Start(homeKey.config(), config)
	testbed.WaitNetwork(cco, member)
	return cco, member, hidden
}

// BenchmarkHiddenJoin gives the time from the start of a daemon that cannot hear
// the CCo until data has crossed between their hosts in both directions.
func BenchmarkHiddenJoin(b *testing.B) {
	var delays []time.Duration
	for b.Loop() {
		cco, member, hidden := hide(testbed.NewSegment(b, 1500), defaultTimers)
		start := time.Now()
		hidden.Start(homeKey.config(), defaultTimers)
		wantCrossing(hidden, cco)
		delays = append(delays, time.Since(start))
		for _, n := range []*testbed.Node{cco, member, hidden} {
			n.Kill()
		}
	}
	reportDelays(b, delays)
}

func TestStationCutOffFromTheCCoJoinsThroughAnother(t *testing.T) {
	t.Parallel()
	cco, member, hidden := hide(testbed.NewSegment(t, 1500), patient)
	heard := hidden.Station.Capture(testbed.Powerline)
	hidden.Start(homeKey.config(), defaultTimers, patient)
	wantCrossing(hidden, cco)

	if leader := testbed.WaitNetwork(cco, hidden, member); leader != cco {
		t.Errorf("%s leads, not %s", leader.MAC, cco.MAC)
	}
	must(t, testbed.TCP(hidden.Host, cco.Host, cco.IPv6, 256<<10)) // neighbour discovery needs multicast repeated
	wantNoLoss(t, flow(cco, hidden), func() { cco.Control("key", "rotate") })
	for _, f := range heard.Frames() {
		if f.IsMME(carrierBeacon) && bytes.Equal(f.Source(), cco.MAC) {
			t.Fatal("the station heard the CCo, so nothing was tested")
		}
	}
	wantWellFormed(t, heard.Frames())
}
