package avln

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/join"
)

// How many reply times a member and a CCo spend on leaving, at most.
const memberLeaveTries, ccoLeaveTries = 3, 9

// presence is how far the station still takes part.
type presence struct {
	// linked changes only at the end of a step, and on leaving.
	linked bool
	// left is set once the station has left. It may still be telling the others, until leaveBy.
	left    bool
	leaveBy time.Time
	exit    *Exit
	// statusAfter is what the station has become since it left.
	statusAfter mme.AVLNStatus
}

// Exit says why a membership has ended by itself. The station should look for an AVLN again.
type Exit struct {
	Reason event.Reason
	// Winner, if not nil, is the AVLN that this one, the Loser, has given way to.
	Winner *join.Target
	Loser  join.Target
}

// Exit returns nil unless the membership has ended by itself.
func (m *Membership) Exit() *Exit { return m.exit }

// Linked reports whether data can flow to a peer, as of the last UpdateLink.
func (m *Membership) Linked() bool { return m.linked }

// UpdateLink reports a link that has come or gone. It is called at the end of each
// step, so that a change that is undone within the step is not reported.
func (m *Membership) UpdateLink() {
	if linked := !m.left && m.stations.Members() > 1; linked != m.linked {
		m.setLinked(linked)
	}
}

func (m *Membership) setLinked(linked bool) {
	if m.linked = linked; linked {
		m.step.Report(event.Event{Kind: event.LinkUp})
	} else {
		// A new key may have replaced the station's NID by now.
		m.step.Report(event.Event{Kind: event.LinkDown, NID: m.credentials.NID})
	}
}

// Leave ends the membership at once. Telling the others goes on for as long as Leaving is true.
func (m *Membership) Leave(reason event.Reason) {
	m.quit(reason)
	if m.IsCCo() && m.stations.Members() == 1 {
		return // there is nobody to tell
	}
	m.requests = nil
	m.sleep.Abandon()
	if m.IsCCo() {
		m.leaveAsCCo(reason)
	} else {
		m.leaveAsMember(reason)
	}
}

// quit ends the membership without telling anyone.
func (m *Membership) quit(reason event.Reason) {
	if m.linked || !m.IsCCo() {
		m.report(event.Event{Kind: event.Left, NID: m.credentials.NID, Reason: reason})
	}
	m.left, m.statusAfter = true, mme.AVLNUnassociatedLevel0
	m.step.SetTEI(mme.NoTEI)
	m.bridge.SetAVLN(nil)
	m.UpdateLink()
}

// rejoin leaves properly, so that the station looks for an AVLN again.
func (m *Membership) rejoin(exit Exit) {
	m.Leave(exit.Reason)
	m.exit = &exit
}

// expelled ends a membership that the CCo does not recognise.
func (m *Membership) expelled(reason event.Reason) {
	m.requests = nil
	if !m.left {
		m.quit(reason)
		m.exit = &Exit{Reason: reason}
	}
}

// Leaving reports whether the station has left, and has begun to tell the others.
func (m *Membership) Leaving() bool { return !m.leaveBy.IsZero() }

// Finished reports whether an AVLN that the station is leaving needs nothing more of it.
func (m *Membership) Finished() bool {
	if m.IsCCo() {
		return m.role.Idle() || m.step.Due(m.leaveBy)
	}
	return len(m.requests) == 0 || m.step.Due(m.leaveBy)
}

// Close counts the frames that still wait as dropped. It is the station's last call.
func (m *Membership) Close() {
	m.transport.DropAllHeld()
	m.step.DropMany(drop.UnknownKey, uint64(len(m.nek.early)))
}

// SetStatusAfter tells a membership that is being left what the station has become
// since. A CCo that leaves may still hand out a NEK, and each payload says that status.
func (m *Membership) SetStatusAfter(status mme.AVLNStatus) { m.statusAfter = status }

// takenAfterLeaving is true for the few messages that a station still takes from an AVLN that it has left.
func takenAfterLeaving(t mme.Type) bool {
	switch t {
	case mme.TypeLeaveReq, mme.TypeLeaveCnf, mme.TypeLeaveInd, mme.TypeLeaveRsp,
		mme.TypeHandoverReq, mme.TypeHandoverCnf, mme.TypeHandoverInfoRsp, mme.TypeBackupAppointReq,
		mme.TypeSetTEIMapReq, mme.TypeSetTEIMapInd, mme.TypePowerSaveExitReq, mme.TypeErrorInd:
		return true
	default:
		return false
	}
}
