package station

import (
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
)

// welcome is an admission, with the nonce that earned it.
type welcome struct {
	carrier.Welcome
	nonce mme.Nonce
}

// leading returns the network if the station is its CCo and it has this NID, or nil.
func (s *Station) leading(nid mme.NID) *network {
	if s.net != nil && s.net.leads() && s.isOwnNID(nid) {
		return s.net
	}
	return nil
}

func (s *Station) onAssocReq(r *request, m *mme.AssocReq) {
	if r.path != plain {
		proxy := mme.NoTEI
		// A renewal that was repeated may be older than one that came through a proxy.
		if known := r.peer.reach.proxy; known != nil && !r.direct && !r.net.hears(r.peer) {
			proxy = known.tei
		}
		r.net.lead.Renew(s.now, r.peer.tei, m, proxy)
		r.net.drain()
		return
	}
	n := s.leading(m.NID)
	switch {
	case n == nil:
		s.drop(dropOtherNetwork)
	case r.Src.IsZero():
		s.drop(dropBadAddress)
	case s.allow(&s.limits.associations, joinRate):
		cnf := n.lead.Associate(s.now, r.Src, m)
		s.reply(r, cnf)
		n.drain()
		isNew := n.roster.member(cnf.TEI, r.Src) == nil
		if cnf.Result == mme.AssocSuccess && isNew && r.proxy == nil && s.limits.plainMaps.allow(s.now, answerRate) {
			s.reply(r, n.lead.Map())
		}
	}
}

// grantNEK answers a wrapped CM_GET_KEY.REQ, and reports whether it was a proper one.
func (s *Station) grantNEK(r *request, m *mme.GetKeyReq) bool {
	n := s.leading(m.NID)
	if n == nil || m.KeyType != mme.KeyNEK || m.PMN != 1 {
		return false
	}
	if !s.allow(&s.limits.keyGrants, joinRate) {
		return true
	}
	cnf := &mme.GetKeyCnf{
		Result: mme.KeyRefused, KeyType: mme.KeyNEK, YourNonce: m.MyNonce, NID: n.NID.Canonical(),
		EKS: mme.NoEKS, PID: m.PID, PRN: m.PRN, PMN: mme.LastPMN,
	}
	if nonce, ok := n.lead.Challenge(s.now, r.Src); ok {
		eks, nek, _ := n.session.Key()
		cnf.Result, cnf.MyNonce, cnf.EKS, cnf.Key = mme.KeyGranted, nonce, eks, nek.Key
	}
	s.reply(r, s.wrap(r.Src, underNMK(n.NMK), cnf))
	n.drain()
	return true
}

// admit answers an authentic Hello, and reports whether it was awaited.
func (n *network) admit(hello *carrier.Hello, proxy *peer) bool {
	s, p := n.s, n.roster.byMAC[hello.Origin]
	if !n.leads() || hello.Network != n.id || p == nil {
		return false
	}
	w, known := n.lead.welcomes[p.tei]
	if known && w.Salt == hello.Salt && w.nonce == hello.Nonce {
		if s.allow(&s.limits.keyGrants, joinRate) {
			s.sendBack(s.signal(p.mac, &w.Welcome, n.tagger), proxy)
		}
		return true
	}
	proxyTEI := mme.NoTEI
	if proxy != nil {
		proxyTEI = proxy.tei
	}
	tei, ok := n.lead.Admit(s.now, p.mac, hello.Nonce, proxyTEI)
	if !ok {
		return false
	}
	n.session.Observe(n.session.Generation() + 1)
	w = welcome{nonce: hello.Nonce, Welcome: carrier.Welcome{
		Sender: n.sender(), Salt: hello.Salt, Joined: n.session.Generation(),
		Term: n.term, Clock: n.clock.read(s.now), TEI: tei, CCoTEI: n.self.tei, ProxyTEI: proxyTEI,
	}}
	n.lead.welcomes[tei] = w
	n.dropHeld(p)
	n.reachThrough(p, proxy)
	s.sendBack(s.signal(p.mac, &w.Welcome, n.tagger), proxy)
	n.drain()
	if n.name != "" {
		n.send(p, n.whoRU())
	}
	n.announceHostsTo(p)
	return true
}

// announceHostsTo exchanges bridging information with a newcomer, so that
// neither floods its first frames and each can name the other's host.
func (n *network) announceHostsTo(p *peer) {
	if info := n.s.bridgeInfo(nil); info.(*mme.BrgInfoCnf).Bridging {
		n.send(p, info)
	}
	n.send(p, &mme.BrgInfoReq{})
}

func (n *network) sender() carrier.Sender { return carrier.Sender{Network: n.id, Origin: n.self.mac} }
