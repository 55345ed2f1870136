package beacon_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

var (
	nid = mme.NID{0xb0, 0xf2, 0xe6, 0x95, 0x66, 0x6b, 0x13}
	mac = mme.MAC{0x02, 0xa1, 0xa2, 0xa3, 0xa4, 0xa5}

	// Between them, these two set every bit field of the header.
	headerA = beacon.Header{
		NID: nid, HybridMode: mme.HybridFull, TEI: 7, Type: beacon.Discover, NonCoordinating: true, LastSlot: 5, SlotUsage: 0x2c,
		Slot: 3, LineSyncStatus: 4, HandoverInProgress: true, NetworkMode: beacon.CSMAOnly, CCoCapability: mme.CCoLevel1, ProxyLevel: 6,
	}
	headerB = beacon.Header{
		NID: nid, HybridMode: mme.HybridSharedCSMA, TEI: 1, Type: beacon.Proxy, NetworkPowerSave: true, Slot: 4, RTSBroadcast: true,
		NetworkMode: beacon.Coordinated, CCoCapability: mme.CCoLevel2, ReusableSNID: true,
	}
)

const noHeader = "00000000000000 00 00 00 00 00 "

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// vectors are payloads and their short form, worked out from the bit layout.
var vectors = []struct {
	payload beacon.Payload
	short   string
}{
	{beacon.Payload{Header: headerA}, "b0f2e695666b93 07 a9 2c 63 c6  00"},
	{beacon.Payload{Header: headerB}, "b0f2e695666b53 01 12 00 84 19  00"},
	{beacon.Payload{
		NonPersistent: &beacon.NonPersistentSchedule{Sessions: []beacon.Session{{GLID: mme.LIDDiscoverBeacon, HasStart: true, Start: 0x123, End: 0x456}}},
		Schedules: []beacon.Schedule{
			{CurrentCountdown: 7, Sessions: []beacon.Session{{GLID: mme.LIDLocalCSMA, End: 0xf42}, {GLID: 0x80, End: 0xfff}}},
			{PreviewCountdown: 2, CurrentCountdown: 1},
		},
		Regions: []beacon.Region{{Type: mme.RegionBeacon, End: 0x025}, {Type: mme.RegionLocalCSMA, End: 0xf42}},
	}, noHeader + "04  00 05 01 fb236145  01 08 38 02 fe420f 00ff0f  01 02 0a 00  02 05 02 5502 22f4"},
	{beacon.Payload{
		MAC: mac, Discover: 9, BPSTO: new(uint32(0x010203)),
		Discovered: &beacon.DiscoveredInfo{
			Updated: true, Roles: mme.Roles{CCoCapability: mme.CCoLevel2, BackupCapable: true, IsCCo: true},
			Stations: 12, Networks: 3, Authenticated: true, GreenPHY: mme.GreenPHY10, AVVersion: 7,
		},
	}, noHeader + "04  03 06 02a1a2a3a4a5  04 01 09  05 04 35 0c 03 75  06 03 030201"},
	{beacon.Payload{
		BPSTO:      new(uint32),
		Discovered: &beacon.DiscoveredInfo{Roles: mme.Roles{ProxyCapable: true, IsCCo: true, IsBackup: true}, UserAppointed: true},
	}, noHeader + "02  05 04 a8 00 00 02  06 03 000000"},
	{beacon.Payload{
		KeyChange:    &beacon.KeyChange{Countdown: 5, NMK: true, NewEKS: 3},
		Handover:     &beacon.Handover{Countdown: 63, NewCCo: 4},
		Relocation:   &beacon.Relocation{Countdown: 2, LeaveGroup: true, Offset: 0x10203, Slot: 5},
		LineSync:     &beacon.LineSync{Countdown: 6, Reason: 2},
		SlotChange:   &beacon.SlotChange{Countdown: 7, LastSlot: 4},
		HybridChange: &beacon.HybridChange{Countdown: 8, Mode: mme.HybridFull},
		SNIDChange:   &beacon.SNIDChange{Countdown: 9, SNID: 12},
	}, noHeader + "07  07 02 4503  08 02 3f04  09 04 8203020b  0a 02 0602  0b 02 0704  0c 01 88  0d 01 c9"},
	{beacon.Payload{
		Discover: 9,
		PowerSave: &beacon.PowerSave{
			PeriodCount: 0xabc, Stop: true, Schedule: mme.Awake, PSSI: 0x11,
			Stations: []mme.Sleeper{{TEI: 3, Schedule: 0x72}, {TEI: 4, Schedule: 0x95}},
		},
		Other: []beacon.RawEntry{{Code: 0x04, Data: []byte{10}}, {Code: 0x0e}, {Code: 0xff, Data: []byte{1, 2, 3}}},
	}, noHeader + "05  04 01 09  04 01 0a  0e 00  13 08 bc1a 0f 11 0372 0495  ff 03 010203"},
}

