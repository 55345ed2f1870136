package slac_test

import (
	"flag"
	"fmt"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

var seeds = flag.Int("seeds", 1000, "seeded runs of the ten pairs")

// carPark has pairs that all hear each other. Crosstalk is always within the
// vehicles' limit, so that nothing but the right report keeps them from a wrong match.
type carPark struct {
	pairs  int
	loss   float64
	strict bool
	// own is the range of a pair's own attenuation. Crosstalk is from 30 to 45 dB.
	own [2]int
	// evse and pev hold any further settings.
	evse, pev slac.Config
}

// run returns how many vehicles matched.
func (p carPark) run(t *testing.T, seed int) (matched int) {
	b := agenttest.New(t, seed)
	b.Quiet = true
	spread := []time.Duration{ms, 300 * ms, 3 * second}[seed%3]
	for i := range p.pairs {
		// Every other charger listens before its vehicle comes.
		p.evse.Manual, p.pev.Manual, p.evse.Strict, p.pev.Strict = i%2 == 0, true, p.strict, p.strict
		charger, vehicle := b.Charger(fmt.Sprint("charger", i), p.evse), b.Vehicle(fmt.Sprint("vehicle", i), p.pev)
		charger.Modem.JoinTime, vehicle.Modem.JoinTime = 0, 0 // the choice is made by then
		b.After(10*ms+time.Duration(b.Rand.Int64N(int64(spread))).Truncate(ms), func() { plugIn(charger, vehicle) })
	}
	pairOf := func(n *node) int { return int(n.Host[5]-1) / 2 }
	dB := make([]uint8, p.pairs*p.pairs)
	for i := range dB {
		if dB[i] = uint8(30 + b.Rand.IntN(16)); i/p.pairs == i%p.pairs {
			dB[i] = uint8(p.own[0] + b.Rand.IntN(p.own[1]-p.own[0]+1))
		}
	}
	b.Attenuation = func(from, to *node) uint8 { return dB[pairOf(from)*p.pairs+pairOf(to)] }
	if p.loss > 0 {
		b.Lose = func(_, _ *node, _ []byte) bool { return b.Rand.Float64() < p.loss }
	}
	for _, n := range b.Nodes {
		n.OnSend = func(frame []byte) {
			if h, _, _ := mme.ParseHeader(frame); h.Type == mme.TypeSLACMatchReq && h.Dst != b.Nodes[2*pairOf(n)].Host {
				t.Fatalf("seed %d: %s asks %v to match", seed, n.Name, h.Dst)
			}
		}
	}
	for b.Now < 20*second && slices.ContainsFunc(b.Nodes, func(n *node) bool { return n.State != slac.Matched }) {
		b.Run(200 * ms)
	}
	for i := range p.pairs {
		if charger, vehicle := b.Nodes[2*i], b.Nodes[2*i+1]; vehicle.State == slac.Matched && vehicle.Modem.LinkedTo(charger.Modem) {
			matched++
		}
	}
	return matched
}

func TestPairsThatAllHearEachOther(t *testing.T) {
	// With so small a heap, the collector would otherwise take a third of the time.
	before := debug.SetGCPercent(800)
	t.Cleanup(func() { debug.SetGCPercent(before) })
	for _, c := range []struct {
		name string
		carPark
		seeds int
		share float64 // of vehicles that must match
	}{
		{"ten pairs", carPark{pairs: 10, own: [2]int{3, 10}}, *seeds, 1},
		{"ten pairs with loss", carPark{pairs: 10, loss: 0.1, own: [2]int{3, 10}}, *seeds, 0.999},
		{"ten uncalibrated pairs", carPark{pairs: 10, own: [2]int{11, 27}}, *seeds / 50, 1},
		{"ten uncalibrated pairs with loss", carPark{pairs: 10, loss: 0.1, own: [2]int{11, 27}}, *seeds / 50, 0.99},
		{"ten strict pairs with loss", carPark{pairs: 10, loss: 0.1, strict: true, own: [2]int{3, 27}}, *seeds / 50, 0.99},
		{"two pairs with loss", carPark{pairs: 2, loss: 0.1, own: [2]int{3, 27}}, *seeds / 2, 0.99},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			if testing.Short() {
				c.seeds = max(c.seeds/20, 1)
			}
			matched, all := 0, c.seeds*c.pairs
			for seed := range c.seeds {
				matched += c.run(t, seed)
			}
			t.Logf("%d of %d vehicles matched, none wrongly", matched, all)
			if float64(matched) < c.share*float64(all) {
				t.Errorf("only %d of %d vehicles matched", matched, all)
			}
		})
	}
}
