package mme

import (
	"fmt"
	"io"
	"strconv"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// Key is an AES-128 key. Printing or marshalling it never shows it; use k[:].
type Key [16]byte

func (Key) String() string { return wire.Masked }

// GoString masks the key.
func (Key) GoString() string { return wire.Masked }

// Format masks the key under every verb.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, wire.Masked) }

// MarshalText masks the key, in JSON too.
func (Key) MarshalText() ([]byte, error) { return []byte(wire.Masked), nil }

// HashKeyLen is the length of a HashKey.
const HashKeyLen = 384

// HashKey is one side's random share of a Simple Connect TEK. It is masked like a Key.
type HashKey []byte

func (HashKey) String() string { return wire.Masked }

// Format masks the key under every verb.
func (HashKey) Format(f fmt.State, verb rune) { Key{}.Format(f, verb) }

// MarshalText masks the key, in JSON too.
func (HashKey) MarshalText() ([]byte, error) { return Key{}.MarshalText() }

// KeyType is the kind of key set or asked for (Table 11-88).
type KeyType uint8

// The values of KeyType.
const (
	KeyDAK       KeyType = 0
	KeyNMK       KeyType = 1
	KeyNEK       KeyType = 2
	KeyTEK       KeyType = 3
	KeyHash      KeyType = 4
	KeyNonceOnly KeyType = 5
)

func (v KeyType) String() string {
	return wire.Name(v, "DAK", "NMK", "NEK", "TEK", "hash key", "nonce only")
}

// EKS is an encryption key select, of four bits: 0 to 7 name a NEK. In the key
// messages it holds a PEKS when the key is not a NEK.
type EKS uint8

// NoEKS means no encryption.
const NoEKS EKS = 0xf

// PEKS selects the key of an encrypted payload (Table 11-82).
type PEKS uint8

// The values of PEKS.
const (
	PEKSDAK      PEKS = 0x0
	PEKSNMK      PEKS = 0x1
	PEKSFirstTEK PEKS = 0x2
	PEKSLastTEK  PEKS = 0xe
	PEKSNone     PEKS = 0xf
)

// IsTEK reports whether p selects a temporary key.
func (p PEKS) IsTEK() bool { return p >= PEKSFirstTEK && p <= PEKSLastTEK }

func (p PEKS) String() string {
	switch {
	case p.IsTEK():
		return "TEK " + strconv.Itoa(int(p))
	case p == PEKSNone:
		return "none"
	default:
		return wire.Name(p, "DAK", "NMK")
	}
}

// PID names a key protocol (Table 11-84).
type PID uint8

// The values of PID.
const (
	PIDAuthentication PID = 0
	PIDNewNEK         PID = 1
	PIDNMKByDAK       PID = 2
	PIDNMKByUKE       PID = 3
	PIDHLE            PID = 4
)

func (v PID) String() string {
	return wire.Name(v, "authentication", "new NEK", "NMK by DAK", "NMK by UKE", "HLE")
}

// PRN is a protocol run number, drawn at random for each run.
type PRN uint16

// PMN numbers the messages of a protocol run, from 1.
type PMN uint8

// LastPMN marks the last message of a run.
const LastPMN PMN = 0xff

// Nonce is a random number that the peer's next message must repeat.
type Nonce uint32
