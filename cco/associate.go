package cco

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// Associate answers a CC_ASSOC.REQ that came in clear. As anyone can send one, it
// changes nothing for a station that has a TEI already.
func (c *Coordinator) Associate(now time.Time, mac mme.MAC, req *mme.AssocReq) *mme.AssocCnf {
	if req.Request == mme.AssocRenew {
		return c.confirm(mme.AssocFailed, nil, 0)
	}
	m, result := c.lease(now, mac)
	return c.confirm(result, m, c.cfg.Timers.AssociatedLease)
}

// Challenge is for a station that asks for the NEK under the NMK. It returns the
// nonce that the station must show to Admit, or false if it is refused. The nonce
// stays the same until it is used, so a replayed request disturbs no real one.
func (c *Coordinator) Challenge(now time.Time, mac mme.MAC) (mme.Nonce, bool) {
	m, _ := c.lease(now, mac)
	if m == nil {
		return 0, false
	}
	if m.stage == associated {
		m.stage, m.heard = keyed, now
	}
	if m.challenge == 0 {
		m.challenge = c.nonce()
	}
	return m.challenge, true
}

// Admit authenticates a station that has shown its nonce under the NMK, through
// a proxy or with mme.NoTEI directly. It returns the station's TEI, or false.
func (c *Coordinator) Admit(now time.Time, mac mme.MAC, nonce mme.Nonce, proxy mme.TEI) (mme.TEI, bool) {
	m := c.find(mac)
	if m == nil || m.challenge == 0 || m.challenge != nonce || c.closed() {
		return mme.NoTEI, false
	}
	c.clearRoles(m)
	m.stage, m.challenge, m.session = authenticated, 0, session{schedule: mme.Awake}
	m.heard, m.expires = now, now.Add(c.cfg.Timers.AssociatedLease)
	c.revision++
	c.dismissed = slices.DeleteFunc(c.dismissed, func(d dismissal) bool { return d.MAC == mac })
	c.cameThrough(m, proxy)
	c.scheduleFirstBeacons(now, m)
	c.keys.await(now, attempts*c.interval(m))
	c.announce(m)
	c.send(m, c.Map())
	return m.tei, true
}

// Renew answers a member's sealed CC_ASSOC.REQ, which came through a proxy or
// with mme.NoTEI directly.
func (c *Coordinator) Renew(now time.Time, from mme.TEI, req *mme.AssocReq, proxy mme.TEI) {
	m := c.leases[from]
	if m == nil || m.stage != authenticated {
		return
	}
	m.capability, m.heard, m.expires = req.CCoCapability, now, now.Add(c.cfg.Timers.AuthenticatedLease)
	c.cameThrough(m, proxy)
	c.send(m, c.confirm(mme.AssocSuccess, m, c.cfg.Timers.AuthenticatedLease))
	if p := c.leases[proxy]; p != nil {
		c.sendRequest(now, p)
	}
}

func (c *Coordinator) confirm(result mme.AssocResult, m *member, lease time.Duration) *mme.AssocCnf {
	// A lease time of zero is reserved, even in a refusal.
	cnf := &mme.AssocCnf{Result: result, NID: c.cfg.NID.Canonical(), SNID: c.cfg.SNID, LeaseMinutes: 1}
	if m != nil {
		cnf.TEI, cnf.LeaseMinutes = m.tei, uint16(min(max(lease/time.Minute, 1), 0xffff))
	}
	return cnf
}

func (c *Coordinator) announce(m *member) {
	c.broadcast(&mme.SetTEIMapInd{Mode: mme.TEIMapAdd, Stations: []mme.TEIMapEntry{m.entry()}})
}

// lease returns the station's entry, making one if it can.
func (c *Coordinator) lease(now time.Time, mac mme.MAC) (*member, mme.AssocResult) {
	if m := c.find(mac); m != nil {
		return m, mme.AssocSuccess
	}
	if mac == c.cfg.MAC || c.closed() || c.barred.refuse(now, mac) {
		return nil, mme.AssocFailed
	}
	tei := c.freeTEI(now, mac)
	if tei == mme.NoTEI {
		tei = c.evict(now)
	}
	switch {
	case tei != mme.NoTEI:
	case c.authenticatedMembers() == lastTEI-1:
		return nil, mme.AssocPermanentlyFull
	default:
		return nil, mme.AssocTemporarilyFull
	}
	m := c.add(now, tei, mac)
	m.expires = now.Add(c.cfg.Timers.AssociatedLease)
	c.announce(m)
	return m, mme.AssocSuccess
}

// freeTEI returns the TEI that the station had, or else the next free one after
// the latest leased, so that each is reused as late as possible.
func (c *Coordinator) freeTEI(now time.Time, mac mme.MAC) mme.TEI {
	for tei, rest := range c.resting {
		if rest.mac == mac {
			return tei
		}
	}
	for i := range lastTEI {
		tei := mme.TEI((int(c.last)+i)%lastTEI + 1)
		if tei != c.tei && c.leases[tei] == nil && !now.Before(c.resting[tei].until) {
			c.last = tei
			return tei
		}
	}
	return mme.NoTEI
}

// evict takes the TEI of a station that has not authenticated, so that keyless
// stations cannot use them up. Announcing its new holder corrects the map.
func (c *Coordinator) evict(now time.Time) mme.TEI {
	i := slices.IndexFunc(c.members, func(m *member) bool { return m.stage == associated })
	if i < 0 {
		i = slices.IndexFunc(c.members, func(m *member) bool { return c.stalledInJoining(now, m) })
	}
	if i < 0 {
		return mme.NoTEI
	}
	m := c.members[i]
	c.remove(m)
	return m.tei
}

// stalledInJoining reports whether m has had ample time to authenticate and has not.
func (c *Coordinator) stalledInJoining(now time.Time, m *member) bool {
	return m.stage != authenticated && now.Sub(m.heard) > attempts*c.cfg.Timers.Reply
}

// nonce returns a random nonce that is not zero.
func (c *Coordinator) nonce() mme.Nonce {
	var octets [4]byte
	security.Fill(c.random, octets[:])
	return max(mme.Nonce(binary.LittleEndian.Uint32(octets[:])), 1)
}
