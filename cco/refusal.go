package cco

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// acceptRefusal ends m's pending request if it is of the type that m has refused, and
// reports whether it is. Each procedure goes on as after an answer that says no.
func (c *Coordinator) acceptRefusal(now time.Time, m *member, refused mme.Type) bool {
	if refused == mme.TypeEncryptedPayloadInd {
		refused = mme.TypeSetKeyReq // the only request that the station wraps
	}
	if m.pending.request == nil || m.pending.request.Type() != refused {
		return false
	}
	switch request := m.pending.request.(type) {
	case *mme.HandoverReq:
		c.handoverAnswered(m, mme.HandoverRejected)
	case *mme.HandoverInfoInd:
		if h := c.succession.handover; h != nil && h.successor == m && h.step != counting {
			c.abandonHandover()
		}
		c.backupAnswered(m, mme.BackupAppoint, mme.BackupNotSupported)
		m.declined = true
	case *mme.BackupAppointReq:
		c.backupAnswered(m, request.Request, mme.BackupNotSupported)
	case *mme.SetKeyReq:
		m.keyRun.answered = mme.LastPMN // it asks for the key itself, once a beacon names that
	case *mme.ProxyAppointReq:
		c.proxyAnswered(m, request, &mme.ProxyAppointCnf{RequestID: request.RequestID, Result: mme.Failure})
	case *mme.BcastRepeatInd:
		m.routes, m.proxying.repeats = false, false
	case *mme.StopPowerSaveReq:
		m.mustWake, m.staysAsleep = false, true
	}
	c.sendRequestNow(now, m)
	return true
}
