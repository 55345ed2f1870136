package sim

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/slac"
)

// pilotEnd is a member's part in the control pilot. Which end it is, only a cable shows.
type pilotEnd struct {
	asVehicle pilot.Vehicle
	asCharger pilot.Charger
	// seen is the signal as last reported.
	seen pilot.Signal
}

// cable returns the two ends of the member's cable. Without one, both are the member.
func (m *member) cable() (vehicle, charger *member) {
	if m.charger != nil {
		return m, m.charger
	}
	for _, other := range m.run.members {
		if other.charger == m {
			return other, m
		}
	}
	return m, m
}

func (m *member) signal() pilot.Signal {
	vehicle, charger := m.cable()
	if vehicle == charger {
		return pilot.Between(nil, &m.pilot.asCharger)
	}
	return pilot.Between(&vehicle.pilot.asVehicle, &charger.pilot.asCharger)
}

// notePilot reports a change of the member's signal, and returns the state before it.
func (m *member) notePilot() pilot.State {
	before := m.pilot.seen
	if m.pilot.seen = m.signal(); m.pilot.seen != before && m.run.options.OnPilot != nil {
		m.run.options.OnPilot(m.index, before, m.pilot.seen)
	}
	return before.State
}

// followPilot tells the member's role what a charging stack would.
func (m *member) followPilot() {
	// A member without a role or power has nobody to tell, and a role that is not counting toggles takes no notice.
	switch before, now := m.notePilot(), m.pilot.seen.State; {
	case now.Connected() && !before.Connected():
		_ = m.startSLAC()
	case !now.Connected() && before.Connected():
		_ = m.stopSLAC()
	case before == pilot.C && now == pilot.B:
		_ = m.command(func(a *agent.Agent, now time.Time, out *agent.Output) error { return a.Toggled(now, 1, out) })
	}
}

// Pilot returns the signal on a station's cable.
func (r *Run) Pilot(station int) pilot.Signal { return r.members[station].signal() }

// SetPilot changes the signal on a station's cable. The powerline stays as it is, even in state A.
func (r *Run) SetPilot(station int, change pilot.Signal) {
	vehicle, charger := r.members[station].cable()
	pilot.Apply(change, &vehicle.pilot.asVehicle, &charger.pilot.asCharger)
	charger.followPilot()
	vehicle.followPilot()
	r.expectations.evaluateSoon(r)
}

func (t *activeStep) setPilot(a scenario.SetPilot) error {
	members, err := t.run.resolveOrFail(scenario.Group{a.Station}, everyone)
	if err != nil {
		return err
	}
	t.logStep(fmt.Sprintf("set the pilot of %s to %v", members[0].Name, a.Signal))
	t.run.SetPilot(members[0].index, a.Signal)
	return nil
}

func (c *check) pilot() error {
	if signal := c.members[0].signal(); !signal.Has(c.Pilot) {
		return fmt.Errorf("it shows %v", signal)
	}
	return nil
}

// togglePilot does what a vehicle's stack would, for as long as the vehicle is connected.
func (m *member) togglePilot(e slac.Event) {
	for i := range 2 * e.Toggles {
		m.run.medium.After(time.Duration(i)*e.Hold, func() {
			if m.signal().State.Connected() && m.agent != nil {
				m.run.SetPilot(m.index, pilot.Signal{State: [...]pilot.State{pilot.C, pilot.B}[i%2]})
			}
		})
	}
}
