package avln

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
	"github.com/gpstad/gpstad/station/internal/transport"
)

// Open takes a sealed segment of this AVLN, which came with the header h. It
// reports whether opened now holds a member's whole frame for the station to act on.
func (m *Membership) Open(h *mme.Header, sealed *carrier.Sealed, opened *transport.Opened) bool {
	m.transport.Open(h, sealed, !m.left, opened)
	// A segment for another station leaves Peer nil, as it may be a recording.
	if m.IsCCo() && opened.Peer != nil && !opened.Stranger {
		m.role.Heard(m.step.Now, opened.Peer.TEI())
	}
	switch {
	case opened.Frame == nil:
	case opened.Stranger:
		m.answerStranger(opened.Peer, opened.Frame)
	case m.left && (opened.Data || opened.Path == message.Remote || !takenAfterLeaving(opened.Type)):
		m.step.Drop(drop.OtherNetwork)
	default:
		return true
	}
	return false
}

// Seal sends a host's frame under the NEK to one member, or with nil to all.
func (m *Membership) Seal(to *teimap.Entry, frame []byte, class transport.Class) {
	m.transport.Seal(to, frame, class)
}

// SendPlain sends frames in clear, once the station is awake.
func (m *Membership) SendPlain(frames ...[]byte) {
	for _, frame := range frames {
		m.transport.SendPlain(frame)
	}
}

// Reply sends the frames of an answer on the path by which the request came.
func (m *Membership) Reply(r *message.Request, frames ...[]byte) {
	for _, frame := range frames {
		m.transport.Reply(r, frame)
	}
}

func (m *Membership) reply(r *message.Request, answer mme.Message) {
	m.Reply(r, m.codec.EncodeReply(r, answer)...)
}

// underNMK wraps a key message for a station.
func (m *Membership) underNMK(to mme.MAC, key mme.Message) *mme.EncryptedPayloadInd {
	return m.codec.Wrap(to, message.UnderNMK(m.credentials.NMK), m.Status(), key)
}

// signal returns the frame of a carrier signal, tagged under the AVLN's NMK.
func (m *Membership) signal(to mme.MAC, signal carrier.Signal) []byte {
	return m.codec.Signal(to, signal, m.tagger)
}

func (m *Membership) sender() carrier.Sender {
	return carrier.Sender{Network: m.id, Origin: m.self().MAC()}
}
