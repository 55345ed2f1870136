// Package slac pairs a vehicle (PEV) with the charger (EVSE) at the other end of
// its cable, by the matching procedure of ISO 15118-3.
//
// A Machine does no I/O, knows no make of modem and is not safe for concurrent
// use. Its caller gives it the time and one input, carries out the Output, and
// calls Tick when Deadline has come. The times given must never go back.
//
// The inputs are the frames of the host interface (Receive), what the charging
// stack sees (PlugIn, Pause, Unplug, Toggled) and what the modem does
// (KeyConfirmed, KeyFailed, KeyLost, Link).
//
// A session can outlive its machine: see Session and TakeOver.
//
// With Config.Security, runs are signed and the key is enveloped for the vehicle.
package slac

import (
	"io"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// Machine is one end of a charging cable.
type Machine struct {
	cfg    Config
	random io.Reader
	step
	matcher    matcher
	cable      cableState
	key        key
	link       bool
	session    *session // from the match confirmation on
	rx         receiveState
	record     record
	own        identity // unless security is off
	cryptoWork cryptoWork
}

// step is the time and the output of the input being handled.
type step struct {
	now time.Time
	out *Output
}

// matcher is what the charger and the vehicle do differently: all that precedes
// the match confirmation.
type matcher interface {
	// startMatching starts to look for a partner. With pluggedIn, one is known to be there.
	startMatching(pluggedIn bool)
	// stop ends every run and stops looking.
	stop(Cause)
	// failed notes why a run failed, and prepares the next.
	failed(cause Cause, detail string)
	receive(frame)
	// tick does what is due, or has become possible.
	tick()
	deadline() time.Time
	// heardPartner reports whether a partner has been heard and is being matched.
	heardPartner() bool
	// inRunWith reports whether the host takes part in a run.
	inRunWith(mme.MAC) bool
	// authOf returns the state of the host's authentication, or nil if it is in no secure run.
	authOf(mme.MAC) *peerAuth
}

type cableState uint8

const (
	unplugged cableState = iota
	plugged
	gaveUp
	// presumedPlugged is the state after TakeOver until a link or PlugIn shows that the
	// cable is still in. An Unplug may have been missed while no machine ran.
	presumedPlugged
)

// New returns a machine that is not yet started. Random must never fail.
func New(cfg Config, random io.Reader) (*Machine, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	m := &Machine{cfg: cfg.withDefaults(), random: random, record: newRecord()}
	if cfg.Security.on() {
		m.own = newIdentity(cfg.Credentials)
	}
	if cfg.Role == EVSE {
		m.matcher = &charger{Machine: m}
	} else {
		m.matcher = &vehicle{Machine: m}
	}
	return m, nil
}

// Start asks for the first key and, unless Config.Manual is set, starts to look
// for a partner. Call it once, before any other input.
func (m *Machine) Start(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.freshKey(false)
	if !m.cfg.Manual {
		m.cable = plugged
		m.matcher.startMatching(false)
	}
}

// PlugIn starts matching, or resumes after Pause. It does not disturb a run or
// a session.
func (m *Machine) PlugIn(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.cable = plugged
	if m.session == nil {
		m.matcher.startMatching(true)
	} else {
		m.resume()
	}
}

// Unplug ends all runs and the session, and replaces a key that was shared. The
// machine is then idle until PlugIn, with or without Config.Manual.
func (m *Machine) Unplug(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.matcher.stop(CauseUnplugged)
	m.endSession(CauseUnplugged, "")
	m.cable = unplugged
}

// SetAddress changes Config.Host, and ends the runs made under the old address.
func (m *Machine) SetAddress(now time.Time, host mme.MAC, out *Output) {
	defer m.begin(now, out).end()
	if host == m.cfg.Host {
		return
	}
	m.cfg.Host = host
	if m.session == nil && m.cable == plugged {
		m.matcher.stop(CauseRestarted)
		m.matcher.startMatching(m.cfg.Manual)
	}
}

// Tick does what is due. Calling it early is harmless.
func (m *Machine) Tick(now time.Time, out *Output) { m.begin(now, out).end() }

// Deadline returns when Tick is next due, or the zero time if never. Any input may change it.
func (m *Machine) Deadline() time.Time {
	if m.session == nil {
		return m.matcher.deadline()
	}
	return earliest(m.matcher.deadline(), m.session.due)
}

func (m *Machine) begin(now time.Time, out *Output) *Machine {
	m.step = step{now, out}
	return m
}

// end runs the timers after the input, so that a frame that was delayed in a
// queue is handled before the timeout that it would have prevented.
func (m *Machine) end() {
	m.tickSession()
	m.matcher.tick()
	if state := m.state(); state != m.record.state {
		m.record.state = state
		m.emit(Event{Kind: EventState, State: state})
	}
	m.out = nil
}

func (m *Machine) state() State {
	switch s := m.session; {
	case s != nil && (s.phase == linked || s.phase == paused):
		return Matched
	case s != nil && s.phase != rejoining:
		return Matching
	case m.cable == gaveUp || m.key.failed:
		return Failed
	case m.cable == unplugged:
		return Idle
	case m.matcher.heardPartner():
		return Matching
	default:
		return Waiting
	}
}

// giveUp ends a plug-in that led to no match.
func (m *Machine) giveUp(cause Cause, detail string) {
	m.cable = gaveUp
	m.record.cause = cause
	m.emit(Event{Kind: EventGaveUp, Cause: cause, Detail: detail})
}

func (m *Machine) emit(e Event) { m.out.Events = append(m.out.Events, e) }

func (m *Machine) after(d time.Duration) time.Time { return m.now.Add(d) }

func (m *Machine) isDue(t time.Time) bool { return !t.IsZero() && !m.now.Before(t) }
