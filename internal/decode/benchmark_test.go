package decode_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/capture"
	"github.com/gpstad/gpstad/internal/decode"
	"github.com/gpstad/gpstad/internal/need"
	"github.com/gpstad/gpstad/internal/testbed"
)

const million = 1_000_000

// BenchmarkMillionFrames runs the program and tshark on one file: the real
// captures, repeated. Both print one line a frame; the JSON, which holds every
// field, is compared with that same run of tshark. It takes about a minute:
//
//	go test -run '^$' -bench MillionFrames -benchtime 1x ./internal/decode
func BenchmarkMillionFrames(b *testing.B) {
	gpstad, tshark, file := testbed.Binary(b), need.Tool(b, "tshark"), millionFrames(b)
	for b.Loop() {
		theirs := measure(b, "tshark", tshark, "-n", "-r", file)
		line := measure(b, "line", gpstad, "decode", file)
		json := measure(b, "json", gpstad, "decode", "--json", file)
		b.ReportMetric(theirs/line, "line-times-tshark")
		b.ReportMetric(theirs/json, "json-times-tshark")
	}
	b.ReportMetric(0, "ns/op")
}

// measure returns a program's seconds on the processor, which other load changes
// less than elapsed time. GNU time takes them, and the peak memory, because a
// child of this process would start with the peak of its parent.
func measure(b *testing.B, label string, args ...string) float64 {
	report := filepath.Join(b.TempDir(), "time")
	cmd := exec.Command(need.Tool(b, "time"), append([]string{"-o", report, "-f", "%e %U %S %M"}, args...)...)
	var lines lineCounter
	cmd.Stdout = &lines
	if err := cmd.Run(); err != nil || lines != million {
		b.Fatalf("%s printed %d lines: %v", label, lines, err)
	}
	text, _ := os.ReadFile(report)
	var figures [4]float64
	for i, word := range strings.Fields(string(text)) {
		figures[i], _ = strconv.ParseFloat(word, 64)
	}
	elapsed, cpu, kib := figures[0], figures[1]+figures[2], figures[3]
	b.ReportMetric(elapsed, label+"-s")
	b.ReportMetric(cpu, label+"-cpu-s")
	b.ReportMetric(kib/1024, label+"-MiB")
	return cpu
}

type lineCounter int

func (n *lineCounter) Write(b []byte) (int, error) {
	*n += lineCounter(bytes.Count(b, []byte{'\n'}))
	return len(b), nil
}

func millionFrames(b *testing.B) string {
	var frames [][]byte
	for _, path := range capturePaths(b) {
		file, _ := os.ReadFile(path)
		more, err := framesOf(string(file))
		if err != nil {
			b.Fatal(err)
		}
		frames = append(frames, more...)
	}
	file, err := os.Create(filepath.Join(b.TempDir(), "million.pcapng"))
	if err != nil {
		b.Fatal(err)
	}
	buffered := bufio.NewWriter(file)
	w, _ := capture.NewWriter(buffered)
	id, err := w.AddInterface("")
	for i := 0; i < million && err == nil; i++ {
		err = w.WriteFrame(id, time.Unix(1700000000, int64(i)*1e6), frames[i%len(frames)])
	}
	if err := errors.Join(err, buffered.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}

// BenchmarkFormats decodes the same file inside this process, for profiling.
func BenchmarkFormats(b *testing.B) {
	path := millionFrames(b)
	for i, name := range []string{"line", "verbose", "json"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				file, _ := os.Open(path)
				source, err := decode.Open(file)
				if err == nil {
					err = decode.New(decode.Options{}).Run(source, decode.NewPrinter(io.Discard, formats[i], decode.Style{}).Print)
				}
				if err := errors.Join(err, file.Close()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
