// Package security holds Green PHY's keys and what is done with them: deriving
// them from passwords, the encrypted payload that carries one key under another,
// and gpstad's own sealing under the NEK and tagging under the NMK.
//
// Nothing here does I/O. Randomness is passed in as an io.Reader that must not
// fail, such as crypto/rand.Reader.
package security

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/gpstad/gpstad/mme"
)

// The key types embed mme.Key, so none of them shows its value when printed.
type (
	// NMK is the network membership key: who holds it may join the network.
	NMK struct{ mme.Key }
	// DAK is the device access key, under which one station can be given an NMK.
	DAK struct{ mme.Key }
	// NEK is the network encryption key, which the CCo makes and hands to members.
	NEK struct{ mme.Key }
	// TEK is a temporary key that lives for one protocol run.
	TEK struct{ mme.Key }
)

// Level is the security level that is part of a NID.
type Level uint8

// The security levels.
const (
	SimpleConnect Level = 0 // the NMK may be handed out by push button (UKE)
	Secure        Level = 1 // the NMK is only ever given directly or under a DAK
)

// String returns the level as the configuration file spells it.
func (l Level) String() string {
	switch l {
	case SimpleConnect:
		return "simple-connect"
	case Secure:
		return "secure"
	default:
		return "reserved"
	}
}

// LevelOf returns the security level held in a NID.
func LevelOf(nid mme.NID) Level { return Level(nid[6] >> 4 & 3) }

const (
	passwordRounds = 1000
	nidRounds      = 5
	nmkSalt        = "\x08\x85\x6d\xaf\x7c\xf5\x81\x86"
	dakSalt        = "\x08\x85\x6d\xaf\x7c\xf5\x81\x85"
)

// DeriveNMK returns the NMK of a network password.
func DeriveNMK(password string) NMK {
	return NMK{truncate(rehash([]byte(password+nmkSalt), passwordRounds))}
}

// DeriveDAK returns the DAK of a device password.
func DeriveDAK(password string) DAK {
	return DAK{truncate(rehash([]byte(password+dakSalt), passwordRounds))}
}

// DeriveTEK returns the TEK that both ends of a UKE run compute from the hash
// keys of CM_GET_KEY.REQ and CM_GET_KEY.CNF.
func DeriveTEK(requester, responder []byte) TEK {
	return TEK{truncate(sha256.Sum256(slices.Concat(requester, responder)))}
}

// NID returns the default network identifier of the key. Real chargers also
// pair an NMK with a NID that does not derive from it.
func (k NMK) NID(level Level) mme.NID {
	digest := rehash(k.Key[:], nidRounds)
	nid := mme.NID(digest[:7])
	nid[6] = nid[6]>>4 | byte(level&3)<<4
	return nid
}

// RandomKey returns a fresh key.
func RandomKey(random io.Reader) (key mme.Key) {
	Fill(random, key[:])
	return key
}

// Fill fills b with random octets. It panics if the source fails, since going
// on would mean predictable keys.
func Fill(random io.Reader, b []byte) {
	if _, err := io.ReadFull(random, b); err != nil {
		panic("security: the source of randomness failed: " + err.Error())
	}
}

// ParseKey reads 32 hex digits, which colons, dashes or spaces may separate.
// Its error does not repeat the text.
func ParseKey(text string) (mme.Key, error) {
	octets, err := hex.DecodeString(strings.NewReplacer(":", "", "-", "", " ", "").Replace(text))
	if err != nil || len(octets) != len(mme.Key{}) {
		return mme.Key{}, errors.New("a key is 32 hex digits")
	}
	return mme.Key(octets), nil
}

func rehash(data []byte, rounds int) [sha256.Size]byte {
	digest := sha256.Sum256(data)
	for range rounds - 1 {
		digest = sha256.Sum256(digest[:])
	}
	return digest
}

func truncate(digest [sha256.Size]byte) mme.Key { return mme.Key(digest[:len(mme.Key{})]) }
