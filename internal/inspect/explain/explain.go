// Package explain tells what happened in each run of SLAC in a capture: who
// took part, the outcome, the step that failed and the timers that were broken.
//
// Write does it for a whole capture. An Explainer takes one frame at a time, and
// its memory does not depend on how many there are.
package explain

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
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
	// idle is the silence that ends a run: longer than any of the standard's waits within one.
	idle = 13 * time.Second
	// duplicateWindow is how soon a frame may be seen again on another VLAN or interface.
	duplicateWindow = 10 * time.Millisecond
)

// Format is how Write prints.
type Format uint8

// The formats.
const (
	Text Format = iota // a paragraph for each run, and a count at the end
	JSON               // a line for each Run
)

// Write explains every run that the reader yields, in the order in which they
// end. Those before any damage to the capture are written, and its error returned.
func Write(w io.Writer, in *capture.Reader, format Format) error {
	var e Explainer
	total, matched := 0, 0
	for {
		frame, readErr := in.Next()
		var runs []Run
		if readErr == nil {
			runs = e.Add(frame)
		} else {
			runs = e.Close()
		}
		for _, run := range runs {
			if total++; run.Outcome == Matched {
				matched++
			}
			if err := writeRun(w, run, format); err != nil {
				return err
			}
		}
		if readErr == nil {
			continue
		}
		if format == Text {
			if _, err := fmt.Fprintf(w, "%s of SLAC, %d matched\n", plural(total, "run"), matched); err != nil {
				return err
			}
		}
		if errors.Is(readErr, io.EOF) {
			return nil
		}
		return readErr
	}
}

func writeRun(w io.Writer, run Run, format Format) error {
	if format == JSON {
		return json.NewEncoder(w).Encode(run)
	}
	_, err := fmt.Fprintln(w, run)
	return err
}

// Explainer follows the runs of a capture. The zero value is ready.
type Explainer struct {
	open   []*runTrace // one for each vehicle, oldest first
	ended  []Run
	count  int
	origin time.Time // of the first frame
	now    time.Time
	recent [8]recentFrame
	seen   int
}

// recentFrame identifies a frame, so that a copy on another VLAN or interface is ignored.
type recentFrame struct {
	sum   uint32
	at    time.Time
	vlan  mme.VLAN
	iface string
}

// frame is a captured SLAC message.
type frame struct {
	mme.Header
	number int
	at     time.Time
	msg    mme.Message
	// signed is true for a message of secure SLAC, and opaque if its content cannot be read.
	signed, opaque bool
}

// Add takes the next frame, of any kind, and returns the runs that are now known to be over.
func (e *Explainer) Add(captured capture.Frame) []Run {
	e.ended, e.now = nil, captured.Time
	if e.origin.IsZero() {
		e.origin = e.now
	}
	for i := 0; i < len(e.open); i++ {
		if t := e.open[i]; e.now.Sub(t.last) > idle {
			e.end(t, false)
			i--
		}
	}
	h, body, err := mme.ParseHeader(captured.Data)
	if err != nil || !slac.Handles(h.Type) || h.Fragment.Fragmented() || e.isDuplicate(captured, h, body) {
		return e.ended
	}
	f := frame{Header: h, number: captured.Number, at: captured.Time}
	if f.msg, err = mme.Decode(h, body); err == nil {
		f.signed, f.opaque = readSignedContent(f.msg)
		e.route(f)
	} else if t := e.findByEitherAddress(f); t != nil {
		t.note(fmt.Sprintf("%v from %v is malformed: %v", h.Type, h.Src, err))
	}
	return e.ended
}

// Close returns the runs that were still open at the end of the capture.
func (e *Explainer) Close() []Run {
	e.ended = nil
	for len(e.open) > 0 {
		e.end(e.open[0], true)
	}
	return e.ended
}

func (e *Explainer) isDuplicate(captured capture.Frame, h mme.Header, body []byte) bool {
	sum := crc32.Update(crc32.ChecksumIEEE(captured.Data[:12])+uint32(h.Type), crc32.IEEETable, body[:comparedLength(body)])
	now := recentFrame{sum, captured.Time, h.VLAN, captured.Interface}
	for _, s := range e.recent {
		if s.sum == sum && now.at.Sub(s.at) <= duplicateWindow && (s.vlan != now.vlan || s.iface != now.iface) {
			return true
		}
	}
	e.recent[e.seen%len(e.recent)] = now
	e.seen++
	return false
}

// comparedLength is how much of a body tells two messages apart, whatever the padding.
// Signed messages all begin alike.
func comparedLength(body []byte) int {
	const shortest, longestPadded = 37, mme.MinFrame
	if len(body) > longestPadded && mme.SLACSecurity(body[1]) == mme.SLACSigned {
		return min(len(body), 160)
	}
	return min(len(body), shortest)
}

func (e *Explainer) find(vehicle mme.MAC) *runTrace {
	if i := slices.IndexFunc(e.open, func(t *runTrace) bool { return t.Vehicle == vehicle }); i >= 0 {
		return e.open[i]
	}
	return nil
}

func (e *Explainer) findByEitherAddress(f frame) *runTrace {
	if t := e.find(f.Src); t != nil {
		return t
	}
	return e.find(f.Dst)
}

func (e *Explainer) end(t *runTrace, atEnd bool) {
	e.open = slices.DeleteFunc(e.open, func(other *runTrace) bool { return other == t })
	e.ended = append(e.ended, t.conclude(atEnd, e.now))
}

// route gives a message to its run, which it may begin.
func (e *Explainer) route(f frame) {
	vehicle, id, named := identify(f)
	t := e.find(vehicle)
	if !named {
		if t == nil {
			t = e.findByEitherAddress(f)
		}
		if t != nil {
			t.add(f)
		}
		return
	}
	if vehicle.IsGroup() || vehicle.IsZero() {
		return
	}
	if t != nil && t.supersededBy(f, id) {
		e.end(t, false)
		t = nil
	}
	if t == nil {
		if len(e.open) == maxOpenRuns {
			e.end(e.open[0], true)
		}
		e.count++
		t = &runTrace{began: f.at, Run: Run{Number: e.count, Vehicle: vehicle, RunID: id, FirstFrame: f.number, Start: seconds(f.at.Sub(e.origin))}}
		e.open = append(e.open, t)
	}
	if id != t.RunID {
		t.wrongRun(f, id)
		return
	}
	t.add(f)
}

// identify returns the vehicle that a message concerns, and the run if it names
// one. A charger's messages are placed by their body, since cooked captures
// have no destination.
func identify(f frame) (vehicle mme.MAC, id mme.RunID, named bool) {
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
