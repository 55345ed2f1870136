package mme_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// A charger reads a vehicle's first SLAC frame and answers it.
func Example() {
	frame, _ := hex.DecodeString("ffffffffffff" + "020000000001" + "88e10164600000" + "00000102030405060708")

	h, body, err := mme.ParseHeader(frame)
	if err != nil {
		log.Fatal(err)
	}
	m, err := mme.Decode(h, body)
	if err != nil {
		log.Fatal(err)
	}
	if req, ok := m.(*mme.SLACParmReq); ok {
		charger := mme.MAC{2, 0, 0, 0, 0, 2}
		reply, err := mme.Encode(mme.Header{Dst: h.Src, Src: charger, Version: mme.Version1}, &mme.SLACParmCnf{
			Target:   mme.Broadcast,
			Sounding: mme.Sounding{Sounds: 10, Timeout: 6, Response: mme.RespondToStation, ForwardTo: h.Src},
			RunID:    req.RunID,
		})
		fmt.Println(h.Type, "from", h.Src, "in run", req.RunID)
		fmt.Println(len(reply), "octets in reply; error:", err)
	}
	// Output:
	// CM_SLAC_PARM.REQ from 02:00:00:00:00:01 in run 0102030405060708
	// 60 octets in reply; error: <nil>
}

func ExampleFields() {
	for _, f := range mme.Fields(&mme.SetKeyReq{KeyType: mme.KeyNMK, PID: mme.PIDHLE, NewEKS: 1, NewKey: mme.Key{1, 2, 3}}) {
		if f.Kind != mme.KindNumber {
			fmt.Println(f)
		}
	}
	// Output:
	// key_type=NMK
	// pid=HLE
	// cco_capability=level 0
	// nid=00000000000000
	// new_key=[secret]
}

// The offset in an error is the one that CM_MME_ERROR.IND reports.
func ExampleValidate() {
	h := mme.Header{Version: mme.Version1, Type: mme.TypeHandoverReq}
	m, err := mme.Decode(h, []byte{1, 9})
	if err == nil {
		err = mme.Validate(h, m)
	}
	if bad, ok := errors.AsType[*mme.FieldError](err); ok {
		fmt.Println(bad)
		reply := &mme.ErrorInd{Reason: mme.ErrorInvalidField, RxVersion: h.Version, RxType: h.Type, Offset: uint16(bad.Offset)}
		fmt.Println(mme.Fields(reply))
	}
	// Output:
	// reason at octet 20: the value 0x09 is reserved
	// [reason=invalid field rx_version=1 rx_type=CC_HANDOVER.REQ offset=20]
}

func ExampleLookup() {
	info, _ := mme.Lookup(0x6038)
	fmt.Printf("%s is %v; from the host: %t; encrypted: %v\n", info.Name, info.Support(), info.FromH1, info.NEK)
	// Output: CM_NW_INFO.REQ is mandatory; from the host: true; encrypted: always
}

func ExampleReassembler() {
	var fragmenter mme.Fragmenter
	full := &mme.SetTEIMapInd{Stations: make([]mme.TEIMapEntry, 254)}
	frames, err := fragmenter.Frames(mme.Header{Version: mme.Version1}, full, mme.MaxFrame)
	if err != nil {
		log.Fatal(err)
	}

	var reassembler mme.Reassembler
	for _, frame := range frames {
		fmt.Println("a frame of", len(frame), "octets")
		h, body, _ := mme.ParseHeader(frame)
		if whole, done, _ := reassembler.Add(time.Now(), h, body); done {
			m, _ := mme.Decode(h, whole)
			fmt.Println(len(m.(*mme.SetTEIMapInd).Stations), "stations")
		}
	}
	// Output:
	// a frame of 1514 octets
	// a frame of 558 octets
	// 254 stations
}
