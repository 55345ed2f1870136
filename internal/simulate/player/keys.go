package player

import (
	"bytes"
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

const (
	// maxKeys bounds the keys remembered from before the run that is played. All later ones count.
	maxKeys = 4096
	// Padding is often what a buffer held before, so a short piece of a key is erased there. In a
	// message's fields it takes a longer one, since pyPLC's key 01 02 03... looks like an attenuation.
	pieceInPadding, pieceInFields = 4, 8
	erased                        = 0xee
	// longestTrailer is twice the longest seen, BYD's. In a log, more is likely to be the next frame with a damaged header, and may hold a key.
	longestTrailer = 28
)

// keyRing holds the latest keys that a recording has shown.
type keyRing []mme.Key

// learn returns the keys of a frame that are new.
func (r *keyRing) learn(frame []byte) (fresh []mme.Key) {
	h, body, err := mme.ParseHeader(frame)
	if err != nil {
		return nil
	}
	for _, key := range keysIn(h, body) {
		if key != (mme.Key{}) && !slices.Contains(*r, key) {
			*r, fresh = append((*r)[max(len(*r)+1-maxKeys, 0):], key), append(fresh, key)
		}
	}
	return fresh
}

// keysIn goes by position where it can, so that a malformed message gives its key too.
func keysIn(h mme.Header, body []byte) (keys []mme.Key) {
	at := func(offsets ...int) {
		for _, offset := range offsets {
			var key mme.Key
			copy(key[:], body[min(offset, len(body)):])
			keys = append(keys, key)
		}
	}
	const inSetKey, inGetKey, oui = 22, 22, 3
	switch h.Type {
	case mme.TypeSLACMatchCnf:
		at(nmkOffset)
	case mme.TypeSetKeyReq:
		at(inSetKey)
	case mme.TypeGetKeyCnf:
		at(inGetKey)
	case (&qualcomm.SetKeyReq{}).Type(): // the NMK, and a remote modem's DAK
		at(oui+1, oui+24)
	}
	return keys
}

// erase overwrites each piece of a key in the frames of a script, which may be nil.
func (s *Script) erase(key mme.Key) {
	if s == nil {
		return
	}
	erasePieces(s.names.run[:], key, pieceInFields) // so that it is still found in the frames
	for _, takes := range s.turns {
		for _, l := range slices.Concat(takes...) {
			end := min(layouts[l.Type].length, len(l.body))
			erasePieces(l.body, key, pieceInFields)
			erasePieces(l.body[end:], key, pieceInPadding)
		}
	}
}

func erasePieces(octets []byte, key mme.Key, size int) {
	original := bytes.Clone(octets) // pieces overlap
	for i := 0; i+size <= len(octets); i++ {
		if piece := original[i : i+size]; isDistinct(piece) && bytes.Contains(key[:], piece) {
			for j := range size {
				if octets[i+j] = erased; piece[j] == erased {
					octets[i+j] = ^byte(erased)
				}
			}
		}
	}
}

// isDistinct reports whether octets are unlikely to turn up by chance among a message's zeros.
func isDistinct(octets []byte) bool { return 2*bytes.Count(octets, []byte{0}) < len(octets) }
