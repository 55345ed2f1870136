package decode

import (
	"encoding/hex"
	"strconv"
	"time"
	"unicode/utf16"

	"github.com/gpstad/gpstad/mme"
)

func (s Style) jsonRecord(b []byte, r *Record) []byte {
	b = strconv.AppendInt(append(b, `{"frame":`...), int64(r.Frame), 10)
	if !r.Time.IsZero() {
		b = append(r.Time.UTC().AppendFormat(append(b, `,"time":"`...), time.RFC3339Nano), '"')
	}
	if r.Interface != "" {
		b = appendString(append(b, `,"interface":`...), r.Interface)
	}
	return s.jsonMessage(append(b, ','), r)
}

// jsonMessage writes the members that inner frames have too, and closes the object.
func (s Style) jsonMessage(b []byte, r *Record) []byte {
	h := &r.Header
	b = appendMAC(append(b, `"src":"`...), h.Src[:])
	if b = append(b, `","dst":"`...); !r.NoDst {
		b = appendMAC(b, h.Dst[:])
	}
	if b = append(b, '"'); h.VLAN.Present {
		b = strconv.AppendUint(append(b, `,"vlan":`...), uint64(h.VLAN.ID()), 10)
	}
	if !r.IsData {
		b = strconv.AppendUint(append(b, `,"mmv":`...), uint64(h.Version), 10)
		b = strconv.AppendUint(append(b, `,"mmtype":`...), uint64(h.Type), 10)
	}
	b = appendString(append(b, `,"name":`...), r.Name)
	if f := h.Fragment; f.Fragmented() {
		b = s.AppendJSON(append(b, `,"fragment":`...),
			[]mme.Field{number("number", f.Number+1), number("count", f.Count), number("sequence", f.Sequence)})
	}
	b = s.AppendJSON(append(b, `,"fields":`...), r.Fields)
	if r.Err != nil {
		b = appendString(append(b, `,"error":`...), r.Err.Error())
	}
	if r.Note != "" {
		b = appendString(append(b, `,"note":`...), r.Note)
	}
	if r.Inner != nil {
		b = s.jsonMessage(append(b, `,"inner":{`...), r.Inner)
	}
	return append(b, '}')
}

// AppendJSON appends fields as one object. A code is a number, followed by a
// member NAME_text that says what it means.
func (s Style) AppendJSON(b []byte, fields []mme.Field) []byte {
	b = append(b, '{')
	for i := range fields {
		f := &fields[i]
		if i > 0 {
			b = append(b, ',')
		}
		b = s.jsonValue(append(append(append(b, '"'), f.Name...), `":`...), f)
		if f.Kind == mme.KindCode {
			b = appendString(append(append(append(b, `,"`...), f.Name...), `_text":`...), f.Text)
		}
	}
	return append(b, '}')
}

func (s Style) jsonValue(b []byte, f *mme.Field) []byte {
	switch f.Kind {
	case mme.KindCode:
		return strconv.AppendUint(b, f.Number, 10)
	case mme.KindText:
		return appendString(b, f.Text)
	case mme.KindAddress, mme.KindOctets, mme.KindSecret:
		return append(s.value(append(b, '"'), f), '"')
	case mme.KindNumbers:
		return appendNumbers(b, f.Octets, ',')
	case mme.KindGroup:
		return s.AppendJSON(b, f.Fields)
	case mme.KindList:
		b = append(b, '[')
		for i := range f.Fields {
			if i > 0 {
				b = append(b, ',')
			}
			b = s.jsonValue(b, &f.Fields[i])
		}
		return append(b, ']')
	default:
		return s.value(b, f)
	}
}

// appendString escapes all but printable ASCII, so that the output is safe on a
// terminal too. Octets that are not UTF-8 become U+FFFD.
func appendString(b []byte, text string) []byte {
	b = append(b, '"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case r >= ' ' && r <= '~':
			b = append(b, byte(r))
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = hex.AppendEncode(append(b, `\u`...), []byte{byte(unit >> 8), byte(unit)})
			}
		}
	}
	return append(b, '"')
}
