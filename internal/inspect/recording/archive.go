package recording

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"github.com/gpstad/gpstad/internal/inspect/capture"
)

// maxSpool bounds the temporary copy of a zip archive that comes as a stream.
const maxSpool = 1 << 30

func isZip(start []byte) bool {
	return bytes.HasPrefix(start, []byte("PK\x03\x04")) || bytes.HasPrefix(start, []byte("PK\x05\x06"))
}

// isTar goes by the header's checksum, which the oldest form has too.
func isTar(start []byte) bool {
	if len(start) < headLen {
		return false
	}
	sum := 8 * int(' ')
	for i, o := range start[:headLen] {
		if i < 148 || i >= 156 {
			sum += int(o)
		}
	}
	return strings.TrimLeft(strings.Trim(string(start[148:156]), " \x00"), "0") == fmt.Sprintf("%o", sum)
}

// inside is the layer of an archive's member, whose name may hold anything.
func (l layer) inside(name string) layer {
	l.name += "/" + strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '?'
		}
		return r
	}, strings.TrimPrefix(name, "./"))
	l.member = true
	l.archives++
	return l
}

var errNoMember = errors.New("the archive holds no file")

func (l layer) tar(in io.Reader) bool {
	archive := tar.NewReader(in)
	for members := 0; ; {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return members > 0 || l.fail(errNoMember)
		case err != nil:
			return l.fail(fmt.Errorf("the tar archive cannot be read to its end: %w", capture.Cause(err)))
		case header.FileInfo().Mode().IsRegular() && header.Typeflag != tar.TypeLink && header.Typeflag != tar.TypeXGlobalHeader:
			if members++; !l.inside(header.Name).open(archive) {
				return false
			}
		}
	}
}

// seekable is input that can be read at any place, as the index of a zip archive demands.
type seekable interface {
	io.ReaderAt
	io.Seeker
}

// zip reads from original if that is a file, and else from a copy of stream.
func (l layer) zip(original, stream io.Reader) bool {
	var size int64
	file, ok := original.(seekable)
	if ok {
		size, _ = file.Seek(0, io.SeekEnd)
	}
	if size <= 0 {
		spool, err := os.CreateTemp("", "gpstad-zip")
		if err == nil {
			defer spool.Close()
			_ = os.Remove(spool.Name())
			size, err = io.Copy(spool, io.LimitReader(stream, maxSpool+1))
		}
		if file = spool; err != nil {
			return l.fail(fmt.Errorf("cannot copy the zip archive to a temporary file: %s", err.Error()))
		} else if size > maxSpool {
			return l.fail(fmt.Errorf("a zip archive of more than %d GiB must be a file of its own", maxSpool>>30))
		}
	}
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return l.fail(errors.New("the zip archive is damaged or cut off (mend it with: zip -FF FILE --out mended.zip)"))
	}
	for method, open := range map[uint16]func(io.Reader) (io.ReadCloser, error){12: openBzip2, 93: openZstd} {
		archive.RegisterDecompressor(method, func(in io.Reader) io.ReadCloser {
			plain, _ := open(in) // these two fail only when read
			return plain
		})
	}
	members := 0
	for _, member := range archive.File {
		if member.Mode().IsRegular() {
			if members++; !l.inside(member.Name).zipMember(member) {
				return false
			}
		}
	}
	return members > 0 || l.fail(errNoMember)
}

func (l layer) zipMember(member *zip.File) bool {
	const encrypted = 1
	if member.Flags&encrypted != 0 {
		return l.fail(errors.New("is encrypted (unpack the archive with: 7z x FILE)"))
	}
	in, err := member.Open()
	if err != nil {
		return l.fail(fmt.Errorf("%w (unpack the archive with: 7z x FILE)", err))
	}
	defer in.Close()
	return l.open(in)
}
