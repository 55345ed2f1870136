package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"syscall"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size of the largest file that is read.
const MaxSize = 1 << 20

var errTooLarge = errors.New("is larger than 1 MiB; check that it is the right file")

// ReadFile returns a file of at most MaxSize octets. Its error gives the cause
// and the cure, but not the path.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, explainOpen(err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	switch {
	case err != nil:
		return nil, explainOpen(err)
	case len(data) > MaxSize:
		return nil, errTooLarge
	}
	return data, nil
}

func explainOpen(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w; check the path", err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; let user %d read it", err, os.Geteuid())
	case errors.Is(err, syscall.EISDIR):
		return fmt.Errorf("%w; name a file", err)
	}
	return err
}

// Decode turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, into
// UTF-8 with plain line feeds. Octets of any other encoding become U+FFFD: they
// do no harm in a comment, and the caller refuses them elsewhere.
func Decode(data []byte) (string, error) {
	if wide := wideEncoding(data); wide != nil {
		if narrow, err := wide.NewDecoder().Bytes(data); err == nil {
			data = narrow
		}
	}
	// DOS editors end a file with Ctrl-Z, and some tools pad it with zeros.
	text := strings.TrimRight(string(data), "\x00\x1a")
	if strings.ContainsRune(text, 0) {
		return "", errors.New("is not a text file; check the path, or save it as UTF-8")
	}
	text = strings.ToValidUTF8(text, string(utf8.RuneError))
	// Joining files leaves their byte-order marks in the middle.
	return strings.NewReplacer("\ufeff", "", "\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text), nil
}

// wideEncoding tells the encoding as YAML does, from the mark or from the zeros
// around a first character that is ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	zeros := func(from, to int) bool { return len(data) >= to && bytes.Count(data[from:to], []byte{0}) == to-from }
	switch {
	case starts("\x00\x00\xfe\xff"), zeros(0, 3):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe\x00\x00"), zeros(1, 4):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\xfe\xff"), zeros(0, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case starts("\xff\xfe"), zeros(1, 2):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}

// beforeValue matches the part of a line in which a no-break space, as a web
// page leaves it, can only mean a space.
var beforeValue = regexp.MustCompile(`^[ \x{a0}-]*([\w.:-]+:[ \x{a0}]+)?`)

// tidy removes what the YAML parser would stumble over though its meaning is plain.
func tidy(text string) string {
	text = strings.Map(func(r rune) rune {
		// The parser refuses control characters even in comments, and ends a
		// line, and so a comment, at U+0085, U+2028 and U+2029.
		if r < ' ' && r != '\n' && r != '\t' || r >= 0x7f && r <= 0x9f || r == 0x2028 || r == 0x2029 || r == 0xfffe || r == 0xffff {
			return utf8.RuneError
		}
		return r
	}, text)
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if rest := strings.TrimLeft(line, " \t\u00a0"); rest == "" || rest[0] == '#' {
			// Spaces stay, since the line may be part of a block of text.
			lines[i] = strings.Repeat(" ", utf8.RuneCountInString(line[:len(line)-len(rest)])) + rest
		} else if strings.Contains(line, "\u00a0") {
			lead := beforeValue.FindString(line)
			lines[i] = strings.ReplaceAll(lead, "\u00a0", " ") + line[len(lead):]
		}
	}
	return strings.Join(lines, "\n")
}
