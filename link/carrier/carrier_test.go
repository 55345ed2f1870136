package carrier_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// The octets in this file are worked out from docs/carrier.md. They are version 1
// on the wire, which every release must go on reading and writing.

var (
	alice, bob = mme.MAC{2, 0, 0, 0, 0, 0xa}, mme.MAC{2, 0, 0, 0, 0, 0xb}
	nmk        = security.NMK{Key: mme.Key{1}}
	nek        = security.NEK{Key: mme.Key{2}}
	sender     = carrier.Sender{Network: 0x1817161514131211, Origin: alice}
	toBob      = carrier.Destination{TEI: 2, Via: bob}
)

const (
	prefix      = "02000000000b 02000000000a 88e1 01"
	senderOctet = "1112131415161718 02000000000a"
)

func unhex(text string) []byte {
	octets, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return octets
}

func derive(key mme.Key, purpose string) []byte {
	derived, _ := hkdf.Key(sha256.New, key[:], nil, purpose, 16)
	return derived
}

var signals = []struct {
	signal               carrier.Signal
	kind, length, fields string
}{
	{
		&carrier.Beacon{
			Sender: sender, SNID: 3, Clock: 0x0102030405060708, Period: 1000000, Term: 4, Generation: 5,
			Standing: carrier.Standing{Rank: carrier.Configured, Members: 6, CCo: bob}, CCoTEI: 7, EKS: 1, KeyCheck: 0xa1a2a3a4, MapDigest: 9, Payload: [136]byte{0xee},
		},
		"06bf", "c300", senderOctet + "03 0807060504030201 40420f00 04000000 050000000000 02 06 02000000000b 07 01 a4a3a2a1 0900000000000000 ee" + strings.Repeat("00", 135),
	},
	{&carrier.Hello{Sender: sender, Nonce: 0x01020304, Salt: 5}, "08bf", "1a00", senderOctet + "04030201 0500000000000000"},
	{
		&carrier.Welcome{Sender: sender, Salt: 5, Joined: 6, Term: 7, Clock: 8, TEI: 9, CCoTEI: 1, ProxyTEI: 2},
		"09bf", "2b00", senderOctet + "0500000000000000 060000000000 07000000 0800000000000000 09 01 02",
	},
	{&carrier.Probe{Sender: sender, Salt: 5}, "0cbf", "1600", senderOctet + "0500000000000000"},
	{
		&carrier.Answer{Sender: sender, Salt: 5, Standing: carrier.Standing{Rank: carrier.Appointed, Members: 2, CCo: bob}},
		"0dbf", "1e00", senderOctet + "0500000000000000 01 02 02000000000b",
	},
	{&carrier.Reduction{Host: bob, Groups: [58]byte{6}}, "12bf", "4000", "02000000000b 06" + strings.Repeat("00", 57)},
}

func signalFrame(kind, covered string) []byte {
	mac := hmac.New(sha256.New, derive(nmk.Key, "gpstad tag"))
	mac.Write(unhex(kind + covered))
	return append(unhex(prefix+kind+"0000 026770 01"+covered), mac.Sum(nil)[:16]...)
}

func parseSignal(frame []byte) (carrier.Tagged, error) {
	h, body, err := mme.ParseHeader(frame)
	if err != nil {
		return carrier.Tagged{}, err
	}
	return carrier.ParseSignal(h, body)
}

func TestSignals(t *testing.T) {
	for _, row := range signals {
		want := signalFrame(row.kind, row.length+row.fields)
		if got := carrier.AppendSignal(nil, bob, alice, row.signal, nmk.NewTagger()); !bytes.Equal(got, want) || len(got) > carrier.MaxSignal {
			t.Errorf("%T:\n got %x\nwant %x", row.signal, got, want)
		}
		tagged, err := parseSignal(want)
		if err != nil || !reflect.DeepEqual(tagged.Signal, row.signal) || !tagged.Verify(nmk.NewTagger()) || tagged.Verify(security.NMK{}.NewTagger()) {
			t.Errorf("%T read as %+v, %v", row.signal, tagged.Signal, err)
		}
		for size := range want {
			if _, err := parseSignal(want[:size]); err == nil {
				t.Errorf("%T cut to %d octets was accepted", row.signal, size)
			}
		}
	}
}

