package control

import (
	"fmt"
	"net"

	"github.com/gpstad/gpstad/internal/run/agent"
)

// Interface is one of the daemon's network interfaces.
type Interface struct {
	Side  string         `json:"side"`
	Name  string         `json:"name"`
	State InterfaceState `json:"state"`
	MTU   int            `json:"mtu,omitempty"`
}

// InterfaceState says whether an interface is in use, or why not.
type InterfaceState string

// The states of an interface.
const (
	InterfaceUp       InterfaceState = "up"
	InterfaceDown     InterfaceState = "down"
	InterfaceMissing  InterfaceState = "missing"
	InterfaceUnusable InterfaceState = "unusable"
	// InterfaceNoCarrier is only for the interface of a modem that does not answer.
	InterfaceNoCarrier InterfaceState = "no_carrier"
)

// These come before all of an agent's faults.
const (
	FaultNoInterface agent.Fault = "no_interface"
	FaultNoCarrier   agent.Fault = "no_carrier"
)

// NoInterface is the diagnosis of an interface that is missing, down or unusable.
func NoInterface(finding string) agent.Diagnosis {
	return agent.Diagnosis{Fault: FaultNoInterface, Finding: finding,
		Cure: "Check the name with `ip link`, and that the interface is up and its driver loaded."}
}

// NoCarrier is the diagnosis of a modem's interface that is up with its carrier off.
func NoCarrier(name string) agent.Diagnosis {
	return agent.Diagnosis{Fault: FaultNoCarrier, Finding: fmt.Sprintf("interface %q is up, but has no carrier: its driver does not reach the modem", name),
		Cure: "Read the driver's messages in the kernel log. Check the modem's power, and its wiring to the host: with SPI, above all the interrupt line and its device tree entry."}
}

// HasCarrier reports whether an interface's driver sees its far end.
func HasCarrier(name string) bool {
	ifi, err := net.InterfaceByName(name)
	return err != nil || ifi.Flags&net.FlagRunning != 0 // a missing interface is another fault
}
