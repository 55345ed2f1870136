package transport

import (
	"errors"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// Opened is what a sealed segment held for this station.
type Opened struct {
	// Request.Peer is the sender of an authentic segment for this station, and otherwise
	// nil. Request.Frame is set once the whole frame is there and can be used.
	message.Request
	// Data is true if that frame is no management message.
	Data bool
	// Stranger is true if the sender is a former member. Only Peer and Frame are then set.
	Stranger bool
}

// Open takes a sealed segment of this AVLN, which came with the header h. It
// repeats the segment if that is the station's duty, a unicast one only if
// mayForward is set, and fills in what it held for the station.
func (t *Transport) Open(h *mme.Header, sealed *carrier.Sealed, mayForward bool, opened *Opened) {
	self := t.stations.Self()
	forUs := sealed.DTEI == self.TEI() || sealed.DTEI == mme.BroadcastTEI
	switch {
	case sealed.Origin == self.MAC() && sealed.Hops > 0:
		return // its own broadcast, repeated
	case !forUs && (h.Dst.IsGroup() || !mayForward || !t.routes.Forwards(sealed.STEI, sealed.DTEI)):
		t.step.Drop(drop.NotForUs)
		return
	}
	from := t.stations.Member(sealed.STEI, sealed.Origin)
	text, err := t.session.Open(sealed, from != nil)
	if err != nil {
		if from != nil && errors.Is(err, carrier.ErrForged) {
			t.counter(from, Data, mme.LinkReceive).failed++
		}
		t.step.Drop(drop.OfCarrier(err))
		return
	}
	if from != nil {
		lastHop := t.routes.HeardVia(from, h.Src, sealed)
		if sealed.DTEI != self.TEI() {
			t.repeat(sealed, text, lastHop)
		}
	}
	if !forUs {
		return
	}
	frame := t.assembler.Add(sealed, text)
	t.step.DropMany(drop.Fragment, t.assembler.Abandoned())
	if from == nil {
		opened.Peer, opened.Frame, opened.Stranger = teimap.Unlisted(sealed.STEI, sealed.Origin), frame, true
		return
	}
	opened.Peer, opened.Direct = from, h.Src == from.MAC()
	if frame != nil {
		t.sortFrame(opened, frame, uint64(sealed.Index)+1)
	}
}

// sortFrame counts a member's whole frame, and says what it is and whom it is from.
func (t *Transport) sortFrame(opened *Opened, frame []byte, segments uint64) {
	var err error
	opened.Header, opened.Body, err = mme.ParseHeader(frame)
	class := Management
	if opened.Data = errors.Is(err, mme.ErrNotHomePlug); opened.Data {
		class = Data
	}
	count := t.counter(opened.Peer, class, mme.LinkReceive)
	count.addFrame(len(frame))
	count.segments += segments
	switch {
	case !opened.Data && errors.Is(err, mme.ErrTruncated):
		t.step.Drop(drop.Truncated)
	case t.step.IsBadSource(opened.Src):
		t.step.Drop(drop.BadAddress)
	case opened.Src != opened.Peer.MAC():
		opened.Frame, opened.Path = frame, message.Remote
	case opened.Peer == t.stations.CCo():
		opened.Frame, opened.Path = frame, message.CCo
	default:
		opened.Frame, opened.Path = frame, message.Member
	}
}

// repeat passes on an authentic segment that came from the given neighbour, if that is the station's duty.
//
// A segment is repeated as it is, still sealed by its origin. Every station opens
// it first, and opens none twice, so no frame loops or is delivered twice.
func (t *Transport) repeat(sealed *carrier.Sealed, text []byte, lastHop *teimap.Entry) {
	var hop *teimap.Entry
	if sealed.DTEI != mme.BroadcastTEI {
		if to := t.stations.ByTEI(sealed.DTEI); to != nil {
			hop = t.routes.NextHop(to)
		}
		if hop == nil || hop == lastHop || sealed.Hops >= t.routes.MaxRelays() {
			t.step.Drop(drop.NoRoute)
			return
		}
	} else if sealed.Hops >= t.routes.MaxRelays() || !t.routes.Repeats(sealed.STEI, lastHop) {
		return
	}
	if sealed.Size() > t.step.Config.MaxFrame() {
		t.step.Drop(drop.Oversized)
		return
	}
	// In a sleeper's queue, the room for management is kept for the CCo's messages.
	class := Data
	if sealed.STEI == t.stations.CCo().TEI() && sealed.Total <= mme.MaxBroadcastFrame {
		if _, _, err := mme.ParseHeader(text); err == nil {
			class = Management
		}
	}
	_, via := teimap.Address(hop)
	t.step.Traffic.Repeated++
	t.transmit(hop, sealed.Repeat(t.step.Reserve(sealed.Size()), via, t.step.Config.MAC), class)
}
