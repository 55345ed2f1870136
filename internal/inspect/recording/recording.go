// Package recording opens what people bring: captures and text logs, compressed
// or not, alone or in archives and folders. It goes by content, never by name.
//
// Everything is read as a stream in bounded memory, whatever it unpacks to.
package recording

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/textlog"
)

const (
	maxLayers   = 6 // of compression and archives around a recording
	maxArchives = 2 // among them
	// headLen is enough to recognise every format, of which tar needs the most.
	headLen = 512
)

// ErrEmpty is for input without a single octet.
var ErrEmpty = errors.New("is empty")

// A Recording is one capture or log. It can be read until the loop that gave it goes on.
type Recording struct {
	// Name is that of its file. A member of an archive is named as if that were a folder.
	Name string
	// Member is true for one that was found in an archive or a folder.
	Member bool
	// Source gives its frames. If the file cannot be read, it gives the reason.
	capture.Source
}

// IsNone reports whether the error of a Source says that the file is something other than a recording.
func IsNone(err error) bool { return errors.Is(err, textlog.ErrNoFrame) || errors.Is(err, ErrEmpty) }

// failed is the Source of what cannot be opened.
type failed struct{ err error }

func (f *failed) Next() (capture.Frame, error) {
	err := f.err
	f.err = io.EOF
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the Recording has the name
	}
	return capture.Frame{}, err
}

// An Input is a file or a stream, with any number of recordings in it.
type Input struct {
	Name string
	// Stream is read instead of the file of that name, unless it is nil.
	Stream io.Reader
	// Member is true for a file that was found in a folder.
	Member bool
	err    error
}

// Find gives the file at path or, for a folder, every regular file below it in the order of their names.
func Find(path string) iter.Seq[Input] {
	return func(yield func(Input) bool) {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			yield(Input{Name: path})
			return
		}
		// The separator makes a link to a folder count as that folder.
		_ = filepath.WalkDir(path+string(filepath.Separator), func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.Type().IsRegular() {
				if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
					return nil
				}
			}
			if !yield(Input{Name: name, Member: true, err: err}) {
				return fs.SkipAll
			}
			return nil
		})
	}
}

// Recordings gives each recording of the input. There is always at least one.
func (in Input) Recordings() iter.Seq[Recording] {
	return func(yield func(Recording) bool) {
		l := layer{name: in.Name, member: in.Member, yield: yield}
		if in.err == nil && in.Stream == nil {
			var file *os.File
			if file, in.err = os.Open(in.Name); in.err == nil {
				defer file.Close()
				in.Stream = file
			}
		}
		if in.err != nil {
			l.fail(in.err)
		} else {
			l.open(in.Stream)
		}
	}
}

// A layer is a place in the nesting of an input. Its methods return false once the caller wants no more.
type layer struct {
	name             string
	member           bool
	layers, archives int
	yield            func(Recording) bool
}

func (l layer) give(source capture.Source) bool { return l.yield(Recording{l.name, l.member, source}) }
func (l layer) fail(err error) bool             { return l.give(&failed{err}) }

func (l layer) open(in io.Reader) bool {
	buffered := bufio.NewReader(&sticky{in: in})
	start, err := head(buffered)
	if l.layers++; len(start) == 0 {
		if errors.Is(err, io.EOF) {
			err = ErrEmpty
		}
		return l.fail(capture.Cause(err))
	}
	packing := packingOf(start)
	switch {
	case capture.Is(start):
		source, err := capture.NewReader(buffered)
		if err != nil {
			return l.fail(err)
		}
		return l.give(source)
	case l.layers > maxLayers+1 || l.archives == maxArchives && (isZip(start) || isTar(start)):
		return l.fail(fmt.Errorf("is nested in more than %d archives or %d layers in all; unpack it first", maxArchives, maxLayers))
	case isTar(start):
		return l.tar(buffered)
	case isZip(start):
		return l.zip(in, buffered)
	case packing != nil:
		plain, err := packing.open(buffered)
		if err != nil {
			return l.fail(packing.describe(err))
		}
		defer plain.Close()
		return l.open(unpacked{plain, packing})
	}
	if err := refusal(start); err != nil {
		return l.fail(err)
	}
	return l.give(text{textlog.NewReader(buffered), bytes.IndexByte(start, 0) >= 0})
}

// head returns the first octets. It waits for no more than it needs, since a pipe may be slow.
func head(in *bufio.Reader) ([]byte, error) {
	_, err := in.Peek(capture.MagicLen)
	start, _ := in.Peek(min(in.Buffered(), headLen))
	if err != nil || capture.Is(start) || bytes.IndexByte(start, '\n') > capture.HeadLen && bytes.IndexByte(start, 0) < 0 {
		return start, err
	}
	return in.Peek(headLen)
}

// sticky repeats the first error, which a bufio.Reader would report only once.
type sticky struct {
	in  io.Reader
	err error
}

func (s *sticky) Read(b []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.in.Read(b)
	}
	return n, s.err
}

// text is the last resort. If a binary file has no frame in hex either, it says what to try.
type text struct {
	*textlog.Reader
	binary bool
}

func (t text) Next() (capture.Frame, error) {
	frame, err := t.Reader.Next()
	if t.binary && errors.Is(err, textlog.ErrNoFrame) {
		err = fmt.Errorf("%w; if Wireshark opens it, %s", err, capture.Convert)
	}
	return frame, err
}
