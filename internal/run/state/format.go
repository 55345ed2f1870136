package state

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash/crc32"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station"
)

const (
	version     = 1
	maxFileSize = 64 << 10
	maxNameLen  = 64
	saltLen     = 16
)

// record is the state file.
type record struct {
	Version int `json:"version"`
	// Key is absent while the configured key is in use.
	Key *keyRecord `json:"key,omitempty"`
	// The names come from the wire and need not be UTF-8.
	UserName    octets `json:"user_name"`
	NetworkName octets `json:"network_name"`
	WasCCo      bool   `json:"was_cco"`
	CRC         uint32 `json:"crc32"`
}

type keyRecord struct {
	NMK octets `json:"nmk"`
	NID octets `json:"nid"`
	// Fingerprint identifies the key that was configured when this one was set.
	// It and Salt are absent if none was.
	Salt        octets `json:"configured_salt,omitempty"`
	Fingerprint octets `json:"configured_fingerprint,omitempty"`
}

// octets are written as hex digits.
type octets []byte

func (o octets) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o), nil }

func (o *octets) UnmarshalText(text []byte) (err error) {
	*o, err = hex.AppendDecode(nil, text)
	return err
}

func newKeyRecord(key station.Credentials, configured *station.Credentials) *keyRecord {
	k := &keyRecord{NMK: key.NMK.Key[:], NID: key.NID[:]}
	if configured != nil {
		k.Salt = make(octets, saltLen)
		_, _ = rand.Read(k.Salt) // never fails
		k.Fingerprint = fingerprint(k.Salt, *configured)
	}
	return k
}

// overrides reports whether the key was set under this very configured key.
func (k *keyRecord) overrides(configured *station.Credentials) bool {
	if configured == nil {
		return len(k.Fingerprint) == 0
	}
	return hmac.Equal(k.Fingerprint, fingerprint(k.Salt, *configured))
}

func fingerprint(salt []byte, key station.Credentials) []byte {
	mac := hmac.New(sha256.New, salt)
	mac.Write(key.NMK.Key[:])
	mac.Write(key.NID[:])
	return mac.Sum(nil)
}

func (r record) settings() station.Settings {
	s := station.Settings{UserName: mme.HFID(r.UserName), NetworkName: mme.HFID(r.NetworkName), WasCCo: r.WasCCo}
	if r.Key != nil {
		s.NMK.Key, s.NID = mme.Key(r.Key.NMK), mme.NID(r.Key.NID)
	}
	return s
}

// sum covers the values and not their spelling. Without it a flipped bit would
// be a valid key to a network that does not exist.
func (r record) sum() uint32 {
	var k keyRecord
	if r.Key != nil {
		k = *r.Key
	}
	return crc32.ChecksumIEEE(fmt.Appendf(nil, "%x,%x,%x,%x,%x,%x,%t",
		k.NMK, k.NID, k.Salt, k.Fingerprint, r.UserName, r.NetworkName, r.WasCCo))
}

func (r record) encode() ([]byte, error) {
	r.Version, r.CRC = version, r.sum()
	data, err := json.MarshalIndent(r, "", "  ")
	return append(data, '\n'), err
}

// parse never quotes the file, which holds a key.
func parse(data []byte) (record, error) {
	var head struct {
		Version int `json:"version"`
	}
	var r record
	switch {
	case len(data) == 0:
		return record{}, damaged("it is empty")
	case len(data) > maxFileSize:
		return record{}, damaged("it is too large")
	case json.Unmarshal(data, &head) != nil:
		return record{}, damaged("it is not the JSON that gpstad writes")
	case head.Version > version:
		return record{}, fmt.Errorf("written by a newer gpstad, in version %d where this one reads %d (upgrade gpstad, or %s)",
			head.Version, version, startAfresh)
	case head.Version < 1:
		return record{}, damaged("it names no version")
	case json.Unmarshal(data, &r) != nil || !r.wellSized():
		return record{}, damaged("a field holds an impossible value")
	case r.CRC != r.sum():
		return record{}, damaged("its check sum is wrong")
	}
	return r, nil
}

func (r record) wellSized() bool {
	return len(r.UserName) <= maxNameLen && len(r.NetworkName) <= maxNameLen &&
		(r.Key == nil || len(r.Key.NMK) == len(mme.Key{}) && len(r.Key.NID) == len(mme.NID{}))
}

const startAfresh = "move the file away to start without the stored key and names"

func damaged(how string) error {
	return fmt.Errorf("damaged: %s (restore it from a backup, or %s)", how, startAfresh)
}
