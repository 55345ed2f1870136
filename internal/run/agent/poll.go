package agent

import (
	"time"

	"github.com/gpstad/gpstad/mme"
)

// A query is one of the questions that make up a poll. They are sent in this
// order, and of those from queryVersion on, a later one tells more about the link.
type query uint8

const (
	queryKey       query = iota // CM_GET_KEY, for the NID of the key that the modem holds
	queryVersion                // shows only that the modem is there
	queryPeers                  // CM_NW_STATS
	queryNetwork                // CM_NW_INFO
	queryFlag                   // the vendor's link flag
	queryShortList              // the vendor's list of members, in an older form
	queryList                   // the vendor's list of members
	queries
)

// A question that the modem has never answered is asked in queryTries polls, and
// then in one of every retryPolls: firmware that is starting may answer it later.
const (
	queryTries = 5
	retryPolls = 8
)

// poller asks the modem for its state, one poll at a time. It learns which
// questions this modem answers, and how fast.
//
// A modem answers in order, so the answer to the best query ends a poll.
// Counting those answers tells a slow modem, which gives all of them in the end,
// from one that missed a poll and may have restarted.
type poller struct {
	best query
	// Until exploreUntil, only an answer to enough ends a poll: a better query may yet be answered.
	enough       query
	exploreUntil time.Time
	answers      [queries]bool
	owed         [queries]int // asked and not yet answered

	firstAt time.Time // of the first poll, if that has to wait
	urgent  bool      // poll as soon as none is outstanding
	sent    time.Time // the last poll
	since   time.Time // the oldest poll that is unanswered, or zero
	heard   time.Time // the last answer to any query
	back    time.Time // the first answer in state Silent, or zero
	count   int       // polls since the modem was found
	misses  int       // polls sent in state Silent
	// latency follows the time that a poll takes: up at once, and down slowly.
	latency time.Duration
	timed   bool

	reading reading // as far as it has come
	// standard and listedPeers are the latest answers to CM_NW_INFO and CM_NW_STATS.
	standard    view
	listedPeers []Peer
	indicated   bool // the link, as the modem last announced it unasked
}

// A reading is what the answers to one poll say.
type reading struct {
	view
	link bool
	// listed is true if the link was read from the same message as the NID.
	listed bool
	key    *mme.GetKeyCnf // nil if not answered
}

func (p *poller) begin(vendor Vendor) {
	showsKey := p.answers[queryKey]
	*p = poller{best: queryVersion, enough: p.best, urgent: true, latency: p.latency, timed: p.timed, indicated: p.indicated}
	p.answers[queryKey] = showsKey
	if vendor == Standard {
		p.best = queryPeers
	}
	if p.enough < queryVersion {
		p.enough = vendor.bestQuery()
	}
}

// patience is how long a poll may take before it is overdue.
func (a *Agent) patience() time.Duration {
	t := &a.cfg.Timers
	if !a.poll.timed {
		return max(t.Lost/2, t.Probe)
	}
	return max(min(2*a.poll.latency, t.Lost/2), t.Probe)
}

func (a *Agent) nextPoll() time.Time {
	p, t := &a.poll, &a.cfg.Timers
	switch state := a.modem.state; {
	case !p.back.IsZero(): // late answers come as far apart as their polls went
		return p.heard.Add(a.patience() + t.Probe/4)
	case state == Silent:
		return p.sent.Add(t.Probe / 2)
	case !p.since.IsZero():
		return latest(p.sent, p.heard).Add(a.patience())
	case !p.exploreUntil.IsZero():
		return p.exploreUntil
	case p.urgent:
		return latest(a.now, p.firstAt)
	case a.joining:
		return p.sent.Add(t.JoinPoll)
	case state == Checking || a.link.unsettled() || a.timingRestart():
		return p.sent.Add(min(t.Poll, t.Probe/2))
	default:
		return p.sent.Add(t.Poll)
	}
}

func (a *Agent) tickPoll() {
	p, t := &a.poll, &a.cfg.Timers
	if !a.isDue(a.nextPoll()) {
		return
	}
	switch {
	case !p.back.IsZero():
		a.endSilence()
		a.tickModem()
		return
	case p.since.IsZero():
		if !p.sent.IsZero() && a.now.Sub(p.sent) > t.Poll+t.Lost {
			a.restarts.possible = true // this process stood still, and saw nothing meanwhile
		}
		p.since = a.now
	case !a.missPoll():
		return
	}
	a.sendPoll()
}

