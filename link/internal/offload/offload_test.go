package offload

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"pgregory.net/rapid"
)

// A flow makes packets with gopacket, whose lengths and checksums are the
// reference for this package's.
type flow struct {
	ipv6, udp, tagged, options bool

	id       uint16
	sequence uint32
}

func flows() (all []flow) {
	for i := range 16 {
		// Both counters wrap within a few segments.
		all = append(all, flow{i&1 != 0, i&2 != 0, i&4 != 0, i&8 != 0, 0xfffe, 0xffffff00})
	}
	return all
}

// frame returns the packet that comes index packets and offset octets into the flow.
func (f flow) frame(index, offset int, flags uint8, payload []byte) []byte {
	protocol, etherType := layers.IPProtocolTCP, layers.EthernetTypeIPv4
	if f.udp {
		protocol = layers.IPProtocolUDP
	}
	var network interface {
		gopacket.NetworkLayer
		gopacket.SerializableLayer
	}
	if f.ipv6 {
		etherType = layers.EthernetTypeIPv6
		ip := &layers.IPv6{Version: 6, HopLimit: 64, NextHeader: protocol, SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2")}
		if f.options {
			ip.HopByHop = &layers.IPv6HopByHop{Options: []*layers.IPv6HopByHopOption{{OptionType: 1, OptionData: make([]byte, 4)}}}
			ip.HopByHop.NextHeader = protocol
		}
		network = ip
	} else {
		ip := &layers.IPv4{Version: 4, TTL: 64, Id: f.id + uint16(index), Flags: layers.IPv4DontFragment, Protocol: protocol, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}}
		if f.options {
			ip.Options = []layers.IPv4Option{{OptionType: 148, OptionLength: 4, OptionData: []byte{0, 0}}}
		}
		network = ip
	}
	var transport interface {
		gopacket.SerializableLayer
		SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
	} = &layers.UDP{SrcPort: 1000, DstPort: 2000}
	if !f.udp {
		tcp := &layers.TCP{
			SrcPort: 1000, DstPort: 2000, Seq: f.sequence + uint32(offset), Ack: 7, Window: 512,
			FIN: flags&0x01 != 0, PSH: flags&0x08 != 0, ACK: flags&0x10 != 0, CWR: flags&0x80 != 0,
		}
		if f.options {
			tcp.Options = []layers.TCPOption{{OptionType: layers.TCPOptionKindTimestamps, OptionData: []byte("87654321")}}
		}
		transport = tcp
	}
	if err := transport.SetNetworkLayerForChecksum(network); err != nil {
		panic(err)
	}
	buf := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buf, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, network, transport, gopacket.Payload(payload)); err != nil {
		panic(err)
	}
	frame := []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1}
	if f.tagged {
		frame = append(frame, 0x88, 0xa8, 0, 5, 0x81, 0, 0, 7)
	}
	return append(be.AppendUint16(frame, uint16(etherType)), buf.Bytes()...)
}

// segments returns the packets that carry payload, the first and the last with
// these flags besides ACK.
func (f flow) segments(payload []byte, size int, first, last uint8) (frames [][]byte) {
	for offset := 0; offset < len(payload); offset += size {
		flags, end := uint8(flagACK), min(offset+size, len(payload))
		if offset == 0 {
			flags |= first
		}
		if end == len(payload) {
			flags |= last
		}
		frames = append(frames, f.frame(len(frames), offset, flags, payload[offset:end]))
	}
	return frames
}

func (f flow) kind() Kind {
	switch {
	case f.udp:
		return UDP
	case f.ipv6:
		return TCP6
	}
	return TCP4
}

func pattern(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i*7 + i>>8)
	}
	return b
}

func split(h Header, frame []byte) (frames [][]byte, ok bool) {
	ok = Split(h, bytes.Clone(frame), func(f []byte) {
		frames = append(frames, bytes.Clone(f))
		clear(f) // as deliver may
	})
	return frames, ok
}

// mergeAndSplit also returns how many frames went into each merged one.
func mergeAndSplit(frames [][]byte) (back [][]byte, counts []int) {
	buf := make([]byte, 0, BufferLen)
	for len(frames) > 0 {
		merged, n := Merge(buf, frames)
		pieces, _ := split(ParseHeader([HeaderLen]byte(merged)), merged[HeaderLen:])
		back, counts, frames = append(back, pieces...), append(counts, n), frames[n:]
	}
	return back, counts
}

