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
		snapshot, link := order.Uint32(header[16:]), LinkType(order.Uint32(header[20:]))
		for _, extra := range extras {
			layouts = append(layouts, layout{head: pcapRecordLen, link: link, parse: func(h []byte) record {
				captured, original := order.Uint32(h[8:]), order.Uint32(h[12:])
				r := plain(pcapRecordLen+extra, captured, original, int64(order.Uint32(h)), int64(order.Uint32(h[4:]))*tick)
				switch {
				case r.nanoseconds >= 1e9:
					r.fit = min(r.fit, odd)
				case captured == snapshot && captured > 0 && original > captured && original <= maxRecord:
					r.fit = sound
				}
				return r
			}})
		}
		return layouts, nil
	}}
}
