package daemon

import (
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/station"
)

// A side is one of a modem's two interfaces.
type side uint8

const (
	powerline side = iota // P1
	host                  // H1, from either end
	sides
)

// A machine is the protocol code of one mode. The loop calls it under its lock,
// so it must not block.
type machine interface {
	start(now time.Time, out *output)
	// opened says that a side has a new port. After an error the port stays
	// unused until its interface changes.
	opened(now time.Time, s side, info link.Info, out *output) error
	receive(now time.Time, from side, frame []byte, out *output)
	tick(now time.Time, out *output)
	// deadline returns when tick is due, or the zero time if never.
	deadline() time.Time
	// do starts a command, whose result comes in this output or a later one.
	do(now time.Time, id station.CommandID, command station.Command, out *output)
	// match gives a command to the SLAC role.
	match(now time.Time, command control.SLACCommand, out *output) error
	// presetKey replaces the key if the machine needs no command for that, as
	// before it has powered on, and reports whether it did.
	presetKey(key station.Credentials) bool
	// stored answers Output.Store.
	stored(now time.Time, err error, out *output)
	reconfigure(now time.Time, cfg *config.Config, out *output)
	stop(now time.Time, out *output)
	stopped() bool
	// describe fills in the machine's part of the status.
	describe(status *control.Status)
}

// An output is what a step wants done. Each goroutine that steps has its own.
type output struct {
	station.Output
	// published are events that come before those of Output.
	published []control.Event
}

func (o *output) reset() {
	o.Reset()
	clear(o.published)
	o.published = o.published[:0]
}

func (o *output) frames(s side) [][]byte {
	if s == powerline {
		return o.Powerline
	}
	return o.Host
}
