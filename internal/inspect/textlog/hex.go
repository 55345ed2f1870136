package textlog

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"iter"
	"math/bits"
	"slices"
	"strconv"

	"github.com/gpstad/gpstad/mme"
)

const (
	addressesLen = 12
	headerLen    = 17 // up to MMTYPE
)

var (
	errOdd         = errors.New("an odd number of hex digits")
	errInterrupted = errors.New("the frame is interrupted by something that is not hex")
	errHeader      = errors.New("the start of the frame is damaged")
)

// The classes of characters. A hex digit's class is its value.
const (
	separator = 16 + iota
	text
)

var classes = func() (c [256]uint8) {
	for i := range c {
		c[i] = text
	}
	for i := range 16 {
		c["0123456789abcdef"[i]], c["0123456789ABCDEF"[i]] = uint8(i), uint8(i)
	}
	for _, o := range []byte(" \t\v\f,:;-.=|\"'()[]{}<>") {
		c[o] = separator
	}
	return c
}()

func isHex(o byte) bool { return classes[o] < separator }

func isLetter(o byte) bool { return o|0x20 >= 'a' && o|0x20 <= 'z' }

// stray is how many characters of noise may stand among the digits of what is still taken for a damaged frame.
const stray = 4

// census counts the hex digits in b, the other characters but separators, and the letters among those.
func census(b []byte) (digits, others, letters int) {
	for _, o := range b {
		switch {
		case isHex(o):
			digits++
		case isLetter(o):
			others, letters = others+1, letters+1
		case classes[o] == text:
			others++
		}
	}
	return digits, others, letters
}

// frameIn finds a HomePlug frame by its Ethertype, since a time stamp or a driver's
// header may come before it. It returns -1 for none. A bare frame has no addresses.
func frameIn(octets []byte) (start int, bare bool) {
	const maxPrefix = 16
	for start := 0; start <= maxPrefix && start < len(octets); start++ {
		at := start + addressesLen
		for at+2 <= len(octets) && (binary.BigEndian.Uint16(octets[at:]) == 0x8100 || binary.BigEndian.Uint16(octets[at:]) == 0x88a8) {
			at += 4
		}
		if at+2 <= len(octets) && binary.BigEndian.Uint16(octets[at:]) == mme.EtherType && (start == 0 || at+2 < len(octets) && octets[at+2] <= 2) {
			return start, false
		}
		if start == 0 && len(octets) > 2 && binary.BigEndian.Uint16(octets) == mme.EtherType {
			return 0, true
		}
	}
	return -1, false
}

// A run is hex digits with nothing but separators among them.
type run struct {
	first, end int // in scanner.octets
	from, to   int // in the line
	odd        bool
}

// scanner finds the runs of a line.
type scanner struct {
	octets []byte
	places []int32 // where in the line each octet is
	runs   []run
}

// finding is the first frame of a line, or else its longest run. It is valid until the next line.
type finding struct {
	octets   []byte
	from, to int
	isFrame  bool
	alone    bool // the line has nothing else
	more     bool // another frame follows
	err      error
}

// split reads the runs. Digits that touch other text are a part of that, unless they are many.
func (s *scanner) split(line []byte) {
	const many = 2 * addressesLen
	s.octets, s.places, s.runs = s.octets[:0], s.places[:0], s.runs[:0]
	open, width := false, 0 // a run is open, and its latest word had so many digits
	for i := 0; i < len(line); {
		from, touched := i, i > 0 && classes[line[i-1]] == text
		if i+2 < len(line) && (line[i] == '0' || line[i] == '\\') && line[i+1]|0x20 == 'x' && isHex(line[i+2]) {
			i, touched = i+2, false
		} else if !isHex(line[i]) {
			open = open && classes[line[i]] == separator
			i++
			continue
		}
		digits := line[i:]
		for i < len(line) && isHex(line[i]) {
			i++
		}
		digits = digits[:len(digits)-len(line[i:])]
		odd := len(digits)%2 == 1 && len(digits) > 1
		// Noise may touch one octet's two digits, but a letter makes them part of a word.
		joins := func(o byte) bool { return classes[o] == text && o != '\\' && (len(digits) != 2 || isLetter(o)) }
		if len(digits) < many && (odd || touched && joins(line[from-1]) || i < len(line) && joins(line[i])) {
			open = false
			continue
		}
		if touched && odd && bytes.Index(bytes.ToLower(digits), []byte("88e1"))%2 == 1 {
			digits, from, odd = digits[1:], from+1, false // the text ends in a letter that passes for a digit
		}
		if !open || s.startsAnew(line, from, width, len(digits)) {
			s.runs = append(s.runs, run{first: len(s.octets), from: from})
		}
		s.add(digits, from)
		if len(digits) == 2 {
			i = s.addSpaced(line, i)
		}
		last := &s.runs[len(s.runs)-1]
		last.end, last.to, last.odd = len(s.octets), i, odd
		open, width = !odd, len(digits)
	}
}

