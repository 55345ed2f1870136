// Package teimap is a station's copy of the TEI map: which stations are in its
// AVLN, the TEI of each, and which of them is the CCo.
package teimap

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/bound"
)

// MaxStations is how many TEIs can be leased.
const MaxStations = 254

// Entry is one station. Other parts know a station by its *Entry and not by its
// TEI, which may be another station's by the time a late frame is handled.
type Entry struct {
	tei           mme.TEI
	mac           mme.MAC
	authenticated bool
	records       [maxRecords]any // see Records
}

// Unlisted returns an entry that is in no map, by which to send to a former member.
func Unlisted(tei mme.TEI, mac mme.MAC) *Entry { return &Entry{tei: tei, mac: mac} }

// TEI returns the station's TEI.
func (e *Entry) TEI() mme.TEI { return e.tei }

// MAC returns the station's address.
func (e *Entry) MAC() mme.MAC { return e.mac }

// Authenticated reports whether the station is a member, and not only associated.
func (e *Entry) Authenticated() bool { return e.authenticated }

// Address returns a station's addresses, or for nil the broadcast ones.
func Address(e *Entry) (mme.TEI, mme.MAC) {
	if e == nil {
		return mme.BroadcastTEI, mme.Broadcast
	}
	return e.tei, e.mac
}

// IsLeasable reports whether a TEI is one that a station can have.
func IsLeasable(tei mme.TEI) bool { return tei != mme.NoTEI && tei != mme.BroadcastTEI }

func (e *Entry) hash() uint64 {
	octets := [8]byte{byte(e.tei)}
	if e.authenticated {
		octets[1] = 1
	}
	copy(octets[2:], e.mac[:])
	// The finalizer of SplitMix64.
	x := binary.LittleEndian.Uint64(octets[:])
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Map is the TEI map, the station's own entry included.
type Map struct {
	self, cco *Entry
	byTEI     [256]*Entry
	byMAC     map[mme.MAC]*Entry
	// entries are in order of TEI.
	entries []*Entry
	members int
	// digest is the XOR of the entries' hashes, so that a change costs one hash.
	digest uint64
	// records counts the Records that have been made for this map.
	records int
}

// New returns a map that holds the station itself, authenticated. The caller names the CCo.
func New(tei mme.TEI, mac mme.MAC) *Map {
	m := &Map{byMAC: map[mme.MAC]*Entry{}}
	m.self = m.Add(tei, mac)
	m.Authenticate(m.self)
	return m
}

// Self returns the station's own entry.
func (m *Map) Self() *Entry { return m.self }

// CCo returns the entry of the CCo.
func (m *Map) CCo() *Entry { return m.cco }

// SetCCo names the CCo.
func (m *Map) SetCCo(e *Entry) { m.cco = e }

// ByTEI returns the station that has a TEI, or nil.
func (m *Map) ByTEI(tei mme.TEI) *Entry { return m.byTEI[tei] }

// ByMAC returns the station that has an address, or nil.
func (m *Map) ByMAC(mac mme.MAC) *Entry { return m.byMAC[mac] }

// Member returns the authenticated station that has both this TEI and this address, or nil.
func (m *Map) Member(tei mme.TEI, mac mme.MAC) *Entry {
	if e := m.byTEI[tei]; e != nil && e.mac == mac && e.authenticated {
		return e
	}
	return nil
}

// All returns every entry in order of TEI. The slice is the map's own, and valid until the map changes.
func (m *Map) All() []*Entry { return m.entries }

// OtherMembers returns the other authenticated stations, in a new slice.
func (m *Map) OtherMembers() []*Entry {
	return slices.DeleteFunc(slices.Clone(m.entries), func(e *Entry) bool { return e == m.self || !e.authenticated })
}

// Members counts the authenticated stations, this one included.
func (m *Map) Members() int { return m.members }

// Digest is equal for maps that hold the same entries.
func (m *Map) Digest() uint64 { return m.digest }

// Add enters a station as associated. It returns nil if the TEI is not leasable, or if it or the address is taken.
func (m *Map) Add(tei mme.TEI, mac mme.MAC) *Entry {
	if !IsLeasable(tei) || m.byTEI[tei] != nil || m.byMAC[mac] != nil {
		return nil
	}
	e := &Entry{tei: tei, mac: mac}
	at, _ := slices.BinarySearchFunc(m.entries, tei, func(e *Entry, tei mme.TEI) int { return int(e.tei) - int(tei) })
	m.byTEI[tei], m.byMAC[mac], m.entries = e, e, slices.Insert(m.entries, at, e)
	m.digest ^= e.hash()
	return e
}

// Authenticate makes an associated station a member.
func (m *Map) Authenticate(e *Entry) {
	m.digest ^= e.hash()
	e.authenticated = true
	m.digest ^= e.hash()
	m.members++
}

// Remove takes a station out of the map.
func (m *Map) Remove(e *Entry) {
	m.digest ^= e.hash()
	if e.authenticated {
		e.authenticated = false
		m.members--
	}
	m.byTEI[e.tei], m.entries = nil, slices.DeleteFunc(m.entries, func(other *Entry) bool { return other == e })
	delete(m.byMAC, e.mac)
}

// ExcludesSelf reports whether a message of the CCo shows that this station has lost its place.
func (m *Map) ExcludesSelf(ind *mme.SetTEIMapInd) bool {
	own := mme.TEIMapEntry{TEI: m.self.tei, MAC: m.self.mac, Status: mme.StatusAuthenticated}
	if ind.Mode == mme.TEIMapReplace {
		return !slices.Contains(ind.Stations, own)
	}
	return ind.Mode == mme.TEIMapDelete && slices.ContainsFunc(ind.Stations, func(e mme.TEIMapEntry) bool {
		return e.TEI == own.TEI && e.MAC == own.MAC
	})
}

// CheckBounds returns an error if the map has outgrown its bound or disagrees with itself.
func (m *Map) CheckBounds() error {
	var digest uint64
	for _, e := range m.entries {
		digest ^= e.hash()
	}
	if digest != m.digest || len(m.byMAC) != len(m.entries) {
		return errors.New("the TEI map disagrees with itself")
	}
	return bound.Check(bound.Of("stations", len(m.entries), MaxStations))
}
