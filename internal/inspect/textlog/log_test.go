package textlog_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/textlog"
)

var stamps = map[string]string{
	"[1070] ETH rx HP: ":                      "1970-01-01T00:00:01.07Z",
	"1070 ":                                   "1970-01-01T00:00:01.07Z",
	"00001070: rx ":                           "1970-01-01T00:00:01.07Z",
	"[1070ms] [PEVSLAC] received ":            "1970-01-01T00:00:01.07Z",
	"1070000 us rx ":                          "1970-01-01T00:00:01.07Z",
	"[    1.070000] qca: ":                    "1970-01-01T00:00:01.07Z",
	"1.07 ":                                   "1970-01-01T00:00:01.07Z",
	"\x1b[0;32mI (1070) plc: ":                "1970-01-01T00:00:01.07Z",
	"\xfe\x00[1070] rx ":                      "1970-01-01T00:00:01.07Z",
	"[00:00:01.070,000] <inf> plc: ":          "1970-01-01T00:00:01.07Z",
	"10:11:12.345 -> [1070] rx ":              "1970-01-01T00:00:01.07Z",
	"Jan  2 10:11:12 box kernel: [ 1.070] q ": "1970-01-01T00:00:01.07Z",
	"10:11:12.345 -> rx ":                     "1970-01-01T10:11:12.345Z",
	"10:11:12.345 ":                           "1970-01-01T10:11:12.345Z",
	"1700000000.25 rx ":                       "2023-11-14T22:13:20.25Z",
	"1700000000250 rx ":                       "2023-11-14T22:13:20.25Z",
	"2026-01-02T10:11:12.345+01:00 box a: ":   "2026-01-02T09:11:12.345Z",
	"2026-01-02T10:11:12.345Z ":               "2026-01-02T10:11:12.345Z",
	"2026-01-02 10:11:12,345 - INFO - ":       "2026-01-02T10:11:12.345Z",
	"[2026/01/02 10:11:12.345] [77] ":         "2026-01-02T10:11:12.345Z",
	"Jan  2 10:11:12 box app[77]: rx ":        "1972-01-02T10:11:12Z",
	"Jan 02 10:11:12.345678 box app[77]: ":    "1972-01-02T10:11:12.345678Z",
	"rx from 02:00:00:10:11:12 len 60: ":      "0001-01-01T00:00:00Z",
	"<6>[    1.070000] qca: ":                 "1970-01-01T00:00:01.07Z",
	"[01:40.010] ":                            "1970-01-01T00:01:40.01Z",
	"01:40.010 rx ":                           "1970-01-01T00:01:40.01Z",
	"[100,010] ":                              "1970-01-01T00:01:40.01Z",
	"[INFO] [100010] rx ":                     "1970-01-01T00:01:40.01Z",
	"[D][100010] ":                            "1970-01-01T00:01:40.01Z",
	"rx [100010] ":                            "1970-01-01T00:01:40.01Z",
	"INFO 100.010 ":                           "1970-01-01T00:01:40.01Z",
	"[PLC] 100010 ms rx ":                     "1970-01-01T00:01:40.01Z",
	"serial.log:17:[100010] rx ":              "1970-01-01T00:01:40.01Z",
	"17:[100010] rx ":                         "1970-01-01T00:01:40.01Z",
	"ts=100.010 frame=":                       "1970-01-01T00:01:40.01Z",
	`{"ts":100.010,"hex":"`:                   "1970-01-01T00:01:40.01Z",
	`time="2026-01-02T10:11:12.345Z" frame=`:  "2026-01-02T10:11:12.345Z",
	"17:[100] rx ":                            "0001-01-01T00:00:00Z",
	"rx [60] ":                                "0001-01-01T00:00:00Z",
	"INFO 31.5 dB ":                           "0001-01-01T00:00:00Z",
	"[1,100,010] ":                            "0001-01-01T00:00:00Z",
	"[10:11] ":                                "0001-01-01T00:00:00Z",
	"60 bytes: ":                              "0001-01-01T00:00:00Z",
	"[10\xff70] rx ":                          "0001-01-01T00:00:00Z",
}

func read(in io.Reader) (frames []capture.Frame, warnings []string) {
	r := textlog.NewReader(in)
	for f, err := r.Next(); !errors.Is(err, io.EOF); f, err = r.Next() {
		if err != nil {
			warnings = append(warnings, err.Error())
		} else {
			frames = append(frames, f)
		}
	}
	return frames, warnings
}

func TestStamps(t *testing.T) {
	for front, want := range stamps {
		for _, form := range []string{"plain", "spaces"} {
			got, _ := read(strings.NewReader(front + pastings[form]))
			if len(got) != 1 || !bytes.Equal(got[0].Data, pasted) || got[0].Time.UTC().Format(time.RFC3339Nano) != want {
				t.Errorf("%q, %s: %v, want %s", front, form, got, want)
			}
		}
	}
}

