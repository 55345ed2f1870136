package agent

import (
	"errors"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// ErrNoRole is the answer to a SLAC command when there is no SLAC role.
var ErrNoRole = errors.New("no SLAC role is configured (set slac.role to evse or pev)")

// role is the SLAC machine, and what the agent follows of it.
type role struct {
	machine *slac.Machine // nil without a role
	slacOut slac.Output
	attempt attempt
	offer   offer
	record  Record // as last put out
	// inSession is true from a match confirmation on, and joining until its link is up.
	inSession, joining bool
	hadLink            bool // by the record that was taken over
	// plugInUsed is true if there has been a plug-in or a run since the last reset was due.
	plugInUsed bool
}

func (a *Agent) startRole() {
	if a.machine != nil {
		a.tell(func(m *slac.Machine, o *slac.Output) { m.Start(a.now, o) })
	} else if a.cfg.Network != nil {
		a.wantKey(*a.cfg.Network)
	}
}

// PlugIn is `gpstad slac start`: it starts matching, or resumes after Pause.
func (a *Agent) PlugIn(now time.Time, out *Output) error {
	return a.command(now, out, func() error {
		if s := a.machine.Status(); s.State == slac.Idle || s.State == slac.Failed {
			a.attempt.begin(s)
		}
		a.plugInUsed = true
		a.machine.PlugIn(now, &a.slacOut)
		return nil
	})
}

// Pause is `gpstad slac pause`: it keeps the key. It may return slac.ErrNotMatched.
func (a *Agent) Pause(now time.Time, out *Output) error {
	return a.command(now, out, func() error { return a.machine.Pause(now, &a.slacOut) })
}

// Unplug is `gpstad slac stop`: it ends the session and replaces its key.
func (a *Agent) Unplug(now time.Time, out *Output) error {
	return a.endLink(now, out, (*slac.Machine).Unplug)
}

// Terminate is `gpstad slac terminate`: Unplug for a cable that stays in.
func (a *Agent) Terminate(now time.Time, out *Output) error {
	return a.endLink(now, out, (*slac.Machine).Terminate)
}

// Restart is `gpstad slac restart`: it ends any session, and starts matching under a new key.
func (a *Agent) Restart(now time.Time, out *Output) error {
	if err := a.Terminate(now, out); err != nil {
		return err
	}
	return a.PlugIn(now, out)
}

func (a *Agent) endLink(now time.Time, out *Output, end func(*slac.Machine, time.Time, *slac.Output)) error {
	return a.command(now, out, func() error {
		a.tell(func(m *slac.Machine, o *slac.Output) { end(m, now, o) })
		a.endPlugIn()
		return nil
	})
}

// Toggled tells a charger of pilot toggles. It may return slac.ErrNotWatching.
func (a *Agent) Toggled(now time.Time, count uint8, out *Output) error {
	return a.command(now, out, func() error { return a.machine.Toggled(now, count, &a.slacOut) })
}

// SendUserData sends CM_SLAC_USER_DATA.REQ. It may return slac.ErrNotMatched.
func (a *Agent) SendUserData(now time.Time, data []mme.TLV, out *Output) error {
	return a.command(now, out, func() error { return a.machine.SendUserData(now, data, &a.slacOut) })
}

func (a *Agent) command(now time.Time, out *Output, do func() error) error {
	if a.machine == nil {
		return ErrNoRole
	}
	defer a.begin(now, out).end()
	err := do()
	a.drain()
	a.followRole()
	return err
}

// tell gives the SLAC machine, if there is one, an input about the modem.
func (a *Agent) tell(input func(*slac.Machine, *slac.Output)) {
	if a.machine != nil {
		input(a.machine, &a.slacOut)
		a.drain()
	}
}

// drain carries out what the SLAC machine wants.
func (a *Agent) drain() {
	o := &a.slacOut
	for _, frame := range o.Frames {
		if h, _, _ := mme.ParseHeader(frame); h.Type == mme.TypeSLACMatchCnf {
			a.holdOffer(frame)
		} else {
			a.transmit(frame, nil)
		}
	}
	if o.AmplitudeMap != nil {
		a.amplitude = amplitude{reductions: o.AmplitudeMap, due: a.now}
	}
	if len(o.Events) > 0 || o.Key != nil || o.AmplitudeMap != nil || a.offer.frame != nil && len(o.Frames) > 0 {
		a.followRole()
	}
	o.Reset()
}

// followRole acts on all of the machine's output but its frames, and on its state.
func (a *Agent) followRole() {
	o, status := &a.slacOut, a.machine.Status()
	a.inSession = !status.Peer.IsZero()
	a.joining = a.inSession && status.State == slac.Matching
	a.plugInUsed = a.plugInUsed || status.State == slac.Matching
	for _, e := range o.Events {
		a.attempt.follow(e, status)
		a.emit(Event{Kind: EventKind(e.Kind), Peer: e.Peer, NID: e.NID, SLAC: &e})
		if e.Kind == slac.EventGaveUp {
			a.endPlugIn()
		}
	}
	if k := o.Key; k != nil {
		if a.wantKey(Network{k.NMK, k.NID}); k.AfterSession {
			a.plugInUsed = true
			a.endPlugIn()
		}
	}
	a.noteRecord()
}

// endPlugIn asks for the reset that follows a session, or a plug-in that led to none.
func (a *Agent) endPlugIn() {
	a.restarts.due = a.restarts.due || a.plugInUsed && a.cfg.ResetAfterSession
	a.plugInUsed = false
}

// An offer is a CM_SLAC_MATCH.CNF that waits for the modem to answer one more
// poll, so that no vehicle gets a key which the modem has just forgotten.
type offer struct {
	frame []byte
	until time.Time
}

func (a *Agent) holdOffer(frame []byte) {
	a.offer, a.poll.urgent = offer{frame, a.after(a.cfg.Timers.Lost)}, true
}

func (a *Agent) releaseOffer() {
	if o := a.offer; o.frame != nil && a.modem.state == Ready {
		if a.offer = (offer{}); a.now.Before(o.until) {
			a.transmit(o.frame, nil)
		}
	}
}
