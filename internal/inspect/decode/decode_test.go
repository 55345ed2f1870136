package decode_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/mme"
)

const (
	between = "020000000002 020000000001 "
	lead    = "02:00:00:00:00:01 > 02:00:00:00:00:02 "
	keyHex  = "c0ffee0102030405060708090a0b0c0d"
	setKey  = between + "88e1 01 0860 0000 01 aaaaaaaa 00000000 04 0000 00 00 01020304050607 01 " + keyHex
)

var header = mme.Header{Dst: mme.MAC{2, 5: 2}, Src: mme.MAC{2, 5: 1}, Version: 1}

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// show prints frames that come 1 ms apart, followed by any warnings.
func show(o decode.Options, format decode.Format, style decode.Style, frames ...[]byte) string {
	var out strings.Builder
	d, p := decode.New(o), decode.NewPrinter(&out, format, style)
	for i, data := range frames {
		if r := d.Decode(capture.Frame{Number: i + 1, Time: time.Unix(1700000000, int64(i)*1e6), Data: data}); r != nil {
			_ = p.Print(r)
		}
	}
	_ = p.Flush()
	return out.String() + strings.Join(d.Warnings(), "\n")
}

func lines(frames ...[]byte) string {
	return show(decode.Options{}, decode.Line, decode.Style{}, frames...)
}

func contains(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
}

var examples = map[string]string{
	between + "88e1 01 3860 0000":                              "CM_NW_INFO.REQ",
	between + "88e1 00 3860":                                   "CM_NW_INFO.REQ",
	between + "8100 2005 88e1 01 3860 0000":                    "CM_NW_INFO.REQ vlan=5",
	between + "88a8 0064 8100 0005 88e1 01 3860 0000":          "CM_NW_INFO.REQ vlan=5",
	between + "88e1 01 8660 0000 020000000003 0500 0102030406": "CM_ATTEN_PROFILE.IND pev=02:00:00:00:00:03 groups=[5 values, mean 3.2]",
	between + "88e1 01 2160 0000 01 02 05" + strings.Repeat("020000000003", 5): "CM_BRG_INFO.CNF bridging=true tei=2 addresses=[" +
		strings.Repeat("02:00:00:00:00:03 ", 4) + "and 1 more]",
	between + "88e1 01 4060 0000 09":         `CM_HFID.REQ request="reserved (0x09)" (request at octet 19: the value 0x09 is reserved)`,
	between + "88e1 01 3960 0000 01 0102":    "CM_NW_INFO.CNF data=[secret] MALFORMED: networks[0].nid at octet 20: truncated",
	between + "88e1 01":                      "MALFORMED data=[secret] MALFORMED: header: truncated",
	between + "88e1 07 3860 0000":            "MALFORMED data=[secret] MALFORMED: header: unknown management message version",
	between + "88e1 01 3860 1001":            "CM_NW_INFO.REQ fragment=1/2 data=[secret] MALFORMED: message type may not be fragmented",
	between + "88e1 01 fc7f 0000 ab":         "UNKNOWN_0x7FFC.REQ data=ab",
	between + "88e1 01 0280 0000 ab":         "MANUFACTURER_0x8002.IND data=ab",
	between + "88e1 00 1ca0 00b052":          "VS_RS_DEV.REQ",
	between + "88e1 01 1ca0 0000 0013d7 01":  "VERTEXCOM_0xA01C.REQ oui=0013d7 data=01",
	between + "88e1 01 30a0 0000 0013d7":     "VERTEXCOM_STATUS.REQ",
	between + "88e1 00 1ca0 123456 01":       "VENDOR_0xA01C.REQ oui=123456 data=01",
	between + "88e1 00 1ca0 12":              "VENDOR_0xA01C.REQ data=[secret] MALFORMED: oui at octet 17: truncated",
	between + "88e1 00 25a0 00b052" + keyHex: "VS_RD_MOD.CNF oui=00b052 data=[secret]",
	between + "88e1 01 06bf 0000 026770 09":  "GPSTAD_SIGNAL data=[secret] MALFORMED: carrier: unknown version",
}

