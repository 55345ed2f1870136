package station_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

func TestEverySizeCrossesEveryMTU(t *testing.T) {
	for mtu, segments := range map[int]int{576: 4, 1500: 2, 1600: 1} {
		b := newBench(t, 1)
		b.Default.Jitter, b.Default.Duplicate = ms, 0.3
		nodes := b.network(2, func(c *station.Config) { c.MTU = mtu })
		for size := 22; size <= 1522; size++ {
			nodes[1].inbox = nil
			frames, frame := b.record(), b.datagram(nodes[0].host, nodes[1].host, size)
			nodes[0].FromHost(frame)
			if slices.ContainsFunc(*frames, func(f []byte) bool { return len(f) > 14+mtu }) || size == 1514 && len(*frames) != segments {
				t.Fatalf("MTU %d: %d octets went in %d frames, or in one too long", mtu, size, len(*frames))
			}
			if b.Run(2 * ms); nodes[1].got(frame) != 1 {
				t.Fatalf("MTU %d: %d octets arrived %d times", mtu, size, nodes[1].got(frame))
			}
		}
	}
}

func TestAddressLearning(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	roamer := mme.MAC{2, 7, 7, 7, 7, 7}
	reaches := func(what string, want ...*node) {
		t.Helper()
		frame := nodes[0].send(roamer)
		b.Run(ms)
		for _, n := range nodes {
			if (n.got(frame) == 1) != slices.Contains(want, n) {
				t.Errorf("%s: %s got it %d times", what, n.Name, n.got(frame))
			}
		}
	}
	reaches("unknown", nodes[1], nodes[2])
	for _, n := range []*node{nodes[1], nodes[0], nodes[2]} {
		n.FromHost(b.datagram(roamer, mme.Broadcast, 60))
		b.Run(ms)
		reaches("behind "+n.Name, except([]*node{n}, nodes[0])...)
	}
	b.Run(11 * time.Minute)
	reaches("aged", nodes[1], nodes[2])
}

func TestBusyHostOutlastsAFloodOfAddresses(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	for i := range 10000 {
		if nodes[1].FromHost(b.datagram(keyless(i), mme.Broadcast, 60)); i%50 == 0 {
			nodes[1].send(mme.Broadcast)
			nodes[1].send(mme.Broadcast)
		}
		b.Run(ms)
	}
	frame := nodes[0].send(nodes[1].host)
	if b.Run(ms); nodes[1].got(frame) != 1 || nodes[2].got(frame) != 0 {
		t.Error("the host was forgotten")
	}
}

func TestRepliesKeepVersionAndVLAN(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	for _, to := range nodes {
		for _, src := range []mme.MAC{nodes[0].host, {}} {
			h := mme.Header{Dst: to.mac, Src: src, VLAN: mme.VLAN{Present: true, Tag: 0x2007}}
			frame, _ := mme.Encode(h, &mme.STACapReq{})
			nodes[0].inbox = nil
			nodes[0].FromHost(frame)
			if b.Run(ms); len(nodes[0].inbox) != 1 {
				t.Fatalf("%d replies from %s to %v", len(nodes[0].inbox), to.Name, src)
			}
			got, _, _ := mme.ParseHeader(nodes[0].inbox[0])
			equal(t, "header", got, mme.Header{Dst: src, Src: to.mac, VLAN: h.VLAN, Type: mme.TypeSTACapCnf})
		}
	}
}

func TestOnlySLACCrossesNetworks(t *testing.T) {
	b := newBench(t, 1)
	car, charger, other := b.start(home), b.start(away), b.start(credentials("a third"))
	for _, running := range []time.Duration{0, 5 * second} {
		b.Run(running)
		request := frameOf(t, car.host, mme.Broadcast, &mme.SLACParmReq{RunID: mme.RunID{byte(running / second)}})
		car.FromHost(request)
		data := car.send(mme.Broadcast)
		b.Run(ms)
		reply := frameOf(t, charger.host, car.host, &mme.SLACParmCnf{RunID: mme.RunID{byte(running / second)}})
		charger.FromHost(reply)
		b.Run(ms)
		if charger.got(request) != 1 || other.got(request) != 1 || car.got(reply) != 1 || other.got(reply) != 0 || charger.got(data) != 0 {
			t.Errorf("after %v, frames did not go where they should", running)
		}
	}
}

func TestHostPayloadsPassUntouched(t *testing.T) {
	b := newBench(t, 1)
	nodes, stranger := b.network(2), b.start(away)
	b.carries(ms, nodes...)
	for _, step := range []struct {
		from, to *node
		inClear  bool
	}{{nodes[0], nodes[1], false}, {stranger, nodes[0], true}, {nodes[0], stranger, true}} {
		frames := b.record()
		frame := frameOf(t, step.from.host, step.to.host, &mme.EncryptedPayloadInd{PEKS: 9, PID: mme.PIDHLE, Payload: []byte("between hosts")})
		step.from.FromHost(frame)
		if b.Run(ms); step.to.got(frame) != 1 || hasFrame(*frames, frame) != step.inClear {
			t.Errorf("from %s to %s: arrived %d times, in clear %v", step.from.Name, step.to.Name, step.to.got(frame), !step.inClear)
		}
	}
}

func TestEachSoundGivesAProfile(t *testing.T) {
	b := newBench(t, 1)
	car, byHost, byStation := b.start(home), b.start(home), b.start(home)
	charger := b.start(away, func(c *station.Config) {
		c.Attenuation.Peers = map[mme.MAC]station.Decibels{byHost.host: 35, byStation.mac: 47}
	})
	profile := func(from *node) []uint8 {
		t.Helper()
		charger.inbox = nil
		from.FromHost(frameOf(t, from.host, mme.Broadcast, &mme.MNBCSoundInd{}))
		b.Run(ms)
		got := charger.messages()
		if len(got) != 2 || got[0].Type() != mme.TypeMNBCSoundInd || got[1].(*mme.AttenProfileInd).PEV != from.host {
			t.Fatalf("a sound gave %+v", got)
		}
		return got[1].(*mme.AttenProfileInd).Groups
	}
	for from, dB := range map[*node]uint8{car: 5, byHost: 35, byStation: 47} {
		equal(t, from.Name, profile(from), bytes.Repeat([]byte{dB}, 58))
	}

	reductions := slices.Concat(bytes.Repeat([]byte{3}, 20), bytes.Repeat([]byte{15}, 20), make([]byte, 56*20))
	equal(t, "result", ask[*mme.AmpMapCnf](car, car.mac, &mme.AmpMapReq{Reductions: reductions}).Result, mme.Success)
	equal(t, "with an amplitude map", profile(car), slices.Concat([]byte{11, 65}, bytes.Repeat([]byte{5}, 56)))
}

func TestQualcommDialectSendsNothingUnasked(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	nodes[0].send(mme.Broadcast)
	b.Run(ms)
	nodes[1].inbox, nodes[2].inbox = nil, nil
	b.start(away)
	b.Default = medium.Channel{Delay: ms, Loss: 0.2}
	nodes[0].must(station.Appoint{MAC: nodes[1].mac})
	b.Run(5 * time.Minute)
	for _, n := range b.nodes {
		if got := n.messages(); len(got) > 0 {
			t.Errorf("%s's host got %v", n.Name, got[0].Type())
		}
	}
}
