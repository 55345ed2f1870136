package slac

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// SendUserData sends CM_SLAC_USER_DATA.REQ once: to the partner, or during a run
// to everyone in range. EventUserDataConfirmed follows if it arrives.
func (m *Machine) SendUserData(now time.Time, data []mme.TLV, out *Output) error {
	defer m.begin(now, out).end()
	to, req := mme.Broadcast, &mme.SLACUserDataReq{Delivery: mme.DeliverMultiNetwork, TLVs: data}
	switch {
	case m.session != nil && m.link:
		to, req.Delivery = m.session.peer, mme.DeliverUnicast
	case m.session != nil:
		to = m.session.peer
	case !m.matcher.heardPartner():
		return ErrNotMatched
	}
	frame, err := m.encode(to, req)
	if err != nil {
		return fmt.Errorf("user data: %w", err)
	}
	if req.Delivery == mme.DeliverMultiNetwork && len(frame) > mme.MaxBroadcastFrame {
		return fmt.Errorf("user data: %w: %d octets, and a frame holds %d until the link is up", mme.ErrTooLong, len(frame), mme.MaxBroadcastFrame)
	}
	out.Frames = append(out.Frames, frame)
	return nil
}

// onUserData confirms anyone's request, and passes on only a partner's data.
func (m *Machine) onUserData(f frame, req *mme.SLACUserDataReq) {
	if req.Delivery > mme.DeliverMultiNetwork {
		m.accept(f, &mismatch{"delivery", fmt.Sprint(uint8(req.Delivery)), "expected 0 to 2"})
		return
	}
	partner := m.fromPartner(f)
	if partner || f.Dst == m.cfg.Host || f.Dst == mme.Broadcast {
		m.send(f.Src, &mme.SLACUserDataCnf{Delivery: req.Delivery})
	}
	if partner {
		m.emit(Event{Kind: EventUserData, Peer: f.Src, Data: req.TLVs})
	}
}

func (m *Machine) onUserDataConfirm(f frame, cnf *mme.SLACUserDataCnf) {
	if m.fromPartner(f) {
		m.emit(Event{Kind: EventUserDataConfirmed, Peer: f.Src, Data: cnf.TLVs})
	}
}

func (m *Machine) fromPartner(f frame) bool {
	switch {
	case m.session != nil && m.session.peer == f.Src, m.session == nil && m.matcher.inRunWith(f.Src):
		return true
	case f.Dst == m.cfg.Host:
		return m.accept(f, &mismatch{"source", f.Src.String(), "expected a partner in a run"})
	default:
		m.ignore()
		return false
	}
}
