// Package event names the changes of state that the parts of a station report.
// Package station turns them into its exported events.
package event

import "github.com/gpstad/gpstad/mme"

// Event is a change of state. Its fields are those of station.Event.
type Event struct {
	Kind   Kind
	Peer   mme.MAC
	TEI    mme.TEI
	NID    mme.NID
	Reason Reason
}

// Kind says what has changed.
type Kind uint8

// The kinds. Package station has a name and a sentence for each.
const (
	Searching Kind = iota
	Joined
	JoinFailed
	Coordinating
	CCoChanged
	CCoLost
	Left
	PeerJoined
	PeerLeft
	LinkUp
	LinkDown
	KeySet
	NEKChanged
	Backup
	Sleeping
	Awake
	ProxyChanged
	Proxying
	ProxyingEnded
	Pairing
	KeyGiven
	KeyNotGiven

	// Kinds is how many there are.
	Kinds
)

// Reason is the cause of an event, as the journal shows it.
type Reason string

// Reasons for searching, leaving, coordinating and failing.
const (
	ReasonPowerOn     Reason = "power_on"
	ReasonKeyChanged  Reason = "key_changed"
	ReasonReset       Reason = "reset"
	ReasonStopping    Reason = "stopping"
	ReasonUser        Reason = "user_request"
	ReasonConfigured  Reason = "configured"
	ReasonElected     Reason = "elected"
	ReasonAlone       Reason = "no_network_heard"
	ReasonMerged      Reason = "merged"
	ReasonCCoLost     Reason = "cco_lost"
	ReasonDismissed   Reason = "dismissed"
	ReasonExpired     Reason = "lease_expired"
	ReasonNoAnswer    Reason = "no_answer"
	ReasonNetworkFull Reason = "network_full"
	ReasonBusy        Reason = "cco_busy"
	ReasonWrongKey    Reason = "same_nid_other_key"
	ReasonSilent      Reason = "silent"
	ReasonRefused     Reason = "refused"
	ReasonHandover    Reason = "handover"
	ReasonTakeover    Reason = "takeover"
	ReasonHost        Reason = "host"
	ReasonDAK         Reason = "dak"
	ReasonUKE         Reason = "push_button"
	ReasonTimeLimit   Reason = "time_limit"
)
