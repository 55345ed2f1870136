// Package everest lets the charger stack EVerest drive a charger's SLAC role, through
// its module slac_API and an MQTT broker. docs/guide-everest.md says what a user sees.
//
// Machine makes the decisions and does no I/O. It turns EVerest's messages into routes
// of the control API, and the daemon's status into messages for EVerest. Adapter
// drives it from the daemon, the clock and the broker.
package everest

import (
	"errors"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/slac"
)

// heartbeatGap is the least silence in which heartbeats count as lost. They come each second by default.
const heartbeatGap = 1500 * time.Millisecond

// Options are the settings of a Machine.
type Options struct {
	ErrorRoutine, PublishMAC bool
	// Interrupted is true if the last process ended while Machine.Matching was true.
	Interrupted bool
}

// A Machine follows one connector. Give it a status first, and another after each
// command, after each event and at its Deadline.
//
// It has no queue. It notes which topics EVerest needs, and Next gives their
// present values, so a slow broker neither costs memory nor gets stale news.
type Machine struct {
	options Options
	due     news
	link    link
	modem   modemWatch

	// begun is true once the SLAC role runs. Until then, early is the command that waits for it.
	begun bool
	early control.Route
	// armed is true from a plug-in or a link until the error routine is asked for, or is no longer wanted.
	armed bool
	// unheardRoutine is true if the last such request reached nobody.
	unheardRoutine bool

	// greeted is true once EVerest has been heard on this connection, and
	// listening while the broker has a subscriber for the communication check.
	greeted, listening bool
	beat               int64
	beatAt             time.Time
}

// news is a set of things to tell EVerest, in the order in which they go.
type news uint8

const (
	newsCheck news = 1 << iota
	newsModem
	newsLinkDown
	newsAddress
	newsState
	newsLinkUp
	newsRoutine
)

// NewMachine returns a machine that has seen no status yet.
func NewMachine(options Options) *Machine {
	return &Machine{options: options, link: link{state: unmatched}}
}

// Connected says that there is a new connection to the broker.
func (m *Machine) Connected() {
	m.greeted, m.listening = false, true
	m.tellAll()
}

// LoopTurned says that the protocol loop has just run.
func (m *Machine) LoopTurned() { m.due |= newsCheck }

// tellAll is for an EVerest that may have missed something.
func (m *Machine) tellAll() {
	m.due |= newsModem | newsState
	if m.link.phase == down {
		m.due |= newsLinkDown
	} else {
		m.due |= newsAddress | newsLinkUp
	}
	if m.unheardRoutine {
		m.due, m.unheardRoutine = m.due|newsRoutine, false
	}
}

// Receive takes a message from EVerest. It returns the command to give now, if
// any, or why the message is ignored.
func (m *Machine) Receive(now time.Time, msg Message, retained bool) (route control.Route, err error) {
	missed := !m.greeted // EVerest may have found a restarted broker later than gpstad did
	switch {
	case retained && msg.Topic == ReadyBeacon:
		// It may be old, but it only has the truth told again.
		m.tellAll()
		return "", nil
	case retained:
		return "", errors.New("it is retained, and so may be of any age")
	case msg.Topic == ReadyBeacon:
		missed, err = true, msg.checkObject()
	case msg.Topic == Heartbeat:
		beat, ok := decode[int64](msg.Payload)
		if !ok {
			return "", errors.New("its payload is not a whole number")
		}
		missed = missed || !m.beatAt.IsZero() && (beat < m.beat || beat > m.beat+1 && now.Sub(m.beatAt) > heartbeatGap)
		m.beat, m.beatAt = beat, now
	default:
		route, err = msg.command()
	}
	if err != nil {
		return "", err
	}
	if route != "" {
		route = m.obey(route)
	}
	if m.greeted = true; missed {
		m.tellAll()
	}
	return route, nil
}

