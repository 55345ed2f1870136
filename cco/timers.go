package cco

import "time"

// Timers are the times that a coordinator keeps. All must be positive.
type Timers struct {
	BeaconPeriod time.Duration
	// Reply is how long a request waits before it is sent again.
	Reply                               time.Duration
	AssociatedLease, AuthenticatedLease time.Duration
	// TEIRest is how long a member's freed TEI is kept from other stations.
	TEIRest time.Duration
	// MemberLost is the silence after which a member is dropped.
	MemberLost  time.Duration
	NEKLifetime time.Duration
	// Discover is the time in which every member sends a discover beacon.
	Discover time.Duration
	// Removal is how long a removed member is refused.
	Removal time.Duration
}

// Counts that go with the timers. Only countdown has a source; the rest are gpstad's own.
const (
	// countdown is how many beacons announce a new NEK or a new CCo.
	countdown = 5
	// attempts is how often a request is sent before its procedure gives up.
	attempts = 10
	// dismissals is how often CC_LEAVE.IND is sent.
	dismissals = 4
	// stall is the gap between ticks, in beacon periods, from which the
	// coordinator takes it that it was deaf rather than its members silent.
	stall = 5
)

// interval returns how long a request to m waits for its reply.
func (c *Coordinator) interval(m *member) time.Duration {
	return max(c.cfg.Timers.Reply, c.sleep(m))
}

// sleep returns the time from one of m's awake windows to the next, or zero.
func (c *Coordinator) sleep(m *member) time.Duration {
	return time.Duration(m.schedule.Periods()) * c.cfg.Timers.BeaconPeriod
}
