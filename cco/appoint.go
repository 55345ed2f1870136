package cco

import (
	"cmp"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// selectionRounds is how many discover beacons in a row must show that a member
// hears more than the CCo before the role moves to it.
const selectionRounds = 3

// Appointed reports whether a user chose this CCo.
func (c *Coordinator) Appointed() bool { return c.succession.appointed }

// Appoint takes a CC_CCO_APPOINT.REQ. If the member named has to be asked first,
// done is false and an Appointment follows. Appointing the same station again succeeds again.
func (c *Coordinator) Appoint(now time.Time, req *mme.CCoAppointReq) (result mme.AppointResult, done bool) {
	s := &c.succession
	if req.Request == mme.UnappointCCo {
		return c.unappoint(), true
	}
	success, unknown, rejected, taken := mme.AppointSuccess, mme.AppointUnknownStation, mme.AppointRejected, mme.AppointAlreadyAppointed
	if req.Request == mme.ReplaceCCo {
		// Table 11-7 gives this request one code for every failure.
		success, unknown, rejected, taken = mme.ReplaceSuccess, mme.ReplaceUnknownStation, mme.ReplaceUnknownStation, mme.ReplaceUnknownStation
	}
	successor := c.find(req.MAC)
	switch h := s.handover; {
	case h != nil && h.successor == successor && h.reason == mme.HandoverUserAppointed:
		return success, h.step != asking
	case h != nil || c.closed():
		return rejected, true
	case req.MAC == c.cfg.MAC:
		s.appointed = true
		return success, true
	case c.cfg.Pinned, s.appointed && req.Request == mme.AppointCCo:
		return taken, true
	case successor == nil || successor.stage != authenticated:
		return unknown, true
	}
	c.handOver(now, successor, mme.HandoverUserAppointed)
	return success, false
}

func (c *Coordinator) unappoint() mme.AppointResult {
	switch {
	case c.cfg.Pinned || c.succession.handover != nil:
		return mme.UnappointFailed
	case c.succession.appointed:
		c.succession.appointed = false
		return mme.UnappointSuccess
	default:
		return mme.UnappointNotAppointed
	}
}

// selectCCo hands the role to a more capable member or, while some station is
// hidden from the CCo, to one that steadily hears more.
func (c *Coordinator) selectCCo(now time.Time, heard int) {
	c.discovery.heard = heard
	if c.cfg.Pinned || c.succession.appointed || now.Before(c.succession.pause) {
		return
	}
	successor := c.best(func(m *member) bool {
		return m.capability > mme.CCoLevel0 || m.schedule == mme.Awake && m.discovery.ahead >= selectionRounds &&
			slices.ContainsFunc(c.members, func(m *member) bool { return m.proxying.proxy != nil })
	})
	if successor != nil {
		c.handOver(now, successor, mme.HandoverSelection)
	}
}

// best returns the eligible member that would make the best CCo, or nil.
func (c *Coordinator) best(eligible func(*member) bool) (best *member) {
	for _, m := range c.members {
		if m.stage == authenticated && !m.declined && eligible(m) && (best == nil || compareAsCCo(m, best) > 0) {
			best = m
		}
	}
	return best
}

func compareAsCCo(a, b *member) int {
	count := func(yes bool) int {
		if yes {
			return 1
		}
		return 0
	}
	return cmp.Or(
		cmp.Compare(count(a.schedule == mme.Awake), count(b.schedule == mme.Awake)),
		cmp.Compare(a.capability, b.capability),
		cmp.Compare(count(a.proxying.proxy == nil), count(b.proxying.proxy == nil)),
		cmp.Compare(a.discovery.stations, b.discovery.stations),
		a.mac.Compare(b.mac),
	)
}