func TestLines(t *testing.T) {
	for frame, want := range examples {
		if got, want := lines(octets(frame)), "     1      0.000000 "+lead+want+"\n"; got != want {
			t.Errorf("\n got %q\nwant %q", got, want)
		}
	}
}

func TestFormats(t *testing.T) {
	frames := [][]byte{
		octets(between + "0800 45"),
		octets(between + "88e1 01 3960 0000 01 01020304050607 03 01 02 020000000001 00 00"),
		octets(between + "88e1 01 3960 0000 01"),
	}
	for format, want := range map[decode.Format]string{
		decode.JSON: `{"frame":2,"time":"2023-11-14T22:13:20.001Z","src":"02:00:00:00:00:01","dst":"02:00:00:00:00:02","mmv":1,"mmtype":24633,` +
			`"name":"CM_NW_INFO.CNF","fields":{"networks":[{"nid":"01020304050607","snid":3,"tei":1,"role":2,"role_text":"CCo",` +
			`"cco":"02:00:00:00:00:01","access":false,"coordinating":0}]}}
{"frame":3,"time":"2023-11-14T22:13:20.002Z","src":"02:00:00:00:00:01","dst":"02:00:00:00:00:02","mmv":1,"mmtype":24633,` +
			`"name":"CM_NW_INFO.CNF","fields":{"data":"[secret]"},"error":"networks[0].nid at octet 20: truncated"}
`,
		decode.Verbose: `     2      0.000000 ` + lead + `CM_NW_INFO.CNF
    time: 2023-11-14T22:13:20.001Z
    mmv: 1
    mmtype: 0x6039
    networks:
        0:
            nid: 01020304050607
            snid: 3
            tei: 1
            role: CCo (2)
            cco: 02:00:00:00:00:01
            access: false
            coordinating: 0

     3      0.001000 ` + lead + `CM_NW_INFO.CNF
    time: 2023-11-14T22:13:20.002Z
    mmv: 1
    mmtype: 0x6039
    data: [secret]
    MALFORMED: networks[0].nid at octet 20: truncated

`,
	} {
		if diff := cmp.Diff(want, show(decode.Options{}, format, decode.Style{}, frames...)); diff != "" {
			t.Error(diff)
		}
	}
}

var formats = []decode.Format{decode.Line, decode.Verbose, decode.JSON}

func TestKeysAreMaskedUnlessAskedFor(t *testing.T) {
	whole := octets(setKey)
	relayed, _ := mme.Encode(header, &mme.RelayInd{Payload: whole})
	for _, format := range formats {
		for _, frame := range [][]byte{whole, whole[:len(whole)-1], relayed} {
			if got := show(decode.Options{}, format, decode.Style{}, frame); strings.Contains(got, "c0ffee") {
				t.Errorf("the key shows in %s", got)
			}
		}
		contains(t, show(decode.Options{}, format, decode.Style{ShowKeys: true}, whole), keyHex)
	}
}

func TestNamesAreEscaped(t *testing.T) {
	const name = "a\x1b[2J\n\"\\\u202e\u009b\U0001f50c"
	frame, _ := mme.Encode(header, &mme.HFIDCnf{HFID: name + "\xff"})
	for _, format := range formats {
		if got := show(decode.Options{}, format, decode.Style{}, frame); strings.ContainsAny(got, "\x1b\u202e\u009b") || strings.Contains(got, "\xff") {
			t.Errorf("control characters in %q", got)
		}
	}
	var record struct{ Fields struct{ HFID string } }
	err := json.Unmarshal([]byte(show(decode.Options{}, decode.JSON, decode.Style{}, frame)), &record)
	if err != nil || record.Fields.HFID != name+"\ufffd" {
		t.Errorf("%q, %v", record.Fields.HFID, err)
	}
}

