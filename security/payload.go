package security

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"

	"github.com/gpstad/gpstad/mme"
)

// ErrUnwrap is the only error of Unwrap. Telling the causes apart would let a
// sender without the key learn about the plain text.
var ErrUnwrap = errors.New("security: the encrypted payload does not open under this key")

const (
	maxFiller   = 15
	trailerSize = 8 // CRC, PID, PRN, PMN
)

// Wrap fills in the IV, Len and Payload of m so that it carries frame, a whole
// management message without padding, under key (Table 11-81). The caller sets
// the other fields first. With mme.PEKSNone the layout is the same, in clear.
func Wrap(m *mme.EncryptedPayloadInd, key mme.Key, frame []byte, random io.Reader) {
	var draw [1]byte
	Fill(random, m.IV[:])
	Fill(random, draw[:])
	filler := int(draw[0] & maxFiller)
	end := filler + len(frame) + trailerSize

	text := make([]byte, (end+aes.BlockSize)/aes.BlockSize*aes.BlockSize)
	Fill(random, text[:filler])
	appendTrailer(append(text[:filler], frame...), m, frame)
	Fill(random, text[end:len(text)-1])
	text[len(text)-1] = byte(filler)
	if m.PEKS != mme.PEKSNone {
		cipher.NewCBCEncrypter(newBlock(key), m.IV[:]).CryptBlocks(text, text)
	}
	m.Len, m.Payload = uint16(len(frame)), text
}

// Unwrap returns the frame that m carries under key. It does the same work
// whichever of its checks on the decrypted text fails.
func Unwrap(m *mme.EncryptedPayloadInd, key mme.Key) ([]byte, error) {
	size := int(m.Len)
	if m.PID == mme.PIDHLE || len(m.Payload)%aes.BlockSize != 0 || size+trailerSize >= len(m.Payload) {
		return nil, ErrUnwrap
	}
	// Spare room keeps any filler length in range until all is judged at once.
	text := slices.Concat(m.Payload, make([]byte, maxFiller))
	blocks := text[:len(m.Payload)]
	if m.PEKS != mme.PEKSNone {
		cipher.NewCBCDecrypter(newBlock(key), m.IV[:]).CryptBlocks(blocks, blocks)
	}
	last := blocks[len(blocks)-1]
	filler := int(last & maxFiller)
	frame, end := text[filler:filler+size], filler+size+trailerSize

	ok := subtle.ConstantTimeLessOrEq(int(last), maxFiller)
	ok &= subtle.ConstantTimeEq(int32(end/aes.BlockSize+1), int32(len(blocks)/aes.BlockSize))
	ok &= subtle.ConstantTimeCompare(text[filler+size:end], appendTrailer(nil, m, frame))
	if ok != 1 {
		return nil, ErrUnwrap
	}
	return frame, nil
}

// appendTrailer's CRC covers the whole inner frame, as deployed code has it.
func appendTrailer(dst []byte, m *mme.EncryptedPayloadInd, frame []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(dst, crc32.ChecksumIEEE(frame))
	dst = binary.LittleEndian.AppendUint16(append(dst, byte(m.PID)), uint16(m.PRN))
	return append(dst, byte(m.PMN))
}
