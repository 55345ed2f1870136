// Package decode explains HomePlug frames for "gpstad decode".
//
// A capture.Source gives frames from a capture, hex text or an interface. A Decoder
// turns each into a Record, joining fragments and opening what its keys allow.
// A Printer writes Records as text or JSON; anything else that wants decoded
// frames takes its place in [Decoder.Run]. Memory does not grow with the input.
package decode

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/mme"
)

const (
	// maxDepth allows a message in an encrypted payload, relayed, in a sealed frame.
	maxDepth = 4

	addressesLen = 12
	ethernetLen  = 14
	tagLen       = 4
)

// A Record is one HomePlug frame, or a frame that another carried. It is valid
// until the Decoder's next frame.
type Record struct {
	Frame     int // its number in the input
	Time      time.Time
	Interface string

	Header mme.Header
	NoDst  bool // the capture does not say where the frame went
	IsData bool // host data from a sealed frame; Header holds only addresses and tag
	Name   string
	// Message is the body of a whole, well-formed message outside the vendor range.
	Message mme.Message
	Fields  []mme.Field
	Err     error  // why it is malformed
	Note    string // what else a reader should know, such as why it stays closed
	Inner   *Record

	brief int // if not 0, how many of Fields go on a line
}

// Options say which keys a Decoder may use, and how closely it looks.
type Options struct {
	// Secret is an NMK in hex or a network password, or empty.
	Secret string
	// Learn also uses the NMKs that the input gives away, as a SLAC match does.
	Learn bool
	// Terse is for the format Line: the commonest messages get only their main
	// fields, and no note says for which field a station would refuse a message.
	Terse bool
}

// A Decoder holds what earlier frames say about later ones.
type Decoder struct {
	keys         keyring
	reassemblers reassemblers
	records      [maxDepth]Record
	counts       frameCounts
	terse        bool

	untagged, opened []byte
}

type frameCounts struct {
	frames, homePlug, otherLinks int
}

// New returns a Decoder that has seen no frame.
func New(options Options) *Decoder {
	return &Decoder{keys: newKeyring(options), reassemblers: reassemblers{}, terse: options.Terse}
}

// Run hands each HomePlug frame of source to use, until the source ends or either fails.
func (d *Decoder) Run(source capture.Source, use func(*Record) error) error {
	for {
		frame, err := source.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if r := d.Decode(frame); r != nil {
			if err := use(r); err != nil {
				return err
			}
		}
	}
}

// Decode explains one frame. It returns nil if that is not a HomePlug frame.
func (d *Decoder) Decode(frame capture.Frame) *Record {
	if !d.count(&frame) {
		return nil
	}
	return d.record(&frame)
}

// count adds a frame to the counts, and reports whether it is a HomePlug frame.
func (d *Decoder) count(frame *capture.Frame) bool {
	d.counts.frames++
	_, homePlug := homePlugAt(frame.Data)
	switch {
	case homePlug:
		d.counts.homePlug++
	case frame.Data == nil:
		d.counts.otherLinks++
	}
	return homePlug
}

func (d *Decoder) record(frame *capture.Frame) *Record {
	at, _ := homePlugAt(frame.Data)
	r := d.begin(0, frame.Number, frame.Time, frame.Interface)
	d.message(r, 0, d.oneTag(frame.Data, at))
	r.NoDst = frame.Link.IsCooked() && r.Header.Dst.IsZero()
	if frame.Missing > 0 && r.Note == "" {
		r.Note = fmt.Sprintf("the capture left out the last %d octets", frame.Missing)
	}
	return r
}

// Warnings ends the input, and says what a reader of the Records may have missed.
func (d *Decoder) Warnings() (warnings []string) {
	add := func(when bool, format string, args ...any) {
		if when {
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	t, incomplete := d.counts, d.reassemblers.incomplete()
	add(t.otherLinks > 0, "frames skipped because they have no Ethernet or Linux cooked header: %d", t.otherLinks)
	add(t.homePlug == 0, "no HomePlug frame (Ethertype 0x88e1) among the %d read", t.frames)
	add(incomplete > 0, "fragmented messages that never became whole: %d", incomplete)
	add(d.keys.noKeyFitted(), "the key fits nothing here: check that it is the NMK or password of this network")
	return warnings
}

func (d *Decoder) begin(depth, frame int, at time.Time, iface string) *Record {
	r := &d.records[depth]
	*r = Record{Frame: frame, Time: at, Interface: iface, Fields: r.Fields[:0]}
	return r
}

// homePlugAt returns where the Ethertype is, behind any VLAN tags, and whether it is HomePlug's.
func homePlugAt(frame []byte) (at int, ok bool) {
	for at = addressesLen; at+2 <= len(frame); at += tagLen {
		if t := binary.BigEndian.Uint16(frame[at:]); t != 0x8100 && t != 0x88a8 {
			return at, t == mme.EtherType
		}
	}
	return addressesLen, false
}

// oneTag keeps only the innermost VLAN tag, which is all that mme.ParseHeader reads.
func (d *Decoder) oneTag(frame []byte, etherTypeAt int) []byte {
	if etherTypeAt == addressesLen {
		return frame
	}
	d.untagged = append(append(d.untagged[:0], frame[:addressesLen]...), 0x81, 0x00)
	d.untagged = append(d.untagged, frame[etherTypeAt-2:]...)
	return d.untagged
}
