package mme_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/mme"
)

// wantField checks that err names a field at an offset into the body.
func wantField(t *testing.T, typ mme.Type, err error, name string, offset int) {
	t.Helper()
	var field *mme.FieldError
	if !errors.As(err, &field) || field.Field != name || field.Offset != headerLen+offset {
		t.Errorf("%v: error %v, want one in %s at octet %d", typ, err, name, headerLen+offset)
	}
}

type badValue struct {
	message mme.Message
	field   string
	offset  int
}

func TestValuesThatDoNotFitAreErrors(t *testing.T) {
	for _, tc := range []badValue{
		// Too wide.
		{&mme.AssocCnf{SNID: 16}, "snid", 8},
		{&mme.SCJoinReq{CCoCapability: 4}, "cco_capability", 0},
		{&mme.SetKeyReq{NewEKS: 16}, "new_eks", 21},
		{&mme.ChanEstInd{Default: 32}, "default", 7},
		{&mme.AmpMapReq{Reductions: []uint8{0, 0, 16}}, "reductions", 3},
		{&mme.DiscoverListCnf{Networks: []mme.DiscoveredNetwork{{}, {HybridMode: 4}}}, "networks[1].hybrid_mode", 23},
		{&mme.TMUpdateInd{New: 4, Updates: []mme.CarrierUpdate{{Carrier: 4096}}}, "updates[0].carrier", 10},
		{&mme.ChanEstInd{New: 4, Encoding: mme.EncodingRunLength, Carriers: []mme.Modulation{8}}, "carriers", 17},
		{&mme.ChanEstInd{New: 4, Encoding: 2}, "encoding", 16},
		// Too long or too short.
		{&mme.SetTEIMapInd{Stations: make([]mme.TEIMapEntry, 256)}, "stations", 1},
		{&mme.DetectReportReq{GLIDs: make([]mme.LID, 9)}, "glids", 1},
		{&mme.TMUpdateInd{ToneMapUse: mme.ToneMapUse{Intervals: make([]mme.ToneMapInterval, 33)}}, "intervals", 2},
		{&mme.AttenProfileInd{Groups: make([]uint8, 256)}, "groups", 6},
		{&mme.HFIDCnf{HFID: mme.HFID(strings.Repeat("x", 65))}, "hfid", 1},
		{&mme.HFIDCnf{HFID: "a\x00b"}, "hfid", 1},
		{&mme.GetKeyReq{KeyType: mme.KeyHash, HashKey: make([]byte, 383)}, "hash_key", 17},
		{&mme.EncryptedPayloadInd{Payload: make([]byte, 17)}, "payload", 24},
		{&mme.EncryptedPayloadInd{PID: mme.PIDHLE, Len: 2, Payload: []byte{1}}, "len", 22},
		{&mme.SLACUserDataReq{TLVs: []mme.TLV{{Data: make([]byte, 508)}}}, "tlvs[0].length", 3},
		{&mme.ConnModReq{CSPEC: make([]byte, 65534)}, "cspec", 2},
		{&mme.LinkModReq{Estimates: make([]mme.Estimates, 3)}, "estimates", 4},
		{&mme.LinkModReq{Estimates: []mme.Estimates{make(mme.Estimates, 256)}}, "estimates[0]", 4},
		{&mme.GetBeaconCnf{}, "payload", 0},
		{&mme.GetBeaconCnf{Payload: make([]byte, 136)}, "payload", 0},
		// Left out by another field.
		{&mme.CCoAppointReq{Request: mme.UnappointCCo, MAC: macA}, "mac", 1},
		{&mme.HFIDReq{Request: mme.HFIDGetUser, HFID: "x"}, "hfid", 1},
		{&mme.SetKeyReq{KeyType: mme.KeyNonceOnly, NewKey: key}, "new_key", 22},
		{&mme.GetKeyCnf{Result: mme.KeyRefused, Key: key}, "key", 22},
		{&mme.BrgInfoCnf{Addresses: []mme.MAC{{}}}, "addresses", 1},
		{&mme.ChanEstInd{Carriers: []mme.Modulation{0}}, "carriers", 13},
		{&mme.ConnModCnf{Proposed: cspec}, "proposed", 3},
		{&mme.AttenCharRsp{Signed: []byte{0}}, "signed", 51},
		{&mme.LinkStatsCnf{Result: mme.Failure, Rx: &mme.RxStats{}}, "rx", 2},
		{&mme.LinkStatsCnf{Tx: &mme.TxStats{LatencyStep: 1}}, "tx.latency_step", 41},
		{&mme.LinkStatsCnf{Tx: &mme.TxStats{MSDUs: 1}, Rx: &mme.RxStats{MSDUs: 2}}, "rx", 2},
		// Outside its range of types.
		{&mme.Vendor{Code: 0x8000}, "code", 0},
		{&mme.Manufacturer{Code: 0xa000}, "code", 0},
	} {
		_, err := mme.Encode(header, tc.message)
		wantField(t, tc.message.Type(), err, tc.field, tc.offset)
		wantField(t, tc.message.Type(), mme.Validate(header, tc.message), tc.field, tc.offset)
		if out, _ := mme.AppendBody([]byte("kept"), tc.message); !bytes.Equal(out, []byte("kept")) {
			t.Errorf("%v: a failed append left %x", tc.message.Type(), out)
		}
		mme.Fields(tc.message) // describing a bad message must not panic
	}
}

