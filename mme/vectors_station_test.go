package mme_test

import (
	"bytes"
	"strings"

	"github.com/gpstad/gpstad/mme"
)

// stationVectors are the CM messages that Green PHY uses, apart from SLAC.
func stationVectors() []vector {
	identity := mme.Identity{GreenPHY: mme.GreenPHY10, PowerSave: true, AVVersion: mme.NotAV}
	routes := mme.RouteInfoCnf{Routes: []mme.Route{{TEI: 2, Rate: 0x3a}, {TEI: 3, Rate: 0xe0, Relays: 1}}}
	const hexBeacon = hexNID + "01 00 01 00 02  02  03 06" + hexA + "04 01 07"
	const hexTx = "0201 03000000 04000001 05000000 06000000 07000000 08000000 09000000 0a000000 0b000000"
	tx := mme.TxStats{
		Periods: 0x0102, MSDUs: 3, Octets: 0x01000004, Segments: 5, SegmentsDelivered: 6, SegmentsDropped: 7,
		PBs: 8, MPDUs: 9, Bursts: 10, SACKs: 11,
	}
	withLatency := tx
	withLatency.LatencyStep, withLatency.Latency = 5, []uint32{12, 13}

	return append(keyVectors(), []vector{
		{&mme.UnassociatedSTAInd{NID: nid, CCoCapability: mme.CCoLevel1}, hexNID + "01"},

		{&mme.ChanEstInd{
			MaxFrameLength: 0x07a2, RIFSOneSymbol: 0x18, RIFSTwoSymbols: 0x19, RIFSMoreSymbols: 0x7d,
			Default: mme.TMIMiniROBO, SoundInCP: mme.SendDefaultToneMap,
			ToneMapUse: mme.ToneMapUse{Valid: []mme.TMI{mme.TMIMiniROBO}},
		}, "a207 18 19 7d 00 00 02 01 00  01 02  00  00"},
		{&mme.ChanEstInd{
			MaxFrameLength: 0x0fff, Response: mme.ChanEstOther, MaxToneMaps: 7, Default: 4, SoundInCFP: mme.SendDefaultToneMap,
			ToneMapUse: mme.ToneMapUse{
				Valid:     []mme.TMI{4, 31},
				Intervals: []mme.ToneMapInterval{{End: 0x0100, TMI: 31}, {End: 0x0f43, TMI: mme.TMIUnusable}},
			},
			New: 31, Coding: mme.ToneMapCoding{InContention: true, FEC: mme.FECHalf, Guard: mme.Guard3534},
			Carriers: []mme.Modulation{mme.ModulationBPSK, mme.ModulationQPSK, mme.Modulation1024QAM},
		}, "ff0f 00 00 00 01 07 04 00 01  02 04 1f  02 0001 1f 430f ff  1f 01 00 02  00 0300 21 07"},
		{&mme.ChanEstInd{
			New: 5, Coding: mme.ToneMapCoding{FEC: mme.FEC16of21}, Encoding: mme.EncodingRunLength,
			Carriers: []mme.Modulation{2, 2, 2, 2, 0, 5, 5},
		}, zeros(10) + "00 00  05 00 01 00  01 0500 92 50 05"},
		{&mme.AmpMapReq{Reductions: []uint8{1, 2, 15}}, "0300 21 0f"},
		{&mme.AmpMapReq{Reductions: []uint8{0, 7}}, "0200 70"},
		{&mme.AmpMapCnf{Result: mme.Failure}, "01"},

		{&mme.BrgInfoReq{}, ""},
		{&mme.BrgInfoCnf{}, "00"},
		{&mme.BrgInfoCnf{Bridging: true, TEI: 7, Addresses: []mme.MAC{macA, macB}}, "01 07 02" + hexA + hexB},
		{&mme.STACapReq{}, ""},
		{&mme.STACapCnf{
			MAC: macA, OUI: mme.OUI{0x00, 0xb0, 0x52}, AutoConnect: true, CCoCapability: mme.CCoLevel2,
			BackupCapable: true, TwoSymbolFC: true, MaxFrameLength: 0x07a2, HomePlug11: true,
			Bursting: mme.BurstingSACKOrReverseSOF, Implementation: 0x0102,
		}, "00" + hexA + "00b052 01 00 02 00 01 00 01 a207 01 00 00 02 0201"},
		{&mme.STACapCnf{Smoothing: true, BackupCapable: true, SoftHandover: true, HomePlug10: true},
			"00" + zeros(6) + "000000 00 01 00 00 01 01 00 0000 00 01 00 00 0000"},
		{&mme.NWInfoReq{}, ""},
		{&mme.NWInfoCnf{Networks: []mme.NetworkInfo{
			{NID: nid, SNID: 9, TEI: 7, Role: mme.RoleCCo, CCo: macA, Access: true, Coordinating: 3},
		}}, "01" + hexNID + "09 07 02" + hexA + "01 03"},
		{&mme.GetBeaconReq{NID: nid}, hexNID},
		{&mme.GetBeaconCnf{Payload: octets(hexBeacon)}, hexBeacon},
		{&mme.HFIDReq{Request: mme.HFIDGetManufacturer}, "00"},
		{&mme.HFIDReq{Request: mme.HFIDGetUser}, "01"},
		{&mme.HFIDReq{Request: mme.HFIDGetNetwork, NID: nid}, "02" + hexNID},
		{&mme.HFIDReq{Request: mme.HFIDSetUser, HFID: "Garage"}, "03" + hexGarage},
		{&mme.HFIDReq{Request: mme.HFIDSetNetwork, NID: nid, HFID: "Garage"}, "04" + hexNID + hexGarage},
		{&mme.HFIDCnf{Result: mme.HFIDResult(mme.HFIDSetUser), HFID: "Garage"}, "03" + hexGarage},
		{&mme.HFIDCnf{Result: mme.HFIDFailed, HFID: mme.HFID(strings.Repeat("x", 64))}, "ff" + strings.Repeat("78", 64)},
		{&mme.ErrorInd{Reason: mme.ErrorInvalidField, RxVersion: mme.Version1, RxType: mme.TypeHFIDReq, Offset: 19}, "01 01 4060 1300"},
		{&mme.NWStatsReq{}, ""},
		{&mme.NWStatsCnf{Stations: []mme.StationRates{{MAC: macA, TxMbps: 9, RxMbps: 4}, {MAC: macB}}},
			"02" + hexA + "09 04" + hexB + "00 00"},

		{&mme.LinkStatsReq{Request: mme.StatsGetAndReset, RequestID: 0x33, NID: nid, LID: 3, Direction: mme.LinkReceive, Peer: macA},
			"02 33" + hexNID + "03 01 00" + hexA},
		{&mme.LinkStatsCnf{RequestID: 0x33, Result: mme.Failure}, "33 01"},
		{&mme.LinkStatsCnf{RequestID: 0x33, Tx: &tx}, "33 00" + hexTx + "00"},
		{&mme.LinkStatsCnf{RequestID: 0x33, Tx: &withLatency}, "33 00" + hexTx + "02 05 0c000000 0d000000"},
		{&mme.LinkStatsCnf{RequestID: 0x33, Rx: &mme.RxStats{
			Periods: 0x0102, MSDUs: 3, Octets: 4, Segments: 5, SegmentsMissed: 6, PBs: 7, Bursts: 8, MPDUs: 9, ICVFailures: 10,
		}}, "33 00 0201 03000000 04000000 05000000 06000000 07000000 08000000 09000000 0a000000"},

		{&mme.RouteInfoReq{}, ""},
		{&routes, "02  02 3a 00  03 e0 01"},
		{(*mme.RouteInfoInd)(&routes), "02  02 3a 00  03 e0 01"},
		{&mme.UnreachableInd{Timestamp: 0x01020304, Stations: []mme.TEI{5, 6}}, "04030201 02 05 06"},
		{&mme.STAIdentifyReq{}, ""},
		{&mme.STAIdentifyCnf{Identity: identity}, "01 01 00 00 ff 00"},
		{&mme.STAIdentifyInd{Identity: mme.Identity{Routing: true, Extended: []byte{0xaa, 0xbb}}}, "00 00 00 01 00 02 aabb"},
		{&mme.STAIdentifyRsp{}, ""},

		{&mme.Manufacturer{Code: 0x8002, Data: []byte{1, 2}}, "0102"},
		{&mme.Vendor{Code: 0xbffc, OUI: mme.OUI{0x02, 0x11, 0x22}, Data: []byte{1, 2}}, "021122 0102"},
		{&mme.Raw{Code: 0x7ffc, Data: []byte{1, 2}}, "0102"},
	}...)
}

