package qualcomm

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect/dialecttest"
)

func TestMessages(t *testing.T) { messages.Test(t) }

func FuzzDecode(f *testing.F) { messages.Fuzz(f) }

func example(t mme.Type, m Message, body string) dialecttest.Case[Message] {
	return dialecttest.Case[Message]{Type: t, Version: mme.Version0, Message: m, Body: body}
}

var messages = dialecttest.Dialect[Message]{
	OUI: "00b052", Decode: Decode, Encode: Encode, Fields: Fields, Name: Name,
	Cases: []dialecttest.Case[Message]{
		example(0xA000, &VersionReq{Cookie: 0x01020304}, "04030201"),
		example(0xA001, &VersionCnf{Class: ClassQCA7000, Version: "MAC-1", Ident: IdentQCA7000, Stepping: 2, Options: [3]uint32{1, 0x3f}},
			"00 22 06 'MAC-1 z249 dc581b00 02000000 01000000 3f000000 00000000"),
		example(0xA068, &AttributesReq{Cookie: 0x12345}, "45230100 00"),
		example(0xA069, &AttributesCnf{Cookie: 7, Attributes: attributes},
			"0000 07000000 00 7600 'QCA7000 z9 'MAC z13 01000000 02000000 03000000 04000000 05000000 '20240131 'CS z10 "+
				"06 00 09 07000000 08 z27 09000000 0a 0b 0c z4 z906"),
		example(0xA069, &AttributesCnf{Status: Failure, Cookie: 7}, "0100 07000000 00"),
		example(0xA038, &NetworkInfoReq{}, ""),
		example(0xA039, &NetworkInfoCnf{}, "00"),
		example(0xA039, network(9, 0), "01 01020304050607 08 02 02 020000000001 01 01  020000000002 03 020000000003 09 0a"),
		{Type: 0xA039, Version: 1, Message: &NetworkInfoCnf{}, Body: "0000 0200 00 00"},
		{
			Type: 0xA039, Version: 1, Message: network(0x0109, 0x10),
			Body: "0000 3a00 00 01  01020304050607 z2 08 02 z4 02 020000000001 01 z3 01 z5  020000000002 03 z3 020000000003 0901 10 00 0a00 z2",
		},
		example(0xA030, &LinkStatsReq{true, DirectionBoth, LinkPeer, mme.MAC{2, 5: 2}}, "01 02 f8 020000000002"),
		example(0xA031, &LinkStatsCnf{Direction: DirectionBoth, Link: LinkAll, TEI: 3, Tx: &TxStats{1, 2, 3, 4, 5},
			Rx: &RxStats{6, 7, Blocks{8, 9, 10, 11}, []Interval{{12, Blocks{13, 14, 15, 16}}}}},
			"00 02 fc 03  01 z7 02 z7 03 z7 04 z7 05 z7  06 z7 07 z7 08 z7 09 z7 0a z7 0b z7 01  0c 0d z7 0e z7 0f z7 10 z7"),
		example(0xA031, &LinkStatsCnf{Direction: DirectionRx, Rx: &RxStats{Acknowledged: 1}}, "00 01 00 00 01 z48"),
		example(0xA031, &LinkStatsCnf{Status: 0x10, Direction: DirectionBoth}, "10 02 00 00"),
		example(0xA0B8, &LinkStatusReq{}, ""),
		example(0xA0B9, &LinkStatusCnf{Link: 1}, "00 01"),
		example(0xA01C, &ResetReq{}, ""),
		example(0xA01D, &ResetCnf{Failure}, "01"),
		example(0xA050, &SetKeyReq{1, mme.Key{0xaa}, mme.PEKSNone, mme.MAC{2, 5: 2}, mme.Key{0xbb}}, "01 aa z15 0f 020000000002 bb z15"),
		example(0xA051, &SetKeyCnf{Failure}, "01"),
		example(0xA062, &HostActionInd{ActionSaveParameters, 3, 4}, "02 03 04"),
		example(0xA063, &HostActionRsp{Failure}, "01"),
		example(0xA0B0, &ModuleReq{Module: ModuleParameters, SubModule: 1, Length: 1400, Offset: 0x3c6}, "z4 01 0000 1200 z4 0270 0100 7805 c6030000"),
		example(0xA0B0, &ModuleReq{Operation: 0x11, Other: dialecttest.Octets("aa z32")}, "z4 01 1100 aa z32"),
		example(0xA0B1, &ModuleCnf{Module: ModuleParameters, Offset: 4, Data: []byte{1, 2}}, "0000 0000 z4 01 0000 1400 z4 0270 0000 0200 04000000 0102"),
		example(0xA070, &ToneMapReq{ToneMapSlot{Peer: slot.Peer, Slot: 3}}, "020000000002 03"),
		{Type: 0xA090, Version: 1, Message: &RxToneMapReq{slot}, Body: "z4 020000000002 03 01"},
		example(0xA071, &ToneMapCnf{ToneMap: toneMap(ToneMapSlot{Slot: 3})}, "00 03 06 0300 21 08"),
		example(0xA091, &RxToneMapCnf{toneMap(ToneMapSlot{Slot: 3}), mme.Guard567, 9}, "00 03 06 0300 21 08 z576 01 09"),
		{Type: 0xA071, Version: 1, Message: &ToneMapCnf{toneMap(slot), false}, Body: "0000 1400 0000 020000000002 03 01 0600 0300 z4 21 08"},
		{Type: 0xA071, Version: 1, Message: &ToneMapCnf{toneMap(slot), true}, Body: "0000 1a00 0000 020000000002 03 01 0600 0300 z2 0300 z6 21 08"},
		{Type: 0xA091, Version: 1, Message: &RxToneMapCnf{toneMap(slot), mme.Guard567, 9}, Body: "0000 1800 0000 020000000002 03 01 0600 0300 z4 0100 0900 21 08"},
		example(0xA14E, &AttenuationInd{mme.MAC{2, 5: 2}, []uint8{30, 31}}, "020000000002 02 0010 z7 1e1f"),
	},
}

