package station_test

import (
	"bytes"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

var outsider = mme.MAC{0xfe, 9, 9, 9, 9, 9}

// record keeps every frame that stations send from now on.
func (b *bench) record() *[][]byte {
	frames := new([][]byte)
	b.OnFrame = func(from *medium.Node, frame []byte) bool {
		if from != nil {
			*frames = append(*frames, slices.Clone(frame))
		}
		return true
	}
	return frames
}

// unmoved checks that nothing comes of an act: no event, no frame for a host, no change of status or disk.
func (b *bench) unmoved(nodes []*node, act func()) {
	b.t.Helper()
	type state struct {
		station.Status
		station.Settings
	}
	snapshot := func() (states []state) {
		for _, n := range nodes {
			s := n.Status()
			s.Traffic, s.Drops = station.Traffic{}, nil
			s.Peers = slices.DeleteFunc(s.Peers, func(p station.Peer) bool { return !p.Authenticated })
			states = append(states, state{s, n.Disk})
		}
		return states
	}
	b.Run(2 * second)
	before := snapshot()
	for _, n := range nodes {
		n.events, n.inbox = nil, nil
	}
	act()
	b.Run(10 * second)
	for _, n := range nodes {
		if len(n.events)+len(n.inbox) > 0 {
			b.t.Fatalf("%s reported %v, and its host got %d frames", n.Name, n.events, len(n.inbox))
		}
	}
	if after := snapshot(); !reflect.DeepEqual(before, after) {
		b.t.Fatalf("the network went from\n%+v to\n%+v", before, after)
	}
	b.carries(ms, nodes...)
}

func TestPlainCommandsChangeNothing(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3, withDAK)
	thief := []mme.TEIMapEntry{{TEI: 2, MAC: outsider, Status: mme.StatusAuthenticated}}
	b.unmoved(nodes, func() {
		for _, from := range []mme.MAC{outsider, nodes[0].mac, nodes[1].mac} {
			for _, to := range []mme.MAC{mme.Broadcast, qualcomm.LocalAddress, nodes[0].mac, nodes[1].mac, nodes[2].mac} {
				for _, m := range []mme.Message{
					&mme.LeaveReq{}, &mme.LeaveCnf{}, &mme.LeaveInd{NID: home.NID},
					&mme.AssocReq{NID: home.NID}, &mme.AssocReq{Request: mme.AssocRenew, NID: home.NID}, &mme.AssocCnf{Result: mme.AssocFailed, NID: home.NID},
					&mme.SetTEIMapInd{Stations: thief}, &mme.SetTEIMapInd{Mode: mme.TEIMapAdd, Stations: thief},
					&mme.HandoverReq{}, &mme.HandoverInfoInd{}, &mme.CCoAppointReq{MAC: nodes[1].mac}, &mme.BackupAppointReq{},
					setKeyReq(away), &mme.GetKeyReq{KeyType: mme.KeyNMK}, &mme.GetKeyReq{KeyType: mme.KeyNEK, NID: home.NID},
					&mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "taken"}, &mme.HFIDReq{Request: mme.HFIDSetNetwork, NID: home.NID, HFID: "taken"},
					&mme.WhoRUCnf{NID: home.NID, CCo: outsider}, &mme.PowerSaveReq{Schedule: oneIn8}, &mme.SCJoinReq{}, &mme.SCJoinCnf{NID: away.NID},
					&mme.ProxyAppointInd{PCo: from}, &mme.AttenProfileInd{}, &mme.UnassociatedSTAInd{NID: home.NID, CCoCapability: 3},
				} {
					frame := frameOf(t, from, to, m)
					b.Inject(frame)
					b.Inject(frameOf(t, from, nodes[1].mac, &mme.RelayReq{MAC: to, Payload: frame}))
					b.Inject(frameOf(t, outsider, to, &mme.RelayInd{MAC: from, TEI: 2, Payload: frame}))
					b.Run(50 * ms)
				}
				for _, m := range []qualcomm.Message{&qualcomm.ResetReq{}, &qualcomm.SetKeyReq{EKS: 1, NMK: away.NMK.Key, PEKS: mme.PEKSNone}} {
					frame, _ := qualcomm.Encode(mme.Header{Dst: to, Src: from}, m)
					b.Inject(frame)
				}
			}
		}
	})
}

