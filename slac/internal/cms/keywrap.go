package cms

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
)

// AES key wrap (RFC 3394 section 2.2) of a key of two halves, which takes six rounds over each.
const (
	half        = 8
	wrappedSize = half + keySize
	wrapSteps   = 12
	wrapCheck   = "\xa6\xa6\xa6\xa6\xa6\xa6\xa6\xa6"
)

func newAES(key [keySize]byte) cipher.Block {
	block, err := aes.NewCipher(key[:])
	if err != nil {
		panic(err) // only for a key of another size
	}
	return block
}

func wrap(kek, key [keySize]byte) []byte {
	aes := newAES(kek)
	var block [2 * half]byte
	copy(block[:], wrapCheck)
	for step := range wrapSteps {
		register := key[step%2*half:][:half]
		copy(block[half:], register)
		aes.Encrypt(block[:], block[:])
		block[half-1] ^= byte(step + 1)
		copy(register, block[half:])
	}
	return append(block[:half:half], key[:]...)
}

func unwrap(kek [keySize]byte, wrapped [wrappedSize]byte) (key [keySize]byte, ok bool) {
	aes := newAES(kek)
	block, key := [2 * half]byte(wrapped[:]), [keySize]byte(wrapped[half:])
	for step := wrapSteps - 1; step >= 0; step-- {
		register := key[step%2*half:][:half]
		block[half-1] ^= byte(step + 1)
		copy(block[half:], register)
		aes.Decrypt(block[:], block[:])
		copy(register, block[half:])
	}
	return key, subtle.ConstantTimeCompare(block[:half], []byte(wrapCheck)) == 1
}
