package slac

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/gpstad/gpstad/mme"
)

// Role is the end of the cable that a machine is.
type Role string

// The roles.
const (
	EVSE Role = "evse" // the charger
	PEV  Role = "pev"  // the vehicle
)

func (r Role) other() Role {
	if r == EVSE {
		return PEV
	}
	return EVSE
}

// Decibels is an attenuation, or a difference between two.
type Decibels float64

// String gives one decimal and the unit.
func (d Decibels) String() string { return strconv.FormatFloat(float64(d), 'f', 1, 64) + " dB" }

// The defaults of Config.
const (
	// DefaultLimit lies above what real, uncalibrated chargers report for their own cable.
	DefaultLimit Decibels = 50
	// DefaultDirect is the standard's C_EV_match_signalattn_direct.
	DefaultDirect Decibels = 10
	// DefaultNear is gpstad's own: a little above the median of real cables, which is 31 dB.
	DefaultNear Decibels = 34
	// DefaultMargin is gpstad's own.
	DefaultMargin Decibels = 1
)

// Config is the settings of a machine. Only Role and Host are required.
type Config struct {
	Role Role
	// Host is the address of the host's interface, never the modem's.
	Host mme.MAC
	// Manual waits for PlugIn. Otherwise the machine looks for a partner from the
	// start and again after a failure, and takes a lost link as unplugging.
	Manual bool
	// Strict refuses every departure from the standard form, for conformance work.
	Strict bool
	// Offset is the loss in this end's own coupling. A charger subtracts it from
	// what it measures, and a vehicle from what it is told.
	Offset Decibels
	// Limit is the highest attenuation that a vehicle accepts. A charger uses it
	// only to explain why a vehicle went away.
	Limit Decibels
	// Direct is the attenuation up to which a vehicle is sure of a charger at once.
	Direct Decibels
	// Near is the attenuation up to which a vehicle that hears one charger alone waits
	// only until the standard has every charger report. Above it may be crosstalk.
	Near Decibels
	// Margin is by how much the best charger must beat the next.
	Margin Decibels
	// Fixed, if not zero, is what a charger reports when its modem measures nothing.
	Fixed Decibels
	// Validate says that the caller can use the pilot line: a vehicle's acts on
	// EventTogglePilot, and a charger's calls Toggled.
	Validate bool
	// AmplitudeMap, if not empty, is sent to the peer once the link is up: one
	// reduction from 0 to 15 for each carrier.
	AmplitudeMap []uint8
	// Security, unless off, needs Credentials, and times that are the real date.
	Security    Policy
	Credentials *Credentials
	Timers      Timers
}

// Check returns what is wrong with the settings other than Host, or nil.
func (c Config) Check() error {
	var errs []error
	if c.Role != EVSE && c.Role != PEV {
		errs = append(errs, fmt.Errorf("role is %q, but must be %q or %q", c.Role, EVSE, PEV))
	}
	within := func(name string, v, lowest Decibels) {
		if !(v >= lowest && v <= maxDecibels) {
			errs = append(errs, fmt.Errorf("%s is %v, but must be from %v to %v", name, v, lowest, maxDecibels))
		}
	}
	within("offset", c.Offset, -maxDecibels)
	within("limit", c.Limit, 0)
	within("direct", c.Direct, 0)
	within("near", c.Near, 0)
	within("margin", c.Margin, 0)
	within("fixed attenuation", c.Fixed, 0)
	errs = append(errs, checkMap(c.AmplitudeMap))
	if c.Security.on() {
		errs = append(errs, c.Credentials.Check(c.Role))
	} else if c.Security != "" && c.Security != SecurityOff {
		errs = append(errs, fmt.Errorf("security is %q, but must be %q, %q or %q", c.Security, SecurityOff, SecurityPrefer, SecurityRequire))
	}
	for _, t := range c.Timers.List() {
		if v := *t.Value; v != 0 && (v < t.Min || v > t.Max) {
			errs = append(errs, fmt.Errorf("timer %s is %v, but must be from %v to %v", t.Name, v, t.Min, t.Max))
		}
	}
	return errors.Join(errs...)
}

func (c Config) withDefaults() Config {
	fill := func(v *Decibels, def Decibels) {
		if *v == 0 {
			*v = def
		}
	}
	fill(&c.Limit, DefaultLimit)
	fill(&c.Direct, DefaultDirect)
	fill(&c.Near, DefaultNear)
	fill(&c.Margin, DefaultMargin)
	for _, t := range c.Timers.List() {
		if *t.Value == 0 {
			*t.Value = t.Default
		}
	}
	c.AmplitudeMap = slices.Clone(c.AmplitudeMap)
	return c
}
