package decode_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/security"
)

const (
	password = "HomePlugAV0123"
	nmkHex   = "b59319d7e8157ba001b018669ccee30d"
)

var nmk = security.DeriveNMK(password)

func encoded(m mme.Message) []byte {
	frame, err := mme.Encode(header, m)
	if err != nil {
		panic(err)
	}
	return frame
}

func wrapped(peks mme.PEKS, key mme.Key, m mme.Message) []byte {
	payload := &mme.EncryptedPayloadInd{PEKS: peks}
	security.Wrap(payload, key, encoded(m), rand.NewChaCha8([32]byte{}))
	return encoded(payload)
}

func sealed(s *carrier.Session, frame []byte) (segments [][]byte) {
	for i := range carrier.Segments(len(frame), 1500) {
		segments = append(segments, s.Seal(nil, carrier.Destination{TEI: 2, Via: header.Dst}, frame, i, 1500))
	}
	return segments
}

// newSession returns a beacon, a NEK being handed over, a packet in two
// segments, a new NEK inside a sealed frame, and a message under that.
func newSession() [][]byte {
	first, second := security.NEK{Key: mme.Key{1}}, security.NEK{Key: mme.Key{2}}
	b := &carrier.Beacon{SNID: 3}
	if err := (&beacon.Payload{Header: beacon.Header{NID: nmk.NID(0), TEI: 1}}).Encode(&b.Payload); err != nil {
		panic(err)
	}
	s := carrier.NewSession(7, carrier.Stream{Origin: header.Src}, 1, 0, first)
	packet := append(octets(between+"0800 450005dc 00000000 4011 0000 c0000201 c0000202"), make([]byte, 1480)...)
	frames := slices.Concat([][]byte{
		carrier.AppendSignal(nil, mme.Broadcast, header.Src, b, nmk.NewTagger()),
		wrapped(mme.PEKSNMK, nmk.Key, &mme.GetKeyCnf{KeyType: mme.KeyNEK, Key: first.Key}),
	}, sealed(s, packet), sealed(s, wrapped(mme.PEKSNMK, nmk.Key, &mme.SetKeyReq{KeyType: mme.KeyNEK, NewEKS: 1, NewKey: second.Key})))
	s.Install(1, second)
	s.Use(1, second.Check())
	return append(frames, sealed(s, encoded(&mme.NWStatsReq{}))...)
}

func with(o decode.Options, frames ...[]byte) string {
	return show(o, decode.Line, decode.Style{}, frames...)
}

func TestTheNMKOpensEverything(t *testing.T) {
	for _, secret := range []string{password, nmkHex, "B5:93:19:D7:E8:15:7B:A0:01:B0:18:66:9C:CE:E3:0D"} {
		got := strings.SplitAfter(with(decode.Options{Secret: secret}, newSession()...), "\n")
		for i, want := range []string{
			"GPSTAD_BEACON tag=good nid=026bcba5354e08 type=central snid=3",
			"| " + lead + "CM_GET_KEY.CNF result=granted key_type=NEK",
			"(opened; shown with its last segment)",
			"| " + lead + "DATA ethertype=0800 length=1514 ip_src=192.0.2.1 ip_dst=192.0.2.2 ip_protocol=17\n",
			"new_eks=1 new_key=[secret]\n",
			"| " + lead + "CM_NW_STATS.REQ\n",
		} {
			contains(t, got[i], want)
		}
		if warnings := got[len(got)-1]; warnings != "" {
			t.Error(warnings)
		}
	}
}

func TestWhatStaysClosed(t *testing.T) {
	session := newSession()
	damaged := slices.Clone(session[2])
	damaged[200] ^= 1
	for want, got := range map[string]string{
		"(closed: no key)":                          with(decode.Options{}, session...),
		"tag=unchecked":                             with(decode.Options{}, session[0]),
		"tag=mismatch":                              with(decode.Options{Secret: "another"}, session...),
		"the key fits nothing here":                 with(decode.Options{Secret: "another"}, session...),
		"no NEK until a station is seen joining":    with(decode.Options{Secret: password}, session[2:]...),
		"(closed: under another NEK, or damaged)\n": with(decode.Options{Secret: password}, session[1], damaged),
	} {
		contains(t, got, want)
		if strings.Contains(got, "DATA") {
			t.Errorf("opened:\n%s", got)
		}
	}
}

func TestLearning(t *testing.T) {
	match := append([][]byte{encoded(&mme.SLACMatchCnf{NMK: nmk.Key})}, newSession()...)
	contains(t, with(decode.Options{Learn: true}, match...), "CM_NW_STATS.REQ")
	if got := with(decode.Options{}, match...); strings.Contains(got, "|") {
		t.Errorf("opened without a key:\n%s", got)
	}

	asking, granting := slices.Repeat([]byte{1}, mme.HashKeyLen), slices.Repeat([]byte{2}, mme.HashKeyLen)
	simpleConnect := append([][]byte{
		wrapped(mme.PEKSNone, mme.Key{}, &mme.GetKeyReq{KeyType: mme.KeyHash, HashKey: asking}),
		wrapped(mme.PEKSNone, mme.Key{}, &mme.GetKeyCnf{KeyType: mme.KeyHash, HashKey: granting}),
		wrapped(mme.PEKSFirstTEK, security.DeriveTEK(asking, granting).Key, &mme.SetKeyReq{KeyType: mme.KeyNMK, NewKey: nmk.Key}),
	}, newSession()...)
	contains(t, with(decode.Options{Learn: true}, simpleConnect...), "CM_NW_STATS.REQ")
}

