package station_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

// footprint returns how many octets are reachable from a station. Unlike the
// heap's size it is exact, and the same on every run.
func footprint(n *node) int { return reachable(reflect.ValueOf(n.Station()), map[uintptr]bool{}) }

func reachable(v reflect.Value, seen map[uintptr]bool) (size int) {
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() || seen[v.Pointer()] {
			return 0
		}
		seen[v.Pointer()] = true
		return int(v.Type().Elem().Size()) + reachable(v.Elem(), seen)
	case reflect.Interface:
		return reachable(v.Elem(), seen)
	case reflect.Struct:
		for i := range v.NumField() {
			size += reachable(v.Field(i), seen)
		}
	case reflect.Slice:
		size = v.Cap() * int(v.Type().Elem().Size())
		fallthrough
	case reflect.Array:
		for i := 0; i < v.Len() && v.Type().Elem().Kind() > reflect.Complex128; i++ {
			size += reachable(v.Index(i), seen)
		}
	case reflect.Map:
		size = v.Len() * int(v.Type().Key().Size()+v.Type().Elem().Size())
		for entries := v.MapRange(); entries.Next(); {
			size += reachable(entries.Value(), seen)
		}
	}
	return size
}

// junk returns one of the given frames from a new address, with some octets changed and sometimes cut short.
func junk(random *rand.Rand, models [][]byte) []byte {
	frame := slices.Clone(models[random.IntN(len(models))])
	for range 1 + random.IntN(4) {
		frame[random.IntN(min(len(frame), 20+random.IntN(200)))] = byte(random.Uint32())
	}
	source := keyless(random.IntN(1 << 24))
	copy(frame[6:], source[:])
	return frame[:min(random.IntN(len(frame)*8), len(frame))]
}

// models returns a settled network, with frames of every kind that it might see.
func models(b *bench) (nodes []*node, frames [][]byte) {
	nodes, frames = history(b)
	for info := range mme.Catalogue() {
		for _, to := range []mme.MAC{mme.Broadcast, nodes[0].mac, nodes[1].mac} {
			frames = append(frames, frameOf(b.t, outsider, to, sample(b.t, info.Type)))
		}
	}
	return nodes, append(frames, b.datagram(outsider, mme.Broadcast, 1514))
}

func TestFloodOfJunk(t *testing.T) {
	t.Parallel()
	b := newBench(t, 1)
	nodes, frames := models(b)
	for _, n := range nodes {
		n.events, n.OnHost = nil, nil
	}
	random := rand.New(rand.NewPCG(1, 2))
	flood := func() (largest int) {
		for range 30000 {
			b.Inject(junk(random, frames))
			// A host's commands are obeyed, so its junk leaves out those that move the network.
			frame := junk(random, frames)
			if h, _, _ := mme.ParseHeader(frame); h.Type != mme.TypeCCoAppointReq && h.Type != mme.TypeSetKeyReq {
				nodes[0].FromHost(frame)
			}
			b.Run(200 * time.Microsecond)
		}
		for _, n := range nodes {
			largest = max(largest, footprint(n))
		}
		return largest
	}
	if first, again := flood(), flood(); again > first*5/4 || again > 512<<10 {
		t.Errorf("a station grew from %d to %d octets", first, again)
	}
	for _, n := range nodes {
		if err := n.Station().CheckBounds(); err != nil || len(n.events) > 0 {
			t.Errorf("%s: %v, events %v", n.Name, err, n.events)
		}
	}
	b.converge(0, nodes...)
}

// TestThirtyDays slows the beacons to one a second, which leaves all counters wrapping many times.
func TestThirtyDays(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	t.Parallel()
	b := newBench(t, 1)
	slow := func(c *station.Config) {
		c.Timers = station.Timers{Takeover: 3 * second, CCoLost: 6 * second, BridgeInfo: time.Hour}
		c.Timers.BeaconPeriod, c.Timers.MemberLost, c.Timers.Discover = second, time.Hour, 10*time.Minute
	}
	nodes := []*node{b.start(home, slow, always), b.start(home, slow)}
	b.converge(5*second, nodes...)
	var early int
	for day := range 30 {
		for range 8 {
			nodes[1].must(station.PowerSave{Schedule: oneIn8})
			b.Run(time.Minute)
			nodes[1].must(station.PowerSave{Schedule: mme.Awake})
			b.Run(3*time.Hour - time.Minute)
			b.carries(ms, nodes...)
			nodes[0].inbox, nodes[1].inbox = nil, nil
		}
		if size := footprint(nodes[0]) + footprint(nodes[1]); day == 2 {
			early = size
		} else if day > 2 && size > early+early/10 {
			t.Fatalf("%d octets on day %d, against %d on day 2", size, day, early)
		}
	}
	undisturbed(t, nodes...)
	if changes := nodes[1].count(station.EventNEKChanged); changes < 30*24-3 {
		t.Errorf("%d changes of NEK", changes)
	}
}

// FuzzStation gives a CCo and a member a frame on each path: from the host, in clear, and sealed by the other.
func FuzzStation(f *testing.F) {
	_, frames := models(newBench(f, 1))
	seen := map[[2]int]bool{}
	for _, frame := range frames {
		h, _, _ := mme.ParseHeader(frame)
		if kind := [2]int{int(h.Type), len(frame)}; !seen[kind] {
			seen[kind] = true
			f.Add(frame, frames[0], uint8(len(seen)))
		}
	}
	f.Fuzz(func(t *testing.T, first, second []byte, choice uint8) {
		b := newBench(t, 1)
		nodes := []*node{b.start(home, always, withDAK), b.start(home, withDAK), b.start(home, standard)}
		b.Run(50 * ms)
		for i, frame := range [][]byte{first, second} {
			to, from := nodes[choice>>i&1], nodes[1-choice>>i&1]
			if len(frame) >= 14 && choice&4 != 0 {
				frame = slices.Concat(to.mac[:], from.mac[:], frame[12:])
			}
			b.Inject(frame)
			to.FromHost(frame)
			if len(frame) >= 14 && len(frame) <= 1522 {
				for _, sealed := range from.Station().SealAnything(b.Now(), to.mac, frame) {
					b.Inject(sealed)
				}
			}
			b.Run(300 * ms)
		}
		for _, n := range nodes {
			if err := n.Station().CheckBounds(); err != nil {
				t.Fatal(err)
			}
		}
	})
}
