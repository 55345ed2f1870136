package decode

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/gpstad/gpstad/internal/inspect/capture"
)

// Bounds on hex text.
const (
	maxLine     = 1 << 20
	maxHexFrame = 64 << 10
)

// ErrNoFrame is for input that is no capture and shows no frame in hex.
var ErrNoFrame = errors.New("neither a pcap or pcapng capture nor a HomePlug frame in hex " +
	"(two addresses, then the Ethertype 88 e1, then the message)")

// hexText finds frames in a log or a hex dump. A frame ends at an empty line, at
// a dump's offset 0, or at a line that shows another frame's header.
type hexText struct {
	lines  *bufio.Scanner
	line   int
	frames int
	err    error

	octets   []byte // of the frame so far
	inDump   bool
	lastRow  int  // how many octets the dump's latest row had
	repeated bool // a "*" stands for copies of that row
}

func newHexText(in io.Reader) *hexText {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, maxLine)
	return &hexText{lines: lines}
}

func (t *hexText) Next() (capture.Frame, error) {
	for t.err == nil {
		var ended []byte
		switch {
		case t.lines.Scan():
			t.line++
			if ended, t.err = t.take(strings.TrimSpace(t.lines.Text())); t.err != nil {
				t.err = fmt.Errorf("line %d: %w", t.line, t.err)
			}
		case errors.Is(t.lines.Err(), bufio.ErrTooLong) && t.frames == 0:
			t.err = ErrNoFrame
		case t.lines.Err() != nil:
			t.err = fmt.Errorf("line %d: %w", t.line+1, t.lines.Err())
		default:
			ended, t.err = t.end(), io.EOF
		}
		if frame := frameIn(ended); frame != nil {
			t.frames++
			return capture.Frame{Number: t.frames, Link: capture.Ethernet, Data: frame}, nil
		}
	}
	if errors.Is(t.err, io.EOF) && t.frames == 0 {
		return capture.Frame{}, ErrNoFrame
	}
	return capture.Frame{}, t.err
}

func (t *hexText) end() []byte {
	octets := t.octets
	t.octets, t.inDump, t.repeated = nil, false, false
	return octets
}

// take reads one line, and returns the octets that it ends, if any.
func (t *hexText) take(line string) (ended []byte, err error) {
	offset, row, isRow := dumpRow(line)
	switch {
	case line == "":
		return t.end(), nil
	case t.inDump && line == "*":
		t.repeated = true
		return nil, nil
	case line == "*" && len(t.octets) > 0:
		return nil, errors.New(`"*" stands for rows that a dump without offsets does not count; dump again with -v`)
	case isRow && offset == 0 && len(row) > 0:
		ended = t.end()
		t.octets, t.inDump, t.lastRow = row, true, len(row)
		return ended, nil
	case isRow && t.inDump:
		return nil, t.addRow(offset, row)
	}
	octets, alone, err := logLine(line)
	if t.inDump || frameIn(octets) != nil && (!alone || frameIn(t.octets) != nil) || err != nil {
		ended = t.end()
	}
	if alone || frameIn(octets) != nil {
		t.octets = append(t.octets, octets...)
	}
	if len(t.octets) > maxHexFrame {
		err = fmt.Errorf("more than %d octets in one frame; put an empty line between frames", maxHexFrame)
	}
	return ended, err
}

func (t *hexText) addRow(offset int, row []byte) error {
	for t.repeated && t.lastRow > 0 && len(t.octets) < min(offset, maxHexFrame) {
		t.octets = append(t.octets, t.octets[len(t.octets)-t.lastRow:]...)
	}
	if offset != len(t.octets) || offset > maxHexFrame {
		return fmt.Errorf("the dump's offset is %#x, but %#x octets came before it; a row is missing or cut", offset, len(t.octets))
	}
	t.octets, t.lastRow, t.repeated = append(t.octets, row...), len(row), false
	return nil
}

// frameIn finds a HomePlug frame by its Ethertype, since a time stamp or a
// driver's header may come before it. It supplies addresses if there are none.
func frameIn(octets []byte) []byte {
	etherType := []byte{0x88, 0xe1}
	if _, ok := homePlugAt(octets); ok {
		return octets
	}
	if bytes.HasPrefix(octets, etherType) && len(octets) > len(etherType) {
		return append(make([]byte, addressesLen), octets...)
	}
	const maxPrefix = 16
	for start := 1; start <= maxPrefix && start < len(octets); start++ {
		if at, ok := homePlugAt(octets[start:]); ok && start+at+2 < len(octets) && octets[start+at+2] <= 2 {
			return octets[start:]
		}
	}
	return nil
}
