package avln

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// announceHosts is the periodic CM_BRG_INFO.CNF that the chapter asks of every bridge.
func (m *Membership) announceHosts() {
	m.bridgeInfoAt = m.step.After(m.timers().BridgeInfo)
	if info := m.bridge.Info(); m.linked && info.Bridging {
		m.transport.Send(nil, info)
	}
}

// exchangeHosts exchanges bridging information with a newcomer, so that neither
// floods its first frames and each can name the other's host.
func (m *Membership) exchangeHosts(newcomer *teimap.Entry) {
	if info := m.bridge.Info(); info.Bridging {
		m.transport.Send(newcomer, info)
	}
	m.transport.Send(newcomer, &mme.BrgInfoReq{})
}

// OnBrgInfoCnf learns the hosts behind a member.
func (m *Membership) OnBrgInfoCnf(r *message.Request, cnf *mme.BrgInfoCnf) {
	m.bridge.LearnList(cnf.Addresses, r.Peer)
}
