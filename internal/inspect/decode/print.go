package decode

import (
	"io"
	"time"
)

// Format is a way to print a Record.
type Format int

// The formats.
const (
	Line    Format = iota // one line, shortened to be read
	Verbose               // every field on a line of its own
	JSON                  // one object on one line
)

const flushAt = 32 << 10

// A Printer writes Records. It buffers them until Flush.
type Printer struct {
	out    io.Writer
	format Format
	style  Style
	buf    []byte
	start  time.Time // of the first frame that has a time
	err    error
}

// A Style writes fields. The zero value masks keys.
type Style struct {
	ShowKeys bool
}

// NewPrinter returns a Printer that writes to out.
func NewPrinter(out io.Writer, format Format, style Style) *Printer {
	return &Printer{out: out, format: format, style: style}
}

// Print adds a record to the output.
func (p *Printer) Print(r *Record) error {
	p.begin(r.Time)
	if p.buf = p.append(p.buf, r); len(p.buf) >= flushAt {
		return p.Flush()
	}
	return p.err
}

// begin sets the time from which lines count, if at is the first.
func (p *Printer) begin(at time.Time) {
	if p.start.IsZero() && !at.IsZero() {
		p.start = at
	}
}

// append changes nothing in p, so several goroutines may call it.
func (p *Printer) append(b []byte, r *Record) []byte {
	switch p.format {
	case Line:
		b = p.style.line(p.appendPrefix(b, r), r)
	case Verbose:
		b = p.style.block(p.appendPrefix(b, r), r, 1)
	case JSON:
		b = p.style.jsonRecord(b, r)
	}
	return append(b, '\n')
}

// Flush writes what is buffered, and returns the first error of any write.
func (p *Printer) Flush() error {
	p.write(p.buf)
	p.buf = p.buf[:0]
	return p.err
}

func (p *Printer) write(b []byte) {
	if p.err == nil && len(b) > 0 {
		_, p.err = p.out.Write(b)
	}
}

// FlushBeforeReads returns in such that p is flushed before each read, which may block.
// The output of a pipe from tcpdump then keeps up with its input.
func (p *Printer) FlushBeforeReads(in io.Reader) io.Reader { return flushingReader{in, p} }

type flushingReader struct {
	in      io.Reader
	printer *Printer
}

func (f flushingReader) Read(b []byte) (int, error) {
	if err := f.printer.Flush(); err != nil {
		return 0, err
	}
	return f.in.Read(b)
}
