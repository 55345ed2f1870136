package station

import (
	"time"

	"github.com/gpstad/gpstad/cco"
	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

const (
	// generationLeap puts a new CCo's admissions beyond any that its predecessor
	// made unnoticed before it failed.
	generationLeap = 1024
	// sleeperPatience is how many of a sleeper's windows may pass without a beacon
	// before it stays awake to listen.
	sleeperPatience = 2
	// hiddenPatience multiplies CCoLost where beacons come through proxies, each of
	// which must find a new way in turn.
	hiddenPatience = 3
	// stallGrace is how many beacon periods a station that was itself held up gives
	// the beacons that wait unread.
	stallGrace = 3
)

// succession is a member's part in a change of CCo.
type succession struct {
	backup bool
	// stations are those of the latest CC_HANDOVER_INFO.IND.
	stations []mme.HandoverStation
	// informed is when this station, as the heir, got them; appointed is true if a user chose it.
	informed  time.Time
	appointed bool
	// heir is the station that beacons have announced, and takeAt when its countdown ends.
	heir   mme.TEI
	takeAt time.Time
	// changed is when the CCo last changed.
	changed time.Time
	graced  bool
}

// takeoverTime is never less than three of the CCo's beacon periods, whatever is configured here.
func (n *network) takeoverTime() time.Duration {
	return max(n.s.cfg.Timers.Takeover, n.clock.periods(3))
}

// silence returns for how long beacons have been missing that the station was awake to hear.
func (n *network) silence() time.Duration { return n.s.now.Sub(n.listeningFrom()) }

func (n *network) listeningFrom() time.Time {
	return n.feed.heard.Add(n.clock.periods(sleeperPatience * n.sleep.schedule.Periods()))
}

// fed reports whether the station has reason to believe that its CCo lives.
func (n *network) fed() bool { return n.leads() || n.silence() < n.takeoverTime()/2 }

// watchCCo acts on a silence, and sets the time at which to look again.
func (n *network) watchCCo() {
	s, f, su := n.s, &n.feed, &n.succession
	if su.graced = !su.graced && s.now.After(f.heard) && s.now.Sub(f.check) > n.clock.periods(1); su.graced {
		f.check = s.now.Add(n.clock.periods(stallGrace))
		return
	}
	from, takeover := n.listeningFrom(), n.takeoverTime()
	lost := max(s.cfg.Timers.CCoLost, 2*takeover)
	if n.hidden() {
		lost *= hiddenPatience
	}
	giveUp, take := from.Add(lost), su.takeAt
	if !su.informed.IsZero() {
		take = earliest(take, from.Add(takeover/2))
	}
	if su.backup && s.cfg.Coordinator != Never {
		take = earliest(take, from.Add(takeover))
	}
	// The silence of an heir that is out of earshot does not mean that it has failed.
	var handedOver time.Time
	heir := n.roster.byTEI[su.heir]
	if heir != nil && heir != n.self && !n.hears(heir) {
		handedOver = from.Add(takeover / 2)
	}
	switch {
	case s.due(handedOver):
		n.follow(heir, n.term, reasonHandover)
	case s.due(take):
		n.takeOver()
	case s.due(giveUp):
		s.report(Event{Kind: EventCCoLost, Peer: n.cco.mac})
		n.expelled(reasonCCoLost)
	default:
		// A plea for a proxy waits until a backup has had its chance.
		f.check = earliest(handedOver, take, giveUp, n.seekProxy(from.Add(takeover*3/2)))
	}
}

func (n *network) takeOver() {
	su, reason := n.succession, reasonHandover
	legacy := cco.Legacy{Appointed: su.appointed, Sleepers: n.sleepers()}
	if su.informed.IsZero() {
		// The old CCo may live on in the other half of a split, which should not share a key with this one.
		reason, n.nek.stale = reasonTakeover, true
		legacy.Appointed, legacy.Lost = false, n.cco.tei
		n.report(Event{Kind: EventCCoLost, Peer: n.cco.mac})
	}
	var proxies [256]mme.TEI
	for _, station := range su.stations {
		// The station's own map is as recent, but may have missed an arrival.
		if n.roster.byTEI[station.TEI] == nil && n.roster.byMAC[station.MAC] == nil && reason == reasonHandover {
			n.list(mme.TEIMapEntry{TEI: station.TEI, MAC: station.MAC, Status: station.Status})
		}
		proxies[station.TEI] = station.Proxy
	}
	for _, p := range n.roster.peers {
		station := mme.HandoverStation{TEI: p.tei, MAC: p.mac, Proxy: proxies[p.tei]}
		if p.authenticated {
			station.Status = mme.StatusAuthenticated
		}
		legacy.Stations = append(legacy.Stations, station)
	}
	n.term++
	n.session.Observe(n.session.Generation() + generationLeap)
	n.succession, n.proxying = succession{changed: n.s.now}, proxying{}
	n.setSleep(mme.Awake)
	n.startLeading(legacy, reason)
}

// considerSuccessor follows a new CCo of this network if its beacon is no
// recording, and if nothing is lost by it: the old CCo has fallen silent or named
// it, or the two agree on the TEI map. Otherwise the network has split, and the
// halves merge as any two do.
func (n *network) considerSuccessor(b *carrier.Beacon, p *beacon.Payload) {
	next := n.roster.member(b.CCoTEI, b.CCo)
	follow := func(reason Reason) {
		// A renewal through the old proxy would arrive after the direct one, and undo it.
		if p.Type == beacon.Central && n.setUplink(mme.MAC{}) {
			n.report(Event{Kind: EventProxyChanged})
		}
		n.follow(next, b.Term, reason)
	}
	switch {
	case b.Term <= n.term || next == nil || next == n.self || !n.clock.near(n.s.now, b.Clock, n.takeoverTime()):
	case n.leads() && n.s.cfg.Coordinator == Always:
	case next == n.cco:
		follow("")
	case next.tei == n.succession.heir:
		follow(reasonHandover)
	case !n.leads() && n.s.now.Sub(n.feed.heard) >= n.takeoverTime()/2 || b.MapDigest == n.digest():
		follow(reasonTakeover)
	}
}

// follow makes another station the CCo. One that hands over follows its heir at
// once, and again when the heir's term begins.
func (n *network) follow(next *peer, term carrier.Term, reason Reason) {
	s, begun := n.s, term != n.term
	if next != n.cco {
		n.report(Event{Kind: EventCCoChanged, Peer: next.mac, TEI: next.tei, Reason: reason})
	}
	if n.leads() {
		n.answerAppointers(false)
		// It stays awake for members that do not hear the next CCo, and need a proxy.
		n.lead, n.sleep.again = nil, s.now.Add(s.cfg.Timers.CCoLost)
	}
	// The heir's first messages come before its first beacon, and may have made this station its backup.
	if next != n.cco || term != n.term+1 {
		n.succession = succession{}
	}
	n.cco, n.term, n.succession.changed = next, term, s.now
	n.feed.start(s.now, n.clock.read(s.now)-min(ticks(n.takeoverTime()), n.clock.read(s.now)))
	switch {
	case !n.current():
		// The heir's first act is to let its predecessor go.
		n.requests = []pending{{&mme.LeaveReq{Reason: mme.LeavePowerDown}, s.now.Add(n.clock.periods(1) / 4), memberParting}}
		n.leaveBy = s.now.Add(memberParting * s.cfg.Timers.Reply)
	case begun:
		n.introduce()
		fallthrough
	default:
		n.watchCCo()
	}
}

func (n *network) followHandover(p *beacon.Payload) {
	s, su := n.s, &n.succession
	su.heir, su.takeAt = mme.NoTEI, time.Time{}
	switch {
	case p.Handover != nil:
		su.heir = p.Handover.NewCCo
		if su.heir == n.self.tei && !su.informed.IsZero() {
			su.takeAt = s.now.Add(n.clock.periods(int(p.Handover.Countdown)))
			if p.Handover.Countdown > 0 {
				su.takeAt = su.takeAt.Add(n.clock.periods(1) / 2) // in case the last beacon is lost
			}
		}
	case !p.HandoverInProgress && s.now.Sub(su.informed) > n.takeoverTime():
		su.informed = time.Time{}
	}
}

func (n *network) willLead() bool { return n.current() && n.s.cfg.Coordinator != Never }

func (n *network) onBackupAppoint(r *request, m *mme.BackupAppointReq) {
	result, backup := mme.BackupAccepted, m.Request == mme.BackupAppoint
	// A new CCo may not know yet who is hidden from it. Such a backup would take over at once.
	if backup && (!n.willLead() || !r.direct) {
		result, backup = mme.BackupNotSupported, false
	}
	if backup && !n.succession.backup {
		n.report(Event{Kind: EventBackup})
	}
	n.succession.backup = backup
	n.s.reply(r, &mme.BackupAppointCnf{Result: result})
}

func (n *network) onHandoverReq(r *request, m *mme.HandoverReq) {
	if !n.willLead() {
		n.s.reply(r, &mme.HandoverCnf{Result: mme.HandoverRejected})
		return
	}
	n.succession.appointed = m.Reason == mme.HandoverUserAppointed
	n.wake()
	n.s.reply(r, &mme.HandoverCnf{Result: mme.HandoverAccepted})
}

func (n *network) onHandoverInfo(r *request, m *mme.HandoverInfoInd) {
	if !n.willLead() {
		n.s.discard(r, dropUnexpected)
		return
	}
	n.succession.stations = m.Stations
	if m.Reason == mme.HandoverInProgress {
		n.succession.informed = n.s.now
	}
	n.s.reply(r, &mme.HandoverInfoRsp{})
}
