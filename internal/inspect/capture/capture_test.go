package capture_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/testing/need"
)

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

const (
	frame      = "ffffffffffff 020000000001 88e1 0164"
	pcapLittle = "d4c3b2a1 0200 0400 00000000 00000000 ffff0000"
	section    = "0a0d0d0a 1c000000 4d3c2b1a 01000000 ffffffffffffffff 1c000000"
	ethernet   = "01000000 14000000 01000000 00000000 14000000"
	// At 1.5 s, in the default resolution.
	enhanced = "06000000 30000000 00000000 00000000 60e31600 10000000 10000000" + frame + "30000000"
)

func one(at time.Time) capture.Frame {
	return capture.Frame{Number: 1, Time: at, Link: capture.Ethernet, Data: octets(frame)}
}

var formats = []struct {
	name, file string
	want       []capture.Frame
}{
	{"pcap", pcapLittle + "01000000  01000000 02000000 10000000 10000000" + frame, []capture.Frame{one(time.Unix(1, 2000))}},
	{"pcap without frames", pcapLittle + "01000000", nil},
	{
		"big-endian pcap in nanoseconds, with check sequences and a short snapshot",
		"a1b23c4d 0002 0004 00000000 00000000 00000010 24000001  00000001 00000002 00000010 00000040" + frame,
		[]capture.Frame{{Number: 1, Time: time.Unix(1, 2), Link: capture.Ethernet, Data: octets(frame), Missing: 48}},
	},
	{
		"cooked", pcapLittle + "71000000  01000000 00000000 12000000 12000000  0001 0001 0006 0200000000010000 88e1 0164",
		[]capture.Frame{{Number: 1, Time: time.Unix(1, 0), Path: 1, Link: capture.Cooked, Data: octets(frame)}},
	},
	{
		"cooked v2, outgoing",
		pcapLittle + "14010000  01000000 00000000 16000000 16000000  88e1 0000 00000002 0001 04 06 0200000000010000 0164",
		[]capture.Frame{{Number: 1, Time: time.Unix(1, 0), Path: 2<<3 | 4, Link: capture.Cooked2, Data: octets("000000000000 020000000001 88e1 0164")}},
	},
	{
		"another link type", pcapLittle + "65000000  01000000 00000000 01000000 01000000 45",
		[]capture.Frame{{Number: 1, Time: time.Unix(1, 0), Link: 101}},
	},
	{"pcapng with an unknown block", section + ethernet + "77000000 0c000000 0c000000" + enhanced, []capture.Frame{one(time.Unix(1, 5e8))}},
	{"simple block", section + ethernet + "03000000 20000000 10000000" + frame + "20000000", []capture.Frame{one(time.Time{})}},
	{
		"obsolete block", section + ethernet + "02000000 30000000 0000 0700 00000000 60e31600 10000000 10000000" + frame + "30000000",
		[]capture.Frame{one(time.Unix(1, 5e8))},
	},
	{
		"a big-endian second section with two interfaces, a binary resolution and an offset",
		section + ethernet + enhanced +
			"0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c" +
			"00000001 00000014 00650000 00000000 00000014" +
			"00000001 00000034 00010000 00000000 0002 0003 706c3000 0009 0001 82000000 000e 0008 0000000000000064 00000000 00000034" +
			"00000006 00000030 00000001 00000000 00000005 00000010 00000010" + frame + "00000030",
		[]capture.Frame{
			one(time.Unix(1, 5e8)),
			{Number: 2, Time: time.Unix(101, 25e7), Interface: "pl0", Path: 1, Link: capture.Ethernet, Data: octets(frame)},
		},
	},
}

