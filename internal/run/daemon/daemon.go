// Package daemon runs a protocol machine in real time: it gives it ports, a
// clock, a disk, a log and a control socket, and tells systemd how it fares.
//
// The loop drives a machine without knowing which; a mode is a machine with the
// interfaces that it needs. Supervisors hold those open as they come and go.
package daemon

import (
	"context"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/internal/run/everest"
	"github.com/gpstad/gpstad/internal/run/logging"
	"github.com/gpstad/gpstad/internal/run/metrics"
	"github.com/gpstad/gpstad/internal/run/state"
	"github.com/gpstad/gpstad/internal/version"
	"github.com/gpstad/gpstad/station"
)

// stopLimit is how long the machine may take to leave its network.
const stopLimit = 2 * time.Second

// Options are what a daemon runs with.
type Options struct {
	Config *config.Config
	Log    *logging.Log
	// Load reads the configuration again, each time that Reload has a value or a client asks.
	Load   func() (*config.Config, error)
	Reload <-chan os.Signal
}

// Run runs the daemon until ctx ends, and then leaves the network. It returns
// an error that it cannot run with, and has not logged it.
func Run(ctx context.Context, options Options) error {
	sys := realSystem()
	err := run(ctx, options, sys)
	if err != nil {
		sys.manager.failed(err)
	}
	return err
}

type daemon struct {
	options     Options
	manager     manager
	started     time.Time
	config      atomic.Pointer[config.Config]
	store       *state.Store
	journal     *journal
	recorder    *recorder
	loop        *loop
	supervisors []*portSupervisor
	adapter     *everest.Adapter // nil unless EVerest drives SLAC
	// reloads carries clients' requests to serve, until stopping is closed.
	reloads  chan chan<- reloadOutcome
	stopping chan struct{}
}

// run claims the state folder and the socket before it touches an interface, so
// that a second daemon started by mistake disturbs nothing.
func run(ctx context.Context, options Options, sys system) error {
	cfg := options.Config
	d := &daemon{options: options, manager: sys.manager, started: time.Now(), reloads: make(chan chan<- reloadOutcome), stopping: make(chan struct{})}
	d.config.Store(cfg)

	var err error
	if d.store, err = state.Open(cfg.StateDir, configuredKey(cfg), cfg.Network.Security); err != nil {
		return err
	}
	defer d.store.Close()
	socket, err := control.Listen(cfg.Control.Socket)
	if err != nil {
		return err
	}
	defer socket.Close()

	d.journal = newJournal(options.Log.Logger)
	defer d.journal.close()
	d.recorder = newRecorder(cfg.Control.Socket, d.journal)
	m, attachments := d.mode(sys)
	if d.loop, err = newLoop(m, d.journal); err != nil {
		return err
	}
	defer d.loop.close()
	for _, a := range attachments {
		d.supervisors = append(d.supervisors, &portSupervisor{attachment: a, loop: d.loop})
	}
	d.adapter = d.newAdapter()
	if cfg.Metrics.Address != "" {
		exporter, err := metrics.Serve(cfg.Metrics.Address, d.status)
		if err != nil {
			return err
		}
		defer exporter.Close()
	}
	for _, p := range d.supervisors {
		defer p.release()
		if err := p.try(); err != nil {
			return err
		}
	}

	d.journal.open()
	d.announce()
	if d.usesKey() {
		d.announceKey()
		d.syncState()
	}
	d.loop.step(m.start)
	server := control.Serve(socket, control.Daemon{
		Status: d.status, Do: d.loop.do, Match: d.match, Reload: d.askToReload, Events: d.journal.stream, Config: d.config.Load,
	})
	defer server.Close()
	defer d.journal.stream.Close() // ends its readers, which the server waits for
	return d.serve(ctx)
}

func (d *daemon) mode(sys system) (machine, []attachment) {
	cfg, settings := d.config.Load(), d.store.Settings()
	if cfg.Mode == config.ModeAgent {
		return agentMode(cfg, settings, d.usesKey(), d.recorder, sys)
	}
	r := d.recorder
	if !cfg.WithEVerest() {
		r.set(agent.Record{}) // one from before a change of mode
		r = nil
	}
	settings.Unstored = d.usesKey() && d.store.Origin() == state.Random // the daemon runs on if storing it fails
	return stationMode(cfg, settings, r, sys)
}

