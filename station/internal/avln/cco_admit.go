package avln

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ratelimit"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// welcome is an admission, with the nonce that earned it.
type welcome struct {
	carrier.Welcome
	nonce mme.Nonce
}

// OnAssocReq leases a TEI to a station that asks in clear, or renews a member's lease.
func (m *Membership) OnAssocReq(r *message.Request, req *mme.AssocReq) {
	switch {
	case r.Path != message.Plain:
		m.onRenewal(r, req)
	case !m.IsCCoOf(req.NID):
		m.step.Drop(drop.OtherNetwork)
	case r.Src.IsZero():
		m.step.Drop(drop.BadAddress)
	case m.limits.AllowOrDrop(ratelimit.Associations):
		cnf := m.role.Associate(m.step.Now, r.Src, req)
		m.reply(r, cnf)
		m.runCCoActions()
		isNew := m.stations.Member(cnf.TEI, r.Src) == nil
		if cnf.Result == mme.AssocSuccess && isNew && r.Proxy == nil && m.limits.Allow(ratelimit.PlainMaps) {
			m.reply(r, m.role.Map())
		}
	}
}

func (m *Membership) onRenewal(r *message.Request, req *mme.AssocReq) {
	proxy := mme.NoTEI
	// A renewal that was repeated may be older than one that came through a proxy.
	if known := m.routes.ProxyOf(r.Peer); known != nil && !r.Direct && !m.routes.Hears(r.Peer) {
		proxy = known.TEI()
	}
	m.role.Renew(m.step.Now, r.Peer.TEI(), req, proxy)
	m.runCCoActions()
}

// OnRelayedRenewal takes a hidden member's request, which its proxy has relayed and vouches for.
func (m *Membership) OnRelayedRenewal(r *message.Request, ind *mme.RelayInd, relayed mme.Message) {
	req, isRenewal := relayed.(*mme.AssocReq)
	hidden := m.stations.Member(ind.TEI, ind.MAC)
	if !isRenewal || hidden == nil || hidden == m.self() {
		m.codec.Discard(r, drop.Unexpected)
		return
	}
	m.routes.RenewedThrough(hidden, r.Peer)
	m.role.Renew(m.step.Now, hidden.TEI(), req, r.Peer.TEI())
	m.runCCoActions()
}

// OnGetKeyReq answers a request for the NEK that came under the NMK, and reports whether it was a proper one.
func (m *Membership) OnGetKeyReq(r *message.Request, req *mme.GetKeyReq) bool {
	if !m.IsCCoOf(req.NID) || req.KeyType != mme.KeyNEK || req.PMN != 1 {
		return false
	}
	if !m.limits.AllowOrDrop(ratelimit.KeyGrants) {
		return true
	}
	cnf := &mme.GetKeyCnf{
		Result: mme.KeyRefused, KeyType: mme.KeyNEK, YourNonce: req.MyNonce, NID: m.nid(),
		EKS: mme.NoEKS, PID: req.PID, PRN: req.PRN, PMN: mme.LastPMN,
	}
	if nonce, ok := m.role.Challenge(m.step.Now, r.Src); ok {
		eks, nek, _ := m.session.Key()
		cnf.Result, cnf.MyNonce, cnf.EKS, cnf.Key = mme.KeyGranted, nonce, eks, nek.Key
	}
	m.reply(r, m.underNMK(r.Src, cnf))
	m.runCCoActions()
	return true
}

// OnHello admits the sender of an authentic Hello, which came through a proxy or
// with nil directly. It reports whether the Hello was awaited.
func (m *Membership) OnHello(hello *carrier.Hello, proxy *teimap.Entry) bool {
	e := m.stations.ByMAC(hello.Origin)
	if !m.IsCCo() || hello.Network != m.id || e == nil {
		return false
	}
	w, known := m.role.welcomes[e.TEI()]
	if known && w.Salt == hello.Salt && w.nonce == hello.Nonce {
		if m.limits.AllowOrDrop(ratelimit.KeyGrants) {
			m.transport.SendBack(m.signal(e.MAC(), &w.Welcome), proxy)
		}
		return true
	}
	proxyTEI := mme.NoTEI
	if proxy != nil {
		proxyTEI = proxy.TEI()
	}
	tei, ok := m.role.Admit(m.step.Now, e.MAC(), hello.Nonce, proxyTEI)
	if !ok {
		return false
	}
	m.session.Observe(m.session.Generation() + 1)
	w = welcome{nonce: hello.Nonce, Welcome: carrier.Welcome{
		Sender: m.sender(), Salt: hello.Salt, Joined: m.session.Generation(),
		Term: m.term, Clock: m.clock.Read(m.step.Now), TEI: tei, CCoTEI: m.self().TEI(), ProxyTEI: proxyTEI,
	}}
	m.role.welcomes[tei] = w
	m.transport.DropHeld(e)
	m.sleep.Unlist(e)
	m.routes.CameThrough(e, proxy)
	m.transport.SendBack(m.signal(e.MAC(), &w.Welcome), proxy)
	m.runCCoActions()
	if m.name != "" {
		m.transport.Send(e, m.WhoRU())
	}
	m.exchangeHosts(e)
	return true
}
