package everest

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/paho"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/slac"
)

// BenchmarkEVerestCommand times enter_bcd and leave_bcd, from just before they are
// published to the daemon's time stamp on the change of state.
func BenchmarkEVerestCommand(b *testing.B) {
	for _, mode := range []string{"station", "agent"} {
		b.Run(mode, func(b *testing.B) {
			s := newSite(b)
			c := s.addConnector(mode)
			s.startBroker()
			s.startEVerest()
			c.await(check, "clear_error")

			ctx, cancel := context.WithCancel(b.Context())
			defer cancel()
			changes := make(chan control.Event, 16)
			go func() {
				_ = control.NewClient(c.Socket).Events(ctx, func(e control.Event) error {
					if e.Event == "slac_state" {
						changes <- e
					}
					return nil
				})
			}()
			var times []time.Duration
			command := func(name string, state slac.State, limit time.Duration) bool {
				sent := time.Now()
				_, err := s.client.Publish(ctx, &paho.Publish{Topic: c.topic(name), QoS: 2, Payload: []byte("{}")})
				must(b, err)
				for {
					select {
					case e := <-changes:
						if e.State == state && e.Time.After(sent) {
							times = append(times, e.Time.Sub(sent))
							return true
						}
					case <-time.After(limit):
						return false
					}
				}
			}
			both := func(limit time.Duration) bool {
				entered := command("enter_bcd", slac.Waiting, limit)
				return command("leave_bcd", slac.Idle, limit) && entered
			}
			testbed.Eventually(b, func() error {
				if !both(time.Second) {
					return errors.New("the stream of events shows no change")
				}
				return nil
			})
			for times = nil; b.Loop(); {
				if !both(testbed.Patience) {
					b.Fatal("a command has no effect")
				}
			}
			slices.Sort(times)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(times[len(times)-1].Seconds()*1000, "worst-ms")
		})
	}
}

// BenchmarkEVerestIdle watches a connector in each mode during a session. They first get
// an hour's heartbeats at once, so that their memory is that of daemons which have run for long.
func BenchmarkEVerestIdle(b *testing.B) {
	s := newSite(b)
	connectors := map[string]*connector{"station": s.addConnector("station"), "agent": s.addConnector("agent")}
	s.startBroker()
	s.startEVerest()
	used := map[string]time.Duration{}
	for _, c := range connectors {
		c.match()
		for range 3600 {
			_, err := s.client.Publish(b.Context(), &paho.Publish{Topic: c.topic("heartbeat"), Payload: []byte("0")})
			must(b, err)
			c.awaitConnection()
		}
	}
	for mode, c := range connectors {
		used[mode] = c.CPU()
	}
	began := time.Now()
	for b.Loop() {
		time.Sleep(5 * time.Second)
	}
	b.ReportMetric(0, "ns/op")
	for mode, c := range connectors {
		b.ReportMetric(100*float64(c.CPU()-used[mode])/float64(time.Since(began)), mode+"-%core")
		b.ReportMetric(float64(c.RSS())/(1<<20), mode+"-MiB")
	}
}
