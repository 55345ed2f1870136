package capture

import (
	"encoding/binary"
	"fmt"
	"time"
)

const (
	pcapMicroseconds = 0xa1b2c3d4
	pcapNanoseconds  = 0xa1b23c4d
	pcapHeaderLen    = 24
	pcapRecordLen    = 16
)

type pcap struct {
	order   binary.ByteOrder
	tick    time.Duration
	link    LinkType
	started bool
}

func pcapOf(magic []byte) (*pcap, bool) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		switch order.Uint32(magic) {
		case pcapMicroseconds:
			return &pcap{order: order, tick: time.Microsecond}, true
		case pcapNanoseconds:
			return &pcap{order: order, tick: time.Nanosecond}, true
		}
	}
	return nil, false
}

func (p *pcap) next(r *Reader) (Frame, error) {
	if !p.started {
		header, err := r.begin(pcapHeaderLen)
		if err != nil {
			return Frame{}, err
		}
		// The upper half of the field says whether frames end in a check sequence.
		p.link, p.started = LinkType(p.order.Uint32(header[20:])), true
	}
	record, err := r.begin(pcapRecordLen)
	if err != nil {
		return Frame{}, err
	}
	seconds, ticks := p.order.Uint32(record), p.order.Uint32(record[4:])
	captured, original := p.order.Uint32(record[8:]), p.order.Uint32(record[12:])
	if captured > maxRecord {
		return Frame{}, fmt.Errorf("the capture is damaged (a frame of %d octets)", captured)
	}
	data, err := r.read(0, int(captured))
	return Frame{
		Time: time.Unix(int64(seconds), int64(ticks)*int64(p.tick)),
		Link: p.link, Data: data, Missing: missing(original, len(data)),
	}, err
}
