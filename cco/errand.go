package cco

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// errand is the one request that a member has yet to answer.
//
// No procedure keeps retries of its own. Each says what it wants of a member
// now, and the most urgent want is sent again until a reply changes the state
// behind it. A member that answers nothing is dropped as silent.
type errand struct {
	request mme.Message
	again   time.Time
}

// serve sends m the most urgent request, unless one is still waiting for its reply.
func (c *Coordinator) serve(now time.Time, m *member) {
	if m.stage != authenticated || now.Before(m.errand.again) {
		return
	}
	m.errand = errand{request: c.want(now, m)}
	if m.errand.request != nil {
		m.errand.again = now.Add(c.interval(m))
		c.send(m, m.errand.request)
	}
}

// hurry sends m the most urgent request at once.
func (c *Coordinator) hurry(now time.Time, m *member) {
	m.errand.again = time.Time{}
	c.serve(now, m)
}

func (c *Coordinator) want(now time.Time, m *member) mme.Message {
	if request := c.wantOfHeir(m); request != nil {
		return request
	}
	if request := c.wantOfProxy(m); request != nil {
		return request
	}
	if m.mustWake || m.schedule != mme.Awake && len(m.duty.wards) > 0 {
		return &mme.StopPowerSaveReq{}
	}
	if request := c.wantForKey(m); request != nil {
		return request
	}
	if request := c.wantOfBackup(m); request != nil {
		return request
	}
	if now.Sub(m.heard) > c.cfg.Timers.MemberLost/3 {
		return &mme.BeaconReliabilityReq{} // any answer shows that it lives
	}
	return nil
}

// takeReply applies the reply to m's errand, and reports whether it is one.
func (c *Coordinator) takeReply(now time.Time, m *member, reply mme.Message) bool {
	request := m.errand.request
	if request == nil || reply.Type() != request.Type()+1 {
		// The chapter lets a member report on beacons unasked.
		return reply.Type() == mme.TypeBeaconReliabilityCnf
	}
	switch reply := reply.(type) {
	case *mme.HandoverCnf:
		c.heirAnswered(m, reply.Result)
	case *mme.HandoverInfoRsp:
		c.informed(m, request.(*mme.HandoverInfoInd).Reason)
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
		m.duty.repeats = len(request.(*mme.BcastRepeatInd).Sources) > 0
	case *mme.StopPowerSaveCnf:
		return true // only its CC_POWERSAVE_EXIT.REQ ends the errand
	}
	c.hurry(now, m)
	return true
}
