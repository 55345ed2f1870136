package sim

import (
	"fmt"
	"slices"

	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/internal/simulate/scenario"
)

func (t *activeStep) plugIn(a scenario.PlugIn) error {
	r := t.run
	ends, err := r.resolveOrFail(scenario.Group{a.Vehicle}, everyone)
	if err != nil {
		return err
	}
	vehicle := ends[0]
	if a.Charger == nil {
		t.logStep("plug in " + vehicle.Name)
	} else {
		_, charger, err := r.resolvePair(a.Vehicle, *a.Charger)
		if err != nil {
			return err
		}
		for _, m := range r.members {
			if m.charger != nil && (m != vehicle || m.charger != charger) && (m == vehicle || m == charger || m.charger == vehicle || m.charger == charger) {
				return fmt.Errorf("cannot plug %s into %s while %s is plugged into %s; unplug that first", vehicle.Name, charger.Name, m.Name, m.charger.Name)
			}
		}
		t.logStep(fmt.Sprintf("plug %s into %s", vehicle.Name, charger.Name))
		vehicle.charger, ends = charger, []*member{charger, vehicle}
	}
	for _, m := range ends {
		m.plugged = true
	}
	r.applyChannels()
	for _, m := range ends {
		if m.notePilot(); a.Charger == nil || m.pilot.seen.State.Connected() {
			_ = m.startSLAC() // a station without a role, or without power, has nobody to tell
		}
	}
	return nil
}

// unplug pulls the cable that each station is on, which takes its vehicle off
// the medium. A station on no cable leaves the medium itself.
func (t *activeStep) unplug(group scenario.Group) error {
	r := t.run
	named, err := r.resolveOrFail(group, present)
	if err != nil {
		return err
	}
	t.logStep("unplug " + list(named))
	var loose, chargers []*member
	for _, m := range r.members {
		if m.charger != nil && (slices.Contains(named, m) || slices.Contains(named, m.charger)) {
			loose, chargers = append(loose, m), append(chargers, m.charger)
		}
	}
	for _, m := range named {
		if !slices.Contains(loose, m) && !slices.Contains(chargers, m) {
			loose = append(loose, m)
		}
	}
	for _, m := range loose {
		m.plugged, m.charger, m.pilot.asVehicle = false, nil, pilot.Vehicle{}
	}
	r.applyChannels()
	for _, m := range slices.Concat(loose, chargers) {
		m.notePilot()
		_ = m.stopSLAC() // as in plugIn
	}
	return nil
}
