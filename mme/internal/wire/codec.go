// Package wire lets a layout be written once. A layout is a function that
// names each field in turn to a Codec, which reads, writes or describes it.
// Integers are little-endian, and fields narrower than an octet fill from bit 0
// upward. A layout changes its message only while reading.
package wire

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
)

type mode uint8

const (
	reading mode = iota
	writing
	describing
)

// A Codec is one pass over a layout. After the first error it does nothing, so
// layouts need no error handling.
type Codec struct {
	buf    []byte
	fields []Field
	err    *FieldError
	pos    int // in bits from buf[0]
	base   int // the offset that errors report for buf[0]
	mode   mode
	strict bool // reserved codes are errors
	absent bool // writing fields that the message leaves out: they must be zero
}

// codecs saves an allocation in every pass: a Codec that is handed to a layout
// cannot stay on the stack.
var codecs = sync.Pool{New: func() any { return new(Codec) }}

// run makes one pass from the state start, and returns the state at its end.
func run[M any](start Codec, m M, layout func(M, *Codec)) Codec {
	c := codecs.Get().(*Codec)
	*c = start
	layout(m, c)
	end := *c
	c.release()
	return end
}

// release returns c to the pool as a zero Codec. Read and Describe use the pool
// without run, whose copies cost as much as a short message.
func (c *Codec) release() {
	*c = Codec{}
	codecs.Put(c)
}

// Read fills in a message from src, which it does not retain. Errors count
// their offset from base. Octets after the layout's end are ignored.
func Read[M any](src []byte, base int, m M, layout func(M, *Codec)) error {
	c := codecs.Get().(*Codec)
	c.buf, c.base = src, base
	layout(m, c)
	err := c.result()
	c.release()
	return err
}

// Write appends a message to dst. Errors count their offset from dst[0], and
// leave dst at its old length.
func Write[M any](dst []byte, m M, layout func(M, *Codec)) ([]byte, error) {
	c := run(Codec{mode: writing, buf: dst, pos: 8 * len(dst)}, m, layout)
	if c.err != nil {
		return dst, c.err
	}
	return c.buf, nil
}

// Check reports the first field that cannot be written or holds a reserved code.
func Check[M any](base int, m M, layout func(M, *Codec)) error {
	c := run(Codec{mode: writing, strict: true, base: base}, m, layout)
	return c.result()
}

// Describe appends a message's fields to dst.
func Describe[M any](dst []Field, m M, layout func(M, *Codec)) []Field {
	c := codecs.Get().(*Codec)
	c.mode, c.fields = describing, dst
	layout(m, c)
	dst = c.fields
	c.release()
	return dst
}

func (c *Codec) result() error {
	if c.err != nil {
		return c.err
	}
	return nil
}

// Reading reports whether the message is being filled in from octets.
func (c *Codec) Reading() bool { return c.mode == reading }

// Describing reports whether the message is being turned into Fields.
func (c *Codec) Describing() bool { return c.mode == describing }

// Unread returns the octets not yet read, for the few layouts that must look
// ahead. It is empty unless reading.
func (c *Codec) Unread() []byte {
	if c.mode != reading || c.err != nil {
		return nil
	}
	return c.buf[(c.pos+7)/8:]
}

// Offset returns the position of the next field, as errors report it.
func (c *Codec) Offset() int { return c.base + c.pos/8 }

// Fail ends the pass with an error in the field at offset. Describing never fails.
func (c *Codec) Fail(name string, offset int, format string, args ...any) {
	c.fail(name, offset, fmt.Errorf(format, args...))
}

func (c *Codec) fail(name string, offset int, err error) {
	if c.err == nil && c.mode != describing {
		c.err = &FieldError{Field: name, Offset: offset, Err: err}
	}
}

// If lays out fields that are present only on a condition. Writing a value in
// an absent field is an error, since it would be lost.
func (c *Codec) If(present bool, fields func()) {
	switch {
	case present:
		fields()
	case c.mode == writing:
		was := c.absent
		c.absent = true
		fields()
		c.absent = was
	}
}

