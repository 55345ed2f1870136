package station

import (
	"fmt"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/event"
)

// Event is a change of state. Fields that do not apply are zero.
type Event struct {
	Kind EventKind
	// Peer is the other station concerned.
	Peer mme.MAC
	// TEI is the peer's in an event about a peer, and otherwise the station's own.
	TEI    mme.TEI
	NID    mme.NID
	Reason Reason
}

// EventKind names an event in the journal and in the event stream.
type EventKind string

// The kinds of event.
const (
	EventSearching     EventKind = "searching"
	EventJoined        EventKind = "joined"
	EventJoinFailed    EventKind = "join_failed"
	EventCoordinating  EventKind = "coordinating"
	EventCCoChanged    EventKind = "cco_changed"
	EventCCoLost       EventKind = "cco_lost"
	EventLeft          EventKind = "left"
	EventPeerJoined    EventKind = "peer_joined"
	EventPeerLeft      EventKind = "peer_left"
	EventLinkUp        EventKind = "link_up"
	EventLinkDown      EventKind = "link_down"
	EventKeySet        EventKind = "key_set"
	EventNEKChanged    EventKind = "nek_changed"
	EventBackup        EventKind = "backup"
	EventSleeping      EventKind = "sleeping"
	EventAwake         EventKind = "awake"
	EventProxyChanged  EventKind = "proxy_changed"
	EventProxying      EventKind = "proxying"
	EventProxyingEnded EventKind = "proxying_ended"
	EventPairing       EventKind = "pairing"
	EventKeyGiven      EventKind = "key_given"
	EventKeyNotGiven   EventKind = "key_exchange_failed"
)

var eventKinds = [event.Kinds]EventKind{
	event.Searching: EventSearching, event.Joined: EventJoined, event.JoinFailed: EventJoinFailed,
	event.Coordinating: EventCoordinating, event.CCoChanged: EventCCoChanged, event.CCoLost: EventCCoLost,
	event.Left: EventLeft, event.PeerJoined: EventPeerJoined, event.PeerLeft: EventPeerLeft,
	event.LinkUp: EventLinkUp, event.LinkDown: EventLinkDown, event.KeySet: EventKeySet,
	event.NEKChanged: EventNEKChanged, event.Backup: EventBackup, event.Sleeping: EventSleeping,
	event.Awake: EventAwake, event.ProxyChanged: EventProxyChanged, event.Proxying: EventProxying,
	event.ProxyingEnded: EventProxyingEnded, event.Pairing: EventPairing, event.KeyGiven: EventKeyGiven,
	event.KeyNotGiven: EventKeyNotGiven,
}

func exportEvent(e event.Event) Event {
	return Event{Kind: eventKinds[e.Kind], Peer: e.Peer, TEI: e.TEI, NID: e.NID, Reason: Reason(e.Reason)}
}

// Reason is the cause of an event, as one word of lower-case letters and underscores.
type Reason string

// Warning reports whether the event is one that an operator should look into.
func (e Event) Warning() bool {
	return e.Kind == EventJoinFailed || e.Kind == EventCCoLost || e.Kind == EventKeyNotGiven
}

// String tells the event in one plain line.
func (e Event) String() string {
	if e.Reason == "" {
		return e.sentence()
	}
	return fmt.Sprintf("%s (%s)", e.sentence(), e.Reason)
}

func (e Event) sentence() string {
	switch e.Kind {
	case EventSearching:
		return fmt.Sprintf("looking for network %v", e.NID)
	case EventJoined:
		return fmt.Sprintf("joined network %v as TEI %d, under CCo %v", e.NID, e.TEI, e.Peer)
	case EventJoinFailed:
		return fmt.Sprintf("could not join network %v at CCo %v", e.NID, e.Peer)
	case EventCoordinating:
		return fmt.Sprintf("coordinating network %v as TEI %d", e.NID, e.TEI)
	case EventCCoChanged:
		return fmt.Sprintf("%v, TEI %d, is now the CCo", e.Peer, e.TEI)
	case EventCCoLost:
		return fmt.Sprintf("no beacons from CCo %v", e.Peer)
	case EventLeft:
		return fmt.Sprintf("left network %v", e.NID)
	case EventPeerJoined:
		return fmt.Sprintf("%v is a member, TEI %d", e.Peer, e.TEI)
	case EventPeerLeft:
		return fmt.Sprintf("%v, TEI %d, has left", e.Peer, e.TEI)
	case EventLinkUp:
		return "link up: data can flow"
	case EventLinkDown:
		return "link down: no peer"
	case EventKeySet:
		return fmt.Sprintf("key set for network %v", e.NID)
	case EventNEKChanged:
		return "the network encryption key has changed"
	case EventBackup:
		return "acting as backup CCo"
	case EventSleeping:
		return "power save on"
	case EventAwake:
		return "power save off"
	case EventProxyChanged:
		if e.Peer.IsZero() {
			return "hearing the CCo directly"
		}
		return fmt.Sprintf("hidden from the CCo; reaching it through %v", e.Peer)
	case EventProxying:
		return "acting as proxy for hidden stations"
	case EventProxyingEnded:
		return "no hidden station needs this one as its proxy"
	case EventPairing:
		return "push-button pairing started"
	case EventKeyGiven:
		return fmt.Sprintf("gave the key of network %v to %v", e.NID, e.Peer)
	case EventKeyNotGiven:
		return "no key was exchanged"
	default:
		return string(e.Kind)
	}
}
