package cco

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// pendingRequest is the one request that a member has yet to answer.
//
// No procedure keeps retries of its own. Each says what request it has for a member
// now, and the most urgent one is sent again until a reply changes the state
// behind it. A member that answers nothing is dropped as silent.
type pendingRequest struct {
	request mme.Message
	again   time.Time
}

// sendRequest sends m the most urgent request, unless one is still waiting for its reply.
func (c *Coordinator) sendRequest(now time.Time, m *member) {
	if m.stage != authenticated || now.Before(m.pending.again) {
		return
	}
	m.pending = pendingRequest{request: c.nextRequest(now, m)}
	if m.pending.request != nil {
		m.pending.again = now.Add(c.interval(m))
		c.send(m, m.pending.request)
	}
}

// sendRequestNow sends m the most urgent request at once.
func (c *Coordinator) sendRequestNow(now time.Time, m *member) {
	m.pending.again = time.Time{}
	c.sendRequest(now, m)
}

func (c *Coordinator) nextRequest(now time.Time, m *member) mme.Message {
	if request := c.handoverRequest(m); request != nil {
		return request
	}
	if request := c.proxyRequest(m); request != nil {
		return request
	}
	if m.mustWake || m.schedule != mme.Awake && !m.staysAsleep && len(m.proxying.hiddenSTAs) > 0 {
		return &mme.StopPowerSaveReq{}
	}
	if request := c.keyRequest(m); request != nil {
		return request
	}
	if request := c.backupRequest(m); request != nil {
		return request
	}
	if now.Sub(m.heard) > c.cfg.Timers.MemberLost/3 {
		return &mme.BeaconReliabilityReq{} // any answer shows that it lives
	}
	return nil
}

// acceptReply applies the reply to m's pending request, and reports whether it is one.
func (c *Coordinator) acceptReply(now time.Time, m *member, reply mme.Message) bool {
	request := m.pending.request
	if request == nil || reply.Type() != request.Type()+1 {
		// The chapter lets a member report on beacons unasked.
		return reply.Type() == mme.TypeBeaconReliabilityCnf
	}
	switch reply := reply.(type) {
	case *mme.HandoverCnf:
		c.handoverAnswered(m, reply.Result)
	case *mme.HandoverInfoRsp:
		c.handoverInfoConfirmed(m, request.(*mme.HandoverInfoInd).Reason)
	case *mme.BackupAppointCnf:
		c.backupAnswered(m, request.(*mme.BackupAppointReq).Request, reply.Result)
	case *mme.SetKeyCnf:
		if !m.keyRun.advance(request.(*mme.SetKeyReq), reply) {
			return false
		}
	case *mme.ProxyAppointCnf:
		if !c.proxyAnswered(m, request.(*mme.ProxyAppointReq), reply) {
			return false
		}
	case *mme.BcastRepeatRsp:
		m.proxying.repeats = len(request.(*mme.BcastRepeatInd).Sources) > 0
	case *mme.StopPowerSaveCnf:
		return true // only its CC_POWERSAVE_EXIT.REQ ends the request
	}
	c.sendRequestNow(now, m)
	return true
}
