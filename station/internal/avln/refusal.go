package avln

import (
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
)

// OnErrorInd ends the request that a member or the CCo has refused.
func (m *Membership) OnErrorInd(r *message.Request, ind *mme.ErrorInd) {
	su := &m.succession
	switch {
	// Around a change of CCo, an error says only that its sender had the other role for a moment.
	case su.successor != mme.NoTEI || m.step.Since(su.changed) < m.takeoverTime():
	case m.ToCoordinator(r.Peer, ind):
		return
	case r.Path == message.CCo && m.refuseRequest(ind.RxType):
		return
	}
	m.codec.Discard(r, drop.Unexpected)
}

// refuseRequest takes the CCo's refusal, and reports whether there was a request of that type.
func (m *Membership) refuseRequest(t mme.Type) bool {
	i := slices.IndexFunc(m.requests, func(p pendingRequest) bool { return p.message.Type() == t })
	switch {
	case i < 0:
		return false
	case t == mme.TypeLeaveReq:
		m.endRequest(t)
	case t == mme.TypeCCoAppointReq:
		m.endRequest(t)
		m.appointment.conclude(appointFailure(&m.appointment.request))
	case t == mme.TypePowerSaveReq:
		m.endRequest(t)
		m.powerSave.rejected, m.powerSave.again = true, m.step.After(m.timers().Discover)
	default:
		m.requests[i].refused, m.requests[i].refusedIn = true, m.term
	}
	return true
}

// OnPayloadRsp takes a sealed CM_ENCRYPTED_PAYLOAD.RSP, and reports whether it has aborted a change of NEK.
func (m *Membership) OnPayloadRsp(r *message.Request, rsp *mme.EncryptedPayloadRsp) bool {
	if r.Path != message.CCo {
		return m.ToCoordinator(r.Peer, rsp)
	}
	aborted := rsp.Result == mme.PayloadAbort && rsp.PID == mme.PIDNewNEK && rsp.PRN == m.nek.prn && m.nek.nonce != 0
	if aborted {
		m.nek.nonce = 0
	}
	return aborted
}
