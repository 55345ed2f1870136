package station

import "github.com/gpstad/gpstad/mme"

// How many reply times a member and a CCo spend on taking their leave, at most.
const memberParting, ccoParting = 3, 9

// rejoin leaves any network and looks for one under the present key.
func (s *Station) rejoin(reason Reason) {
	s.leave(reason)
	s.startSearch(reason)
}

// leave ends any search or membership at once. Telling the others goes on in the background.
func (s *Station) leave(reason Reason) {
	s.search = nil
	n := s.net
	if n == nil {
		return
	}
	s.quit(reason)
	if n.leads() && n.roster.authenticated == 1 {
		return // nobody to tell, and an earlier parting may still be under way
	}
	s.parting, n.requests, n.sleep.schedule = n, nil, mme.Awake
	switch {
	case !n.leads():
		n.leaveBy = s.now.Add(memberParting * s.cfg.Timers.Reply)
		request := &mme.LeaveReq{Reason: mme.LeaveUserRequest}
		if reason == reasonStopping || reason == reasonReset {
			request.Reason = mme.LeavePowerDown
		}
		n.releaseHeld()
		n.ask(request)
		return
	case reason == reasonMerged:
		n.lead.Dissolve(s.now, mme.DismissDuplicateNID)
	default:
		n.lead.Resign(s.now)
	}
	n.leaveBy = s.now.Add(ccoParting * s.cfg.Timers.Reply)
	n.drain()
}

// quit drops the membership without a word.
func (s *Station) quit(reason Reason) {
	if s.linked || !s.net.leads() {
		s.report(Event{Kind: EventLeft, NID: s.net.NID, Reason: reason})
	}
	s.net = nil
	s.bridge.remote = newCache[mme.MAC, *peer](maxRemoteHosts)
	s.watchLink()
}

// expelled ends a membership that the CCo does not recognise.
func (n *network) expelled(reason Reason) {
	n.requests = nil
	if n.current() {
		n.s.quit(reason)
		n.s.startSearch(reason)
	}
}

// parted reports whether a network that the station has left needs nothing more of it.
func (n *network) parted() bool {
	if n.leads() {
		return n.lead.Idle() || n.s.due(n.leaveBy)
	}
	return len(n.requests) == 0 || n.s.due(n.leaveBy)
}

func (n *network) handingOver() bool { return n.leads() && !n.lead.Dissolved() }

func (n *network) onLeaveCnf(r *request, _ *mme.LeaveCnf) {
	if !n.answered(mme.TypeLeaveReq) {
		n.s.discard(r, dropUnexpected)
	}
}

func (n *network) onLeaveInd(r *request, m *mme.LeaveInd) {
	n.sleep.schedule = mme.Awake
	n.s.reply(r, &mme.LeaveRsp{})
	switch m.Reason {
	case mme.DismissLeaseExpired:
		n.expelled(reasonExpired)
	case mme.DismissDuplicateNID:
		n.expelled(reasonMerged)
	default:
		n.expelled(reasonDismissed)
	}
}

// answerStranger takes a frame that a former member sealed. Only the CCo can tell it where it stands.
func (n *network) answerStranger(stranger *peer, frame []byte) {
	s := n.s
	h, _, err := mme.ParseHeader(frame)
	own := err == nil && h.Src == stranger.mac
	switch {
	case !n.leads():
		s.drop(dropUnknownSender)
	case own && h.Type == mme.TypeLeaveRsp:
		n.lead.Gone(stranger.mac)
	case !s.allow(&s.limits.strangers, answerRate):
	case own && h.Type == mme.TypeLeaveReq:
		n.lead.Gone(stranger.mac)
		n.send(stranger, &mme.LeaveCnf{})
	case own && h.Type == mme.TypeAssocReq:
		n.send(stranger, &mme.AssocCnf{Result: mme.AssocFailed, NID: n.NID.Canonical(), SNID: n.snid})
	default:
		s.drop(dropUnknownSender)
		n.send(stranger, &mme.LeaveInd{Reason: mme.DismissLeaseExpired, NID: n.NID.Canonical()})
	}
}
