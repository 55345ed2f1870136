package cco

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// stage is how far a station has come in joining.
type stage uint8

const (
	associated    stage = iota // it asked for a TEI, which anyone can
	keyed                      // it asked for the NEK under the NMK, which may be a replay
	authenticated              // it proved that it holds the NMK
)

// member is a station that has a TEI.
type member struct {
	tei   mme.TEI
	mac   mme.MAC
	stage stage
	// challenge is the nonce that will admit the station, or zero.
	challenge      mme.Nonce
	heard, expires time.Time
	capability     mme.CCoCapability
	session
}

// session is the state that a member loses when it restarts and is admitted anew.
type session struct {
	pending pendingRequest
	keyRun  keyRun
	// declined keeps it from being the CCo or its backup, until its discover beacon offers that.
	declined bool
	// claimsBackup is set if it takes itself for the backup, and is not.
	claimsBackup bool
	routes       bool
	schedule     mme.PSS
	mustWake     bool
	// staysAsleep is set once it has refused CC_STOP_POWERSAVE.REQ. Only a user then has that sent again.
	staysAsleep bool
	discovery   memberDiscovery
	proxying    proxying
}

func (m *member) entry() mme.TEIMapEntry {
	entry := mme.TEIMapEntry{TEI: m.tei, MAC: m.mac}
	if m.stage == authenticated {
		entry.Status = mme.StatusAuthenticated
	}
	return entry
}

// table holds the leases.
type table struct {
	leases  [256]*member
	members []*member // in order of arrival
	// resting remembers who last had a TEI, so that frames still on their way
	// to one station do not reach another.
	resting map[mme.TEI]reservation
	last    mme.TEI // the latest one leased
	// barsNamed is how far the beacons have come in naming the barred stations.
	barred    Bars
	barsNamed int
	dismissed []dismissal
	// revision counts changes of the map and of who is whose proxy.
	revision uint64
}

// reservation holds a TEI for a station until a time.
type reservation struct {
	mac   mme.MAC
	until time.Time
}

const lastTEI = 254

func (t *table) find(mac mme.MAC) *member {
	for _, m := range t.members {
		if m.mac == mac {
			return m
		}
	}
	return nil
}

func (t *table) add(now time.Time, tei mme.TEI, mac mme.MAC) *member {
	m := &member{tei: tei, mac: mac, heard: now, session: session{schedule: mme.Awake}}
	t.leases[tei], t.members = m, append(t.members, m)
	delete(t.resting, tei)
	t.revision++
	return m
}

func (t *table) remove(m *member) {
	t.leases[m.tei] = nil
	t.members = slices.DeleteFunc(t.members, func(other *member) bool { return other == m })
	t.revision++
}

// Map returns the whole TEI map.
func (c *Coordinator) Map() *mme.SetTEIMapInd {
	entries := []mme.TEIMapEntry{{TEI: c.tei, MAC: c.cfg.MAC, Status: mme.StatusAuthenticated}}
	for _, m := range c.members {
		entries = append(entries, m.entry())
	}
	return &mme.SetTEIMapInd{Mode: mme.TEIMapReplace, Stations: entries}
}

// inheritMembers starts a short lease for each station, which members then renew.
func (c *Coordinator) inheritMembers(now time.Time, stations []mme.HandoverStation) {
	for _, s := range stations {
		if s.TEI == mme.NoTEI || s.TEI > lastTEI || s.TEI == c.tei || s.MAC == c.cfg.MAC || c.leases[s.TEI] != nil || c.find(s.MAC) != nil {
			continue
		}
		m := c.add(now, s.TEI, s.MAC)
		m.expires = now.Add(c.cfg.Timers.AssociatedLease)
		if s.Status == mme.StatusAuthenticated {
			m.stage = authenticated
		}
		c.last = max(c.last, s.TEI)
	}
}

func (c *Coordinator) authenticatedMembers() (count int) {
	for _, m := range c.members {
		if m.stage == authenticated {
			count++
		}
	}
	return count
}
