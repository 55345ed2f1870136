package capture

import (
	"bytes"
	"errors"
	"time"
)

// The layouts in this file are those that Wireshark's editcap writes.

// Convert is the cure for a format that Wireshark reads and gpstad does not.
const Convert = "convert it with: editcap -F pcapng FILE out.pcapng"

const le, be bigEndian = false, true

// analysers are the formats of other programs than tcpdump and Wireshark.
var analysers = []struct {
	magic  string
	header int // how many octets open needs
	open   func(header []byte) (l layout, first int64, err error)
}{
	{"snoop\x00\x00\x00", 16, snoop},
	{"RTSS\x01\x01", 128, networkMonitor},
	{"RTSS\x00\x01", 128, networkMonitor},
	{"GMBU", 128, networkMonitor},
	{"XCP\x00", 128, netXRay},
	{"TRSNIFF data    \x1a", 41, sniffer},
	{"ObserverPktBufferVersion=", 36, observer},
	{"\x05VNF", 192, visual},
	{"\xaa\xaa\xaa\xaa\x20\x00\x00\x00", 32, fiveView},
	{"TR\x00\x64\x00\x00\x00\x00\x00\x00\x00\x80", 128, nettl},
	{"\x01\x10\x4c\x00", 4, lanalyzer},
	{"\x07\x10\x4c\x00", 4, lanalyzer},
}

func formatOf(start []byte) format {
	switch {
	case len(start) < MagicLen:
		return nil
	case string(start[:MagicLen]) == sectionMagic:
		return new(pcapng)
	case bytes.HasPrefix(start, []byte(blfMagic)):
		return &records{open: blf}
	}
	for _, a := range analysers {
		if bytes.HasPrefix(start, []byte(a.magic)) {
			return &records{open: func(in *window) ([]layout, error) {
				header, err := in.peek(a.header)
				if err != nil {
					return nil, err
				}
				l, first, err := a.open(header)
				if err == nil {
					err = in.skip(first)
				}
				return []layout{l}, err
			}}
		}
	}
	if f := pcapOf(start); f != nil {
		return f
	}
	return commViewOf(start)
}

func linkIf(ethernet bool) LinkType {
	if ethernet {
		return Ethernet
	}
	return otherLink
}

func u16(order bigEndian, b []byte) uint32 { return uint32(order.Uint16(b)) }
func i32(order bigEndian, b []byte) int64  { return int64(order.Uint32(b)) }

// systemTime reads Windows' SYSTEMTIME as UTC, since the files name no zone.
func systemTime(b []byte) (seconds, nanoseconds int64) {
	field := func(i int) int { return int(le.Uint16(b[2*i:])) }
	return time.Date(field(0), time.Month(field(1)), field(3), field(4), field(5), field(6), 0, time.UTC).Unix(), int64(field(7)) * 1e6
}

// snoop is RFC 1761.
func snoop(header []byte) (layout, int64, error) {
	medium := be.Uint32(header[12:])
	return layout{head: 24, link: linkIf(medium == 0 || medium == 4), parse: func(h []byte) record {
		r := plain(24, be.Uint32(h[4:]), be.Uint32(h), i32(be, h[16:]), i32(be, h[20:])*1e3)
		padding := i32(be, h[8:]) - r.size
		r.size += padding
		return r.only(padding < maxHead)
	}}, 16, nil
}

func networkMonitor(header []byte) (layout, int64, error) {
	seconds, nanoseconds := systemTime(header[8:])
	l := layout{head: 8, link: linkIf(le.Uint16(header[6:]) <= 1), end: i32(le, header[24:]), parse: func(h []byte) record {
		return plain(8, u16(le, h[6:]), u16(le, h[4:]), seconds, nanoseconds+i32(le, h)*1e6)
	}}
	if header[5] >= 2 {
		trailer := [...]int64{0, 2, 6, 15}[min(header[4], 3)] // by minor version
		l.head, l.parse = 16, func(h []byte) record {
			r := plain(16, le.Uint32(h[12:]), le.Uint32(h[8:]), seconds, nanoseconds+int64(le.Uint64(h))*1e3)
			r.size += trailer
			return r
		}
	}
	return l, 128, nil
}

// netXRay is also the format of Sniffer for Windows.
func netXRay(header []byte) (layout, int64, error) {
	seconds, first, end, origin := i32(le, header[12:]), i32(le, header[24:]), i32(le, header[28:]), le.Uint64(header[52:])
	version, head := string(header[4:11]), 40
	if version == "001.100" {
		head = 28
	}
	if version < "001.100" || header[48] != 0 || end < first {
		return layout{}, 0, errors.New("a NetXRay capture that wraps around or has its own unit of time is not read (" + Convert + ")")
	}
	return layout{head: 12, link: linkIf(header[44] == 0), end: end, parse: func(h []byte) record {
		return plain(head, u16(le, h[10:]), u16(le, h[8:]), seconds, int64(le.Uint64(h)-origin)*1e3)
	}}, first, nil
}