// history has a network go through every procedure, and returns all that was sent.
func history(b *bench) (nodes []*node, frames [][]byte) {
	recorded := b.record()
	nodes = append(b.network(3), b.start(away, withDAK))
	nodes[0].must(station.Provision{DAK: dak})
	b.converge(second, nodes...)
	b.carries(ms, nodes...)
	nodes[0].must(station.Appoint{MAC: nodes[1].mac})
	nodes[1].must(station.RotateKey{})
	nodes[2].must(station.Leave{})
	nodes[2].must(station.Join{})
	b.converge(second, nodes...)
	nodes[2].sleeps(oneIn8)
	nodes[1].must(station.StopPowerSave{})
	ask[*mme.HFIDCnf](nodes[0], nodes[1].mac, &mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "first"})
	reset, _ := qualcomm.Encode(mme.Header{Dst: nodes[2].mac, Src: nodes[0].host}, &qualcomm.ResetReq{})
	nodes[0].FromHost(reset)
	b.Run(second)
	nodes[1].must(station.Unappoint{})
	b.carries(ms, nodes...)
	b.OnFrame = nil
	ask[*mme.HFIDCnf](nodes[0], nodes[1].mac, &mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "second"})
	return nodes, *recorded
}

func TestReplaysChangeNothing(t *testing.T) {
	for name, since := range map[string]func(b *bench, nodes []*node) []*node{
		"at once": func(_ *bench, nodes []*node) []*node { return nodes },
		"after a member restarts": func(_ *bench, nodes []*node) []*node {
			nodes[0].Start()
			return nodes
		},
		"after the CCo restarts": func(_ *bench, nodes []*node) []*node {
			nodes[1].Start()
			return nodes
		},
		"to a smaller network after all restart": func(_ *bench, nodes []*node) []*node {
			nodes[2].Kill()
			nodes[3].Kill()
			startAll(nodes[:2])
			return nodes[:2]
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			nodes, frames := history(b)
			nodes = since(b, nodes)
			b.converge(10*second, nodes...)
			b.unmoved(nodes, func() {
				for _, frame := range frames {
					b.Inject(frame)
					b.Run(10 * ms)
				}
			})
		})
	}
}

func TestRecordedKeyIsNotTakenAgain(t *testing.T) {
	b := newBench(t, 1)
	nodes, frames := history(b)
	nodes[3].must(station.SetKey{Credentials: away})
	for _, frame := range frames {
		b.Inject(frame)
		b.Run(ms)
	}
	if b.Run(second); nodes[3].Status().NID != away.NID {
		t.Error("a recorded run gave the station its old key")
	}
}

func TestRecordedBeaconsDoNotKeepStationsApart(t *testing.T) {
	b := newBench(t, 1)
	nodes, frames := history(b)
	for _, n := range nodes {
		n.Kill()
	}
	for i := range 6000 {
		b.After(time.Duration(i)*10*ms, func() { b.Inject(frames[i%len(frames)]) })
	}
	startAll(nodes[2:])
	b.converge(30*second, nodes[2:]...)
}

func TestNothingSecretIsOnTheWire(t *testing.T) {
	b := newBench(t, 1)
	_, frames := history(b)
	for _, frame := range frames {
		for _, secret := range [][]byte{home.NMK.Key[:], away.NMK.Key[:], dak.Key[:], []byte("secret"), []byte("first")} {
			if bytes.Contains(frame, secret) {
				t.Fatalf("a frame holds %x in clear", secret)
			}
		}
		if _, _, err := mme.ParseHeader(frame); err != nil || len(frame) < 60 || len(frame) > 1514 {
			t.Fatalf("a frame of %d octets: %v", len(frame), err)
		}
	}
}

