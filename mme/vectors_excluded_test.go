package mme_test

import (
	"slices"

	"github.com/gpstad/gpstad/mme"
)

var (
	cspec     = mme.CSPEC{0xc1, 0xc2, 0xc3}
	estimates = mme.Estimates{{End: 0x0100, BLE: 0x39}, {End: 0x0f43, BLE: 0x3a}}
	estimate  = mme.Estimates{{End: 0x0f43, BLE: 0xe0}}
)

const (
	cid          = 0x0207
	hexCID       = " 0702 "
	hexCSPEC     = " 0500 c1c2c3 "
	hexEstimates = " 02 0001 39 430f 3a "
	hexEstimate  = " 01 430f e0 "
)

// excludedVectors are the messages that Green PHY excludes.
func excludedVectors() []vector {
	return slices.Concat(connectionVectors(), globalLinkVectors(), accessVectors(), neighbourVectors(), []vector{
		{&mme.TMUpdateInd{Default: 2, Old: 4}, "02 00 00 04 00"},
		{&mme.TMUpdateInd{
			Default: 2, Old: 4, New: 5,
			ToneMapUse: mme.ToneMapUse{Valid: []mme.TMI{5}, Intervals: []mme.ToneMapInterval{{End: 0x0f43, TMI: mme.TMIUnavailable}}},
			Coding:     mme.ToneMapCoding{FEC: mme.FEC16of21, Guard: mme.Guard3534},
			Updates:    []mme.CarrierUpdate{{Carrier: 916, Modulation: mme.Modulation64QAM}, {Carrier: 1}},
		}, "02  01 05  01 430f fe  04 05 00 01 02  0200 9453 0100"},
		{&mme.MHLinkNewReq{Data: []byte{1}}, "01"},
		{&mme.MHLinkNewCnf{Data: []byte{2}}, "02"},
		{&mme.MHConnNewReq{Data: []byte{3}}, "03"},
		{&mme.MHConnNewCnf{Data: []byte{4}}, "04"},
		{&mme.ExtendedTonemaskReq{Data: []byte{5}}, "05"},
		{&mme.ExtendedTonemaskCnf{Data: []byte{6}}, "06"},
	})
}

func connectionVectors() []vector {
	return []vector{
		{&mme.ConnNewReq{CID: cid, CSPEC: cspec, ClassifierRules: []byte{0}}, hexCID + hexCSPEC + "00"},
		{&mme.ConnNewCnf{CID: cid, Reverse: 9, Result: mme.ConnTooMany}, hexCID + "09 03"},
		{&mme.ConnNewCnf{CID: cid, Result: mme.ConnFailed, Proposed: cspec}, hexCID + "00 04" + hexCSPEC},
		{&mme.ConnRelInd{CID: cid}, hexCID + "00"},
		{&mme.ConnRelInd{CID: cid, Reason: mme.ReleaseViolation, Violated: cspec}, hexCID + "01" + hexCSPEC},
		{&mme.ConnRelRsp{CID: cid}, hexCID},
		{&mme.ConnModReq{CID: cid, CSPEC: cspec}, hexCID + hexCSPEC},
		{&mme.ConnModCnf{CID: cid}, hexCID + "00"},
		{&mme.ConnModCnf{CID: cid, Result: mme.Failure}, hexCID + "01 0000"},
		{&mme.ConnInfoReq{Request: mme.ConnInfoByGLID, CID: cid, GLID: 0x81}, "02" + hexCID + "81"},
		{&mme.ConnInfoCnf{Connections: []mme.Connection{
			{CID: cid, Source: 3, Sink: 4, Forward: 0x81, Reverse: 9, CSPEC: cspec}, {CID: 1},
		}}, "02" + hexCID + "03 04 81 09" + hexCSPEC + "0100 00 00 00 00 0000"},
	}
}

