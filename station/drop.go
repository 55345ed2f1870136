package station

// Drop is the reason for which a frame was dropped.
type Drop uint8

// The reasons. Their names are promised, their numbers are not.
const (
	dropTruncated Drop = iota
	dropOversized
	dropBadAddress
	dropNotHomePlug
	dropBadVersion
	dropMalformed
	dropFragment
	dropUnsupported
	dropNotFromHost
	dropNotToHost
	dropKeyRequest
	dropNotSealed
	dropWronglySealed
	dropUnexpected
	dropNotForUs
	dropLocal
	dropNoLink
	dropNoRoute
	dropOtherNetwork
	dropUnknownSender
	dropUnknownKey
	dropForged
	dropReplayed
	dropRateLimited
	dropAsleep
	dropHoldFull
	dropBusy
	dropResetting
	dropReasons
)

var dropText = [dropReasons]struct{ name, meaning string }{
	dropTruncated:     {"truncated", "Shorter than its headers"},
	dropOversized:     {"oversized", "Longer than its kind of frame may be"},
	dropBadAddress:    {"bad_address", "From a group address, or from this station's own"},
	dropNotHomePlug:   {"not_homeplug", "On P1 with an Ethertype other than 0x88e1"},
	dropBadVersion:    {"bad_version", "A message or carrier version that is not known"},
	dropMalformed:     {"malformed", "A field is missing or holds an impossible value"},
	dropFragment:      {"fragment", "A fragment or segment out of order, or left incomplete"},
	dropUnsupported:   {"unsupported", "A message that is unknown, excluded from Green PHY, or not for this role"},
	dropNotFromHost:   {"not_from_h1", "A message that a host may not send"},
	dropNotToHost:     {"not_to_h1", "A message that may not be passed to a host"},
	dropKeyRequest:    {"key_request", "A request to set or read a key, from anyone but the station's own host"},
	dropNotSealed:     {"not_sealed", "In clear, where only a sealed message is trusted"},
	dropWronglySealed: {"wrongly_sealed", "Sealed, where the message is never encrypted"},
	dropUnexpected:    {"unexpected", "Well formed, but nothing awaits it from this sender"},
	dropNotForUs:      {"not_for_us", "Addressed to another station or its host"},
	dropLocal:         {"local", "From the host side to the host side"},
	dropNoLink:        {"no_link", "From the host while there is no peer to send to"},
	dropNoRoute:       {"no_route", "To be passed on to a station to which no way is known"},
	dropOtherNetwork:  {"other_network", "Sealed or tagged for a network that this station is not in"},
	dropUnknownSender: {"unknown_sender", "Sealed by a station that is not in the TEI map"},
	dropUnknownKey:    {"unknown_key", "Under a key that this station does not hold"},
	dropForged:        {"forged", "The tag or the check sum is wrong"},
	dropReplayed:      {"replayed", "Seen before, or made before this station joined"},
	dropRateLimited:   {"rate_limited", "Its answer would exceed the limit on answers in clear"},
	dropAsleep:        {"asleep", "Arrived outside the awake window"},
	dropHoldFull:      {"hold_full", "The queue for a sleeping station was full, or the station has left"},
	dropBusy:          {"busy", "Too many changes are waiting to be stored"},
	dropResetting:     {"resetting", "Arrived while the station was being reset or stopped"},
}

// Drops returns every reason.
func Drops() []Drop {
	all := make([]Drop, dropReasons)
	for i := range all {
		all[i] = Drop(i)
	}
	return all
}

// String returns the reason's name, as status and metrics show it.
func (d Drop) String() string {
	if d >= dropReasons {
		return "unknown"
	}
	return dropText[d].name
}

// Meaning explains the reason in a line.
func (d Drop) Meaning() string {
	if d >= dropReasons {
		return ""
	}
	return dropText[d].meaning
}

func (s *Station) drop(reason Drop) { s.drops[reason]++ }
