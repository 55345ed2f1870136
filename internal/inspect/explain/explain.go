// Package explain tells what happened in each run of SLAC in a capture: who
// took part, the outcome, the step that failed and the timers that were broken.
//
// [Explainer.Read] does it for a whole recording, and [Explainer.Add] takes one frame at
// a time. Memory does not depend on how many there are. To get the runs of a file with
// their frames, each of which is there once:
//
//	for r := range (recording.Input{Name: path}).Recordings() {
//		e := explain.Explainer{KeepFrames: true}
//		for run, err := range e.Read(r) { ... }
//	}
package explain

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Bounds.
const (
	maxOpenRuns   = 64
	maxChargers   = 16 // in one run
	maxNotes      = 16
	maxViolations = 64
	maxFrames     = 4096 // kept of one run
	// idle is the silence that ends a run: longer than any of the standard's waits within one.
	idle = 13 * time.Second
)

// Explainer follows the runs of one recording. The zero value is ready.
type Explainer struct {
	// KeepFrames fills in Run.Frames.
	KeepFrames bool

	sieve sieve
	open  []*runTrace // one for each vehicle, oldest first
	ended []Run
	count int

	now     time.Time     // as far as frames have left the sieve
	elapsed time.Duration // from the first frame until then
	latest  time.Time     // of any frame
	frames  int           // the number of the latest
	damaged bool          // a frame was lost since the latest of SLAC

	// chargerHeard is true once any has been, or its modem. unheard is the latest vehicle that got on without one.
	chargerHeard bool
	unheard      mme.MAC
}

// frame is a captured SLAC message.
type frame struct {
	mme.Header
	number int
	at     time.Time
	tick   time.Duration
	since  time.Duration // the start of its run
	epoch  int
	msg    mme.Message // nil if it is malformed
	err    error
	data   []byte // only for KeepFrames
	// signed is true for a message of secure SLAC, and opaque if its content cannot be read.
	signed, opaque        bool
	afterDamage, fromText bool
}

func (f *frame) precise() bool { return f.tick == 0 && !f.at.IsZero() }

// Add takes the next frame, of any kind, and returns the runs that are now known to be over.
func (e *Explainer) Add(captured capture.Frame) []Run {
	e.ended, e.frames = nil, captured.Number
	if !captured.Time.IsZero() {
		e.latest = captured.Time
	}
	h, body, err := mme.ParseHeader(captured.Data)
	if err != nil || !slac.Handles(h.Type) || h.Fragment.Fragmented() {
		if s := &e.sieve; s.waiting() == 0 || captured.Time.Sub(s.at(s.in-1).at) > idle {
			e.release(0)
			e.advance(captured.Time)
		} else {
			s.at(s.in - 1).until = captured.Time
		}
		return e.ended
	}
	f := frame{Header: h, number: captured.Number, at: captured.Time, tick: captured.Tick, afterDamage: e.damaged, fromText: captured.FromText}
	if f.msg, f.err = mme.Decode(h, body); f.err == nil {
		f.signed, f.opaque = readSignedContent(f.msg)
	}
	if e.KeepFrames {
		f.data = bytes.Clone(captured.Data)
	}
	if e.sieve.add(&f, body, path{h.VLAN, captured.Path, captured.Interface}) {
		// A message that the recorder has cut short is no fault of its sender.
		e.damaged = f.err != nil && (captured.Missing > 0 || captured.FromText)
	}
	e.release(held)
	return e.ended
}

// release takes frames from the sieve until no more than keep wait there.
func (e *Explainer) release(keep int) {
	for e.sieve.waiting() > keep {
		oldest := e.sieve.at(e.sieve.out)
		if oldest.afterDamage {
			e.noteDamage()
		}
		if f := e.sieve.next(); f != nil {
			e.take(f)
		}
		e.advance(oldest.until)
	}
}

func (e *Explainer) take(f *frame) {
	if e.advance(f.at); f.err == nil {
		e.route(f)
	} else if t := e.findByEitherAddress(f); t != nil {
		t.note(fmt.Sprintf("%v from %v is malformed: %v", f.Type, f.Src, f.err))
		t.keep(f, t.elapsed, false)
	}
}

// noteDamage keeps any open run from being blamed for a frame that may have been lost.
func (e *Explainer) noteDamage() {
	for _, t := range e.open {
		if t.epoch++; t.cut.reason == "" {
			t.cut = cut{cutByDamage, e.now}
		}
	}
}

// Close returns the runs that were still open at the end of the capture.
func (e *Explainer) Close() []Run {
	e.ended = nil
	if e.release(0); e.damaged {
		e.noteDamage()
	}
	e.advance(e.latest)
	for len(e.open) > 0 {
		e.endWith(e.open[0], cutByEnd)
	}
	return e.ended
}

func (e *Explainer) find(vehicle mme.MAC) *runTrace {
	if i := slices.IndexFunc(e.open, func(t *runTrace) bool { return t.Vehicle == vehicle }); i >= 0 {
		return e.open[i]
	}
	return nil
}

