package control

import (
	"fmt"

	"github.com/gpstad/gpstad/internal/run/agent"
)

// EVerest is the daemon's connection to the slac_API module of an EVerest charger.
type EVerest struct {
	Module    string `json:"module"`
	Broker    string `json:"broker"`
	Connected bool   `json:"connected"`
	// Error is why there is no connection.
	Error string `json:"error,omitempty"`
	// Listening is true while the broker has a subscriber for what gpstad sends.
	Listening bool `json:"listening"`
	// Silence is the time since EVerest's last message, or nil before the first.
	Silence *Seconds `json:"silence_seconds"`

	Connections   uint64 `json:"connections"`
	Commands      uint64 `json:"commands"`
	Ignored       uint64 `json:"ignored"`
	ErrorRoutines uint64 `json:"error_routines"`
}

// These come after the faults of an interface or a modem.
const (
	FaultNoBroker  agent.Fault = "no_broker"
	FaultNoEVerest agent.Fault = "no_everest"
)

func (e *EVerest) String() string {
	switch {
	case !e.Connected:
		return fmt.Sprintf("module %s, not connected to the broker at %s: %s", e.Module, e.Broker, e.Error)
	case !e.Listening:
		return fmt.Sprintf("module %s, connected to the broker at %s, where nothing listens to it", e.Module, e.Broker)
	}
	return fmt.Sprintf("module %s, connected to the broker at %s", e.Module, e.Broker)
}

// Diagnose reports whether something stands between the daemon and EVerest.
func (e *EVerest) Diagnose() (_ agent.Diagnosis, faulty bool) {
	switch {
	case !e.Connected:
		return agent.Diagnosis{Fault: FaultNoBroker, Finding: fmt.Sprintf("no connection to the MQTT broker at %s: %s", e.Broker, e.Error),
			Cure: "Check that the broker runs and speaks MQTT 5, and check everest.broker, the user name, the password and the TLS settings."}, true
	case !e.Listening:
		return agent.Diagnosis{Fault: FaultNoEVerest, Finding: fmt.Sprintf("nothing at the MQTT broker %s listens to module %q", e.Broker, e.Module),
			Cure: "Check that EVerest runs and uses this broker, and that everest.module is the name of its slac_API module."}, true
	}
	return agent.Diagnosis{}, false
}
