package daemon

import (
	"context"

	"github.com/gpstad/gpstad/internal/control"
	"github.com/gpstad/gpstad/internal/run/everest"
	"github.com/gpstad/gpstad/internal/run/state"
)

// newAdapter returns nil unless EVerest drives SLAC.
func (d *daemon) newAdapter() *everest.Adapter {
	cfg := d.config.Load()
	if !cfg.WithEVerest() {
		return nil
	}
	return everest.New(cfg.EVerest, everest.Daemon{
		Status: d.ownStatus,
		Do:     func(route control.Route) error { return d.match(context.Background(), control.SLACCommandOf(route)) },
		Events: d.journal.stream,
		Note:   d.journal.add,
		Turn:   d.loop.turn,
		PlugIn: state.PlugInBeside(cfg.Control.Socket),
	})
}