func readAll(in io.Reader) (frames []capture.Frame, err error) {
	r, err := capture.NewReader(in)
	for err == nil {
		var f capture.Frame
		if f, err = r.Next(); err == nil {
			f.Data = slices.Clone(f.Data)
			frames = append(frames, f)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return frames, err
}

func TestFormats(t *testing.T) {
	for _, test := range formats {
		file := octets(test.file)
		for how, in := range map[string]io.Reader{
			"plain":          bytes.NewReader(file),
			"octet by octet": iotest.OneByteReader(bytes.NewReader(file)),
		} {
			got, err := readAll(in)
			if diff := cmp.Diff(test.want, got); err != nil || diff != "" {
				t.Errorf("%s, %s: error %v\n%s", test.name, how, err, diff)
			}
		}
	}
}

func TestCutAnywhere(t *testing.T) {
	record := "01000000 02000000 10000000 10000000" + frame
	for _, parts := range [][]string{{pcapLittle + "01000000", record, record}, {section + ethernet, enhanced, enhanced}} {
		file, head, size := octets(strings.Join(parts, "")), len(octets(parts[0])), len(octets(parts[1]))
		for n := head; n <= len(file); n++ {
			got, err := readAll(bytes.NewReader(file[:n]))
			whole := (n - head) / size
			var want error
			if start := head + whole*size; start != n {
				want = &capture.DamageError{Frames: whole, Offset: int64(start), Err: capture.ErrCut}
			}
			if len(got) != whole || fmt.Sprint(err) != fmt.Sprint(want) {
				t.Errorf("cut at %d: %d frames and %v, want %d and %v", n, len(got), err, whole, want)
			}
		}
	}
}

func TestDamage(t *testing.T) {
	for file, want := range map[string]string{
		"":           "not a capture",
		"68656c6c6f": "not a capture",
		pcapLittle:   "cut off before the first frame",
		pcapLittle + "01000000 00000000 00000000 ffffffff ffffffff": "16 octets skipped",
		"0a0d0d0a 1c000000 00000000":                                "cut off",
		section + "06000000 fcffffff 00000000":                      "cut off",
		section + "06000000 00000000 00000000":                      "lengths disagree",
		section + "01000000 0c000000 10000000":                      "lengths disagree",
		section + enhanced:                                          "undescribed interface 0",
		section + strings.Repeat(ethernet, 4097):                    "more than 4096 interfaces",
		section + ethernet + "06000000 20000000 00000000 00000000 00000000 ffffffff ffffffff 20000000": "lengths disagree",
	} {
		if _, err := readAll(bytes.NewReader(octets(file))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: %v, want %q", file, err, want)
		}
	}
}

type zeros struct{}

func (zeros) Read(b []byte) (int, error) { clear(b); return len(b), nil }

func TestHugeBlockIsSkippedInConstantMemory(t *testing.T) {
	const size = 256 << 20
	length := binary.LittleEndian.AppendUint32(nil, size)
	in := io.MultiReader(bytes.NewReader(append(octets(section+ethernet+"77000000"), length...)),
		io.LimitReader(zeros{}, size-12), bytes.NewReader(append(length, octets(enhanced)...)))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got, err := readAll(in)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; len(got) != 1 || err != nil || used > 2<<20 {
		t.Errorf("%d frames, error %v, %d octets allocated", len(got), err, used)
	}
}

func TestWriter(t *testing.T) {
	var file bytes.Buffer
	w, err := capture.NewWriter(&file)
	if err != nil {
		t.Fatal(err)
	}
	var want []capture.Frame
	for i, name := range []string{"line", "charger"} {
		f := capture.Frame{Number: i + 1, Time: time.Unix(1700000000, int64(i+1)), Interface: name, Path: uint32(i), Link: capture.Ethernet, Data: octets(frame)[:15+i]}
		id, err := w.AddInterface(name)
		if err := errors.Join(err, w.WriteFrame(id, f.Time, f.Data)); err != nil {
			t.Fatal(err)
		}
		want = append(want, f)
	}
	if w.WriteFrame(2, time.Unix(1, 0), nil) == nil || w.WriteFrame(0, time.Time{}, nil) == nil {
		t.Error("an unknown interface or the year 1 was accepted")
	}
	got, err := readAll(bytes.NewReader(file.Bytes()))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v\n%s", err, diff)
	}

	tshark := exec.Command(need.Tool(t, "tshark"), "-nr", "-", "-Tfields", "-eframe.interface_name", "-eframe.time_epoch", "-eframe.len")
	tshark.Stdin = &file
	out, err := tshark.Output()
	if want := "line\t1700000000.000000001\t15\ncharger\t1700000000.000000002\t16\n"; err != nil || string(out) != want {
		t.Errorf("tshark read %q (%v), want %q", out, err, want)
	}
}

func TestRealCaptures(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*.pcap*"))
	total := 0
	for _, path := range paths {
		file, err := os.ReadFile(path)
		frames, readErr := readAll(bytes.NewReader(file))
		if err := errors.Join(err, readErr); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		total += len(frames)
	}
	if total != 2466 {
		t.Errorf("read %d frames, want 2466", total)
	}
}

func FuzzReader(f *testing.F) {
	for _, test := range formats {
		f.Add(octets(test.file))
	}
	f.Add(blfFile(sample()))
	for _, magic := range []string{
		"snoop\x00\x00\x00", "RTSS\x01\x01", "GMBU\x00\x02", "XCP\x00002.001", "TRSNIFF data    \x1a", "ObserverPktBufferVersion=", "\x05VNF",
		"\xaa\xaa\xaa\xaa\x20", "TR\x00\x64\x00\x00\x00\x00\x00\x00\x00\x80", "\x01\x10\x4c", "\x3c\x00\x3c\x00\x00\xe7\x07\x04\x07",
	} {
		f.Add(append([]byte(magic), make([]byte, 300)...))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := capture.NewReader(bytes.NewReader(file))
		for last := 0; err == nil || capture.Skipped(err) != nil; {
			var frame capture.Frame
			if frame, err = r.Next(); err == nil && frame.Number <= last {
				t.Fatalf("frame %d follows %d", frame.Number, last)
			}
			last = max(last, frame.Number)
		}
		if !errors.Is(err, io.EOF) && !errors.Is(err, capture.ErrFormat) && !errors.As(err, new(*capture.DamageError)) {
			t.Errorf("unexpected error %v", err)
		}
	})
}
