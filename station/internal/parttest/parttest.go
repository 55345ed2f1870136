// Package parttest gives the tests of a single part a step to work in, without a Station.
package parttest

import (
	"math/rand/v2"
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// Period is the beacon period, and Reply the time before a request is sent again.
const Period, Reply = 40 * time.Millisecond, 200 * time.Millisecond

// Key is the key of every test's AVLN.
var Key = func() message.Credentials {
	key := security.NMK{Key: mme.Key{1}}
	return message.Credentials{NMK: key, NID: key.NID(security.SimpleConnect)}
}()

// MAC returns the address of a numbered station.
func MAC(number mme.TEI) mme.MAC { return mme.MAC{2, 0, 0, 0, 0, byte(number)} }

// Bench is one station's step, with the parts that nearly all others need.
type Bench struct {
	*step.Step
	Limits *ratelimit.Limits
	Codec  *message.Codec

	powerline, host [][]byte
	arena           []byte
}

// New returns the bench of a numbered station, whose randomness depends only on that number.
func New(number mme.TEI) *Bench {
	const s = time.Second
	b := &Bench{Step: &step.Step{NID: Key.NID, Random: rand.NewChaCha8([32]byte{byte(number)}), Config: step.Config{
		MAC: MAC(number), MTU: 1500, Timers: step.Timers{
			Timers: cco.Timers{
				BeaconPeriod: Period, Reply: Reply, AssociatedLease: time.Hour, AuthenticatedLease: time.Hour,
				TEIRest: time.Minute, MemberLost: 6 * s, NEKLifetime: time.Hour, Discover: 10 * s, Removal: time.Minute,
			},
			ScanMin: 2 * s, ScanMax: 4 * s, QuickScan: 2 * Period, Announce: s, Takeover: 3 * Reply, CCoLost: 2 * s,
			DiscoveredAge: time.Minute, BridgeAge: time.Minute, BridgeInfo: time.Minute, Reassembly: s, RouteInfo: s / 2, HoldDown: s,
		},
	}}}
	b.Limits = ratelimit.New(b.Step)
	b.Codec = message.NewCodec(b.Step, b.Limits)
	b.begin(time.Unix(1e9, 0))
	return b
}

func (b *Bench) begin(now time.Time) {
	b.Begin(now, step.Output{Powerline: &b.powerline, Host: &b.host, Arena: &b.arena})
}

// Sent returns the frames that have gone on P1 since the last call.
func (b *Bench) Sent() [][]byte {
	sent := b.powerline
	b.powerline = nil
	return sent
}

// Events returns the kinds of the events since the last call.
func (b *Bench) Events() (kinds []event.Kind) {
	for _, e := range b.End() {
		kinds = append(kinds, e.Kind)
	}
	b.begin(b.Now)
	return kinds
}

// Pass lets time pass.
func (b *Bench) Pass(d time.Duration) { b.Now = b.After(d) }

// AVLN returns a clock at the start of a beacon period, and a TEI map of members
// numbered from 1, which is the CCo. The bench's station must be among them.
func (b *Bench) AVLN(members mme.TEI) (*ntb.Clock, *teimap.Map) {
	clock, stations := &ntb.Clock{}, teimap.New(mme.TEI(b.Config.MAC[5]), b.Config.MAC)
	clock.Set(b.Now, 0)
	clock.SetPeriod(ntb.Ticks(Period))
	for tei := mme.TEI(1); tei <= members; tei++ {
		if e := stations.Add(tei, MAC(tei)); e != nil {
			stations.Authenticate(e)
		}
	}
	stations.SetCCo(stations.ByTEI(1))
	return clock, stations
}

// Plain returns a frame as a request that came in clear, with its message. It panics if the frame holds none.
func Plain(frame []byte) (*message.Request, mme.Message) {
	h, body, _ := mme.ParseHeader(frame)
	m, err := mme.Decode(h, body)
	if err != nil {
		panic(err)
	}
	return &message.Request{Header: h, Path: message.Plain, Frame: frame, Body: body}, m
}
