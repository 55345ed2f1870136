package route

import "github.com/gpstad/gpstad/mme"

// Forwards reports whether the station passes on unicast frames between two TEIs.
// With routing off, it still serves the CCo's traffic as a proxy.
func (t *Table) Forwards(source, destination mme.TEI) bool {
	cfg, ccoTEI := &t.step.Config, t.stations.CCo().TEI()
	return !cfg.NoRouting || !cfg.NoProxy && (source == ccoTEI || destination == ccoTEI)
}

// Repeats reports whether the station repeats the broadcasts of a source.
func (t *Table) Repeats(source mme.TEI) bool {
	switch {
	case t.stations.CCo() == t.stations.Self():
		return t.rounds.active()
	case !t.IsPCo():
		return t.bmrat[source] && !t.step.Config.NoRouting
	default:
		return t.bmrat[source] || source == t.stations.CCo().TEI()
	}
}

// SetBMRAT replaces the sources whose broadcasts the station has been told to repeat.
func (t *Table) SetBMRAT(sources []mme.TEI) {
	clear(t.bmrat[:])
	for _, tei := range sources {
		t.bmrat[tei] = true
	}
}
