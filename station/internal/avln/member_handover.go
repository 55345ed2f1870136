package avln

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
	"github.com/gpstad/gpstad/station/internal/drop"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/ntb"
	"github.com/gpstad/gpstad/station/internal/teimap"
)

// succession is a member's part in a change of CCo, by handover or by takeover.
type succession struct {
	backup bool
	// stations are those of the latest CC_HANDOVER_INFO.IND.
	stations []mme.HandoverStation
	// informed is when this station, as the successor, got them; appointed is true if a user chose it.
	informed  time.Time
	appointed bool
	// successor is the station that beacons have announced, and takeAt when its countdown ends.
	successor mme.TEI
	takeAt    time.Time
	// changed is when the CCo last changed.
	changed time.Time
	// stalled is set while the station gives unread beacons their stallGrace.
	stalled bool
}

func (m *Membership) mayBeCCo() bool { return !m.left && !m.config().NeverCCo }

// OnHandoverReq accepts the role, if the station may have it.
func (m *Membership) OnHandoverReq(r *message.Request, req *mme.HandoverReq) {
	if !m.mayBeCCo() {
		m.reply(r, &mme.HandoverCnf{Result: mme.HandoverRejected})
		return
	}
	m.succession.appointed = req.Reason == mme.HandoverUserAppointed
	m.endPowerSave()
	m.reply(r, &mme.HandoverCnf{Result: mme.HandoverAccepted})
}

// OnHandoverInfoInd keeps the CCo's table, as its successor or its backup.
func (m *Membership) OnHandoverInfoInd(r *message.Request, ind *mme.HandoverInfoInd) {
	if !m.mayBeCCo() {
		m.codec.Discard(r, drop.Unexpected)
		return
	}
	m.succession.stations = ind.Stations
	m.reply(r, &mme.HandoverInfoRsp{})
	if ind.Reason == mme.HandoverInProgress {
		m.succession.informed = m.step.Now
		m.watchCCo() // a station that has no PCo yet will hear no countdown
	}
}

// followHandover takes a beacon's countdown to a new CCo.
func (m *Membership) followHandover(p *beacon.Payload) {
	su := &m.succession
	su.successor, su.takeAt = mme.NoTEI, time.Time{}
	switch {
	case p.Handover != nil:
		su.successor = p.Handover.NewCCo
		if su.successor == m.self().TEI() && !su.informed.IsZero() {
			su.takeAt = m.step.After(m.clock.Periods(int(p.Handover.Countdown)))
			if p.Handover.Countdown > 0 {
				su.takeAt = su.takeAt.Add(m.clock.Periods(1) / 2) // in case the last beacon is lost
			}
		}
	case !p.HandoverInProgress && m.step.Since(su.informed) > m.takeoverTime():
		su.informed = time.Time{}
	}
}

// considerNewCCo follows a new CCo of this AVLN if its beacon is no recording, and
// if nothing is lost by it: the old CCo has fallen silent or named it, or the two
// agree on the TEI map. Otherwise the AVLN has split, and the halves merge as any two do.
func (m *Membership) considerNewCCo(b *carrier.Beacon, p *beacon.Payload) {
	if b.Term <= m.term {
		return
	}
	var reason event.Reason
	next := m.stations.Member(b.CCoTEI, b.CCo)
	switch {
	case next == nil || next == m.self() || !m.clock.Near(m.step.Now, b.Clock, m.takeoverTime()), m.IsCCo() && m.config().AlwaysCCo:
		return
	case next == m.cco():
	case next.TEI() == m.succession.successor:
		reason = event.ReasonHandover
	case !m.IsCCo() && m.step.Since(m.sleep.LastBeacon()) >= m.takeoverTime()/2 || b.MapDigest == m.digest():
		// A sleeper may have missed the countdown.
		if reason = event.ReasonTakeover; b.HandedOver {
			reason = event.ReasonHandover
		}
	default:
		return
	}
	if m.session.FollowTakeover(b) {
		m.reportNEK()
	}
	m.followNewCCo(next, b.Term, reason)
	if m.left {
		return
	}
	// The old PCo may now be farther from the CCo than this station is.
	switch {
	case p.Type == beacon.Central:
		m.setPCo(mme.MAC{})
	case p.Type == beacon.Proxy && m.stations.Member(p.TEI, b.Origin) != nil:
		m.setPCo(b.Origin)
	}
	m.renewAndIdentify()
}

// followNewCCo makes another station the CCo. One that hands over follows its
// successor at once, and again when the successor's term begins.
func (m *Membership) followNewCCo(next *teimap.Entry, term carrier.Term, reason event.Reason) {
	st := m.step
	if next != m.cco() {
		m.report(event.Event{Kind: event.CCoChanged, Peer: next.MAC(), TEI: next.TEI(), Reason: reason})
	}
	if m.IsCCo() {
		m.answerAppointers(false)
		// It stays awake for members that do not hear the next CCo, and need a proxy.
		m.powerSave.again = st.After(m.timers().CCoLost)
	}
	m.serveInterim()
	m.role = nil
	// The successor's first messages come before its first beacon, and may have made this station its backup.
	if next != m.cco() || term != m.term+1 {
		m.succession = succession{}
	}
	m.succession.successor, m.succession.takeAt = mme.NoTEI, time.Time{} // the old CCo's countdown is over
	m.stations.SetCCo(next)
	m.term, m.succession.changed = term, st.Now
	if m.sleep.AnyoneHasSlept() {
		m.sleep.DoubtList() // two CCos can give different lists the same PSSI
	}
	now := m.clock.Read(st.Now)
	m.restartBeacons(now - min(ntb.Ticks(m.takeoverTime()), now))
	if m.left {
		// The successor's first act is to let its predecessor go.
		m.requests = []pendingRequest{{message: &mme.LeaveReq{Reason: mme.LeavePowerDown}, again: st.After(m.clock.Periods(1) / 4), left: memberLeaveTries}}
		m.leaveBy = st.After(memberLeaveTries * m.timers().Reply)
		return
	}
	m.watchCCo()
}
