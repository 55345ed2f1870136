package agent

import (
	"strings"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// State is where the modem stands in its life. Only enter changes it.
//
//	From                  To           When
//	any absent state      Identifying  a modem answers that is not known to be the host's
//	                      BootLoader   only a boot loader answers
//	                      Ambiguous    the answers do not show which modem is the host's
//	                      Searching    those answers have ceased
//	                      Checking     the host's modem answers
//	Checking, Keying      Ready        its answer shows that it holds the key, or gives no reason to doubt that
//	Checking, Ready       Keying       it lacks the key or may do so, or there is a new key
//	Keying                Checking     the key request is answered, or timed out
//	any present state     Silent       a poll is overdue
//	                      Restarting   the agent resets it
//	                      Ambiguous    a second modem answers, outside a session
//	Silent                Checking     it answers again
//	                      BootLoader   its boot loader answers
//	                      Restarting   Timers.Lost has passed, and a key explains that
//	Silent, Restarting    Searching    Timers.Lost, or restartLimit, has passed
type State string

// The states. The modem is absent in the first five, and present in the rest.
const (
	Searching   State = "searching"
	Identifying State = "identifying"
	Ambiguous   State = "ambiguous"
	BootLoader  State = "boot_loader"
	Restarting  State = "restarting"
	Silent      State = "silent"
	Checking    State = "checking"
	Keying      State = "keying"
	Ready       State = "ready"
)

// Present reports whether the host's modem is known, and has answered lately.
func (s State) Present() bool { return s == Silent || s == Checking || s == Keying || s == Ready }

// Passing reports whether the state usually ends by itself within seconds.
func (s State) Passing() bool {
	return s == Identifying || s == Restarting || s.Present() && s != Ready
}

// restartLimit is how long a restart may take. Modems are reported to need up to 8 s.
const restartLimit = 10 * time.Second

// modem is the host's own, as last found. It is remembered while it is absent.
type modem struct {
	state State
	// absentSince is when it last fell silent, or the agent started.
	absentSince time.Time
	// warnAt is when an absence becomes worth a warning, and warned the last one given for it.
	warnAt time.Time
	warned EventKind

	identity
	measures bool // it has sent a profile under its own address
}

// identity is who answers, and in whose messages.
type identity struct {
	mac     mme.MAC
	vendor  Vendor
	version string
}

func (a *Agent) enter(state State) {
	was := a.modem.state
	a.modem.state = state
	if was.Present() && !state.Present() {
		a.withdraw()
		a.search = search{due: a.now}
	}
	if state == BootLoader && was != BootLoader { // the host may be about to load its firmware
		a.modem.warnAt = latest(a.modem.warnAt, a.after(a.cfg.Timers.Lost))
	}
}

// withdraw stops claiming the key and the link. A session waits for them to return.
func (a *Agent) withdraw() {
	a.link.withdrawn = a.link.withdrawn || a.link.up
	a.doubtKey()
	a.showLink(view{}, false)
}

// depart leaves the present states. The absence is worth a warning once grace has passed since it began.
func (a *Agent) depart(state State, since time.Time, grace time.Duration) {
	a.modem.absentSince, a.modem.warnAt = since, since.Add(grace)
	a.enter(state)
}

// found takes a modem as the host's own.
func (a *Agent) found(id identity) {
	m, was := &a.modem, a.modem
	*m = modem{state: was.state, identity: id, measures: was.measures && id.mac == was.mac}
	// The return from a restart that was expected is no news.
	if was.warned != "" || was.identity != id {
		a.emit(Event{Kind: EventModemFound, Peer: id.mac, Detail: strings.TrimSpace(string(id.vendor) + " " + id.version)})
	}
	if id.mac != was.mac || id.vendor != was.vendor && was.vendor != "" {
		a.forgetModem(id.mac != was.mac)
	}
	a.poll.begin(id.vendor)
	if a.poll.enough <= queryNetwork && a.cfg.Station == "" {
		// The probes ask the same questions, and their last answers must not pass for those to a poll.
		a.poll.firstAt = a.after(a.cfg.Timers.Probe/4 + a.poll.latency)
	}
	if id.vendor == Standard && a.cfg.Station == "" {
		a.askVersions(id.mac) // in case the answer to those was lost
	}
	a.search = search{due: a.after(a.cfg.Timers.Lost / 2)}
	if id.mac == was.mac && was.vendor != "" {
		a.missedPolls(was.absentSince, a.now)
	}
	a.restarts.upSince = a.now
	a.enter(Checking)
}

// changeVendor corrects a mistake about the messages that the present modem answers.
func (a *Agent) changeVendor(id identity) {
	a.modem.identity = id
	a.poll.best = 0
	a.poll.begin(id.vendor)
}

// forgetModem drops what was learnt about a modem that is another one, or has other firmware.
func (a *Agent) forgetModem(replaced bool) {
	a.poll, a.restarts, a.result = poller{}, restarts{due: a.restarts.due}, resultCode{}
	a.key.readsBack, a.key.namesNID = false, false
	if replaced {
		a.replaceModem()
	}
}

// tickModem does what is due in the present state.
func (a *Agent) tickModem() {
	if a.modem.state.Present() {
		a.tickKey()
	}
	if a.modem.state.Present() { // which a reset changes
		a.tickPoll()
	}
	if a.modem.state.Present() { // which a silence changes
		a.tickAmplitude()
		a.lookForRivals()
	} else {
		a.tickSearch()
		a.warnOfAbsence()
	}
}

func (a *Agent) modemDeadline() time.Time {
	if !a.modem.state.Present() {
		return earliest(a.search.due, a.search.decideAt)
	}
	return earliest(a.nextPoll(), a.keyDeadline(), a.amplitude.due)
}

// warnOfAbsence gives one warning for each kind of absence, once that has lasted.
func (a *Agent) warnOfAbsence() {
	m := &a.modem
	e := Event{Peer: m.mac}
	switch overdue := a.isDue(m.warnAt); {
	case m.state == Ambiguous:
		e = Event{Kind: EventModemAmbiguous, Detail: a.search.doubt}
	case m.state == BootLoader && (overdue || m.vendor == ""):
		e.Kind = EventBootLoader
		if a.restarts.asked {
			e.Detail = "modem.reset_after_session reset it"
		}
	case !overdue || m.state == Identifying || m.warned != "":
		return
	case m.vendor == "":
		e = Event{Kind: EventNoModem}
	default:
		a.counters.ModemLosses++
		e.Kind = EventModemLost
	}
	if e.Kind != m.warned {
		m.warned = e.Kind
		a.emit(e)
	}
}
