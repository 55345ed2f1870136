package target

import (
	"time"

	"github.com/gpstad/gpstad/internal/simulate/medium"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/internal/simulate/sim"
)

// virtual is the world of gpstad's own role: a simulation.
type virtual struct {
	run *sim.Run // nil while the stations are being switched on
}

func (t *Target) startVirtual(s *scenario.Scenario, options sim.Options) (err error) {
	v := new(virtual)
	t.world, t.recording.Began = v, medium.Epoch
	if v.run, err = sim.New(s, options); err != nil {
		return err
	}
	v.run.Advance(0) // the scenario's steps
	return t.awaitReady()
}

func (v *virtual) now() time.Duration {
	if v.run == nil {
		return 0
	}
	return v.run.Elapsed()
}

func (v *virtual) pass(until time.Duration) error {
	if next, ok := v.run.Next(); ok {
		until = min(until, next)
	}
	v.run.Advance(until)
	return nil
}

func (v *virtual) send(frame []byte) error {
	v.run.FromHost(testerStation, frame)
	return nil
}

func (v *virtual) setPilot(change pilot.Signal) error {
	v.run.SetPilot(testerStation, change)
	return nil
}

func (v *virtual) lag(_, _ time.Duration) time.Duration { return 0 }

func (v *virtual) exit() *ExitError { return nil }

func (v *virtual) close() (err error) {
	if v.run != nil {
		_, err = v.run.Finish()
	}
	return err
}
