package daemon

import (
	"context"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/config"
	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/station"
)

// rekeyLimit is how long a reload waits for a new key to be stored.
const rekeyLimit = 10 * time.Second

// reload applies what can change live. If anything fails, nothing changes.
func (d *daemon) reload(ctx context.Context) {
	d.manager.reloading()
	defer func() { d.manager.ready(d.status()) }()

	next, err := d.load(ctx)
	if err != nil {
		d.reloadFailed(err)
		return
	}
	cfg, changes := d.config.Load().Reload(next)
	if err := d.rekey(ctx, cfg); err != nil {
		d.reloadFailed(err)
		return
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
}

// load reads the configuration, unless ctx ends first: a named pipe or a stuck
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
	ctx, cancel := context.WithTimeout(ctx, rekeyLimit)
	defer cancel()
	return d.loop.do(ctx, station.SetKey{Credentials: key})
}

// reloadFailed gives each mistake a line of its own.
func (d *daemon) reloadFailed(err error) {
	for line := range strings.Lines(err.Error()) {
		d.journal.note(control.Error, eventReloadFailed, "reload failed, keeping the old settings: %s", strings.TrimSpace(line))
	}
}
