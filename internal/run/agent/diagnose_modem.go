package agent

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// slowLatency is half of TT_match_response: a slower modem alone makes replies late.
const slowLatency = 100 * time.Millisecond

// trouble is what a diagnosis needs to know of the modem, beyond the rest of the status.
type trouble struct {
	named     mme.MAC // Config.Modem
	doubt     string  // as search.doubt
	wasReset  bool    // it has not come back from the agent's own reset
	restarted bool    // within restartMemory, and for no known reason
	blind     bool    // it answers no link query
	trusted   bool    // it restarts on every key, and is only assumed to keep it
	assumed   bool    // the code for success is assumed
	modelled  bool    // it is the daemon's own station, which has no wires
}

func (a *Agent) trouble() trouble {
	last := a.restarts.last
	return trouble{
		named: a.cfg.Modem, doubt: a.search.doubt, wasReset: a.restarts.asked,
		restarted: !last.IsZero() && a.now.Sub(last) < restartMemory,
		blind:     a.restarts.polled && a.poll.enough == queryVersion && a.linkQuery() == "",
		trusted:   a.restarts.onKey && !a.key.readsBack,
		assumed:   a.result.source == assumed && len(a.cfg.KeySuccess) == 0,
		modelled:  a.cfg.Station != "",
	}
}

const (
	resetCure   = "A modem without flash waits for its firmware after every reset. Have the host load it each time, or turn modem.reset_after_session off."
	restartCure = "Check the modem's supply and reset line, and the kernel log for a driver that resets it. " +
		"If it restarts seconds after each key and keeps the key, raise modem.timers.settle above that delay."
)

var beingSetUp = Diagnosis{Fault: FaultNone, Finding: "the modem is being set up"}

// diagnoseModem reports whether the modem's state is all that there is to say.
func (s Status) diagnoseModem() (Diagnosis, bool) {
	t := s.trouble
	var d Diagnosis
	switch {
	case s.State == BootLoader && t.wasReset:
		d = Diagnosis{FaultBootLoader, waitsForFirmware + ", since it was reset after a session", resetCure}
	case s.State == BootLoader:
		d = Diagnosis{FaultBootLoader, waitsForFirmware, "Load its firmware and parameter block from the host, as plcboot does, or check its flash memory."}
	case s.State == Ambiguous:
		d = Diagnosis{FaultAmbiguous, t.doubt,
			"Set modem.mac to the address of the host's own modem. The host's interface needs an address of its own, other than the modem's."}
	case s.State == Searching && t.doubt != "" && !t.named.IsZero():
		d = Diagnosis{FaultNoModem, fmt.Sprintf("modem.mac is %v, but only %s answers", t.named, t.doubt), "Correct modem.mac, or check that the modem with that address has power."}
	case s.State == Searching && t.doubt != "":
		d = Diagnosis{FaultAmbiguous, fmt.Sprintf("modem %v has stopped answering, and %s answers in its place", s.Modem, t.doubt),
			fmt.Sprintf("If that is a neighbour's modem, set modem.mac. Otherwise wait: it is taken after %v.", restartLimit)}
	case s.State == Searching && t.wasReset:
		d = Diagnosis{FaultNoModem, fmt.Sprintf("modem %v has not come back from its reset after a session", s.Modem), resetCure}
	case s.Link:
		return d, false
	case t.restarted && s.State != Ready && s.Key != KeyFailed:
		d = s.restarts()
	case s.State == Searching, s.State == Silent:
		d = Diagnosis{FaultNoModem, "no modem answers", "Check that this is the modem's interface, and that the modem has power, firmware and is not held in reset."}
		if !s.Modem.IsZero() {
			d.Finding = fmt.Sprintf("modem %v has stopped answering", s.Modem)
		}
	case s.State == Restarting:
		d = Diagnosis{Fault: FaultNone, Finding: fmt.Sprintf("modem %v is restarting after a key or a reset", s.Modem)}
	case s.Key == KeyFailed || s.Key == KeyPending && s.KeyFault != "" && s.State.Present():
		d = Diagnosis{FaultKeyRefused, fmt.Sprintf("the modem does not take the key (%s)", s.KeyFault),
			"Reset the modem. If it reports success with another code, set modem.key_success."}
	case s.State == Identifying:
		d = beingSetUp
	case t.blind:
		d = Diagnosis{FaultNoLinkQuery, fmt.Sprintf("modem %v answers no link query, so no link can be seen", s.Modem),
			"Use firmware that answers its maker's link query, or CM_NW_INFO."}
	default:
		return d, false
	}
	return d, true
}

// blameModem replaces a diagnosis that points at the cable or the other end, if the modem is the likelier cause.
func (s Status) blameModem(d Diagnosis) Diagnosis {
	switch {
	case d.Fault != FaultNoPeer && d.Fault != FaultNoLink && d.Fault != FaultMatching && d.Fault != FaultNoMeasurement:
		return d
	case s.trouble.restarted:
		return s.restarts()
	case s.State != Ready && d.Fault == FaultNoPeer:
		return beingSetUp
	case s.trouble.assumed && d.Fault == FaultNoLink:
		return Diagnosis{FaultKeyRefused, "no link followed the match, and the modem's answer to the key was only assumed to mean success",
			"Set modem.key_success to the result with which this modem confirms a key."}
	case s.trouble.trusted && d.Fault == FaultNoLink:
		return Diagnosis{FaultRestarts, "no link followed the match, and the modem restarts on every key and does not show whether it keeps it",
			"Check that the modem keeps its key through a restart: in its flash, or in the parameter block that the host loads."}
	case s.SLAC != nil && (s.Latency >= 2*slowLatency || s.Latency >= slowLatency && s.attempt.last.Cause != ""):
		return Diagnosis{FaultSlowModem, fmt.Sprintf("the modem takes %v to answer, and SLAC allows 200ms for a reply (%s)", s.Latency.Round(time.Millisecond), d.Finding),
			"Speed up the host's link to the modem: raise the UART's baud rate or the SPI clock, and look for driver errors in the kernel log."}
	default:
		return d
	}
}

func (s Status) restarts() Diagnosis {
	return Diagnosis{FaultRestarts, fmt.Sprintf("modem %v restarts by itself (restarts so far: %d)", s.Modem, s.Counters.Restarts), restartCure}
}