func TestNewsEndsABeaconOnlyIfThereIsAny(t *testing.T) {
	const tag = 16
	b := &carrier.Beacon{Sender: sender}
	without := carrier.AppendSignal(nil, bob, alice, b, nmk.NewTagger())
	b.News = carrier.News{HandedOver: true, Barred: mme.MAC{2, 3, 4, 5, 6, 7}, BarredFor: 600}
	with := carrier.AppendSignal(nil, bob, alice, b, nmk.NewTagger())
	if got := with[len(without)-tag : len(with)-tag]; !bytes.Equal(got, []byte{1, 2, 3, 4, 5, 6, 7, 0x58, 2, 0, 0}) || len(with) > carrier.MaxSignal {
		t.Errorf("a beacon of %d octets ends with %x", len(with), got)
	}
	if tagged, err := parseSignal(with); err != nil || !reflect.DeepEqual(tagged.Signal, b) {
		t.Errorf("read as %+v, %v", tagged.Signal, err)
	}
}

func TestLaterReleasesMayAddFields(t *testing.T) {
	frame := signalFrame("0cbf", "1800"+senderOctet+"0500000000000000 abcd")
	if tagged, err := parseSignal(frame); err != nil || !tagged.Verify(nmk.NewTagger()) || tagged.Signal.(*carrier.Probe).Salt != 5 {
		t.Errorf("%+v, %v", tagged.Signal, err)
	}
	frame[22] = 2
	if _, err := parseSignal(frame); !errors.Is(err, carrier.ErrVersion) {
		t.Errorf("version 2: %v", err)
	}
}

func session(origin mme.MAC, tei mme.TEI, joined carrier.Generation) *carrier.Session {
	return carrier.NewSession(sender.Network, carrier.Stream{Origin: origin, Joined: joined, Salt: 0x77}, tei, 3, nek)
}

func parseSealed(frame []byte) (*carrier.Sealed, error) {
	_, body, err := mme.ParseHeader(frame)
	if err != nil {
		return nil, err
	}
	sealed, err := carrier.ParseSealed(body)
	return &sealed, err
}

func open(s *carrier.Session, frame []byte, member bool) ([]byte, error) {
	sealed, err := parseSealed(frame)
	if err != nil {
		return nil, err
	}
	return s.Open(sealed, member)
}

var inner = []byte("fourteen octets, and more")

func TestSealedFrame(t *testing.T) {
	const stream = "02000000000a 050000000000 7700000000000000"
	header := unhex("1112131415161718" + stream + "01 02 03 050000000000 010000000000 00 0000 1900 1900")
	block, _ := aes.NewCipher(derive(nek.Key, "gpstad seal "+string(unhex(stream))))
	gcm, _ := cipher.NewGCM(block)
	want := gcm.Seal(slices.Concat(unhex(prefix+"02bf 0000 026770 01 00"), header), unhex("010000000000 00 0000000000"), inner, header)

	if got := session(alice, 1, 5).Seal(nil, toBob, inner, 0, 1500); !bytes.Equal(got, want) || len(got) != len(inner)+carrier.Overhead {
		t.Errorf("\n got %x\nwant %x", got, want)
	}
	sealed, _ := parseSealed(want)
	repeated := sealed.Repeat(nil, alice, bob)
	if text, err := open(session(bob, 2, 5), repeated, true); err != nil || !bytes.Equal(text, inner) || repeated[23] != 1 {
		t.Errorf("once repeated it opens as %q, %v", text, err)
	}
	if check := nek.Check(); !bytes.Equal(derive(nek.Key, "gpstad check")[:4], []byte{byte(check), byte(check >> 8), byte(check >> 16), byte(check >> 24)}) {
		t.Errorf("key check %x", check)
	}
}

