// Package qualcomm reads and writes the vendor messages of Qualcomm Atheros
// modems that host software relies on. The layouts are those that
// open-plc-utils reads and that QCA7000 and QCA7420 modems were seen to send.
//
// Split a frame with [mme.ParseHeader] and pass both parts to [Decode]. Other
// vendors use the same type codes for other things, so Decode checks the OUI.
// The messages travel as MMV 0, and VS_NW_INFO and the tone maps also as MMV 1; a
// modem answers in the version of the request.
package qualcomm

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/internal/dialect"
	"github.com/gpstad/gpstad/mme/internal/wire"
)

// OUI opens the body of every message.
var OUI = mme.OUI{0x00, 0xb0, 0x52}

// LocalAddress reaches the modem next to the host, whatever its own address.
var LocalAddress = mme.MAC{0x00, 0xb0, 0x52, 0x00, 0x00, 0x01}

// ErrUnknown is what [Decode] returns for another OUI or a type without a struct.
var ErrUnknown = dialect.ErrUnknown

// A Message is what follows the OUI. Every Message is a pointer to a struct of this package.
type Message interface {
	Type() mme.Type
	layout(c *wire.Codec)
}

// Is reports whether a message is Qualcomm's, whether or not its type is known.
func Is(h mme.Header, body []byte) bool {
	return h.Type.IsVendor() && dialect.HasOUI(body, ouiOf(h, body))
}

// ouiOf allows for the modems that leave the OUI of an attenuation indication zero.
func ouiOf(h mme.Header, body []byte) mme.OUI {
	if h.Type == TypeAttenuationInd && dialect.HasOUI(body, mme.OUI{}) {
		return mme.OUI{}
	}
	return OUI
}

// Decode reads a body, OUI included. The message shares no memory with it. An
// error is [ErrUnknown] or a [*mme.FieldError].
func Decode(h mme.Header, body []byte) (Message, error) {
	return table.Decode(h, body, ouiOf(h, body), layoutFor(h))
}

// Encode returns m as one padded frame. It takes the type from m, and the form
// of a [NetworkInfoCnf] and of the tone map messages from h.Version.
func Encode(h mme.Header, m Message) ([]byte, error) {
	return dialect.Encode(h, m.Type(), OUI, m, layoutFor(h))
}

func layoutFor(h mme.Header) func(Message, *wire.Codec) {
	if h.Version != mme.Version0 {
		return Message.layout
	}
	return func(m Message, c *wire.Codec) {
		if short, ok := m.(interface{ shortLayout(*wire.Codec) }); ok {
			short.shortLayout(c)
		} else {
			m.layout(c)
		}
	}
}

// Fields describes m as [mme.Fields] does a standard message.
func Fields(m Message) []mme.Field { return AppendFields(nil, m) }

// AppendFields is [Fields] for a caller that reuses its slice.
func AppendFields(dst []mme.Field, m Message) []mme.Field {
	return wire.Describe(dst, m, Message.layout)
}

// Status is the outcome of a request. Modems use many values for failure.
type Status uint8

// The values of Status that have one meaning in every message.
const (
	Success Status = 0
	Failure Status = 1
)

func (v Status) String() string {
	if v == Success {
		return "success"
	}
	return "failure"
}

// wideStatus lays out a status of two octets. One that Status cannot hold reads as Failure.
func wideStatus(c *wire.Codec, p *Status) {
	wire.Code(c, "status", p)
	if c.Raw("status", 0, 8) != 0 {
		*p = max(*p, Failure)
	}
}
