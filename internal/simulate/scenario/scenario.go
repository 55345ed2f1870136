// Package scenario reads the YAML file that describes a powerline lab: its
// stations, the channels between them, and steps that act and expect.
//
// It only parses and checks; package sim runs the result. An error about a
// file's content is a *yamlfile.Mistakes.
package scenario

import (
	"net/netip"
	"time"

	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

// Scenario is one checked file.
type Scenario struct {
	// Source is the file's path, or the name of a built-in scenario.
	Source string
	Title  string
	Seed   uint64
	// Duration is the least time that a run lasts. It also lasts until its last step is over.
	Duration time.Duration
	// Rate is the modelled PHY rate, or zero for a medium without a limit.
	Rate Rate
	// MTU is that of the medium.
	MTU      int
	Stations []Station
	// Wiring is the state of the medium at the start, to be applied in order.
	Wiring []SetChannels
	// Cable is the channel between a vehicle and the charger that it is plugged into.
	Cable Channel
	Steps []Step

	// damage is what was wrong with the files of recordings.
	damage []string
	// names holds every way to name stations, as yamlfile.Fold spells it.
	names map[string]Group
}

// Station is one station and its host.
type Station struct {
	Name   string
	Config *config.Config
	// MAC is the station's address, Host that of its host, and Agent that from
	// which gpstad plays the station's SLAC role.
	MAC, Host, Agent mme.MAC
	// Recording, if not nil, is played in place of gpstad's own SLAC role.
	Recording *player.Script
	// Off keeps it switched off, and Unplugged off the medium, until a step says otherwise.
	Off, Unplugged bool
	// TAP, Namespace and Addresses matter only in real time. Namespace may be empty.
	TAP, Namespace string
	Addresses      []netip.Prefix
}

// Ref is an index into Scenario.Stations, or stands for stations that only a run can name.
type Ref int

// The references that a run resolves.
const (
	TheCCo Ref = -1 // the CCo of the largest network
	All    Ref = -2
)

// Group is the stations that a step names.
type Group []Ref

// Channel is some properties of the way between two stations. Nil ones are left as they are.
type Channel struct {
	Attenuation     *station.Decibels
	Loss, Duplicate *float64
	Delay, Jitter   *time.Duration
	Cut             *bool
}

// With returns c with the properties that over gives.
func (c Channel) With(over Channel) Channel {
	return Channel{
		either(over.Attenuation, c.Attenuation), either(over.Loss, c.Loss), either(over.Duplicate, c.Duplicate),
		either(over.Delay, c.Delay), either(over.Jitter, c.Jitter), either(over.Cut, c.Cut),
	}
}

func either[T any](first, second *T) *T {
	if first != nil {
		return first
	}
	return second
}

// Step is one thing to do or to expect.
type Step struct {
	Line int
	// At is the time since the start at which the step is taken, whatever other
	// steps do. If nil, it is taken After the step before it is over.
	At     *time.Duration
	After  time.Duration
	Action Action
	// Fails expects the station to refuse a command.
	Fails bool
}

// Action is what a step does.
type Action interface{ action() }

// Operation is an action that needs nothing but stations, as a file spells it.
type Operation string

// The operations.
const (
	Start     Operation = "start"
	Stop      Operation = "stop"
	Kill      Operation = "kill"
	Restart   Operation = "restart"
	Unplug    Operation = "unplug"
	Leave     Operation = "leave"
	Join      Operation = "join"
	RotateKey Operation = "rotate_key"
	Appoint   Operation = "appoint"
	Unappoint Operation = "unappoint"
	Remove    Operation = "remove"
	Wake      Operation = "wake"
	SLACStart Operation = "slac_start"
	SLACPause Operation = "slac_pause"
	SLACStop  Operation = "slac_stop"
)

// PairSelection says which pairs a SetChannels concerns.
type PairSelection uint8

// The shapes.
const (
	Everywhere PairSelection = iota // every pair, where it has no value of its own
	Between                         // every pair within Stations, or across Stations and Others
	Chain                           // neighbours in Stations; its other pairs are cut
	Ring                            // a chain whose ends are neighbours
)

// The actions.
type (
	// Do applies an operation to each station.
	Do struct {
		Operation Operation
		Stations  Group
	}
	// PlugIn puts a vehicle on the medium, at the end of a charger's cable if one is named.
	PlugIn struct {
		Vehicle Ref
		Charger *Ref
	}
	// SetPilot changes the control pilot of a station's cable.
	SetPilot struct {
		Station Ref
		pilot.Signal
	}
	// SetKey moves stations to another network.
	SetKey struct {
		Stations Group
		station.Credentials
	}
	// Pair presses the buttons of two stations.
	Pair struct{ Add, Join Ref }
	// Provision gives From's key to To, under To's device password.
	Provision struct{ From, To Ref }
	// PowerSave has stations ask for a schedule, which may be mme.Awake.
	PowerSave struct {
		Stations Group
		Schedule mme.PSS
	}
	// SetChannels changes channels.
	SetChannels struct {
		Pairs            PairSelection
		Stations, Others Group
		Channel
	}
	// Split keeps each part from hearing the others. Stations in none form one more part.
	Split struct{ Parts []Group }
	// Heal undoes Split.
	Heal struct{}
	// Send has a host send frames to another, or with All as a broadcast.
	Send struct {
		From, To     Ref
		Frames, Size int
		Every        time.Duration
	}
	// Note puts a line in the timeline.
	Note struct{ Text string }
	// Wait lets time pass.
	Wait struct{ For time.Duration }
	// Repeat takes its steps several times over.
	Repeat struct {
		Times int
		Steps []Step
	}
	// Expect wants all its conditions to come true Within a time, and then stay so For another.
	Expect struct {
		Conditions  []Condition
		Within, For time.Duration
	}
)

func (Do) action()          {}
func (PlugIn) action()      {}
func (SetPilot) action()    {}
func (SetKey) action()      {}
func (Pair) action()        {}
func (Provision) action()   {}
func (PowerSave) action()   {}
func (SetChannels) action() {}
func (Split) action()       {}
func (Heal) action()        {}
func (Send) action()        {}
func (Note) action()        {}
func (Wait) action()        {}
func (Repeat) action()      {}
func (Expect) action()      {}

// ConditionKind is a kind of condition, as a file spells it.
type ConditionKind string

// The claims.
const (
	Network   ConditionKind = "network"
	CCo       ConditionKind = "cco"
	Link      ConditionKind = "link"
	NoLink    ConditionKind = "no_link"
	Asleep    ConditionKind = "asleep"
	Awake     ConditionKind = "awake"
	Data      ConditionKind = "data"
	NoData    ConditionKind = "no_data"
	Matched   ConditionKind = "matched"
	SLAC      ConditionKind = "slac"
	Route     ConditionKind = "route"
	Delivered ConditionKind = "delivered"
	Pilot     ConditionKind = "pilot"
)

// Condition is a claim about stations.
type Condition struct {
	Kind     ConditionKind
	Stations Group
	// State goes with SLAC, Hops with Route, and Pilot with Pilot.
	Pilot pilot.Signal
	State slac.State
	Hops  int
	// Share goes with Delivered: the least part of the frames, or with zero none at all.
	Share float64
}
