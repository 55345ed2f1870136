package mme_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
)

// A recorded frame comes from a real car, charger or modem.
type recorded struct {
	file   string
	number int
	frame  []byte
}

func recordings(t *testing.T) (all []recorded) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*.pcap*"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no captures: %v", err)
	}
	for _, path := range paths {
		source, err := openCapture(path)
		for n := 1; err == nil; n++ {
			var frame []byte
			if frame, _, err = source.ReadPacketData(); err == nil {
				all = append(all, recorded{filepath.Base(path), n, frame})
			}
		}
		if !errors.Is(err, io.EOF) {
			t.Fatalf("%s: %v", path, err)
		}
	}
	return all
}

func openCapture(path string) (gopacket.PacketDataSource, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if filepath.Ext(path) == ".pcapng" {
		return pcapgo.NewNgReader(bytes.NewReader(data), pcapgo.DefaultNgReaderOptions)
	}
	return pcapgo.NewReader(bytes.NewReader(data))
}

func TestRecordedFramesDecodeAndEncodeBack(t *testing.T) {
	t.Parallel()
	all, standard := recordings(t), 0
	for _, r := range all {
		h, m, err := decodeFrame(r.frame)
		if err == nil {
			err = mme.Validate(h, m)
		}
		if err != nil {
			t.Errorf("%s frame %d: %v: %v", r.file, r.number, h.Type, err)
			continue
		}
		if _, ok := mme.Lookup(h.Type); ok {
			standard++
		}
		again, err := mme.AppendBody(h.Append(nil), m)
		if err != nil || !bytes.HasPrefix(r.frame, again) {
			t.Errorf("%s frame %d: %v\nwrote %x, %v\nwant  %x", r.file, r.number, h.Type, again, err, r.frame)
		}
	}
	t.Logf("%d frames, %d of them standard", len(all), standard)
}
