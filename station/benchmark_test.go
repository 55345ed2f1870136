package station_test

import (
	"testing"
	"time"

	"github.com/gpstad/gpstad/station"
)

// BenchmarkIdleMinute is a virtual minute of three stations.
func BenchmarkIdleMinute(b *testing.B) {
	bench := newBench(b, 1)
	bench.network(3)
	b.ReportAllocs()
	for b.Loop() {
		bench.Run(time.Minute)
	}
}

// bridging returns a function that takes one full frame from one host to another.
func bridging(t testing.TB, mtu int) (cross func()) {
	b := newBench(t, 1)
	nodes := b.network(2, func(c *station.Config) { c.MTU = mtu })
	b.carries(ms, nodes...)
	from, to, frame := nodes[0].Station(), nodes[1].Station(), b.datagram(nodes[0].host, nodes[1].host, 1514)
	var sent, received station.Output
	return func() {
		sent.Reset()
		received.Reset()
		from.FromHost(b.Now(), frame, &sent)
		for _, segment := range sent.Powerline {
			to.FromPowerline(b.Now(), segment, &received)
		}
		if len(received.Host) != 1 || from.Deadline().IsZero() || to.Deadline().IsZero() {
			t.Fatal("the frame did not cross")
		}
	}
}

func BenchmarkBridge(b *testing.B) {
	for name, mtu := range map[string]int{"whole": 1600, "split": 1500} {
		b.Run(name, func(b *testing.B) {
			cross := bridging(b, mtu)
			b.ReportAllocs()
			b.SetBytes(1514)
			for b.Loop() {
				cross()
			}
		})
	}
}

func TestBridgingDoesNotAllocate(t *testing.T) {
	for _, mtu := range []int{1600, 1500} {
		if allocations := testing.AllocsPerRun(100, bridging(t, mtu)); allocations != 0 {
			t.Errorf("MTU %d: %v allocations for a frame", mtu, allocations)
		}
	}
}
