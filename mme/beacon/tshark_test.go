package beacon_test

import (
	"bytes"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

// tshark reads the header of a beacon inside Qualcomm's sniffer indication.
func TestTsharkReadsTheHeader(t *testing.T) {
	// Its names for our fields, in the same order, from hybrid_mode on.
	names := strings.Fields("hm stei type ncnr npsm num_slots slot_usage slot_id aclss hoip rtsbf nm cco_cap rsf plevel")
	cmd := exec.Command(need.Tool(t, "tshark"), "-n", "-r", "-", "-T", "fields")
	for _, name := range names {
		cmd.Args = append(cmd.Args, "-e", "homeplug_av.bcn."+name)
	}
	payloads := []beacon.Payload{{Header: headerA}, {Header: headerB}}
	var pcap bytes.Buffer
	w := pcapgo.NewWriter(&pcap)
	_ = w.WriteFileHeader(mme.MaxFrame, layers.LinkTypeEthernet) // a buffer does not fail
	for _, p := range payloads {
		var whole [beacon.Len]byte
		if err := p.Encode(&whole); err != nil {
			t.Fatal(err)
		}
		const before = 14 + 16 // the sniffer's own fields, and a frame control of type beacon
		frame, _ := mme.Encode(mme.Header{}, &mme.Vendor{Code: 0xa036, OUI: mme.OUI{0x00, 0xb0, 0x52}, Data: append(make([]byte, before), whole[:]...)})
		_ = w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(frame), Length: len(frame)}, frame)
	}
	cmd.Stdin = &pcap
	out, err := cmd.Output()
	theirs := strings.Fields(strings.NewReplacer("True", "1", "False", "0").Replace(string(out)))
	if err != nil || len(theirs) != len(payloads)*len(names) {
		t.Fatalf("tshark: %v\n%s", err, out)
	}
	for i, p := range payloads {
		for j, f := range p.Fields()[1:] {
			got, err := strconv.ParseUint(theirs[i*len(names)+j], 0, 64)
			// tshark 4.0 names eight slots, yet masks two bits.
			if misread := f.Name == "slot" && got == f.Number&3; err != nil || got != f.Number && !misread {
				t.Errorf("tshark has %s=%d, and we have %v (%v)", names[j], got, f, err)
			}
		}
	}
}
