package station_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station"
)

// sample returns a well-formed message of a type.
func sample(t testing.TB, kind mme.Type) mme.Message {
	switch kind {
	case mme.TypeEncryptedPayloadInd:
		return &mme.EncryptedPayloadInd{PEKS: mme.PEKSNMK, Payload: make([]byte, 64)}
	case mme.TypeGetBeaconCnf:
		payload, _ := (&beacon.Payload{}).AppendShort(nil)
		return &mme.GetBeaconCnf{Payload: payload}
	case mme.TypeWhoRUReq:
		return &mme.WhoRUReq{NID: home.NID}
	case mme.TypeGetBeaconReq:
		return &mme.GetBeaconReq{NID: home.NID}
	}
	m := mme.New(kind)
	if _, err := mme.AppendBody(nil, m); err != nil {
		if info, _ := mme.Lookup(kind); !info.Excluded() {
			t.Fatalf("no sample of %v: %v", kind, err)
		}
		return &mme.Raw{Code: kind}
	}
	return m
}

// effects is what one frame made a network do within a millisecond.
type effects struct {
	// plain are the standard frames that the station under test sent in clear, sealed counts its sealed ones.
	plain  []mme.Header
	sealed int
	// here and there are the frames that its host and the other station's host got.
	here, there [][]byte
	drops       map[string]uint64
}

func observe(b *bench, n, other *node, act func()) effects {
	e, before := effects{drops: map[string]uint64{}}, n.Status().Drops
	n.inbox, other.inbox = nil, nil
	b.OnFrame = func(from *medium.Node, frame []byte) bool {
		switch h, body, _ := mme.ParseHeader(frame); {
		case from != n.Node:
		case !carrier.Is(h, body):
			e.plain = append(e.plain, h)
		case carrier.IsSealed(h):
			e.sealed++
		}
		return true
	}
	act()
	b.Run(5 * ms)
	b.OnFrame, e.here, e.there = nil, n.inbox, other.inbox
	for reason, count := range n.Status().Drops {
		if count > before[reason] {
			e.drops[reason.String()] = count - before[reason]
		}
	}
	return e
}

// notSupported reports whether frames hold the error that says so of a type.
func notSupported(frames [][]byte, kind mme.Type) bool {
	return slices.ContainsFunc(frames, func(frame []byte) bool {
		h, body, _ := mme.ParseHeader(frame)
		m, _ := mme.Decode(h, body)
		e, ok := m.(*mme.ErrorInd)
		return ok && e.Reason == mme.ErrorNotSupported && e.RxType == kind && e.RxVersion == mme.Version1
	})
}

func hasType(frames [][]byte, kind mme.Type) bool {
	return slices.ContainsFunc(frames, func(frame []byte) bool {
		h, _, _ := mme.ParseHeader(frame)
		return h.Type == kind
	})
}

func hasFrame(frames [][]byte, frame []byte) bool {
	return slices.ContainsFunc(frames, func(have []byte) bool { return bytes.Equal(have, frame) })
}

// betweenHosts is true for SLAC, which a station only carries.
func betweenHosts(info mme.Info) bool {
	return info.Type >= mme.TypeSLACParmReq && info.FromH1 && info.ToH1
}

func holdsKey(info mme.Info) bool {
	return info.Type >= mme.TypeSetKeyReq && info.Type <= mme.TypeGetKeyCnf
}

// trial is one type sent to one role.
type trial struct {
	*testing.T
	info mme.Info
	// receives is what the catalogue asks of the role.
	receives mme.Support
	asCCo    bool
}

// scene returns the station under test and the other one of a fresh network, between two of its periodic frames.
func (tr trial) scene() (b *bench, n, other *node) {
	b = newBench(tr, 1)
	n, other = b.start(home, standard, always), b.start(home, standard)
	if !tr.asCCo {
		n, other = other, n
	}
	b.Run(650 * ms)
	b.carries(ms, n, other)
	return b, n, other
}

func (tr trial) frame(from, to mme.MAC) []byte {
	return frameOf(tr, from, to, sample(tr, tr.info.Type))
}

func (tr trial) expect(what string, got, want bool, e effects) {
	tr.Helper()
	if got != want {
		tr.Errorf("%s: %v, want %v (%+v)", what, got, want, e)
	}
}

