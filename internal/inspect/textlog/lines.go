package textlog

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// A longer line than maxLine is read in pieces, and one beyond endlessLine ends the text.
	maxLine     = 1 << 20
	endlessLine = 64 << 20
)

var (
	errLongLine    = fmt.Errorf("the line is longer than %d MiB", maxLine>>20)
	errEndlessLine = fmt.Errorf("the line is longer than %d MiB, so the rest is not read", endlessLine>>20)
)

// lines splits text at LF, CRLF or CR.
type lines struct {
	in          io.Reader
	buf, unread []byte
	err         error
	// A CR counts for the line's number only in a text without LF, as editors count.
	lf, cr  int
	ending  byte // of the latest line, or 0 if it goes on
	pieces  int  // octets of this line that were given out before its end
	tooLong bool // errLongLine is due
}

// number is that of the latest line.
func (l *lines) number() int {
	if l.lf > 0 {
		return l.lf + 1
	}
	return l.cr + 1
}

// next returns a line that is valid until the next call.
func (l *lines) next() ([]byte, error) {
	if l.buf == nil {
		l.in, l.buf = UTF8(l.in), make([]byte, 64<<10)
	}
	if l.tooLong {
		l.tooLong = false
		return nil, errLongLine
	}
	l.passEnding()
	for searched := 0; l.pieces < endlessLine; l.fill() {
		if i := lineEnd(l.unread[searched:]); i >= 0 {
			line := l.unread[:searched+i]
			l.ending, l.unread, l.pieces = l.unread[len(line)], l.unread[len(line)+1:], 0
			return line, nil
		}
		switch searched = len(l.unread); {
		case searched >= maxLine:
			return l.piece(), nil
		case l.err != nil && searched > 0:
			line := l.unread
			l.unread = nil
			return line, nil
		case l.err != nil:
			return nil, l.err
		}
	}
	return nil, errEndlessLine
}

// lineEnd looks at a short stretch at a time, so that a text without LF is not searched to its end for each line.
func lineEnd(b []byte) int {
	const stretch = 512
	for from := 0; from < len(b); from += stretch {
		part := b[from:min(len(b), from+stretch)]
		lf := bytes.IndexByte(part, '\n')
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 && (lf < 0 || cr < lf) {
			return from + cr
		} else if lf >= 0 {
			return from + lf
		}
	}
	return -1
}

// passEnding takes any CRs around one LF as the end of one line.
func (l *lines) passEnding() {
	if l.ending == 0 {
		return
	}
	lf, crs := l.ending == '\n', 1
	for l.more() && (l.unread[0] == '\r' && (!lf || l.ending == '\n') || l.unread[0] == '\n' && !lf) {
		lf, crs, l.unread = lf || l.unread[0] == '\n', crs+1, l.unread[1:]
	}
	if l.ending = 0; lf {
		l.lf++
	} else {
		l.cr += crs
	}
}

func (l *lines) more() bool {
	for len(l.unread) == 0 && l.err == nil {
		l.fill()
	}
	return len(l.unread) > 0
}

// piece gives the start of a long line, and keeps back enough for a frame and its stamp.
func (l *lines) piece() []byte {
	const kept, stamp = 16 << 10, 128
	n := len(l.unread) - kept
	for i := n; i > n-kept; i-- {
		if classes[l.unread[i]] == text {
			n = i - stamp
			break
		}
	}
	line := l.unread[:n]
	l.unread, l.tooLong = l.unread[n:], l.pieces == 0
	l.pieces += n
	return line
}

func (l *lines) fill() {
	if len(l.unread) == len(l.buf) {
		l.buf = make([]byte, 2*len(l.buf))
	}
	have := copy(l.buf, l.unread)
	var got int
	got, l.err = l.in.Read(l.buf[have:])
	l.unread = l.buf[:have+got]
}

// UTF8 drops a byte order mark, and converts UTF-16, which without a mark shows by its zeros.
func UTF8(in io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(in, 16)
	start, _ := buffered.Peek(8)
	var zeros [2]int
	for i, o := range start {
		if o == 0 {
			zeros[i%2]++
		}
	}
	order := unicode.LittleEndian
	switch {
	case bytes.HasPrefix(start, []byte("\xfe\xff")), zeros == [2]int{4, 0}:
		order = unicode.BigEndian
	case bytes.HasPrefix(start, []byte("\xff\xfe")) && zeros[1] >= 2, zeros == [2]int{0, 4}:
	case bytes.HasPrefix(start, []byte("\ufeff")):
		_, _ = buffered.Discard(len("\ufeff"))
		return buffered
	default:
		return buffered
	}
	if order == unicode.BigEndian && zeros[0] < 2 { // noise that looks like a mark
		return buffered
	}
	return transform.NewReader(buffered, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
}

// withoutColours removes a terminal's control sequences, in place.
func withoutColours(line []byte) []byte {
	first := bytes.IndexByte(line, 0x1b)
	if first < 0 {
		return line
	}
	kept := line[:first]
	for i := first; i < len(line); i++ {
		if line[i] == 0x1b && i+1 < len(line) && line[i+1] == '[' {
			end := i + 2
			for end < len(line) && line[end] >= '0' && line[end] <= '?' {
				end++
			}
			if end < len(line) && line[end] >= '@' && line[end] <= '~' {
				i = end
				continue
			}
		}
		kept = append(kept, line[i])
	}
	return kept
}

func isNoisy(b []byte) bool {
	return bytes.ContainsFunc(b, func(r rune) bool { return r == utf8.RuneError || r < ' ' && r != '\t' })
}
