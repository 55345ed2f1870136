// Package drop names the reasons for which a station drops a frame.
package drop

import (
	"errors"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// Reason is why a frame was dropped.
type Reason uint8

// The reasons. Their names are promised, their numbers are not.
const (
	Truncated Reason = iota
	Oversized
	BadAddress
	NotHomePlug
	BadVersion
	Malformed
	Fragment
	Unsupported
	NotFromHost
	NotToHost
	KeyRequest
	NotSealed
	WronglySealed
	Unexpected
	NotForUs
	Local
	NoLink
	NoRoute
	OtherNetwork
	UnknownSender
	UnknownKey
	Forged
	Replayed
	RateLimited
	Asleep
	HoldFull
	Busy
	Resetting

	// Reasons is how many there are.
	Reasons
)

var text = [Reasons]struct{ name, meaning string }{
	Truncated:     {"truncated", "Shorter than its headers"},
	Oversized:     {"oversized", "Longer than its kind of frame may be"},
	BadAddress:    {"bad_address", "From a group address, or from this station's own"},
	NotHomePlug:   {"not_homeplug", "On P1 with an Ethertype other than 0x88e1"},
	BadVersion:    {"bad_version", "A message or carrier version that is not known"},
	Malformed:     {"malformed", "A field is missing or holds an impossible value"},
	Fragment:      {"fragment", "A fragment or segment out of order, or left incomplete"},
	Unsupported:   {"unsupported", "A message that is unknown, excluded from Green PHY, or not for this role"},
	NotFromHost:   {"not_from_h1", "A message that a host may not send"},
	NotToHost:     {"not_to_h1", "A message that may not be passed to a host"},
	KeyRequest:    {"key_request", "A request to set or read a key, from anyone but the station's own host"},
	NotSealed:     {"not_sealed", "In clear, where only a sealed message is trusted"},
	WronglySealed: {"wrongly_sealed", "Sealed, where the message is never encrypted"},
	Unexpected:    {"unexpected", "Well formed, but nothing awaits it from this sender"},
	NotForUs:      {"not_for_us", "Addressed to another station or its host"},
	Local:         {"local", "From the host side to the host side"},
	NoLink:        {"no_link", "From the host while there is no peer to send to"},
	NoRoute:       {"no_route", "To be passed on to a station to which no way is known"},
	OtherNetwork:  {"other_network", "Sealed or tagged for a network that this station is not in"},
	UnknownSender: {"unknown_sender", "Sealed by a station that is not in the TEI map"},
	UnknownKey:    {"unknown_key", "Under a key that this station does not hold"},
	Forged:        {"forged", "The tag or the check sum is wrong"},
	Replayed:      {"replayed", "Seen before, or made before this station joined"},
	RateLimited:   {"rate_limited", "Its answer would exceed the limit on answers in clear"},
	Asleep:        {"asleep", "Arrived outside the awake window"},
	HoldFull:      {"hold_full", "The queue for a sleeping station was full, or the station has left"},
	Busy:          {"busy", "Too many changes are waiting to be stored"},
	Resetting:     {"resetting", "Arrived while the station was being reset or stopped"},
}

// String returns the reason's name, as status and metrics show it.
func (r Reason) String() string {
	if r >= Reasons {
		return "unknown"
	}
	return text[r].name
}

// Meaning explains the reason in a line.
func (r Reason) Meaning() string {
	if r >= Reasons {
		return ""
	}
	return text[r].meaning
}

// OfDecoding returns the reason for an error in decoding or validating a message.
func OfDecoding(err error) Reason {
	if errors.Is(err, mme.ErrTruncated) {
		return Truncated
	}
	return Malformed
}

// OfCarrier returns the reason for an error of package carrier.
func OfCarrier(err error) Reason {
	switch {
	case errors.Is(err, carrier.ErrTruncated):
		return Truncated
	case errors.Is(err, carrier.ErrVersion):
		return BadVersion
	case errors.Is(err, carrier.ErrUnknownType):
		return Unsupported
	case errors.Is(err, carrier.ErrUnknownSender):
		return UnknownSender
	case errors.Is(err, carrier.ErrUnknownKey):
		return UnknownKey
	case errors.Is(err, carrier.ErrForged):
		return Forged
	case errors.Is(err, carrier.ErrReplayed):
		return Replayed
	default:
		return Malformed
	}
}
