package agent

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// view is a modem's account of its network.
type view struct {
	role  Role
	tei   mme.TEI
	nid   mme.NID
	cco   mme.MAC
	peers []Peer // at most 255, as in the messages
}

// watch polls the modem.
type watch struct {
	view
	link bool

	polled time.Time
	polls  int  // since the modem was found
	urgent bool // poll now
	eager  bool // a match waits for its link
	// unanswered is when the oldest poll without an answer was sent, and silent
	// is true once that is Timers.Probe ago.
	unanswered time.Time
	silent     bool
	// suspect is the start of a silence after which the key has not been checked.
	suspect time.Time

	vendorAnswers, listsPeers bool
	standard                  view // from CM_NW_INFO and CM_NW_STATS
	listed                    []Peer
}

func (w *watch) modemFound() {
	*w = watch{view: w.view, link: w.link, eager: w.eager, suspect: w.suspect, urgent: true}
}

func (a *Agent) nextPoll() time.Time {
	w, t := &a.watch, &a.cfg.Timers
	switch {
	case !w.unanswered.IsZero():
		return w.polled.Add(t.Probe)
	case w.eager:
		return w.polled.Add(t.JoinPoll)
	default:
		return w.polled.Add(t.Poll)
	}
}

func (a *Agent) tickWatch() {
	w := &a.watch
	if !w.urgent && a.now.Before(a.nextPoll()) {
		return
	}
	if w.unanswered.IsZero() {
		w.unanswered = a.now
	}
	silence := a.now.Sub(w.unanswered)
	// Only a second poll without an answer makes a loss: after a stall of this
	// process, the answer to the first may be waiting to be read.
	if w.silent && silence >= a.cfg.Timers.Lost {
		a.lose()
		return
	}
	if silence >= a.cfg.Timers.Probe {
		w.silent, w.suspect = true, w.unanswered
	}
	w.polled, w.urgent = a.now, false
	w.polls++
	a.askLink()
}

func (a *Agent) addPeer(v *view, p Peer) {
	// Modems list a station that is not yet authenticated under the broadcast address.
	if !p.MAC.IsGroup() && !p.MAC.IsZero() && p.MAC != a.modem.mac && !hasPeer(v.peers, p.MAC) {
		p.Authenticated = true
		v.peers = append(v.peers, p)
	}
}

func hasPeer(peers []Peer, mac mme.MAC) bool {
	return slices.ContainsFunc(peers, func(p Peer) bool { return p.MAC == mac })
}

func (a *Agent) onStandardPeers(cnf *mme.NWStatsCnf) {
	var v view
	for _, s := range cnf.Stations {
		a.addPeer(&v, Peer{MAC: s.MAC})
	}
	a.watch.listed, a.watch.listsPeers = v.peers, true
}

func (a *Agent) onStandardNetwork(cnf *mme.NWInfoCnf) {
	w := &a.watch
	var v view
	if len(cnf.Networks) > 0 {
		n := cnf.Networks[0]
		v = view{role: roleOf(n.Role == mme.RoleCCo), tei: n.TEI, nid: n.NID, cco: n.CCo, peers: slices.Clone(w.listed)}
		a.addPeer(&v, Peer{MAC: n.CCo})
	}
	w.standard = v
	if !w.vendorAnswers {
		// Where a modem lists no peers, membership is all there is to go by.
		a.onView(v, len(v.peers) > 0 || v.role != RoleNone && !w.listsPeers && a.modem.vendor == Standard && w.polls > 1)
	}
}

func (a *Agent) onVendorView(v view, link bool) {
	if a.modem.present {
		a.watch.vendorAnswers = true
		a.onView(v, link)
	}
}

func (a *Agent) onView(v view, link bool) {
	w := &a.watch
	suspect := w.suspect
	w.unanswered, w.silent, w.suspect = time.Time{}, false, time.Time{}
	if !suspect.IsZero() && !link && w.link {
		// The link went with the modem, which is not the peer unplugging.
		a.tell(func(m *slac.Machine, o *slac.Output) { m.KeyLost(a.now, o) })
	}
	a.checkKey(v, link, suspect)
	a.show(v, link && !a.elsewhere(v) && a.key.held == a.key.wanted)
}

// show makes a view the current one, with an event for each change.
func (a *Agent) show(v view, link bool) {
	w := &a.watch
	for _, p := range w.peers {
		if !hasPeer(v.peers, p.MAC) {
			a.emit(Event{Kind: EventPeerLeft, Peer: p.MAC, TEI: p.TEI, NID: w.nid})
		}
	}
	for _, p := range v.peers {
		if !hasPeer(w.peers, p.MAC) {
			a.emit(Event{Kind: EventPeerJoined, Peer: p.MAC, TEI: p.TEI, NID: v.nid})
		}
	}
	w.view = v
	if a.setLink(link) {
		a.tell(func(m *slac.Machine, o *slac.Output) { m.Link(a.now, link, o) })
	}
}

// setLink reports whether the link changed.
func (a *Agent) setLink(up bool) bool {
	if a.watch.link == up {
		return false
	}
	a.watch.link = up
	if up {
		a.emit(Event{Kind: EventLinkUp})
	} else {
		a.emit(Event{Kind: EventLinkDown})
	}
	return true
}
