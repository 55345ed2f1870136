package slac_test

import (
	"cmp"
	"flag"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// This file and model_test.go also build in release 7993565, whose figures come from running them there.

var everyRow = flag.Bool("rows", false, "make 10,000 seeded runs of each row of chargers, not 300")

// A row is chargers that all hear a vehicle, which is plugged into the first.
type row struct {
	name         string
	fewest, most int // chargers
	habits       []habit
	// ownSlow makes the neighbours report at once. Otherwise any charger is slow half the time.
	ownSlow bool
	// vehicles has other vehicles plug in next door, in every other run.
	vehicles bool
}

// outcome is what became of the vehicle.
type outcome struct {
	askedWrong        bool // it sent a match request to a neighbour
	ready, readyWrong bool // its link became ready; and that with a neighbour
	after             time.Duration
}

// lossBy loses a share of all frames. The fate of a frame depends only on the seed, its two ends, its type and how
// many such came before it, so two rules that send different frames still meet the same losses.
func lossBy(seed int, share float64) func(from, to *node, frame []byte) bool {
	sent := map[[4]byte]uint64{}
	return func(from, to *node, frame []byte) bool {
		kind := [4]byte{from.Host[5], to.Host[5], frame[15], frame[16]}
		sent[kind]++
		h := fnv.New64a()
		h.Write(fmt.Append(kind[:], seed))
		return rand.New(rand.NewPCG(h.Sum64(), sent[kind]*0x9e3779b97f4a7c15)).Float64() < share
	}
}

func (r row) run(t *testing.T, seed int, loss float64) (o outcome) {
	b, dice := agenttest.New(t, seed), rand.New(rand.NewPCG(uint64(seed), 1))
	b.Quiet, b.Lose = true, lossBy(seed, loss)
	const pluggedIn = 3 * second
	vehicle := b.Vehicle("vehicle", manual)
	vehicle.Modem.JoinTime = 0 // which leaves the least time for a late report
	b.After(pluggedIn, vehicle.PlugIn)

	// A cable reads 9 to 47 dB with a median of 31. Crosstalk adds 3 to 35 dB, so half of it is under the limit.
	cable := func() int { return 31 + int([]float64{-22, 16}[dice.IntN(2)]*min(dice.Float64(), dice.Float64())*1.04) }
	places, cables := map[mme.MAC]int{vehicle.Host: 0}, map[mme.MAC]int{vehicle.Host: cable()}
	var own *model
	for place := range r.fewest + dice.IntN(r.most-r.fewest+1) {
		m := addModel(b, r.habits[dice.IntN(len(r.habits))], 0)
		own = cmp.Or(own, m)
		crosstalk := 3 + dice.IntN(33)
		m.reads = func(from mme.MAC) uint8 {
			return uint8(cables[from] + map[bool]int{false: crosstalk}[places[from] == place])
		}
		if r.ownSlow && place == 0 || !r.ownSlow && dice.IntN(2) == 0 {
			m.delay = time.Duration(dice.IntN(601)) * ms
		}
		if r.vehicles && seed%2 == 1 && place > 0 && dice.IntN(2) == 0 {
			other := b.Vehicle("other", manual)
			places[other.Host], cables[other.Host] = place, cable()
			b.After(10*ms+time.Duration(dice.IntN(6000))*ms, other.PlugIn)
		}
	}

	timers := watchTimers(b, vehicle)
	vehicle.OnSend = func(frame []byte) {
		timers.sent(frame)
		if h, _, _ := mme.ParseHeader(frame); h.Type == mme.TypeSLACMatchReq {
			o.askedWrong = o.askedWrong || h.Dst != own.Host
		}
	}
	vehicle.OnEvent = func(e agent.Event) {
		if e.SLAC != nil && e.SLAC.Kind == slac.EventLinkReady {
			o.ready, o.readyWrong, o.after = true, e.SLAC.Peer != own.Host, b.Now-pluggedIn
		}
	}
	b.Until(pluggedIn+14*second, func() bool { return o.ready })
	if broken := timers.broken(); len(broken) > 0 && *checkTimers {
		t.Fatalf("seed %d: %v", seed, broken)
	}
	return o
}

var checkTimers = flag.Bool("timers", true, "hold the vehicle in a row of chargers to the standard's timers")

// timerWatch holds a vehicle to the least gaps of the standard, and to all that decode --slac judges.
type timerWatch struct {
	b         *bench
	vehicle   *node
	explainer explain.Explainer
	faults    []string
	last      mme.Type // of the latest request, start indication or sound
	at        time.Duration
}

func watchTimers(b *bench, vehicle *node) *timerWatch {
	w := &timerWatch{b: b, vehicle: vehicle}
	vehicle.OnReceive = w.explain
	return w
}

func (w *timerWatch) sent(frame []byte) {
	w.explain(frame)
	var least time.Duration
	switch next := agenttest.TypeOf(frame); {
	case next != mme.TypeSLACParmReq && next != mme.TypeStartAttenCharInd && next != mme.TypeMNBCSoundInd:
		return
	case w.last == mme.TypeSLACParmReq:
		least = 200 * ms // TT_match_response
	case next == mme.TypeSLACParmReq:
		least = 1200*ms - 12*22*ms + 400*ms // the rest of TT_EV_atten_results, and TT_matching_rate
	default:
		least = 20 * ms // TP_EV_batch_msg_interval
	}
	if gap := w.b.Now - w.at; w.last != 0 && gap < least {
		w.faults = append(w.faults, fmt.Sprintf("%v follows %v after %v", agenttest.TypeOf(frame), w.last, gap))
	}
	w.last, w.at = agenttest.TypeOf(frame), w.b.Now
}

func (w *timerWatch) explain(frame []byte) {
	// Other vehicles' runs are not judged.
	if h, _, _ := mme.ParseHeader(frame); h.Src == w.vehicle.Host || h.Dst == w.vehicle.Host {
		w.judge(w.explainer.Add(capture.Frame{Time: w.b.Began.Add(w.b.Now), Data: frame}))
	}
}

func (w *timerWatch) judge(runs []explain.Run) {
	for _, run := range runs {
		for _, breach := range run.Broken {
			if breach.Role == slac.PEV {
				w.faults = append(w.faults, fmt.Sprintf("%+v", breach))
			}
		}
	}
}

func (w *timerWatch) broken() []string {
	w.judge(w.explainer.Close())
	return w.faults
}

func TestWrongChoicesInARow(t *testing.T) {
	all := []habit{tolerant, strict, simple}
	for _, c := range []struct {
		row
		most [2][3]int // links ready with a neighbour at each loss, in 300 runs and in 10,000
	}{
		// As many as the release makes.
		{row{"2 to 6 chargers and other vehicles", 2, 6, all, false, true}, [2][3]int{{0, 1, 1}, {0, 24, 40}}},
		{row{"3 to 6 chargers", 3, 6, all, false, false}, [2][3]int{{0, 1, 2}, {0, 33, 50}}},
		{row{"2 chargers", 2, 2, all, false, false}, [2][3]int{{0, 1, 2}, {0, 24, 110}}},
		{row{"2 chargers, the own one slow", 2, 2, all, true, false}, [2][3]int{{0, 1, 2}, {0, 31, 112}}},
		{row{"2 tolerant chargers, the own one slow", 2, 2, []habit{tolerant}, true, false}, [2][3]int{{}, {0, 0, 1}}},
	} {
		runs, most := 300, c.most[0]
		if *everyRow {
			runs, most = 10000, c.most[1]
		}
		for i, loss := range []float64{0, 0.01, 0.05} {
			t.Run(fmt.Sprintf("%s at %v", c.name, loss), func(t *testing.T) {
				t.Parallel()
				var times []time.Duration
				wrong, withdrawn := 0, 0
				for seed := range runs {
					o := c.run(t, seed, loss)
					if o.readyWrong {
						wrong++
						continue
					}
					if o.askedWrong {
						withdrawn++
					}
					if o.ready {
						times = append(times, o.after)
					}
				}
				slices.Sort(times)
				t.Logf("%s at %v: %d ready with a neighbour, %d withdrawn, %d never ready, median %v",
					c.name, loss, wrong, withdrawn, runs-wrong-len(times), times[len(times)/2])
				if wrong > most[i] {
					t.Errorf("%d links were ready with a neighbour, want at most %d", wrong, most[i])
				}
			})
		}
	}
}
