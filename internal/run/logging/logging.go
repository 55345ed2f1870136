// Package logging is the daemon's log: a zap core that writes to the journal
// with native fields, or to standard error as text or JSON.
//
// Logging never blocks. Lines wait in a bounded queue for one writer, and what
// is dropped there or suppressed as a repeat is counted in a later line.
package logging

import (
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/coreos/go-systemd/v22/journal"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// Format says where lines go and how they look.
type Format string

// The formats.
const (
	Auto    Format = "auto" // Journal if standard error leads there, otherwise Console
	Journal Format = "journal"
	Console Format = "console"
	JSON    Format = "json"
)

// Options are the settings of a log. The zero value is Auto at info level.
type Options struct {
	Level  zapcore.Level
	Format Format
}

// Log is a logger whose level can change. Its fields become journal fields in
// upper case: "event", "peer", "tei", "nid" and "reason" are the documented ones.
type Log struct {
	*zap.Logger
	level   zap.AtomicLevel
	limiter *limiter
	queue   *queue
}

// New starts a log. The journal format falls back on stderr for a line that the journal refuses.
func New(options Options, stderr io.Writer) *Log {
	format := options.Format
	if stderr == os.Stderr {
		// Otherwise Go ends the program when the reader of a pipe goes away.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		if direct, _ := journal.StderrIsJournalStream(); direct && (format == Auto || format == "") {
			format = Journal
		}
	}
	switch format {
	case Journal:
		return start(options.Level, journalSink(journal.Send, consoleSink(stderr)))
	case JSON:
		return start(options.Level, jsonSink(stderr))
	default:
		return start(options.Level, consoleSink(stderr))
	}
}

func start(level zapcore.Level, write sink) *Log {
	l := &Log{level: zap.NewAtomicLevelAt(level), queue: newQueue(write)}
	l.limiter = newLimiter(l.queue.put)
	l.Logger = zap.New(&core{LevelEnabler: l.level, log: l})
	return l
}

// SetLevel changes the level of this logger and of all derived from it.
func (l *Log) SetLevel(level zapcore.Level) { l.level.SetLevel(level) }

// Close reports the repeats suppressed so far, and waits at most a second for
// the lines that are queued. Later lines are discarded.
func (l *Log) Close() {
	l.limiter.flush()
	l.queue.close()
}

type core struct {
	zapcore.LevelEnabler
	log    *Log
	fields []field
}

func (c *core) With(fields []zapcore.Field) zapcore.Core {
	return &core{c.LevelEnabler, c.log, withFields(c.fields, fields)}
}

func (c *core) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if !c.Enabled(entry.Level) {
		return checked
	}
	return checked.AddCore(entry, c)
}

func (c *core) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	c.log.limiter.put(line{entry.Time, entry.Level, escapeUnprintable(entry.Message), withFields(c.fields, fields)})
	if entry.Level > zapcore.ErrorLevel {
		return c.Sync() // the program is about to end
	}
	return nil
}

func (c *core) Sync() error {
	c.log.queue.drain()
	return nil
}
