package mme_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/mme"
)

func TestPSS(t *testing.T) {
	const ms, period = time.Millisecond, 40 * time.Millisecond
	for _, tc := range []struct {
		pss     mme.PSS
		periods int
		window  time.Duration
		valid   bool
		text    string
	}{
		{0x00, 1, 1500 * time.Microsecond, true, "1.5ms in 1 BP"},
		{0x53, 8, 6 * ms, true, "6ms in 8 BP"},
		{0x61, 2, 8 * ms, true, "8ms in 2 BP"},
		{0x7a, 1024, 10 * ms, true, "10ms in 1024 BP"},
		{0x80, 1, period, true, "1 BP in 1 BP"},
		{0x90, 1, 2 * period, false, "2 BP in 1 BP"},
		{0xe6, 64, 64 * period, true, "64 BP in 64 BP"},
		{0xe5, 32, 64 * period, false, "64 BP in 32 BP"},
		{0xf3, 8, 0, false, "reserved (0xf3)"},
		{0x1b, 0, 2 * ms, false, "reserved (0x1b)"},
		{mme.Awake, 0, 1500 * time.Microsecond, false, "awake"},
	} {
		p := tc.pss
		if p.Periods() != tc.periods || p.Window(period) != tc.window || p.Valid() != tc.valid || p.String() != tc.text {
			t.Errorf("got %d %v %t %v, want %+v", p.Periods(), p.Window(period), p.Valid(), p, tc)
		}
	}
}

func TestBLE(t *testing.T) {
	// The three ROBO rates, and the ends of the range.
	for mbps, want := range map[float64]mme.BLE{3.8: 0xe0, 4.9: 0x39, 9.8: 0x3a, 0: 0, -1: 0, math.NaN(): 0, 0.1: 0x08, 1e6: 0xff, math.Inf(1): 0xff} {
		if got := mme.NearestBLE(mbps); got != want {
			t.Errorf("%v Mbit/s is %#02x, want %#02x", mbps, got, want)
		}
	}
	if got := mme.BLE(0x3a).Mbps(); got != 9.875 {
		t.Errorf("0x3a is %v Mbit/s, want 9.875", got)
	}
	for n := range 256 {
		if b := mme.BLE(n); mme.NearestBLE(b.Mbps()) != b {
			t.Errorf("%#02x does not come back from %v Mbit/s", n, b.Mbps())
		}
	}
}

func TestSignalLevel(t *testing.T) {
	for dB, want := range map[int]mme.SignalLevel{-3: 1, 0: 1, 9: 1, 10: 2, 14: 2, 15: 3, 70: 14, 74: 14, 75: 15, 300: 15} {
		if got := mme.SignalLevelAt(dB); got != want {
			t.Errorf("%d dB is level %d, want %d", dB, got, want)
		}
	}
}

func TestATU(t *testing.T) {
	if got := mme.ATU(3125).Duration(); got != 32*time.Millisecond {
		t.Errorf("3125 units are %v, want 32ms", got)
	}
}

func TestParseMAC(t *testing.T) {
	for _, s := range []string{"02:a1:a2:a3:a4:a5", "02-A1-A2-A3-A4-A5", "02a1a2a3a4a5"} {
		if got, err := mme.ParseMAC(s); err != nil || got != macA {
			t.Errorf("%q: %v, %v", s, got, err)
		}
	}
	for _, s := range []string{"", "02:a1:a2:a3:a4", "02:a1-a2:a3:a4:a5", "02:a1:a2:a3:a4:g5", "02:a1:a2:a3:a4:a5:", "02::::a2:a3:a4:a5"} {
		if got, err := mme.ParseMAC(s); err == nil || !got.IsZero() {
			t.Errorf("%q reads as %v, %v", s, got, err)
		}
	}
	if macA.IsGroup() || !mme.Broadcast.IsGroup() || macA.Compare(macB) != -1 {
		t.Error("IsGroup or Compare is wrong")
	}
}

func TestNID(t *testing.T) {
	n, err := mme.ParseNID("B0:F2:E6:95:66:6B:D3")
	if err != nil || n.Canonical() != nid || n.SecurityLevel() != mme.Secure || n.IsZero() {
		t.Errorf("%v at level %v, %v", n, n.SecurityLevel(), err)
	}
}

func TestIdentifiersInJSON(t *testing.T) {
	const text = `{"MAC":"02:a1:a2:a3:a4:a5","NID":"b0f2e695666b13","OUI":"00:b0:52"}`
	var v struct {
		MAC mme.MAC
		NID mme.NID
		OUI mme.OUI
	}
	if err := json.Unmarshal([]byte(text), &v); err != nil || v.MAC != macA || v.NID != nid {
		t.Fatalf("%+v, %v", v, err)
	}
	if got, err := json.Marshal(v); err != nil || string(got) != text {
		t.Errorf("%s, %v", got, err)
	}
	for _, bad := range []string{`{"MAC":"02"}`, `{"NID":"b0"}`, `{"OUI":"00"}`} {
		if err := json.Unmarshal([]byte(bad), &v); err == nil {
			t.Errorf("%s is accepted", bad)
		}
	}
}

func FuzzParseIdentifiers(f *testing.F) {
	f.Add("02:a1:a2:a3:a4:a5")
	f.Add("b0-f2-e6-95-66-6b-13")
	bare := strings.NewReplacer(":", "", "-", "").Replace
	f.Fuzz(func(t *testing.T, s string) {
		if m, err := mme.ParseMAC(s); err == nil && !strings.EqualFold(bare(m.String()), bare(s)) {
			t.Errorf("%q reads as the address %v", s, m)
		}
		if n, err := mme.ParseNID(s); err == nil && !strings.EqualFold(n.String(), bare(s)) {
			t.Errorf("%q reads as the NID %v", s, n)
		}
	})
}
