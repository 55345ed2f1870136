package station

import (
	"encoding/binary"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

func (s *Station) draw() uint64 {
	var octets [8]byte
	security.Fill(s.random, octets[:])
	return binary.LittleEndian.Uint64(octets[:])
}

// nonce is never zero, which stands for none.
func (s *Station) nonce() mme.Nonce { return max(mme.Nonce(s.draw()), 1) }

// within returns a random moment from least to most after now.
func (s *Station) within(least, most time.Duration) time.Time {
	return s.now.Add(least + time.Duration(s.draw()%uint64(max(most-least, 0)+1)))
}
