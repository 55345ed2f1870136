package decode

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/link"
)

// Listen gives the frames that reach a port, until the port is closed. It calls
// idle before it waits for more.
func Listen(port link.Port, idle func() error) capture.Source {
	return &listener{port: port, idle: idle}
}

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