func TestBadOctetsNameFieldAndOffset(t *testing.T) {
	runLength := zeros(12) + "04 00 00 00 01"
	for _, tc := range []struct {
		typ    mme.Type
		body   string
		field  string
		offset int
	}{
		{mme.TypeAssocCnf, "00" + hexNID + "09 21 40", "lease_minutes", 10},
		{mme.TypeAssocReq, "00" + hexNID + "00 02", "proxy_capable", 9},
		{mme.TypeSetTEIMapInd, "00 ff 01" + hexA + "01 02 02b1", "stations[1].mac", 11},
		{mme.TypeDiscoverListCnf, "01" + hexA + "03 01 29", "stations[0].access", 9},
		{mme.TypeDetectReportReq, "01 09" + zeros(9), "glids", 1},
		{mme.TypeRelayReq, hexA + "01 ffff 00", "payload", 9},
		{mme.TypeAmpMapReq, "ffff 00", "reductions", 2},
		{mme.TypeChanEstInd, zeros(12) + "04 00 00 00 02 0000", "encoding", 16},
		{mme.TypeChanEstInd, runLength + "0100 08", "carriers", 17},
		{mme.TypeChanEstInd, runLength + "0400 81 88", "carriers", 17},
		{mme.TypeConnModReq, "0100 0100", "cspec", 2},
		{mme.TypeLinkModReq, "0100 0000 00 02 0001 39 43", "estimates[1][1].end", 9},
		{mme.TypeLinkStatsCnf, "00 00" + zeros(38) + "02 01 00000000 00", "tx.latency[1]", 46},
		{mme.TypeGetBeaconCnf, zeros(12) + "01 03 06 02", "payload", 0},
		{mme.TypeSLACUserDataReq, "0002 00 0402 00b052 00 0000", "tlvs[0].type", 3},
		{mme.TypeSLACUserDataReq, "0002 00 03fe 00b052 0000", "tlvs[0].length", 3},
		{0xa000, "00b0", "oui", 0},
	} {
		_, err := mme.Decode(headerOf(tc.typ), octets(tc.body))
		wantField(t, tc.typ, err, tc.field, tc.offset)
	}
}

func TestOffsetsCountFromTheFrame(t *testing.T) {
	for rest, want := range map[string]string{
		"88e1 00 5200 02":                "different_clock at octet 17: 2 is neither 0 nor 1",
		"88e1 01 5200 0000 02":           "different_clock at octet 19: 2 is neither 0 nor 1",
		"8100 0001 88e1 01 5200 0000 02": "different_clock at octet 23: 2 is neither 0 nor 1",
	} {
		if _, _, err := decodeFrame(octets(hexA + hexB + rest)); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestReservedCodesPassUntilValidated(t *testing.T) {
	for _, tc := range []badValue{
		{&mme.CCoAppointReq{Request: 3}, "request", 0},
		{&mme.HandoverReq{Reason: 3}, "reason", 1},
		{&mme.HFIDReq{Request: 0xff}, "request", 0},
		{&mme.HFIDCnf{Result: 5}, "result", 0},
		{&mme.SetKeyReq{KeyType: mme.KeyNMK, PID: 5}, "pid", 9},
		{&mme.EncryptedPayloadInd{AVLNStatus: 6, Payload: make([]byte, 16)}, "avln_status", 1},
		{&mme.PowerSaveReq{Schedule: 0x0b}, "schedule", 0},
		{&mme.LinkStatsReq{Direction: 2}, "direction", 10},
		{&mme.HandoverInfoInd{Stations: []mme.HandoverStation{{Status: mme.StatusDisassociated}}}, "stations[0].status", 10},
		{&mme.ConnRelInd{Reason: mme.ReleaseNoBandwidth}, "reason", 2},
		{&mme.SLACParmReq{Application: 1}, "application", 0},
	} {
		frame, _ := mme.Encode(header, tc.message)
		h, m, err := decodeFrame(frame)
		if err != nil {
			t.Fatalf("%v: %v", tc.message.Type(), err)
		}
		wantField(t, h.Type, mme.Validate(h, m), tc.field, tc.offset)
	}
}
