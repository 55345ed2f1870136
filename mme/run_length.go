package mme

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// In run-length form a nibble with its top bit set lengthens the run before it
// (Tables 11-100 and 11-101). Of two such nibbles, the first is the high digit.
const (
	runMark      = 0x8
	shortestRun  = 3  // in one nibble
	shortestLong = 11 // in two
	longestRun   = 74
)

// carriers lays out CBD_ENC, CBD_LEN and the carrier bit loading data.
func carriers(c *wire.Codec, encoding *CarrierEncoding, p *[]Modulation) {
	at := c.Offset()
	wire.Code(c, "encoding", encoding)
	if *encoding > EncodingRunLength {
		c.Fail("encoding", at, "the value %#02x is reserved", uint8(*encoding))
	}
	if *encoding != EncodingRunLength || c.Describing() {
		wire.Nibbles(c, "carriers", p, c.Count("carriers", len(*p), 16))
		return
	}
	at = c.Offset()
	nibbles, err := packRuns(*p)
	wire.Nibbles(c, "carriers", &nibbles, c.Count("carriers", len(nibbles), 16))
	if c.Reading() {
		*p, err = unpackRuns(nibbles)
	}
	if err != nil {
		c.Fail("carriers", at, "%w", err)
	}
}

func packRuns(all []Modulation) (nibbles []uint8, err error) {
	for len(all) > 0 {
		if all[0] >= runMark {
			return nil, fmt.Errorf("modulation %d has no run-length form", all[0])
		}
		n := 1
		for n < min(len(all), longestRun) && all[n] == all[0] {
			n++
		}
		nibbles = append(nibbles, uint8(all[0]))
		switch {
		case n >= shortestLong:
			nibbles = append(nibbles, runMark|uint8(n-shortestLong)>>3, runMark|uint8(n-shortestLong)&7)
		case n >= shortestRun:
			nibbles = append(nibbles, runMark|uint8(n-shortestRun))
		default:
			n = 1
		}
		all = all[n:]
	}
	return nibbles, nil
}

func unpackRuns(nibbles []uint8) (all []Modulation, err error) {
	for len(nibbles) > 0 {
		if nibbles[0] >= runMark {
			return nil, errors.New("a run length stands where a modulation is due")
		}
		n, used := 1, 1
		if len(nibbles) > 1 && nibbles[1] >= runMark {
			n, used = shortestRun+int(nibbles[1]&7), 2
			if len(nibbles) > 2 && nibbles[2] >= runMark {
				n, used = shortestLong+int(nibbles[1]&7<<3|nibbles[2]&7), 3
			}
		}
		all = append(all, slices.Repeat([]Modulation{Modulation(nibbles[0])}, n)...)
		nibbles = nibbles[used:]
	}
	return all, nil
}
