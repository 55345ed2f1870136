package decode_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

const million = 1_000_000

// BenchmarkMillionFrames runs the program and tshark on one file, the real
// captures repeated, in each pair of like formats. It takes some minutes.
func BenchmarkMillionFrames(b *testing.B) {
	gpstad, tshark, file := testbed.Binary(b), need.Tool(b, "tshark"), millionFrames(b)
	var lines lineCounter
	check := exec.Command(gpstad, "decode", file)
	check.Stdout = &lines
	if err := check.Run(); err != nil || lines != million {
		b.Fatalf("%d lines: %v", lines, err)
	}
	for _, format := range []struct{ name, ours, theirs string }{
		{"line", "", ""}, // tshark's line has the name of a message, and no field
		{"verbose", "-v", "-V"},
		{"json", "--json", "-Tek"},
	} {
		b.Run(format.name, func(b *testing.B) {
			var theirs, ours costs
			for b.Loop() {
				theirs.measure(b, append([]string{tshark, "-r", file}, strings.Fields(format.theirs)...))
				ours.measure(b, append([]string{gpstad, "decode", file}, strings.Fields(format.ours)...))
			}
			b.ReportMetric(theirs.report(b, "tshark")/ours.report(b, "gpstad"), "times-as-fast")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkMillionExplained has the program explain the runs of the same file.
func BenchmarkMillionExplained(b *testing.B) {
	gpstad, file, log := testbed.Binary(b), millionFrames(b), millionLines(b)
	var each, summary, text costs
	for b.Loop() {
		each.measure(b, []string{gpstad, "decode", "--slac", file})
		summary.measure(b, []string{gpstad, "decode", "--slac", "--summary", file})
		text.measure(b, []string{gpstad, "decode", "--slac", "--summary", log})
	}
	each.report(b, "runs")
	summary.report(b, "summary")
	text.report(b, "log")
	b.ReportMetric(0, "ns/op")
}

// costs are those of each run of one program.
type costs struct{ seconds, cpuSeconds, mib []float64 }

// measure runs a program with its output discarded. GNU time runs it, since a
// child of this process would start with its parent's peak memory.
func (c *costs) measure(b *testing.B, args []string) {
	report := filepath.Join(b.TempDir(), "time")
	err := exec.Command(need.Tool(b, "time"), append([]string{"-o", report, "-f", "%e %U %S %M"}, args...)...).Run()
	text, _ := os.ReadFile(report)
	var elapsed, user, system, kib float64
	if _, scanErr := fmt.Sscan(string(text), &elapsed, &user, &system, &kib); err != nil || scanErr != nil {
		b.Fatalf("%s: %v: %s", args[0], err, text)
	}
	c.seconds, c.cpuSeconds, c.mib = append(c.seconds, elapsed), append(c.cpuSeconds, user+system), append(c.mib, kib/1024)
}

// report gives the median times and the peak memory, and returns the median seconds.
func (c *costs) report(b *testing.B, label string) float64 {
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	b.ReportMetric(median(c.seconds), label+"-s")
	b.ReportMetric(median(c.cpuSeconds), label+"-cpu-s")
	b.ReportMetric(slices.Max(c.mib), label+"-MiB")
	return median(c.seconds)
}

type lineCounter int

func (n *lineCounter) Write(b []byte) (int, error) {
	*n += lineCounter(bytes.Count(b, []byte{'\n'}))
	return len(b), nil
}

func realFrames(b *testing.B) (frames [][]byte) {
	for _, path := range capturePaths(b) {
		file, _ := os.ReadFile(path)
		source, err := capture.NewReader(bytes.NewReader(file))
		for err == nil {
			var f capture.Frame
			if f, err = source.Next(); err == nil {
				frames = append(frames, bytes.Clone(f.Data))
			}
		}
		if !errors.Is(err, io.EOF) {
			b.Fatal(err)
		}
	}
	return frames
}

// millionLines holds the same frames as a serial log.
func millionLines(b *testing.B) string {
	frames, path := realFrames(b), filepath.Join(b.TempDir(), "million.log")
	var log []byte
	for i := range million {
		log = fmt.Appendf(log, "[%d] eth: %x\n", 2*i, frames[i%len(frames)])
	}
	if err := os.WriteFile(path, log, 0o600); err != nil {
		b.Fatal(err)
	}
	return path
}

func millionFrames(b *testing.B) string {
	frames := realFrames(b)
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
				source, err := capture.NewReader(file)
				if err == nil {
					err = decode.New(decode.Options{Terse: formats[i] == decode.Line}).PrintAll(source, decode.NewPrinter(io.Discard, formats[i], decode.Style{}))
				}
				if err := errors.Join(err, file.Close()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
