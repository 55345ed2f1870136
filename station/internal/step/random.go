package step

import (
	"encoding/binary"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Uint64 returns a random number.
func (s *Step) Uint64() uint64 {
	var octets [8]byte
	security.Fill(s.Random, octets[:])
	return binary.LittleEndian.Uint64(octets[:])
}

// Nonce returns a random nonce. It is never zero, which stands for none.
func (s *Step) Nonce() mme.Nonce { return max(mme.Nonce(s.Uint64()), 1) }

// Within returns a random moment from least to most after now.
func (s *Step) Within(least, most time.Duration) time.Time {
	return s.After(least + time.Duration(s.Uint64()%uint64(max(most-least, 0)+1)))
}
