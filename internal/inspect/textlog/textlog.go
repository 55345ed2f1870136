// Package textlog finds HomePlug frames in text: a serial log, a journal, a hex
// dump or a pasted line. A damaged line costs only itself.
package textlog

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/mme"
)

const (
	maxFrame = 64 << 10
	// maxHeld is how many warnings wait for the first frame, without which the text is no log.
	maxHeld = 100
)

// ErrNoFrame is for text that shows no frame in hex.
var ErrNoFrame = errors.New("neither a pcap or pcapng capture nor a HomePlug frame in hex " +
	"(two addresses, then the Ethertype 88 e1, then the message)")

var errNoise = errors.New("noise beside the frame, which is kept")

// A Reader is the capture.Source of a text. A frame ends at an empty line, at a
// dump's offset 0, or at a line that shows another frame's header.
type Reader struct {
	lines lines
	clock clock
	scan  scanner
	open  partial
	known precedents

	ready          []result
	given          int // of ready
	frames, number int // the number also counts damaged ones
	ended          bool
}

type result struct {
	frame capture.Frame
	err   error
}

// partial is the frame that is being read.
type partial struct {
	octets []byte
	at     reading
	line   int    // where it begins
	label  []byte // the text between stamp and hex, which the rows of a wrapped frame repeat
	row    int    // how many octets the latest row had

	inDump   bool
	base     int  // the dump's first offset
	repeated bool // a "*" stands for copies of the latest row
	broken   bool // the dump's other rows are of no use
}

// NewReader reads UTF-8, or UTF-16 as Windows tools save it.
func NewReader(in io.Reader) *Reader {
	return &Reader{lines: lines{in: in}, known: precedents{whole: map[mme.Type]int{}}}
}

// Next returns the next frame, io.EOF after the last, a *capture.DamageError, or ErrNoFrame.
func (r *Reader) Next() (capture.Frame, error) {
	if r.given == len(r.ready) {
		r.ready, r.given = r.ready[:0], 0
	}
	for !r.ended && (len(r.ready) == 0 || r.frames == 0) {
		line, err := r.lines.next()
		switch {
		case err == nil:
			r.take(line)
		case errors.Is(err, errLongLine):
			r.warn(capture.LostNothing, err)
		default:
			r.finish(err)
		}
	}
	if len(r.ready) == 0 {
		return capture.Frame{Time: r.clock.latest}, io.EOF
	}
	r.given++
	return r.ready[r.given-1].frame, r.ready[r.given-1].err
}

func (r *Reader) finish(err error) {
	r.end()
	r.ended = true
	if !errors.Is(err, io.EOF) && (r.frames > 0 || !errors.Is(err, errEndlessLine)) {
		r.ready = append(r.ready, result{err: &capture.DamageError{Line: r.lines.number(), Err: capture.Cause(err)}})
		return
	}
	if r.frames > 0 {
		return
	}
	// With no frame at all, the first damaged one is the failure.
	held := r.ready
	r.ready = []result{{err: ErrNoFrame}}
	for _, h := range held {
		if damage := capture.Skipped(h.err); damage.Loss == capture.LostFrame {
			damage.Loss, r.ready[0].err = capture.LostRest, damage
			break
		}
	}
}

func (r *Reader) warn(loss capture.Loss, err error) {
	if r.frames > 0 || len(r.ready) < maxHeld {
		r.ready = append(r.ready, result{err: &capture.DamageError{Line: r.lines.number(), Loss: loss, Err: err}})
	}
}

func (r *Reader) lose(err error) {
	r.number++
	r.warn(capture.LostFrame, err)
}

// abandon gives up the open frame.
func (r *Reader) abandon(err error) {
	if start, _ := frameIn(r.open.octets); start >= 0 {
		r.lose(err)
	}
	r.open.octets, r.open.broken = nil, true
}

// end gives out the open frame, if it is one.
func (r *Reader) end() {
	if start, bare := frameIn(r.open.octets); start >= 0 {
		data := r.open.octets[start:]
		if bare {
			data = append(make([]byte, addressesLen), data...)
		}
		r.frames++
		r.number++
		at := r.open.at
		r.ready = append(r.ready, result{frame: capture.Frame{Number: r.number, Time: at.time, Tick: at.tick, Link: capture.Ethernet, FromText: true, Data: data}})
		if r.known.cutInMessage(data) {
			r.ready = append(r.ready, result{err: &capture.DamageError{Line: r.open.line, Loss: capture.LostFrame, Err: errCut}})
		}
	}
	r.open = partial{label: r.open.label[:0]}
}

