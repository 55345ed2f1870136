package wire

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// ErrTruncated is the cause when the octets end before a field does.
var ErrTruncated = errors.New("truncated")

var errAbsent = errors.New("has a value, but the other fields leave it out")

// A FieldError says which field could not be read or written.
type FieldError struct {
	Field  string // its name as described, such as "stations[2].tei"
	Offset int    // of its first octet
	Err    error
}

func (e *FieldError) Error() string {
	return fmt.Sprintf("%s at octet %d: %v", e.Field, e.Offset, e.Err)
}

func (e *FieldError) Unwrap() error { return e.Err }

// Kind says which members of a Field hold its value.
type Kind uint8

// The kinds of Field. Package mme documents them.
const (
	KindNumber Kind = iota
	KindSigned
	KindFlag
	KindCode
	KindText
	KindAddress
	KindOctets
	KindSecret
	KindNumbers
	KindList
	KindGroup
)

// A Field is one node in the description of a message.
type Field struct {
	Name   string
	Kind   Kind
	Number uint64
	Text   string
	Octets []byte
	Fields []Field
}

// String gives the field as name=value on one line. It masks a secret and
// quotes text.
func (f Field) String() string {
	if f.Name == "" {
		return f.value()
	}
	return f.Name + "=" + f.value()
}

func (f Field) value() string {
	switch f.Kind {
	case KindSigned:
		return strconv.FormatInt(int64(f.Number), 10)
	case KindFlag:
		return strconv.FormatBool(f.Number != 0)
	case KindCode:
		return f.Text
	case KindText:
		return strconv.Quote(f.Text)
	case KindAddress:
		return strings.ReplaceAll(fmt.Sprintf("% x", f.Octets), " ", ":")
	case KindOctets:
		return hex.EncodeToString(f.Octets)
	case KindSecret:
		return Masked
	case KindNumbers:
		return fmt.Sprintf("%d", f.Octets)
	case KindList:
		return fmt.Sprint(f.Fields)
	case KindGroup:
		return "{" + strings.TrimSuffix(fmt.Sprint(f.Fields)[1:], "]") + "}"
	default:
		return strconv.FormatUint(f.Number, 10)
	}
}

// Masked stands wherever key material would be printed.
const Masked = "[secret]"

// Show adds a field to a description. It has no octets of its own.
func (c *Codec) Show(f Field) {
	if c.mode == describing {
		c.fields = append(c.fields, f)
	}
}

// show is Show for the common kinds: the caller fills in the value in place,
// which is much faster than copying a Field.
func (c *Codec) show(name string, kind Kind) *Field {
	c.fields = append(c.fields, Field{})
	f := &c.fields[len(c.fields)-1]
	f.Name, f.Kind = name, kind
	return f
}

// nest replaces the fields from index first on by one field that holds them.
func (c *Codec) nest(name string, kind Kind, first int) {
	inner := slices.Clone(c.fields[first:])
	c.fields = append(c.fields[:first], Field{Name: name, Kind: kind, Fields: inner})
}

// within prefixes the name of a failed field with that of what holds it.
func (c *Codec) within(outer string) {
	if c.err.Field != "" && c.err.Field[0] != '[' {
		outer += "."
	}
	c.err.Field = outer + c.err.Field
}
