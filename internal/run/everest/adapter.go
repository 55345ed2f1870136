package everest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/run/state"
	"github.com/gpstad/gpstad/slac"
)

// checkPeriod leaves room in EVerest's 5 s for a restart of the daemon, which systemd delays by 2 s.
const checkPeriod = time.Second

// The adapter's events.
const (
	eventConnected    = "everest_connected"
	eventDisconnected = "everest_disconnected"
	eventCommand      = "everest_command"
	eventIgnored      = "everest_ignored"
	eventErrorRoutine = "everest_error_routine"
	eventStoreFailed  = "store_failed"
)

// Daemon is what an Adapter needs of the daemon.
type Daemon struct {
	// Status is without the part that Describe adds.
	Status func() control.Status
	// Do runs a SLAC command of the control API.
	Do     func(control.Route) error
	Events *control.Stream
	Note   func(control.Event)
	// Turn reports whether the protocol loop runs.
	Turn   func() bool
	PlugIn *state.PlugInFile
}

// An Adapter drives a Machine in real time. Nothing in the daemon waits for its broker.
type Adapter struct {
	cfg    config.EVerest
	daemon Daemon
	// wake has a value when the machine may have a message.
	wake  chan struct{}
	tasks sync.WaitGroup
	stop  context.CancelFunc

	mu      sync.Mutex // never held while the broker is awaited
	machine *Machine
	timer   *time.Timer
	status  control.EVerest
	heardAt time.Time
	warned  string // the error last logged in this outage
}

// New returns an adapter that is not yet started.
func New(cfg config.EVerest, daemon Daemon) *Adapter {
	return &Adapter{
		cfg: cfg, daemon: daemon, wake: make(chan struct{}, 1),
		machine: NewMachine(Options{ErrorRoutine: cfg.ErrorRoutine, PublishMAC: cfg.PublishMAC, Interrupted: daemon.PlugIn.Recent()}),
		status:  control.EVerest{Module: cfg.Module, Broker: cfg.Broker, Error: "still connecting"},
		timer:   time.NewTimer(checkPeriod),
	}
}

// Start runs the adapter in the background until Stop. Call it before the daemon
// reads any frame, so that the first status shows the session that it inherited.
func (a *Adapter) Start() {
	var ctx context.Context
	ctx, a.stop = context.WithCancel(context.Background())
	events := a.daemon.Events.Follow()
	a.observe()
	a.tasks.Go(func() {
		for ctx.Err() == nil {
			if _, ok := events.Next(ctx.Done()); !ok {
				return
			}
			a.observe()
		}
	})
	a.tasks.Go(func() { a.keepTime(ctx) })
	a.tasks.Go(func() { a.keepConnected(ctx) })
}

// Stop leaves EVerest believing what it does, so that the next process can carry on.
func (a *Adapter) Stop() {
	a.stop()
	a.tasks.Wait()
}

func (a *Adapter) keepTime(ctx context.Context) {
	ticker := time.NewTicker(checkPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			a.checkLoop()
		case <-a.timer.C:
		}
		a.observe()
	}
}

func (a *Adapter) checkLoop() {
	if a.daemon.Turn() {
		a.step(a.machine.LoopTurned)
	}
}

// step gives the machine an input.
func (a *Adapter) step(input func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	input()
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *Adapter) observe() { a.step(func() { a.carryOut("") }) }

// carryOut gives the daemon a command, if there is one, and the machine the status that follows.
func (a *Adapter) carryOut(route control.Route) {
	var now time.Time
	for first := true; first || route != ""; first = false {
		if route != "" {
			if err := a.daemon.Do(route); err != nil && !errors.Is(err, slac.ErrNotMatched) {
				a.note(control.Warning, eventIgnored, "", "cannot do what EVerest asks: %v", err)
			}
		}
		now = time.Now()
		route = a.machine.Observe(now, a.daemon.Status())
	}
	if deadline := a.machine.Deadline(now); !deadline.IsZero() {
		a.timer.Reset(deadline.Sub(now))
	}
	if err := a.daemon.PlugIn.Set(a.machine.Matching()); err != nil {
		a.note(control.Error, eventStoreFailed, "", "%v", err)
	}
}

// receive returns once a command has taken effect. Only then is the broker told that it arrived.
func (a *Adapter) receive(msg Message, retained bool) {
	a.step(func() {
		now := time.Now()
		route, err := a.machine.Receive(now, msg, retained)
		if err != nil {
			a.status.Ignored++
			a.note(control.Warning, eventIgnored, msg.Topic, "ignored the message %.40q from the broker: %v", msg.Topic, err)
			return
		}
		if !retained {
			a.heardAt = now
		}
		if commands[msg.Topic] != "" {
			a.status.Commands++
			a.note(control.Info, eventCommand, msg.Topic, "EVerest sent %s", msg.Topic)
			a.carryOut(route)
		}
	})
}

func (a *Adapter) next() (Message, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.machine.Next()
}

func (a *Adapter) published(topic Topic, heard bool) {
	a.step(func() {
		if a.machine.Published(topic, heard); topic == RequestErrorRoutine && heard {
			a.status.ErrorRoutines++
			a.note(control.Info, eventErrorRoutine, "", "asked EVerest for its error routine")
		}
		// A broker may take the connection and refuse every message, so only this ends an outage.
		if !a.status.Connected {
			a.status.Connected, a.status.Error, a.warned = true, "", ""
			a.status.Connections++
			a.note(control.Info, eventConnected, "", "connected to the MQTT broker at %s, for EVerest's module %s", a.cfg.Broker, a.cfg.Module)
		}
	})
}

// disconnected gives one warning for each cause of an outage.
func (a *Adapter) disconnected(cause string) {
	a.step(func() {
		if a.status.Connected, a.status.Error = false, cause; cause != a.warned {
			a.warned = cause
			a.note(control.Warning, eventDisconnected, "", "no connection to the MQTT broker at %s: %s; still trying", a.cfg.Broker, cause)
		}
	})
}

func (a *Adapter) note(level control.Level, name string, topic Topic, format string, args ...any) {
	a.daemon.Note(control.Event{Time: time.Now(), Event: name, Level: level, Reason: string(topic), Message: fmt.Sprintf(format, args...)})
}

// Describe adds the connection to a status.
func (a *Adapter) Describe(status *control.Status) {
	a.mu.Lock()
	defer a.mu.Unlock()
	e := a.status
	if e.Listening = e.Connected && a.machine.listening; !a.heardAt.IsZero() {
		e.Silence = new(control.SecondsOf(time.Since(a.heardAt)))
	}
	status.EVerest = &e
	if diagnosis, faulty := e.Diagnose(); faulty && !modemFaulty(*status) {
		status.Diagnosis = diagnosis
	} else if status.Diagnosis.Fault == agent.FaultNoPeer && status.SLAC.State == string(slac.Idle) {
		status.Diagnosis.Cure = "Nothing, unless a vehicle is plugged in. EVerest should then have sent enter_bcd: check that EvseManager's connection slac names this module."
	}
}
