package cco

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/security"
)

// nekSelects is how many values of the EKS select a NEK.
const nekSelects = 8

// keys is the NEK in use, and the next while it is being handed out.
type keys struct {
	eks   mme.EKS
	since time.Time
	next  *NewKey
	// giveUp ends the wait for members that do not take the next key.
	giveUp time.Time
	count  uint8
}

// keyRun is one member's run of protocol 1: nonces first, then the key.
type keyRun struct {
	// answered is the PMN of the member's latest message, or zero.
	answered     mme.PMN
	prn          mme.PRN
	ours, theirs mme.Nonce
}

// RotateKey starts to replace the NEK. One that is being handed out is discarded,
// since a member that was removed meanwhile may have it.
func (c *Coordinator) RotateKey(now time.Time) {
	c.keys.next = &NewKey{EKS: (c.keys.eks + 1) % nekSelects, NEK: security.NEK{Key: security.RandomKey(c.random)}}
	c.queue(*c.keys.next)
	c.keys.await(now, 0)
	for _, m := range c.members {
		m.keyRun = keyRun{}
		c.keys.await(now, attempts*c.interval(m))
		c.sendRequestNow(now, m)
	}
}

// await puts off a change of key so that one more member can take part.
func (k *keys) await(now time.Time, patience time.Duration) {
	if until := now.Add(patience); until.After(k.giveUp) {
		k.giveUp = until
	}
	k.count = countdown
}

func (c *Coordinator) tickKeys(now time.Time, b *beacon.Payload) {
	k := &c.keys
	lacksKey := func(m *member) bool { return m.stage == authenticated && m.keyRun.answered != mme.LastPMN }
	switch {
	case c.closed():
	case k.next == nil:
		if now.Sub(k.since) >= c.cfg.Timers.NEKLifetime {
			c.RotateKey(now)
		}
	case now.Before(k.giveUp) && slices.ContainsFunc(c.members, lacksKey):
	case k.count > 0:
		b.KeyChange = &beacon.KeyChange{Countdown: k.count, NewEKS: k.next.EKS}
		k.count--
	default:
		k.next.Use = true
		c.queue(*k.next)
		*k = keys{eks: k.next.EKS, since: now}
	}
}

// keyRequest returns message 1 or 3 of m's run. The station wraps the one that holds the key.
func (c *Coordinator) keyRequest(m *member) mme.Message {
	run, next := &m.keyRun, c.keys.next
	if next == nil || run.answered == mme.LastPMN {
		return nil
	}
	if run.ours == 0 {
		run.ours, run.prn = c.nonce(), mme.PRN(c.nonce())
	}
	request := &mme.SetKeyReq{
		KeyType: mme.KeyNonceOnly, MyNonce: run.ours, YourNonce: run.theirs,
		PID: mme.PIDNewNEK, PRN: run.prn, PMN: run.answered + 1, NID: c.cfg.NID.Canonical(), NewEKS: mme.NoEKS,
	}
	if run.answered != 0 {
		request.KeyType, request.NewEKS, request.NewKey = mme.KeyNEK, next.EKS, next.NEK.Key
	}
	return request
}

// advance takes message 2 or 4, and reports whether it belongs to the request.
func (r *keyRun) advance(request *mme.SetKeyReq, reply *mme.SetKeyCnf) bool {
	pmn := request.PMN + 1
	if request.KeyType == mme.KeyNEK {
		pmn = mme.LastPMN
	}
	if reply.Result != mme.Success || reply.PID != mme.PIDNewNEK || reply.PRN != r.prn || reply.PMN != pmn || reply.YourNonce != r.ours {
		return false
	}
	r.answered, r.theirs = pmn, reply.MyNonce
	return true
}