func globalLinkVectors() []vector {
	links := mme.LinkInfoCnf{Links: []mme.GlobalLink{
		{
			Connection:       mme.Connection{CID: cid, Source: 3, Sink: 4, Forward: 0x81, Reverse: 0x82, CSPEC: cspec},
			ForwardEstimates: estimates, ReverseEstimates: estimate,
		},
		{Connection: mme.Connection{CID: 1, Source: 5, Sink: 6, Reverse: 0x83}, ReverseEstimates: estimate},
	}}
	const hexLinks = "02" + hexCID + "03 04 81 82" + hexCSPEC + hexEstimates + hexEstimate + "0100 05 06 00 83 0000" + hexEstimate

	return []vector{
		{&mme.LinkInfoReq{}, ""},
		{&links, hexLinks},
		{(*mme.LinkInfoInd)(&links), hexLinks},
		{&mme.LinkInfoRsp{}, ""},
		{&mme.LinkNewReq{Initiator: macA, Terminator: macB, CID: cid, CSPEC: cspec, Estimates: []mme.Estimates{estimates, estimate}},
			hexA + hexB + hexCID + hexCSPEC + hexEstimates + hexEstimate},
		{&mme.LinkNewCnf{CID: cid, Forward: 0x81, Reverse: 0x82}, hexCID + "81 82 00"},
		{&mme.LinkNewCnf{CID: cid, Result: mme.LinkNoBandwidth, Proposed: cspec}, hexCID + "00 00 01" + hexCSPEC},
		{&mme.LinkNewCnf{CID: cid, Result: mme.LinkFailed}, hexCID + "00 00 05"},
		{&mme.LinkModReq{CID: cid, CSPEC: cspec, Estimates: []mme.Estimates{estimate}}, hexCID + hexCSPEC + hexEstimate},
		{&mme.LinkModCnf{CID: cid, Result: mme.Failure, Proposed: cspec}, hexCID + "01" + hexCSPEC},
		{&mme.LinkSqzReq{CID: cid, CSPEC: cspec}, hexCID + hexCSPEC},
		{&mme.LinkSqzCnf{CID: cid, Result: mme.Failure, Proposed: cspec}, hexCID + "01" + hexCSPEC},
		{&mme.LinkRelReq{CID: cid, TEI: 3, Reason: mme.ReleaseViolation, Violated: cspec}, hexCID + "03 01" + hexCSPEC},
		{&mme.LinkRelInd{CID: cid, Releaser: macA, Reason: mme.ReleaseViolation, Violated: cspec}, hexCID + hexA + "01" + hexCSPEC},
		{&mme.LinkRelInd{CID: cid, Releaser: macA, Reason: mme.ReleaseNoBandwidth, Proposed: cspec}, hexCID + hexA + "02" + hexCSPEC},
		{&mme.LinkRelInd{CID: cid, Releaser: macA, Reason: mme.ReleaseByOther}, hexCID + hexA + "03"},
		{&mme.AllocMoveReq{CID: cid, Forward: 0x81, Reverse: 0x82, ForwardEstimates: estimates, ReverseEstimates: estimate},
			hexCID + "81 82" + hexEstimates + hexEstimate},
		{&mme.AllocMoveReq{CID: cid, Forward: 0x01, Reverse: 0x82, ReverseEstimates: estimate}, hexCID + "01 82" + hexEstimate},
		{&mme.AllocMoveCnf{CID: cid, Result: mme.MoveNoAllocation}, hexCID + "02"},
		{&mme.BLEUpdateInd{GLID: 0x81, Estimates: estimates}, "81" + hexEstimates},
	}
}

