// Package pilot models the control pilot of a charging cable (IEC 61851-1) by its
// state and duty cycle. It has no voltages and no delays.
package pilot

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// State is the level of the pilot.
type State string

// The vehicle sets A to D, and the charger E and F.
const (
	A State = "A" // unplugged
	B State = "B" // connected
	C State = "C" // wants energy
	D State = "D" // wants energy and ventilation
	E State = "E" // no signal
	F State = "F" // not available
)

// Connected reports whether matching may run in this state.
func (s State) Connected() bool { return s == B || s == C || s == D }

// ParseState reads a letter of either case.
func ParseState(text string) (State, error) {
	if s := State(strings.ToUpper(text)); len(s) == 1 && s >= A && s <= F {
		return s, nil
	}
	return "", fmt.Errorf("%.40q is not a state of the pilot; use a letter from A to F", text)
}

// Duty is the charger's duty cycle in percent.
type Duty uint8

// The duty cycles with a meaning of their own. Others are current limits.
const (
	Digital Duty = 5
	Steady  Duty = 100 // X1
)

// ParseDuty reads "5%" or "5".
func ParseDuty(text string) (Duty, error) {
	percent, err := strconv.ParseUint(strings.TrimSpace(strings.TrimSuffix(text, "%")), 10, 8)
	if err != nil || percent == 0 || Duty(percent) > Steady {
		return 0, fmt.Errorf("%.40q is not a duty cycle; use a whole number from 1%% to 100%%", text)
	}
	return Duty(percent), nil
}

// Signal is what both ends see. Its Duty is zero in states E and F. As a change
// or an expectation, a Signal leaves out the fields that are zero.
type Signal struct {
	State State `json:"state"`
	Duty  Duty  `json:"duty"`
}

func (s Signal) String() string {
	switch {
	case s.Duty == 0:
		return "state " + string(s.State)
	case s.State == "":
		return fmt.Sprintf("%d%% duty", s.Duty)
	}
	return fmt.Sprintf("state %s at %d%% duty", s.State, s.Duty)
}

// Has reports whether s agrees with the fields that want gives.
func (s Signal) Has(want Signal) bool {
	return s.State == cmp.Or(want.State, s.State) && s.Duty == cmp.Or(want.Duty, s.Duty)
}

// Vehicle is a vehicle's load on the pilot. The zero value gives state B.
type Vehicle struct{ load State }

// Charger is what a charger drives. The zero value is a steady signal.
type Charger struct{ output Signal }

// Apply gives each part of a change to the end that makes it. A duty cycle ends state E or F.
func Apply(change Signal, v *Vehicle, c *Charger) {
	if change.Duty != 0 {
		c.output = Signal{Duty: change.Duty}
	}
	if change.State == E || change.State == F {
		c.output = Signal{State: change.State}
	} else if change.State != "" {
		v.load = change.State
	}
}

// Between returns the signal of a charger and its vehicle, which is nil without a cable.
func Between(v *Vehicle, c *Charger) Signal {
	switch duty := cmp.Or(c.output.Duty, Steady); {
	case c.output.State != "":
		return c.output
	case v == nil:
		return Signal{A, duty}
	default:
		return Signal{cmp.Or(v.load, B), duty}
	}
}