// usesKey reports whether the daemon starts with the store's key. A SLAC role
// makes its own, and a modem is not taken out of its network for a random one.
func (d *daemon) usesKey() bool {
	cfg := d.config.Load()
	return cfg.SLAC.Role == config.RoleNone && (cfg.Mode == config.ModeStation || d.store.Origin() != state.Random)
}

func configuredKey(cfg *config.Config) *station.Credentials {
	if key, ok := cfg.Credentials(); ok {
		return &key
	}
	return nil
}

func (d *daemon) announce() {
	cfg := d.config.Load()
	d.journal.note(control.Info, eventStarted, "gpstad %s started in %s mode", version.String(), cfg.Mode)
	for _, warning := range cfg.Warnings(time.Now()) {
		d.journal.note(control.Warning, eventConfigWarning, "%s", warning)
	}
}

// announceKey logs where the key comes from, if not from the configuration.
func (d *daemon) announceKey() {
	cfg, nid := d.config.Load(), d.store.Settings().NID
	switch _, configured := cfg.Credentials(); {
	case d.store.Origin() == state.Random:
		d.journal.note(control.Info, eventRandomKey, "no key is configured: drew a random one, for network %v", nid)
	case d.store.Origin() == state.Stored && configured:
		d.journal.note(control.Info, eventStoredKey, "using the key set at run time, for network %v, until the configured key changes", nid)
	}
}

func (d *daemon) syncState() {
	if err := d.store.Sync(); err != nil {
		d.storeFailed(err)
	}
}

func (d *daemon) storeFailed(err error) {
	d.journal.note(control.Error, eventStoreFailed, "%v", err)
}

// serve runs the daemon's goroutines until ctx ends or a port fails for good.
func (d *daemon) serve(ctx context.Context) (err error) {
	// The ports outlive ctx, since leaving the network takes an exchange.
	running, end := context.WithCancel(context.WithoutCancel(ctx))
	failed := make(chan error, len(d.supervisors))
	var tasks sync.WaitGroup
	tasks.Go(d.loop.runTimer)
	if d.adapter != nil {
		d.adapter.Start()
	}
	tasks.Go(func() { d.recorder.run(running) })
	tasks.Go(func() { d.loop.runStores(d.save) })
	for _, p := range d.supervisors {
		tasks.Go(func() { failed <- p.run(running) })
		if p.hasCarrier != nil {
			tasks.Go(func() { p.watchCarrier(running) })
		}
	}
	d.manager.ready(d.status())
	tasks.Go(func() { d.manager.showStatus(running, d.journal.changed, d.status) })
	tasks.Go(func() { d.manager.feedWatchdog(running, d.loop) })

	for err == nil && ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case err = <-failed:
		case <-d.options.Reload:
			d.reload(ctx)
		case done := <-d.reloads:
			done <- d.reload(ctx)
		}
	}

	close(d.stopping)
	d.manager.stopping()
	d.journal.note(control.Info, eventStopping, "stopping")
	if d.adapter != nil {
		d.adapter.Stop() // first, or it would report the link that a station takes down
	}
	if !d.loop.stop(stopLimit) {
		d.journal.note(control.Warning, eventStopTimedOut, "could not leave the network within %v; its members will find out by themselves", stopLimit)
	}
	d.loop.close()
	end()
	tasks.Wait()
	d.recorder.flush()
	return err
}

// match runs a SLAC command. Its effect outlives the process by the time that the caller hears of it.
func (d *daemon) match(ctx context.Context, command control.SLACCommand) error {
	defer d.recorder.flush()
	return d.loop.match(ctx, command)
}

func (d *daemon) save(settings station.Settings) error {
	err := d.store.Save(settings)
	if err != nil {
		d.storeFailed(err)
	}
	return err
}

func (d *daemon) status() control.Status {
	status := d.ownStatus()
	if d.adapter != nil {
		d.adapter.Describe(&status)
	}
	return status
}

func (d *daemon) ownStatus() control.Status {
	status := control.NewStatus()
	status.Mode, status.Version = string(d.config.Load().Mode), version.String()
	status.Uptime = control.Seconds(time.Since(d.started).Milliseconds()) / 1000
	d.loop.describe(&status)
	for _, p := range d.supervisors {
		p.describe(&status)
	}
	return status
}