// startsAnew reports whether a word is no part of the open run: it holds a frame of its own, or follows a whole one.
func (s *scanner) startsAnew(line []byte, from, before, digits int) bool {
	last := s.runs[len(s.runs)-1]
	if last.end-last.first < headerLen {
		return digits >= 2*headerLen && bytes.EqualFold(line[from+2*addressesLen:][:4], []byte("88e1"))
	}
	gap := line[last.to:from]
	return before >= 2*headerLen && (digits < 16 || len(bytes.TrimSpace(gap)) > 0) || digits > 2 && bytes.ContainsAny(gap, "[(")
}

func (s *scanner) add(digits []byte, from int) {
	if len(digits) == 1 {
		s.octets, s.places = append(s.octets, classes[digits[0]]), append(s.places, int32(from))
	}
	octets, places := s.octets, s.places // in registers
	for i := 0; i+1 < len(digits); i += 2 {
		octets, places = append(octets, classes[digits[i]]<<4|classes[digits[i+1]]), append(places, int32(from+i))
	}
	s.octets, s.places = octets, places
}

// addSpaced is a short cut for the most common text: octets with a space on either side. It returns where they end.
func (s *scanner) addSpaced(line []byte, i int) int {
	octets, places := s.octets, s.places
	for ; i+3 < len(line) && line[i] == ' ' && line[i+3] == ' '; i += 3 {
		high, low := classes[line[i+1]], classes[line[i+2]]
		if high|low >= separator {
			break
		}
		octets, places = append(octets, high<<4|low), append(places, int32(i+1))
	}
	s.octets, s.places = octets, places
	return i
}

func (s *scanner) of(r run) []byte { return s.octets[r.first:r.end] }

// frameOf is frameIn for a run. Among other text, a bare frame must not be mistaken for an address or for the end of a damaged one.
func (s *scanner) frameOf(line []byte, i int) int {
	r := s.runs[i]
	start, bare := frameIn(s.of(r))
	if bare && r.from > 0 && (r.end-r.first == 6 || i > 0 && len(s.of(s.runs[i-1])) >= 8 || classes[line[r.from-1]] != separator) {
		return -1
	}
	return start
}

func (s *scanner) line(line []byte) (f finding) {
	s.split(line)
	for i, r := range s.runs {
		start := s.frameOf(line, i)
		if start < 0 {
			if len(s.of(r)) >= len(f.octets) {
				f = finding{octets: s.of(r), from: r.from, to: r.to}
			}
			continue
		}
		f = finding{octets: s.of(r)[start:], from: int(s.places[r.first+start]), to: r.to, isFrame: true}
		f.alone = r.from == f.from && isBlank(line[:r.from]) && isBlank(line[r.to:])
		longest := 0
		for j := i + 1; j < len(s.runs) && !f.more; j++ {
			if f.more = s.frameOf(line, j) >= 0; !f.more {
				longest = max(longest, len(s.of(s.runs[j])))
			}
		}
		switch {
		case !f.more && isInterrupted(line[r.to:], len(f.octets)) || longest >= 8 || longest >= 4 && len(f.octets) < mme.MinFrame && !f.more:
			f.err = errInterrupted
		case r.odd:
			f.err = errOdd
		}
		return f
	}
	if f.alone = len(s.runs) == 1 && !s.runs[0].odd && isBlank(line[:f.from]) && isBlank(line[f.to:]); s.showsDamagedHeader(line, f) {
		f.err = errHeader
	}
	return f
}

// isInterrupted reports whether the digits go on behind a few stray characters.
func isInterrupted(rest []byte, octets int) bool {
	digits, others, letters := census(rest)
	if digits == 0 || others == 0 || others > stray {
		return false
	}
	touches := classes[rest[0]] == text && isHex(rest[len(rest)-1])
	return touches || letters == 0 && (octets < mme.MinFrame || isNoisy(rest) && rest[0] == ' ' && isHex(rest[1]))
}

