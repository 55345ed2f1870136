package mme_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/gpstad/gpstad/mme"
)

func TestHeaderBothWays(t *testing.T) {
	vlan := mme.VLAN{Present: true, Tag: 0x6123}
	for _, tc := range []struct {
		hex string
		h   mme.Header
	}{
		{"88e1 01 6460 00 00", mme.Header{Version: mme.Version1, Type: mme.TypeSLACParmReq}},
		{"88e1 00 00a0", mme.Header{Version: mme.Version0, Type: 0xa000}},
		{"88e1 02 3460 00 00", mme.Header{Version: mme.Version2, Type: mme.TypeSTACapReq}},
		{"8100 6123 88e1 01 6460 00 00", mme.Header{VLAN: vlan, Version: mme.Version1, Type: mme.TypeSLACParmReq}},
		{"8100 0000 88e1 00 00a0", mme.Header{VLAN: mme.VLAN{Present: true}, Type: 0xa000}},
		{"88e1 01 3a00 21 07", mme.Header{Version: mme.Version1, Type: mme.TypeSetTEIMapInd, Fragment: mme.Fragment{Count: 3, Number: 1, Sequence: 7}}},
		{"88e1 01 3a00 ff ff", mme.Header{Version: mme.Version1, Type: mme.TypeSetTEIMapInd, Fragment: mme.Fragment{Count: 16, Number: 15, Sequence: 255}}},
	} {
		wire := octets(hexA + hexB + tc.hex)
		tc.h.Dst, tc.h.Src = macA, macB
		if got := tc.h.Append(nil); !bytes.Equal(got, wire) || tc.h.Len() != len(wire) {
			t.Errorf("%s: wrote %x, with a length of %d", tc.hex, got, tc.h.Len())
		}
		h, body, err := mme.ParseHeader(append(wire, 0xaa))
		if err != nil || h != tc.h || !bytes.Equal(body, []byte{0xaa}) {
			t.Errorf("%s: read %+v, %x, %v", tc.hex, h, body, err)
		}
		for n := range wire {
			if _, _, err := mme.ParseHeader(wire[:n]); !errors.Is(err, mme.ErrTruncated) {
				t.Errorf("%s cut to %d octets: %v", tc.hex, n, err)
			}
		}
	}
	if vlan.ID() != 0x123 {
		t.Errorf("VLAN %#x, want 0x123", vlan.ID())
	}
}

func TestForeignFrames(t *testing.T) {
	for rest, want := range map[string]error{
		"0800 01 6460 0000":           mme.ErrNotHomePlug,
		"887b 01 6460 0000":           mme.ErrNotHomePlug, // HomePlug 1.0
		"8100 0001 86dd 01 6460 0000": mme.ErrNotHomePlug,
		"88e1 03 6460 0000":           mme.ErrVersion,
	} {
		h, _, err := mme.ParseHeader(octets(hexA + hexB + rest))
		if !errors.Is(err, want) || h.Src != macB {
			t.Errorf("%s: %v from %v, want %v from %v", rest, err, h.Src, want, macB)
		}
	}
	if _, err := mme.Encode(mme.Header{Version: 3}, &mme.LeaveCnf{}); !errors.Is(err, mme.ErrVersion) {
		t.Errorf("writing MMV 3: %v", err)
	}
}

func TestEncodePadsToSixtyAndNoFurther(t *testing.T) {
	h := header
	h.Type, h.Fragment = 0x1234, mme.Fragment{Count: 2, Sequence: 9} // both must be ignored
	frame, err := mme.Encode(h, &mme.LeaveReq{Reason: mme.LeavePowerDown})
	if want := octets(hexA + hexB + "88e1 01 3400 0000 01" + zeros(40)); err != nil || !bytes.Equal(frame, want) {
		t.Errorf("got %x, %v\nwant %x", frame, err, want)
	}
	if frame, _ = mme.Encode(header, &mme.HFIDCnf{}); len(frame) != headerLen+65 {
		t.Errorf("a body of 65 octets makes a frame of %d", len(frame))
	}
}

func TestLongestFrame(t *testing.T) {
	tagged := header
	tagged.VLAN.Present = true
	const body = 1495
	for h, want := range map[mme.Header]int{header: 1514, tagged: 1518} {
		if frame, err := mme.Encode(h, &mme.Raw{Data: make([]byte, body)}); err != nil || len(frame) != want {
			t.Errorf("%d octets, %v; want %d", len(frame), err, want)
		}
		if _, err := mme.Encode(h, &mme.Raw{Data: make([]byte, body+1)}); !errors.Is(err, mme.ErrTooLong) {
			t.Errorf("%d octets: %v", want+1, err)
		}
	}
	for n, want := range map[int]error{mme.MaxBridged: nil, mme.MaxBridged + 1: mme.ErrTooLong} {
		if _, err := mme.Encode(header, &mme.BrgInfoCnf{Bridging: true, Addresses: make([]mme.MAC, n)}); !errors.Is(err, want) {
			t.Errorf("%d bridged addresses: %v, want %v", n, err, want)
		}
	}
}
