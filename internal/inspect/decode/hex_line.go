package decode

import (
	"encoding/hex"
	"errors"
	"strconv"
	"strings"
	"unicode"
)

// dumpRow reads a row of xxd, hexdump -C, tcpdump -xx, Wireshark or plctool -v:
// an offset, groups of digits, and perhaps the same octets as text.
func dumpRow(line string) (offset int, row []byte, ok bool) {
	const maxRow = 64
	words := strings.Fields(line)
	if len(words) == 0 || len(words) > 2*maxRow {
		return 0, nil, false
	}
	digits, colon := strings.CutSuffix(strings.TrimPrefix(words[0], "0x"), ":")
	n, err := strconv.ParseUint(digits, 16, 31)
	// Without a colon, only its width tells an offset from a group.
	if err != nil || len(digits) < 4 || len(digits) > 8 || !colon && len(words) > 1 && len(words[1]) != 2 {
		return 0, nil, false
	}
	var text strings.Builder // the text column that row would have
	for i, word := range words[1:] {
		group, err := hex.DecodeString(word)
		if err != nil || i > 0 && strings.Join(words[1+i:], "") == text.String() {
			break
		}
		row = append(row, group...)
		for _, o := range group {
			if o < ' ' || o > '~' {
				o = '.'
			}
			if o != ' ' {
				text.WriteByte(o)
			}
		}
	}
	return int(n), row, true
}

// logLine returns the longest run of hex in a line, and whether the line has nothing else.
func logLine(line string) (octets []byte, alone bool, err error) {
	words := strings.FieldsFunc(strings.ReplaceAll(line, `\x`, " "), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(`,:;-.=|"'()[]{}<>`, r)
	})
	var run []byte
	alone = true
	broken := false // a run with a header has ended
	for _, word := range words {
		digits := strings.TrimPrefix(strings.TrimPrefix(word, "0x"), "0X")
		if len(digits) == 1 {
			digits = "0" + digits
		}
		longer, err := hex.AppendDecode(run, []byte(digits))
		switch {
		case errors.Is(err, hex.ErrLength) && frameIn(longer) != nil:
			return nil, false, errors.New("an odd number of hex digits")
		case err != nil && len(longer)-len(run) >= ethernetLen && frameIn(longer) != nil, err == nil && broken && len(longer) >= 4:
			return nil, false, errors.New("the frame is interrupted by something that is not hex")
		case err != nil:
			broken = broken || frameIn(run) != nil
			run, alone = nil, false
		default:
			if run = longer; len(run) > len(octets) {
				octets = run
			}
		}
	}
	return octets, alone, nil
}

// LooksLikeHex tells text that is meant as a frame from the name of a missing
// file: it shows the HomePlug Ethertype, or is several octets of hex and no more.
func LooksLikeHex(text string) bool {
	if _, err := newHexText(strings.NewReader(text)).Next(); !errors.Is(err, ErrNoFrame) {
		return true
	}
	octets, alone, _ := logLine(text)
	return alone && len(octets) >= tagLen
}
