package capture

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"time"
)

const (
	sectionMagic   = "\x0a\x0d\x0d\x0a"
	byteOrderMagic = 0x1a2b3c4d

	blockSection   = 0x0a0d0d0a
	blockInterface = 1
	blockPacket    = 2 // obsolete
	blockSimple    = 3
	blockEnhanced  = 6

	optionEnd        = 0
	optionName       = 2
	optionResolution = 9
	optionOffset     = 14

	blockOverhead = 12 // type, length, and length again
	trailerLen    = 4
	packetHeader  = 20

	maxInterfaces = 4096 // in one section
	maxName       = 128
)

const errBlock = skippedError("a block whose lengths disagree")

type pcapng struct {
	order      bigEndian
	interfaces []source
	damaged    bool // something in this section was skipped
}

// source is an interface of the capturing machine.
type source struct {
	name      string
	link      LinkType
	snapshot  uint32
	perSecond uint64 // ticks of its clock
	offset    int64  // seconds to add
}

func (p *pcapng) next(r *Reader) error {
	for {
		kind, body, err := p.block(r)
		if err != nil {
			return err
		}
		switch kind {
		case blockSection:
			p.interfaces, p.damaged = p.interfaces[:0], false
		case blockInterface:
			if err := p.addInterface(body); err != nil {
				return err
			}
		case blockEnhanced, blockPacket:
			return p.packet(&r.frame, kind, body)
		case blockSimple:
			return p.simplePacket(&r.frame, body)
		}
	}
}

// block reads one block, and returns its body, or none if it is larger than maxRecord.
func (p *pcapng) block(r *Reader) (kind uint32, body []byte, err error) {
	start, err := r.begin(blockOverhead)
	if err != nil {
		return 0, nil, err
	}
	order, kind, length := p.header(start)
	err = errBlock
	switch {
	case length < blockOverhead || length%4 != 0:
	case length > maxRecord:
		// It is too large to hold a frame, and its length may be false, so it is searched.
		end := r.record + int64(length) - trailerLen
		if p.search(r, end) {
			return 0, nil, errBlock
		}
		if last, _ := r.in.peek(trailerLen); last != nil && r.in.offset == end && order.Uint32(last) == length {
			return 0, nil, r.in.skip(trailerLen)
		}
		if r.in.offset < end {
			err = r.in.err
		}
	default:
		if whole, cut := r.in.peek(int(length)); cut != nil {
			err = cut
		} else if order.Uint32(whole[length-trailerLen:]) == length {
			p.order = order
			_, err = r.in.take(int(length))
			return kind, whole[8 : length-trailerLen], err
		}
	}
	if p.search(r, math.MaxInt64) {
		err = errBlock
	}
	return 0, nil, err
}

// header reads the octets that every block has. In a section header they give the byte order.
func (p *pcapng) header(start []byte) (order bigEndian, kind, length uint32) {
	if order = p.order; string(start[:MagicLen]) == sectionMagic {
		order = start[8] == byteOrderMagic>>24
	}
	return order, order.Uint32(start), order.Uint32(start[4:])
}

// search moves on to the next whole block of a known kind, and reports whether one starts before end.
func (p *pcapng) search(r *Reader, end int64) bool {
	for step := int64(1); r.in.skip(min(step, end-r.in.offset)) == nil && r.in.offset < end; {
		start, err := r.in.peek(blockOverhead)
		if err != nil {
			_ = r.in.skip(min(int64(len(r.in.unread)), end-r.in.offset))
			break
		}
		order, kind, length := p.header(start)
		known := kind == blockSection || kind == blockEnhanced || kind >= blockInterface && kind <= blockSimple
		if known && length > blockOverhead && length <= maxRecord && length%4 == 0 {
			if whole, err := r.in.peek(int(length)); err == nil && order.Uint32(whole[length-trailerLen:]) == length {
				p.damaged = true
				return true
			}
		}
		step = int64(max(1, r.in.zeros()-3))
	}
	return false
}

func (p *pcapng) addInterface(body []byte) error {
	switch {
	case len(body) < 8:
		return errBlock
	case len(p.interfaces) == maxInterfaces:
		return fmt.Errorf("the capture has more than %d interfaces", maxInterfaces)
	}
	s := source{link: LinkType(p.order.Uint16(body)), snapshot: p.order.Uint32(body[4:]), perSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, n := p.order.Uint16(options), int(p.order.Uint16(options[2:]))
		if code == optionEnd || 4+padded(n) > len(options) {
			break
		}
		switch value := options[4 : 4+n]; {
		case code == optionName:
			s.name = string(bytes.TrimRight(value[:min(n, maxName)], "\x00"))
		case code == optionResolution && n == 1:
			s.perSecond = ticksPerSecond(value[0])
		case code == optionOffset && n == 8:
			s.offset = int64(p.order.Uint64(value))
		}
		options = options[4+padded(n):]
	}
	p.interfaces = append(p.interfaces, s)
	return nil
}

// ticksPerSecond returns 0 for a resolution that 64 bits cannot count.
func ticksPerSecond(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << (resolution & 0x7f)
	}
	if resolution > 19 {
		return 0
	}
	n := uint64(1)
	for range resolution {
		n *= 10
	}
	return n
}

func (s *source) time(ticks uint64) time.Time {
	switch s.perSecond {
	case 0:
		return time.Time{}
	case 1e6: // dividing by a constant is faster
		return time.Unix(int64(ticks/1e6)+s.offset, int64(ticks%1e6)*1e3)
	case 1e9:
		return time.Unix(int64(ticks/1e9)+s.offset, int64(ticks%1e9))
	}
	high, low := bits.Mul64(ticks%s.perSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, s.perSecond)
	return time.Unix(int64(ticks/s.perSecond)+s.offset, int64(nanoseconds))
}

func (p *pcapng) source(id uint32) (*source, error) {
	switch {
	case id < uint32(len(p.interfaces)):
		return &p.interfaces[id], nil
	case p.damaged && id == uint32(len(p.interfaces)):
		return &source{link: Ethernet}, nil // its description was lost, and with it the unit of time
	}
	return nil, skippedError(fmt.Sprintf("a frame of the undescribed interface %d", id))
}

func (p *pcapng) packet(f *Frame, kind uint32, body []byte) error {
	if len(body) < packetHeader {
		return errBlock
	}
	id := p.order.Uint32(body)
	if kind == blockPacket {
		id = uint32(p.order.Uint16(body))
	}
	s, err := p.source(id)
	if err != nil {
		return err
	}
	ticks := uint64(p.order.Uint32(body[4:]))<<32 | uint64(p.order.Uint32(body[8:]))
	captured, original := p.order.Uint32(body[12:]), p.order.Uint32(body[16:])
	data := body[packetHeader:]
	if captured > uint32(len(data)) {
		return errBlock
	}
	f.Time, f.Interface, f.Path, f.Link = s.time(ticks), s.name, id, s.link
	f.set(data[:captured], original)
	return nil
}

func (p *pcapng) simplePacket(f *Frame, body []byte) error {
	if len(body) < 4 {
		return errBlock
	}
	s, err := p.source(0)
	if err != nil {
		return err
	}
	original, data := p.order.Uint32(body), body[4:]
	captured := min(original, uint32(len(data)))
	if s.snapshot != 0 {
		captured = min(captured, s.snapshot)
	}
	f.Time, f.Interface, f.Path, f.Link = time.Time{}, s.name, 0, s.link
	f.set(data[:captured], original)
	return nil
}

func padded(n int) int { return (n + 3) &^ 3 }
