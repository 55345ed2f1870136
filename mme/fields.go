package mme

import "github.com/gpstad/gpstad/mme/internal/wire"

// A Field is one node in the description of a message:
//
//	Name   string  // in snake_case; empty for the items of a list
//	Kind   Kind    // which of the following hold the value
//	Number uint64
//	Text   string
//	Octets []byte
//	Fields []Field
//
// Its String method gives name=value and masks secrets.
type Field = wire.Field

// Kind says which members of a [Field] hold its value.
type Kind = wire.Kind

// The kinds of [Field].
const (
	KindNumber  = wire.KindNumber  // Number
	KindSigned  = wire.KindSigned  // int64(Number)
	KindFlag    = wire.KindFlag    // Number is 0 or 1
	KindCode    = wire.KindCode    // Number, with its name in Text
	KindText    = wire.KindText    // Text as received; escape it before printing
	KindAddress = wire.KindAddress // Octets is a MAC address
	KindOctets  = wire.KindOctets  // Octets
	KindSecret  = wire.KindSecret  // Octets is, or may hold, key material
	KindNumbers = wire.KindNumbers // each of Octets is a number, such as dB
	KindList    = wire.KindList    // Fields, without names
	KindGroup   = wire.KindGroup   // Fields, with names
)

// Fields describes m in wire order, without counts, reserved bits and absent
// fields. The result shares memory with m.
func Fields(m Message) []Field { return AppendFields(nil, m) }

// AppendFields is [Fields] for a caller that reuses its slice.
func AppendFields(dst []Field, m Message) []Field {
	return wire.Describe(dst, m, Message.layout)
}