// showsDamagedHeader reports whether a line without a frame has the remains of one: the
// Ethertype too early or between two octets, or much hex with a break where the header is.
func (s *scanner) showsDamagedHeader(line []byte, longest finding) bool {
	if len(longest.octets) < headerLen {
		return false
	}
	start := hex.AppendEncode(nil, longest.octets[:headerLen])
	if at := bytes.Index(start, []byte("88e10")); at >= 0 && at+5 < len(start) && start[at+5] <= '2' {
		return true
	}
	switch binary.BigEndian.Uint16(longest.octets[addressesLen:]) {
	case 0x0800, 0x0806, 0x86dd, 0x8100: // a sound frame of another protocol
		return false
	}
	for _, width := range []int{2, 3} { // of an octet, without and with a separator
		front := line[max(0, longest.from-width*addressesLen-stray):longest.from]
		if digits, others, _ := census(front); digits >= 2*addressesLen-2 && others > 0 && others <= stray && !bytes.Contains(front, []byte(".")) {
			return true
		}
	}
	return isNoisy(line[max(0, longest.from-stray):longest.from])
}

// lostEtherType reports whether a line without a frame has the addresses of one from a known
// sender, and then either breaks off or has an Ethertype that differs from HomePlug's in one digit.
func (s *scanner) lostEtherType(line []byte, senders []mme.MAC) bool {
	return slices.ContainsFunc(s.runs, func(r run) bool {
		octets := s.of(r)
		if len(octets) < addressesLen {
			return false
		}
		if sender := mme.MAC(octets[addressesLen/2:]); sender.IsZero() || !slices.Contains(senders, sender) {
			return false
		}
		// With separators, a short run may be two addresses in a sentence.
		if r.odd || len(octets) < addressesLen+2 {
			digits, _, _ := census(line[r.from:min(r.to, r.from+2*addressesLen)])
			return digits == 2*addressesLen
		}
		differing := binary.BigEndian.Uint16(octets[addressesLen:]) ^ mme.EtherType
		return bits.OnesCount16((differing|differing>>1|differing>>2|differing>>3)&0x1111) == 1
	})
}

func isBlank(b []byte) bool {
	for _, o := range b {
		if classes[o] != separator {
			return false
		}
	}
	return true
}

// A row is a line of a dump.
type row struct {
	at        int // where its offset is in the line
	offset    int
	isAddress bool // the offset is an address in memory, as ESP-IDF prints it
	octets    []byte
}

// dumpRows gives each way to read a line as a row of xxd, hexdump -C, tcpdump -xx, Wireshark or
// plctool -v: perhaps a log's prefix, an offset, groups of digits, and perhaps the same octets as text.
func dumpRows(line []byte) iter.Seq[row] {
	const maxPrefix, maxRow, longestOffset = 96, 512, len("0x00000000:")
	return func(yield func(row) bool) {
		for at := 0; at < min(len(line), maxPrefix) && len(line) < maxRow; {
			n := 0
			for end := min(len(line), maxPrefix+longestOffset+1); at+n < end && line[at+n] != ' ' && line[at+n] != '\t'; {
				n++
			}
			if n < len("0000") || n > longestOffset {
				at += n + 1
				continue
			}
			if r, ok := dumpRow(line[at:at+n], line[at+n:]); ok {
				if r.at = at; !yield(r) {
					return
				}
			}
			at += n + 1
		}
	}
}

func dumpRow(first, rest []byte) (r row, ok bool) {
	digits, prefixed := bytes.CutPrefix(first, []byte("0x"))
	digits, colon := bytes.CutSuffix(digits, []byte(":"))
	if len(digits) < 4 || len(digits) > 8 || !isHex(digits[0]) || !isHex(digits[3]) {
		return r, false
	}
	n, err := strconv.ParseUint(string(digits), 16, 31)
	words := bytes.Fields(rest)
	// Without a colon, only its width tells an offset from a group.
	if err != nil || !colon && len(words) > 0 && len(words[0]) != 2 {
		return r, false
	}
	r.offset, r.isAddress = int(n), prefixed && len(digits) == 8
	var column []byte // the text that the row would have
	for i, word := range words {
		group, err := hex.AppendDecode(nil, word)
		if err != nil || i > 0 && bytes.HasPrefix(column, word) && bytes.Equal(bytes.Join(words[i:], nil), column) {
			break
		}
		r.octets = append(r.octets, group...)
		for _, o := range group {
			if o < ' ' || o > '~' {
				o = '.'
			}
			if o != ' ' {
				column = append(column, o)
			}
		}
	}
	return r, true
}
