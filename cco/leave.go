package cco

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

const (
	// maxStalled is how many stations may keep a TEI without authenticating.
	maxStalled = 32
	// missedWindows is how many of a sleeper's windows may pass in silence, on top of MemberLost.
	missedWindows = 8
)

// dismissal is a CC_LEAVE.IND that has not been acknowledged.
type dismissal struct {
	Send
	left int
	due  time.Time
}

// Remove dismisses a station and refuses it for Timers.Removal. It reports whether there was one.
func (c *Coordinator) Remove(now time.Time, mac mme.MAC) bool {
	m := c.find(mac)
	if m == nil {
		return false
	}
	c.barred.Set(Bar{mac, now.Add(c.cfg.Timers.Removal)})
	c.barsNamed = 0
	c.dismiss(now, m, mme.DismissUserRequest)
	c.release(now, m, Dismissed)
	c.RotateKey(now)
	return true
}

// Dissolve dismisses every member and admits no more. The coordinator has work until it is Idle.
func (c *Coordinator) Dissolve(now time.Time, reason mme.DismissReason) {
	c.abandonHandover()
	c.succession.dissolved = true
	// The broadcast comes first, while proxies are still there to repeat it.
	if c.authenticatedMembers() > 1 {
		c.broadcast(&mme.LeaveInd{Reason: reason, NID: c.cfg.NID.Canonical()})
	}
	for _, m := range slices.Clone(c.members) {
		c.dismiss(now, m, reason)
		c.remove(m)
	}
}

// Dissolved reports whether the network has ended, so that no more beacons are due.
func (c *Coordinator) Dissolved() bool { return c.succession.dissolved }

// Idle reports whether a dissolved network has nobody left to tell.
func (c *Coordinator) Idle() bool { return c.succession.dissolved && len(c.dismissed) == 0 }

// Gone notes a former member's CC_LEAVE.RSP.
func (c *Coordinator) Gone(mac mme.MAC) {
	c.dismissed = slices.DeleteFunc(c.dismissed, func(d dismissal) bool { return d.MAC == mac })
}

func (c *Coordinator) dismiss(now time.Time, m *member, reason mme.DismissReason) {
	if m.stage != authenticated {
		return
	}
	send := Send{m.tei, m.mac, &mme.LeaveInd{Reason: reason, NID: c.cfg.NID.Canonical()}}
	c.queue(send)
	c.dismissed = append(c.dismissed, dismissal{send, dismissals - 1, now.Add(c.cfg.Timers.Reply)})
}

func (c *Coordinator) repeatDismissals(now time.Time) {
	for i := range c.dismissed {
		if d := &c.dismissed[i]; !now.Before(d.due) {
			c.queue(d.Send)
			d.left, d.due = d.left-1, now.Add(c.cfg.Timers.Reply)
		}
	}
	c.dismissed = slices.DeleteFunc(c.dismissed, func(d dismissal) bool { return d.left == 0 })
}

// expire drops the stations whose lease has ended or that have fallen silent.
func (c *Coordinator) expire(now time.Time) {
	stalled := 0
	for i := len(c.members) - 1; i >= 0; i-- {
		m := c.members[i]
		if c.stalledInJoining(now, m) {
			stalled++
		}
		switch {
		case !now.Before(m.expires), c.stalledInJoining(now, m) && stalled > maxStalled:
			c.dismiss(now, m, mme.DismissLeaseExpired)
			c.release(now, m, Expired)
		case m.stage == authenticated && now.Sub(m.heard) > c.cfg.Timers.MemberLost+missedWindows*c.sleep(m):
			c.release(now, m, Silent)
		}
	}
}

// release frees a TEI and tells the others.
func (c *Coordinator) release(now time.Time, m *member, cause Cause) {
	c.clearRoles(m)
	c.remove(m)
	if m.stage == authenticated {
		if c.resting == nil {
			c.resting = map[mme.TEI]reservation{}
		}
		c.resting[m.tei] = reservation{m.mac, now.Add(c.cfg.Timers.TEIRest)}
		c.queue(Departure{m.tei, cause})
	}
	gone := mme.TEIMapEntry{TEI: m.tei, MAC: m.mac, Status: mme.StatusDisassociated}
	c.broadcast(&mme.SetTEIMapInd{Mode: mme.TEIMapDelete, Stations: []mme.TEIMapEntry{gone}})
}

// clearRoles ends all that m is in the network: sleeper, hidden station, proxy, backup or successor.
func (c *Coordinator) clearRoles(m *member) {
	c.setSchedule(m, mme.Awake)
	c.setProxy(m, mme.NoTEI)
	for _, hidden := range slices.Clone(m.proxying.hiddenSTAs) {
		c.setProxy(hidden, mme.NoTEI)
	}
	if c.succession.backup.member == m {
		c.succession.backup = backup{}
	}
	if h := c.succession.handover; h != nil && h.successor == m {
		c.abandonHandover()
	}
}
