package cco

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Action is something that the station must do for its coordinator.
type Action interface{ action() }

// The actions.
type (
	// Send seals a message to one station, or with mme.BroadcastTEI to all. A
	// broadcast is for the coordinator's own station too.
	Send struct {
		TEI     mme.TEI
		MAC     mme.MAC
		Message mme.Message
	}
	// Departure says why a member leaves. It comes just before the change of the TEI map.
	Departure struct {
		TEI   mme.TEI
		Cause Cause
	}
	// NewKey makes a NEK known, and later, with Use, puts it to use.
	NewKey struct {
		EKS mme.EKS
		NEK security.NEK
		Use bool
	}
	// Appointment is the answer to the requests that Appoint left open.
	Appointment struct{ Accepted bool }
	// HandedOver ends the coordinator: the station with this TEI is the CCo now.
	HandedOver struct{ TEI mme.TEI }
)

func (Send) action()        {}
func (Departure) action()   {}
func (NewKey) action()      {}
func (Appointment) action() {}
func (HandedOver) action()  {}

// Cause is why a member leaves.
type Cause uint8

// The causes.
const (
	Left      Cause = iota // it asked to
	Expired                // its lease ran out
	Silent                 // it stopped answering
	Dismissed              // by a user, or because the network ends
)

// Next returns the oldest action that has not been taken, or nil.
func (c *Coordinator) Next() Action {
	if c.taken == len(c.actions) {
		clear(c.actions)
		c.actions, c.taken = c.actions[:0], 0
		return nil
	}
	c.taken++
	return c.actions[c.taken-1]
}

func (c *Coordinator) queue(a Action) { c.actions = append(c.actions, a) }

func (c *Coordinator) send(m *member, message mme.Message) { c.queue(Send{m.tei, m.mac, message}) }

func (c *Coordinator) broadcast(message mme.Message) {
	c.queue(Send{mme.BroadcastTEI, mme.Broadcast, message})
}