func TestAlteredFramesChangeNothing(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	const firstCovered = 24
	b.unmoved(nodes, func() {
		// Each altered copy arrives before the real frame.
		b.OnFrame = func(from *medium.Node, frame []byte) bool {
			if h, body, _ := mme.ParseHeader(frame); from != nil && carrier.Is(h, body) {
				for i := firstCovered; i < len(frame); i++ {
					altered := slices.Clone(frame)
					altered[i] ^= 0x04
					b.Inject(altered)
				}
			}
			return true
		}
		b.Run(3 * second)
		b.OnFrame = nil
	})
	if nodes[1].dropped("forged") == 0 {
		t.Error("nothing was counted as forged")
	}
}

func keyless(i int) mme.MAC { return mme.MAC{6, 0, 0, byte(i >> 16), byte(i >> 8), byte(i)} }

func TestKeylessAssociationsUseUpNothing(t *testing.T) {
	t.Parallel()
	b := newBench(t, 1)
	nodes := b.network(2)
	for i := range 20000 {
		b.After(time.Duration(i)*ms, func() { b.Inject(frameOf(t, keyless(i), nodes[0].mac, &mme.AssocReq{NID: home.NID})) })
	}
	b.Run(500 * ms)
	if peers := len(nodes[0].Status().Peers); peers != 253 {
		t.Fatalf("the flood took %d TEIs, so it proves nothing", peers)
	}
	for range 10 {
		nodes = append(nodes, b.start(home))
		b.converge(1500*ms, nodes...)
	}
	b.Run(25 * second)
	if peers := len(nodes[1].Status().Peers); peers != 11+32 {
		t.Errorf("%d peers are left after the flood", peers)
	}
	b.Run(15 * time.Minute)
	if peers := len(nodes[1].Status().Peers); peers != 11 {
		t.Errorf("%d peers are left after the short lease", peers)
	}
	undisturbed(t, nodes...)
}

func TestDecryptionFailuresLookAlike(t *testing.T) {
	b := newBench(t, 1)
	cco := b.network(1)[0]
	random := b.Random(99, 0)
	wrapped := func(peks mme.PEKS, key mme.Key, inner mme.Message, spoil func(*mme.EncryptedPayloadInd)) *mme.EncryptedPayloadInd {
		m := &mme.EncryptedPayloadInd{PEKS: peks, PRN: 7, PMN: 1}
		security.Wrap(m, key, frameOf(t, outsider, cco.mac, inner), random)
		if spoil != nil {
			spoil(m)
		}
		return m
	}
	request := func(kind mme.KeyType, prn mme.PRN) mme.Message {
		return &mme.GetKeyReq{KeyType: kind, NID: home.NID, PRN: prn, PMN: 1}
	}
	nmk, good := home.NMK.Key, request(mme.KeyNEK, 7)
	want := frameOf(t, cco.mac, outsider, &mme.EncryptedPayloadRsp{Result: mme.PayloadFailure, PRN: 7})
	for name, m := range map[string]*mme.EncryptedPayloadInd{
		"nothing":          wrapped(mme.PEKSNMK, nmk, good, nil),
		"wrong key":        wrapped(mme.PEKSNMK, away.NMK.Key, good, nil),
		"no such key":      wrapped(mme.PEKSDAK, mme.Key{}, good, nil),
		"no key at all":    wrapped(mme.PEKSNone, nmk, good, nil),
		"check sum":        wrapped(mme.PEKSNMK, nmk, good, func(m *mme.EncryptedPayloadInd) { m.Payload[20] ^= 1 }),
		"filler length":    wrapped(mme.PEKSNMK, nmk, good, func(m *mme.EncryptedPayloadInd) { m.Payload[len(m.Payload)-17] ^= 0x80 }),
		"length":           wrapped(mme.PEKSNMK, nmk, good, func(m *mme.EncryptedPayloadInd) { m.Len = 5000 }),
		"outer PMN":        wrapped(mme.PEKSNMK, nmk, good, func(m *mme.EncryptedPayloadInd) { m.PMN = 2 }),
		"inner PRN":        wrapped(mme.PEKSNMK, nmk, request(mme.KeyNEK, 8), nil),
		"asks for the NMK": wrapped(mme.PEKSNMK, nmk, request(mme.KeyNMK, 7), nil),
		"no key message":   wrapped(mme.PEKSNMK, nmk, &mme.LeaveReq{}, nil),
	} {
		frames := b.record()
		b.Inject(frameOf(t, outsider, cco.mac, m))
		b.Run(ms)
		replies := slices.DeleteFunc(*frames, func(frame []byte) bool { return mme.MAC(frame) != outsider })
		if len(replies) != 1 || bytes.Equal(replies[0], want) == (name == "nothing") {
			t.Errorf("%s wrong: %x", name, replies)
		}
	}
}

