package capture

import (
	"bytes"
	"compress/zlib"
	"errors"
	"io"
)

// Vector's binary log (BLF), which CANoe writes, is a series of objects. Containers
// among them hold the others, compressed and cut at any place.
const (
	blfMagic       = "LOGG\x90\x00\x00\x00"
	blfObjectMagic = "LOBJ"
	blfHeaderLen   = 144

	blfContainer  = 10
	blfEthernet   = 71
	blfEthernetEx = 120
)

func blf(in *window) ([]layout, error) {
	header, err := in.take(blfHeaderLen)
	if err != nil {
		return nil, err
	}
	seconds, nanoseconds := systemTime(header[40:])
	*in = window{in: &blfFrames{objects: window{in: &blfContents{file: *in}}}}
	// The records are those that blfFrames makes.
	return []layout{{head: 12, link: Ethernet, parse: func(h []byte) record {
		return plain(12, le.Uint32(h[8:]), le.Uint32(h[8:]), seconds, nanoseconds+int64(le.Uint64(h)))
	}}}, nil
}

// blfObject moves to the next object, past any padding or damage, and peeks at what all objects start with.
func blfObject(in *window) (kind uint32, headerLen, size int64, err error) {
	for {
		h, err := in.peek(16)
		if err != nil {
			if len(in.unread) >= len(blfObjectMagic) {
				err = io.ErrUnexpectedEOF
			}
			return 0, 0, 0, err
		}
		if headerLen, size = int64(le.Uint16(h[4:])), i32(le, h[8:]); string(h[:4]) == blfObjectMagic && headerLen >= 16 && size >= headerLen {
			return le.Uint32(h[12:]), headerLen, size, nil
		}
		_ = in.skip(int64(max(1, in.zeros())))
	}
}

// blfContents reads the objects of a file, with each container replaced by what it holds.
type blfContents struct {
	file    window
	current io.Reader
}

func (c *blfContents) Read(b []byte) (int, error) {
	for {
		if c.current != nil {
			n, err := c.current.Read(b)
			if !errors.Is(err, io.EOF) {
				return n, err
			}
			if c.current = nil; n > 0 {
				return n, nil
			}
		}
		kind, headerLen, size, err := blfObject(&c.file)
		if err != nil {
			return 0, err
		}
		if c.current = io.LimitReader(&c.file, size); kind != blfContainer {
			continue
		}
		h, err := c.file.take(int(headerLen) + 16)
		if err != nil {
			return 0, io.ErrUnexpectedEOF
		}
		if c.current = io.LimitReader(&c.file, size-int64(len(h))); le.Uint16(h[headerLen:]) != 0 {
			if c.current, err = zlib.NewReader(c.current); err != nil {
				return 0, err
			}
		}
	}
}

// blfFrames turns the Ethernet objects into records of a time in nanoseconds, a length and a frame.
type blfFrames struct {
	objects window
	record  bytes.Buffer
}

func (f *blfFrames) Read(b []byte) (int, error) {
	const fields = 32 // the length of an object's header, and of what an Ethernet object has before its octets
	for f.record.Len() == 0 {
		kind, headerLen, size, err := blfObject(&f.objects)
		if err != nil {
			return 0, err
		}
		if kind != blfEthernet && kind != blfEthernetEx || headerLen < fields || size < headerLen+fields || size > maxRecord {
			if f.objects.skip(size) != nil {
				return 0, io.ErrUnexpectedEOF
			}
			continue
		}
		object, err := f.objects.take(int(size))
		if err != nil {
			return 0, io.ErrUnexpectedEOF
		}
		at, h, data := le.Uint64(object[24:]), object[headerLen:], object[headerLen+fields:]
		if le.Uint32(object[16:]) == 1 { // in units of 10 µs
			at *= 1e4
		}
		data = data[:min(len(data), int(le.Uint16(h[22:])))]
		var ethernet []byte
		if kind == blfEthernet { // it has the header in fields of its own, and they are little-endian
			ethernet = append(append(ethernet, h[8:14]...), h[:6]...)
			if le.Uint16(h[18:]) != 0 {
				ethernet = append(ethernet, h[19], h[18], h[21], h[20])
			}
			ethernet = append(ethernet, h[17], h[16])
		}
		start := little.AppendUint32(little.AppendUint64(f.record.AvailableBuffer(), at), uint32(len(ethernet)+len(data)))
		f.record.Write(append(append(start, ethernet...), data...))
	}
	return f.record.Read(b)
}
