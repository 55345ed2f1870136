package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

func (m *Membership) leaveAsCCo(reason event.Reason) {
	if reason == event.ReasonMerged {
		m.role.Dissolve(m.step.Now, mme.DismissDuplicateNID)
	} else {
		m.role.Resign(m.step.Now)
	}
	m.leaveBy = m.step.After(ccoLeaveTries * m.timers().Reply)
	m.runCCoActions()
}

// HandingOver reports whether a CCo that has left is still looking for a successor, or counting down to one.
func (m *Membership) HandingOver() bool { return m.IsCCo() && !m.role.Dissolved() }

// answerStranger takes a frame that a former member sealed. Only the CCo can tell it that it is no member.
func (m *Membership) answerStranger(stranger *teimap.Entry, frame []byte) {
	h, _, err := mme.ParseHeader(frame)
	own := err == nil && h.Src == stranger.MAC()
	switch {
	case !m.IsCCo():
		m.step.Drop(drop.UnknownSender)
	case own && h.Type == mme.TypeLeaveRsp:
		m.role.Gone(stranger.MAC())
	case !m.limits.AllowOrDrop(ratelimit.Strangers):
	case own && h.Type == mme.TypeLeaveReq:
		m.role.Gone(stranger.MAC())
		m.transport.Send(stranger, &mme.LeaveCnf{})
	case own && h.Type == mme.TypeAssocReq:
		m.transport.Send(stranger, &mme.AssocCnf{Result: mme.AssocFailed, NID: m.nid(), SNID: m.snid, LeaseMinutes: 1})
	default:
		m.step.Drop(drop.UnknownSender)
		m.transport.Send(stranger, &mme.LeaveInd{Reason: mme.DismissLeaseExpired, NID: m.nid()})
	}
}
