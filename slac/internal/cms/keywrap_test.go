package cms

import (
	"encoding/hex"
	"testing"
)

// The vector is that of RFC 3394 section 4.1.
func TestKeyWrap(t *testing.T) {
	var kek, key [keySize]byte
	for i := range byte(keySize) {
		kek[i], key[i] = i, 0x11*i
	}
	wrapped := [wrappedSize]byte(wrap(kek, key))
	if got := hex.EncodeToString(wrapped[:]); got != "1fa68b0a8112b447aef34bd8fb5a7b829d3e862371d2cfe5" {
		t.Fatalf("wrapped: %s", got)
	}
	if got, ok := unwrap(kek, wrapped); !ok || got != key {
		t.Errorf("unwrapped: %x, %v", got, ok)
	}
	wrapped[20]++
	if _, ok := unwrap(kek, wrapped); ok {
		t.Error("unwrapped a changed key")
	}
}
