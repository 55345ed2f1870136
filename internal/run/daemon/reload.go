package daemon

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/config"
	"github.com/gpstad/gpstad/station"
)

// reloadLimit is how long a reload waits for its file, and then for a new key to be stored.
const reloadLimit = 10 * time.Second

// A reloadOutcome answers a client that asked for a reload.
type reloadOutcome struct {
	changes config.Changes
	err     error
}

// askToReload has serve reload, so that reloads take turns, and waits for the outcome.
func (d *daemon) askToReload(ctx context.Context) (control.Reloaded, error) {
	done := make(chan reloadOutcome, 1)
	select {
	case d.reloads <- done:
	case <-d.stopping:
		return control.Reloaded{}, errStopping
	case <-ctx.Done():
		return control.Reloaded{}, ctx.Err()
	}
	o := <-done
	return control.Reloaded{Applied: o.changes.Live, Restart: o.changes.Restart}, o.err
}

// reload applies what can change live. If anything fails, nothing changes.
func (d *daemon) reload(ctx context.Context) reloadOutcome {
	d.manager.reloading()
	defer func() { d.manager.ready(d.status()) }()

	next, err := d.load(ctx)
	if err != nil {
		return d.reloadFailed(err)
	}
	cfg, changes := d.config.Load().Reload(next)
	if err := d.rekey(ctx, cfg); err != nil {
		return d.reloadFailed(err)
	}
	if len(changes.Live) == 0 {
		d.journal.note(control.Info, eventReloaded, "reloaded: nothing to apply")
	} else {
		d.config.Store(cfg)
		d.options.Log.SetLevel(cfg.Log.Level)
		d.loop.step(func(now time.Time, out *output) { d.loop.machine.reconfigure(now, cfg, out) })
		d.journal.note(control.Info, eventReloaded, "reloaded: applied %s", strings.Join(changes.Live, ", "))
	}
	if len(changes.Restart) > 0 {
		d.journal.note(control.Warning, eventRestartNeeded, "restart gpstad to apply %s", strings.Join(changes.Restart, ", "))
	}
	return reloadOutcome{changes: changes}
}

// load reads the configuration, but not without limit: a named pipe or a stuck
// disk can keep it waiting for ever.
func (d *daemon) load(ctx context.Context) (*config.Config, error) {
	type outcome struct {
		cfg *config.Config
		err error
	}
	loaded := make(chan outcome, 1)
	go func() {
		cfg, err := d.options.Load()
		loaded <- outcome{cfg, err}
	}()
	select {
	case o := <-loaded:
		return o.cfg, o.err
	case <-ctx.Done():
		return nil, errStopping
	case <-time.After(reloadLimit):
		return nil, fmt.Errorf("reading the configuration takes over %v (check the disk, and that no file is a pipe)", reloadLimit)
	}
}

// rekey follows the configured key. A modem whose key has gone from the
// configuration keeps it, and gets no random one.
func (d *daemon) rekey(ctx context.Context, cfg *config.Config) error {
	configured := configuredKey(cfg)
	if cfg.SLAC.Role != config.RoleNone || cfg.Mode == config.ModeAgent && configured == nil {
		return nil
	}
	err := d.store.Rekey(configured, cfg.Network.Security, func(key station.Credentials) error { return d.setKey(ctx, key) })
	if err == nil {
		d.syncState()
	}
	return err
}

func (d *daemon) setKey(ctx context.Context, key station.Credentials) error {
	var preset bool
	d.loop.step(func(time.Time, *output) { preset = d.loop.machine.presetKey(key) })
	if preset {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, reloadLimit)
	defer cancel()
	return d.loop.do(ctx, station.SetKey{Credentials: key})
}

// reloadFailed gives each mistake a line of its own.
func (d *daemon) reloadFailed(err error) reloadOutcome {
	for line := range strings.Lines(err.Error()) {
		d.journal.note(control.Error, eventReloadFailed, "reload failed, keeping the old settings: %s", strings.TrimSpace(line))
	}
	return reloadOutcome{err: err}
}
