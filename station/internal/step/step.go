// Package step holds what every part of a station needs while it handles one
// input: the time, the configuration, randomness, and a place for the frames,
// events and drop counts that result.
package step

import (
	"io"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
)

// Step is the input that a station is handling. One value serves all of its steps.
type Step struct {
	// Now, Config and NID are set by package station. The parts only read them.
	Now    time.Time
	Config Config
	// NID is that of the station's stored key.
	NID mme.NID
	// Random never fails.
	Random io.Reader

	Traffic Traffic

	tei    mme.TEI
	out    Output
	events []event.Event
	drops  [drop.Reasons]uint64
}

// Traffic counts frames. Its fields are those of station.Traffic.
type Traffic struct {
	FromPowerline, ToPowerline uint64
	FromHost, ToHost           uint64
	Repeated                   uint64
	ISP                        uint64
}

// Begin starts a step, whose frames are appended to out.
func (s *Step) Begin(now time.Time, out Output) { s.Now, s.out = now, out }

// End ends the step and returns its events, which are valid until the next begins.
func (s *Step) End() []event.Event {
	events := s.events
	s.out, s.events = Output{}, s.events[:0]
	return events
}

// SetTEI names the station in its events from now on. Outside an AVLN it is mme.NoTEI.
func (s *Step) SetTEI(tei mme.TEI) { s.tei = tei }

// Report emits an event, with the station's NID and TEI where it has none.
func (s *Step) Report(e event.Event) {
	if e.NID.IsZero() {
		e.NID = s.NID
	}
	if e.TEI == mme.NoTEI {
		e.TEI = s.tei
	}
	s.events = append(s.events, e)
}

// Drop counts a dropped frame.
func (s *Step) Drop(reason drop.Reason) { s.drops[reason]++ }

// DropMany counts several.
func (s *Step) DropMany(reason drop.Reason, frames uint64) { s.drops[reason] += frames }

// Dropped returns how many frames have ever been dropped for a reason.
func (s *Step) Dropped(reason drop.Reason) uint64 { return s.drops[reason] }

// IsOwnNID reports whether a NID is that of the station's stored key.
func (s *Step) IsOwnNID(nid mme.NID) bool { return nid.Canonical() == s.NID.Canonical() }

// IsFor reports whether the station is among those that an address names.
func (s *Step) IsFor(dst mme.MAC) bool { return dst == s.Config.MAC || dst.IsGroup() }

// IsBadSource reports whether no frame may come from an address: a group, or the station's own.
func (s *Step) IsBadSource(src mme.MAC) bool { return src.IsGroup() || src == s.Config.MAC }
