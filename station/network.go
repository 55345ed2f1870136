package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// network is one membership, from admission or founding until the station has left.
type network struct {
	s *Station
	Credentials
	tagger *security.Tagger

	id   carrier.NetworkID
	snid mme.SNID
	term carrier.Term
	name mme.HFID

	session   *carrier.Session
	assembler carrier.Assembler
	roster    roster
	self, cco *peer
	clock     clock
	// lead is set while this station is the CCo.
	lead *lead
	// leaveBy is set once the station is taking its leave.
	leaveBy time.Time

	feed        feed
	requests    []pending
	chores      chores
	nek         nekState
	succession  succession
	appointment appointment
	rivalry     rivalry
	sleep       sleep
	proxying    proxying
	mesh        mesh
}

// admission is what a station needs to take part in a network.
type admission struct {
	id     carrier.NetworkID
	snid   mme.SNID
	term   carrier.Term
	clock  carrier.Clock
	stream carrier.Stream
	tei    mme.TEI
	eks    mme.EKS
	nek    security.NEK
}

// enter makes the station a part of a network. The caller names its CCo.
func (s *Station) enter(a admission) *network {
	n := &network{
		s: s, Credentials: s.settings.Credentials, tagger: s.tagger, id: a.id, snid: a.snid, term: a.term,
		session: carrier.NewSession(a.id, a.stream, a.tei, a.eks, a.nek),
		roster:  roster{byMAC: map[mme.MAC]*peer{}, broadcasts: newLinks(s.now)},
		clock:   clock{base: a.clock, at: s.now, period: ticks(s.cfg.Timers.BeaconPeriod)},
		nek:     nekState{since: s.now},
		sleep:   sleep{schedule: mme.Awake},
	}
	n.feed.start(s.now, a.clock)
	n.chores.bridgeInfo, n.chores.hp1Since = s.now.Add(s.cfg.Timers.BridgeInfo), s.now
	n.self = n.roster.add(s.now, a.tei, s.cfg.MAC)
	n.roster.authenticate(n.self, true)
	if s.parting != nil && s.parting.id == a.id {
		s.parting = nil
	}
	s.search, s.net = nil, n
	return n
}

func (n *network) leads() bool { return n.lead != nil }

// current is false once the station has left, or has begun to.
func (n *network) current() bool { return n.s.net == n }

func (n *network) report(e Event) {
	if n.current() {
		n.s.report(e)
	}
}

func (n *network) tick() {
	if n.leads() {
		n.tickLead()
	} else if n.current() && n.s.due(n.feed.check) {
		n.watchCCo()
	}
	if !n.leads() {
		n.tickRequests()
	}
	if n.s.due(n.sleep.release) {
		n.releaseHeld()
	}
	if n.current() {
		n.tickChores()
		n.tickMesh()
	}
}

func (n *network) deadline() time.Time {
	first := earliest(n.leaveBy, n.sleep.release)
	for i := range n.requests {
		first = earliest(first, n.requests[i].again)
	}
	if n.leads() {
		first = earliest(first, n.lead.next)
	}
	if !n.current() {
		return first
	}
	if !n.leads() {
		first = earliest(first, n.feed.check)
	}
	return earliest(first, n.chores.renew, n.chores.bridgeInfo, n.chores.detection.due, n.mesh.next)
}

// chores are a member's periodic and deferred work.
type chores struct {
	renew, bridgeInfo time.Time
	detection         detection
	// hp1Since is when the statistics of CC_HP1_DET.CNF were last reset.
	hp1Since time.Time
}

func (n *network) tickChores() {
	s, c := n.s, &n.chores
	if s.due(c.renew) {
		n.renew()
	}
	if s.due(c.bridgeInfo) {
		c.bridgeInfo = s.now.Add(s.cfg.Timers.BridgeInfo)
		n.announceBridge()
	}
	if s.due(c.detection.due) {
		n.reportDetection()
	}
}

func (n *network) reconfigure(old Config) {
	cfg := &n.s.cfg
	if cfg.NoRouting {
		n.mesh = mesh{}
	}
	if cfg.Coordinator == Never {
		n.succession.backup = false
	}
	if cfg.NoProxy {
		n.setWards(nil)
	}
	switch {
	case n.leads():
		n.lead.Reconfigure(n.coordinatorConfig())
		n.clock.period = ticks(cfg.Timers.BeaconPeriod)
	case cfg.NoRouting != old.NoRouting || cfg.NoProxy != old.NoProxy:
		n.introduce()
	}
	n.reconcileSleep()
}
