package nmk

import (
	"slices"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/event"
	"github.com/gpstad/gpstad/station/internal/message"
)

// Action is something that the station must do for its exchange.
type Action interface{ action() }

// The actions.
type (
	// Send puts frames on P1 in clear.
	Send struct{ Frames [][]byte }
	// ToHost gives frames to the station's own host.
	ToHost struct{ Frames [][]byte }
	// StoreKey has the station store credentials, call Stored, and then move to their AVLN.
	StoreKey struct {
		message.Credentials
		Reason event.Reason
		// One of these waits for the outcome.
		run     *recipientRun
		pairing *pairing
	}
	// KeepAwake suspends the station's power save while it pairs, or gives or takes a key, or ends that.
	KeepAwake struct{ Awake bool }
	// ProvisionDone is the outcome of Provision.
	ProvisionDone struct{ Err error }
	// PairingDone is the outcome of Pair.
	PairingDone struct{ Err error }
)

func (Send) action()          {}
func (ToHost) action()        {}
func (StoreKey) action()      {}
func (KeepAwake) action()     {}
func (ProvisionDone) action() {}
func (PairingDone) action()   {}

// Next returns the oldest action that has not been taken, or nil.
func (e *Exchange) Next() Action {
	if e.updateAwake(); len(e.actions) == 0 {
		return nil
	}
	next := e.actions[0]
	e.actions = slices.Delete(e.actions, 0, 1)
	return next
}

// Stored takes the outcome of a StoreKey.
func (e *Exchange) Stored(local Local, stored StoreKey, err error) {
	if stored.run != nil {
		e.confirmNMK(local, stored.run, stored.NMK, err)
	} else {
		e.becomeAdder(stored.pairing, err)
	}
}

// KeepsAwake returns what the latest KeepAwake said.
func (e *Exchange) KeepsAwake() bool { return e.awake }

func (e *Exchange) updateAwake() {
	taking := slices.ContainsFunc(e.recipient, func(r *recipientRun) bool { return r.confirmation == nil })
	if busy := e.pairing != nil || e.provider != nil || taking; busy != e.awake {
		e.awake, e.actions = busy, append(e.actions, KeepAwake{busy})
	}
}

// queue puts any KeepAwake first, so that a frame of a run does not wait for the station's window.
func (e *Exchange) queue(a Action) {
	e.updateAwake()
	e.actions = append(e.actions, a)
}

func (e *Exchange) send(to mme.MAC, m mme.Message) { e.queue(Send{e.codec.EncodePlain(to, m)}) }

// sendIn sends a message to the other end of a run.
func (e *Exchange) sendIn(r *run, m mme.Message) {
	if r.withHost {
		e.queue(ToHost{e.codec.Encode(e.codec.Header(r.peer), m)})
	} else {
		e.send(r.peer, m)
	}
}
