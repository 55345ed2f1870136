package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
)

func (m *Membership) leaveAsMember(reason event.Reason) {
	m.leaveBy = m.step.After(memberLeaveTries * m.timers().Reply)
	req := &mme.LeaveReq{Reason: mme.LeaveUserRequest}
	if reason == event.ReasonStopping || reason == event.ReasonReset {
		req.Reason = mme.LeavePowerDown
	}
	m.transport.ReleaseHeld()
	m.requestFromCCo(req)
}

// OnLeaveCnf ends the leaving.
func (m *Membership) OnLeaveCnf(r *message.Request, _ *mme.LeaveCnf) {
	m.expectAnswer(r, mme.TypeLeaveReq)
}

// OnLeaveInd obeys the CCo's order to leave.
func (m *Membership) OnLeaveInd(r *message.Request, ind *mme.LeaveInd) {
	m.sleep.Abandon()
	m.reply(r, &mme.LeaveRsp{})
	switch ind.Reason {
	case mme.DismissLeaseExpired:
		m.expelled(event.ReasonExpired)
	case mme.DismissDuplicateNID:
		m.expelled(event.ReasonMerged)
	default:
		m.expelled(event.ReasonDismissed)
	}
}