// missPoll acts on a poll that is overdue, and reports whether to go on polling.
func (a *Agent) missPoll() bool {
	p, t := &a.poll, &a.cfg.Timers
	a.enter(Silent)
	a.link.denials = 0 // a late answer says nothing of how long a denial lasts
	// The first miss alone proves nothing: after a stall of this process, the answer may be waiting to be read.
	if p.misses++; p.misses == 1 {
		p.standard, p.reading.key = view{}, nil // what came before may be from before a restart
		return true
	}
	silence := a.now.Sub(p.since)
	switch {
	case silence >= t.Lost && a.restartGrace() > t.Lost:
		a.depart(Restarting, p.since, a.restartGrace())
	case silence >= t.Lost:
		a.depart(Searching, p.since, t.Lost)
	// A link is worth more patience, since data may well be flowing while the host link stalls.
	case silence >= t.Lost/2, silence >= 2*a.patience() && !a.link.up:
		a.withdraw()
	}
	return a.modem.state == Silent
}

func (a *Agent) sendPoll() {
	p := &a.poll
	p.sent, p.urgent = a.now, false
	p.count++
	if p.misses%4 == 2 {
		a.askBootLoader()
	}
	for q := range queries {
		if a.worthAsking(q) && a.ask(q) {
			p.owed[q]++
		}
	}
}

func (a *Agent) worthAsking(q query) bool {
	p := &a.poll
	switch {
	case q == p.best:
		return true
	case !p.answers[q] && p.owed[q] >= queryTries && p.count%retryPolls != 0 && p.best > queryVersion:
		return false
	case q == queryKey: // a link with the right NID says as much
		shown := a.link.up && p.reading.listed && a.modem.state == Ready
		return a.key.wanted && a.cfg.Station == "" && !shown
	default: // CM_NW_STATS and CM_NW_INFO add to what a flag tells
		return q > p.best || q >= queryPeers && q <= queryNetwork && p.best <= queryFlag
	}
}

// answered follows the answer to a query, whose content is in the reading if it is the best so far.
func (a *Agent) answered(q query) {
	p := &a.poll
	if p.sent.IsZero() {
		return
	}
	surplus := p.owed[q] == 0
	p.answers[q], p.heard, p.owed[q] = true, a.now, max(p.owed[q]-1, 0)
	if q == queryKey && p.reading.key != nil {
		p.owed[q] = 0
	}
	if q < p.best {
		return
	}
	promoted := q > p.best
	if promoted {
		p.best, p.enough, p.owed[q] = q, max(q, p.enough), min(p.owed[q], p.misses)
	}
	switch {
	case surplus && q == queryVersion: // to a probe
	case a.modem.state == Silent:
		if p.back.IsZero() {
			p.back = a.now
		}
		if p.owed[q] == 0 {
			a.endSilence()
		}
	default:
		if !p.since.IsZero() {
			p.time(a.now.Sub(p.since))
		} else if surplus && !promoted { // to a poll that was given up, or to another program's question
			p.time(min(2*p.latency, a.cfg.Timers.Lost))
		}
		a.endPoll()
	}
}

// missedKey reports whether an answer to queryKey is worth waiting for.
func (p *poller) missedKey() bool { return p.answers[queryKey] && p.owed[queryKey] < queryTries }

func (p *poller) time(took time.Duration) { p.latency, p.timed = max(took, p.latency*3/4), true }

// endSilence follows the last late answer, or the end of the wait for it.
func (a *Agent) endSilence() {
	p := &a.poll
	caughtUp := p.owed[p.best] == 0
	if caughtUp {
		p.time(p.back.Sub(p.since))
	} else {
		a.missedPolls(p.since, p.back)
	}
	for q, answers := range p.answers {
		if answers || p.best < p.enough { // a question that the silence swallowed deserves its tries again
			p.owed[q] = 0
		}
	}
	p.back, p.misses = time.Time{}, 0
	a.enter(Checking)
	if caughtUp {
		a.endPoll()
	} else { // the answers are as old as the wait for more
		p.since, p.reading.key, p.urgent = time.Time{}, nil, true
	}
}

func (a *Agent) endPoll() {
	p := &a.poll
	p.since = time.Time{}
	if p.best < p.enough {
		if p.exploreUntil.IsZero() {
			p.exploreUntil = a.after(a.cfg.Timers.Identify + p.latency)
		}
		if p.sent.Before(p.exploreUntil) {
			return
		}
		if v := a.modem.vendor; v != Standard && !p.answers[queryVersion] && p.best <= queryNetwork {
			a.changeVendor(identity{mac: a.modem.mac, vendor: Standard})
			a.askVersions(a.modem.mac)
			return
		}
		if p.enough = p.best; p.best == queryVersion && a.modem.vendor != Lumissil {
			a.emit(Event{Kind: EventNoLinkQuery, Peer: a.modem.mac})
		}
	}
	p.exploreUntil, p.urgent = time.Time{}, false
	r := p.reading
	p.reading.key = nil
	a.onReading(r)
}