func TestVectorsBothWays(t *testing.T) {
	for i, v := range vectors {
		short := octets(v.short)
		if got, err := v.payload.AppendShort([]byte{0xee}); err != nil || !bytes.Equal(got[1:], short) {
			t.Errorf("%d: wrote %x, %v\nwant %x", i, got[1:], err, short)
		}
		var want [beacon.Len]byte
		copy(want[:], short)
		binary.LittleEndian.PutUint32(want[132:], crc32.ChecksumIEEE(want[:132]))
		got := [beacon.Len]byte(bytes.Repeat([]byte{0xff}, beacon.Len))
		if err := v.payload.Encode(&got); err != nil || got != want {
			t.Errorf("%d: wrote %x, %v\nwant %x", i, got, err, want)
		}
		read, err := beacon.Decode(&want)
		clear(want[:]) // the payload must not share it
		if d := cmp.Diff(&v.payload, read); err != nil || d != "" {
			t.Errorf("%d: %v (-want +got):\n%s", i, err, d)
		}
		if free := v.payload.Free(); free != 132-len(short) {
			t.Errorf("%d: %d octets are free after %d", i, free, len(short))
		}
		for n := range short {
			if _, err := beacon.DecodeShort(short[:n]); !errors.Is(err, mme.ErrTruncated) {
				t.Errorf("%d cut to %d octets: %v", i, n, err)
			}
		}
	}
}

func TestShortFormCrossesGetBeacon(t *testing.T) {
	for i, v := range vectors {
		short := octets(v.short)
		frame, err := mme.Encode(mme.Header{Version: mme.Version1}, &mme.GetBeaconCnf{Payload: short})
		if err != nil {
			t.Fatal(err)
		}
		h, body, _ := mme.ParseHeader(frame)
		if m, err := mme.Decode(h, body); err != nil || !bytes.Equal(m.(*mme.GetBeaconCnf).Payload, short) {
			t.Errorf("%d: %v, %v", i, m, err)
		}
	}
}

func TestEveryFlippedBitIsNoticed(t *testing.T) {
	var good [beacon.Len]byte
	if err := vectors[2].payload.Encode(&good); err != nil {
		t.Fatal(err)
	}
	for bit := range 8 * beacon.Len {
		bad := good
		bad[bit/8] ^= 1 << (bit % 8)
		if _, err := beacon.Decode(&bad); !errors.Is(err, beacon.ErrCheckSequence) {
			t.Fatalf("bit %d: %v", bit, err)
		}
	}
}

func TestEntriesInAnyOrderAndOfGreaterLength(t *testing.T) {
	got, err := beacon.DecodeShort(octets(noHeader + "04  ff 00  08 03 0504aa  0e 00  04 01 09  a5a5"))
	want := &beacon.Payload{Discover: 9, Handover: &beacon.Handover{Countdown: 5, NewCCo: 4}, Other: []beacon.RawEntry{{Code: 0x0e}, {Code: 0xff}}}
	if d := cmp.Diff(want, got); err != nil || d != "" {
		t.Errorf("%v (-want +got):\n%s", err, d)
	}
}

func wantField(t *testing.T, err error, name string, offset int) {
	t.Helper()
	if field, ok := errors.AsType[*mme.FieldError](err); !ok || field.Field != name || field.Offset != offset {
		t.Errorf("error %v, want one in %s at octet %d", err, name, offset)
	}
}

func TestBadOctetsNameFieldAndOffset(t *testing.T) {
	for _, tc := range []struct {
		entries, field string
		offset         int
	}{
		{"02  08 01 05  04 01 09", "handover.new_cco", 16},
		{"02  01 02 0000  01 04 00 01 fe42", "schedules[1].sessions[0].end", 22},
		{"01  13 05 00000f00 03", "power_save.stations[0].schedule", 20},
		{"01  ff 76" + strings.Repeat("00", 200), "entries", 14}, // it runs into the check sequence
	} {
		_, err := beacon.DecodeShort(octets(noHeader + tc.entries))
		wantField(t, err, tc.field, tc.offset)
	}
}

