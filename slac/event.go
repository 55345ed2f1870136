package slac

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// Event is something that happened. Fields that do not apply are zero. It holds no secret.
type Event struct {
	Kind EventKind `json:"kind"`
	// State is the new one, in EventState.
	State State `json:"state,omitempty"`
	// Peer is the host at the other end.
	Peer mme.MAC `json:"peer,omitzero"`
	// Identity is the common name of the peer's certificate, in the EventMatched of a secure run.
	Identity string `json:"identity,omitempty"`
	// Run is the run ID in hex.
	Run string  `json:"run_id,omitempty"`
	NID mme.NID `json:"nid,omitzero"`
	// Attenuation is the mean over all carriers, if Measured.
	Attenuation Decibels `json:"attenuation_db,omitempty"`
	Measured    bool     `json:"measured,omitempty"`
	// Duration is the time that a run took, or that is allowed for toggling.
	Duration time.Duration `json:"duration_ns,omitempty"`
	Cause    Cause         `json:"cause,omitempty"`
	// Detail adds to Cause, or says what was expected of Field.
	Detail string `json:"detail,omitempty"`
	// Message, Field and Value say why a frame was refused.
	Message mme.Type `json:"mmtype,omitempty"`
	Field   string   `json:"field,omitempty"`
	Value   string   `json:"value,omitempty"`
	// Toggles is how often to go from pilot state B to C and back, holding each for Hold.
	Toggles int           `json:"toggles,omitempty"`
	Hold    time.Duration `json:"hold_ns,omitempty"`
	// Data is the user data received.
	Data []mme.TLV `json:"data,omitempty"`
}

// EventKind names an event in the journal and in the event stream.
type EventKind string

// The kinds of event. Every run ends in exactly one EventMatched or EventFailed.
const (
	EventState             EventKind = "slac_state"
	EventMatched           EventKind = "slac_matched"
	EventFailed            EventKind = "slac_run_failed"
	EventGaveUp            EventKind = "slac_gave_up"
	EventRefused           EventKind = "slac_frame_refused"
	EventLinkReady         EventKind = "slac_link_ready"
	EventPaused            EventKind = "slac_paused"
	EventEnded             EventKind = "slac_session_ended"
	EventTogglePilot       EventKind = "slac_toggle_pilot"
	EventWatchPilot        EventKind = "slac_watch_pilot"
	EventAmplitudeMap      EventKind = "slac_amplitude_map"
	EventUserData          EventKind = "slac_user_data"
	EventUserDataConfirmed EventKind = "slac_user_data_confirmed"
)

// Cause is why a run failed or a session ended.
type Cause string

// The causes.
const (
	CauseNoVehicle      Cause = "no_vehicle"
	CauseNoCharger      Cause = "no_charger"
	CauseRefused        Cause = "frame_refused"
	CauseNoSounding     Cause = "no_sounding"
	CauseNoMeasurement  Cause = "no_measurement"
	CauseNoReport       Cause = "no_report"
	CauseUnacknowledged Cause = "report_unacknowledged"
	CauseTooHigh        Cause = "attenuation_too_high"
	CauseAmbiguous      Cause = "ambiguous"
	CauseUnsure         Cause = "unsure"
	CauseValidation     Cause = "validation_failed"
	CauseNoMatchRequest Cause = "no_match_request"
	CauseNoConfirmation Cause = "no_match_confirmation"
	CauseOtherPartner   Cause = "other_partner"
	CauseRestarted      Cause = "restarted"
	CauseKeyRefused     Cause = "key_refused"
	CauseNoLink         Cause = "no_link"
	CauseAmplitudeMap   Cause = "amplitude_map_failed"
	CauseLinkLost       Cause = "link_lost"
	CauseUnplugged      Cause = "unplugged"
	CauseTerminated     Cause = "terminated"
	CauseInsecure       Cause = "security_required"
	CauseCertExpired    Cause = "certificate_expired"
	CauseCertUntrusted  Cause = "certificate_untrusted"
	CauseCertMismatched Cause = "certificate_mismatched"
	CauseCertRefused    Cause = "certificate_refused"
)