// TestEveryTypeOnEveryPath checks the dispatcher against the catalogue alone.
func TestEveryTypeOnEveryPath(t *testing.T) {
	t.Parallel()
	types := 0
	for info := range mme.Catalogue() {
		types++
		for role, tr := range map[string]trial{"CCo": {receives: info.CCoRx, asCCo: true}, "STA": {receives: info.STARx}} {
			t.Run(info.Name+" at a "+role, func(t *testing.T) {
				tr.T, tr.info = t, info
				tr.fromHost()
				tr.fromHostToPeer()
				tr.inClear()
				tr.sealed()
				tr.sealedToHost()
			})
		}
	}
	if types != 151 {
		t.Errorf("%d types", types)
	}
}

func (tr trial) fromHost() {
	info := tr.info
	b, n, other := tr.scene()
	e := observe(b, n, other, func() { n.FromHost(tr.frame(n.host, n.mac)) })
	refused := info.Excluded() || !info.FromH1
	tr.expect("H1: not supported", notSupported(e.here, info.Type), refused && info.Type != mme.TypeErrorInd, e)
	if !refused && info.Type.Variant() == mme.REQ && !betweenHosts(info) {
		tr.expect("H1: confirmed", hasType(e.here, info.Type+1), true, e)
	}
	tr.expect("H1: leaked", len(e.plain)+len(e.there) > 0, false, e)
}

func (tr trial) fromHostToPeer() {
	info := tr.info
	b, n, other := tr.scene()
	e := observe(b, n, other, func() { n.FromHost(tr.frame(n.host, other.host)) })
	leaves := info.FromH1 && !holdsKey(info)
	tr.expect("H1 to P1: in clear", len(e.plain) > 0, leaves && info.NEK == mme.NEKNever, e)
	tr.expect("H1 to P1: sealed", e.sealed > 0, leaves && info.NEK != mme.NEKNever, e)
	tr.expect("H1 to H1", hasType(e.there, info.Type), leaves && info.ToH1, e)
}

func (tr trial) inClear() {
	info := tr.info
	b, n, other := tr.scene()
	before, frame := n.Status(), tr.frame(other.mac, n.mac)
	e := observe(b, n, other, func() { b.Inject(frame) })
	unsealed := !info.Excluded() && info.NEK == mme.NEKAlways
	complained := slices.ContainsFunc(e.plain, func(h mme.Header) bool { return h.Type == mme.TypeErrorInd })
	tr.expect("clear: error", complained, tr.receives == mme.Excluded && !unsealed, e)
	if unsealed {
		tr.expect("clear: dropped in silence", e.drops["not_sealed"] == 1 && len(e.plain)+e.sealed == 0, true, e)
	}
	tr.expect("clear: reached the host", hasFrame(e.here, frame), betweenHosts(info) || info.Type == mme.TypeUnassociatedSTAInd, e)
	if after := n.Status(); after.TEI != before.TEI || after.NID != before.NID || after.Role != before.Role || oneNetwork(n, other) != nil {
		tr.Errorf("clear: the status went from %+v to %+v", before, after)
	}
}

func (tr trial) seal(b *bench, n, other *node, frame []byte) effects {
	return observe(b, n, other, func() {
		for _, sealed := range other.Station().SealAnything(b.Now(), n.mac, frame) {
			b.Inject(sealed)
		}
	})
}

// sealed has the other station's host ask, where a host may, so that the answer can be seen.
func (tr trial) sealed() {
	info := tr.info
	b, n, other := tr.scene()
	refused := tr.receives == mme.Excluded && info.Type != mme.TypeProxyWakeReq
	wronglySealed := !info.Excluded() && info.NEK == mme.NEKNever
	e := tr.seal(b, n, other, tr.frame(other.host, n.mac))
	tr.expect("sealed: dropped as never encrypted", e.drops["wrongly_sealed"] == 1, wronglySealed, e)
	tr.expect("sealed: not supported", notSupported(e.there, info.Type), refused && !wronglySealed, e)
	if reply, _ := mme.Lookup(info.Type + 1); !refused && info.FromH1 && info.Type.Variant() == mme.REQ && !betweenHosts(info) {
		tr.expect("sealed: confirmed", hasType(e.there, reply.Type), !holdsKey(info), e)
	}

	b, n, other = tr.scene()
	e = tr.seal(b, n, other, tr.frame(other.mac, n.mac))
	tr.expect("sealed by the station: unsupported", e.drops["unsupported"] > 0, refused && !wronglySealed, e)
	tr.expect("sealed by the station: error in clear", slices.ContainsFunc(e.plain, func(h mme.Header) bool { return h.Type == mme.TypeErrorInd }), false, e)
}

func (tr trial) sealedToHost() {
	info := tr.info
	b, n, other := tr.scene()
	frame := tr.frame(other.mac, n.host)
	e := tr.seal(b, n, other, frame)
	tr.expect("sealed to the host", hasFrame(e.here, frame), info.ToH1 && info.NEK != mme.NEKNever && !holdsKey(info), e)
}

