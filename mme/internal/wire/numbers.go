package wire

import (
	"encoding/hex"
	"strings"
)

// Unsigned is any unsigned integer type.
type Unsigned interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Named is an integer type whose values have names.
type Named interface {
	Unsigned
	String() string
}

// reservedPrefix opens the name of every value that has none of its own, which
// is how Check knows one.
const reservedPrefix = "reserved (0x"

// Name returns names[v], or calls v reserved if there is no such name.
func Name[T ~uint8](v T, names ...string) string {
	if int(v) < len(names) {
		return names[v]
	}
	return reservedPrefix + hex.EncodeToString([]byte{byte(v)}) + ")"
}

// Bits lays out a number of width bits.
func Bits[T Unsigned](c *Codec, name string, p *T, width int) {
	switch c.mode {
	case reading:
		*p = T(c.get(name, width))
	case writing:
		c.Raw(name, uint64(*p), width)
	case describing:
		c.show(name, KindNumber).Number = uint64(*p)
	}
}

// U8 lays out a number of one octet.
func U8[T ~uint8](c *Codec, name string, p *T) { Bits(c, name, p, 8) }

// U16 lays out a number of two octets.
func U16[T ~uint16](c *Codec, name string, p *T) { Bits(c, name, p, 16) }

// U32 lays out a number of four octets.
func U32[T ~uint32](c *Codec, name string, p *T) { Bits(c, name, p, 32) }

// U64 lays out a number of eight octets.
func U64[T ~uint64](c *Codec, name string, p *T) { Bits(c, name, p, 64) }

// Low lays out a number in the low bits of an octet whose other bits are reserved.
func Low[T ~uint8](c *Codec, name string, p *T, width int) {
	Bits(c, name, p, width)
	c.Reserved(8 - width)
}

// Signed lays out a two's complement number; width is that of its type.
func Signed[T ~int8 | ~int64](c *Codec, name string, p *T, width int) {
	c.Show(Field{Name: name, Kind: KindSigned, Number: uint64(*p)})
	v := c.Raw(name, uint64(*p)&(1<<width-1), width)
	if c.mode == reading {
		*p = T(v)
	}
}

// CodeBits lays out a named code of width bits.
func CodeBits[T Named](c *Codec, name string, p *T, width int) {
	if c.mode == describing {
		f := c.show(name, KindCode)
		f.Number, f.Text = uint64(*p), (*p).String()
		return
	}
	if c.strict && !c.absent && strings.HasPrefix((*p).String(), reservedPrefix) {
		c.Fail(name, c.Offset(), "the value %#02x is reserved", uint64(*p))
	}
	Bits(c, name, p, width)
}

// Code lays out a named code of one octet.
func Code[T Named](c *Codec, name string, p *T) { CodeBits(c, name, p, 8) }

// CodeUpTo is Code for a field in which the values above last are reserved,
// although their type has names for them.
func CodeUpTo[T Named](c *Codec, name string, p *T, last T) {
	if c.strict && !c.absent && *p > last {
		c.Fail(name, c.Offset(), "the value %#02x is reserved", uint64(*p))
	}
	Code(c, name, p)
}

// AnyCode is Code for a field that the receiver ignores, so that no value is invalid.
func AnyCode[T Named](c *Codec, name string, p *T) {
	strict := c.strict
	c.strict = false
	Code(c, name, p)
	c.strict = strict
}

// LowCode is Low for a named code.
func LowCode[T Named](c *Codec, name string, p *T, width int) {
	CodeBits(c, name, p, width)
	c.Reserved(8 - width)
}

// Bit lays out a flag of one bit.
func (c *Codec) Bit(name string, p *bool) { c.Flag(name, p, 1) }

// Bool lays out a flag of one octet.
func (c *Codec) Bool(name string, p *bool) { c.Flag(name, p, 8) }

// Flag lays out a flag of width bits. Values above 1 are an error.
func (c *Codec) Flag(name string, p *bool, width int) {
	var v uint64
	if *p {
		v = 1
	}
	c.Show(Field{Name: name, Kind: KindFlag, Number: v})
	at := c.Offset()
	v = c.Raw(name, v, width)
	if v > 1 {
		c.Fail(name, at, "%d is neither 0 nor 1", v)
	}
	if c.mode == reading {
		*p = v == 1
	}
}
