package capture

import (
	"fmt"
	"io"
	"time"
)

const (
	// maxFound is the largest record that a search takes for one. A larger one holds no
	// HomePlug frame, and a true length that is read one octet early looks like it.
	maxFound = 2048
	// nearSeconds is how close in time a record is to the one before the damage, to be believed alone.
	nearSeconds = 3600
	maxHead     = 64
)

// A record is what the header of one says.
type record struct {
	start, captured, size int64 // where its frame lies in it, and its own length
	original              int64
	seconds, nanoseconds  int64
	fit                   fit
	noFrame               bool
}

// fit is how much a header looks like one.
type fit uint8

const (
	impossible fit = iota
	odd            // some writers do this, and so does damage
	sound
)

// plain is a record whose frame follows its header and ends it.
func plain(start int, captured, original uint32, seconds, nanoseconds int64) record {
	r := record{start: int64(start), captured: int64(captured), size: int64(start) + int64(captured), original: int64(original), seconds: seconds, nanoseconds: nanoseconds}
	switch {
	case captured == original && captured >= ethernetLen:
		r.fit = sound
	case captured > 0 || original > 0:
		r.fit = odd
	}
	return r
}

// only returns r if a header has what its format demands.
func (r record) only(valid bool) record {
	if !valid {
		r.fit = impossible
	}
	return r
}

// other is a record of size octets without a frame.
func other(size int64) record { return record{size: size, fit: sound, noFrame: true} }

// A layout says how the records of a file are read.
type layout struct {
	head  int // how many octets parse needs
	parse func(header []byte) record
	link  LinkType
	// An index follows the records from the offset end, or after so many frames, if either is not 0.
	end    int64
	frames int
}

func (l *layout) read(header []byte) record {
	r := l.parse(header)
	return r.only(r.isPossible())
}

func (r *record) isPossible() bool {
	return r.size > 0 && r.size <= maxRecord && r.captured >= 0 && r.start+r.captured <= r.size
}

// records is any format that has a header and then records that state their length.
type records struct {
	// open reads the file's header. It gives several layouts if only the records tell them apart.
	open func(in *window) ([]layout, error)
	layout
	seconds int64 // of the latest frame
	// ahead is the header at the offset aheadAt, which was read to check the record before it.
	ahead   record
	aheadAt int64
}

func (s *records) start(r *Reader) error {
	layouts, err := s.open(&r.in)
	if err != nil {
		return Cause(err)
	}
	_, _ = r.in.peek(layouts[0].head)
	best := -1
	for _, l := range layouts {
		if score := l.score(r.in.unread); score > best {
			s.layout, best = l, score
		}
	}
	return nil
}

// score counts the first records that are sound in this layout.
func (l *layout) score(b []byte) (n int) {
	for ; n < 8 && len(b) >= l.head; n++ {
		r := l.read(b)
		if r.fit != sound || r.size > int64(len(b)) {
			break
		}
		b = b[r.size:]
	}
	return n
}

func (s *records) next(r *Reader) error {
	if s.parse == nil {
		if err := s.start(r); err != nil {
			return err
		}
	}
	for in := &r.in; ; {
		if s.end > 0 && in.offset >= s.end || s.frames > 0 && r.frames >= s.frames {
			r.record, in.unread = in.offset, nil
			return io.EOF
		}
		if _, err := r.begin(1); err != nil {
			return err
		}
		rec := s.ahead
		if in.offset != s.aheadAt || rec.fit != sound || !s.lookAhead(in, rec.size) {
			var whole bool
			if rec, whole = s.at(in, 0); rec.fit != sound || !whole || !s.lookAhead(in, rec.size) && !s.followed(in, rec, sound) {
				if err := s.examine(in, rec, whole); err != nil {
					return err
				}
			}
		}
		b, _ := in.take(int(rec.size))
		if !rec.noFrame {
			s.seconds = rec.seconds
			r.frame.Time, r.frame.Link, r.frame.Path = time.Unix(rec.seconds, rec.nanoseconds), s.link, 0
			r.frame.set(b[rec.start:rec.start+rec.captured], uint32(rec.original))
			return nil
		}
	}
}

// lookAhead reports whether a sound header is buffered behind the next record, and keeps it.
func (s *records) lookAhead(in *window, size int64) bool {
	if int64(len(in.unread)) < size+int64(s.head) {
		return false
	}
	s.ahead, s.aheadAt = s.parse(in.unread[size:]), in.offset+size
	if !s.ahead.isPossible() {
		s.ahead.fit = impossible
	}
	return s.ahead.fit == sound
}

// header reads the header that lies offset octets ahead. At the end of input it fills it up with zeros.
func (s *records) header(in *window, offset int) record {
	if b, err := in.peek(offset + s.head); err == nil {
		return s.read(b[offset:])
	}
	short := make([]byte, maxHead)
	copy(short, in.unread[min(offset, len(in.unread)):])
	return s.read(short)
}

// at is header, and reports whether the input holds all of the record.
func (s *records) at(in *window, offset int) (rec record, whole bool) {
	if rec = s.header(in, offset); rec.fit == impossible {
		return rec, len(in.unread) >= offset+s.head
	}
	_, err := in.peek(offset + int(rec.size))
	return rec, err == nil
}

// followed reports whether a header of that fit, or the end, comes after the next record.
// It does not wait for a pipe to deliver more.
func (s *records) followed(in *window, rec record, least fit) bool {
	return int64(len(in.unread)) == rec.size || in.offset+rec.size == s.end || s.header(in, int(rec.size)).fit >= least
}

// examine returns nil if the next record can be taken in spite of doubt. Otherwise it moves past the damage.
func (s *records) examine(in *window, rec record, whole bool) error {
	from := in.offset
	skipped := func() error { return skippedError(fmt.Sprintf("%d octets skipped", in.offset-from)) }
	if whole && rec.fit != impossible {
		// If octets were lost or the length is false, the next record starts inside this one.
		for offset := 1; offset < int(rec.size); offset++ {
			if s.startsAt(in, offset) {
				if rec.fit == sound && isNear(rec.seconds, s.seconds) && offset > int(rec.size)-s.head && !isNear(rec.seconds, s.header(in, offset).seconds) {
					break // it is the next header that lost them
				}
				_ = in.skip(int64(offset))
				return skipped()
			}
		}
		if rec.fit == sound || s.followed(in, rec, odd) || len(in.unread) < int(rec.size)+s.head {
			return nil
		}
	}
	for in.skip(int64(max(1, in.zeros()-s.head))) == nil {
		if in.offset == s.end || s.startsAt(in, 0) {
			return skipped()
		}
	}
	if !whole || Cause(in.err) != ErrCut { //nolint:errorlint // Cause returns ErrCut itself
		return Cause(in.err)
	}
	return skipped()
}

// startsAt reports whether a record starts so many octets ahead, beyond reasonable doubt.
func (s *records) startsAt(in *window, offset int) bool {
	rec := s.header(in, offset)
	if rec.fit != sound || rec.size > maxFound || rec.noFrame {
		return false
	}
	end := offset + int(rec.size)
	next := s.header(in, end)
	near := s.seconds > nearSeconds && isNear(rec.seconds, s.seconds)
	return len(in.unread) == end || len(in.unread) > end && (next.fit == sound || near)
}

func isNear(a, b int64) bool { return max(a-b, b-a) < nearSeconds }