// Trailing reports whether a final field that senders may leave out is there:
// when reading, if octets remain; otherwise, if the message has it.
func (c *Codec) Trailing(have bool) bool {
	if c.mode == reading {
		return len(c.Unread()) > 0
	}
	return have
}

// Sized lays out fields behind their length in octets, which is width bits wide.
// When reading, the fields cannot run past that length and need not use it all.
func (c *Codec) Sized(name string, width int, fields func()) {
	at := c.pos
	n := int(c.Raw(name, 0, width))
	start := c.pos
	switch {
	case c.err != nil:
	case c.mode == describing || c.absent:
		fields()
	case c.mode == reading:
		if n > len(c.Unread()) {
			c.fail(name, c.base+at/8, ErrTruncated)
			return
		}
		all := c.buf
		c.buf = all[:start/8+n]
		fields()
		c.buf, c.pos = all, start+8*n
	default:
		fields()
		end := c.pos
		c.pos = at
		c.Raw(name, uint64((end-start)/8), width)
		c.pos = end
	}
}

// Raw reads or writes an integer of width bits without describing it. It
// returns the value read, or else v.
func (c *Codec) Raw(name string, v uint64, width int) uint64 {
	switch {
	case c.mode == describing:
	case c.mode == reading:
		return c.get(name, width)
	case c.err != nil:
	case c.absent:
		if v != 0 {
			c.fail(name, c.Offset(), errAbsent)
		}
	case v>>width != 0:
		c.Fail(name, c.Offset(), "%d does not fit in %d bits", v, width)
	default:
		c.put(v, width)
	}
	return v
}

// Fixed writes a constant of width bits, and skips it when reading.
func (c *Codec) Fixed(name string, v uint64, width int) {
	if !c.absent {
		c.Raw(name, v, width)
	}
}

// Reserved writes width zero bits, and skips them when reading.
func (c *Codec) Reserved(width int) {
	if c.mode == describing {
		return
	}
	for ; width > 0; width -= 64 {
		c.Raw("reserved", 0, min(width, 64))
	}
}

func (c *Codec) get(name string, width int) (v uint64) {
	if c.err != nil {
		return 0
	}
	if c.pos+width > 8*len(c.buf) {
		c.fail(name, c.Offset(), ErrTruncated)
		return 0
	}
	if rest := c.buf[c.pos>>3:]; len(rest) >= 8 && c.pos&7+width <= 64 { // one load, and a mask for what lies beyond
		v = binary.LittleEndian.Uint64(rest) >> (c.pos & 7) & (1<<width - 1)
		c.pos += width
		return v
	}
	for done := 0; done < width; {
		shift := c.pos & 7
		n := min(8-shift, width-done)
		v |= uint64(c.buf[c.pos>>3]>>shift) & (1<<n - 1) << done
		done += n
		c.pos += n
	}
	return v
}

func (c *Codec) put(v uint64, width int) {
	for width > 0 {
		if c.pos>>3 == len(c.buf) {
			c.buf = append(c.buf, 0)
		}
		shift := c.pos & 7
		n := min(8-shift, width)
		c.buf[c.pos>>3] |= byte(v << shift)
		v >>= n
		width -= n
		c.pos += n
	}
}

// take returns the next n octets of the input.
func (c *Codec) take(name string, n int) []byte {
	rest := c.Unread()
	if n > len(rest) {
		c.fail(name, c.Offset(), ErrTruncated)
		return nil
	}
	c.pos += 8 * n
	return rest[:n]
}

func (c *Codec) append(name string, b []byte) {
	switch {
	case c.err != nil:
	case !c.absent:
		c.buf = append(c.buf, b...)
		c.pos += 8 * len(b)
	case !Zero(b):
		c.fail(name, c.Offset(), errAbsent)
	}
}

// Zero reports whether every octet of b is zero.
func Zero(b []byte) bool {
	return !slices.ContainsFunc(b, func(o byte) bool { return o != 0 })
}