func TestAKeyInUseOutlastsManyOthers(t *testing.T) {
	session := newSession()
	frames := [][]byte{session[1]}
	for i := range 100 {
		frames = append(frames, wrapped(mme.PEKSNMK, nmk.Key, &mme.GetKeyCnf{KeyType: mme.KeyNEK, Key: mme.Key{9, byte(i)}}), session[2], session[3])
	}
	if n := strings.Count(with(decode.Options{Secret: nmkHex}, frames...), "DATA"); n != 100 {
		t.Errorf("opened %d packets of 100", n)
	}
}

// The inputs are those of the worked example in HomePlug AV 1.1; the cipher text was not made by gpstad.
func TestPayloadUnderADevicePassword(t *testing.T) {
	frame := octets(between + `88e1 01 0660 0000 00 05 02 2d37 03 fedcba9876543210fedcba9876543210 3900
		a9a887ca49530931bb7360ad22b28461 9eafb1078a318564a90bd1d3e629b7bd 008a626840b13dbddc3e26e512331f9e
		67cc44187681f653d0dbe18fbb0ed9df 095cc6b89f21657b203ed6593635663c`)
	contains(t, show(decode.Options{Secret: "DAK_Password"}, decode.JSON, decode.Style{ShowKeys: true}, frame),
		`"inner":{"src":"00:46:47:48:49:50"`, `"new_key":"`+nmkHex)
}

func TestSignals(t *testing.T) {
	sender := carrier.Sender{Network: 0x0102, Origin: header.Src}
	const from = "tag=good network=0000000000000102 origin=02:00:00:00:00:01 "
	for want, signal := range map[string]carrier.Signal{
		"GPSTAD_HELLO " + from + "nonce=5":                   &carrier.Hello{Sender: sender, Nonce: 5},
		"GPSTAD_WELCOME " + from + "tei=4":                   &carrier.Welcome{Sender: sender, TEI: 4},
		"GPSTAD_PROBE " + from + "salt=0000000000000009":     &carrier.Probe{Sender: sender, Salt: 9},
		"GPSTAD_ANSWER " + from + "members=3":                &carrier.Answer{Sender: sender, Standing: carrier.Standing{Members: 3}},
		"GPSTAD_REDUCTION host=02:00:00:00:00:02 groups=[58": &carrier.Reduction{Host: header.Dst},
		"MALFORMED: payload: wrong beacon check sequence":    &carrier.Beacon{},
	} {
		contains(t, with(decode.Options{Secret: nmkHex}, carrier.AppendSignal(nil, header.Dst, header.Src, signal, nmk.NewTagger())), want)
	}
}

func TestDeepNesting(t *testing.T) {
	frame := encoded(&mme.NWStatsReq{})
	for range 10 {
		frame = encoded(&mme.RelayReq{Payload: frame})
	}
	contains(t, lines(frame), "nested too deeply")
}

func TestReadSecret(t *testing.T) {
	for text, want := range map[string]string{
		"pass word\n": "pass word", " spaced \r\n": " spaced ", "\ufeffbom": "bom", "\xff\xfep\x00w\x00\n\x00": "pw",
		"": "", "\n": "", "two\nlines\n": "", strings.Repeat("x", 2000): "",
	} {
		if got, err := decode.ReadSecret(strings.NewReader(text)); got != want || (err != nil) != (want == "") {
			t.Errorf("%.20q: %q, %v", text, got, err)
		}
	}
}

func TestTheNEKIsFollowedThroughATakeover(t *testing.T) {
	next := security.NEK{Key: mme.Key{1}}.AfterTakeover(header.Src)
	b := &carrier.Beacon{Standing: carrier.Standing{CCo: header.Src}, EKS: 1, KeyCheck: next.Check(), News: carrier.News{Barred: header.Src, BarredFor: 9}}
	if err := new(beacon.Payload).Encode(&b.Payload); err != nil {
		t.Fatal(err)
	}
	frames := newSession()[:2]
	frames = append(frames, carrier.AppendSignal(nil, mme.Broadcast, header.Src, b, nmk.NewTagger()))
	frames = append(frames, sealed(carrier.NewSession(7, carrier.Stream{Origin: header.Src}, 1, 1, next), encoded(&mme.NWStatsReq{}))...)
	contains(t, with(decode.Options{Secret: password}, frames...), "CM_NW_STATS.REQ")
}
