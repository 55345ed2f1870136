package security

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/gpstad/gpstad/mme"
)

// TagSize is the size of the authentication tag that a Sealer or Tagger adds.
const TagSize = 16

// Sealer is AES-128-GCM for the frames of one sender under one NEK. It stands
// in for the PHY's block encryption and is gpstad's own.
//
// Each sender has a key of its own, derived from the NEK and a stream identity
// that is drawn anew whenever the sender joins. The nonce can therefore be a
// plain counter, and still repeats neither across stations nor across restarts.
// A Sealer is not safe for concurrent use.
type Sealer struct {
	aead  cipher.AEAD
	nonce [12]byte // kept here because a local would escape to the heap
}

// NewSealer returns the Sealer of one stream under the key.
func (k NEK) NewSealer(stream []byte) *Sealer {
	aead, err := cipher.NewGCM(newBlock(expand(k.Key, "gpstad seal "+string(stream))))
	if err != nil {
		panic(err) // GCM takes any 128-bit block cipher
	}
	return &Sealer{aead: aead}
}

// Seal appends the encrypted text and a tag over it and the header to dst.
// The caller uses each counter value once.
func (s *Sealer) Seal(dst []byte, counter uint64, header, text []byte) []byte {
	binary.LittleEndian.PutUint64(s.nonce[:], counter)
	return s.aead.Seal(dst, s.nonce[:], text, header)
}

// Open appends the decrypted text to dst, and reports whether it is authentic.
func (s *Sealer) Open(dst []byte, counter uint64, header, sealed []byte) ([]byte, bool) {
	binary.LittleEndian.PutUint64(s.nonce[:], counter)
	text, err := s.aead.Open(dst, s.nonce[:], sealed, header)
	return text, err == nil
}

// Check returns a value that tells two NEKs apart without revealing either.
func (k NEK) Check() uint32 {
	check := expand(k.Key, "gpstad check")
	return binary.LittleEndian.Uint32(check[:])
}

// AfterTakeover returns the NEK that follows k when a station takes the place of a CCo
// that has fallen silent. Each member can work it out, so the change needs no message.
func (k NEK) AfterTakeover(cco mme.MAC) NEK {
	return NEK{Key: expand(k.Key, "gpstad takeover "+string(cco[:]))}
}

// Tagger authenticates what must be trusted before or without a NEK, such as
// beacons: HMAC-SHA-256 under a key derived from the NMK. It is gpstad's own,
// and not safe for concurrent use.
type Tagger struct {
	mac hash.Hash
	sum [sha256.Size]byte
}

// NewTagger returns the Tagger of the key.
func (k NMK) NewTagger() *Tagger {
	key := expand(k.Key, "gpstad tag")
	return &Tagger{mac: hmac.New(sha256.New, key[:])}
}

// Append appends to dst the tag of data, sent as a message of the given type.
func (t *Tagger) Append(dst []byte, kind mme.Type, data []byte) []byte {
	return append(dst, t.tag(kind, data)...)
}

// Verify reports whether tag is what Append gives.
func (t *Tagger) Verify(kind mme.Type, data, tag []byte) bool {
	return hmac.Equal(t.tag(kind, data), tag)
}

func (t *Tagger) tag(kind mme.Type, data []byte) []byte {
	t.mac.Reset()
	t.mac.Write(binary.LittleEndian.AppendUint16(t.sum[:0], uint16(kind)))
	t.mac.Write(data)
	return t.mac.Sum(t.sum[:0])[:TagSize]
}

// expand derives a key for one purpose with HKDF-SHA-256 and no salt.
func expand(key mme.Key, purpose string) mme.Key {
	derived, err := hkdf.Key(sha256.New, key[:], nil, purpose, len(key))
	if err != nil {
		panic(err) // only for lengths beyond HKDF's limit
	}
	return mme.Key(derived)
}

func newBlock(key mme.Key) cipher.Block {
	block, err := aes.NewCipher(key[:])
	if err != nil {
		panic(err) // a Key has the size of an AES-128 key
	}
	return block
}
