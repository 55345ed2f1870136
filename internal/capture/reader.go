// Package capture reads pcap and pcapng files as a stream, and writes pcapng.
//
// A Reader's memory does not depend on its input: no length in a file is
// trusted with an allocation.
package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	// maxRecord is libpcap's largest snapshot, and room for what surrounds it.
	maxRecord = 256<<10 + 64
	// MagicLen is how many octets Is needs.
	MagicLen = 4

	readAhead = 64 << 10
)

var (
	// ErrFormat is for input that is no capture at all.
	ErrFormat = errors.New("not a pcap or pcapng capture")
	// ErrCut is the cause of a DamageError when the input ends inside a record.
	ErrCut = errors.New("the capture is cut off")

	gzipMagic = []byte{0x1f, 0x8b}
)

// A DamageError says where a capture stops being readable.
type DamageError struct {
	Frames int   // how many whole frames came before
	Offset int64 // where the bad record starts, counted after decompression
	Err    error
}

func (e *DamageError) Error() string {
	where := fmt.Sprintf("after frame %d", e.Frames)
	if e.Frames == 0 {
		where = "before the first frame"
	}
	return fmt.Sprintf("%v %s, in the record at octet %d", e.Err, where, e.Offset)
}

func (e *DamageError) Unwrap() error { return e.Err }

// A Frame is one captured packet.
type Frame struct {
	Number    int       // from 1, among all frames of the file
	Time      time.Time // zero if the file gives none
	Interface string    // its name, if the file gives one
	Link      LinkType
	// Data is an Ethernet frame, rebuilt if Link is a Linux cooked header, or
	// nil for any other Link. It is valid until the next call of Next.
	Data []byte
	// Missing counts the octets beyond the capture's snapshot length.
	Missing int
}

// A Reader reads the frames of one capture.
type Reader struct {
	in     *bufio.Reader
	format format
	buf    []byte
	offset int64 // of the next octet
	record int64 // of the record being read
	frames int
	err    error
}

// format is pcap or pcapng, once its first octets have been recognised.
type format interface {
	// next reads up to and including the next frame, or returns io.EOF.
	next(r *Reader) (Frame, error)
}

// Is reports whether input that opens with these octets is a capture, or compressed.
func Is(start []byte) bool { return bytes.HasPrefix(start, gzipMagic) || formatOf(start) != nil }

func formatOf(start []byte) format {
	if len(start) < MagicLen {
		return nil
	}
	if string(start[:MagicLen]) == sectionMagic {
		return new(pcapng)
	}
	if p, ok := pcapOf(start); ok {
		return p
	}
	return nil
}

// NewReader recognises a pcap or pcapng capture, which may be compressed with gzip.
func NewReader(in io.Reader) (*Reader, error) {
	buffered := bufio.NewReaderSize(in, readAhead)
	start, err := buffered.Peek(MagicLen)
	if bytes.HasPrefix(start, gzipMagic) {
		var plain *gzip.Reader
		if plain, err = gzip.NewReader(buffered); err != nil {
			return nil, &DamageError{Err: cause(err)}
		}
		buffered = bufio.NewReaderSize(plain, readAhead)
		start, err = buffered.Peek(MagicLen)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, &DamageError{Err: cause(err)}
	}
	f := formatOf(start)
	if f == nil {
		return nil, ErrFormat
	}
	return &Reader{in: buffered, format: f, buf: make([]byte, maxRecord)}, nil
}

// Next returns the next frame, io.EOF after the last, or a *DamageError.
func (r *Reader) Next() (Frame, error) {
	if r.err != nil {
		return Frame{}, r.err
	}
	frame, err := r.format.next(r)
	switch {
	case err == nil:
		r.frames++
		frame.Number = r.frames
		frame.Data = frame.Link.ethernet(frame.Data)
		return frame, nil
	case errors.Is(err, io.EOF) && r.offset == r.record:
		r.err = io.EOF
	default:
		r.err = &DamageError{Frames: r.frames, Offset: r.record, Err: cause(err)}
	}
	return Frame{}, r.err
}

func cause(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCut
	}
	return err
}

// begin starts a record and reads its first n octets, as read does.
func (r *Reader) begin(n int) ([]byte, error) {
	r.record = r.offset
	return r.read(0, n)
}

// read puts the next n octets into the buffer at index at, and returns them.
func (r *Reader) read(at, n int) ([]byte, error) {
	got, err := io.ReadFull(r.in, r.buf[at:at+n])
	r.offset += int64(got)
	return r.buf[at : at+n : at+n], err
}

func (r *Reader) skip(n int64) error {
	skipped, err := io.CopyN(io.Discard, r.in, n)
	r.offset += skipped
	return err
}

// missing is how much of a frame the capture left out.
func missing(original uint32, captured int) int {
	return max(0, int(min(original, maxRecord))-captured)
}
