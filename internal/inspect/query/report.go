package query

import (
	"fmt"
	"slices"

	"github.com/gpstad/gpstad/internal/inspect/decode"
	"github.com/gpstad/gpstad/mme"
)

// A Report is what one station said.
type Report struct {
	MAC mme.MAC
	// Sections are groups, each of which opens with the message that is its source.
	Sections   []mme.Field
	Unanswered []Unanswered
}

// A Unanswered is a question without a useful answer.
type Unanswered struct{ Request, Reason string }

func (r *Report) add(section string, fields []mme.Field) {
	if fields != nil {
		r.Sections = append(r.Sections, mme.Field{Name: section, Kind: mme.KindGroup, Fields: fields})
	}
}

func (r *Report) addUnanswered(request, reason string) {
	if m := (Unanswered{request, reason}); !slices.Contains(r.Unanswered, m) {
		r.Unanswered = append(r.Unanswered, m)
	}
}

// JSON returns the report as one line.
func (r *Report) JSON() []byte {
	var misses [][]mme.Field
	for _, m := range r.Unanswered {
		misses = append(misses, []mme.Field{text("request", m.Request), text("reason", m.Reason)})
	}
	fields := slices.Concat([]mme.Field{address("mac", r.MAC)}, r.Sections, []mme.Field{list("unanswered", misses)})
	return append(decode.Style{}.AppendJSON(nil, fields), '\n')
}

// Text returns the report for people, with a line for each field or item of a list.
func (r *Report) Text() []byte {
	var style decode.Style
	b := fmt.Appendf(nil, "station %v\n", r.MAC)
	for _, section := range r.Sections {
		b = fmt.Appendf(b, "    %s, from %s\n", section.Name, section.Fields[0].Text)
		for _, f := range section.Fields[1:] {
			if f.Kind != mme.KindList || len(f.Fields) == 0 {
				b = style.AppendTree(b, []mme.Field{f}, 2)
				continue
			}
			b = fmt.Appendf(b, "        %s:\n", f.Name)
			for _, item := range f.Fields {
				fields := item.Fields
				if item.Kind != mme.KindGroup {
					fields = []mme.Field{item}
				}
				b = append(style.AppendLine(append(b, "           "...), fields), '\n')
			}
		}
	}
	if len(r.Unanswered) > 0 {
		b = append(b, "    unanswered\n"...)
	}
	for _, m := range r.Unanswered {
		b = fmt.Appendf(b, "        %s: %s\n", m.Request, m.Reason)
	}
	return b
}

func withSource(source string, fields ...mme.Field) []mme.Field {
	return append([]mme.Field{text("source", source)}, fields...)
}

func text(name, value string) mme.Field {
	return mme.Field{Name: name, Kind: mme.KindText, Text: value}
}

func number(name string, v uint64) mme.Field {
	return mme.Field{Name: name, Kind: mme.KindNumber, Number: v}
}

func address(name string, mac mme.MAC) mme.Field {
	return mme.Field{Name: name, Kind: mme.KindAddress, Octets: mac[:]}
}

func list(name string, items [][]mme.Field) mme.Field {
	f := mme.Field{Name: name, Kind: mme.KindList}
	for _, item := range items {
		f.Fields = append(f.Fields, mme.Field{Kind: mme.KindGroup, Fields: item})
	}
	return f
}
