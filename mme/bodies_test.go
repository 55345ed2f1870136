package mme_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gpstad/gpstad/mme"
)

// carriersAt is where CBD_LEN lies in a ChanEstInd without lists.
const carriersAt = 17

func runLengthMap(carriers []mme.Modulation) *mme.ChanEstInd {
	return &mme.ChanEstInd{New: 4, Encoding: mme.EncodingRunLength, Carriers: carriers}
}

func TestRunLengths(t *testing.T) {
	// The nibbles in order, from Tables 11-100 and 11-101.
	for length, want := range map[int]string{
		1: "2", 2: "22", 3: "28", 4: "29", 10: "2f", 11: "288", 12: "289", 13: "28a", 19: "298",
		73: "2fe", 74: "2ff", 75: "2ff2", 76: "2ff22", 77: "2ff28", 159: "2ff2ff288",
	} {
		m := runLengthMap(slices.Repeat([]mme.Modulation{mme.ModulationQPSK}, length))
		body, err := mme.AppendBody(nil, m)
		if err != nil {
			t.Fatal(err)
		}
		var nibbles strings.Builder
		for _, o := range body[carriersAt+2:] {
			fmt.Fprintf(&nibbles, "%x%x", o&15, o>>4)
		}
		if got := nibbles.String()[:body[carriersAt]]; got != want {
			t.Errorf("a run of %d is %s, want %s", length, got, want)
		}
		if read, err := mme.Decode(headerOf(m.Type()), body); err != nil || diff(m, read) != "" {
			t.Errorf("a run of %d reads as %v, %v", length, read, err)
		}
	}
}

func TestAnyToneMapSurvivesRunLengths(t *testing.T) {
	seeded(t)
	rapid.Check(t, func(t *rapid.T) {
		var carriers []mme.Modulation
		for _, n := range rapid.SliceOfN(rapid.IntRange(1, 160), 0, 30).Draw(t, "runs") {
			carriers = append(carriers, slices.Repeat([]mme.Modulation{mme.Modulation(rapid.IntRange(0, 7).Draw(t, "modulation"))}, n)...)
		}
		frame, _ := mme.Encode(header, runLengthMap(carriers))
		if _, m, err := decodeFrame(frame); err != nil || !slices.Equal(m.(*mme.ChanEstInd).Carriers, carriers) {
			t.Fatalf("read %v, %v", m, err)
		}
	})
}

func TestLinkStatsOffersEachPossibleReading(t *testing.T) {
	const counters = "00 00 0100 02000000"
	for _, tc := range []struct {
		name, body string
		tx, rx     bool
	}{
		{"no counters", "00 00", false, false},
		{"failure, padded", "00 01" + zeros(39), false, false},
		{"receive", counters + zeros(28), false, true},
		{"receive padded, or transmit", counters + zeros(33), true, true},
		{"receive, stale padding", counters + zeros(28) + "a5a5a5a5a5", false, true},
		{"transmit with latency", counters + zeros(32) + "02 01" + zeros(8), true, false},
	} {
		m, err := mme.Decode(headerOf(mme.TypeLinkStatsCnf), octets(tc.body))
		if err != nil {
			t.Fatalf("%s: %v", tc.name, err)
		}
		s := m.(*mme.LinkStatsCnf)
		if tc.tx != (s.Tx != nil && s.Tx.MSDUs == 2) || tc.rx != (s.Rx != nil && s.Rx.MSDUs == 2) {
			t.Errorf("%s: %v", tc.name, mme.Fields(m))
		}
	}
}

func TestDeparturesOfRealSendersAreRead(t *testing.T) {
	for _, tc := range []struct {
		name, body string
		want       mme.Message
	}{
		{"reserved bits set", "00" + hexNID + "f9 21 0f00", &mme.AssocCnf{NID: nid, SNID: 9, TEI: 0x21, LeaseMinutes: 15}},
		{"stale text after the NUL", "01 4100ffff" + zeros(60), &mme.HFIDCnf{Result: 1, HFID: "A"}},
		{"key in a field of 384 octets", "00 01" + zeros(8) + hexNID + "01 04 0000 00" + hexKey + zeros(368),
			&mme.GetKeyCnf{KeyType: mme.KeyNMK, NID: nid, EKS: 1, PID: mme.PIDHLE, Key: key}},
		{"sound cut short", "00 00" + zeros(17) + "09" + zeros(16) + "0102", &mme.MNBCSoundInd{Remaining: 9, Random: [16]byte{1, 2}}},
		{"match length big-endian", "00 00 003e" + zeros(62), &mme.SLACMatchReq{}},
		{"CSPEC of its length alone", "0100 0200", &mme.ConnModReq{CID: 1}},
	} {
		if got, err := mme.Decode(headerOf(tc.want.Type()), octets(tc.body)); err != nil || diff(tc.want, got) != "" {
			t.Errorf("%s: %+v, %v", tc.name, got, err)
		}
	}
}

func TestSignedContentIsTheUnsignedField(t *testing.T) {
	for _, v := range slacVectors() {
		m, ok := v.message.(mme.Signable)
		body := octets(v.body)
		if !ok || body[1] == byte(mme.SLACSigned) {
			continue
		}
		want := body[2:]
		if m.Type() == mme.TypeSLACMatchReq || m.Type() == mme.TypeSLACMatchCnf {
			want = body[4:]
		}
		if got, err := mme.AppendContent(nil, m); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%v: content %x, %v\nwant %x", m.Type(), got, err, want)
		}
		read := mme.New(m.Type()).(mme.Signable)
		if err := mme.DecodeContent(read, want); err != nil || diff(m, read) != "" {
			t.Errorf("%v: content reads as %+v, %v", m.Type(), read, err)
		}
	}
}

func TestKeysAreNeverPrinted(t *testing.T) {
	secret := mme.Key(bytes.Repeat([]byte{0xab}, 16))
	hash := bytes.Repeat(secret[:], 24)
	for _, m := range []mme.Message{
		&mme.SetKeyReq{NewKey: secret}, &mme.GetKeyCnf{Key: secret}, &mme.SLACMatchCnf{NMK: secret},
		&mme.GetKeyReq{KeyType: mme.KeyHash, HashKey: hash}, &mme.GetKeyCnf{KeyType: mme.KeyHash, HashKey: hash},
	} {
		asJSON, err := json.Marshal(m)
		if err != nil {
			t.Fatal(err)
		}
		hidden(t, fmt.Sprintf("%v %+[1]v %#[1]v %[1]x %[1]d %v %s", m, mme.Fields(m), asJSON))
	}
	for _, m := range []mme.Message{
		&mme.EncryptedPayloadInd{PEKS: mme.PEKSNone, Payload: secret[:]}, &mme.RelayReq{Payload: secret[:]}, &mme.RelayInd{Payload: secret[:]},
	} {
		hidden(t, fmt.Sprint(mme.Fields(m)))
	}
}

func hidden(t *testing.T, printed string) {
	t.Helper()
	shows := func(form string) bool { return strings.Contains(printed, form) }
	if !shows("[secret]") || slices.ContainsFunc([]string{"abab", "0xab", "171", "q6ur"}, shows) {
		t.Errorf("a key shows in %s", printed)
	}
}
