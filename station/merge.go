package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/beacon"
)

const (
	// saltLife is how long a probe's salt is used, and half of how long it is accepted.
	saltLife = time.Second
	// inviters is about how many members answer an outsider, however large the network.
	inviters = 5
)

// rivalry is what a station knows of others that have its key and are outside its network.
//
// Of two such networks the weaker ends, and its stations join the stronger. A
// beacon may be a recording, so nobody gives way before a Probe is answered. Two
// CCos that hear each other settle this at once. Members step in only when the
// outsider stays, which shows that their CCo cannot hear it.
type rivalry struct {
	salts  [2]carrier.Salt // the latest, and the one before
	salted time.Time
	// An outsider has been heard from since until last; acted is when a member last stepped in.
	since, last, acted time.Time
}

// persists notes a sign of an outsider, and reports whether it is a member's turn to act.
func (n *network) persists() bool {
	s, r := n.s, &n.rivalry
	if s.now.Sub(r.last) > 3*s.cfg.Timers.Announce {
		r.since = s.now
	}
	r.last = s.now
	return s.now.Sub(r.since) >= n.takeoverTime()
}

// mayAct keeps a member from stepping in often, or for a network that may be dead.
func (n *network) mayAct() bool {
	if !n.fed() || n.s.now.Sub(n.rivalry.acted) < n.s.cfg.Timers.Announce/2 {
		return false
	}
	n.rivalry.acted = n.s.now
	return true
}

// hearOutsider takes the announcement of a station that seeks this network.
func (n *network) hearOutsider() {
	if n.leads() {
		n.promptBeacon()
	} else if n.persists() && n.mayAct() {
		n.invite()
	}
}

// invite shows the network to a station that cannot hear the CCo.
func (n *network) invite() {
	if !n.s.cfg.NoProxy && n.s.draw()%uint64(n.roster.authenticated) < inviters {
		n.sendDiscoverBeacon()
	}
}

func (n *network) hearRival(b *carrier.Beacon, p *beacon.Payload) {
	s := n.s
	// Stations that have yet to learn of a new CCo are no rivals.
	patience := hiddenPatience * s.cfg.Timers.CCoLost
	if p.Type == beacon.Central {
		patience = n.clock.periods(stallGrace) // the old CCo itself would have stepped down by then
	}
	straggler := b.Network == n.id && b.Term <= n.term && s.now.Sub(n.succession.changed) < patience
	stronger := !straggler && b.CCo != s.cfg.MAC && b.Outranks(n.standing()) && (p.Type == beacon.Central || !s.cfg.NoProxy)
	switch {
	case n.leads():
		if stronger {
			n.probe(b.Origin)
		}
	case (n.persists() || p.Type == beacon.Discover) && n.mayAct():
		if stronger || n.sleeps() && !straggler {
			n.probe(b.Origin)
		}
		if !stronger {
			n.invite()
		}
	}
}

func (n *network) probe(to mme.MAC) {
	s, r := n.s, &n.rivalry
	if !s.limits.probes.allow(s.now, probeRate) {
		return
	}
	if age := s.now.Sub(r.salted); age >= saltLife {
		r.salts, r.salted = [2]carrier.Salt{carrier.Salt(s.draw()), r.salts[0]}, s.now
		if age >= 2*saltLife {
			r.salts[1] = r.salts[0]
		}
	}
	s.sendFrame(s.signal(to, &carrier.Probe{Sender: n.sender(), Salt: r.salts[0]}, n.tagger), mme.MAC{})
}

// answerProbe reports whether the station can speak for a live network.
func (n *network) answerProbe(probe *carrier.Probe) bool {
	s := n.s
	if !n.fed() || !n.leads() && s.cfg.NoProxy {
		return false
	}
	if s.allow(&s.limits.probeAnswers, joinRate) {
		s.sendFrame(s.signal(probe.Origin, &carrier.Answer{Sender: n.sender(), Salt: probe.Salt, Standing: n.standing()}, n.tagger), mme.MAC{})
	}
	return true
}

// weighRival takes an authentic Answer, and reports whether it is a fresh one.
func (n *network) weighRival(a *carrier.Answer) bool {
	const fullNetwork = 254
	s, r := n.s, &n.rivalry
	if s.now.Sub(r.salted) >= 2*saltLife || a.Salt != r.salts[0] && a.Salt != r.salts[1] {
		return false
	}
	switch {
	case a.CCo == n.cco.mac || a.CCo == s.cfg.MAC:
	case !a.Outranks(n.standing()):
		n.wakeForHidden()
	case a.Members < fullNetwork || !s.linked:
		s.rejoin(reasonMerged)
		s.search.shun(shun{id: n.id, cco: n.cco.mac, until: s.now.Add(shunTime)})
		winner := target{id: a.Network, cco: a.CCo}
		if a.Origin != a.CCo {
			winner.via = a.Origin
		}
		s.startAttempt(winner, 0)
	}
	return true
}