func TestErrors(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	n := nodes[1]

	got := ask[*mme.ErrorInd](n, n.mac, &mme.Raw{Code: mme.TypeLinkStatsReq, Data: []byte{1, 7, 0, 0, 0, 0, 0, 0, 0, 0, 9}})
	if want := (mme.ErrorInd{Reason: mme.ErrorInvalidField, RxVersion: 1, RxType: mme.TypeLinkStatsReq, Offset: 19 + 10}); *got != want {
		t.Errorf("a reserved TLFlag gave %+v", got)
	}
	for _, to := range nodes {
		for _, m := range []mme.Message{&mme.Raw{Code: 0x7000}, &mme.Vendor{Code: 0xa000, OUI: mme.OUI{0, 0x13, 0xd7}}} {
			if got := ask[*mme.ErrorInd](n, to.mac, m); got.Reason != mme.ErrorNotSupported || got.RxType != m.Type() {
				t.Errorf("%v gave %+v", m.Type(), got)
			}
		}
	}

	future := frameOf(t, n.host, n.mac, &mme.STACapReq{})
	future[14] = 7
	n.FromHost(future)
	if replies := n.messages(); len(replies) != 1 || replies[0].(*mme.ErrorInd).RxVersion != 7 {
		t.Errorf("an unknown version gave %+v", replies)
	}

	e := observe(b, n, nodes[0], func() {
		n.FromHost(frameOf(t, n.host, mme.Broadcast, &mme.Raw{Code: 0x7000}))
		b.Inject(frameOf(t, outsider, mme.Broadcast, &mme.Raw{Code: 0x7000}))
		b.Inject(frameOf(t, outsider, n.mac, &mme.Raw{Code: mme.TypeErrorInd, Data: []byte{9}}))
	})
	if len(e.plain)+len(e.here) != 0 {
		t.Errorf("a broadcast or an error was answered: %+v", e)
	}
	e = observe(b, n, nodes[0], func() {
		for range 1000 {
			b.Inject(frameOf(t, outsider, n.mac, &mme.Raw{Code: 0x7000}))
		}
	})
	if len(e.plain) != 20 || e.drops["unsupported"] != 1000 {
		t.Errorf("%d errors for 1000 frames, counted as %v", len(e.plain), e.drops)
	}
}

func TestBadFramesAreCounted(t *testing.T) {
	b := newBench(t, 1)
	nodes := b.network(2)
	n := nodes[1]
	good := frameOf(t, outsider, n.mac, &mme.SLACMatchReq{})
	fragment := frameOf(t, outsider, n.mac, &mme.SetTEIMapInd{})
	fragment[17] = 0x21
	for reason, frame := range map[string][]byte{
		"truncated":    good[:40],
		"oversized":    append(slices.Clone(good), make([]byte, 1500)...),
		"bad_address":  frameOf(t, mme.Broadcast, n.mac, &mme.STACapReq{}),
		"not_homeplug": b.datagram(outsider, n.mac, 60),
		"malformed":    frameOf(t, outsider, n.mac, &mme.Raw{Code: mme.TypeHFIDReq, Data: []byte{9}}),
		"fragment":     fragment,
		"not_for_us":   frameOf(t, outsider, mme.MAC{2, 8, 8, 8, 8, 8}, &mme.STACapReq{}),
	} {
		if e := observe(b, n, nodes[0], func() { b.Inject(frame) }); len(e.drops) != 1 || e.drops[reason] != 1 || len(e.here) != 0 {
			t.Errorf("from P1, want %s: %+v", reason, e)
		}
	}
	for reason, frame := range map[string][]byte{
		"truncated":   good[:13],
		"oversized":   b.datagram(n.host, nodes[0].host, 1523),
		"bad_address": b.datagram(n.mac, nodes[0].host, 60),
		"local":       b.datagram(n.host, n.host, 60),
		"not_from_h1": frameOf(t, n.host, nodes[0].mac, &mme.Vendor{Code: 0xbf06, OUI: mme.OUI{0x02, 0x67, 0x70}}),
		"key_request": frameOf(t, n.host, nodes[0].mac, setKeyReq(away)),
	} {
		if e := observe(b, n, nodes[0], func() { n.FromHost(frame) }); len(e.drops) != 1 || e.drops[reason] != 1 || len(e.plain)+e.sealed != 0 {
			t.Errorf("from H1, want %s: %+v", reason, e)
		}
	}
	for _, reason := range station.Drops() {
		if reason.String() == "" || reason.Meaning() == "" {
			t.Errorf("reason %d has no text", reason)
		}
	}
}