func (e *Explainer) findByEitherAddress(f *frame) *runTrace {
	if t := e.find(f.Src); t != nil {
		return t
	}
	return e.find(f.Dst)
}

func (e *Explainer) endWith(t *runTrace, reason string) {
	// Without times, only the last frame of all shows where the end came.
	if t.cut.reason == "" && !t.interrupted && (t.timed > 0 || t.LastFrame == e.frames) {
		t.cut = cut{reason, e.now}
	}
	e.end(t)
}

func (e *Explainer) end(t *runTrace) {
	e.open = slices.DeleteFunc(e.open, func(other *runTrace) bool { return other == t })
	e.chargerHeard = e.chargerHeard || t.chargerHeard() || t.Seen.Profiles > 0
	if t.stage > stage(mme.TypeSLACParmCnf) {
		e.unheard = t.Vehicle
	}
	e.ended = append(e.ended, t.conclude(!e.chargerHeard && e.unheard == t.Vehicle))
}

// route gives a message to its run, which it may begin.
func (e *Explainer) route(f *frame) {
	vehicle, id, named := identify(f)
	t := e.find(vehicle)
	switch {
	case t == nil && !named:
		t = e.findByEitherAddress(f)
	case f.Dst.IsZero() && (vehicle.IsGroup() || vehicle.IsZero()): // a cooked capture, and a body that names no vehicle
		if i := slices.IndexFunc(e.open, func(t *runTrace) bool { return t.RunID == id }); i >= 0 {
			t, vehicle = e.open[i], e.open[i].Vehicle
		}
	case t == nil && f.fromText && e.isMisprinted(f, vehicle, id):
		e.noteDamage()
		return
	}
	if t != nil && t.jumps(f) {
		if (named && id != t.RunID) || !t.continuedBy(f) {
			if f.at.Before(t.recorded) && t.cut.reason == "" {
				t.cut = cut{cutByRestart, t.recorded}
			}
			e.end(t)
			t = nil
		}
	} else if t != nil && named && t.supersededBy(f, id) {
		e.end(t)
		t = nil
	}
	if t == nil {
		if !named || vehicle.IsGroup() || vehicle.IsZero() {
			return
		}
		t = e.begin(f, vehicle, id)
	}
	epoch, timed := t.epoch, t.timed
	t.place(f)
	t.keep(f, f.since, t.epoch == epoch && t.timed > timed)
	if named && id != t.RunID {
		t.wrongRun(f, id)
	} else {
		t.add(f)
	}
}

// isMisprinted reports whether a frame in the middle of a run differs from it by one
// digit of the vehicle's address, as a serial line can make it.
func (e *Explainer) isMisprinted(f *frame, vehicle mme.MAC, id mme.RunID) bool {
	return f.Type != mme.TypeSLACParmReq && slices.ContainsFunc(e.open, func(t *runTrace) bool {
		differing := 0
		for i := range vehicle {
			if vehicle[i] != t.Vehicle[i] {
				differing++
			}
		}
		return differing == 1 && t.RunID == id && t.requested.seen() && t.continuedBy(f)
	})
}

func (e *Explainer) begin(f *frame, vehicle mme.MAC, id mme.RunID) *runTrace {
	for i := 0; i < len(e.open); i++ {
		if t := e.open[i]; t.interrupted {
			e.end(t)
			i--
		}
	}
	if len(e.open) == maxOpenRuns {
		e.endWith(e.open[0], cutByEnd)
	}
	e.count++
	t := &runTrace{Run: Run{Number: e.count, Vehicle: vehicle, RunID: id, FirstFrame: f.number, Start: seconds(e.elapsed)}}
	e.open = append(e.open, t)
	return t
}

// identify returns the vehicle that a message concerns, and the run if it names
// one. A charger's messages are placed by their body, since cooked captures
// have no destination.
func identify(f *frame) (vehicle mme.MAC, id mme.RunID, named bool) {
	to := func(inBody mme.MAC) mme.MAC {
		if f.Dst.IsGroup() || f.Dst.IsZero() {
			return inBody
		}
		return f.Dst
	}
	switch m := f.msg.(type) {
	case *mme.SLACParmReq:
		return f.Src, m.RunID, true
	case *mme.SLACParmCnf:
		return to(m.ForwardTo), m.RunID, true
	case *mme.StartAttenCharInd:
		return f.Src, m.RunID, !f.opaque
	case *mme.MNBCSoundInd:
		return f.Src, m.RunID, !f.opaque
	case *mme.AttenProfileInd:
		return m.PEV, id, false
	case *mme.AttenCharInd:
		return to(m.PEV), m.RunID, !f.opaque
	case *mme.AttenCharRsp:
		return f.Src, m.RunID, !f.opaque
	case *mme.SLACMatchReq:
		return f.Src, m.RunID, !f.opaque
	case *mme.SLACMatchCnf:
		return to(m.PEV), m.RunID, !f.opaque
	default:
		return f.Src, id, false
	}
}
