// Package config turns a YAML file, GPSTAD_* variables and flags into one checked Config.
//
// Every key is one row of the table in keys.go, from which its parsing, variable,
// flag, printing, reloading and line in the manual all follow. Rules that span
// keys are in rules.go. An error from this package is a *yamlfile.Mistakes.
package config

import (
	"cmp"
	"maps"

	"github.com/gpstad/gpstad/internal/run/logging"
	"github.com/gpstad/gpstad/internal/version"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

// Where things are unless they are set otherwise.
const (
	DefaultFile     = "/etc/gpstad/gpstad.yaml"
	DefaultSocket   = "/run/gpstad/" + socketName
	DefaultStateDir = "/var/lib/gpstad"
	socketName      = "gpstad.sock"
)

// Config is the daemon's settings, checked and with defaults filled in. Printing it
// shows no key and no password.
type Config struct {
	// File is the file that was read, or "" if none was.
	File      string
	Mode      Mode
	Powerline Powerline
	Host      Host
	Modem     Modem
	Network   Network
	PowerSave PowerSave
	SLAC      SLAC
	EVerest   EVerest
	Control   Control
	StateDir  string
	Log       logging.Options
	Metrics   Metrics
	Timers    station.Timers
}

// Mode says what gpstad is.
type Mode string

// The modes.
const (
	ModeStation Mode = "station" // the whole station
	ModeAgent   Mode = "agent"   // the host in front of a hardware modem
)

// Powerline is the P1 side of a station.
type Powerline struct {
	Interface string
	// MAC is zero if the station takes that of the interface.
	MAC         mme.MAC
	Attenuation station.Decibels
	Peers       map[mme.MAC]station.Decibels
}

// Host is the H1 side of a station. Exactly one of TAP and Interface is set.
type Host struct {
	TAP, Interface string
	Dialect        station.Dialect
}

// Network says which network to be in. Config.Credentials gives its key.
type Network struct {
	Coordinator station.Preference
	Security    security.Level
	// Proxy and Routing enable proxy networking and repeating.
	Proxy, Routing bool

	nid                                  *mme.NID
	password, passwordFile, nmk, nmkFile secret
	devicePassword, devicePasswordFile   secret
}

// Control is the control API.
type Control struct {
	Socket string
}

// Metrics is the Prometheus endpoint.
type Metrics struct {
	// Address is host:port, or "" for none.
	Address string
}

// Credentials returns the configured network, if a key is configured.
func (c *Config) Credentials() (_ station.Credentials, ok bool) {
	n := &c.Network
	key := cmp.Or(n.password.key, n.passwordFile.key, n.nmk.key, n.nmkFile.key)
	if key == nil {
		return station.Credentials{}, false
	}
	nmk := security.NMK{Key: *key}
	if n.nid != nil {
		return station.Credentials{NMK: nmk, NID: *n.nid}, true
	}
	return station.Credentials{NMK: nmk, NID: nmk.NID(n.Security)}, true
}

// Station returns the station's configuration for a powerline interface with
// this address and MTU. The key powerline.mac overrides the address.
func (c *Config) Station(mac mme.MAC, mtu int) station.Config {
	s := station.Config{
		MAC:         cmp.Or(c.Powerline.MAC, mac),
		MTU:         mtu,
		Coordinator: c.Network.Coordinator,
		NoProxy:     !c.Network.Proxy,
		NoRouting:   !c.Network.Routing,
		Dialect:     c.Host.Dialect,
		Attenuation: station.Attenuation{Default: c.Powerline.Attenuation, Peers: maps.Clone(c.Powerline.Peers)},
		Timers:      c.Timers,
		Version:     version.String(),
	}
	if key := cmp.Or(c.Network.devicePassword.key, c.Network.devicePasswordFile.key); key != nil {
		s.DAK = &security.DAK{Key: *key}
	}
	// Only an absent schedule fails here: loading has refused a bad one.
	if schedule, err := ParsePowerSave(c.PowerSave.Period, c.PowerSave.Awake, c.Timers.BeaconPeriod); err == nil {
		s.PowerSave = &schedule
	}
	return s
}
