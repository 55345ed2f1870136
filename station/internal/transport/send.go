package transport

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// Send seals a message of the station's own.
func (t *Transport) Send(to *teimap.Entry, m mme.Message) { t.SendAs(to, m, Management) }

// SendAs is Send in another class.
func (t *Transport) SendAs(to *teimap.Entry, m mme.Message, class Class) {
	_, mac := teimap.Address(to)
	for _, frame := range t.codec.Encode(t.codec.Header(mac), m) {
		t.Seal(to, frame, class)
	}
}

// SendOneHop is Send for a message that must go straight to its addressee, and not be repeated.
func (t *Transport) SendOneHop(to *teimap.Entry, m mme.Message) { t.SendAs(to, m, oneHop) }

// SendToAddress is SendOneHop under the broadcast TEI, so that only the address says whom the message is for.
func (t *Transport) SendToAddress(to *teimap.Entry, m mme.Message) {
	for _, frame := range t.codec.Encode(t.codec.Header(to.MAC()), m) {
		t.sealFor(to, mme.BroadcastTEI, frame, oneHop)
	}
}

// Seal sends a frame under the NEK, in as many segments as P1's MTU needs.
func (t *Transport) Seal(to *teimap.Entry, frame []byte, class Class) {
	tei, _ := teimap.Address(to)
	t.sealFor(to, tei, frame, class)
}

func (t *Transport) sealFor(to *teimap.Entry, tei mme.TEI, frame []byte, class Class) {
	hop := to
	if to != nil && class != oneHop {
		hop = t.routes.NextHop(to)
	}
	cfg, destination := &t.step.Config, carrier.Destination{TEI: tei, Nearby: class == oneHop}
	_, destination.Via = teimap.Address(hop)
	count := t.counter(to, class, mme.LinkTransmit)
	count.addFrame(len(frame))
	for i := range carrier.Segments(len(frame), cfg.MTU) {
		room := t.step.Reserve(min(len(frame)+carrier.Overhead, cfg.MaxFrame()))
		count.segments++
		if !t.transmit(hop, t.session.Seal(room, destination, frame, i, cfg.MTU), class) {
			count.failed++
		}
	}
}

// transmit sends a sealed segment to its next hop once both ends are awake. It
// reports false if the segment had to be dropped.
func (t *Transport) transmit(hop *teimap.Entry, frame []byte, class Class) bool {
	if t.held > 0 && t.step.Due(t.release) {
		t.ReleaseHeld() // or this frame would overtake them
	}
	switch {
	case !t.sleep.MaySend():
		return t.hold(&t.outbox, t.sleep.Own(), heldFrame{frame: frame, class: class, hop: hop})
	case hop == nil:
		t.step.ToPowerline(frame)
		if t.sleep.AnyoneHasSlept() && class < Transient {
			t.holdCopies(frame, class)
		}
	case !t.sleep.Listens(hop):
		return t.holdFor(hop, frame, class)
	default:
		if t.held > 0 {
			t.flush(t.links.Of(hop))
		}
		t.step.ToPowerline(frame)
	}
	return true
}

// SendPlain sends a frame in clear, once the station itself is awake.
func (t *Transport) SendPlain(frame []byte) {
	if t.sleep.MaySend() {
		t.step.ToPowerline(frame)
	} else {
		t.hold(&t.outbox, t.sleep.Own(), heldFrame{frame: frame, class: Data, plain: true})
	}
}

// SendBack answers a frame that came in clear, through the proxy that relayed it if there was one.
func (t *Transport) SendBack(frame []byte, proxy *teimap.Entry) {
	if proxy == nil {
		t.SendPlain(frame)
	} else {
		t.sleep.AwaitsReply(proxy)
		t.Send(proxy, message.RelayReq(frame))
	}
}

// Reply sends one frame of an answer on the path by which the request came.
func (t *Transport) Reply(r *message.Request, frame []byte) {
	switch r.Path {
	case message.Host:
		t.step.ToHost(frame)
	case message.Plain:
		t.SendBack(frame, r.Proxy)
	default:
		t.Seal(r.Peer, frame, Management)
	}
}
