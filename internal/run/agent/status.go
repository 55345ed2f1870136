package agent

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Role is the modem's part in its network.
type Role uint8

// The roles.
const (
	RoleNone Role = iota
	RoleSTA
	RoleCCo
)

func roleOf(coordinates bool) Role {
	if coordinates {
		return RoleCCo
	}
	return RoleSTA
}

// String returns "none", "sta" or "cco".
func (r Role) String() string { return [...]string{"none", "sta", "cco"}[r] }

// KeyState says whether the modem holds the key that it should.
type KeyState string

// The states of the key.
const (
	KeyUnmanaged KeyState = "unmanaged" // no network and no SLAC role is configured
	KeyPending   KeyState = "pending"
	KeyConfirmed KeyState = "confirmed"
	KeyFailed    KeyState = "failed"
)

// Status is a snapshot of an agent. It holds no secret.
type Status struct {
	Host  mme.MAC
	State State
	// Modem, Vendor and Version are remembered while the modem is absent.
	Modem   mme.MAC
	Vendor  Vendor
	Version string
	// LinkQuery names the message from which the link is read, or is empty.
	LinkQuery string
	// Latency is the time that the modem has lately needed to answer a poll.
	Latency time.Duration
	Key     KeyState
	// KeyFault is why the last attempt to set the key failed, until one succeeds.
	KeyFault string
	Role     Role
	// TEI is 0 where the vendor's messages do not give it, here and in Peers.
	TEI mme.TEI
	// NID is the network that the modem is in, or else the one whose key it was given.
	NID mme.NID
	CCo mme.MAC
	// Link is true while the modem has a peer, in the right network if there is one.
	Link  bool
	Peers []Peer
	// SLAC is nil without a role.
	SLAC     *slac.Status
	Counters Counters

	attempt attempt
	trouble trouble
}

// Peer is another modem of the network.
type Peer struct {
	MAC           mme.MAC
	TEI           mme.TEI
	Authenticated bool
}

// Counters count from the start of the agent.
type Counters struct {
	Sent, Received uint64
	// Malformed frames could not be read. Ignored ones were not for the agent.
	Malformed, Ignored                    uint64
	KeyRequests, KeyRefusals, KeyRestores uint64
	ModemLosses, Resets                   uint64
	// Restarts are silences that neither a reset nor a key explains. LinkDenials
	// are the times that the modem denied a link and then showed it again.
	Restarts, LinkDenials uint64
}

// Status returns a snapshot.
func (a *Agent) Status() Status {
	m, w := &a.modem, &a.link
	status := Status{
		Host: a.cfg.Host, State: m.state, Modem: m.mac, Vendor: m.vendor, Version: m.version,
		LinkQuery: a.linkQuery(), Latency: a.poll.latency, Key: a.keyState(), KeyFault: a.key.fault,
		Role: w.role, TEI: w.tei, NID: w.nid, CCo: w.cco, Link: w.up, Peers: append([]Peer{}, w.peers...),
		Counters: a.counters, attempt: a.attempt, trouble: a.trouble(),
	}
	if w.role == RoleNone {
		status.NID = a.key.NID
	}
	if a.machine != nil {
		status.SLAC = new(a.machine.Status())
	}
	return status
}

func (a *Agent) keyState() KeyState {
	switch k := &a.key; {
	case !k.wanted:
		return KeyUnmanaged
	case k.failed:
		return KeyFailed
	case a.modem.state == Ready, a.link.up:
		return KeyConfirmed
	default:
		return KeyPending
	}
}

func (a *Agent) linkQuery() string {
	switch p, v := &a.poll, a.modem.vendor; {
	case p.best > queryVersion && p.answers[p.best]:
		return v.request(p.best).name
	case v == Lumissil && p.enough == queryVersion:
		return "LUMISSIL_LINK.IND"
	default:
		return ""
	}
}