// begin opens a frame that has this text in front.
func (r *Reader) begin(front, octets []byte) {
	r.end()
	at, label := r.clock.ofFrame(front, len(octets))
	r.open.at, r.open.line, r.open.label = at, r.lines.number(), append(r.open.label, label...)
	r.open.octets, r.open.row = bytes.Clone(octets), len(octets)
}

func (r *Reader) take(line []byte) {
	switch line = bytes.TrimSpace(withoutColours(line)); {
	case len(line) == 0:
		r.end()
	case string(line) == "*" && r.open.inDump:
		r.open.repeated = true
	case string(line) == "*":
		r.abandon(errors.New(`"*" stands for rows that a dump without offsets does not count; dump again with -v`))
	case !r.takeRow(line):
		if r.open.inDump {
			r.end()
		}
		for len(line) > 0 { // a lost line end puts two frames on one line
			line = r.takeLine(line)
		}
	}
	if len(r.open.octets) > maxFrame {
		r.abandon(fmt.Errorf("more than %d octets in one frame; put an empty line between frames", maxFrame))
	}
}

// takeRow reports whether the line is a row of a dump, and reads it if so.
func (r *Reader) takeRow(line []byte) bool {
	const widest = 32
	p := &r.open
	for row := range dumpRows(line) {
		start, _ := frameIn(row.octets)
		due := p.base + len(p.octets)
		switch {
		case len(row.octets) > 0 && (row.offset == 0 && (row.at == 0 || len(row.octets) >= 8) || row.isAddress && start >= 0):
			r.begin(line[:row.at], row.octets)
			p.inDump, p.base = true, row.offset
		case !p.inDump || row.offset != due && (start >= 0 && len(row.octets) > widest || row.at > 0):
			continue
		case !p.broken:
			r.addRow(row.offset-p.base, row.octets)
		}
		return true
	}
	return false
}

func (r *Reader) addRow(offset int, row []byte) {
	p := &r.open
	for p.repeated && p.row > 0 && len(p.octets) < min(offset, maxFrame) {
		p.octets = append(p.octets, p.octets[len(p.octets)-p.row:]...)
	}
	if offset != len(p.octets) {
		r.abandon(fmt.Errorf("the dump's offset is %#x, but %#x octets came before it; a row is missing or cut", offset, len(p.octets)))
		return
	}
	p.octets, p.row, p.repeated = append(p.octets, row...), len(row), false
}

// takeLine reads a line of a log up to the end of its first frame, and returns the rest if that has another.
func (r *Reader) takeLine(line []byte) (rest []byte) {
	p, found := &r.open, r.scan.line(line)
	opened, _ := frameIn(p.octets)
	switch front := line[:found.from]; {
	case found.err != nil:
		r.end()
		r.lose(found.err)
	case found.isFrame && (!found.alone || opened >= 0 || len(p.octets) == 0):
		r.begin(front, found.octets)
		r.known.note(p.label, found.octets)
		if isNoisy(front) || !found.more && isNoisy(line[found.to:]) {
			r.warn(capture.LostNothing, errNoise)
		}
	case found.alone && !p.broken && (opened < 0 || len(found.octets) <= mme.MaxFrame):
		if len(p.octets) == 0 {
			r.begin(nil, nil)
		}
		p.octets = append(p.octets, found.octets...)
	case opened >= 0 && (p.row == 16 || p.row == 32) && len(found.octets) > 0 && len(found.octets) <= p.row && bytes.Equal(labelOf(front), p.label):
		p.octets, p.row = append(p.octets, found.octets...), len(found.octets)
	case r.scan.lostEtherType(line, r.known.senders[:]), r.known.cutInHeader(line, found):
		r.end()
		r.lose(errHeader)
	default:
		if opened < 0 {
			p.octets = nil
		}
		r.clock.ofText(line)
	}
	if found.more {
		return line[found.to:]
	}
	return nil
}

// LooksLikeHex tells text that is meant as a frame from the name of a missing
// file: it shows the HomePlug Ethertype, or is several octets of hex and no more.
func LooksLikeHex(text string) bool {
	if _, err := NewReader(strings.NewReader(text)).Next(); !errors.Is(err, ErrNoFrame) {
		return true
	}
	found := new(scanner).line([]byte(text))
	return found.alone && len(found.octets) >= 4
}
