package decode

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/link"
)

// A Source gives frames, and io.EOF after the last.
type Source interface {
	Next() (capture.Frame, error)
}

// Open reads a capture, or else text with frames in hex.
func Open(in io.Reader) (Source, error) {
	buffered := bufio.NewReaderSize(in, capture.MagicLen) // so small that later reads pass it by
	start, err := buffered.Peek(capture.MagicLen)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case len(start) == 0:
		return nil, errors.New("is empty")
	case capture.Is(start):
		return capture.NewReader(buffered)
	default:
		return newHexText(utf8Text(buffered)), nil
	}
}

// utf8Text drops a byte order mark, and converts the UTF-16 that Windows tools save.
func utf8Text(in io.Reader) io.Reader {
	return transform.NewReader(in, unicode.BOMOverride(transform.Nop))
}

// Listen gives the frames that reach a port, until the port is closed. It calls
// idle before it waits for more.
func Listen(port link.Port, idle func() error) Source { return &listener{port: port, idle: idle} }

type listener struct {
	port   link.Port
	idle   func() error
	queue  []capture.Frame // of one Read
	frames int
}

func (l *listener) Next() (capture.Frame, error) {
	for len(l.queue) == 0 {
		if err := l.idle(); err != nil {
			return capture.Frame{}, err
		}
		err := l.port.Read(func(data []byte) {
			l.frames++
			l.queue = append(l.queue, capture.Frame{Number: l.frames, Time: time.Now(), Link: capture.Ethernet, Data: slices.Clone(data)})
		})
		if errors.Is(err, link.ErrClosed) {
			err = io.EOF
		}
		if err != nil {
			return capture.Frame{}, err
		}
	}
	frame := l.queue[0]
	l.queue = l.queue[1:]
	return frame, nil
}
