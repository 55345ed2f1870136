package decode

import (
	"bytes"
	"slices"
	"strconv"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// What a line shows of long values.
const (
	lineOctets = 17 // a SLAC station's ID
	lineItems  = 4
)

var masked = mme.Key{}.String()

// appendPrefix writes the frame's number, its time since the first, and its interface.
func (p *Printer) appendPrefix(b []byte, r *Record) []byte {
	b = appendAligned(b, uint64(r.Frame))
	if !r.Time.IsZero() {
		micros := r.Time.UnixMicro() - p.start.UnixMicro()
		size := uint64(max(micros, -micros))
		b = appendAligned(append(b, ' '), size/1e6)
		if micros < 0 { // frames may be out of order
			b = slices.Insert(b, bytes.LastIndexByte(b, ' ')+1, '-')
		}
		b = appendSix(append(b, '.'), size%1e6)
	}
	if r.Interface != "" {
		b = appendWord(append(b, ' '), r.Interface)
	}
	return append(b, ' ')
}

func appendTitle(b []byte, r *Record) []byte {
	b = append(appendMAC(b, r.Header.Src[:]), " > "...)
	if r.NoDst {
		b = append(b, "unknown          "...)
	} else {
		b = appendMAC(b, r.Header.Dst[:])
	}
	b = append(append(b, ' '), r.Name...)
	if r.Header.VLAN.Present {
		b = strconv.AppendUint(append(b, " vlan="...), uint64(r.Header.VLAN.ID()), 10)
	}
	if f := r.Header.Fragment; f.Fragmented() {
		b = strconv.AppendUint(append(b, " fragment="...), uint64(f.Number)+1, 10)
		b = strconv.AppendUint(append(b, '/'), uint64(f.Count), 10)
	}
	return b
}

func (s Style) line(b []byte, r *Record) []byte {
	b = appendTitle(b, r)
	fields := r.Fields
	if r.brief > 0 {
		fields = fields[:r.brief]
	}
	b = s.AppendLine(b, fields)
	if r.Err != nil {
		b = append(append(b, " MALFORMED: "...), r.Err.Error()...)
	}
	if r.Note != "" {
		b = append(append(append(b, " ("...), r.Note...), ')')
	}
	if r.Inner != nil {
		b = s.line(append(b, " | "...), r.Inner)
	}
	return b
}

// AppendLine appends each field after a space. It shortens long values, and
// leaves out those that say nothing.
func (s Style) AppendLine(b []byte, fields []mme.Field) []byte {
	for i := range fields {
		f := &fields[i]
		if hasUsualValue(f) {
			continue
		}
		if b = append(b, ' '); f.Name != "" {
			b = append(append(b, f.Name...), '=')
		}
		b = s.shortValue(b, f)
	}
	return b
}

// hasUsualValue is true of octets that are all zero, and of the two codes that
// open every SLAC message while they have their usual value.
func hasUsualValue(f *mme.Field) bool {
	switch f.Kind {
	case mme.KindOctets:
		return f.Name != "" && !slices.ContainsFunc(f.Octets, func(o byte) bool { return o != 0 })
	case mme.KindCode:
		return f.Number == 0 && (f.Name == "application" || f.Name == "security")
	default:
		return false
	}
}

func (s Style) shortValue(b []byte, f *mme.Field) []byte {
	switch {
	case f.Kind == mme.KindNumber:
		return appendUint(b, f.Number)
	case f.Kind == mme.KindAddress:
		return appendMAC(b, f.Octets)
	case f.Kind == mme.KindCode || f.Kind == mme.KindText:
		return appendWord(b, f.Text)
	case f.Kind == mme.KindGroup:
		return append(s.appendBracketed(b, '{', f.Fields), '}')
	case f.Kind == mme.KindList && len(f.Fields) > lineItems:
		b = append(s.appendBracketed(b, '[', f.Fields[:lineItems]), " and "...)
		return append(strconv.AppendInt(b, int64(len(f.Fields)-lineItems), 10), " more]"...)
	case f.Kind == mme.KindList:
		return append(s.appendBracketed(b, '[', f.Fields), ']')
	case f.Kind == mme.KindNumbers && len(f.Octets) > lineItems:
		return appendMean(b, f.Octets)
	case len(f.Octets) > lineOctets && (f.Kind == mme.KindOctets || f.Kind == mme.KindSecret && s.ShowKeys):
		b = append(appendHex(b, f.Octets[:8]), "...["...)
		return append(strconv.AppendInt(b, int64(len(f.Octets)), 10), " octets]"...)
	default:
		return s.value(b, f)
	}
}

// appendBracketed writes fields with the bracket in place of the space before the first.
func (s Style) appendBracketed(b []byte, bracket byte, fields []mme.Field) []byte {
	start := len(b)
	if b = s.AppendLine(b, fields); len(b) == start {
		return append(b, bracket)
	}
	b[start] = bracket
	return b
}

func appendMean(b, numbers []byte) []byte {
	sum := 0
	for _, n := range numbers {
		sum += int(n)
	}
	tenths := uint64((10*sum + len(numbers)/2) / len(numbers))
	b = append(appendUint(append(b, '['), uint64(len(numbers))), " values, mean "...)
	return append(appendUint(b, tenths/10), '.', byte('0'+tenths%10), ']')
}

func (s Style) block(b []byte, r *Record, depth int) []byte {
	b = append(appendTitle(b, r), '\n')
	if depth == 1 && !r.Time.IsZero() {
		b = append(r.Time.UTC().AppendFormat(label(b, depth, "time"), time.RFC3339Nano), '\n')
	}
	if !r.IsData {
		b = strconv.AppendUint(label(b, depth, "mmv"), uint64(r.Header.Version), 10)
		b = append(label(append(b, '\n'), depth, "mmtype"), "0x"...)
		b = append(appendHex(b, []byte{byte(r.Header.Type >> 8), byte(r.Header.Type)}), '\n')
	}
	b = s.AppendTree(b, r.Fields, depth)
	if r.Err != nil {
		b = append(append(label(b, depth, "MALFORMED"), r.Err.Error()...), '\n')
	}
	if r.Note != "" {
		b = append(append(label(b, depth, "note"), r.Note...), '\n')
	}
	if r.Inner != nil {
		b = s.block(label(b, depth, "inner"), r.Inner, depth+1)
	}
	return b
}

// AppendTree appends every field on a line of its own, indented depth times.
func (s Style) AppendTree(b []byte, fields []mme.Field, depth int) []byte {
	for i := range fields {
		f := &fields[i]
		name := f.Name
		if name == "" {
			name = strconv.Itoa(i)
		}
		b = label(b, depth, name)
		switch {
		case f.Kind != mme.KindList && f.Kind != mme.KindGroup:
			b = append(s.value(b, f), '\n')
		case len(f.Fields) == 0:
			b = append(b, "none\n"...)
		case f.Kind == mme.KindList && f.Fields[0].Kind == mme.KindNumber:
			b = append(s.appendBracketed(b, '[', f.Fields), "]\n"...)
		default:
			b[len(b)-1] = '\n'
			b = s.AppendTree(b, f.Fields, depth+1)
		}
	}
	return b
}

func label(b []byte, depth int, name string) []byte {
	for range depth {
		b = append(b, "    "...)
	}
	return append(append(b, name...), ": "...)
}

// value writes the whole of a field that is no list or group.
func (s Style) value(b []byte, f *mme.Field) []byte {
	switch f.Kind {
	case mme.KindSigned:
		return strconv.AppendInt(b, int64(f.Number), 10)
	case mme.KindFlag:
		return strconv.AppendBool(b, f.Number != 0)
	case mme.KindCode:
		return append(strconv.AppendUint(append(append(b, f.Text...), " ("...), f.Number, 10), ')')
	case mme.KindText:
		return strconv.AppendQuote(b, f.Text)
	case mme.KindAddress:
		return appendMAC(b, f.Octets)
	case mme.KindNumbers:
		return appendNumbers(b, f.Octets, ' ')
	case mme.KindOctets, mme.KindSecret:
		if f.Kind == mme.KindSecret && !s.ShowKeys {
			return append(b, masked...)
		}
		return appendHex(b, f.Octets)
	default:
		return appendUint(b, f.Number)
	}
}

func appendNumbers(b, numbers []byte, separator byte) []byte {
	b = append(b, '[')
	for i, n := range numbers {
		if i > 0 {
			b = append(b, separator)
		}
		b = appendUint(b, uint64(n))
	}
	return append(b, ']')
}