func equal(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

func TestSumAgreesWithRFC1071(t *testing.T) {
	if got := sum([]byte{0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7}, 0); got != 0xddf2 {
		t.Errorf("the example of section 3 sums to %#x", got)
	}
	rapid.Check(t, func(t *rapid.T) {
		b := rapid.SliceOfN(rapid.OneOf(rapid.Byte(), rapid.Just(byte(0xff))), 0, 300).Draw(t, "octets")
		b = bytes.Repeat(b, rapid.IntRange(1, 20).Draw(t, "times"))
		initial := rapid.Uint16().Draw(t, "initial")
		want := uint32(initial)
		for i, octet := range b {
			want += uint32(octet) << (8 * (1 - i%2))
			want = want&0xffff + want>>16
		}
		if got := sum(b, initial); got != uint16(want) {
			t.Fatalf("got %#x, want %#x", got, want)
		}
	})
}

func TestParseHeader(t *testing.T) {
	b := []byte{1, 0x84}
	for _, field := range []uint16{86, 1428, 54, 16} {
		b = binary.NativeEndian.AppendUint16(b, field)
	}
	want := Header{Kind: TCP6, SegmentSize: 1428, NeedsChecksum: true, ChecksumStart: 54, ChecksumOffset: 16}
	if got := ParseHeader([HeaderLen]byte(b)); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSplitGivesTheFramesOfAWire(t *testing.T) {
	for _, f := range flows() {
		for _, sizes := range [][2]int{{1, 1400}, {1400, 1400}, {2800, 1400}, {4001, 999}, {10, 3}, {65000, 1448}} {
			payload, size := pattern(sizes[0]), sizes[1]
			got, ok := split(Header{Kind: f.kind(), SegmentSize: size}, f.frame(0, 0, flagACK|flagCWR|flagPSH|flagFIN, payload))
			if !ok || !equal(got, f.segments(payload, size, flagCWR, flagPSH|flagFIN)) {
				t.Errorf("%+v: %d octets by %d: ok %t, %d frames that differ", f, len(payload), size, ok, len(got))
			}
		}
	}
}

func TestSplitFinishesChecksums(t *testing.T) {
	// From 192.0.2.1 to 192.0.2.2, with protocol and total length left out.
	ip := func(protocol, size byte) []byte {
		return []byte{12: 8, 0, 0x45, 0, 0, 20 + size, 22: 64, protocol, 26: 192, 0, 2, 1, 192, 0, 2, 2}
	}
	for name, test := range map[string]struct {
		protocol      byte
		offset        int
		before, after []byte
	}{
		"UDP":              {17, 6, []byte{0, 1, 0, 2, 0, 9, 0x84, 0x1e, 0x68}, []byte{0, 1, 0, 2, 0, 9, 0x13, 0xd5, 0x68}},
		"UDP summing to 0": {17, 6, []byte{0x7b, 0xd8, 0, 2, 0, 8, 0x84, 0x1d}, []byte{0x7b, 0xd8, 0, 2, 0, 8, 0xff, 0xff}},
		"TCP":              {6, 16, []byte{12: 0x50, 16: 0x84, 0x1e, 19: 0}, []byte{12: 0x50, 16: 0x2b, 0xe1, 19: 0}},
		// The CRC of 32 zero octets, from RFC 3720 appendix B.4.
		"SCTP": {132, 8, make([]byte, 32), []byte{8: 0xaa, 0x36, 0x91, 0x8a, 31: 0}},
	} {
		header := ip(test.protocol, byte(len(test.before)))
		got, _ := split(Header{NeedsChecksum: true, ChecksumStart: len(header), ChecksumOffset: test.offset}, slices.Concat(header, test.before))
		if want := slices.Concat(header, test.after); !equal(got, [][]byte{want}) {
			t.Errorf("%s: got %x, want %x", name, got, want)
		}
	}
}

func TestSplitSumsTheFinalDestinationOfARoute(t *testing.T) {
	// The packet is on its way to a router, and the routing header holds the
	// destination that gopacket summed.
	route := func(frame []byte) []byte {
		extension := append([]byte{frame[20], 2, 4, 1, 0, 0, 0, 0}, frame[38:54]...)
		frame[20], frame[53] = 43, 0x99
		be.PutUint16(frame[18:], be.Uint16(frame[18:])+uint16(len(extension)))
		return slices.Insert(frame, 54, extension...)
	}
	f, payload := flow{ipv6: true}, pattern(250)
	want := f.segments(payload, 100, 0, 0)
	for i := range want {
		want[i] = route(want[i])
	}
	if got, _ := split(Header{Kind: TCP6, SegmentSize: 100}, route(f.frame(0, 0, flagACK, payload))); !equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestSplitRefusesWhatDoesNotFit(t *testing.T) {
	frame := flow{}.frame(0, 0, flagACK, pattern(300))
	changed := func(offset int, value byte) []byte {
		f := bytes.Clone(frame)
		f[offset] = value
		return f
	}
	tcp := Header{Kind: TCP4, SegmentSize: 100}
	for name, test := range map[string]struct {
		Header
		frame []byte
	}{
		"checksum beyond the end": {Header{NeedsChecksum: true, ChecksumStart: len(frame) - 7, ChecksumOffset: 6}, frame},
		"other protocol":          {Header{Kind: UDP, SegmentSize: 100}, frame},
		"unknown kind":            {Header{Kind: 3, SegmentSize: 100}, frame},
		"no segment size":         {Header{Kind: TCP4}, frame},
		"tunnel":                  {Header{Kind: TCP4, SegmentSize: 100, NeedsChecksum: true, ChecksumStart: 84, ChecksumOffset: 16}, frame},
		"cut in the TCP header":   {tcp, frame[:50]},
		"not IP":                  {tcp, changed(13, 6)},
		"short IP header":         {tcp, changed(14, 0x44)},
		"fragment":                {tcp, changed(20, 0x20)},
		"short TCP header":        {tcp, changed(46, 0x40)},
	} {
		if got, ok := split(test.Header, test.frame); ok || got != nil {
			t.Errorf("%s: ok %t, %d frames", name, ok, len(got))
		}
	}
}

func TestMergeJoinsOnlyWhatSplitGivesBack(t *testing.T) {
	for _, f := range flows() {
		if f.udp {
			if _, counts := mergeAndSplit(f.segments(pattern(200), 100, 0, 0)); len(counts) != 2 {
				t.Errorf("%+v: UDP was merged", f)
			}
			continue
		}
		run := func() [][]byte { return f.segments(pattern(400), 100, 0, flagPSH) }
		damaged := func(i int) [][]byte {
			frames := run()
			frames[i][len(frames[i])-1]++
			return frames
		}
		third := func(flags uint8, size int) [][]byte {
			return append(run()[:2], f.frame(2, 200, flags, pattern(size)), f.frame(3, 200+size, flagACK, pattern(100)))
		}
		for name, test := range map[string]struct {
			frames [][]byte
			counts []int
		}{
			"run":           {run(), []int{4}},
			"gap":           {slices.Delete(run(), 2, 3), []int{2, 1}},
			"repeat":        {slices.Insert(run(), 1, run()[0]), []int{1, 4}},
			"damaged first": {damaged(0), []int{1, 3}},
			"damaged third": {damaged(2), []int{2, 1, 1}},
			"push":          {third(flagACK|flagPSH, 100), []int{3, 1}},
			"end":           {third(flagACK|flagFIN, 100), []int{2, 1, 1}},
			"shorter":       {third(flagACK, 99), []int{3, 1}},
			"longer":        {third(flagACK, 101), []int{2, 2}},
			"empty":         {third(flagACK, 0), []int{2, 1, 1}},
			"64 KiB":        {f.segments(pattern(70000), 1400, 0, 0), []int{46, 4}},
		} {
			if back, counts := mergeAndSplit(test.frames); !slices.Equal(counts, test.counts) || !equal(back, test.frames) {
				t.Errorf("%+v: %s: merged as %v, want %v; the same frames came back: %t", f, name, counts, test.counts, equal(back, test.frames))
			}
		}
	}
}

func FuzzSplit(f *testing.F) {
	for _, fl := range flows() {
		header := make([]byte, HeaderLen)
		Header{Kind: fl.kind(), SegmentSize: 16}.put(header, 0)
		f.Add(slices.Concat(header, fl.frame(0, 0, flagACK, pattern(40))))
		Header{NeedsChecksum: true, ChecksumStart: 34, ChecksumOffset: 8}.put(header, 0)
		f.Add(slices.Concat(header, fl.frame(0, 0, flagACK, pattern(40))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) < HeaderLen || len(data) > BufferLen {
			return
		}
		h, frame := ParseHeader([HeaderLen]byte(data)), data[HeaderLen:]
		frames, ok := split(h, frame)
		if ok != (len(frames) > 0) {
			t.Fatalf("ok %t with %d frames", ok, len(frames))
		}
		if !ok || h.Kind == None {
			return
		}
		l, _ := parse(frame)
		var payload []byte
		for _, segment := range frames {
			if !l.intact(segment) || len(segment) > l.payload+h.SegmentSize {
				t.Fatalf("bad segment %x", segment)
			}
			payload = append(payload, segment[l.payload:]...)
		}
		if !bytes.Equal(payload, frame[l.payload:]) {
			t.Fatalf("the segments carry %x", payload)
		}
	})
}

func FuzzMerge(f *testing.F) {
	for _, fl := range flows() {
		frames := fl.segments(pattern(40), 16, 0, flagPSH)
		f.Add(frames[0], frames[1], frames[2])
	}
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		frames := [][]byte{a, b, c}
		if back, counts := mergeAndSplit(frames); !equal(back, frames) {
			t.Fatalf("merged as %v, came back as %x", counts, back)
		}
	})
}

func BenchmarkSplitAndMerge(b *testing.B) {
	for _, f := range []flow{{}, {ipv6: true}} {
		b.Run(fmt.Sprintf("ipv6=%t", f.ipv6), func(b *testing.B) {
			const size = 44 * 1440
			frames, buf := f.segments(pattern(size), 1440, 0, 0), make([]byte, 0, BufferLen)
			b.SetBytes(size)
			b.ReportAllocs()
			for b.Loop() {
				merged, _ := Merge(buf, frames)
				Split(ParseHeader([HeaderLen]byte(merged)), merged[HeaderLen:], func([]byte) {})
			}
		})
	}
}
