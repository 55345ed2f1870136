package network

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func reportDelays(b *testing.B, delays []time.Duration) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(delays).Seconds()*1e3, "median-ms")
	b.ReportMetric(slices.Max(delays).Seconds()*1e3, "worst-ms")
}

func randomKey() key {
	var octets [16 + 7]byte
	_, _ = rand.Read(octets[:])
	octets[16+6] &= 0x0f // security level 0
	return key{nmk: hex.EncodeToString(octets[:16]), nid: hex.EncodeToString(octets[16:])}
}

// BenchmarkKeyToData gives the time from the car's CM_SET_KEY.REQ until one of
// its datagrams has reached the charger, which set the same new key before: a
// moment before, or as long before as a match takes.
func BenchmarkKeyToData(b *testing.B) {
	for _, lead := range []time.Duration{0, 500 * time.Millisecond} {
		b.Run("lead="+lead.String(), func(b *testing.B) {
			p1 := testbed.NewSegment(b, 1500)
			charger, car := p1.AddNode(testbed.TAP), p1.AddNode(testbed.TAP)
			charger.Start(defaultTimers)
			car.Start(defaultTimers)
			chargerHost, carMAC, f := charger.Host.Capture(testbed.HostSide), car.HostMAC(), flow(car, charger)
			var delays []time.Duration
			for b.Loop() {
				k := randomKey()
				charger.Host.Send(testbed.HostSide, setKeyRequest(charger.HostMAC(), k))
				chargerHost.Next("CM_SET_KEY.CNF", func(f testbed.Frame) bool { return f.IsMME(cmSetKeyCnf) })
				time.Sleep(lead)
				start := time.Now()
				car.Host.Send(testbed.HostSide, setKeyRequest(carMAC, k))
				delays = append(delays, f.Cross().Sub(start))
				if a, c := charger.Status(), car.Status(); a.NID != k.nid || c.NID != k.nid {
					b.Fatalf("data crossed between networks %s and %s, not in %s", a.NID, c.NID, k.nid)
				}
			}
			reportDelays(b, delays)
		})
	}
}

// The datagrams of a loss count take 2 s, which spans each procedure.
const (
	datagrams = 1000
	interval  = 2 * time.Millisecond
)

// losses adds up the datagrams of several runs.
type losses struct{ sent, lost int }

func (l *losses) across(f *testbed.Flow, event func()) {
	sent, lost := f.Across(datagrams, interval, event)
	l.sent, l.lost = l.sent+sent, l.lost+lost
}

func (l *losses) report(b *testing.B) {
	b.ReportMetric(float64(l.sent), "sent")
	b.ReportMetric(float64(l.lost), "lost")
}

// waitBackup returns the member that is the backup CCo, and the others.
func waitBackup(tb testing.TB, members []*testbed.Node) (backup *testbed.Node, others []*testbed.Node) {
	tb.Helper()
	testbed.Eventually(tb, func() error {
		i := slices.IndexFunc(members, func(n *testbed.Node) bool { return n.Status().Backup })
		if i < 0 {
			return errors.New("no member is the backup CCo")
		}
		backup = members[i]
		return nil
	})
	return backup, without(members, backup)
}

// BenchmarkTakeover gives the time from SIGKILL of the CCo until its backup
// sends a beacon as CCo, and the datagrams lost between the two other members.
func BenchmarkTakeover(b *testing.B) {
	p1 := testbed.NewSegment(b, 1500)
	cco, members := startNetwork(p1, testbed.TAP, 4, defaultTimers)
	wire := p1.Capture(testbed.Bridge)
	var delays []time.Duration
	var total losses
	for b.Loop() {
		backup, others := waitBackup(b, members)
		total.across(flow(others[0], others[1]), func() {
			killed := time.Now()
			cco.Kill()
			beacon := wire.Next("the backup's beacon", func(f testbed.Frame) bool {
				return f.Time.After(killed) && isCentralBeacon(f) && bytes.Equal(f.Source(), backup.MAC)
			})
			delays = append(delays, beacon.Time.Sub(killed))
			backup.WaitStatus("the backup to lead", func(s testbed.Status) bool { return s.Role == "cco" })
		})
		cco.Start(homeKey.config(), defaultTimers)
		all := with(members, cco)
		cco = testbed.WaitNetwork(all...)
		members = without(all, cco)
	}
	reportDelays(b, delays)
	total.report(b)
}

// BenchmarkHandover gives the time that "gpstad appoint" takes, and the
// datagrams lost between two members that are neither the old CCo nor the new.
func BenchmarkHandover(b *testing.B) {
	cco, members := startNetwork(testbed.NewSegment(b, 1500), testbed.TAP, 4, defaultTimers)
	next, f := members[0], flow(members[1], members[2])
	var delays []time.Duration
	var total losses
	for b.Loop() {
		total.across(f, func() {
			start := time.Now()
			cco.Control("appoint", "--replace", next.MAC.String())
			delays = append(delays, time.Since(start))
			next.WaitStatus("the new CCo to lead", func(s testbed.Status) bool { return s.Role == "cco" })
		})
		cco, next = next, cco
	}
	reportDelays(b, delays)
	total.report(b)
}

// BenchmarkRotation gives the time that "gpstad key rotate" takes, and the
// datagrams lost between two members.
func BenchmarkRotation(b *testing.B) {
	cco, members := startNetwork(testbed.NewSegment(b, 1500), testbed.TAP, 3, defaultTimers)
	f := flow(members[0], members[1])
	var delays []time.Duration
	var total losses
	for b.Loop() {
		before := cco.Status().EKS
		total.across(f, func() {
			start := time.Now()
			cco.Control("key", "rotate")
			delays = append(delays, time.Since(start))
			for _, n := range members {
				n.WaitStatus("another NEK", func(s testbed.Status) bool { return s.EKS != before })
			}
		})
	}
	reportDelays(b, delays)
	total.report(b)
}

// isCentralBeacon reports whether a beacon names its own sender as the CCo.
func isCentralBeacon(f testbed.Frame) bool {
	const ccoAddress = 64 // octets into the frame
	return f.IsMME(carrierBeacon) && bytes.Equal(f.Data[ccoAddress:][:6], f.Source())
}
