package network

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

// A cost is what an idle daemon takes.
type cost struct {
	percent float64 // of one core
	mib     float64 // resident
}

// idleCosts starts a network with the default timers and silent hosts, and gives
// the cost of its CCo and the median cost of its members over b.N times 5 s.
func idleCosts(b *testing.B, count int) (cco, member cost) {
	p1 := testbed.NewSegment(b, 1500)
	var nodes []*testbed.Node
	for range count {
		n := p1.AddNode(testbed.TAP)
		n.Station.Sysctl("net/ipv6/conf/default/disable_ipv6", "1")
		nodes = append(nodes, n)
	}
	for i, n := range nodes {
		n.Daemon = n.Station.StartDaemon(homeKey.config(),
			fmt.Sprintf("{powerline: {interface: %s}, host: {tap: %s}}", testbed.Powerline, testbed.HostSide))
		// A join wakes every daemon several times, and they all share this machine's processors.
		// If joins overlap, the CCo gets too little time to send its beacons.
		n.WaitStatus("a member", func(s testbed.Status) bool { return s.Role != "none" && len(s.Peers) == i })
		time.Sleep(time.Duration(i) * time.Millisecond)
	}
	var leader *testbed.Node
	testbed.Within(b, 3*time.Minute, func() (err error) {
		leader, err = testbed.OneNetwork(nodes...)
		return err
	})
	time.Sleep(2 * time.Second) // for the announcements of the last to join

	used := map[*testbed.Node]time.Duration{}
	for _, n := range nodes {
		used[n] = n.CPU()
	}
	start := time.Now()
	for b.Loop() {
		time.Sleep(5 * time.Second)
	}
	var percents, mibs []float64
	for _, n := range nodes {
		percents = append(percents, 100*float64(n.CPU()-used[n])/float64(time.Since(start)))
		mibs = append(mibs, float64(n.RSS())/(1<<20))
	}
	if now, err := testbed.OneNetwork(nodes...); now != leader {
		b.Fatalf("the idle network did not stay as it was: %v", err)
	}
	i := slices.Index(nodes, leader)
	cco = cost{percents[i], mibs[i]}
	return cco, cost{median(slices.Delete(percents, i, i+1)), median(slices.Delete(mibs, i, i+1))}
}

func reportCosts(b *testing.B, cco, member cost) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(cco.percent, "cco-%core")
	b.ReportMetric(cco.mib, "cco-MiB")
	b.ReportMetric(member.percent, "member-%core")
	b.ReportMetric(member.mib, "member-MiB")
}

// BenchmarkIdle gives the cost of the daemons in a network of three.
func BenchmarkIdle(b *testing.B) {
	cco, member := idleCosts(b, 3)
	reportCosts(b, cco, member)
}

// BenchmarkScale sets a full network against one a tenth its size. The CCo's
// time includes the bridge's copying of each beacon to every member.
func BenchmarkScale(b *testing.B) {
	var smallCCo, smallMember cost
	b.Run("stations=25", func(b *testing.B) {
		smallCCo, smallMember = idleCosts(b, 25)
		reportCosts(b, smallCCo, smallMember)
	})
	b.Run("stations=254", func(b *testing.B) {
		cco, member := idleCosts(b, 254)
		reportCosts(b, cco, member)
		if smallCCo != (cost{}) {
			b.ReportMetric(cco.percent/smallCCo.percent, "cco-times-25")
			b.ReportMetric(member.percent/smallMember.percent, "member-times-25")
		}
	})
}
