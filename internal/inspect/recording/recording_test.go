package recording_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/testing/need"
)

const log = "[10] ffffffffffff02000000000188e10138600000\n[30] ffffffffffff02000000000188e10138600000\n"

func captureOf(frames int) []byte {
	var file bytes.Buffer
	w, _ := capture.NewWriter(&file)
	id, _ := w.AddInterface("")
	for i := range frames {
		_ = w.WriteFrame(id, time.Unix(int64(i), 0), fmt.Appendf(nil, "%060d", i*i))
	}
	return file.Bytes()
}

// describe gives each recording's name and number of frames, and all messages.
func describe(in recording.Input) string {
	var lines []string
	report := recording.Report{Say: func(text string) { lines = append(lines, text) }}
	for r := range in.Recordings() {
		source, frames := recording.Tolerant{Recording: r, Report: &report}, 0
		for _, err := source.Next(); err == nil; _, err = source.Next() {
			frames++
		}
		lines = append(lines, fmt.Sprint(r.Name, "=", frames))
		source.Close()
	}
	return strings.Join(lines, " ")
}

func ofStream(b []byte) string {
	return describe(recording.Input{Name: "f", Stream: bytes.NewBuffer(b)})
}

// made returns the output of a shell command in a folder with a.pcapng, big.pcapng and b.log.
func made(tb testing.TB, command string) []byte {
	for _, tool := range []string{"gzip", "xz", "zstd", "bzip2", "lz4", "zip", "tar"} {
		need.Tool(tb, tool)
	}
	cmd := exec.Command("sh", "-ec", command)
	cmd.Dir = tb.TempDir()
	for name, data := range map[string][]byte{"a.pcapng": captureOf(3), "big.pcapng": captureOf(20000), "b.log": []byte(log)} {
		if err := os.WriteFile(filepath.Join(cmd.Dir, name), data, 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v", command, err)
	}
	return out
}

func TestWhatTheToolsMake(t *testing.T) {
	const both = "f/a.pcapng=3 f/b.log=2"
	cases := map[string]string{
		"tar c a.pcapng b.log":                                both,
		"tar c --format=v7 a.pcapng b.log":                    both,
		"tar cJ --format=pax a.pcapng b.log":                  both,
		"zip -q - a.pcapng b.log | cat":                       both,
		"zip -q -Z bzip2 z a.pcapng b.log; cat z.zip":         both,
		"zstd -q a.pcapng; zip -q z *.zst; tar cz z.zip":      "f/z.zip/a.pcapng.zst=3",
		"echo hello >note; tar c note b.log":                  "f/note=0 f/note: skipped: no capture, and no HomePlug frame in hex f/b.log=2",
		"zip -q -P secret z b.log; cat z.zip":                 "f/b.log=0 f/b.log: is encrypted (unpack the archive with: 7z x FILE)",
		"xz --format=lzma <b.log":                             "f=0 f: is compressed with lzma, which gpstad does not read (unpack it with: xz -d --format=lzma FILE)",
		"xz --lzma2=dict=192MiB,mf=hc3 <b.log":                "f=0 f: the xz stream needs more than 128 MiB of memory (unpack it with: xz -d FILE)",
		"cat b.log | zstd --long=30":                          "f=0 f: the zstd stream needs more than 128 MiB of memory (unpack it with: zstd -d --long=31 FILE)",
		"gzip <b.log | gzip | gzip | gzip | gzip | gzip | xz": "f=0 f: is nested in more than 2 archives or 6 layers in all; unpack it first",
	}
	for _, packer := range []string{"gzip", "xz", "xz -T2 -C sha256", "zstd", "zstd --long", "bzip2", "lz4", "lz4 -BD", "lz4 -l"} {
		cases[packer+" <a.pcapng"] = "f=3"
		cases[fmt.Sprintf("%s <b.log; %[1]s <b.log", packer)] = "f=4"
	}
	for command, want := range cases {
		if got := ofStream(made(t, command)); got != want {
			t.Errorf("%s: got %q, want %q", command, got, want)
		}
	}
}

func TestCutStreams(t *testing.T) {
	for _, packer := range []string{"gzip", "xz -0", "zstd", "bzip2 -1", "lz4 -B4"} {
		file := made(t, packer+" <big.pcapng")
		if got := ofStream(file[:len(file)*2/3]); strings.HasPrefix(got, "f=0 ") || !strings.Contains(got, "cut off after frame") {
			t.Errorf("%s: %s", packer, got)
		}
		file = made(t, packer+" <a.pcapng")
		for n := 6; n < len(file); n++ {
			if got := ofStream(file[:n]); !strings.Contains(got, "cut off") && got != "f=3" {
				t.Errorf("%s, cut at %d of %d: %s", packer, n, len(file), got)
			}
		}
	}
}

func TestBombsAreStreamedOrRefused(t *testing.T) {
	var zeros bytes.Buffer
	z := gzip.NewWriter(&zeros)
	_, _ = z.Write(make([]byte, 1<<20))
	_ = z.Close()
	for start, want := range map[string]string{
		"":                   "neither a pcap",
		log:                  "the rest is not read",
		string(captureOf(1)): "f=1 ",
		"\xd4\xc3\xb2\xa1":   "octets skipped",
	} {
		var bomb bytes.Buffer
		z.Reset(&bomb)
		_, _ = io.WriteString(z, start)
		_ = z.Close()
		bomb.Write(bytes.Repeat(zeros.Bytes(), 256))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got := ofStream(bomb.Bytes())
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !strings.Contains(got+" ", want) || used > 16<<20 {
			t.Errorf("256 MiB of zeros after %.8q: %d octets allocated, and %s", start, used, got)
		}
	}
}

func FuzzRecordings(f *testing.F) {
	var tarred, zipped, gzipped bytes.Buffer
	tw, zw, gw := tar.NewWriter(&tarred), zip.NewWriter(&zipped), gzip.NewWriter(&gzipped)
	_ = tw.WriteHeader(&tar.Header{Name: "b.log", Size: int64(len(log))})
	member, _ := zw.Create("b.log")
	_, _ = io.WriteString(io.MultiWriter(tw, member, gw), log)
	_, _, _ = tw.Close(), zw.Close(), gw.Close()
	encoder, _ := zstd.NewWriter(nil)
	for _, seed := range [][]byte{tarred.Bytes(), zipped.Bytes(), gzipped.Bytes(), encoder.EncodeAll(captureOf(2), nil),
		[]byte("\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46"), []byte("BZh91AY&SY"), []byte("\x04\x22\x4d\x18\x64\x40\xa7")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if describe(recording.Input{Name: "f", Stream: bytes.NewReader(file)}) == "" {
			t.Error("neither a recording nor an error")
		}
	})
}
