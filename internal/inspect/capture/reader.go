// Package capture reads capture files as a stream, and writes pcapng. Package
// recording adds compression, archives and text logs.
//
// A Reader's memory does not depend on its input: no length in a file is
// trusted with an allocation.
package capture

import (
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	// maxRecord is libpcap's largest snapshot, and room for what surrounds it.
	maxRecord = 256<<10 + 64
	// MagicLen is how many octets Is needs for pcap and pcapng, and HeadLen for every format.
	MagicLen, HeadLen = 4, 32
)

var (
	// ErrFormat is for input that is no capture at all.
	ErrFormat = errors.New("not a capture")
	// ErrCut is the cause of a DamageError when the input ends inside a record.
	ErrCut = errors.New("the capture is cut off")
)

// A Source gives the frames of one recording. After a *DamageError it can be
// read on. After the last frame it gives io.EOF, with a Frame that holds only
// the Time at which the recording ends, if that is known to be later.
type Source interface {
	Next() (Frame, error)
}

// Loss is what damage has cost.
type Loss uint8

// The losses.
const (
	LostRest    Loss = iota // nothing after the damage can be read
	LostFrame               // reading goes on behind it
	LostNothing             // it lies beside the frames
)

// A DamageError says where a recording is damaged.
type DamageError struct {
	Frames int   // the number of the frame before
	Offset int64 // where the bad record starts, counted after decompression
	Line   int   // the place in a text, instead of those two
	Loss   Loss
	Err    error
}

func (e *DamageError) Error() string {
	switch {
	case e.Line > 0:
		return fmt.Sprintf("line %d: %v", e.Line, e.Err)
	case e.Frames == 0:
		return fmt.Sprintf("%v before the first frame, in the record at octet %d", e.Err, e.Offset)
	}
	return fmt.Sprintf("%v after frame %d, in the record at octet %d", e.Err, e.Frames, e.Offset)
}

func (e *DamageError) Unwrap() error { return e.Err }

// Skipped returns err as a *DamageError if reading can go on behind it, and else nil.
func Skipped(err error) *DamageError {
	if damage, ok := errors.AsType[*DamageError](err); ok && damage.Loss != LostRest {
		return damage
	}
	return nil
}

// Cause turns the end of input, where more was due, into ErrCut.
func Cause(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCut
	}
	return err
}

// skippedError is how a format reports damage that it has moved past.
type skippedError string

func (e skippedError) Error() string { return "the capture is damaged (" + string(e) + ")" }

// A Frame is one captured packet.
type Frame struct {
	Number int       // from 1, among all frames of the file; a damaged stretch counts as one
	Time   time.Time // zero if the file gives none
	// Tick is the resolution of Time, if that is coarser than a millisecond.
	Tick      time.Duration
	Interface string // its name, if the file gives one
	// Path differs between frames that were recorded at different interfaces, named or not.
	Path uint32
	Link LinkType
	// FromText is true for a frame of a text log, which has passed no checksum.
	FromText bool
	// Data is an Ethernet frame, rebuilt if Link has another header, or nil
	// for an unknown Link. It is valid until the next call of Next.
	Data []byte
	// Missing counts the octets beyond the capture's snapshot length.
	Missing int
}

// A Reader is the Source of one capture.
type Reader struct {
	in     window
	format format
	frame  Frame
	record int64 // the offset of the record being read
	frames int
	ended  bool
}

// format is a kind of file, once its first octets have been recognised.
type format interface {
	// next reads up to and including the next frame into r.frame, or returns io.EOF.
	next(r *Reader) error
}

// Is reports whether input that opens with these octets is a capture.
func Is(start []byte) bool { return formatOf(start) != nil }

// NewReader recognises a capture that is not compressed.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: window{in: in}}
	for _, n := range []int{MagicLen, HeadLen} {
		_, err := r.in.peek(n)
		if r.format = formatOf(r.in.unread); r.format != nil {
			return r, nil
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, &DamageError{Err: Cause(err)}
		}
	}
	return nil, ErrFormat
}

// Next returns the next frame, io.EOF after the last, or a *DamageError.
func (r *Reader) Next() (Frame, error) {
	if r.ended {
		return Frame{}, io.EOF
	}
	err := r.format.next(r)
	if err == nil {
		r.frames++
		r.frame.Number = r.frames
		if r.frame.Link != Ethernet {
			r.frame.toEthernet()
		}
		return r.frame, nil
	}
	damage := &DamageError{Frames: r.frames, Offset: r.record, Err: Cause(err)}
	if errors.As(err, new(skippedError)) {
		r.frames++
		damage.Loss = LostFrame
		return Frame{}, damage
	}
	r.ended = true
	if errors.Is(err, io.EOF) && r.in.offset == r.record && len(r.in.unread) == 0 {
		return Frame{}, io.EOF
	}
	return Frame{}, damage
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
