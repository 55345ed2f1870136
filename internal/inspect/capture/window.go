package capture

import (
	"bytes"
	"encoding/binary"
	"io"
)

// readAhead is small enough for what is read to stay in the processor's cache.
const readAhead = 64 << 10

// A window shows the next octets of its input, without copying them. It grows to the largest peek.
type window struct {
	in     io.Reader
	buf    []byte
	unread []byte // a part of buf
	offset int64  // of unread[0] in the input
	err    error
}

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

// zeros counts the zeros that come next, as far as they are buffered. A crash leaves long stretches of them.
func (w *window) zeros() int { return len(w.unread) - len(bytes.TrimLeft(w.unread, "\x00")) }

func (w *window) fill(n int) {
	if w.err != nil {
		return
	}
	if len(w.buf) < max(n, readAhead) {
		w.buf = make([]byte, n+readAhead)
	}
	have := copy(w.buf, w.unread)
	for have < n && w.err == nil {
		var got int
		got, w.err = w.in.Read(w.buf[have:])
		have += got
	}
	w.unread = w.buf[:have]
}

// Read lets a decompressor take over the rest of the input.
func (w *window) Read(b []byte) (int, error) {
	if _, err := w.peek(1); err != nil {
		return 0, err
	}
	taken, _ := w.take(min(len(b), len(w.unread)))
	return copy(b, taken), nil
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
