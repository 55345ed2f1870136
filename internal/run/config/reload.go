package config

import "reflect"

// Changes names the keys in which two configurations differ.
type Changes struct {
	// Live keys apply to a running daemon.
	Live []string
	// Restart keys apply at its next start.
	Restart []string
}

// Reload compares the running configuration c with next. It returns what runs
// from now on: c with next's live keys. The others keep their values, so that
// each further reload names them again until the daemon restarts.
func (c *Config) Reload(next *Config) (*Config, Changes) {
	running := *c
	var changes Changes
	wanted := keys(next)
	for i, k := range keys(&running) {
		have, want := reflect.ValueOf(k.value.field).Elem(), reflect.ValueOf(wanted[i].value.field).Elem()
		switch {
		case reflect.DeepEqual(have.Interface(), want.Interface()):
		case k.has(live) && !c.needsRestart(k, next):
			have.Set(want)
			changes.Live = append(changes.Live, k.name)
		default:
			changes.Restart = append(changes.Restart, k.name)
		}
	}
	return &running, changes
}

// needsRestart reports whether a live key must wait for a restart all the same.
func (c *Config) needsRestart(k key, next *Config) bool {
	switch {
	case c.Mode != next.Mode: // a file for the other mode says nothing of this one
		return true
	case k.name == "network.coordinator": // its default follows the role
		return c.SLAC.Role != next.SLAC.Role
	default: // the role's agent has identified its modem
		return k.name == "host.dialect" && c.SLAC.Role != RoleNone
	}
}
