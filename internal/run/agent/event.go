package agent

import (
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Event is a change of state. Fields that do not apply are zero. It holds no secret.
type Event struct {
	Kind EventKind
	// Peer is the modem, another modem of its network, or the host that SLAC deals with.
	Peer   mme.MAC
	TEI    mme.TEI
	NID    mme.NID
	Detail string
	// SLAC is set in the events of the SLAC machine, whose kinds begin with "slac_".
	SLAC *slac.Event
}

// EventKind names an event in the journal and in the event stream.
type EventKind string

// The agent's own kinds of event. Those that a station also has are spelt as there.
const (
	EventNoModem          EventKind = "no_modem"
	EventModemFound       EventKind = "modem_found"
	EventModemLost        EventKind = "modem_lost"
	EventModemReset       EventKind = "modem_reset"
	EventModemAmbiguous   EventKind = "modem_ambiguous"
	EventBootLoader       EventKind = "modem_in_boot_loader"
	EventNoLinkQuery      EventKind = "no_link_query"
	EventResultAssumed    EventKind = "key_result_assumed"
	EventSessionTakenOver EventKind = "session_taken_over"
	EventSessionDropped   EventKind = "session_dropped"
	EventKeySet           EventKind = "key_set"
	EventKeyFailed        EventKind = "key_failed"
	EventKeyLost          EventKind = "key_lost"
	EventPeerJoined       EventKind = "peer_joined"
	EventPeerLeft         EventKind = "peer_left"
	EventLinkUp           EventKind = "link_up"
	EventLinkDown         EventKind = "link_down"
	EventAmplitudeFailed  EventKind = "amplitude_map_failed"
)

const waitsForFirmware = "the modem waits in its boot loader for firmware"

// Warning reports whether the event is one that an operator should look into.
func (e Event) Warning() bool {
	switch e.Kind {
	case EventNoModem, EventModemLost, EventModemAmbiguous, EventBootLoader, EventNoLinkQuery, EventResultAssumed,
		EventSessionDropped, EventKeyFailed, EventKeyLost, EventAmplitudeFailed:
		return true
	default:
		return e.SLAC != nil && e.SLAC.Warning()
	}
}

// String tells the event in one plain line.
func (e Event) String() string {
	if e.SLAC != nil {
		return e.SLAC.String()
	}
	switch e.Kind {
	case EventNoModem:
		return "no modem answers; still looking"
	case EventModemFound:
		return fmt.Sprintf("found modem %v (%s)", e.Peer, e.Detail)
	case EventModemLost:
		return fmt.Sprintf("modem %v has stopped answering", e.Peer)
	case EventModemReset:
		return fmt.Sprintf("resetting modem %v after the session", e.Peer)
	case EventModemAmbiguous:
		return e.Detail + "; no key is set until modem.mac names the host's own modem"
	case EventBootLoader:
		if e.Detail != "" {
			return waitsForFirmware + " (" + e.Detail + ")"
		}
		return waitsForFirmware
	case EventNoLinkQuery:
		return fmt.Sprintf("modem %v answers no link query, so no link can be seen", e.Peer)
	case EventResultAssumed:
		return fmt.Sprintf("modem %v answers every key with result %s and does not show its key; taking that for success (modem.key_success settles it)", e.Peer, e.Detail)
	case EventSessionTakenOver:
		return fmt.Sprintf("took over the session with %v, on network %v", e.Peer, e.NID)
	case EventSessionDropped:
		return "not taking over the stored session, and replacing the key: " + e.Detail
	case EventKeySet:
		return fmt.Sprintf("key set for network %v", e.NID)
	case EventKeyFailed:
		return fmt.Sprintf("the modem does not take the key for network %v (%s); still trying", e.NID, e.Detail)
	case EventKeyLost:
		return fmt.Sprintf("restoring the key for network %v: %s", e.NID, e.Detail)
	case EventPeerJoined:
		return fmt.Sprintf("%s is a member", e.member())
	case EventPeerLeft:
		return fmt.Sprintf("%s has left", e.member())
	case EventLinkUp:
		return "link up: data can flow"
	case EventLinkDown:
		return "link down: no peer"
	case EventAmplitudeFailed:
		return fmt.Sprintf("modem %v did not take the peer's amplitude map", e.Peer)
	default:
		return string(e.Kind)
	}
}

func (e Event) member() string {
	if e.TEI == mme.NoTEI {
		return e.Peer.String()
	}
	return fmt.Sprintf("%v (TEI %d)", e.Peer, e.TEI)
}
