package wire

import (
	"bytes"
	"strings"
)

func (c *Codec) array(name string, kind Kind, b []byte) {
	switch c.mode {
	case reading:
		copy(b, c.take(name, len(b)))
	case writing:
		c.append(name, b)
	case describing:
		c.show(name, kind).Octets = b
	}
}

// Octets lays out an array.
func (c *Codec) Octets(name string, b []byte) { c.array(name, KindOctets, b) }

// Address lays out a MAC address.
func (c *Codec) Address(name string, b []byte) { c.array(name, KindAddress, b) }

// Secret lays out an array of key material.
func (c *Codec) Secret(name string, b []byte) { c.array(name, KindSecret, b) }

// Partial is Octets for an array that some senders cut short; the rest reads as zero.
func (c *Codec) Partial(name string, b []byte) {
	if c.mode == reading {
		b = b[:min(len(b), len(c.Unread()))]
	}
	c.Octets(name, b)
}

// Slice lays out exactly n octets, described as kind.
func Slice[T ~[]byte](c *Codec, name string, kind Kind, p *T, n int) {
	switch {
	case c.mode == reading:
		*p = append(T(nil), c.take(name, n)...)
	case c.mode == writing && c.absent:
		c.Raw(name, uint64(len(*p)), 0)
	case c.mode == writing && len(*p) != n:
		c.Fail(name, c.Offset(), "has %d octets, not %d", len(*p), n)
	default:
		c.array(name, kind, *p)
	}
}

// RestAs lays out every remaining octet, padding included, described as kind.
func RestAs[T ~[]byte](c *Codec, name string, kind Kind, p *T) {
	n := len(*p)
	if c.mode == reading {
		n = len(c.Unread())
	}
	Slice(c, name, kind, p, n)
}

// Rest lays out every remaining octet, padding included.
func (c *Codec) Rest(name string, p *[]byte) { RestAs(c, name, KindOctets, p) }

// Blob lays out octets behind a count of width bits.
func (c *Codec) Blob(name string, p *[]byte, width int) {
	Slice(c, name, KindOctets, p, c.Count(name, len(*p), width))
}

// Text lays out a string in n octets, filled with NULs. It may use all n.
func Text[T ~string](c *Codec, name string, p *T, n int) {
	switch s := string(*p); {
	case c.mode == reading:
		b, _, _ := bytes.Cut(c.take(name, n), []byte{0})
		*p = T(b)
	case c.mode == describing:
		c.Show(Field{Name: name, Kind: KindText, Text: s})
	case len(s) > n:
		c.Fail(name, c.Offset(), "%d octets of text do not fit in %d", len(s), n)
	case strings.Contains(s, "\x00"):
		c.Fail(name, c.Offset(), "text holds a NUL")
	default:
		c.append(name, []byte(s))
		c.Reserved(8 * (n - len(s)))
	}
}

// Nibbles lays out n four-bit numbers, the first in the low half of an octet,
// and fills up the last octet.
func Nibbles[T ~uint8](c *Codec, name string, p *[]T, n int) {
	if c.mode == describing {
		ShowNumbers(c, name, *p)
		return
	}
	if c.mode == reading && n > 0 {
		if n > 2*len(c.Unread()) {
			c.fail(name, c.Offset(), ErrTruncated)
			return
		}
		*p = make([]T, n)
	}
	for i := range *p {
		Bits(c, name, &(*p)[i], 4)
	}
	c.Reserved(n % 2 * 4)
}

// ShowNumbers describes a series of small numbers.
func ShowNumbers[T ~uint8](c *Codec, name string, numbers []T) {
	b := make([]byte, len(numbers))
	for i, v := range numbers {
		b[i] = byte(v)
	}
	c.Show(Field{Name: name, Kind: KindNumbers, Octets: b})
}
