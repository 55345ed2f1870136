package agent

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/mme/qualcomm"
)

const (
	// aliasProbes are sent before a broadcast is tried as well, which modems pass on to their peers.
	aliasProbes   = 2
	maxCandidates = 8
	// rivalMemory is how long a modem that answered the alias counts as there. It
	// outlasts a restart, during which a neighbour's modem would be the only one.
	rivalMemory = 3 * restartLimit
	// rivalCheck is the time between looks for a second modem, once one is taken.
	rivalCheck = 5 * time.Second
)

// alias reaches the modems on the host's own Ethernet, and no modem across the
// powerline. A boot loader answers from it.
var alias = qualcomm.LocalAddress

// search finds out which modem is the host's own.
type search struct {
	due    time.Time // of the next probe, or the next look for a rival
	probes int
	// deafUntil keeps a late answer from being taken for the return after a reset.
	deafUntil  time.Time
	candidates []candidate // at most maxCandidates
	// decideAt is set while other modems have time to answer after a new one has.
	decideAt time.Time
	doubt    string // why the state is Ambiguous, or who answers in place of the modem
	// rivalUntil is the end of the wait for answers to a look for a rival.
	rivalUntil time.Time
}

// A candidate is a modem that answered a probe.
type candidate struct {
	identity
	heard time.Time
	reach reach
	// booting stands for any number of boot loaders, which all have the alias as their address.
	booting bool
}

// reach is what an answer shows about where its sender is. The alias and the
// broadcast address get different questions, so that the answers can be told apart.
type reach uint8

const (
	reachUnknown reach = iota
	reachAlone         // it answered a broadcast, and has no peer through which that could have come
	reachRemote        // it answered a broadcast, and may be across the powerline
	reachLocal         // it answered the alias
)

// reachByPeers is the reach of an answer to a broadcast.
func reachByPeers(peers int) reach {
	if peers > 0 {
		return reachRemote
	}
	return reachAlone
}

// own returns the address of the host's modem, or zero if that is not known.
func (a *Agent) own() mme.MAC { return cmp.Or(a.cfg.Modem, a.modem.mac) }

func (a *Agent) tickSearch() {
	s := &a.search
	if a.isDue(s.decideAt) || s.decideAt.IsZero() && a.isDue(s.due) {
		s.decideAt = time.Time{}
		a.decide()
	}
	if a.modem.state.Present() {
		a.tickModem()
	} else if a.isDue(s.due) {
		a.probe()
	}
}

func (a *Agent) probe() {
	s := &a.search
	s.due = a.after(a.cfg.Timers.Probe)
	s.probes++
	if own := a.own(); !own.IsZero() && own != alias {
		a.askIdentity(own)
		a.sendRequest(own, standardQueries[queryPeers])
		if s.probes%5 != aliasProbes+1 { // a slow host link has no room for both each time
			return
		}
	}
	a.askIdentity(alias)
	for _, v := range [...]Vendor{Lumissil, Vertexcom} { // whose version is also asked of everyone
		if slices.ContainsFunc(s.candidates, func(c candidate) bool { return c.vendor == v && c.reach != reachLocal }) {
			a.sendRequest(alias, vendorQueries[v][queryFlag])
			a.sendRequest(alias, vendorQueries[v][queryList])
		}
	}
	if a.cfg.Modem.IsZero() && s.probes > aliasProbes && a.modem.state != BootLoader {
		a.askEveryone()
	}
}

// onProbeAnswer takes an answer that shows a modem, or a boot loader, to be there.
func (a *Agent) onProbeAnswer(c candidate) {
	m, s := &a.modem, &a.search
	switch {
	case c.mac.IsGroup() || c.mac.IsZero() || a.now.Before(s.deafUntil):
	case c.booting && m.state == Silent:
		a.depart(Searching, a.poll.since, a.restartGrace())
		a.note(c)
	case c.booting && m.state.Present():
		a.poll.urgent = true // which shows whether it is the host's modem that has restarted
	case m.state.Present():
		a.onRival(c)
	case !c.booting && c.mac == a.own() && (c.version != "" || c.vendor == Standard && m.vendor == Standard):
		a.found(c.identity)
	default:
		a.note(c)
	}
}

