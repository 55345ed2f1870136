package recording

import (
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/therootcompany/xz"

	"github.com/gpstad/gpstad/internal/inspect/capture"
)

// maxWindow bounds the history that a compressed stream may ask for. It allows for xz -9 and zstd --long.
const maxWindow = 128 << 20

// A packing is a kind of compression.
type packing struct {
	name, magic string
	open        func(io.Reader) (io.ReadCloser, error)
}

var packings = []packing{
	{"gzip", "\x1f\x8b\x08", func(in io.Reader) (io.ReadCloser, error) { return gzip.NewReader(in) }},
	{"zstd", "\x28\xb5\x2f\xfd", openZstd},
	{"zstd", "\x50\x2a\x4d\x18", openZstd}, // pzstd opens with a frame to skip
	{"xz", "\xfd7zXZ\x00", openXZ},
	{"bzip2", "BZh", openBzip2},
	{"lz4", "\x04\x22\x4d\x18", openLZ4},
	{"lz4", "\x02\x21\x4c\x18", openLZ4}, // lz4 -l
}

func openBzip2(in io.Reader) (io.ReadCloser, error) { return io.NopCloser(bzip2.NewReader(in)), nil }
func openLZ4(in io.Reader) (io.ReadCloser, error)   { return io.NopCloser(lz4.NewReader(in)), nil }

// openXZ does not use ulikunitz/xz, which allocates whatever dictionary a stream asks for, up to 4 GiB.
func openXZ(in io.Reader) (io.ReadCloser, error) {
	r, err := xz.NewReader(in, maxWindow)
	return io.NopCloser(r), err
}

func openZstd(in io.Reader) (io.ReadCloser, error) {
	r, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
	if err != nil {
		return nil, err
	}
	return r.IOReadCloser(), nil
}

func packingOf(start []byte) *packing {
	for i := range packings {
		if bytes.HasPrefix(start, []byte(packings[i].magic)) {
			return &packings[i]
		}
	}
	return nil
}

func (p *packing) describe(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, xz.ErrBuf), errors.Is(err, capture.ErrCut):
		return capture.ErrCut
	case errors.Is(err, xz.ErrMemlimit), errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		cure := map[string]string{"xz": "xz -d", "zstd": "zstd -d --long=31"}[p.name]
		return fmt.Errorf("the %s stream needs more than %d MiB of memory (unpack it with: %s FILE)", p.name, maxWindow>>20, cure)
	}
	return fmt.Errorf("the %s stream is damaged (%w)", p.name, err)
}

// unpacked gives a decompressor's errors in plain words.
type unpacked struct {
	in      io.Reader
	packing *packing
}

func (u unpacked) Read(b []byte) (int, error) {
	n, err := u.in.Read(b)
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped io.EOF is a stream that was cut off
		err = u.packing.describe(err)
	}
	return n, err
}

// refusal names a format that is known and not read, with the way to convert it.
func refusal(start []byte) error {
	for _, f := range []struct{ magic, name, cure string }{
		{"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "unpack it with: 7z x FILE"},
		{"Rar!\x1a\x07", "a RAR archive", "unpack it with: unrar x FILE"},
		{"MSCF\x00\x00", "a cabinet archive", "unpack it with: cabextract FILE"},
		{"LZIP\x01", "compressed with lzip", "unpack it with: lzip -d FILE"},
		{"\x89LZO\x00", "compressed with lzop", "unpack it with: lzop -d FILE"},
		{"\x5d\x00\x00", "compressed with lzma", "unpack it with: xz -d --format=lzma FILE"},
		{"\x1f\x9d", "compressed with compress (.Z)", "unpack it with: gzip -d FILE"},
		{"\xff\x06\x00\x00sNaPpY", "compressed with Snappy", "unpack it with: snzip -d FILE"},
		{"MDF     ", "an ASAM MDF measurement", "export its Ethernet frames as pcapng or BLF with the program that recorded it"},
		{"\x7fver", "a Savvius (Omnipeek) capture", capture.Convert},
		{"iptrace ", "an AIX iptrace capture", capture.Convert},
		{"btsnoop\x00", "a Bluetooth capture (btsnoop)", "it cannot hold HomePlug frames"},
		{"\x00\x00\x02\x00\x12\x05\x00\x10", "a Tektronix K12 capture", capture.Convert},
		{"cpse", "a Colasoft Capsa capture", capture.Convert},
		{"TTL ", "a TTTech TTL log", capture.Convert},
		{"\xac\x01\x00\x1c", "an Ixia capture", capture.Convert},
		{"\xab\x01\x00\x1c", "an Ixia capture", capture.Convert},
	} {
		if bytes.HasPrefix(start, []byte(f.magic)) {
			return fmt.Errorf("is %s, which gpstad does not read (%s)", f.name, f.cure)
		}
	}
	if isERF(start) {
		return errors.New("is an Endace ERF capture, which gpstad does not read (" + capture.Convert + ")")
	}
	return nil
}

// isERF goes by the type and the lengths of the first record, since the format has no header.
func isERF(start []byte) bool {
	const header, ethernet, provenance = 16, 2, 27
	if len(start) < header || start[8]&0x7f != ethernet && start[8]&0x7f != provenance {
		return false
	}
	size, wire := int(binary.BigEndian.Uint16(start[10:])), int(binary.BigEndian.Uint16(start[14:]))
	return wire > 0 && size > wire && size <= wire+4*header
}