func TestTimeBetweenLines(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"23:59:59.990 %s\n00:00:00.020 %s":                   30 * time.Millisecond,
		"[5000] sent\n%s\n\n[5030] received\n%s":             30 * time.Millisecond,
		"[5000] %s\n[0] boot\n[20] %s":                       -4980 * time.Millisecond,
		"10:00:00.100 sent\n%s\n\n10:00:00.130 received\n%s": 30 * time.Millisecond,
	} {
		got, _ := read(strings.NewReader(fmt.Sprintf(text, pastings["plain"], pastings["plain"])))
		if len(got) != 2 || got[1].Time.Sub(got[0].Time) != want {
			t.Errorf("%q: %v", text, got)
		}
	}
	for _, text := range []string{"1: %s\n2: %[1]s", strings.Repeat(fmt.Sprintf("[%d] %%[1]s\n", len(pasted)), 2)} {
		if got, _ := read(strings.NewReader(fmt.Sprintf(text, pastings["plain"]))); len(got) != 2 || !got[1].Time.IsZero() {
			t.Errorf("%q: the numbers were taken for times: %v", text, got)
		}
	}
}

func TestLineEndsAndEncodings(t *testing.T) {
	line := "[1070] rx " + pastings["plain"]
	for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n", "\n\r"} {
		text := line + end + end + line + "0" + end + line + end
		little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(text)
		for _, text := range []string{text, little, big} {
			got, warnings := read(iotest.OneByteReader(strings.NewReader(text)))
			if len(got) != 2 || fmt.Sprint(warnings) != "[line 3: an odd number of hex digits]" {
				t.Errorf("%q: %d frames, %q", text, len(got), warnings)
			}
		}
	}
}

// Noise at any place costs no other line, and never changes or drops a frame in silence.
func TestDamageCostsOneLine(t *testing.T) {
	frame := append(bytes.Clone(pasted), make([]byte, 24)...)
	for _, separator := range []string{"", " "} {
		line := "[1070] tx eth: " + spelled("%02x", separator, frame) + "\n"
		for at := range len(line) {
			for _, noise := range []string{"\xff", "\x00", "#", "\xc3\x28~"} {
				got, warnings := read(strings.NewReader(line + line[:at] + noise + line[at+1:] + line))
				whole := 0
				for _, f := range got {
					if bytes.Equal(f.Data, frame) {
						whole++
					}
				}
				named := len(warnings) > 0 && strings.HasPrefix(warnings[0], "line 2: ")
				inText := at < len("[1070] tx eth: ") || at == len(line)-1
				if whole < 2 || whole == 2 && (inText || !named) {
					t.Errorf("%q at %d of %q: %d frames, %d whole, %q", noise, at, line[:20], len(got), whole, warnings)
				}
			}
		}
	}
}

func TestDamageToTheEthertypeIsNamed(t *testing.T) {
	addresses, body := spelled("%02x", "", pasted[:12]), spelled("%02x", "", pasted[14:])
	line := "[1070] rx " + addresses + "88e1" + body + "\n"
	for rest, want := range map[string]int{
		"": 1, "88": 1, "8e1" + body: 1, "80e1" + body: 1, "8 e1" + body: 1, "\n8e1" + body: 1,
		"86dd" + body: 0, "88cc" + body: 0, "0026" + body: 0,
	} {
		got, warnings := read(strings.NewReader(line + "[1080] rx " + addresses + rest + "\n" + line))
		if len(got) != 2 || len(warnings) != want || want == 1 && !strings.HasPrefix(warnings[0], "line 2: ") {
			t.Errorf("%q: %d frames, %q", rest, len(got), warnings)
		}
	}
}

func TestACutLineIsNamed(t *testing.T) {
	parmCnf := append([]byte("\xff\xff\xff\xff\xff\xff\x02\x00\x00\xca\x00\x01\x88\xe1\x01\x65\x60"), make([]byte, 27)...)
	for _, separator := range []string{"", " "} {
		line := func(octets int) string {
			return "[1070] tx eth: " + spelled("%02x", separator, parmCnf[:octets]) + "\n"
		}
		// Two octets cannot be told from the stamp.
		for octets := 3; octets < len(parmCnf); octets++ {
			got, warnings := read(strings.NewReader(line(len(parmCnf)) + line(octets) + line(len(parmCnf))))
			if len(got) < 2 || len(warnings) != 1 || !strings.HasPrefix(warnings[0], "line 2: ") {
				t.Errorf("%q: %d frames, %q", line(octets), len(got), warnings)
			}
		}
	}
}

func TestLongLines(t *testing.T) {
	line := "[1070] rx " + pastings["plain"] + "\n"
	got, warnings := read(strings.NewReader(line + strings.Repeat("x", 3<<20) + line + strings.Repeat("0", 2<<20) + "\n" + line))
	if len(got) < 2 || !bytes.Equal(got[len(got)-1].Data, pasted) || !strings.Contains(fmt.Sprint(warnings), "line 2: the line is longer") {
		t.Errorf("%d frames, %q", len(got), warnings)
	}
	if len(got) != 3 || !bytes.Equal(got[1].Data, pasted) {
		t.Errorf("the frame at the end of a long line is lost: %q", warnings)
	}
}
