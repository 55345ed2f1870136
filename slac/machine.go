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
	side    side
	plug    plug
	key     key
	link    bool
	session *session // from the match confirmation on
	inbox   inbox
	record  record
	own     identity // unless security is off
	budget  budget
}

// step is the time and the output of the input being handled.
type step struct {
	now time.Time
	out *Output
}

// side is what the charger and the vehicle do differently: all that precedes
// the match confirmation.
type side interface {
	// look starts to look for a partner. With pluggedIn, one is known to be there.
	look(pluggedIn bool)
	// stop ends every run and stops looking.
	stop(Cause)
	// failed notes why a run failed, and prepares the next.
	failed(cause Cause, detail string)
	receive(frame)
	// tick does what is due, or has become possible.
	tick()
	deadline() time.Time
	// engaged reports whether a partner has been heard and is being matched.
	engaged() bool
	// knows reports whether the host takes part in a run.
	knows(mme.MAC) bool
	// proofOf returns what the host has shown in a secure run, or nil if it is in none.
	proofOf(mme.MAC) *proof
}

type plug uint8

const (
	unplugged plug = iota
	plugged
	gaveUp
	// presumed is the state after TakeOver until a link or PlugIn shows that the
	// cable is still in. The Unplug that said otherwise may have been missed.
	presumed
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
		m.side = &charger{Machine: m}
	} else {
		m.side = &vehicle{Machine: m}
	}
	return m, nil
}

// Start asks for the first key and, unless Config.Manual is set, starts to look
// for a partner. Call it once, before any other input.
func (m *Machine) Start(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.freshKey(false)
	if !m.cfg.Manual {
		m.plug = plugged
		m.side.look(false)
	}
}

// PlugIn starts matching, or resumes after Pause. It does not disturb a run or
// a session.
func (m *Machine) PlugIn(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.plug = plugged
	if m.session == nil {
		m.side.look(true)
	} else {
		m.resume()
	}
}

// Unplug ends all runs and the session, and replaces a key that was shared. The
// machine is then idle until PlugIn, with or without Config.Manual.
func (m *Machine) Unplug(now time.Time, out *Output) {
	defer m.begin(now, out).end()
	m.side.stop(CauseUnplugged)
	m.leave(CauseUnplugged, "")
	m.plug = unplugged
}

// SetAddress changes Config.Host, and ends the runs made under the old address.
func (m *Machine) SetAddress(now time.Time, host mme.MAC, out *Output) {
	defer m.begin(now, out).end()
	if host == m.cfg.Host {
		return
	}
	m.cfg.Host = host
	if m.session == nil && m.plug == plugged {
		m.side.stop(CauseRestarted)
		m.side.look(m.cfg.Manual)
	}
}

// Tick does what is due. Calling it early is harmless.
func (m *Machine) Tick(now time.Time, out *Output) { m.begin(now, out).end() }

// Deadline returns when Tick is next due, or the zero time if never. Any input may change it.
func (m *Machine) Deadline() time.Time {
	if m.session == nil {
		return m.side.deadline()
	}
	return earliest(m.side.deadline(), m.session.due)
}

func (m *Machine) begin(now time.Time, out *Output) *Machine {
	m.step = step{now, out}
	return m
}

// end runs the timers after the input, so that a frame that waited in a queue
// beats the timer that waited with it.
func (m *Machine) end() {
	m.tickSession()
	m.side.tick()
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
	case m.plug == gaveUp || m.key.failed:
		return Failed
	case m.plug == unplugged:
		return Idle
	case m.side.engaged():
		return Matching
	default:
		return Waiting
	}
}

// giveUp ends a plug-in that led to no match.
func (m *Machine) giveUp(cause Cause, detail string) {
	m.plug = gaveUp
	m.record.cause = cause
	m.emit(Event{Kind: EventGaveUp, Cause: cause, Detail: detail})
}

func (m *Machine) emit(e Event) { m.out.Events = append(m.out.Events, e) }

func (m *Machine) after(d time.Duration) time.Time { return m.now.Add(d) }

func (m *Machine) isDue(t time.Time) bool { return !t.IsZero() && !m.now.Before(t) }
