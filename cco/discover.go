package cco

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

const (
	// discoverRound is how many members send a discover beacon in Timers.Discover.
	// A larger network takes longer, so that a member's idle work does not grow with it.
	discoverRound = 25
	// firstBeacons is how many a newcomer sends at once, firstBeaconGap beacon
	// periods apart, so that the others soon know whether they hear it.
	firstBeacons   = 3
	firstBeaconGap = 5
)

type discovery struct {
	// next is the earliest time at which another member is named in its turn.
	next time.Time
	// heard is how many stations the CCo's own station has discovered.
	heard int
}

type memberDiscovery struct {
	due          time.Time
	firstBeacons int
	stations     int
	// ahead counts its discover beacons in a row that showed more stations than the CCo hears.
	ahead int
}

// Discovered takes what a member's discover beacon says of it.
func (c *Coordinator) Discovered(from mme.TEI, info *beacon.DiscoveredInfo) {
	m := c.leases[from]
	if m == nil {
		return
	}
	c.reviewBackup(m, info)
	d := &m.discovery
	d.stations, d.ahead, m.declined = int(info.Stations), d.ahead+1, m.declined && !info.BackupCapable
	if d.stations <= c.discovery.heard || d.firstBeacons > 0 {
		d.ahead = 0
	}
}

func (c *Coordinator) scheduleFirstBeacons(now time.Time, m *member) {
	if len(c.members) <= discoverRound {
		m.discovery.firstBeacons = firstBeacons
		m.discovery.due = now.Add(c.cfg.Timers.BeaconPeriod)
	}
}

// tickDiscovery names the member whose discover beacon is longest overdue.
func (c *Coordinator) tickDiscovery(now time.Time, period uint64, b *beacon.Payload) {
	var named *member
	for _, m := range c.members {
		d, inTurn := &m.discovery, !now.Before(c.discovery.next)
		if periods := uint64(m.schedule.Periods()); periods > 0 {
			inTurn = period%periods == 0
		} else if d.firstBeacons > 0 {
			inTurn = true
		}
		if inTurn && m.stage == authenticated && !now.Before(d.due) && (named == nil || d.due.Before(named.discovery.due)) {
			named = m
		}
	}
	if named == nil {
		return
	}
	b.Discover = named.tei
	d, t := &named.discovery, &c.cfg.Timers
	d.due, c.discovery.next = now.Add(t.Discover), now.Add(t.Discover/discoverRound)
	if d.firstBeacons = max(0, d.firstBeacons-1); d.firstBeacons > 0 {
		d.due = now.Add(firstBeaconGap * t.BeaconPeriod)
	}
}