// sniffer is the format of Sniffer for DOS.
func sniffer(header []byte) (layout, int64, error) {
	picoseconds := []float64{15e6, 838096, 15e6, 5e5, 2e6, 1e6, 1e5}
	if header[33] != 1 || int(header[34]) >= len(picoseconds) {
		return layout{}, 0, errors.New("a compressed Sniffer capture is not read (" + Convert + ")")
	}
	date, tick := int(le.Uint16(header[29:])), picoseconds[header[34]]/1e3
	midnight := time.Date(1980+date>>9, time.Month(date>>5&15), date&31, 0, 0, 0, 0, time.UTC).Unix()
	return layout{head: 20, link: linkIf(header[32] == 1), parse: func(h []byte) record {
		kind, size := le.Uint16(h), 6+int64(le.Uint16(h[2:]))
		if kind != 4 {
			return other(size).only(kind > 0 && kind < 32)
		}
		ticks, captured := i32(le, h[6:])|int64(h[10])<<32, u16(le, h[12:])
		r := plain(20, captured, max(captured, u16(le, h[16:])), midnight+int64(h[11])*86400, int64(float64(ticks)*tick))
		r.size = size
		return r
	}}, 17, nil
}

func observer(header []byte) (layout, int64, error) {
	const year2000, checkSequence = 946684800, 4
	return layout{head: 48, link: Ethernet, parse: func(h []byte) record {
		r := plain(int(le.Uint16(h[12:])), u16(le, h[8:]), max(u16(le, h[8:]), u16(le, h[10:])-checkSequence), year2000, int64(le.Uint64(h[40:])))
		r.size, r.noFrame = int64(le.Uint16(h[14:])), h[16] != 0 || h[19] != 0
		return r.only(le.Uint32(h) == 0x88888888)
	}}, int64(le.Uint16(header[32:])), nil
}

func visual(header []byte) (layout, int64, error) {
	seconds := i32(le, header[8:])
	return layout{head: 8, link: linkIf(le.Uint16(header[12:]) == 6), frames: int(le.Uint32(header[4:])), parse: func(h []byte) record {
		return plain(20, u16(le, h[6:]), u16(le, h[4:]), seconds, i32(le, h)*1e6)
	}}, 192, nil
}

func fiveView(header []byte) (layout, int64, error) {
	return layout{head: 32, link: Ethernet, parse: func(h []byte) record {
		r := plain(int(le.Uint16(h[4:])), le.Uint32(h[16:]), le.Uint32(h[16:]), i32(le, h[24:]), i32(le, h[28:]))
		return r.only(le.Uint32(h) == 0x3333eeee)
	}}, 32 + i32(le, header[12:]), nil
}

func nettl([]byte) (layout, int64, error) {
	return layout{head: 48, link: Ethernet, parse: func(h []byte) record {
		start := int(be.Uint16(h))
		return plain(start, be.Uint32(h[32:]), be.Uint32(h[36:]), i32(be, h[40:]), i32(be, h[44:])*1e3).only(start >= 64)
	}}, 128, nil
}

func lanalyzer([]byte) (layout, int64, error) {
	const summary, packet, checkSequence = 0x1002, 0x1005, 4
	var midnight int64
	return layout{head: 20, link: Ethernet, parse: func(h []byte) record {
		kind, size := le.Uint16(h), 4+int64(le.Uint16(h[2:]))
		if kind == summary && midnight == 0 {
			midnight = time.Date(int(le.Uint16(h[6:])), time.Month(h[5]), int(h[4]), 0, 0, 0, 0, time.UTC).Unix()
		}
		if kind != packet {
			return other(size).only(kind>>8 == 0x10)
		}
		captured := u16(le, h[10:])
		r := plain(36, captured, max(captured, u16(le, h[8:])-checkSequence), midnight, int64(le.Uint64(h[12:])&(1<<48-1))*500)
		r.size = size
		return r
	}}, 0, nil
}

// commViewOf recognises CommView's NCF and NCFX by their first record, since they have no header.
func commViewOf(start []byte) format {
	dated := func(head int, captured, original uint32, b []byte) record {
		year, microseconds := int(le.Uint16(b)), i32(le, b[7:])
		valid := year >= 1970 && year < 2200 && b[2]-1 < 12 && b[3]-1 < 31 && b[4] < 24 && b[5] < 60 && b[6] <= 60 && microseconds < 1e6
		if !valid {
			return record{}
		}
		at := time.Date(year, time.Month(b[2]), int(b[3]), int(b[4]), int(b[5]), int(b[6]), 0, time.UTC)
		return plain(head, captured, original, at.Unix(), microseconds*1e3)
	}
	ncf := layout{head: 24, link: Ethernet, parse: func(h []byte) record { return dated(24, u16(le, h), u16(le, h[2:]), h[5:]).only(h[4] == 0) }}
	// CommView counts the header in a record's length, and editcap 4.0 does not.
	ncfx := func(counted uint32) layout {
		return layout{head: 20, link: Ethernet, parse: func(h []byte) record { return dated(20, le.Uint32(h)-counted, le.Uint32(h)-counted, h[4:]) }}
	}
	for _, layouts := range [][]layout{{ncf}, {ncfx(20), ncfx(0)}} {
		if len(start) >= HeadLen && layouts[0].read(start).fit == sound {
			return &records{open: func(*window) ([]layout, error) { return layouts, nil }}
		}
	}
	return nil
}
