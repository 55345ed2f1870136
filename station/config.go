package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station/internal/phy"
	"github.com/gpstad/gpstad/station/internal/step"
)

// Config is what a station is given by whoever runs it. The zero value of every
// field but MAC is a usable default.
type Config struct {
	// MAC is the station's own address.
	MAC mme.MAC
	// MTU is that of the powerline segment: at least MinMTU, and 1500 if zero.
	MTU int
	// Coordinator says whether the station may, or must, be the CCo.
	Coordinator Preference
	// Dialect is the manner in which the station talks to its host.
	Dialect Dialect
	// DAK lets other stations give this one an NMK. If nil, none is taken that way.
	DAK *security.DAK
	// PowerSave is the schedule to ask the CCo for. If nil, the station stays awake.
	PowerSave *mme.PSS
	// NoProxy keeps the station from relaying for hidden stations, and from joining as one.
	NoProxy bool
	// NoRouting keeps it from routing frames and repeating broadcasts.
	NoRouting bool
	// Attenuation is the model from which the station reports on sounds.
	Attenuation Attenuation
	// Timers are the protocol's times. A zero one takes its default.
	Timers Timers
	// Version is gpstad's version, which the host can ask for.
	Version string
}

// MinMTU is the smallest MTU that the powerline segment may have.
const MinMTU = 576

const defaultMTU = 1500

func (c Config) withDefaults() Config {
	if c.MTU == 0 {
		c.MTU = defaultMTU
	}
	c.MTU = max(c.MTU, MinMTU)
	c.Timers = c.Timers.withDefaults()
	return c
}

// forParts returns what the parts need of a configuration that has its defaults.
func (c *Config) forParts() step.Config {
	attenuation := phy.Attenuation{Default: phy.Decibels(c.Attenuation.Default), Peers: map[mme.MAC]phy.Decibels{}}
	for mac, dB := range c.Attenuation.Peers {
		attenuation.Peers[mac] = phy.Decibels(dB)
	}
	return step.Config{
		MAC: c.MAC, MTU: c.MTU, AlwaysCCo: c.Coordinator == Always, NeverCCo: c.Coordinator == Never,
		NoProxy: c.NoProxy, NoRouting: c.NoRouting, Attenuation: attenuation, Timers: step.Timers(c.Timers),
	}
}

func (c *Config) schedule() mme.PSS {
	if c.PowerSave == nil || !c.PowerSave.Valid() {
		return mme.Awake
	}
	return *c.PowerSave
}

// Credentials name a network and admit to it.
type Credentials struct {
	NMK security.NMK
	NID mme.NID
}

// Settings are what a station changes at run time and expects back after a
// restart, as a modem keeps them in flash.
type Settings struct {
	Credentials
	// UserName and NetworkName are the human-friendly identifiers of CM_HFID.
	UserName, NetworkName mme.HFID
	// WasCCo shortens the power-on scan, so that a network tends to keep its CCo.
	WasCCo bool
	// Unstored says that storage may lack these settings, so that even the same
	// key again must be stored before it is confirmed. Output.Store never has it.
	Unstored bool
}

// Preference says whether a station becomes the CCo.
type Preference uint8

// The preferences.
const (
	Auto   Preference = iota // if it wins the election, or is handed the role
	Always                   // at once; it gives way only to another such station
	Never                    // it waits for a CCo, and refuses the role
)

// String returns the preference as the configuration file spells it.
func (p Preference) String() string { return nameOf(p, "auto", "always", "never") }

// allows reports whether a station with this preference may stay as it is.
func (p Preference) allows(isCCo bool) bool { return p == Auto || isCCo == (p == Always) }

// Dialect is the manner in which a station talks to its host.
type Dialect uint8

// The dialects.
const (
	// Qualcomm is what deployed host software expects: CM_SET_KEY.CNF reports
	// success as 1, the vendor's queries are answered, and nothing is sent
	// unasked but attenuation profiles.
	Qualcomm Dialect = iota
	// Standard follows the specification to the letter.
	Standard
)

// String returns the dialect as the configuration file spells it.
func (d Dialect) String() string { return nameOf(d, "qualcomm", "standard") }

// Decibels is an attenuation.
type Decibels uint8

// Attenuation models how weakly the station hears others. Nothing is measured.
type Attenuation struct {
	Default Decibels
	// Peers overrides Default by address: that of a sounding host, or of a station.
	Peers map[mme.MAC]Decibels
}

func nameOf[T ~uint8](value T, names ...string) string {
	if int(value) < len(names) {
		return names[value]
	}
	return "unknown"
}
