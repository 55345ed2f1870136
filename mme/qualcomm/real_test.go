package qualcomm_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mdlayher/packet"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

func capturedFrames(t *testing.T) (frames [][]byte) {
	paths, _ := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*.pcap*"))
	for _, path := range paths {
		file, _ := os.ReadFile(path)
		r, err := capture.NewReader(bytes.NewReader(file))
		for err == nil {
			var f capture.Frame
			if f, err = r.Next(); err == nil {
				frames = append(frames, slices.Clone(f.Data))
			}
		}
		if !errors.Is(err, io.EOF) {
			t.Fatalf("%s: %v", path, err)
		}
	}
	return frames
}

func TestCaptures(t *testing.T) {
	seen, idents := map[string]bool{}, map[string]uint32{}
	for _, frame := range capturedFrames(t) {
		h, body, _ := mme.ParseHeader(frame)
		m, err := qualcomm.Decode(h, body)
		if errors.Is(err, qualcomm.ErrUnknown) {
			continue
		} else if err != nil {
			t.Fatalf("%x: %v", frame, err)
		}
		seen[qualcomm.Name(h.Type)] = true
		again, err := qualcomm.Encode(h, m)
		// Modems put more into some messages than the layouts name.
		switch m := m.(type) {
		case *qualcomm.VersionCnf:
			idents[m.Version] = m.Ident
			clear(frame[h.Len()+6+len(m.Version):][:254-len(m.Version)])
		case *qualcomm.AttributesCnf:
			body[3+7] = 118 // the length; a QCA7000 leaves out the unnamed end
			body[3+82] = 0
			body[3+83] &= 0x0f
			clear(body[3+123:])
		case *qualcomm.LinkStatsCnf, *qualcomm.ToneMapCnf, *qualcomm.RxToneMapCnf: // they have room for more than their counts say
			frame = frame[:min(len(frame), len(again))]
		case *qualcomm.AttenuationInd:
			copy(body, qualcomm.OUI[:])
		}
		if err != nil || !bytes.Equal(again, frame) {
			t.Fatalf("%T: error %v\n got %x\nwant %x", m, err, again, frame)
		}
	}
	want := "VS_ATTENUATION.IND VS_LNK_STATS.CNF VS_LNK_STATS.REQ VS_MODULE_OPERATION.REQ VS_NW_INFO.CNF VS_NW_INFO.REQ " +
		"VS_OP_ATTRIBUTES.CNF VS_OP_ATTRIBUTES.REQ VS_RX_TONE_MAP_CHAR.CNF VS_RX_TONE_MAP_CHAR.REQ VS_SW_VER.CNF VS_SW_VER.REQ " +
		"VS_TONE_MAP_CHAR.CNF VS_TONE_MAP_CHAR.REQ"
	if got := strings.Join(slices.Sorted(maps.Keys(seen)), " "); got != want {
		t.Errorf("saw %s", got)
	}
	if ident := idents["MAC-QCA7000-1.1.0.727-02-20130826-FINAL"]; ident != qualcomm.IdentQCA7000 {
		t.Errorf("a QCA7000 has the IDENT %#x", ident)
	}
}

var parameters = qualcomm.Parameters{
	MAC: mme.MAC{2, 5: 1}, DAK: mme.Key{0xda, 15: 1}, NMK: mme.Key{0x4e, 15: 2}, NID: mme.NID{1, 2, 3, 4, 5, 6, 7},
	Manufacturer: "maker", User: mme.HFID(strings.Repeat("u", 64)), Network: "garage", CCo: qualcomm.CCoAlways,
}

func TestModuleReads(t *testing.T) {
	image, err := parameters.Image()
	if err != nil {
		t.Fatal(err)
	}
	// One maker's tool reads the parameter block at this offset, without following the chain.
	read := qualcomm.ModuleReq{Module: 0x7002, Offset: 0x3c6, Length: 0xee}
	if cnf := read.Answer(image); len(cnf.Data) != 0xee || mme.MAC(cnf.Data[6:]) != parameters.MAC {
		t.Errorf("read %x", cnf.Data)
	}
	for _, req := range []qualcomm.ModuleReq{
		{Module: 0x7001, Length: 4}, {Module: 0x7002, Length: 1401}, {Module: 0x7002, Offset: 0xffffffff, Length: 4}, {Operation: 0x11, Other: []byte{1}},
	} {
		cnf := req.Answer(image)
		if _, err := qualcomm.Encode(mme.Header{}, cnf); err != nil || cnf.Status == qualcomm.Success {
			t.Errorf("%+v: %v, error %v", req, cnf.Status, err)
		}
	}
	if _, err := (&qualcomm.Parameters{User: parameters.User + "u"}).Image(); err == nil {
		t.Error("a name of 65 octets was accepted")
	}
}

// serve answers as a modem would, until conn is closed.
func serve(conn *packet.Conn, image []byte) {
	for buf := make([]byte, mme.MaxFrame); ; {
		n, from, err := conn.ReadFrom(buf)
		if err != nil {
			return
		}
		h, body, _ := mme.ParseHeader(buf[:n])
		var cnf qualcomm.Message
		switch req, _ := qualcomm.Decode(h, body); req := req.(type) {
		case *qualcomm.VersionReq:
			cnf = &qualcomm.VersionCnf{Class: qualcomm.ClassQCA7000, Ident: qualcomm.IdentQCA7000, Version: "mock-1"}
		case *qualcomm.ModuleReq:
			cnf = req.Answer(image)
		case *qualcomm.AttributesReq:
			firmware := qualcomm.Firmware{Major: 1, Minor: 2, Patch: 3, Sustaining: 4, Build: 5, Date: "20240131", Release: "CS"}
			cnf = &qualcomm.AttributesCnf{Cookie: req.Cookie, Attributes: qualcomm.Attributes{Chip: "QCA7000", Platform: "MAC", Firmware: firmware}}
		default:
			continue
		}
		frame, _ := qualcomm.Encode(mme.Header{Dst: h.Src, Src: parameters.MAC, Version: h.Version}, cnf)
		_, _ = conn.WriteTo(frame, from)
	}
}

func TestPLCUtils(t *testing.T) {
	ns := testbed.NewNamespace(t)
	testbed.Cable(ns, "host", ns, "modem")
	image, _ := parameters.Image()
	ns.Do(func() {
		conn, err := packet.Listen(ns.Interface("modem"), packet.Raw, mme.EtherType, nil)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		go serve(conn, image)
	})
	for command, wants := range map[string][]string{
		"plctool -r": {"QCA7000 mock-1"},
		"plctool -a": {"1.2.3.5-04-20240131-CS"},
		"plctool -I": {
			"MAC 02:00:00:00:00:01", "DAK DA:00", "NMK 4E:00", "NID 01:02:03:04:05:06:07", "NET garage\n", "MFG maker\n",
			"USR " + strings.Repeat("u", 63) + "\n", "CCo Always",
		},
		"plcID -A": {"02:00:00:00:00:01"},
		"plcID -M": {"4E:00:00:00:00:00:00:00:00:00:00:00:00:00:00:02"},
		"plcID -N": {"garage"},
	} {
		program, flag, _ := strings.Cut(command, " ")
		testbed.Eventually(t, func() error { // the tools wait only 50 ms
			p := ns.Start(program, "-i", "host", flag)
			p.Wait()
			out := p.Output()
			if slices.ContainsFunc(wants, func(want string) bool { return !strings.Contains(out, want) }) || strings.Contains(out, program+":") {
				return fmt.Errorf("%s printed %q", command, out)
			}
			return nil
		})
	}
}
