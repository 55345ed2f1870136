package agent

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// Record is what a later agent needs to take over a session. The zero Record is none.
type Record struct {
	Modem mme.MAC
	// Session is from slac.Machine.Session, and holds the key in clear.
	Session []byte
	// Fault is why a record that was found cannot be trusted. The rest is then zero.
	Fault error
}

// Found reports whether an earlier agent left a session, or something in its place.
func (r Record) Found() bool { return r.Session != nil || r.Fault != nil }

// TakeOver is Start for an agent that continues the session of an earlier one, if it left
// a record. It sends a hardware modem no key unless its answers show that the session is over.
func (a *Agent) TakeOver(now time.Time, record Record, out *Output) {
	defer a.begin(now, out).end()
	a.startSearch()
	a.record = record
	if !record.Found() {
		a.startRole()
	} else if err := a.inherit(record); err != nil {
		a.emit(Event{Kind: EventSessionDropped, Detail: err.Error()})
		a.record, a.out.Record, a.restarts.due = Record{}, new(Record), a.cfg.ResetAfterSession
		a.startRole()
	}
	if a.cfg.Station != "" {
		a.found(identity{mac: a.cfg.Modem, vendor: a.cfg.Station})
		a.poll.best = a.poll.enough
	}
}

func (a *Agent) inherit(record Record) error {
	switch {
	case record.Fault != nil:
		return record.Fault
	case a.machine == nil:
		return errors.New("there is no SLAC role now")
	case !a.cfg.Modem.IsZero() && a.cfg.Modem != record.Modem:
		return fmt.Errorf("it is that of modem %v", record.Modem)
	}
	key, hadLink, err := a.machine.TakeOver(a.now, record.Session, &a.slacOut)
	if err != nil {
		return err
	}
	a.modem.mac, a.hadLink, a.plugInUsed, a.inSession = record.Modem, hadLink, true, true
	if a.cfg.Station == "" {
		a.key = keySetter{Network: Network{key.NMK, key.NID}, wanted: true, standing: inherited, everHeld: true}
		return nil
	}
	// A station ended with its process. It forms the network again, and the session waits for its partner to join.
	a.wantKey(Network{key.NMK, key.NID})
	a.emit(Event{Kind: EventSessionTakenOver, Peer: a.machine.Status().Peer, NID: key.NID})
	return nil
}

// inheritsLink reports whether the session being taken over stands or falls with its link.
func (a *Agent) inheritsLink() bool {
	return a.key.standing == inherited && a.hadLink && !a.machine.Status().Paused
}

// judgeRecord compares the record with the first answer of the modem that counts.
func (a *Agent) judgeRecord(shown evidence, link bool) {
	var why string
	switch {
	case shown == lacks:
		why = "the modem holds another key"
	case a.inheritsLink() && !link:
		why = "its link is gone"
	}
	if why != "" {
		a.emit(Event{Kind: EventSessionDropped, NID: a.key.NID, Detail: why})
		a.tell(func(m *slac.Machine, o *slac.Output) { m.DropSession(a.now, o) })
		return
	}
	a.emit(Event{Kind: EventSessionTakenOver, Peer: a.machine.Status().Peer, NID: a.key.NID})
	if shown == holds {
		if a.confirmKey(); link {
			a.amplitude = amplitude{} // a modem that kept its link has kept the map too
		}
	} else { // there is no link to disturb, so make sure
		a.sendKeyAfter(0)
	}
}

// noteRecord puts the record into the output if it has changed.
func (a *Agent) noteRecord() {
	var record Record
	if a.machine != nil {
		record.Session = a.machine.Session()
	}
	if bytes.Equal(record.Session, a.record.Session) {
		return
	}
	if record.Session != nil {
		record.Modem = a.modem.mac
	}
	a.record, a.out.Record = record, &record
}
