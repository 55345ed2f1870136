package config

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
)

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"40ms": 40 * time.Millisecond, "40 MS": 40 * time.Millisecond, "1.5s": 1500 * time.Millisecond, "250 msec": 250 * time.Millisecond,
		"5 min": 5 * time.Minute, "1h30m": 90 * time.Minute, "2d 3 hours": 51 * time.Hour, "1 second": time.Second, "3 milliseconds": 3 * time.Millisecond,
	} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "5", "s", "-1s", "1,5s", "1 5s", "1e3s", "5 months", "99999999d", "1h30", "0:30"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestParsePowerSave(t *testing.T) {
	for _, c := range []struct {
		period, awake string
		beacon        time.Duration
		want          mme.PSS
	}{
		{"40ms", "1.5ms", 0, 0x00},
		{"640ms", "10ms", 0, 0x74},
		{"16bp", "1bp", 0, 0x84},
		{"40.96s", "64 BP", 0, 0xea},
		{"533ms", "67ms", time.Second / 30, 0x94},
	} {
		if got, err := ParsePowerSave(c.period, c.awake, c.beacon); got != c.want || err != nil {
			t.Errorf("%s in %s: got %#02x, %v; want %#02x", c.awake, c.period, uint8(got), err, uint8(c.want))
		}
	}
}

var namesFile = regexp.MustCompile(`(password|nmk)file["']?:`)

// What loads must print as a file that loads to the same settings.
func FuzzParse(f *testing.F) {
	examples, _ := filepath.Glob("../../../configs/*.yaml")
	for _, example := range examples {
		data, err := os.ReadFile(example)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Add([]byte(base + "timers: &t {reply: 1s, member_lost: 1 min}\nlog: {<<: *t}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := yamlfile.Decode(data); namesFile.MatchString(normalizeKey(yamlfile.Fold(text))) {
			t.Skip("may name any file on this machine")
		}
		c, err := Parse("/f.yaml", data)
		if err != nil {
			if mistakes, ok := errors.AsType[*yamlfile.Mistakes](err); !ok || len(mistakes.List) == 0 {
				t.Fatalf("%T is no list of mistakes", err)
			}
			return
		}
		c.Network = Network{}
		var printed bytes.Buffer
		if err := c.Settings().WriteYAML(&printed); err != nil {
			t.Fatal(err)
		}
		if again, err := Parse("/f.yaml", printed.Bytes()); err != nil || !reflect.DeepEqual(again.Settings(), c.Settings()) {
			t.Fatalf("%v\n%s", err, &printed)
		}
	})
}

func FuzzParsePowerSave(f *testing.F) {
	f.Add("640ms", "10ms")
	f.Add("16 bp", "1h 5 min")
	f.Fuzz(func(t *testing.T, period, awake string) {
		if schedule, err := ParsePowerSave(period, awake, 0); schedule.Valid() != (err == nil) {
			t.Fatalf("%v with %v", schedule, err)
		}
	})
}
