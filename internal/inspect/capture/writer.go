package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"time"
)

// A Writer writes Ethernet frames as pcapng, with time stamps in nanoseconds.
// Each block is one Write, so the file is whole after every call; wrap the
// destination in a bufio.Writer for speed. It is not safe for concurrent use.
type Writer struct {
	out        io.Writer
	block      []byte
	interfaces int
}

// An Interface is one of a Writer's interfaces. The first is 0.
type Interface int

var little = binary.LittleEndian

// NewWriter writes the start of a capture.
func NewWriter(out io.Writer) (*Writer, error) {
	w := &Writer{out: out}
	b := little.AppendUint32(w.begin(blockSection), byteOrderMagic)
	b = append(b, 1, 0, 0, 0)                  // version 1.0
	b = little.AppendUint64(b, math.MaxUint64) // the section's length is not known
	return w, w.finish(b)
}

// AddInterface describes an interface, at any time before its first frame.
func (w *Writer) AddInterface(name string) (Interface, error) {
	switch {
	case len(name) > maxName:
		return 0, fmt.Errorf("capture: the interface name %q is longer than %d octets", name, maxName)
	case w.interfaces == maxInterfaces:
		return 0, fmt.Errorf("capture: more than %d interfaces", maxInterfaces)
	}
	b := little.AppendUint32(w.begin(blockInterface), uint32(Ethernet))
	b = little.AppendUint32(b, 0) // no snapshot length
	if name != "" {
		b = appendOption(b, optionName, name)
	}
	b = appendOption(b, optionResolution, "\x09")
	w.interfaces++
	return Interface(w.interfaces - 1), w.finish(appendOption(b, optionEnd, ""))
}

// WriteFrame writes one frame. The format has no time before 1970.
func (w *Writer) WriteFrame(on Interface, at time.Time, frame []byte) error {
	switch {
	case on < 0 || int(on) >= w.interfaces:
		return fmt.Errorf("capture: no interface %d", on)
	case at.Unix() < 0 || at.Unix() >= math.MaxInt64/int64(time.Second):
		return fmt.Errorf("capture: cannot hold the time %v", at)
	case len(frame) > maxRecord-blockOverhead-packetHeader:
		return fmt.Errorf("capture: cannot hold a frame of %d octets", len(frame))
	}
	ticks, n := uint64(at.UnixNano()), uint32(len(frame))
	b := w.begin(blockEnhanced)
	for _, word := range [...]uint32{uint32(on), uint32(ticks >> 32), uint32(ticks), n, n} {
		b = little.AppendUint32(b, word)
	}
	return w.finish(pad(append(b, frame...)))
}

func (w *Writer) begin(kind uint32) []byte {
	return append(little.AppendUint32(w.block[:0], kind), 0, 0, 0, 0)
}

func (w *Writer) finish(b []byte) error {
	length := uint32(len(b) + 4)
	little.PutUint32(b[4:], length)
	w.block = little.AppendUint32(b, length)
	_, err := w.out.Write(w.block)
	return err
}

func appendOption(b []byte, code uint16, value string) []byte {
	b = little.AppendUint16(little.AppendUint16(b, code), uint16(len(value)))
	return pad(append(b, value...))
}

func pad(b []byte) []byte { return append(b, make([]byte, padded(len(b))-len(b))...) }
