package qualcomm

import (
	"encoding/binary"
	"fmt"

	"github.com/gpstad/gpstad/mme"
)

// CCoMode says whether a modem may coordinate.
type CCoMode uint8

// The values of CCoMode.
const (
	CCoAuto   CCoMode = 0
	CCoNever  CCoMode = 1
	CCoAlways CCoMode = 2
)

// Parameters are the settings that tools read from a modem's parameter block.
type Parameters struct {
	MAC                         mme.MAC
	DAK, NMK                    mme.Key
	NID                         mme.NID
	Manufacturer, User, Network mme.HFID // a name of 64 octets loses its last to the NUL that tools need
	CCo                         CCoMode
}

// The image is a chain of two: an empty manifest, then the parameter block. The
// block starts where a chip has it, since some tools read that offset directly,
// and ends with the first read, so that its checksum can be checked from one.
const (
	imageHeaderLen = 96
	blockStart     = 0x3c0
	blockHeader    = blockStart - imageHeaderLen

	imageManifest   = 14
	imageParameters = 15
	noHeader        = 0xffffffff

	nameLen = 64
)

// Image returns the module [ModuleParameters], which holds both keys in clear.
// All other settings in it are zero: it is for reading, not for a real modem's flash.
func (p *Parameters) Image() ([]byte, error) {
	if p.CCo > CCoAlways {
		return nil, fmt.Errorf("parameter image: no CCo mode %d", p.CCo)
	}
	image := make([]byte, MaxModuleRead)
	block := image[blockStart:]
	for _, name := range []struct {
		at   int
		text mme.HFID
	}{{0x24, p.Manufacturer}, {0x74, p.User}, {0xb4, p.Network}} {
		if len(name.text) > nameLen {
			return nil, fmt.Errorf("parameter image: the name %q is longer than %d octets", name.text, nameLen)
		}
		copy(block[name.at:name.at+nameLen-1], name.text)
	}
	copy(block[0x0c:], p.MAC[:])
	copy(block[0x12:], p.DAK[:])
	copy(block[0x64:], p.NMK[:])
	block[0xf4] = byte(p.CCo)
	copy(block[0xf8:], p.NID[:])

	putImageHeader(image[:blockHeader], imageManifest, noHeader, blockHeader)
	putImageHeader(image[blockHeader:], imageParameters, 0, noHeader)
	return image, nil
}

// putImageHeader fills in the header at the start of b for the image that is the rest of b.
func putImageHeader(b []byte, kind, previous, next uint32) {
	header, image := b[:imageHeaderLen], b[imageHeaderLen:]
	le := binary.LittleEndian
	le.PutUint16(header[0:], 1) // the version, 1.1
	le.PutUint16(header[2:], 1)
	le.PutUint32(header[16:], uint32(len(image)))
	le.PutUint32(header[20:], checksum(image))
	le.PutUint32(header[28:], next)
	le.PutUint32(header[32:], previous)
	le.PutUint32(header[36:], kind)
	le.PutUint32(header[92:], checksum(header))
}

func checksum(b []byte) (sum uint32) {
	for ; len(b) >= 4; b = b[4:] {
		sum ^= binary.LittleEndian.Uint32(b)
	}
	return ^sum
}