func (a *Agent) note(c candidate) {
	s := &a.search
	c.heard = a.now
	if c.booting {
		c.identity, c.reach = identity{mac: alias}, reachLocal
	}
	if i := slices.IndexFunc(s.candidates, func(known candidate) bool { return known.mac == c.mac && known.booting == c.booting }); i >= 0 {
		known := s.candidates[i]
		if c.reach == reachUnknown || known.reach == reachLocal {
			c.reach = known.reach
		}
		if c.version == "" && known.vendor != Standard {
			c.identity = known.identity
		}
		s.candidates[i] = c
		return
	}
	// This may be the firmware that the boot loader was waiting for. If not, the boot loader will answer again.
	s.candidates = slices.DeleteFunc(s.candidates, func(known candidate) bool { return known.booting })
	if len(s.candidates) < maxCandidates {
		s.candidates = append(s.candidates, c)
	}
	switch {
	case c.booting && len(s.candidates) == 1:
		a.decide()
	case !c.booting && s.decideAt.IsZero():
		// Ask once more, in case another modem missed the question or had not started.
		s.decideAt, s.due = a.after(a.cfg.Timers.Identify), a.now
		if a.modem.state != Ambiguous && a.own().IsZero() {
			a.enter(Identifying)
		}
	}
}

// decide picks the host's modem from the candidates, or the state that says why it cannot.
func (a *Agent) decide() {
	m, s := &a.modem, &a.search
	lately := func(c candidate) bool { return a.now.Sub(c.heard) < a.cfg.Timers.Lost }
	s.candidates = slices.DeleteFunc(s.candidates, func(c candidate) bool {
		return !lately(c) && (c.booting || c.reach != reachLocal || a.now.Sub(c.heard) >= rivalMemory)
	})
	near := slices.DeleteFunc(slices.Clone(s.candidates), func(c candidate) bool { return c.reach != reachLocal })
	if len(near) == 0 {
		near = slices.Clone(s.candidates)
	}
	own := slices.IndexFunc(s.candidates, func(c candidate) bool { return c.mac == a.own() && !c.booting && lately(c) })
	// While the modem may merely be restarting, another that answers is a neighbour's.
	awaited := !a.cfg.Modem.IsZero() || !m.mac.IsZero() && a.now.Sub(m.absentSince) < restartLimit
	s.doubt = ""
	switch {
	case own >= 0:
		a.found(s.candidates[own].identity)
	case slices.ContainsFunc(near, func(c candidate) bool { return c.booting }) && (len(near) == 1 || awaited):
		a.enter(BootLoader)
	case awaited || !slices.ContainsFunc(near, lately):
		if answering := slices.DeleteFunc(near, func(c candidate) bool { return !lately(c) }); len(answering) > 0 {
			s.doubt = addresses(answering)
		}
		if m.state != Restarting || a.isDue(m.warnAt) {
			a.enter(Searching)
		}
	case near[0].reach != reachLocal && s.probes <= aliasProbes+1:
		// The answer may be to a broadcast of the last process. The host's own modem must have its chance at one.
	case len(near) > 1:
		a.doubtIdentity(fmt.Sprintf("%d modems answer (%s)", len(near), addresses(near)))
	case near[0].reach == reachRemote:
		a.doubtIdentity(fmt.Sprintf("modem %v answers only a broadcast, as a modem across the powerline would", near[0].mac))
	case near[0].mac == a.cfg.Host:
		a.doubtIdentity(fmt.Sprintf("the modem answers from %v, which is also the address of the host's interface", a.cfg.Host))
	default:
		a.found(near[0].identity)
	}
}

func (a *Agent) doubtIdentity(why string) {
	a.enter(Ambiguous)
	a.modem.identity, a.search.doubt = identity{}, why
}

func addresses(candidates []candidate) string {
	var all []string
	for _, c := range candidates {
		all = append(all, c.mac.String())
	}
	slices.Sort(all)
	return strings.Join(all, ", ")
}

// lookForRivals asks the alias again, since a second modem may have started later.
// It does so only while no modem across the powerline could answer, and no session would suffer.
func (a *Agent) lookForRivals() {
	if s := &a.search; a.isDue(s.due) && a.mayLookForRivals() && a.poll.since.IsZero() {
		s.due, s.rivalUntil = a.after(rivalCheck), a.after(a.cfg.Timers.Lost)
		a.askVersions(alias)
		// The modem's own answer must not pass for that to a poll.
		if a.poll.best == queryNetwork {
			a.send(alias, &mme.NWStatsReq{})
		} else {
			a.send(alias, &mme.NWInfoReq{})
		}
	}
}

func (a *Agent) mayLookForRivals() bool {
	return a.cfg.Modem.IsZero() && a.modem.state != Silent && !a.link.reported && !a.inSession
}

func (a *Agent) onRival(c candidate) {
	own := candidate{identity: a.modem.identity, reach: reachLocal, heard: a.now}
	if c.mac == own.mac || !a.mayLookForRivals() || !a.now.Before(a.search.rivalUntil) {
		return
	}
	c.reach, c.heard = reachLocal, a.now
	a.depart(Ambiguous, a.now, 0)
	a.modem.identity, a.search.candidates = identity{}, []candidate{own, c}
}