func TestValuesThatDoNotFitAreErrors(t *testing.T) {
	session := func(s beacon.Session) []beacon.Schedule { return []beacon.Schedule{{Sessions: []beacon.Session{s}}} }
	for _, tc := range []struct {
		payload beacon.Payload
		field   string
		offset  int
	}{
		{beacon.Payload{Header: beacon.Header{NID: mme.NID{6: 0x40}}}, "nid", 6},
		{beacon.Payload{Header: beacon.Header{LastSlot: 8}}, "last_slot", 8},
		{beacon.Payload{BPSTO: new(uint32(1 << 24))}, "bpsto", 15},
		{beacon.Payload{Handover: &beacon.Handover{Countdown: 64}}, "handover.countdown", 15},
		{beacon.Payload{Regions: []beacon.Region{{End: 4096}}}, "regions[0].end", 16},
		{beacon.Payload{Schedules: session(beacon.Session{GLID: 0x7f})}, "schedules[0].sessions[0].glid", 17},
		{beacon.Payload{Schedules: session(beacon.Session{GLID: 0xff, Start: 1})}, "schedules[0].sessions[0].start", 18},
		{beacon.Payload{Other: []beacon.RawEntry{{Code: 0xff}, {Code: 0xf8}}}, "other", 15},
	} {
		wantField(t, tc.payload.Encode(new([beacon.Len]byte)), tc.field, tc.offset)
	}
}

func TestFullBeacon(t *testing.T) {
	p := beacon.Payload{Discover: 1, PowerSave: &beacon.PowerSave{}}
	p.PowerSave.Stations = make([]mme.Sleeper, p.Free()/2)
	var dst [beacon.Len]byte
	if err := p.Encode(&dst); err != nil || len(p.PowerSave.Stations) != 55 || p.Free() != 0 {
		t.Fatalf("%d stations leave %d octets: %v", len(p.PowerSave.Stations), p.Free(), err)
	}
	p.PowerSave.Stations = append(p.PowerSave.Stations, mme.Sleeper{})
	if err := p.Encode(&dst); !errors.Is(err, mme.ErrTooLong) || p.Free() != 0 {
		t.Errorf("one station more: %v", err)
	}
	if _, err := beacon.Decode(&dst); err == nil {
		t.Error("a failed Encode left a beacon behind")
	}
}

func TestFields(t *testing.T) {
	const headerFields = 16
	for i, want := range map[int]string{
		2: "[non_persistent={sessions=[{has_start=true glid=253 start=291 end=1110}]} schedules=[{preview_countdown=0 current_countdown=7 " +
			"sessions=[{has_start=false glid=255 end=3906} {has_start=false glid=128 end=4095}]} " +
			"{preview_countdown=2 current_countdown=1 sessions=[]}] regions=[{type=beacon end=37} {type=local CSMA end=3906}]]",
		6: "[discover=9 power_save={period_count=2748 stop=true av_present=false schedule=awake pssi=17 " +
			"stations=[{tei=3 schedule=10ms in 4 BP} {tei=4 schedule=2 BP in 32 BP}]} other=[{code=4 data=0a} {code=14 data=} {code=255 data=010203}]]",
	} {
		if got := fmt.Sprint(vectors[i].payload.Fields()[headerFields:]); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func FuzzDecodeShort(f *testing.F) {
	for _, v := range vectors {
		f.Add(octets(v.short))
	}
	f.Fuzz(func(t *testing.T, short []byte) {
		p, err := beacon.DecodeShort(short)
		if err != nil {
			return
		}
		p.Fields()
		var whole [beacon.Len]byte
		if err := p.Encode(&whole); err != nil {
			t.Fatalf("%x was read, but not written: %v", short, err)
		}
		again, err := beacon.Decode(&whole)
		if err != nil {
			t.Fatalf("%x was written, but not read: %v", whole, err)
		}
		var twice [beacon.Len]byte
		if err := again.Encode(&twice); err != nil || twice != whole {
			t.Fatalf("%x became %x, %v", whole, twice, err)
		}
	})
}

func BenchmarkCentralBeacon(b *testing.B) {
	p := &beacon.Payload{
		Header: headerA, Schedules: vectors[2].payload.Schedules[:1], Regions: vectors[2].payload.Regions,
		MAC: mac, Discovered: &beacon.DiscoveredInfo{}, BPSTO: new(uint32),
	}
	var whole [beacon.Len]byte
	if err := p.Encode(&whole); err != nil {
		b.Fatal(err)
	}
	b.Run("encode", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			_ = p.Encode(&whole)
		}
	})
	b.Run("decode", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			_, _ = beacon.Decode(&whole)
		}
	})
}
