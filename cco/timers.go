// Package cco is the Central Coordinator of one network.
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
