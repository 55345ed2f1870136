package security_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

func unhex(text string) []byte {
	octets, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return octets
}

// The first two rows' keys are published by Qualcomm's open-plc-utils.
func TestDerivation(t *testing.T) {
	for _, row := range []struct{ password, nmk, dak, simple, secure string }{
		{"HomePlugAV", "50d3e4933f855b7040784df815aa8db7", "689f074b8b0275a2710b0b5779ad1630", "b0f2e695666b03", "b0f2e695666b13"},
		{"HomePlugAV0123", "b59319d7e8157ba001b018669ccee30d", "f084b4e8f6069ff1300c9bdb812367ff", "026bcba5354e08", "026bcba5354e18"},
		{"DAK_Password", "c4b818ec12d38c63dbbaa10bcb3eb9b6", "ee7f5788e2a021c999469ac52af30a06", "f6a3ae55142403", "f6a3ae55142413"},
	} {
		nmk, dak := security.DeriveNMK(row.password), security.DeriveDAK(row.password)
		got := []string{hex.EncodeToString(nmk.Key[:]), hex.EncodeToString(dak.Key[:]), nmk.NID(security.SimpleConnect).String(), nmk.NID(security.Secure).String()}
		if want := []string{row.nmk, row.dak, row.simple, row.secure}; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", row.password, got, want)
		}
		if level := security.LevelOf(nmk.NID(security.Secure)); level != security.Secure {
			t.Errorf("%s: level %v", row.password, level)
		}
	}
	tek := security.DeriveTEK(bytes.Repeat([]byte{0x11}, 384), bytes.Repeat([]byte{0x22}, 384))
	if got := hex.EncodeToString(tek.Key[:]); got != "ad562dca1ca1169e802181dfd5fa2b5c" {
		t.Errorf("TEK %s", got)
	}
}

func TestKeysDoNotPrint(t *testing.T) {
	nmk := security.DeriveNMK("HomePlugAV")
	asJSON, _ := json.Marshal(struct{ NMK security.NMK }{nmk})
	text := fmt.Sprintf("%v %+v %#v %x %d %s", nmk, nmk, nmk, nmk, &nmk, asJSON)
	if strings.Contains(text, "50d3") || strings.Contains(text, "211") {
		t.Errorf("the key shows in %s", text)
	}
}