func (m *Machine) obey(route control.Route) control.Route {
	if route != control.SLACPause {
		m.forgetFailure()
		m.armed = route == control.SLACStart || route == control.SLACRestart
		m.options.Interrupted = false
		if route != control.SLACStart {
			m.dropLink()
		}
	}
	switch {
	case m.begun:
		return route
	case route == control.SLACPause:
	case route == control.SLACStart && m.early != "" && m.early != control.SLACStart:
		m.early = control.SLACRestart
	default:
		m.early = route
	}
	return ""
}

func (m *Machine) forgetFailure() {
	m.due &^= newsRoutine
	m.unheardRoutine, m.link.lostAt = false, time.Time{}
}

// Observe takes the daemon's status. It returns a command that had to wait until now, if any.
func (m *Machine) Observe(now time.Time, status control.Status) control.Route {
	if m.modem.observe(now, status) {
		m.due |= newsModem
	}
	if status.SLAC.Matcher == nil { // the daemon waits for an interface
		return ""
	}
	if !m.begun {
		if route := m.begin(status.SLAC); route != "" {
			return route
		}
	}
	m.followLink(now, status)

	// A vehicle that is matching anew has found its own way out, which the error routine would cut short.
	state := slac.State(status.SLAC.State)
	lost := !m.link.lostAt.IsZero() && !now.Before(m.link.lostAt.Add(lossGrace)) && m.link.state == unmatched && !status.SLAC.Paused
	if m.armed && (lost || state == slac.Failed) {
		if m.armed = false; m.options.ErrorRoutine {
			m.due |= newsRoutine
		}
	}
	return ""
}

// begin takes up what the last process left. EVerest sends enter_bcd only once for each plug-in.
func (m *Machine) begin(s control.SLAC) control.Route {
	switch m.begun = true; {
	case m.early != "":
		return m.early
	case s.Peer != nil:
		m.link.phase, m.link.peer, m.armed = inherited, *s.Peer, true
	case m.options.Interrupted:
		m.armed = true
		return control.SLACStart
	}
	return ""
}

// Deadline returns when Observe is next due, if that is after now, or else the zero time.
func (m *Machine) Deadline(now time.Time) (first time.Time) {
	for _, t := range []time.Time{m.link.finalAt, m.link.lostAt.Add(lossGrace), m.modem.since.Add(faultGrace)} {
		if t.After(now) && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

// Matching reports whether a plug-in has yet to end in a link or a failure.
func (m *Machine) Matching() bool {
	if m.begun {
		return m.link.sought
	}
	return m.armed || m.options.Interrupted
}

// Next takes the next message for EVerest.
func (m *Machine) Next() (_ Message, ok bool) {
	ready := m.due
	if m.link.phase == inherited {
		ready &= newsCheck | newsModem
	}
	if !m.link.final || !m.options.PublishMAC {
		ready &^= newsAddress
	}
	if !m.modem.known {
		ready &^= newsModem
	}
	first := ready & -ready
	m.due &^= first
	switch first {
	case newsCheck:
		return Message{CommunicationCheck, "true"}, true
	case newsModem:
		return m.modem.message(), true
	case newsLinkDown:
		return Message{DLinkReady, "false"}, true
	case newsAddress:
		return Message{EVMACAddress, `"` + strings.ToUpper(m.link.peer.String()) + `"`}, true
	case newsState:
		return Message{State, string(m.link.state)}, true
	case newsLinkUp:
		return Message{DLinkReady, "true"}, true
	case newsRoutine:
		return Message{RequestErrorRoutine, "null"}, true
	default:
		return Message{}, false
	}
}

// Published says that the broker has taken a message, and whether it had a subscriber for it.
func (m *Machine) Published(topic Topic, heard bool) {
	switch topic {
	case RequestErrorRoutine:
		m.unheardRoutine = !heard && !m.armed
	case CommunicationCheck:
		if heard && !m.listening {
			m.tellAll()
		}
		m.listening = heard
	}
}
