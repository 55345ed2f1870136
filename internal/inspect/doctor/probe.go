package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/link"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const (
	// maxQueued bounds the frames between the port and the agent.
	maxQueued = 256
	// lookTime is how long a modem that was found is watched when no key is set: for
	// its peers, and for a restart. A modem that does not answer gets absenceTime.
	lookTime    = 4 * time.Second
	absenceTime = 4 * time.Second
	// bootTime is what a modem may spend in its boot loader on its way up.
	bootTime = 1500 * time.Millisecond
	// rekeyTime is what the modem gets to replace a session's key.
	rekeyTime = 2 * time.Second
)

// Options say how far an examination without a daemon goes.
type Options struct {
	// SetKey allows the modem's key to be replaced, as the daemon would replace
	// it. Without it the modem is only asked questions.
	SetKey bool
	Limit  time.Duration
}

// Probe examines what a configuration names, for when its daemon is not running.
func Probe(ctx context.Context, cfg *config.Config, options Options) (Report, error) {
	if cfg.Mode == config.ModeStation {
		return probeStation(cfg)
	}
	r := newReport("the modem on %s", cfg.Modem.Interface)
	port, err := link.OpenPowerline(cfg.Modem.Interface)
	if err == nil {
		defer port.Close()
		r.saw("interface %s is up", cfg.Modem.Interface)
		err = r.probeModem(ctx, port, cfg, options)
	}
	err = r.explain(err)
	return r, err
}

// probeStation can only try the interfaces: the station is the daemon itself.
func probeStation(cfg *config.Config) (Report, error) {
	r := newReport("the station on %s", cfg.Powerline.Interface)
	for _, name := range []string{cfg.Powerline.Interface, cfg.Host.Interface} {
		if name == "" {
			continue
		}
		port, err := link.OpenPowerline(name)
		if err != nil {
			err = r.explain(err)
			return r, err
		}
		_ = port.Close()
		r.saw("interface %s is up", name)
	}
	r.Diagnosis = agent.Diagnosis{Fault: FaultNoDaemon, Finding: "no daemon at " + cfg.Control.Socket + ", and in station mode the daemon is the modem",
		Cure: "Start it with `gpstad run`, and run this again."}
	return r, nil
}

func (r *Report) probeModem(ctx context.Context, port link.Port, cfg *config.Config, options Options) error {
	var host mme.MAC
	copy(host[:], port.Info().MAC)
	settings := cfg.Agent(host)
	settings.ResetAfterSession = false
	switch key, configured := cfg.Credentials(); {
	case !options.SetKey:
		settings.SLAC = nil
	case settings.SLAC != nil:
		settings.SLAC.Manual = true
	case configured:
		settings.Network = new(agent.Network(key))
	}
	a, err := agent.New(settings, rand.Reader)
	if err != nil {
		return err
	}
	p := &probe{agent: a, port: port, setsKey: options.SetKey, matches: settings.SLAC != nil}
	status, err := p.run(ctx, options.Limit)
	if err != nil {
		return err
	}
	r.Diagnosis = status.Diagnose()
	if status.State.Present() {
		r.sawModem(status)
	}
	if status.SLAC != nil {
		r.sawSLAC(control.SLACOf(*status.SLAC, host))
	}
	switch {
	case status.State == agent.Searching && !control.HasCarrier(cfg.Modem.Interface):
		r.Diagnosis = control.NoCarrier(cfg.Modem.Interface)
	case r.Fault == agent.FaultNoPeer && !options.SetKey:
		r.Finding = "the modem has no peer under the key that it holds"
		r.Cure += " To try setting a key and matching, add --set-key, with --role or a configuration."
	case r.Fault == agent.FaultNone && status.State != agent.Ready && !status.Link:
		r.Diagnosis = agent.Diagnosis{Fault: agent.FaultNoModem, Finding: fmt.Sprintf("the modem was not ready after %v", options.Limit), Cure: "Allow more time with --time."}
	case r.Fault == agent.FaultNone && p.matches && status.SLAC.Counters.Matches == 0:
		r.Diagnosis = agent.Diagnosis{Fault: agent.FaultMatching, Finding: fmt.Sprintf("matching was still under way after %v", options.Limit), Cure: "Allow more time with --time."}
	}
	return nil
}

// A probe runs an agent for as long as it takes to tell.
type probe struct {
	agent            *agent.Agent
	port             link.Port
	setsKey, matches bool

	frames chan []byte
	failed chan error
	out    agent.Output
	end    time.Time
	// state is the modem's, which it has had since.
	state agent.State
	since time.Time
}

// run returns the status at the end of the examination. It leaves no session's key in the modem.
func (p *probe) run(ctx context.Context, limit time.Duration) (agent.Status, error) {
	p.frames, p.failed = make(chan []byte, maxQueued), make(chan error, 1)
	go p.read()
	now := time.Now()
	p.end, p.since = now.Add(limit), now
	p.agent.Start(now, &p.out)
	_ = p.agent.PlugIn(now, &p.out) // without a role there is nothing to plug in
	err := p.step(ctx, p.settled)
	status := p.agent.Status()
	if p.matches && !status.SLAC.Peer.IsZero() {
		now = time.Now()
		p.end = now.Add(rekeyTime)
		_ = p.agent.Unplug(now, &p.out) // fails only without a role
		err = errors.Join(err, p.step(context.WithoutCancel(ctx), func() bool { return p.agent.Status().Key == agent.KeyConfirmed }))
	}
	return status, err
}

func (p *probe) read() {
	for {
		err := p.port.Read(func(frame []byte) {
			select {
			case p.frames <- slices.Clone(frame):
			default:
			}
		})
		if err != nil {
			p.failed <- err
			return
		}
	}
}

// step drives the agent until the end has come, or it is finished.
func (p *probe) step(ctx context.Context, finished func() bool) error {
	for {
		if _, err := p.port.Write(p.out.Frames); err != nil {
			return err
		}
		done := finished()
		p.out.Reset()
		if done || !time.Now().Before(p.end) {
			return nil
		}
		select {
		case frame := <-p.frames:
			p.agent.Receive(time.Now(), frame, &p.out)
		case <-time.After(min(time.Until(p.agent.Deadline()), time.Until(p.end))):
			p.agent.Tick(time.Now(), &p.out)
		case err := <-p.failed:
			return err
		case <-ctx.Done():
			return errors.New("interrupted before there was a diagnosis")
		}
	}
}

// settled reports whether the diagnosis is known.
func (p *probe) settled() bool {
	s := p.agent.Status()
	if s.State != p.state {
		p.state, p.since = s.State, time.Now()
	}
	lasted := time.Since(p.since)
	switch s.State {
	case agent.Searching:
		if s.Counters.KeyRequests > 0 { // it may be restarting for the key
			return lasted >= 2*absenceTime
		}
		return lasted >= absenceTime
	case agent.BootLoader:
		return lasted >= bootTime
	case agent.Ambiguous:
		return true
	case agent.Ready:
		if !p.setsKey && (lasted >= lookTime || s.Counters.Restarts > 0) || s.Diagnose().Fault == agent.FaultNoLinkQuery {
			return true
		}
	}
	return slices.ContainsFunc(p.out.Events, func(e agent.Event) bool {
		if e.SLAC != nil {
			return e.SLAC.Kind == slac.EventLinkReady || e.SLAC.Kind == slac.EventGaveUp || e.SLAC.Kind == slac.EventFailed && e.Warning()
		}
		return e.Kind == agent.EventKeyFailed || e.Kind == agent.EventLinkUp && !p.matches
	})
}
