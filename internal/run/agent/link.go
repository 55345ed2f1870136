package agent

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// minDenials is how many answers in a row must deny a link, however slowly they come.
const minDenials = 3

// view is a modem's account of its network.
type view struct {
	role  Role
	tei   mme.TEI
	nid   mme.NID
	cco   mme.MAC
	peers []Peer // at most 255, as in the messages
}

// linkState is the link and the network as the agent believes them to be.
type linkState struct {
	view
	up bool
	// reported is what the modem last said, believed or not.
	reported bool
	// old is true while a link may be left over from the key before. A modem can
	// report that one for a moment after it has confirmed the next key.
	old bool
	// alone is true while the modem shows the right network, with no peer in it.
	alone bool
	// withdrawn is true if the link was up until the modem fell silent, and it has not said more.
	withdrawn bool
	// A modem under load may deny a link that is there, so denials are counted from deniedSince.
	denials     int
	deniedSince time.Time
}

func (l *linkState) unsettled() bool { return l.denials > 0 || l.old }

// onReading is the one place where what the modem says changes what the agent believes.
func (a *Agent) onReading(r reading) {
	l := &a.link
	l.reported = r.link
	a.trackOldLink(r.link)
	r.link = r.link && (r.listed || !l.old)
	shown := a.evidenceOf(r)
	r.link = r.link && shown != lacks && !a.elsewhere(r.view)
	if a.mayBePassing(r.link, shown) {
		return
	}
	if l.alone && shown == unseen && a.key.standing == held && a.cfg.Station == "" {
		a.restarts.possible = true // between two polls
	}
	l.alone = shown == holds && r.role != RoleNone && !r.link
	if a.restarts.possible && !r.link {
		a.doubtKey() // the link went with the modem, which is not the partner unplugging
	}
	a.judgeKey(shown, r)
	if r.link && a.modem.state == Ready {
		a.linkShown()
	}
	if a.modem.state == Ready && a.elsewhere(r.view) {
		r.view = view{} // the network that it is leaving
	}
	if a.modem.state.Present() {
		a.showLink(r.view, r.link && a.modem.state == Ready)
		a.releaseOffer()
	}
}

func (a *Agent) trackOldLink(reported bool) {
	switch l, k := &a.link, &a.key; {
	case !k.wanted || k.everHeld && !l.old:
	case k.standing < accepted:
		l.old = reported || l.old && k.standing != lacking
	case !reported || a.now.Sub(k.answeredAt) >= a.cfg.Timers.Settle:
		l.old = false
	}
}

// mayBePassing reports whether to overlook an answer that denies the link.
func (a *Agent) mayBePassing(link bool, shown evidence) bool {
	l := &a.link
	expected := shown != lacks && (l.up || l.withdrawn || l.alone && shown == unseen || a.inheritsLink() || a.key.standing == inherited && shown != holds)
	if link || !expected || a.cfg.Station != "" {
		if link && l.denials > 0 {
			a.counters.LinkDenials++
		}
		l.denials, l.withdrawn = 0, false
		return false
	}
	if l.denials++; l.denials == 1 {
		l.deniedSince = a.now
	}
	// After a likely restart the key is urgent, unless sending it in error would restart the modem.
	hurry := a.restarts.likely && !a.restarts.onKey && a.now.Sub(l.deniedSince) >= a.cfg.Timers.Probe/4
	if !hurry && (l.denials < minDenials || a.now.Sub(l.deniedSince) < a.cfg.Timers.LinkLost) {
		return true
	}
	l.denials, l.withdrawn = 0, false
	return false
}

// showLink makes a view the current one, with an event for each change.
func (a *Agent) showLink(v view, up bool) {
	l := &a.link
	for _, p := range l.peers {
		if !hasPeer(v.peers, p.MAC) {
			a.emit(Event{Kind: EventPeerLeft, Peer: p.MAC, TEI: p.TEI, NID: l.nid})
		}
	}
	for _, p := range v.peers {
		if !hasPeer(l.peers, p.MAC) {
			a.emit(Event{Kind: EventPeerJoined, Peer: p.MAC, TEI: p.TEI, NID: v.nid})
		}
	}
	l.view = v
	if a.setLink(up) {
		a.tell(func(m *slac.Machine, o *slac.Output) { m.Link(a.now, up, o) })
	}
}

// setLink reports whether the link changed.
func (a *Agent) setLink(up bool) bool {
	l := &a.link
	if l.up == up {
		return false
	}
	if l.up, l.denials = up, 0; up {
		a.emit(Event{Kind: EventLinkUp})
	} else {
		a.emit(Event{Kind: EventLinkDown})
	}
	return true
}

func (a *Agent) addPeer(v *view, p Peer) {
	// Modems list a station that is not yet authenticated under the broadcast address.
	// Two that still have their maker's default address differ only in their TEI.
	self := p.MAC == a.modem.mac && (p.TEI == v.tei || p.TEI == mme.NoTEI || v.tei == mme.NoTEI)
	if !p.MAC.IsGroup() && !p.MAC.IsZero() && !self && !hasPeer(v.peers, p.MAC) {
		p.Authenticated = true
		v.peers = append(v.peers, p)
	}
}

func hasPeer(peers []Peer, mac mme.MAC) bool {
	return slices.ContainsFunc(peers, func(p Peer) bool { return p.MAC == mac })
}
