// Package capture reads pcap and pcapng files as a stream, and writes pcapng.
//
// A Reader's memory does not depend on its input: no length in a file is
// trusted with an allocation.
package capture

import (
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
	in     window
	format format
	frame  Frame
	record int64 // the offset of the record being read
	frames int
	err    error
}

// format is pcap or pcapng, once its first octets have been recognised.
type format interface {
	// next reads up to and including the next frame into r.frame, or returns io.EOF.
	next(r *Reader) error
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
	r := &Reader{in: newWindow(in)}
	start, err := r.in.peek(MagicLen)
	if bytes.HasPrefix(r.in.unread, gzipMagic) {
		var plain *gzip.Reader
		if plain, err = gzip.NewReader(io.MultiReader(bytes.NewReader(r.in.unread), in)); err != nil {
			return nil, &DamageError{Err: cause(err)}
		}
		r.in = newWindow(plain)
		start, err = r.in.peek(MagicLen)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, &DamageError{Err: cause(err)}
	}
	if r.format = formatOf(start); r.format == nil {
		return nil, ErrFormat
	}
	return r, nil
}

// Next returns the next frame, io.EOF after the last, or a *DamageError.
func (r *Reader) Next() (Frame, error) {
	if r.err != nil {
		return Frame{}, r.err
	}
	switch err := r.format.next(r); {
	case err == nil:
		r.frames++
		r.frame.Number, r.frame.Data = r.frames, r.frame.Link.ethernet(r.frame.Data)
		return r.frame, nil
	case errors.Is(err, io.EOF) && r.in.offset == r.record && len(r.in.unread) == 0:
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

// begin starts a record, and peeks at its first n octets.
func (r *Reader) begin(n int) ([]byte, error) {
	r.record = r.in.offset
	return r.in.peek(n)
}

// set notes a frame's octets, of which there were originally length.
func (f *Frame) set(data []byte, length uint32) {
	f.Data, f.Missing = data[:len(data):len(data)], max(0, int(min(length, maxRecord))-len(data))
}
