package logging

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"go.uber.org/zap/zapcore"
)

// line is an entry reduced to text, so that it refers to nothing its caller may change.
type line struct {
	time    time.Time
	level   zapcore.Level
	message string
	fields  []field
}

type field struct {
	key, text string
	// literal marks a number or a truth value, which JSON does not quote.
	literal bool
}

func number(key string, n int) field { return field{key, strconv.Itoa(n), true} }

func (l line) value(key string) string {
	for _, f := range l.fields {
		if f.key == key {
			return f.text
		}
	}
	return ""
}

// withFields returns base and more as a new list. Of two with one key, the later stays.
func withFields(base []field, more []zapcore.Field) []field {
	fields := slices.Clone(base)
	values := zapcore.NewMapObjectEncoder()
	for _, f := range more {
		f.AddTo(values)
		for _, key := range slices.Sorted(maps.Keys(values.Fields)) {
			fields = slices.DeleteFunc(fields, func(old field) bool { return old.key == key })
			text, literal := render(values.Fields[key])
			fields = append(fields, field{key, escapeUnprintable(text), literal})
		}
		clear(values.Fields)
	}
	return fields
}

func render(value any) (text string, literal bool) {
	switch v := value.(type) {
	case string:
		return v, false
	case time.Time:
		return v.Format(time.RFC3339Nano), false
	case fmt.Stringer, error:
		return fmt.Sprint(v), false
	case []byte:
		return fmt.Sprintf("%x", v), false
	}
	text = fmt.Sprint(value)
	kind := reflect.ValueOf(value).Kind()
	return text, kind >= reflect.Bool && kind <= reflect.Float64 && json.Valid([]byte(text))
}

// maxText bounds a message or a field, in octets.
const maxText = 2048

// escapeUnprintable escapes whatever is not printable, so that text from the wire cannot
// start a line, add a field, steer a terminal or turn an entry into binary data.
func escapeUnprintable(text string) string {
	var b strings.Builder
	for text != "" {
		if b.Len() >= maxText {
			return b.String() + "..."
		}
		r, size := utf8.DecodeRuneInString(text)
		if unicode.IsPrint(r) && (r != utf8.RuneError || size > 1) {
			b.WriteRune(r)
		} else {
			quoted := strconv.Quote(text[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		text = text[size:]
	}
	return b.String()
}
