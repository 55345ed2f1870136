package mme_test

import "github.com/gpstad/gpstad/mme"

// slacVectors have the layouts that deployed devices use.
func slacVectors() []vector {
	const (
		hexRun      = " 5445534c41204556 "
		hexVIN      = " 5757575a5a5a4531315a3030303030303a "
		hexEVSE     = " 44452a4750532a45303030303030303031 "
		hexRandom   = " 000102030405060708090a0b0c0d0e0f "
		hexSounding = " 0a 06 01" + hexB
		hexAttenRun = hexB + hexRun + hexVIN + hexEVSE
		hexMatch    = hexVIN + hexB + hexEVSE + hexA + hexRun + "0000000000000000"
		hexCMS      = " 3003020101 "
		hexUserData = "0002 02  06fe 00b052 07 aabb  04fe 021122 01  0000"
	)
	run, vin, evse := mme.RunID(octets(hexRun)), mme.StationID(octets(hexVIN)), mme.StationID(octets(hexEVSE))
	sounding := mme.Sounding{Sounds: 10, Timeout: 6, Response: mme.RespondToStation, ForwardTo: macB}
	attenRun := mme.AttenRun{PEV: macB, RunID: run, SourceID: vin, ResponderID: evse}
	match := mme.Match{PEVID: vin, PEV: macB, EVSEID: evse, EVSE: macA, RunID: run}
	cms := octets(hexCMS)
	userData := mme.SLACUserDataReq{Delivery: mme.DeliverMultiNetwork, TLVs: []mme.TLV{
		{OUI: mme.OUI{0x00, 0xb0, 0x52}, Subtype: 7, Data: []byte{0xaa, 0xbb}},
		{OUI: mme.OUI{0x02, 0x11, 0x22}, Subtype: 1},
	}}

	return []vector{
		{&mme.SLACParmReq{RunID: run}, "00 00" + hexRun},
		{&mme.SLACParmReq{Security: mme.SLACSigned, RunID: run, CipherSuites: []mme.CipherSuite{0, 0x0102}}, "00 01" + hexRun + "02 0000 0201"},
		{&mme.SLACParmCnf{Target: mme.Broadcast, Sounding: sounding, RunID: run}, "ffffffffffff" + hexSounding + "00 00" + hexRun},
		{&mme.SLACParmCnf{Target: macA, Sounding: sounding, Security: mme.SLACSigned, RunID: run, CipherSuite: 0x0102},
			hexA + hexSounding + "00 01" + hexRun + "0201"},
		{&mme.StartAttenCharInd{Sounding: sounding, RunID: run}, "00 00" + hexSounding + hexRun},
		{&mme.StartAttenCharInd{Security: mme.SLACSigned, Signed: cms}, "00 01" + hexCMS},
		{&mme.MNBCSoundInd{SenderID: vin, Remaining: 9, RunID: run, Random: [16]byte(octets(hexRandom))},
			"00 00" + hexVIN + "09" + hexRun + zeros(8) + hexRandom},
		{&mme.MNBCSoundInd{Security: mme.SLACSigned, Signed: cms}, "00 01" + hexCMS},
		{&mme.AttenProfileInd{PEV: macB, Groups: []uint8{20, 21, 47}}, hexB + "03 00 14152f"},
		{&mme.AttenProfileInd{PEV: macB}, hexB + "00 00"},
		{&mme.AttenCharInd{AttenRun: attenRun, Sounds: 10, Groups: []uint8{20, 21, 47}}, "00 00" + hexAttenRun + "0a 03 14152f"},
		{&mme.AttenCharInd{Security: mme.SLACSigned, Signed: cms}, "00 01" + hexCMS},
		{&mme.AttenCharRsp{AttenRun: attenRun}, "00 00" + hexAttenRun + "00"},
		{&mme.AttenCharRsp{Security: mme.SLACSigned, Signed: cms}, "00 01" + hexCMS},
		{&mme.ValidateReq{Timer: 20, Result: mme.ValidateReady}, "00 14 01"},
		{&mme.ValidateCnf{Toggles: 3, Result: mme.ValidateSuccess}, "00 03 02"},
		{&mme.SLACMatchReq{Match: match}, "00 00 3e00" + hexMatch},
		{&mme.SLACMatchReq{Security: mme.SLACSigned, Signed: cms}, "00 01 0500" + hexCMS},
		{&mme.SLACMatchCnf{Match: match, NID: nid, NMK: key}, "00 00 5600" + hexMatch + hexNID + "00" + hexKey},
		{&mme.SLACMatchCnf{Security: mme.SLACSigned, Signed: cms}, "00 01 0500" + hexCMS},

		{&mme.PKCSCertReq{Target: macA, CipherSuites: []mme.CipherSuite{0x0102}}, hexA + "01 0201"},
		{&mme.PKCSCertCnf{Target: macA, CipherSuite: 0x0102, Certificate: cms}, hexA + "00 0201 0500" + hexCMS},
		{&mme.PKCSCertInd{Target: macA, CipherSuite: 0x0102, Certificate: cms}, hexA + "0201 0500" + hexCMS},
		{&mme.PKCSCertRsp{Target: macA, Status: mme.CertNotSupported}, hexA + "02"},
		{&mme.PKCSCertRsp{Target: macA, Status: mme.CertUnsupportedSuite, CipherSuites: []mme.CipherSuite{0}}, hexA + "01 01 0000"},

		{&userData, hexUserData},
		{&mme.SLACUserDataReq{}, "0002 00 0000"},
		{(*mme.SLACUserDataCnf)(&userData), hexUserData},
	}
}
