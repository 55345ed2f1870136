// Package station is one Green PHY station: the dispatcher, the STA machine and
// the bridge to the host. It holds a cco.Coordinator while it is the CCo.
//
// A Station does no I/O and is not safe for concurrent use. Its caller gives it
// the time and one input, carries out the Output, and calls Tick when Deadline
// has come. The times given must never go back.
package station

import (
	"io"
	"time"
)

// Station is one Green PHY station.
type Station struct {
	cfg      Config
	settings Settings
	traffic  Traffic
	drops    [dropReasons]uint64
	linked   bool
	stopped  bool
	net      *network
}

type network struct{}

func (*network) describe(*Status) {}

// New returns a station that is not yet started. Random must never fail.
func New(cfg Config, settings Settings, _ io.Reader) *Station {
	return &Station{cfg: cfg.withDefaults(), settings: settings}
}

// Start powers the station on.
func (s *Station) Start(now time.Time, out *Output) {}

// FromPowerline takes a frame received on P1. It does not retain frame.
func (s *Station) FromPowerline(now time.Time, frame []byte, out *Output) {}

// FromHost takes a frame received on H1. It does not retain frame.
func (s *Station) FromHost(now time.Time, frame []byte, out *Output) {}

// Tick does what is due. Calling it early is harmless.
func (s *Station) Tick(now time.Time, out *Output) {}

// Deadline returns when Tick is next due, or the zero time if never. Any step may change it.
func (s *Station) Deadline() time.Time { return time.Time{} }

// Stored reports the outcome of Output.Store.
func (s *Station) Stored(now time.Time, err error, out *Output) {}

// Do starts a command. Its Result comes in this output or a later one.
func (s *Station) Do(now time.Time, id CommandID, command Command, out *Output) {}

// Reconfigure applies a new configuration, all but its MAC.
func (s *Station) Reconfigure(now time.Time, cfg Config, out *Output) {}

// Stop leaves the network properly. The caller goes on stepping until Stopped.
func (s *Station) Stop(now time.Time, out *Output) { s.stopped = true }

// Stopped reports whether the station has finished stopping.
func (s *Station) Stopped() bool { return s.stopped }