func TestRelayedAssociationInAMembersNameChangesNothing(t *testing.T) {
	for name, every := range map[string]int{"once": 1000, "each second": 10} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			nodes := b.chain(4)
			cco, proxy, far := nodes[0], nodes[1], nodes[3]
			inner := frameOf(t, far.mac, cco.mac, &mme.AssocReq{NID: home.NID})
			forged := frameOf(t, far.mac, proxy.mac, &mme.RelayReq{MAC: cco.mac, TEI: mme.BroadcastTEI, Payload: inner})
			far.events = nil
			lost := b.lost(cco, far, 300, 100*ms, func(i int) {
				if i%every == 0 {
					b.Inject(forged)
				}
			})
			if lost > 0 {
				t.Errorf("%d of 300 datagrams lost", lost)
			}
			undisturbed(t, far)
		})
	}
}

func TestKeylessAssociationsCostASleeperNothing(t *testing.T) {
	for _, each := range []int{0, 1, 3} {
		b := newBench(t, 1)
		nodes := b.network(3)
		b.carries(ms, nodes...)
		nodes[1].sleeps(0x88)
		lost := b.lost(nodes[0], nodes[1], 100, second, func(i int) {
			for j := range each * 3 {
				b.Inject(frameOf(t, keyless(10*i+j), nodes[0].mac, &mme.AssocReq{NID: home.NID}))
			}
			if i == 99 {
				defer b.Run(11 * second)
			}
		})
		b.log = nil
		if lost > 1 { // the last is still held
			t.Errorf("%d requests a second: %d of 100 datagrams lost", 3*each, lost)
		}
	}
}

func TestRecordingKeepsNoDeadMember(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(3)
	b.carries(ms, nodes...)
	frames := b.record()
	for range 20 {
		nodes[1].send(nodes[2].host)
	}
	b.OnFrame = nil
	b.Run(ms)
	nodes[1].Kill()
	for _, frame := range *frames {
		copy(frame, nodes[0].mac[:])
		b.Inject(frame)
		b.Run(3 * second)
	}
	if nodes[0].count(station.EventPeerLeft) == 0 {
		t.Error("it is in the map a minute after its death")
	}
}

func TestFormerNetworkCommandsNothing(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	old, n := nodes[0], nodes[1]
	b.OnFrame = func(from *medium.Node, frame []byte) bool {
		h, _, _ := mme.ParseHeader(frame)
		return from != n.Node || !carrier.IsSealed(h) // the old CCo does not confirm the leave
	}
	n.must(station.SetKey{Credentials: away})
	b.Run(300 * ms)
	exchange(old, n, old.mac, &mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "renamed"})
	b.Run(10 * ms)
	reset, _ := qualcomm.Encode(mme.Header{Dst: n.mac, Src: old.mac}, &qualcomm.ResetReq{})
	for _, frame := range old.Station().SealAnything(b.Now(), n.mac, reset) {
		b.Inject(frame)
	}
	b.Run(second)
	if n.Disk.UserName != "" || n.reported(station.EventSearching, "reset") {
		t.Errorf("name %q, reset: %v", n.Disk.UserName, n.reported(station.EventSearching, "reset"))
	}
}