func accessVectors() []vector {
	grant := mme.AccessGrant{Forward: 0x81, EstimateForward: true, Reverse: 0x82}
	return []vector{
		{&mme.AccessNewReq{Source: 3, Destination: 1, MAC: macA, LLID: 9, CSPEC: cspec, Estimates: estimate},
			"03 01" + hexA + "09" + hexCSPEC + hexEstimate},
		{&mme.AccessNewCnf{LLID: 9, Grant: grant}, "00 09 81 01 82 00"},
		{&mme.AccessNewCnf{Result: mme.Failure, LLID: 9}, "01 09"},
		{&mme.AccessNewInd{LLID: 9, Grant: grant, NID: nid}, "00 09 81 01 82 00" + hexNID},
		{&mme.AccessNewInd{Result: mme.Failure, LLID: 9}, "01 09"},
		{&mme.AccessNewRsp{Result: mme.AccessRetry, LLID: 9, Forward: 0x81, Reverse: 0x82, ForwardEstimates: estimates, ReverseEstimates: estimate},
			"02 09 81 82" + hexEstimates + hexEstimate},
		{&mme.AccessRelReq{Forward: 0x81, Reverse: 0x82}, "00 81 82"},
		{&mme.AccessRelCnf{Forward: 0x81, Reverse: 0x82}, "00 81 82"},
		{&mme.AccessRelInd{Forward: 0x81, Reverse: 0x82}, "00 81 82"},
		{&mme.AccessRelRsp{Forward: 0x81, Reverse: 0x82}, "00 81 82"},
	}
}

func neighbourVectors() []vector {
	sender := mme.Coordinator{TEI: 1, SNID: 9, Access: true}
	inl := mme.INLReq{
		Coordinator: sender, NID: nid, Stations: 12, LastSlot: 3, Slot: 2, Coordination: mme.CoordinationOtherGroup,
		Networks: []mme.InterferingNetwork{{SNID: 5, NID: nid, LastSlot: 7, Slot: 6, Offset: 0x0123, Coordination: mme.CoordinationNone}},
	}
	const hexINL = "01 19" + hexNID + "0c 03 02 04  01  05" + hexNID + "07 06 2301 01"
	alloc := mme.AddAllocReq{
		Coordinator: sender, RequestID: 0x33, Slot: 2, Offset: 0x0123,
		Allocations: []mme.Allocation{{Start: 0x0100, End: 0x0200}, {Start: 0x0300, End: 0x0f43}},
	}
	const hexAlloc = "01 19 33 02 2301  02 0001 0002 0003 430f"

	return []vector{
		{&inl, hexINL},
		{(*mme.INLCnf)(&inl), hexINL},
		{&mme.NewNetReq{Coordinator: sender, RequestID: 0x33, NID: nid, LastSlot: 3, Slot: 2, Offset: 0x0123}, "01 19 33" + hexNID + "03 02 2301"},
		{&mme.NewNetCnf{Coordinator: sender, RequestID: 0x33, Regions: []mme.NeighbourRegion{
			{Type: mme.RegionBeacon, End: 37}, {Type: mme.RegionSharedCSMA, End: 0x0f43},
		}}, "01 19 33 00  02 05 2500 01 430f"},
		{&mme.NewNetCnf{Coordinator: sender, RequestID: 0x33, Result: mme.NewNetSNIDRefused, SNIDs: []mme.SNID{4, 15}}, "01 19 33 01  02 04 0f"},
		{&mme.NewNetCnf{Coordinator: sender, RequestID: 0x33, Result: mme.NewNetSlotRefused, Slots: []uint8{7}}, "01 19 33 02  01 07"},
		{&mme.NewNetCnf{Coordinator: sender, RequestID: 0x33, Result: mme.NewNetOtherGroup}, "01 19 33 03"},
		{&mme.NewNetInd{Coordinator: sender, RequestID: 0x33, Decision: mme.DecisionCancel}, "01 19 33 01"},
		{&alloc, hexAlloc},
		{&mme.AddAllocCnf{Coordinator: sender, RequestID: 0x33, Result: mme.Failure}, "01 19 33 01"},
		{&mme.AddAllocInd{Coordinator: sender, RequestID: 0x33, Decision: mme.DecisionGo}, "01 19 33 00"},
		{(*mme.RelAllocReq)(&alloc), hexAlloc},
		{&mme.RelAllocCnf{Coordinator: sender, RequestID: 0x33}, "01 19 33 00"},
		{(*mme.RelNetInd)(&alloc), hexAlloc},
	}
}
