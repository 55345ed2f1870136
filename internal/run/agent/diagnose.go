package agent

import (
	"fmt"

	"github.com/gpstad/gpstad/slac"
)

// Fault is the first thing that stands between the host and a link.
type Fault string

// The faults, in the order in which they are met.
const (
	FaultNone          Fault = "none"
	FaultNoModem       Fault = "no_modem"
	FaultBootLoader    Fault = "boot_loader"
	FaultAmbiguous     Fault = "modem_ambiguous"
	FaultRestarts      Fault = "modem_restarts"
	FaultNoLinkQuery   Fault = "no_link_query"
	FaultSlowModem     Fault = "modem_slow"
	FaultKeyRefused    Fault = "key_refused"
	FaultNoPeer        Fault = "no_peer"
	FaultNoMeasurement Fault = "no_measurement"
	FaultTooHigh       Fault = "attenuation_too_high"
	FaultSecurity      Fault = "security"
	FaultMatching      Fault = "matching_failed"
	FaultNoLink        Fault = "no_link"
)

// Diagnosis is what `gpstad doctor` says of a status.
type Diagnosis struct {
	Fault   Fault  `json:"fault"`
	Finding string `json:"finding"`
	Cure    string `json:"cure,omitempty"`
}

// attempt is what SLAC has shown since the last plug-in or session. What came
// before was about another partner or cable.
type attempt struct {
	heardBefore uint64
	last        slac.Event // as slac.Status.Last, or zero
}

func (t *attempt) begin(s slac.Status) { *t = attempt{heardBefore: s.Counters.Heard} }

func (t *attempt) follow(e slac.Event, s slac.Status) {
	switch {
	case e.Kind == slac.EventEnded:
		t.begin(s)
	case s.Last != nil && e.Kind == s.Last.Kind && e.Cause == s.Last.Cause:
		t.last = e
	}
}

// Diagnose names what keeps the link down. A fault of the modem comes first,
// since it would otherwise look like a fault of the cable.
func (s Status) Diagnose() Diagnosis {
	if d, faulty := s.diagnoseModem(); faulty {
		return d
	}
	var d Diagnosis
	switch {
	case s.Link:
		return Diagnosis{Fault: FaultNone, Finding: fmt.Sprintf("the link is up in network %v", s.NID)}
	case s.SLAC == nil:
		d = Diagnosis{FaultNoPeer, fmt.Sprintf("no other modem is in network %v", s.NID), "Check that the other modem is on, wired to this one and has the same key."}
	default:
		d = diagnoseMatching(s.SLAC, s.attempt, s.trouble.modelled)
	}
	return s.blameModem(d)
}

var securityCures = map[slac.Cause]string{
	slac.CauseInsecure:       "Enable secure SLAC at the other end, or set slac.security to prefer.",
	slac.CauseCertExpired:    "Check this device's clock. If that is right, renew the certificate.",
	slac.CauseCertUntrusted:  "Add the peer's authority to slac.trust, and have the peer send its intermediate certificates.",
	slac.CauseCertMismatched: "Check that the peer's certificate is for its role, its key and the identifier that it sends.",
	slac.CauseCertRefused:    "Check the dates of slac.certificate, the peer's clock, and that the peer trusts the issuer.",
}

func diagnoseMatching(s *slac.Status, t attempt, modelled bool) Diagnosis {
	last, heard := t.last, s.Counters.Heard > t.heardBefore
	matching, partnered := s.State == slac.Matching, !s.Peer.IsZero()
	switch cause := last.Cause; {
	case s.Paused:
		return Diagnosis{Fault: FaultNone, Finding: fmt.Sprintf("no link now; the session with %v is paused", s.Peer)}
	case matching && (last.Kind != slac.EventFailed || cause == slac.CauseUnsure || cause == slac.CauseNoCharger || partnered && cause != slac.CauseNoLink):
		return Diagnosis{Fault: FaultNone, Finding: "matching is under way"}
	case partnered && last.Kind == slac.EventMatched:
		return Diagnosis{FaultNoPeer, fmt.Sprintf("the link to %v is lost", s.Peer), "Check the cable and the other end. If it was unplugged, run `gpstad slac stop`."}
	case cause == slac.CauseNoLink:
		return Diagnosis{FaultNoLink, last.String(), "Check that the other end sets the key it is given, and that the charger's modem may coordinate a network."}
	case cause == slac.CauseNoMeasurement, s.Counters.Failures[slac.CauseNoMeasurement] > 0 && s.Counters.Profiles == 0:
		return Diagnosis{FaultNoMeasurement, fmt.Sprintf("the modem gave no attenuation for %d sounds", s.Counters.Sounds),
			"Use a Green PHY modem that is configured as a charger's. On a bench with no neighbours, configure a fixed attenuation."}
	case cause == slac.CauseTooHigh && modelled:
		return Diagnosis{FaultTooHigh, last.String(),
			"In station mode the attenuation is modelled. Lower the charger's powerline.attenuation or its entry in powerline.peers, or raise the vehicle's slac.limit."}
	case cause == slac.CauseTooHigh:
		return Diagnosis{FaultTooHigh, last.String(), "Check the coupling to the pilot and earth wires. If that is sound, calibrate with the offset or raise the limit."}
	case cause == slac.CauseNoReport:
		return Diagnosis{FaultNoMeasurement, last.String(), "Check that the charger's modem measures attenuation, and that this modem is configured as a vehicle's."}
	case securityCures[cause] != "":
		return Diagnosis{FaultSecurity, last.String(), securityCures[cause]}
	case !heard && s.State == slac.Idle && s.Last != nil && s.Last.Kind == slac.EventMatched:
		return Diagnosis{Fault: FaultNone, Finding: "no link now; the last run " + s.Last.String()}
	case !heard || cause == slac.CauseNoCharger:
		return diagnoseSilence(s, modelled)
	case last.Kind == slac.EventFailed && cause != slac.CauseKeyRefused:
		return Diagnosis{FaultMatching, last.String(), "Record the interface and read the capture with `gpstad decode --slac`."}
	case matching:
		return Diagnosis{Fault: FaultNone, Finding: "matching is under way"}
	case s.State == slac.Waiting, s.Cause == slac.CauseRefused:
		return Diagnosis{FaultMatching, "a peer was heard, but no run was completed", "Look for slac_frame_refused in the log, or read a capture with `gpstad decode --slac`."}
	default:
		return Diagnosis{FaultMatching, "a peer was heard, but no run was completed", "Run `gpstad slac start` when the cable is plugged in."}
	}
}

func diagnoseSilence(s *slac.Status, modelled bool) Diagnosis {
	d := Diagnosis{FaultNoPeer, "no vehicle has been heard", "Check the cable, the coupling to the pilot wire, and that the pilot signal has a duty cycle of 5%."}
	if modelled {
		d.Cure = "Check that the other end runs SLAC, behind a gpstad station on the same Ethernet segment as powerline.interface."
	}
	if s.Role == slac.PEV {
		d.Finding = "no charger has answered"
	}
	if s.Counters.Heard > 0 {
		d.Finding += " since the last plug-in or session"
	}
	if s.State == slac.Idle {
		d.Cure = "Run `gpstad slac start`. " + d.Cure
	}
	return d
}
