package scenario

import "github.com/gpstad/gpstad/internal/simulate/pilot"

// pilot reads the map of a pilot step, or of a claim about the pilot.
func (p *parser) pilot(n *node) (s SetPilot) {
	f := p.fields(n, "station", "state", "duty")
	s.Station = required(f, "station", "name either end of the cable", p.one)
	s.State = optional(f, "state", func(n *node) pilot.State { return scalar(p, n, pilot.ParseState) }, "")
	s.Duty = optional(f, "duty", func(n *node) pilot.Duty { return scalar(p, n, pilot.ParseDuty) }, 0)
	switch {
	case f.get("state") == nil && f.get("duty") == nil && !f.hasMistake:
		p.at(n, "says nothing of the pilot; add state, like C, or duty, like 5%%")
	case s.Duty != 0 && (s.State == pilot.E || s.State == pilot.F):
		p.at(f.get("duty"), "does not go with state %s, which has no duty cycle; remove it", s.State)
	}
	return s
}
