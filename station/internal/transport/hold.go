package transport

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/bound"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/step"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// The bounds on frames that wait for an awake window. Data and management do not take each other's room.
const (
	maxHeldData, maxHeldManagement = 64, 32     // for one station, or in the outbox
	maxHeldDataTotal, maxHeldTotal = 1024, 1536 // for all together
)

type heldFrame struct {
	frame []byte
	class Class
	// hop is the next station of a sealed frame in the outbox, or nil for all.
	hop   *teimap.Entry
	plain bool
}

// holdFor keeps a frame for a sleeper's window.
func (t *Transport) holdFor(e *teimap.Entry, frame []byte, class Class) bool {
	return t.hold(&t.links.Of(e).queue, t.sleep.Of(e), heldFrame{frame: frame, class: class})
}

// holdCopies keeps a broadcast for each neighbour that sleeps through it, addressed to that neighbour.
func (t *Transport) holdCopies(frame []byte, class Class) {
	for _, e := range t.stations.All() {
		if e != t.stations.Self() && !t.sleep.Listens(e) && t.routes.NextHop(e) == e && t.holdFor(e, frame, class) {
			queue, mac := t.links.Of(e).queue, e.MAC()
			copy(queue[len(queue)-1].frame, mac[:])
		}
	}
}

// hold adds a copy of a frame to a queue that waits for a schedule's window, and reports whether there was room.
func (t *Transport) hold(queue *[]heldFrame, schedule mme.PSS, f heldFrame) bool {
	alike := 0
	for i := range *queue {
		if ((*queue)[i].class == Data) == (f.class == Data) {
			alike++
		}
	}
	each, total := maxHeldManagement, maxHeldTotal
	if f.class == Data {
		each, total = maxHeldData, maxHeldDataTotal
	}
	if alike >= each || t.held >= total {
		t.step.Drop(drop.HoldFull)
		return false
	}
	f.frame = slices.Clone(f.frame)
	*queue = append(*queue, f)
	t.held++
	t.awaitWindow(schedule)
	return true
}

func (t *Transport) awaitWindow(schedule mme.PSS) {
	t.release = step.Earliest(t.release, t.sleep.NextWindow(schedule))
}

// Deadline returns when ReleaseHeld is next due, or the zero time.
func (t *Transport) Deadline() time.Time { return t.release }

// ReleaseHeld sends the held frames that can be sent now, and sets the deadline for the rest.
func (t *Transport) ReleaseHeld() {
	t.release = time.Time{}
	if t.held == 0 {
		return
	}
	if !t.sleep.MaySend() {
		t.awaitWindow(t.sleep.Own())
		return
	}
	for _, e := range t.stations.All() {
		switch l := t.links.Of(e); {
		case len(l.queue) == 0:
		case t.sleep.Listens(e):
			t.flush(l)
		default:
			t.awaitWindow(t.sleep.Of(e))
		}
	}
	outbox := t.outbox
	t.outbox, t.held = nil, t.held-len(outbox)
	for _, f := range outbox {
		if f.plain {
			t.step.ToPowerline(f.frame)
		} else {
			t.transmit(f.hop, f.frame, f.class)
		}
	}
}

func (t *Transport) flush(l *link) {
	for _, f := range l.queue {
		t.step.ToPowerline(f.frame)
	}
	t.held, l.queue = t.held-len(l.queue), nil
}

// DropHeld gives up what waits for a station that has left or restarted.
func (t *Transport) DropHeld(e *teimap.Entry) {
	l := t.links.Of(e)
	t.step.DropMany(drop.HoldFull, uint64(len(l.queue)))
	t.held, l.queue = t.held-len(l.queue), nil
}

// DropAllHeld gives up all that waits, as a membership ends.
func (t *Transport) DropAllHeld() {
	for _, e := range t.stations.All() {
		t.DropHeld(e)
	}
	t.step.DropMany(drop.HoldFull, uint64(len(t.outbox)))
	t.held, t.outbox = 0, nil
}

// CheckBounds returns an error if a queue has outgrown its bound, or the queues disagree with their count.
func (t *Transport) CheckBounds() error {
	held, longest := len(t.outbox), 0
	for _, e := range t.stations.All() {
		length := len(t.links.Of(e).queue)
		held, longest = held+length, max(longest, length)
	}
	if held != t.held {
		return fmt.Errorf("%d frames are held and %d counted", held, t.held)
	}
	return bound.Check(bound.Of("held frames of a peer", longest, maxHeldData+maxHeldManagement), bound.Of("held frames", held, maxHeldTotal))
}
