// Package agent is the host in front of a modem. It speaks only H1 frames: it
// finds the modem, keeps a key in it, watches its link and holds the optional
// slac.Machine. State describes the modem's life.
//
// An Agent does no I/O and is not safe for concurrent use. Its caller gives it
// the time and one input, sends Output.Frames to the modem, publishes
// Output.Events, and calls Tick when Deadline has come. The times given must
// never go back.
//
// In agent mode, Receive gets every 0x88e1 frame of the modem's interface. In
// station mode the modem is the station: set Config.Station and Config.Modem, give
// Output.Frames to its host side, give Receive the answers to those and every
// frame for the host whose type slac.Handles, and call LinkChanged when its
// link or its peers change.
package agent

import (
	"errors"
	"io"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// ErrNoRole is the answer to a SLAC command when there is no SLAC role.
var ErrNoRole = errors.New("no SLAC role is configured (set slac.role to evse or pev)")

// Agent is the host of one modem.
type Agent struct {
	cfg Config
	now time.Time // of the input being handled
	out *Output

	modem     modem
	search    search
	poll      poller
	link      linkState
	key       keySetter
	result    resultCode
	restarts  restarts
	amplitude amplitude
	counters  Counters
	fragments mme.Reassembler

	role
}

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

// Output collects what an agent wants done. Each input appends to it; the
// caller carries it out, calls Reset and may use it again.
type Output struct {
	// Frames are to be sent to the modem, in order. Some hold a key in clear.
	Frames [][]byte
	Events []Event
	// Record, if not nil, replaces the one kept for TakeOver.
	Record *Record
}

// Reset empties the output and keeps its memory.
func (o *Output) Reset() {
	clear(o.Frames)
	clear(o.Events)
	*o = Output{Frames: o.Frames[:0], Events: o.Events[:0]}
}

// New returns an agent that is not yet started. Random must never fail.
func New(cfg Config, random io.Reader) (*Agent, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	a := &Agent{cfg: cfg.withDefaults()}
	if cfg.SLAC == nil {
		return a, nil
	}
	settings := *cfg.SLAC
	settings.Host = cfg.Host
	var err error
	a.machine, err = slac.New(settings, random)
	return a, err
}

// Start begins to look for the modem. Call it once, before any other input.
func (a *Agent) Start(now time.Time, out *Output) {
	defer a.begin(now, out).end()
	a.startSearch()
	a.startRole()
	if a.cfg.Station != "" {
		a.found(identity{mac: a.cfg.Modem, vendor: a.cfg.Station})
		a.poll.best = a.poll.enough
	}
}

func (a *Agent) startSearch() {
	a.modem = modem{state: Searching, absentSince: a.now, warnAt: a.after(a.cfg.Timers.Lost)}
	a.search.due = a.now
}

func (a *Agent) startRole() {
	if a.machine != nil {
		a.tell(func(m *slac.Machine, o *slac.Output) { m.Start(a.now, o) })
	} else if a.cfg.Network != nil {
		a.wantKey(*a.cfg.Network)
	}
}

// Tick does what is due. Calling it early is harmless.
func (a *Agent) Tick(now time.Time, out *Output) {
	defer a.begin(now, out).end()
	if a.machine != nil {
		a.machine.Tick(now, &a.slacOut)
	}
}

// Deadline returns when Tick is next due. After Start there always is such a time.
func (a *Agent) Deadline() time.Time {
	first := a.modemDeadline()
	if a.machine != nil {
		first = earliest(first, a.machine.Deadline())
	}
	return first
}

// LinkChanged has the agent ask the modem now instead of at its next poll.
func (a *Agent) LinkChanged(now time.Time, out *Output) {
	defer a.begin(now, out).end()
	a.poll.urgent = true
}

// SetAddress changes Config.Host.
func (a *Agent) SetAddress(now time.Time, host mme.MAC, out *Output) {
	defer a.begin(now, out).end()
	a.cfg.Host = host
	if a.machine != nil {
		a.machine.SetAddress(now, host, &a.slacOut)
	}
}

// SetNetwork changes Config.Network. EventKeySet or EventKeyFailed follows once a modem is there.
func (a *Agent) SetNetwork(now time.Time, network Network, out *Output) error {
	if a.machine != nil {
		return errors.New("SLAC makes the keys, so none can be set (remove slac.role to set one)")
	}
	defer a.begin(now, out).end()
	a.key.failed = false
	a.wantKey(network)
	return nil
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
	return a.command(now, out, func() error {
		a.tell(func(m *slac.Machine, o *slac.Output) { m.Unplug(now, o) })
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

func (a *Agent) begin(now time.Time, out *Output) *Agent {
	a.now, a.out = now, out
	return a
}

func (a *Agent) end() {
	a.drain()
	a.tickModem()
	a.out = nil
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

func (a *Agent) emit(e Event) { a.out.Events = append(a.out.Events, e) }

func (a *Agent) after(d time.Duration) time.Time { return a.now.Add(d) }

func (a *Agent) isDue(t time.Time) bool { return !t.IsZero() && !a.now.Before(t) }
