package textlog_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/inspect/textlog"
)

func octets(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

// pasted ends in octets whose text column, "cafe", could pass for hex.
var pasted = octets("ffffffffffff 020000000001 88e1 01 64 60 000000 000102030405060708090a0b 63616665")

func spelled(format, separator string, b []byte) string {
	var words []string
	for _, o := range b {
		words = append(words, fmt.Sprintf(format, o))
	}
	return strings.Join(words, separator)
}

var pastings = map[string]string{
	"plain":           spelled("%02x", "", pasted),
	"one number":      "0x" + spelled("%02X", "", pasted),
	"spaces":          spelled("%02X", " ", pasted),
	"colons":          spelled("%x", ":", pasted),
	"dashes":          spelled("%02X", "-", pasted),
	"C":               "uint8_t frame[36] = {" + spelled("%#02x", ", ", pasted) + "};",
	"Go":              "[]byte{" + spelled("%#x", ", ", pasted) + "}",
	"Python":          "b'" + spelled(`\x%02x`, "", pasted) + "'",
	"fields":          "ffffffffffff 020000000001 88e1 01 6460 0000 0000 0102030405060708 090a0b 63616665",
	"log":             "2026-01-02 10:11:12.345 [slac] RX (36 bytes): " + spelled("%02x", " ", pasted) + " ok",
	"time stamp":      "10:11:12 " + spelled("%02x", " ", pasted),
	"log noise":       "link is up\n" + spelled("%02x", " ", pasted) + "\n10:11:12 done\n",
	"SPI header":      "aaaaaaaa 2400 0000" + spelled(" %02x", "", pasted),
	"wrapped":         spelled("%02x", " ", pasted[:8]) + "\r\n" + spelled("%02x", " ", pasted[8:16]) + "\r\n" + spelled("%02x", " ", pasted[16:]),
	"byte order mark": "\ufeff" + spelled("%02x", " ", pasted),
	"ESP-IDF": "\x1b[0;32mI (310) plc: " + spelled("%02x", " ", pasted[:16]) + "\x1b[0m\nI (311) plc: " + spelled("%02x", " ", pasted[16:32]) +
		"\nI (312) plc: " + spelled("%02x", " ", pasted[32:]),
	"kernel": "[  12.000001] qca: 00000000: " + spelled("%02x", " ", pasted[:16]) + "\n[  12.000002] qca: 00000010: " + spelled("%02x", " ", pasted[16:32]) +
		"\n[  12.000003] qca: 00000020: " + spelled("%02x", " ", pasted[32:]),
	"addresses in memory": "I (310) plc: 0x3ffb4280   " + spelled("%02x", " ", pasted[:16]) + "  |...|\nI (311) plc: 0x3ffb4290   " + spelled("%02x", " ", pasted[16:32]) +
		"  |...|\nI (312) plc: 0x3ffb42a0   " + spelled("%02x", " ", pasted[32:]) + "  |cafe|",
	"xxd": `00000000: ffff ffff ffff 0200 0000 0001 88e1 0164  ...............d
00000010: 6000 0000 0001 0203 0405 0607 0809 0a0b  ` + "`" + `...............
00000020: 6361 6665                                cafe`,
	"hexdump -C": `00000000  ff ff ff ff ff ff 02 00  00 00 00 01 88 e1 01 64  |...............d|
00000010  60 00 00 00 00 01 02 03  04 05 06 07 08 09 0a 0b  |` + "`" + `...............|
00000020  63 61 66 65                                       |cafe|
00000024`,
	"tcpdump -xx": `10:11:12.000000 02:00:00:00:00:01 > ff:ff:ff:ff:ff:ff, ethertype Unknown (0x88e1), length 36:
	0x0000:  ffff ffff ffff 0200 0000 0001 88e1 0164
	0x0010:  6000 0000 0001 0203 0405 0607 0809 0a0b
	0x0020:  6361 6665`,
	"Wireshark": `0000   ff ff ff ff ff ff 02 00 00 00 00 01 88 e1 01 64   ...............d
0010   60 00 00 00 00 01 02 03 04 05 06 07 08 09 0a 0b   ` + "`" + `...............
0020   63 61 66 65                                       cafe`,
}

func framesOf(text string) (frames [][]byte, err error) {
	source := textlog.NewReader(strings.NewReader(text))
	for err == nil {
		f, next := source.Next()
		if err = next; err == nil {
			frames = append(frames, bytes.Clone(f.Data))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return frames, err
}

func TestPastedHex(t *testing.T) {
	for name, text := range pastings {
		if got, err := framesOf(text); err != nil || len(got) != 1 || !bytes.Equal(got[0], pasted) {
			t.Errorf("%s: %x, %v", name, got, err)
		}
		gap := "\n"
		if name == "wrapped" { // no line shows a whole header
			gap = "\n\n"
		}
		got, err := framesOf(text + gap + strings.TrimPrefix(text, "\ufeff"))
		if err != nil || len(got) != 2 || !bytes.Equal(got[0], pasted) || !bytes.Equal(got[1], pasted) {
			t.Errorf("%s, twice: %x, %v", name, got, err)
		}
	}
}

func TestHexWithOctetsLeftOut(t *testing.T) {
	for text, want := range map[string]string{
		"88e1 01 3860 0000": "000000000000 000000000000 88e1 01 3860 0000",
		"0000 ff ff ff ff ff ff 02 00\n0008 00 00 00 01 88 e1 01 38\n0010 00 00\n*\n0016 07\n0017": "ffffffffffff 020000000001 88e1 0138 000000000000 07",
	} {
		if got, err := framesOf(text); err != nil || len(got) != 1 || !bytes.Equal(got[0], octets(want)) {
			t.Errorf("%q: %x, %v", text, got, err)
		}
	}
}

func TestBadHex(t *testing.T) {
	plain := pastings["plain"]
	for text, want := range map[string]string{
		"":                                  "neither a pcap",
		plain + "\n*\n01":                   "dump again with -v",
		"hello":                             "neither a pcap",
		"ffffffffffff 020000000001 0800 45": "neither a pcap",
		strings.Repeat("x", 2<<20):          "neither a pcap",
		"\n" + plain + "f":                  "line 2: an odd number of hex digits",
		plain[:40] + "O" + plain[41:]:       "not hex",
		strings.Replace(pastings["spaces"], "03", "O3", 1):          "not hex",
		strings.Replace(pastings["Wireshark"], "0010", "0030", 1):   "line 2: the dump's offset is 0x30",
		plain + strings.Repeat("\n"+strings.Repeat("00", 1000), 70): "more than 65536 octets",
	} {
		if _, err := framesOf(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: %v, want %q", text, err, want)
		}
	}
}

func FuzzHex(f *testing.F) {
	for _, text := range pastings {
		f.Add(text)
	}
	for front := range stamps {
		f.Add(front + pastings["plain"])
	}
	f.Fuzz(func(t *testing.T, text string) {
		r := textlog.NewReader(strings.NewReader(text))
		for f, err := r.Next(); !errors.Is(err, io.EOF); f, err = r.Next() {
			if err == nil && !bytes.Contains(f.Data[12:], []byte{0x88, 0xe1}) {
				t.Errorf("%q gave the frame %x", text, f.Data)
			}
		}
	})
}
