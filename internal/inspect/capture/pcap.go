package capture

import (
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
	order   bigEndian
	tick    time.Duration
	started bool
}

func pcapOf(magic []byte) (*pcap, bool) {
	for _, order := range []bigEndian{false, true} {
		switch order.Uint32(magic) {
		case pcapMicroseconds:
			return &pcap{order: order, tick: time.Microsecond}, true
		case pcapNanoseconds:
			return &pcap{order: order, tick: time.Nanosecond}, true
		}
	}
	return nil, false
}

func (p *pcap) next(r *Reader) error {
	if !p.started {
		header, err := r.in.take(pcapHeaderLen)
		if err != nil {
			return err
		}
		// The upper half of the field says whether frames end in a check sequence.
		r.frame.Link, p.started = LinkType(p.order.Uint32(header[20:])), true
	}
	record, err := r.begin(pcapRecordLen)
	if err != nil {
		return err
	}
	captured := p.order.Uint32(record[8:])
	if captured > maxRecord-pcapRecordLen {
		return fmt.Errorf("the capture is damaged (a frame of %d octets)", captured)
	}
	if record, err = r.in.take(pcapRecordLen + int(captured)); err != nil {
		return err
	}
	r.frame.Time = time.Unix(int64(p.order.Uint32(record)), int64(p.order.Uint32(record[4:]))*int64(p.tick))
	r.frame.set(record[pcapRecordLen:], p.order.Uint32(record[12:]))
	return nil
}