var meanings = map[Cause]string{
	CauseNoVehicle:      "no vehicle asked to match",
	CauseNoCharger:      "no charger answered",
	CauseRefused:        "the peer's answer was not acceptable",
	CauseNoSounding:     "the vehicle sent no sounds",
	CauseNoMeasurement:  "the modem does not measure attenuation",
	CauseNoReport:       "the charger sent no attenuation report",
	CauseUnacknowledged: "the vehicle did not acknowledge the report",
	CauseTooHigh:        "the attenuation is above the limit",
	CauseAmbiguous:      "two chargers are equally near",
	CauseUnsure:         "a nearer charger may have been missed",
	CauseValidation:     "no charger saw the pilot toggles",
	CauseNoMatchRequest: "the vehicle did not choose this charger",
	CauseNoConfirmation: "the charger did not confirm the match",
	CauseOtherPartner:   "another partner was chosen",
	CauseRestarted:      "matching began again",
	CauseKeyRefused:     "the modem did not take the key",
	CauseNoLink:         "no link came up after the match",
	CauseAmplitudeMap:   "the peer did not accept the amplitude map",
	CauseLinkLost:       "the link was lost",
	CauseUnplugged:      "the cable was unplugged",
	CauseTerminated:     "the charging stack ended the link",
	CauseInsecure:       "the peer offers no security, which is required",
	CauseCertExpired:    "the peer's certificate is out of date",
	CauseCertUntrusted:  "the peer's certificate is not trusted",
	CauseCertMismatched: "the peer's certificate does not match its messages or its role",
	CauseCertRefused:    "the peer refused this end's certificate",
}

// Meaning explains the cause in a few words.
func (c Cause) Meaning() string { return meanings[c] }

// Warning reports whether the event is one that an operator should look into.
// Most failed runs are not: they are a neighbour's, or are tried again.
func (e Event) Warning() bool {
	switch e.Kind {
	case EventGaveUp, EventRefused:
		return true
	case EventFailed:
		return e.Cause == CauseNoMeasurement || e.Cause == CauseKeyRefused || e.Cause == CauseNoLink || e.Cause == CauseAmplitudeMap
	default:
		return false
	}
}

// String tells the event in one plain line.
func (e Event) String() string {
	switch e.Kind {
	case EventState:
		return "SLAC is " + string(e.State)
	case EventMatched:
		return fmt.Sprintf("matched%s in %v, on network %v", e.partner(), e.Duration.Round(time.Millisecond), e.NID)
	case EventFailed:
		return fmt.Sprintf("run%s ended after %v: %s", e.partner(), e.Duration.Round(time.Millisecond), e.why())
	case EventGaveUp:
		return "gave up matching: " + e.why()
	case EventRefused:
		return "refused " + e.refusal()
	case EventLinkReady:
		return fmt.Sprintf("link to %v is ready", e.Peer)
	case EventPaused:
		return fmt.Sprintf("paused, keeping network %v", e.NID)
	case EventEnded:
		return fmt.Sprintf("session with %v ended: %s", e.Peer, e.why())
	case EventTogglePilot:
		return fmt.Sprintf("toggle the pilot %d times within %v, holding each state for %v", e.Toggles, e.Duration, e.Hold)
	case EventWatchPilot:
		return fmt.Sprintf("counting pilot toggles for %v", e.Duration)
	case EventAmplitudeMap:
		return fmt.Sprintf("%v set an amplitude map of %s", e.Peer, e.Detail)
	case EventUserData:
		return fmt.Sprintf("%v sent %d items of user data", e.Peer, len(e.Data))
	case EventUserDataConfirmed:
		return fmt.Sprintf("%v confirmed the user data", e.Peer)
	default:
		return string(e.Kind)
	}
}

func (e Event) partner() (text string) {
	if !e.Peer.IsZero() {
		text = " with " + e.Peer.String()
	}
	if e.Identity != "" {
		text += fmt.Sprintf(", certified as %q,", e.Identity)
	}
	if e.Measured {
		text += " at " + e.Attenuation.String()
	}
	return text
}

func (e Event) why() string {
	if e.Detail == "" {
		return e.Cause.Meaning()
	}
	return e.Cause.Meaning() + " (" + e.Detail + ")"
}

func (e Event) refusal() string {
	return fmt.Sprintf("%v from %v: %s is %s, %s", e.Message, e.Peer, e.Field, e.Value, e.Detail)
}
