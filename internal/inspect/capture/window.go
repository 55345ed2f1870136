package capture

import (
	"encoding/binary"
	"io"
)

// readAhead is small enough for what is read to stay in the processor's cache.
const readAhead = 64 << 10

// A window shows up to maxRecord octets of its input at once, without copying them.
type window struct {
	in     io.Reader
	buf    []byte
	unread []byte // a part of buf
	offset int64  // of unread[0] in the input
	err    error
}

func newWindow(in io.Reader) window { return window{in: in, buf: make([]byte, maxRecord)} }

// peek returns the next n octets, which are valid until the next call.
func (w *window) peek(n int) ([]byte, error) {
	if len(w.unread) < n {
		if w.fill(n); len(w.unread) < n {
			return nil, w.err
		}
	}
	return w.unread[:n], nil
}

// take is peek, and moves past the octets.
func (w *window) take(n int) ([]byte, error) {
	b, err := w.peek(n)
	w.unread, w.offset = w.unread[len(b):], w.offset+int64(len(b))
	return b, err
}

func (w *window) skip(n int64) (err error) {
	for ; n > 0 && err == nil; n -= readAhead {
		_, err = w.take(int(min(n, readAhead)))
	}
	return err
}

func (w *window) fill(n int) {
	have := copy(w.buf, w.unread)
	for have < n && w.err == nil {
		var got int
		got, w.err = w.in.Read(w.buf[have:max(n, readAhead)])
		have += got
	}
	w.unread = w.buf[:have]
}

// bigEndian reads integers in a file's byte order. Unlike binary.ByteOrder it is inlined.
type bigEndian bool

func (big bigEndian) Uint16(b []byte) uint16 {
	if big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (big bigEndian) Uint32(b []byte) uint32 {
	if big {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

func (big bigEndian) Uint64(b []byte) uint64 {
	if big {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}