func TestParseKey(t *testing.T) {
	want := security.DeriveNMK("HomePlugAV").Key
	if got, err := security.ParseKey("50:D3:E4:93-3f855b70 40784df815aa8db7"); got != want || err != nil {
		t.Errorf("a key with separators: %v", err)
	}
	for _, bad := range []string{"", "50d3", "50d3e4933f855b7040784df815aa8dbz", "50d3e4933f855b7040784df815aa8db700"} {
		if _, err := security.ParseKey(bad); err == nil || strings.Contains(err.Error(), "50d3") {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

// The inputs are those of the HomePlug AV specification's example, as Vertexcom's tulum_utils gives them.
var (
	exampleFrame = unhex(`003132333435 004647484950 88e1 01 0860 0000
		01 00112233 44332211 02 2d37 03 02 026bcba5354e18 01 b59319d7e8157ba001b018669ccee30d`)
	exampleBody = unhex(`00 05 02 2d37 03 fedcba9876543210fedcba9876543210 3900
		a9a887ca49530931bb7360ad22b28461 9eafb1078a318564a90bd1d3e629b7bd 008a626840b13dbddc3e26e512331f9e
		67cc44187681f653d0dbe18fbb0ed9df 095cc6b89f21657b203ed6593635663c`)
	exampleKey = security.DeriveDAK("DAK_Password").Key
)

func decodePayload(body []byte) (*mme.EncryptedPayloadInd, bool) {
	m, err := mme.Decode(mme.Header{Version: mme.Version1, Type: mme.TypeEncryptedPayloadInd}, body)
	if err != nil {
		return nil, false
	}
	return m.(*mme.EncryptedPayloadInd), true
}

func TestPayloadExample(t *testing.T) {
	m := &mme.EncryptedPayloadInd{PEKS: mme.PEKSDAK, AVLNStatus: 5, PID: mme.PIDNMKByDAK, PRN: 0x372d, PMN: 3}
	random := bytes.NewReader(unhex("fedcba9876543210fedcba9876543210 05 2468ace035 acbcd2114dae1577c6"))
	security.Wrap(m, exampleKey, exampleFrame, random)
	if body, err := mme.AppendBody(nil, m); err != nil || !bytes.Equal(body, exampleBody) {
		t.Errorf("wrapped as %x (%v), want %x", body, err, exampleBody)
	}
	m, _ = decodePayload(exampleBody)
	if frame, err := security.Unwrap(m, exampleKey); err != nil || !bytes.Equal(frame, exampleFrame) {
		t.Errorf("unwrapped as %x (%v)", frame, err)
	}
}

func TestPayloadOfEverySize(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for size := range 600 {
		frame := make([]byte, size)
		security.Fill(random, frame)
		m := &mme.EncryptedPayloadInd{PEKS: []mme.PEKS{mme.PEKSNMK, mme.PEKSNone}[size%2]}
		security.Wrap(m, exampleKey, frame, random)
		if got, err := security.Unwrap(m, exampleKey); err != nil || !bytes.Equal(got, frame) {
			t.Fatalf("%d octets: %v", size, err)
		}
	}
}

func TestEveryFailureToUnwrapIsTheSame(t *testing.T) {
	const pid, iv, filler = 2, 6, 5
	for i := pid; i < len(exampleBody); i++ {
		if i >= iv && i < iv+filler {
			continue // these reach only the filler, which nothing covers
		}
		body := slices.Clone(exampleBody)
		body[i] ^= 1
		m, _ := decodePayload(body)
		if _, err := security.Unwrap(m, exampleKey); !errors.Is(err, security.ErrUnwrap) {
			t.Errorf("octet %d changed: %v", i, err)
		}
	}
	m, _ := decodePayload(exampleBody)
	if _, err := security.Unwrap(m, mme.Key{}); !errors.Is(err, security.ErrUnwrap) {
		t.Errorf("wrong key: %v", err)
	}
}

func FuzzUnwrap(f *testing.F) {
	f.Add(exampleBody)
	f.Add(append([]byte{0x0f}, exampleBody[1:]...))
	f.Fuzz(func(t *testing.T, body []byte) {
		if m, ok := decodePayload(body); ok {
			if frame, err := security.Unwrap(m, exampleKey); err == nil && len(frame) != int(m.Len) {
				t.Errorf("%d octets for a Len of %d", len(frame), m.Len)
			}
		}
	})
}

func TestSealerBindsStreamCounterAndHeader(t *testing.T) {
	nek := security.NEK{Key: exampleKey}
	sealed := nek.NewSealer([]byte("a")).Seal(nil, 7, []byte("header"), []byte("text"))
	for _, row := range []struct {
		stream  string
		counter uint64
		header  string
		opens   bool
	}{{"a", 7, "header", true}, {"b", 7, "header", false}, {"a", 8, "header", false}, {"a", 7, "Header", false}} {
		text, ok := nek.NewSealer([]byte(row.stream)).Open(nil, row.counter, []byte(row.header), sealed)
		if ok != row.opens || ok && string(text) != "text" {
			t.Errorf("%+v: %q, %v", row, text, ok)
		}
	}
}

func TestTagBindsKeyAndType(t *testing.T) {
	tagger, data := security.DeriveNMK("one").NewTagger(), []byte("beacon")
	tag := tagger.Append(nil, 1, data)
	if !tagger.Verify(1, data, tag) || tagger.Verify(2, data, tag) || security.DeriveNMK("two").NewTagger().Verify(1, data, tag) {
		t.Error("a tag must verify under its own key and type, and no other")
	}
}