func TestReplays(t *testing.T) {
	from, to := session(alice, 1, 5), session(bob, 2, 5)
	var frames [][]byte
	for range 5000 {
		frames = append(frames, from.Seal(nil, toBob, inner, 0, 1500))
	}
	broadcast := from.Seal(nil, carrier.Destination{TEI: mme.BroadcastTEI, Via: mme.Broadcast}, inner, 0, 1500)
	restarted := session(alice, 1, 6).Seal(nil, toBob, inner, 0, 1500)
	for i, step := range []struct {
		at     *carrier.Session
		frame  []byte
		member bool
		want   error
	}{
		{to, frames[10], false, carrier.ErrUnknownSender},
		{to, frames[10], true, nil},
		{to, frames[10], true, carrier.ErrReplayed},
		{to, frames[9], false, nil}, // late, from a known stream
		{to, frames[4000], true, nil},
		{to, frames[4000-1983], true, nil},
		{to, frames[4000-1984], true, carrier.ErrReplayed},
		{to, broadcast, true, nil}, // counted apart
		{to, restarted, true, nil},
		{to, frames[4001], true, carrier.ErrReplayed},                 // from before the sender's restart
		{session(bob, 2, 6), frames[4002], true, carrier.ErrReplayed}, // from before the receiver's
		{from, frames[4003], true, carrier.ErrReplayed},               // its own
	} {
		if _, err := open(step.at, step.frame, step.member); !errors.Is(err, step.want) {
			t.Errorf("step %d: %v, want %v", i, err, step.want)
		}
	}
}

func TestKeysOverlapAcrossAChange(t *testing.T) {
	from, to := session(alice, 1, 5), session(bob, 2, 5)
	old := [][]byte{from.Seal(nil, toBob, inner, 0, 1500), from.Seal(nil, toBob, inner, 0, 1500)}
	for i, want := range []error{nil, carrier.ErrUnknownKey} {
		next, eks := security.NEK{Key: mme.Key{9, byte(i)}}, mme.EKS(4+i)
		to.Install(eks, next)
		if to.Use(eks, nek.Check()) || !to.Use(eks, next.Check()) {
			t.Fatal("a key must be used under its own check value only")
		}
		if _, err := open(to, old[i], true); !errors.Is(err, want) {
			t.Errorf("after %d changes: %v, want %v", i+1, err, want)
		}
	}
}

func TestSegmentsJoinInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	from, to := session(alice, 1, 5), session(bob, 2, 5)
	var frames, segments, joined [][]byte
	for i := range 30 {
		frame := bytes.Repeat([]byte{byte(i)}, 14+random.IntN(1509))
		frames = append(frames, frame)
		for index := range carrier.Segments(len(frame), 576) {
			segments = append(segments, from.Seal(nil, toBob, frame, index, 576))
		}
	}
	random.Shuffle(len(segments), func(i, j int) { segments[i], segments[j] = segments[j], segments[i] })
	var assembler carrier.Assembler
	for _, segment := range segments {
		sealed, _ := parseSealed(segment)
		text, _ := to.Open(sealed, true)
		if frame := assembler.Add(sealed, text); frame != nil {
			joined = append(joined, slices.Clone(frame))
		}
	}
	if slices.SortFunc(joined, bytes.Compare); !reflect.DeepEqual(joined, frames) {
		t.Errorf("%d of %d frames came out whole", len(joined), len(frames))
	}

	for range 100 {
		sealed, _ := parseSealed(from.Seal(nil, toBob, make([]byte, 1500), 0, 576))
		assembler.Add(sealed, make([]byte, sealed.Length))
	}
	if got := assembler.Abandoned(); got != 100-32 {
		t.Errorf("%d incomplete frames gave way", got)
	}
}

func FuzzCarrier(f *testing.F) {
	for _, row := range signals {
		f.Add(signalFrame(row.kind, row.length+row.fields))
	}
	f.Add(session(alice, 1, 5).Seal(nil, toBob, inner, 0, 1500))
	f.Add(session(alice, 1, 5).Seal(nil, toBob, make([]byte, 1500), 1, 576))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if tagged, err := parseSignal(frame); err == nil {
			again, err := parseSignal(carrier.AppendSignal(nil, bob, alice, tagged.Signal, nmk.NewTagger()))
			if tagged.Verify(nmk.NewTagger()); err != nil || !reflect.DeepEqual(again.Signal, tagged.Signal) {
				t.Errorf("%+v came back as %+v, %v", tagged.Signal, again.Signal, err)
			}
		}
		if sealed, err := parseSealed(frame); err == nil {
			_, _ = session(bob, 2, 0).Open(sealed, true)
			// A member can seal any header, so the assembler must stand all that parse.
			if whole := new(carrier.Assembler).Add(sealed, make([]byte, sealed.Length)); whole != nil && len(whole) != int(sealed.Total) {
				t.Errorf("%d octets for a total of %d", len(whole), sealed.Total)
			}
		}
	})
}
