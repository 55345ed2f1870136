package decode_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/mme"
)

// mixture is a capture of many batches, in which fragments lie far apart.
func mixture() []byte {
	var file bytes.Buffer
	w, _ := capture.NewWriter(&file)
	id, _ := w.AddInterface("pl0")
	parts, _ := new(mme.Fragmenter).Frames(header, &mme.NWStatsCnf{Stations: make([]mme.StationRates, 14)}, 60)
	at := time.Unix(1700000000, 0)
	write := func(frame []byte) {
		at = at.Add(time.Microsecond)
		_ = w.WriteFrame(id, at, frame)
	}
	for i := range 7 {
		write(parts[i%len(parts)])
		write(encoded(&mme.RelayInd{Payload: parts[i%len(parts)]}))
		write(octets(between + "0800"))
		for frame := range examples {
			for range 40 {
				write(octets(frame))
			}
		}
	}
	return file.Bytes()
}

func TestPrintAllEqualsRun(t *testing.T) {
	whole := mixture()
	for _, file := range [][]byte{whole, whole[:len(whole)-1]} {
		for _, format := range formats {
			var results [2]string
			for i := range results {
				var out strings.Builder
				d, p := decode.New(decode.Options{Terse: format == decode.Line}), decode.NewPrinter(&out, format, decode.Style{})
				source, err := capture.NewReader(bytes.NewReader(file))
				if err != nil {
					t.Fatal(err)
				} else if i == 0 {
					err = d.Run(source, p.Print)
				} else {
					err = d.PrintAll(source, p)
				}
				results[i] = fmt.Sprint(err, p.Flush(), d.Warnings()) + out.String()
			}
			if results[0] != results[1] || !strings.Contains(results[0], "tx_mbps") {
				t.Errorf("format %d:\n%.300s\n%.300s", format, results[0], results[1])
			}
		}
	}
}

func TestPrintAllStopsWhenWritingFails(t *testing.T) {
	reader, writer := io.Pipe()
	reader.Close()
	source, _ := capture.NewReader(bytes.NewReader(mixture()))
	err := decode.New(decode.Options{}).PrintAll(source, decode.NewPrinter(writer, decode.Line, decode.Style{}))
	if _, next := source.Next(); !errors.Is(err, io.ErrClosedPipe) || next != nil {
		t.Errorf("error %v, and then the source gave %v", err, next)
	}
}
