package logging

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/coreos/go-systemd/v22/journal"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// A sink writes one line, and may block. There is nobody to tell if it fails.
type sink func(line)

const timeLayout = "2006-01-02T15:04:05.000Z07:00"

func levelName(level zapcore.Level) string {
	if level == zapcore.WarnLevel {
		return "warning" // as the journal and the configuration call it
	}
	return level.String()
}

func consoleSink(w io.Writer) sink {
	return func(l line) {
		fmt.Fprintf(w, "%s %-7s %s%s\n", l.time.Format(timeLayout), strings.ToUpper(levelName(l.level)), l.message, pairs(l.fields))
	}
}

func pairs(fields []field) string {
	var b strings.Builder
	for _, f := range fields {
		text := f.text
		if text == "" || strings.ContainsAny(text, ` "=`) {
			text = `"` + strings.ReplaceAll(text, `"`, `\"`) + `"`
		}
		b.WriteString(" " + escapeUnprintable(f.key) + "=" + text)
	}
	return b.String()
}

func jsonSink(w io.Writer) sink {
	encoder := zapcore.NewJSONEncoder(zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", MessageKey: "message",
		EncodeTime:  zapcore.TimeEncoderOfLayout(timeLayout),
		EncodeLevel: func(level zapcore.Level, to zapcore.PrimitiveArrayEncoder) { to.AppendString(levelName(level)) },
	})
	return func(l line) {
		fields := make([]zapcore.Field, len(l.fields))
		for i, f := range l.fields {
			if f.key == "time" || f.key == "level" || f.key == "message" {
				f.key = "field_" + f.key
			}
			if fields[i] = zap.String(f.key, f.text); f.literal {
				fields[i] = zap.Reflect(f.key, json.RawMessage(f.text))
			}
		}
		if buffer, err := encoder.EncodeEntry(zapcore.Entry{Time: l.time, Level: l.level, Message: l.message}, fields); err == nil {
			_, _ = w.Write(buffer.Bytes())
			buffer.Free()
		}
	}
}

func journalSink(send func(string, journal.Priority, map[string]string) error, fallback sink) sink {
	return func(l line) {
		native := map[string]string{"SYSLOG_IDENTIFIER": "gpstad"}
		for _, f := range l.fields {
			native[journalName(f.key)] = f.text
		}
		// journalctl shows only the message, so that must hold what a reader needs.
		unsaid := slices.DeleteFunc(slices.Clone(l.fields), func(f field) bool {
			said := len(f.text) > 2 && strings.Contains(l.message, f.text) // a shorter text is there by chance
			return said || f.text == "" || f.key == "event" || f.key == "tei" || f.key == "nid"
		})
		if send(l.message+pairs(unsaid), priority(l.level), native) != nil {
			fallback(l)
		}
	}
}

// journalName returns a name that the journal accepts and gives no meaning of its own.
func journalName(key string) string {
	const longest = 64
	name := strings.Map(func(r rune) rune {
		if r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
			return r
		}
		return '_'
	}, strings.ToUpper(key))
	if name == "" || name[0] < 'A' || name[0] > 'Z' || name == "MESSAGE" || name == "PRIORITY" || strings.HasPrefix(name, "SYSLOG_") {
		name = "FIELD_" + name
	}
	return name[:min(len(name), longest)]
}

func priority(level zapcore.Level) journal.Priority {
	switch level {
	case zapcore.DebugLevel:
		return journal.PriDebug
	case zapcore.InfoLevel:
		return journal.PriInfo
	case zapcore.WarnLevel:
		return journal.PriWarning
	case zapcore.ErrorLevel:
		return journal.PriErr
	default:
		return journal.PriCrit
	}
}
