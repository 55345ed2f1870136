package agent

import (
	"errors"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

// DefaultKeyAttempts is the default of Config.KeyAttempts.
const DefaultKeyAttempts = 5

// Config is the settings of an agent. Only Host is required.
type Config struct {
	// Host is the address of the interface that faces the modem.
	Host mme.MAC
	// Modem, if not zero, is the only address to be taken for the modem.
	Modem mme.MAC
	// Station is set if the modem is a gpstad station in this process, to the
	// messages that it answers. Modem is then its address, and its word is final.
	Station Vendor
	// Network is the one to keep the modem in. If nil, its key is left alone. It
	// is not used with a SLAC role.
	Network *Network
	// SLAC is nil for no role. Its Host is taken from this Config.
	SLAC *slac.Config
	// KeySuccess lists the results of CM_SET_KEY.CNF that mean success. If empty,
	// the agent finds out.
	KeySuccess []mme.Result
	// KeyAttempts is how often a key is sent before that counts as a fault.
	KeyAttempts int
	// ResetAfterSession restarts the modem after each session or failed plug-in, if its vendor has a way to.
	ResetAfterSession bool
	Timers            Timers
}

// Network is a key and its identifier.
type Network struct {
	NMK security.NMK
	NID mme.NID
}

// Timers are the agent's times, all gpstad's own. List describes each. Zero means the default.
type Timers struct {
	Probe, Identify, Poll, JoinPoll, Lost, LinkLost time.Duration
	KeyReply, KeyRetry, KeyRest, Settle             time.Duration
}

// List returns every timer, pointing into t.
func (t *Timers) List() []slac.Timer {
	const ms, s, m = time.Millisecond, time.Second, time.Minute
	timer := func(name string, value *time.Duration, def time.Duration, meaning string) slac.Timer {
		return slac.Timer{Name: name, Value: value, Default: def, Min: 10 * ms, Max: 10 * m, Meaning: meaning}
	}
	return []slac.Timer{
		timer("probe", &t.Probe, 200*ms, "Time between queries while no modem answers, and the least wait for an answer to a poll"),
		timer("identify", &t.Identify, 200*ms, "Wait for other modems, or for a better answer, once one modem has answered"),
		timer("poll", &t.Poll, 500*ms, "Time between link queries"),
		timer("join_poll", &t.JoinPoll, 25*ms, "Time between link queries from a match until its link"),
		// An SPI driver may retry a frame for 1 s, in each direction.
		timer("lost", &t.Lost, 2500*ms, "Silence after which the modem counts as lost. Its link counts as down after half of this"),
		timer("link_lost", &t.LinkLost, 500*ms, "Time for which the modem must deny a link before that counts as lost"),
		timer("key_reply", &t.KeyReply, 1200*ms, "Wait for the modem to confirm a key or an amplitude map"),
		timer("key_retry", &t.KeyRetry, 100*ms, "Pause before a refused key is sent again"),
		timer("key_rest", &t.KeyRest, 2*s, "Pause between attempts once the key has failed"),
		timer("settle", &t.Settle, 2*s, "Time after a key change in which the modem may restart or show its old network"),
	}
}

// Check returns what is wrong with the settings other than Host, or nil.
func (c Config) Check() error {
	var errs []error
	if c.Modem.IsGroup() {
		errs = append(errs, fmt.Errorf("the modem's address is %v, but must not be a group address", c.Modem))
	}
	if c.KeyAttempts < 0 {
		errs = append(errs, fmt.Errorf("key attempts is %d, but must be at least 1", c.KeyAttempts))
	}
	for _, t := range c.Timers.List() {
		if v := *t.Value; v != 0 && (v < t.Min || v > t.Max) {
			errs = append(errs, fmt.Errorf("timer %s is %v, but must be from %v to %v", t.Name, v, t.Min, t.Max))
		}
	}
	if c.SLAC != nil {
		errs = append(errs, c.SLAC.Check())
	}
	return errors.Join(errs...)
}

func (c Config) withDefaults() Config {
	if c.KeyAttempts == 0 {
		c.KeyAttempts = DefaultKeyAttempts
	}
	for _, t := range c.Timers.List() {
		if *t.Value == 0 {
			*t.Value = t.Default
		}
	}
	return c
}

// earliest returns the earliest of the times that are set, or the zero time.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
