package mme_test

import "github.com/gpstad/gpstad/mme"

// coordinatorVectors are the CC, CP and PH messages that Green PHY uses.
func coordinatorVectors() []vector {
	discovered := mme.DiscoverListCnf{
		Stations: []mme.DiscoveredStation{
			{
				MAC: macA, TEI: 3, SameNetwork: true, SNID: 9, SignalLevel: 4, BLE: 0x3a,
				Roles: mme.Roles{CCoCapability: mme.CCoLevel1, BackupCapable: true, IsCCo: true},
			},
			{
				MAC: macB, TEI: 7, SNID: 2, Access: true, Updated: true, SignalLevel: 15,
				Roles: mme.Roles{CCoCapability: mme.CCoLevel2, ProxyCapable: true, IsCCo: true, IsPCo: true},
			},
		},
		Networks: []mme.DiscoveredNetwork{{
			NID: nid, SNID: 5, Access: true, HybridMode: mme.HybridFull, LastSlot: 7,
			Coordination: mme.CoordinationSameGroup, Offset: 0x0123,
		}},
	}
	const hexDiscovered = "02" + hexA + "03 01 09 32 04 3a" + hexB + "07 00 12 6d 0f 00  01" + hexNID + "15 02 07 03 2301"
	sleepers := mme.PowerSaveList{PSSI: 0x11, Stations: []mme.Sleeper{{TEI: 3, Schedule: 0x72}, {TEI: 4, Schedule: 0x95}}}
	const hexSleepers = "11 02 03 72 04 95"
	opaque := []byte{1, 2, 3}

	return []vector{
		{&mme.CCoAppointReq{Request: mme.AppointCCo, MAC: macA}, "00" + hexA},
		{&mme.CCoAppointReq{Request: mme.UnappointCCo}, "01"},
		{&mme.CCoAppointReq{Request: mme.ReplaceCCo, MAC: macB}, "02" + hexB},
		{&mme.CCoAppointCnf{Result: mme.AppointAlreadyAppointed}, "03"},
		{&mme.CCoAppointCnf{Result: mme.ReplaceUnknownStation}, "08"},
		{&mme.BackupAppointReq{Request: mme.BackupRelease}, "01"},
		{&mme.BackupAppointCnf{Result: mme.BackupFailed}, "02"},
		{&mme.HandoverReq{Kind: mme.HandoverHard, Reason: mme.HandoverLeaving}, "01 02"},
		{&mme.HandoverCnf{Result: mme.HandoverSoftRejected}, "01"},
		{&mme.HandoverInfoInd{Reason: mme.HandoverBackupUpdate, Backup: 9, Stations: []mme.HandoverStation{
			{TEI: 3, MAC: macA, Status: mme.StatusAuthenticated, Proxy: 5}, {TEI: 4, MAC: macB},
		}}, "01 09 02  03" + hexA + "01 05  04" + hexB + "00 00"},
		{&mme.HandoverInfoRsp{}, ""},

		{&mme.DiscoverListReq{}, ""},
		{&discovered, hexDiscovered},
		{&mme.DiscoverListCnf{}, "00 00"},
		{(*mme.DiscoverListInd)(&discovered), hexDiscovered},
		{&mme.DetectReportReq{Periods: 20, GLIDs: []mme.LID{0x81, mme.LIDSharedCSMA}}, "14 02 81 fe"},
		{&mme.DetectReportCnf{Detections: []mme.Detection{
			{GLID: 0x81, ContentionFree: true, HomePlug1: true, SignalLevel: 6, BLE: 0x39},
			{GLID: 0xfe, ContentionFree: true, CSMA: true},
		}}, "02  81 01 00 01 00 06 39  fe 01 01 00 00 00 00"},

		{&mme.WhoRUReq{NID: nid}, hexNID},
		{&mme.WhoRUCnf{NID: nid, CCo: macA, HFID: "Garage"}, hexNID + hexA + hexGarage},
		{&mme.AssocReq{Request: mme.AssocRenew, NID: nid, CCoCapability: mme.CCoLevel2, ProxyCapable: true}, "01" + hexNID + "02 01"},
		{&mme.AssocCnf{Result: mme.AssocSuccess, NID: nid, SNID: 9, TEI: 0x21, LeaseMinutes: 48 * 60}, "00" + hexNID + "09 21 400b"},
		{&mme.AssocCnf{Result: mme.AssocPermanentlyFull, NID: nid}, "02" + hexNID + "00 00 0000"},
		{&mme.LeaveReq{Reason: mme.LeavePowerDown}, "01"},
		{&mme.LeaveCnf{}, ""},
		{&mme.LeaveInd{Reason: mme.DismissDuplicateNID, NID: nid}, "02" + hexNID},
		{&mme.LeaveRsp{}, ""},
		{&mme.SetTEIMapReq{}, ""},
		{&mme.SetTEIMapInd{Mode: mme.TEIMapDelete, Stations: []mme.TEIMapEntry{
			{TEI: 3, MAC: macA, Status: mme.StatusAuthenticated}, {TEI: 4, MAC: macB, Status: mme.StatusDisassociated},
		}}, "02 02  03" + hexA + "01  04" + hexB + "02"},

		{&mme.RelayReq{MAC: macA, TEI: 0xff, Payload: opaque}, hexA + "ff 0300 010203"},
		{&mme.RelayInd{MAC: macB, TEI: 7, Payload: opaque}, hexB + "07 0300 010203"},
		{&mme.BeaconReliabilityReq{}, ""},
		{&mme.BeaconReliabilityCnf{Periods: 1500, Missed: 3}, "dc05 0300"},
		{&mme.DCPPCInd{DifferentClock: true}, "01"},
		{&mme.DCPPCRsp{}, ""},
		{&mme.HP1DetReq{}, ""},
		{&mme.HP1DetCnf{Periods: 1500, HomePlug10: 2, HomePlug11: 0x0103}, "dc05 0200 0301"},
		{&mme.BcastRepeatInd{Sources: []mme.TEI{4, 9, 200}}, "03 04 09 c8"},
		{&mme.BcastRepeatRsp{}, ""},

		{&mme.ISPDetectionReportInd{Data: opaque}, "010203"},
		{&mme.ISPStartReSyncReq{Data: opaque}, "010203"},
		{&mme.ISPFinishReSyncReq{Data: opaque}, "010203"},
		{&mme.ISPReSyncDetectedInd{Data: opaque}, "010203"},
		{&mme.ISPReSyncTransmitReq{Data: opaque}, "010203"},

		{&mme.PowerSaveReq{Schedule: 0x72}, "72"},
		{&mme.PowerSaveCnf{Result: mme.PowerSaveRejected, PowerSaveList: sleepers}, "01" + hexSleepers},
		{&mme.PowerSaveExitReq{}, ""},
		{&mme.PowerSaveExitCnf{PowerSaveList: sleepers}, hexSleepers},
		{&mme.PowerSaveListReq{}, ""},
		{&mme.PowerSaveListCnf{PowerSaveList: sleepers}, hexSleepers},
		{&mme.StopPowerSaveReq{}, ""},
		{&mme.StopPowerSaveCnf{}, ""},

		{&mme.ProxyAppointReq{Request: mme.ProxyUpdate, RequestID: 0x33, GLID: 0x85, Stations: []mme.HiddenStation{
			{MAC: macA, TEI: 7, Status: mme.StatusAuthenticated},
		}}, "02 33 85 01" + hexA + "07 01"},
		{&mme.ProxyAppointCnf{RequestID: 0x33, Result: mme.Failure}, "33 01"},
		{&mme.ProxyAppointInd{PCo: macA, PCoTEI: 5, CCo: macB, CCoTEI: 1, GLID: 0x85}, hexA + "05" + hexB + "01 85"},
		{&mme.ProxyWakeReq{}, ""},
	}
}