func keyVectors() []vector {
	const hexIV = " fedcba9876543210fedcba9876543210 "
	iv := [16]byte(octets(hexIV))
	hash, hexHash := bytes.Repeat([]byte{0x11}, 384), strings.Repeat("11", 384)

	return []vector{
		{&mme.EncryptedPayloadInd{
			PEKS: mme.PEKSNMK, AVLNStatus: mme.AVLNCCo, PID: mme.PIDNMKByDAK, PRN: 0x372d, PMN: 3, IV: iv, Len: 0x13,
			Payload: bytes.Repeat([]byte{0xc1}, 32),
		}, "01 08 02 2d37 03" + hexIV + "1300" + strings.Repeat("c1", 32)},
		{&mme.EncryptedPayloadInd{
			PEKS: mme.PEKSNone, AVLNStatus: mme.AVLNAssociated, PID: mme.PIDHLE, PRN: 1, PMN: 2, IV: iv, Len: 3, Payload: []byte{7, 8, 9},
		}, "0f 04 04 0100 02" + hexIV + "0300 070809"},
		{&mme.EncryptedPayloadRsp{Result: mme.PayloadAbort, PID: mme.PIDNMKByUKE, PRN: 0x372d}, "02 03 2d37"},
		{&mme.SetKeyReq{
			KeyType: mme.KeyNMK, MyNonce: 0x33221100, YourNonce: 0x11223344, PID: mme.PIDHLE, PRN: 0x372d, PMN: 3,
			CCoCapability: mme.CCoLevel2, NID: nid, NewEKS: 1, NewKey: key,
		}, "01 00112233 44332211 04 2d37 03 02" + hexNID + "01" + hexKey},
		{&mme.SetKeyReq{KeyType: mme.KeyNonceOnly, MyNonce: 7, PID: mme.PIDNewNEK, PRN: 2, PMN: 1, NID: nid, NewEKS: mme.NoEKS},
			"05 07000000 00000000 01 0200 01 00" + hexNID + "0f"},
		{&mme.SetKeyCnf{
			Result: mme.Failure, MyNonce: 0x33221100, YourNonce: 0x11223344, PID: mme.PIDHLE, PRN: 0x372d, PMN: mme.LastPMN,
			CCoCapability: mme.CCoLevel2,
		}, "01 00112233 44332211 04 2d37 ff 02"},
		{&mme.GetKeyReq{Relayed: true, KeyType: mme.KeyNEK, NID: nid, MyNonce: 0x33221100, PRN: 0x372d, PMN: 1},
			"01 02" + hexNID + "00112233 00 2d37 01"},
		{&mme.GetKeyReq{KeyType: mme.KeyHash, NID: nid, MyNonce: 7, PID: mme.PIDNMKByUKE, PRN: 2, PMN: 1, HashKey: hash},
			"00 04" + hexNID + "07000000 03 0200 01" + hexHash},
		{&mme.GetKeyCnf{
			KeyType: mme.KeyNEK, MyNonce: 0x33221100, YourNonce: 0x11223344, NID: nid, EKS: 6, PRN: 0x372d, PMN: mme.LastPMN, Key: key,
		}, "00 02 00112233 44332211" + hexNID + "06 00 2d37 ff" + hexKey},
		{&mme.GetKeyCnf{KeyType: mme.KeyHash, NID: nid, EKS: 2, PID: mme.PIDNMKByUKE, PRN: 2, PMN: 2, HashKey: hash},
			"00 04 00000000 00000000" + hexNID + "02 03 0200 02" + hexHash},
		{&mme.GetKeyCnf{Result: mme.KeyRefused, KeyType: mme.KeyNMK, NID: nid, EKS: mme.NoEKS, PID: mme.PIDHLE},
			"01 01 00000000 00000000" + hexNID + "0f 04 0000 00"},
		{&mme.SCJoinReq{CCoCapability: mme.CCoLevel3}, "03"},
		{&mme.SCJoinCnf{NID: nid, Authenticated: true, Roles: mme.Roles{CCoCapability: mme.CCoLevel2, BackupCapable: true, IsBackup: true}},
			hexNID + "95"},
	}
}