var slot = ToneMapSlot{mme.MAC{2, 5: 2}, 3, 1}

func toneMap(s ToneMapSlot) ToneMap {
	return ToneMap{ToneMapSlot: s, Slots: 6, Carriers: []mme.Modulation{1, 2, 8}}
}

var attributes = Attributes{
	Chip: "QCA7000", Platform: "MAC", Firmware: Firmware{1, 2, 3, 4, 5, "20240131", "CS"},
	DRAMType: 6, Mains: Mains50Hz, ZeroCrossing: ZeroCrossingMissing, DRAMSize: 7,
	Diagnostics: [8]uint32{8, 7: 9}, TxGain: 10, AuthMode: 11, Diagnosing: 12,
}

func network(txRate uint16, coupling uint8) *NetworkInfoCnf {
	return &NetworkInfoCnf{[]Network{{
		NID: mme.NID{1, 2, 3, 4, 5, 6, 7}, SNID: 8, TEI: 2, Role: RoleCCo, CCo: mme.MAC{2, 5: 1}, CCoTEI: 1,
		Stations: []Station{{mme.MAC{2, 5: 2}, 3, mme.MAC{2, 5: 3}, txRate, 10, coupling}},
	}}}
}

func TestValuesThatDoNotFit(t *testing.T) {
	for want, m := range map[string]Message{
		"networks[0].stations[0].tx_rate at octet 52": network(256, 0),
		"coupling":                   network(9, 1),
		"version at octet 22":        &VersionCnf{Version: strings.Repeat("v", 254)},
		"chip":                       &AttributesCnf{Attributes: Attributes{Chip: strings.Repeat("c", 16)}},
		"tx at octet 24: is missing": &LinkStatsCnf{},
		"too long":                   &ModuleCnf{Data: make([]byte, 1500)},
	} {
		if _, err := Encode(mme.Header{}, m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%T: %v, want %q", m, err, want)
		}
	}
}

func TestMaxStations(t *testing.T) {
	for n, fits := range map[int]bool{MaxStations: true, MaxStations + 1: false} {
		_, err := Encode(mme.Header{Version: 1}, &NetworkInfoCnf{[]Network{{Stations: make([]Station, n)}}})
		if (err == nil) != fits {
			t.Errorf("%d stations: %v", n, err)
		}
	}
}

func TestShortVersionOfABootLoader(t *testing.T) {
	m, err := Decode(mme.Header{Type: TypeVersionCnf}, dialecttest.Octets("00b052 00 03 0b 'BootLoader z54"))
	if cnf, ok := m.(*VersionCnf); !ok || *cnf != (VersionCnf{Class: 3, Version: "BootLoader"}) {
		t.Errorf("%+v, %v", m, err)
	}
}

func TestKeysAreSecret(t *testing.T) {
	key := mme.Key{0xab, 0xcd}
	for _, m := range []Message{&SetKeyReq{NMK: key, DAK: key}, &ModuleCnf{Data: key[:]}, &ModuleReq{Operation: 0x11, Other: key[:]}} {
		if text := fmt.Sprint(Fields(m)); strings.Contains(text, "abcd") || !strings.Contains(text, "[secret]") {
			t.Errorf("%T shows %s", m, text)
		}
	}
}
