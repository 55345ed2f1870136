package logging

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/coreos/go-systemd/v22/journal"
	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/gpstad/gpstad/mme"
)

var peer = mme.MAC{2, 0, 0, 0, 0, 7}

type entry struct {
	Message  string
	Priority journal.Priority
	Fields   map[string]string
}

// journalled returns what use sends to the journal, in virtual time.
func journalled(t *testing.T, use func(*Log)) (entries []entry) {
	t.Helper()
	synctest.Test(t, func(*testing.T) {
		log := start(zapcore.InfoLevel, journalSink(func(message string, priority journal.Priority, fields map[string]string) error {
			entries = append(entries, entry{message, priority, fields})
			return nil
		}, nil))
		use(log)
		log.Close()
	})
	return entries
}

func TestJournalFields(t *testing.T) {
	got := journalled(t, func(log *Log) {
		log.With(zap.String("event", "peer_left")).Warn("02:00:00:00:00:07 has left", zap.Stringer("peer", peer), zap.Uint8("tei", 2),
			zap.Stringer("nid", mme.NID{1}), zap.String("reason", "no_answer"), zap.String("priority", "0"), zap.String("_pid", "1"))
	})
	want := []entry{{"02:00:00:00:00:07 has left reason=no_answer priority=0 _pid=1", 4, map[string]string{
		"SYSLOG_IDENTIFIER": "gpstad", "EVENT": "peer_left", "PEER": "02:00:00:00:00:07", "TEI": "2", "NID": "01000000000000",
		"REASON": "no_answer", "FIELD_PRIORITY": "0", "FIELD__PID": "1",
	}}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestPrioritiesAndLiveLevel(t *testing.T) {
	var got []journal.Priority
	for _, e := range journalled(t, func(log *Log) {
		derived := log.With(zap.Int("n", 1))
		derived.Debug("hidden")
		log.SetLevel(zapcore.DebugLevel)
		for level := zapcore.DebugLevel; level <= zapcore.DPanicLevel; level++ {
			derived.Log(level, "shown")
		}
	}) {
		got = append(got, e.Priority)
	}
	if diff := cmp.Diff([]journal.Priority{7, 6, 4, 3, 2}, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestJournalFallsBack(t *testing.T) {
	var stderr bytes.Buffer
	refuse := func(string, journal.Priority, map[string]string) error { return errors.New("no journal") }
	journalSink(refuse, consoleSink(&stderr))(line{message: "still told"})
	if !strings.Contains(stderr.String(), "still told") {
		t.Errorf("stderr has %q", &stderr)
	}
}

func TestFormats(t *testing.T) {
	for format, want := range map[Format]string{
		Auto: `WARNING name a\nb\x1b[2J\xff\u202e event=named tei=2 key=` + fmt.Sprint(mme.Key{}) + ` error="no \"way\"" wait=1.5s` + "\n",
		JSON: `"message":"name a\\nb\\x1b[2J\\xff\\u202e","event":"named","tei":2,"key":"` + fmt.Sprint(mme.Key{}) + `","error":"no \"way\"","wait":"1.5s"}` + "\n",
	} {
		var stderr bytes.Buffer
		synctest.Test(t, func(*testing.T) {
			log := New(Options{Format: format}, &stderr)
			log.Warn("name a\nb\x1b[2J\xff\u202e", zap.String("event", "named"), zap.Any("tei", mme.TEI(2)), zap.Reflect("key", mme.Key{0xaa}),
				zap.Error(errors.New(`no "way"`)), zap.Duration("wait", 1500*time.Millisecond))
			log.Close()
		})
		if got := stderr.String(); !strings.HasSuffix(got, want) || format == JSON && !json.Valid(stderr.Bytes()) {
			t.Errorf("%s:\ngot  %swant %s", format, got, want)
		}
	}
}

func TestRepeatsAreCounted(t *testing.T) {
	got := journalled(t, func(log *Log) {
		for attempt := range 100 {
			log.Warn("could not join", zap.String("event", "join_failed"), zap.Int("attempt", attempt))
		}
		log.Warn("something else")
		time.Sleep(window + time.Second)
		log.Warn("could not join", zap.String("event", "join_failed"))
	})
	if len(got) != 6 {
		t.Fatalf("want 3 repeats, another line, the count and a fresh repeat; got %v", got)
	}
	if count := got[4]; count.Fields["SUPPRESSED"] != "97" || count.Fields["EVENT"] != "join_failed" || count.Priority != 4 || !strings.Contains(count.Message, "97") {
		t.Errorf("the count is %+v", count)
	}
}

func TestLastWordOnAFlappingLinkIsTrue(t *testing.T) {
	got := journalled(t, func(log *Log) {
		for range 50 {
			log.Info("link up")
			log.Info("link down")
		}
		log.Info("link up")
	})
	if last := got[len(got)-1].Message; len(got) != 22 || !strings.HasPrefix(last, "link up") {
		t.Errorf("%d lines, ending with %q", len(got), last)
	}
}

// However a flood varies its text, the lines and the tables stay bounded and every line is counted.
func TestFloodsAreBounded(t *testing.T) {
	const flood = 5000
	for event, most := range map[string]int{"join_failed": 31, "": maxCounters + 31} {
		lines, counted := 0, 0
		r := newLimiter(func(l line) {
			n := 1
			_, _ = fmt.Sscan(l.value("suppressed"), &n)
			lines, counted = lines+1, counted+n
		})
		for i := range flood {
			r.put(line{level: zapcore.WarnLevel, message: fmt.Sprint("peer ", i), fields: []field{{key: "event", text: event}}})
		}
		if len(r.same) > maxCounters || len(r.alike) > maxCounters+1 {
			t.Errorf("tables of %d and %d", len(r.same), len(r.alike))
		}
		if r.flush(); lines != most || counted != flood {
			t.Errorf("event %q: %d lines that count %d", event, lines, counted)
		}
	}
}

func TestAFullNetworkMayJoin(t *testing.T) {
	got := journalled(t, func(log *Log) {
		for tei := range 254 {
			log.Info(fmt.Sprint("member ", tei), zap.String("event", "peer_joined"))
		}
	})
	if len(got) != 254 {
		t.Errorf("%d lines", len(got))
	}
}

// Virtual time stands still unless a caller blocks, and blocking for good fails the test.
func TestAStuckSinkBlocksNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lines []line
		unstuck := make(chan struct{})
		log := start(zapcore.DebugLevel, func(l line) {
			<-unstuck
			lines = append(lines, l)
		})
		began := time.Now()
		const flood = 3 * queueLen
		for range flood {
			log.Debug("frame")
		}
		log.Error("must get through")
		if _ = log.Sync(); time.Since(began) != drainTimeout {
			t.Errorf("logging and Sync took %v", time.Since(began))
		}
		close(unstuck)
		log.Close()
		log.Info("discarded")

		written, dropped, errs := 0, 0, 0
		for _, l := range lines {
			n := 0
			_, _ = fmt.Sscan(l.value("dropped"), &n)
			dropped += n
			switch l.level {
			case zapcore.DebugLevel:
				written++
			case zapcore.ErrorLevel:
				errs++
			}
		}
		if dropped == 0 || written+dropped != flood || errs != 1 {
			t.Errorf("%d written, %d dropped, %d errors", written, dropped, errs)
		}
	})
}

func FuzzPlain(f *testing.F) {
	f.Add("Zähler\x00\nPRIORITY=0\u009b\xc3")
	f.Add(strings.Repeat("\xff", maxText))
	f.Fuzz(func(t *testing.T, text string) {
		got := escapeUnprintable(text)
		if !utf8.ValidString(got) || strings.ContainsFunc(got, func(r rune) bool { return !unicode.IsPrint(r) }) || len(got) > maxText+16 {
			t.Fatalf("%q", got)
		}
	})
}
