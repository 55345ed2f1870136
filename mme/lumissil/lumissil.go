// Package lumissil reads and writes the vendor messages of Lumissil modems that
// charging software uses. The layouts are those of Lumissil's host library,
// which sends them as MMV 1 with [ProtocolVersion]. Only the two indications have
// been checked against a recording of a modem.
//
// Split a frame with [mme.ParseHeader] and pass both parts to [Decode].
package lumissil

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// OUI opens the body of every message.
var OUI = mme.OUI{0x00, 0x16, 0xe8}

// ErrUnknown is what [Decode] returns for another OUI or a type without a struct.
var ErrUnknown = dialect.ErrUnknown

// A Message is what follows the OUI. Every Message is a pointer to a struct of this package.
type Message interface {
	Type() mme.Type
	layout(c *wire.Codec)
}

// Is reports whether a message is Lumissil's, whether or not its type is known.
func Is(h mme.Header, body []byte) bool { return h.Type.IsVendor() && dialect.HasOUI(body, OUI) }

// Decode reads a body, OUI included. The message shares no memory with it. An
// error is [ErrUnknown] or a [*mme.FieldError].
func Decode(h mme.Header, body []byte) (Message, error) {
	return table.Decode(h, body, OUI, Message.layout)
}

// Encode returns m as one padded frame. It takes the type from m.
func Encode(h mme.Header, m Message) ([]byte, error) {
	return dialect.Encode(h, m.Type(), OUI, m, Message.layout)
}

// Name returns a name such as "LUMISSIL_VERSION.CNF", or "" for an unknown type.
func Name(t mme.Type) string { return table[t].Name }

// Fields describes m as [mme.Fields] does a standard message.
func Fields(m Message) []mme.Field { return AppendFields(nil, m) }

// AppendFields is [Fields] for a caller that reuses its slice.
func AppendFields(dst []mme.Field, m Message) []mme.Field {
	return wire.Describe(dst, m, Message.layout)
}
