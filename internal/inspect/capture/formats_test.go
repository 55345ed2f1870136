package capture_test

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/testing/need"
)

// sample is 12 frames of different lengths, 30 ms apart.
func sample() (frames []capture.Frame) {
	for i := range 12 {
		data := append(octets(frame), bytes.Repeat([]byte{byte(0x40 + i)}, 44+i*i)...)
		frames = append(frames, capture.Frame{Time: time.Unix(1700000000, int64(i)*3e7), Data: data})
	}
	return frames
}

// converted has editcap write a file in a format.
func converted(t *testing.T, file []byte, format string) []byte {
	in, out := filepath.Join(t.TempDir(), "in"), filepath.Join(t.TempDir(), "out")
	err := os.WriteFile(in, file, 0o600)
	said, runErr := exec.Command(need.Tool(t, "editcap"), "-F", format, in, out).CombinedOutput()
	file, readErr := os.ReadFile(out)
	if err := errors.Join(err, runErr, readErr); err != nil {
		t.Fatalf("%s: %v: %s", format, err, said)
	}
	return file
}

func pcapngFile(frames []capture.Frame) []byte {
	var file bytes.Buffer
	w, _ := capture.NewWriter(&file)
	id, _ := w.AddInterface("")
	for _, f := range frames {
		_ = w.WriteFrame(id, f.Time, f.Data)
	}
	return file.Bytes()
}

func wantSample(t *testing.T, name string, file []byte) {
	t.Helper()
	got, err := readAll(bytes.NewReader(file))
	want := sample()
	same := func(a, b capture.Frame) bool {
		return bytes.Equal(a.Data, b.Data) && a.Missing == 0 && (a.Time.Sub(got[0].Time)-b.Time.Sub(want[0].Time)).Abs() <= time.Millisecond
	}
	if err != nil || !slices.EqualFunc(got, want, same) {
		t.Errorf("%s: error %v, frames %v", name, err, got)
	}
}

func TestEveryFormatOfEditcap(t *testing.T) {
	pcap := converted(t, pcapngFile(sample()), "pcap")
	for _, format := range []string{
		"pcap", "nsecpcap", "modpcap", "nokiapcap", "rh6_1pcap", "suse6_3pcap", "pcapng", "snoop", "netmon1", "netmon2", "5views",
		"commview-ncf", "commview-ncfx", "lanalyzer", "nettl", "ngsniffer", "ngwsniffer_1_1", "ngwsniffer_2_0", "observer", "visual",
	} {
		wantSample(t, format, converted(t, pcap, format))
	}
}

// blfFile has both kinds of Ethernet object, in compressed containers that cut through them.
func blfFile(frames []capture.Frame) []byte {
	le := binary.LittleEndian
	object := func(headerLen uint16, kind uint32, rest []byte) []byte {
		b := le.AppendUint16(le.AppendUint16([]byte("LOBJ"), headerLen), 1)
		b = append(le.AppendUint32(le.AppendUint32(b, uint32(16+len(rest))), kind), rest...)
		return append(b, make([]byte, len(b)%4)...)
	}
	var objects []byte
	for i, f := range frames {
		kind, fields, data := uint32(120), make([]byte, 32), f.Data
		if i%2 == 1 {
			kind, data = 71, data[14:]
			copy(fields, slices.Concat(f.Data[6:12], []byte{0, 0}, f.Data[:6], []byte{0, 0, f.Data[13], f.Data[12]}))
		}
		le.PutUint16(fields[22:], uint16(len(data)))
		objects = append(objects, object(32, kind, slices.Concat(le.AppendUint64(octets("02000000 00000000"), uint64(f.Time.Nanosecond())), fields, data))...)
	}
	file := slices.Concat([]byte("LOGG\x90"), make([]byte, 35), octets("e707 0b00 0200 0e00 1600 0d00 1400"), make([]byte, 90))
	for part := range slices.Chunk(objects, 1000) {
		packed := bytes.NewBuffer(append(le.AppendUint32(octets("02000000 00000000"), uint32(len(part))), 0, 0, 0, 0))
		z := zlib.NewWriter(packed)
		_, _ = z.Write(part)
		_ = z.Close()
		file = append(file, object(16, 10, packed.Bytes())...)
	}
	return file
}

func TestBLF(t *testing.T) {
	file := blfFile(sample())
	wantSample(t, "BLF", file)
	path, want := filepath.Join(t.TempDir(), "file.blf"), ""
	for i, f := range sample() {
		want += fmt.Sprintf("0.%03d000000\t02:00:00:00:00:01\t0x88e1\t%d\n", 30*i, len(f.Data))
	}
	_ = os.WriteFile(path, file, 0o600)
	got, err := exec.Command(need.Tool(t, "tshark"), "-nr", path, "-Tfields", "-eframe.time_relative", "-eeth.src", "-eeth.type", "-eframe.len").Output()
	if err != nil || string(got) != want {
		t.Errorf("tshark reads the file otherwise (%v):\n%s", err, got)
	}
}

// Whichever octets of a record are overwritten, lost or added, all other frames are read.
func TestDamageCostsOneRecord(t *testing.T) {
	want := sample()
	for _, format := range []string{"pcap", "modpcap", "pcapng", "snoop"} {
		file := converted(t, pcapngFile(want), format)
		from, to := len(converted(t, pcapngFile(want[:5]), format)), len(converted(t, pcapngFile(want[:6]), format))
		for at := from; at+4 <= to; at++ {
			for how, damaged := range map[string][]byte{
				"ones":  slices.Concat(file[:at], []byte{0xff, 0xff, 0xff, 0xff}, file[at+4:]),
				"zeros": slices.Concat(file[:at], make([]byte, 4), file[at+4:]),
				"a bit": slices.Concat(file[:at], []byte{file[at] ^ 4}, file[at+1:]),
				"lost":  slices.Concat(file[:at], file[at+3:]),
				"added": slices.Concat(file[:at], []byte("noise"), file[at:]),
			} {
				r, err := capture.NewReader(bytes.NewReader(damaged))
				others, all := 0, 0
				for err == nil || capture.Skipped(err) != nil {
					var f capture.Frame
					if f, err = r.Next(); err == nil {
						all++
					}
					if i := slices.IndexFunc(want, func(w capture.Frame) bool { return bytes.Equal(w.Data, f.Data) }); i >= 0 && i != 5 {
						others++
					}
				}
				if !errors.Is(err, io.EOF) || others != len(want)-1 || all > len(want) {
					t.Errorf("%s, %s at octet %d of the record: %d frames, %d of the others, then %v", format, how, at-from, all, others, err)
				}
			}
		}
	}
}
