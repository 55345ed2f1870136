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
func (a *Agent) Start(now time.Time, out *Output) { a.TakeOver(now, Record{}, out) }

func (a *Agent) startSearch() {
	a.modem = modem{state: Searching, absentSince: a.now, warnAt: a.after(a.cfg.Timers.Lost)}
	a.search.due = a.now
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

func (a *Agent) begin(now time.Time, out *Output) *Agent {
	a.now, a.out = now, out
	return a
}

func (a *Agent) end() {
	a.drain()
	a.tickModem()
	a.out = nil
}

func (a *Agent) emit(e Event) { a.out.Events = append(a.out.Events, e) }

func (a *Agent) after(d time.Duration) time.Time { return a.now.Add(d) }

func (a *Agent) isDue(t time.Time) bool { return !t.IsZero() && !a.now.Before(t) }