func TestFragments(t *testing.T) {
	parts, err := new(mme.Fragmenter).Frames(header, &mme.NWStatsCnf{Stations: make([]mme.StationRates, 14)}, 60)
	if err != nil || len(parts) != 3 {
		t.Fatal(len(parts), err)
	}
	contains(t, lines(parts...), "fragment=1/3", "fragment=3/3 stations=[", "and 10 more]\n")
	contains(t, lines(parts[0], parts[2]), "the fragment before this one is missing")
	contains(t, lines(parts[:2]...), "never became whole: 1")

	// A capture of two interfaces shows each fragment twice.
	d, whole := decode.New(decode.Options{}), 0
	for _, part := range parts {
		for _, name := range []string{"pl0", "plc0"} {
			if d.Decode(capture.Frame{Interface: name, Data: part}).Message != nil {
				whole++
			}
		}
	}
	if warnings := d.Warnings(); whole != 2 || warnings != nil {
		t.Errorf("%d whole messages, warnings %q", whole, warnings)
	}
}

func TestCookedAndSnappedFrames(t *testing.T) {
	var out bytes.Buffer
	p := decode.NewPrinter(&out, decode.JSON, decode.Style{})
	frame := capture.Frame{Link: capture.Cooked2, Data: octets("000000000000 020000000001 88e1 01 3960 0000"), Missing: 41}
	_ = p.Print(decode.New(decode.Options{}).Decode(frame))
	_ = p.Flush()
	contains(t, out.String(), `"dst":""`, `"error":`, `"note":"the capture left out the last 41 octets"`)
}

func FuzzDecode(f *testing.F) {
	for frame := range examples {
		f.Add(octets(frame))
	}
	session := newSession()
	for _, frame := range session {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		for _, format := range formats {
			out := show(decode.Options{Secret: nmkHex, Learn: true}, format, decode.Style{}, session[1], frame)
			if strings.ContainsFunc(out, func(r rune) bool { return r < ' ' && r != '\n' }) {
				t.Errorf("control characters in %q", out)
			}
			for line := range strings.Lines(out) {
				if format == decode.JSON && line[0] == '{' && !json.Valid([]byte(line)) {
					t.Errorf("not JSON: %s", line)
				}
			}
		}
	})
}

// A short line may leave fields out, but must say nothing that the full line does not.
func TestMainFieldsAgreeWithTheFullLine(t *testing.T) {
	nid, key := mme.NID{7}, mme.Key{8}
	for want, m := range map[string]mme.Message{
		"remaining=3 run_id=0400000000000000":                        &mme.MNBCSoundInd{Remaining: 3, RunID: mme.RunID{4}, Random: [16]byte{5}},
		"pev=02:00:00:00:00:01 groups=[6 7]":                         &mme.AttenProfileInd{PEV: header.Src, Groups: []uint8{6, 7}},
		"key_type=NMK nid=07000000000000 new_eks=1 new_key=[secret]": &mme.SetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE, NID: nid, NewEKS: 1, NewKey: key},
		"result=success pid=authentication pmn=2":                    &mme.SetKeyCnf{PMN: 2},
		"key_type=NEK pid=authentication pmn=1 nid=07000000000000":   &mme.GetKeyReq{KeyType: mme.KeyNEK, PMN: 1, NID: nid},
		"result=refused key_type=NMK nid=07000000000000 eks=2":       &mme.GetKeyCnf{Result: mme.KeyRefused, KeyType: mme.KeyNMK, PID: mme.PIDHLE, NID: nid, EKS: 2},
	} {
		contains(t, with(decode.Options{Terse: true}, encoded(m)), m.Type().String()+" "+want+"\n")
		contains(t, lines(encoded(m)), strings.Fields(want)...)
	}
}

func TestToneMapInFragments(t *testing.T) {
	const header = "020000000001 020000000002 88e1 01 91a0"
	first := octets(header + "10 07 00b052 0000 3e00 0000 020000000003 02 00 0600 5000 00000000 0100 0900" + strings.Repeat("22", 20))
	second := octets(header + "11 07" + strings.Repeat("77", 20))
	contains(t, lines(first, second), "VS_RX_TONE_MAP_CHAR.CNF fragment=2/2 status=success peer=02:00:00:00:00:03 slot=2", "gain=9 active_carriers=80 bits_per_symbol=480")
}
