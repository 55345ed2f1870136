package capture

const (
	pcapMicroseconds = 0xa1b2c3d4
	pcapNanoseconds  = 0xa1b23c4d
	pcapModified     = 0xa1b2cd34
	pcapHeaderLen    = 24
	pcapRecordLen    = 16
)

// pcapOf recognises libpcap's format. Its dialects add octets to each record's
// header, and some do so without a magic number of their own.
func pcapOf(magic []byte) format {
	for _, order := range []bigEndian{false, true} {
		switch order.Uint32(magic) {
		case pcapMicroseconds:
			return pcap(order, 1e3, 0, 4, 8) // libpcap, Nokia, Red Hat 6.1
		case pcapNanoseconds:
			return pcap(order, 1, 0)
		case pcapModified:
			return pcap(order, 1e3, 8, 12) // Kuznetzov's, SuSE 6.3
		}
	}
	return nil
}

func pcap(order bigEndian, tick int64, extras ...int) format {
	return &records{open: func(in *window) (layouts []layout, err error) {
		header, err := in.take(pcapHeaderLen)
		if err != nil {
			return nil, err
		}
		// The upper half of the link's field says whether frames end in a check sequence.
		snapshot, link := i32(order, header[16:]), LinkType(order.Uint32(header[20:]))
		for _, extra := range extras {
			layouts = append(layouts, layout{head: pcapRecordLen, link: link, parse: func(h []byte) (r record) {
				// This is plain written out, which saves copying the record.
				r.start, r.captured, r.original = int64(pcapRecordLen+extra), i32(order, h[8:]), i32(order, h[12:])
				r.size, r.seconds, r.nanoseconds = r.start+r.captured, i32(order, h), i32(order, h[4:])*tick
				snapped := r.captured == snapshot && r.original > snapshot && r.original <= maxRecord
				if r.captured >= ethernetLen && (r.captured == r.original || snapped) && r.nanoseconds < 1e9 {
					r.fit = sound
				} else if r.captured > 0 || r.original > 0 {
					r.fit = odd
				}
				return r
			}})
		}
		return layouts, nil
	}}
}
