package charging

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

func eachMode(b *testing.B, measure func(*testing.B, setup)) {
	b.Run("station", func(b *testing.B) { measure(b, plainStation) })
	b.Run("agent", func(b *testing.B) { measure(b, plainAgent) })
}

func reportTimes(b *testing.B, what string, times []time.Duration) {
	slices.Sort(times)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(times[len(times)/2].Seconds()*1000, what+"median-ms")
	b.ReportMetric(times[len(times)-1].Seconds()*1000, what+"worst-ms")
}

// BenchmarkReply times CM_SLAC_PARM.REQ to its answer on the powerline, by the
// kernel's time stamps. In agent mode that includes two passes through the modem.
func BenchmarkReply(b *testing.B) {
	eachMode(b, func(b *testing.B, s setup) {
		p1, car := testbed.NewSegment(b, 1500), testbed.NewNamespace(b)
		p1.Attach(car, testbed.Powerline)
		s.start(b, p1, "evse", "").awaitKey()
		wire, address := car.Capture(testbed.Powerline), car.Interface(testbed.Powerline).HardwareAddr
		var times []time.Duration
		for b.Loop() {
			run := []byte{1, 2, 3, 4, 5, 6, byte(len(times) >> 8), byte(len(times))}
			car.Send(testbed.Powerline, mmeFrame(broadcast, address, cmSLACParmReq, append([]byte{0, 0}, run...)...))
			next := func(mmtype uint16) time.Time {
				return wire.Next("a frame of the run", func(f testbed.Frame) bool { return f.IsMME(mmtype) && bytes.Contains(f.Data, run) }).Time
			}
			asked := next(cmSLACParmReq)
			times = append(times, next(cmSLACParmCnf).Sub(asked))
		}
		reportTimes(b, "", times)
	})
}

func BenchmarkPlugIn(b *testing.B)    { timeSessions(b, 7) }
func BenchmarkRealCable(b *testing.B) { timeSessions(b, 31) }

// timeSessions times plug-in to the first datagram across, and unplugging to the modem's new key.
func timeSessions(b *testing.B, dB int) {
	const least = 200*time.Millisecond + 12*20*time.Millisecond // TT_match_response, and the gaps between 13 messages
	eachMode(b, func(b *testing.B, s setup) {
		p1 := testbed.NewSegment(b, 1500)
		charger, car := s.start(b, p1, "evse", fmt.Sprintf("powerline: {attenuation: %d}", dB), manual), s.start(b, p1, "pev", "", manual)
		tell := func(route control.Route) {
			for _, e := range []*end{charger, car} {
				_, err := control.NewClient(e.Socket).Do(b.Context(), route, nil)
				must(b, err)
			}
		}
		nid := func() string {
			status, err := control.NewClient(charger.modem.Socket).Status(b.Context())
			must(b, err)
			return status.NID.String()
		}
		// With a fixed neighbour, the time is not that of ARP's next try.
		car.modem.Host.IP("neighbour replace %s lladdr %s dev %s", charger.modem.IPv4, charger.modem.HostMAC(), testbed.HostSide)
		flow := testbed.NewFlow(car.modem.Host, charger.modem.Host, charger.modem.IPv4)
		var toData, overLeast, toKey []time.Duration
		for b.Loop() {
			charger.awaitKey()
			car.awaitKey()
			began := time.Now()
			tell(control.SLACStart)
			took := flow.Cross().Sub(began)
			toData, overLeast = append(toData, took), append(overLeast, took-least)
			charger.awaitReady()
			want(b, "the attenuation", car.awaitReady().SLAC.LastRun.Attenuation, float64(dB))

			old := nid()
			began = time.Now()
			for tell(control.SLACStop); nid() == old; {
				if time.Since(began) > testbed.Patience {
					b.Fatal("unplugging does not replace the key")
				}
			}
			toKey = append(toKey, time.Since(began))
		}
		reportTimes(b, "data-", toData)
		reportTimes(b, "over-least-", overLeast)
		reportTimes(b, "unplug-", toKey)
	})
}

// BenchmarkIdleAgent watches a matched pair. The vehicle polls 50 times as often as
// by default, so that its memory is that of an agent which has run for much longer.
func BenchmarkIdleAgent(b *testing.B) {
	p1 := testbed.NewSegment(b, 1500)
	charger, car := plainAgent.start(b, p1, "evse", ""), plainAgent.start(b, p1, "pev", "", "modem: {timers: {poll: 10ms}}")
	charger.awaitReady()
	car.awaitReady()
	used, began := charger.CPU(), time.Now()
	for b.Loop() {
		time.Sleep(5 * time.Second)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(100*float64(charger.CPU()-used)/float64(time.Since(began)), "%core")
	b.ReportMetric(float64(max(charger.RSS(), car.RSS()))/(1<<20), "MiB")
}
