package survey

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// maxHosts is how many vehicles, and how many chargers, are counted one by one.
const maxHosts = 4096

// A Summary is what many runs have in common.
type Summary struct {
	Files recording.Report `json:"files"`
	Counts
	// Vehicles and Chargers have those with the most failures first.
	Vehicles []Host `json:"vehicles"`
	Chargers []Host `json:"chargers"`
}

// A Host is a vehicle, or a charger with the runs that it took part in.
type Host struct {
	// MAC is zero for all those together that came after the first maxHosts.
	MAC mme.MAC `json:"mac,omitzero"`
	Counts
}

// Counts describe a set of runs.
type Counts struct {
	Runs    int `json:"runs"`
	Matched int `json:"matched"`
	Failed  int `json:"failed"`
	Unknown int `json:"unknown"`
	// Elsewhere counts a charger's runs in which the vehicle chose another.
	Elsewhere   int                  `json:"chose_another,omitempty"`
	FailedSteps map[explain.Step]int `json:"failed_steps"`
	// Duration is of the matched runs whose time is known, and Attenuation of the reports.
	Duration    Spread `json:"duration_ms,omitzero"`
	Attenuation Spread `json:"attenuation_db,omitzero"`
	// Timers are those that this host broke, or that anyone did.
	Timers []Timer `json:"timers_broken"`
}

// A Timer is one that was broken in so many runs.
type Timer struct {
	Timer string    `json:"timer"`
	Role  slac.Role `json:"role"`
	Runs  int       `json:"runs"`
}

// A Spread describes values of one decimal. Only that of all runs has percentiles.
type Spread struct {
	Count  int      `json:"count"`
	Min    float64  `json:"min"`
	Mean   float64  `json:"mean"`
	Median *float64 `json:"median,omitempty"`
	P95    *float64 `json:"p95,omitempty"`
	Max    float64  `json:"max"`
	tenths int64    // their sum, which unlike a float does not depend on the order
}

func (s *Spread) add(v float64) {
	if s.Count++; s.Count == 1 {
		s.Min, s.Max = v, v
	}
	s.Min, s.Max, s.tenths = min(s.Min, v), max(s.Max, v), s.tenths+int64(math.Round(10*v))
	s.Mean = math.Round(float64(s.tenths)/float64(s.Count)) / 10
}

// A histogram counts values in tenths, to four digits.
type histogram map[int64]int

func (h histogram) add(v float64) {
	tenths, unit := int64(math.Round(10*v)), int64(1)
	for tenths/unit >= 1e4 {
		unit *= 10
	}
	h[tenths/unit*unit]++
}

// percentile returns the lowest value that so many hundredths of all do not exceed.
func (h histogram) percentile(s Spread, hundredths int) *float64 {
	rank := (s.Count*hundredths + 99) / 100
	for _, tenths := range slices.Sorted(maps.Keys(h)) {
		if rank -= h[tenths]; rank <= 0 {
			return new(max(s.Min, float64(tenths)/10))
		}
	}
	return nil
}

type hosts map[mme.MAC]*Counts

func (h hosts) of(mac mme.MAC) *Counts {
	if h[mac] == nil && len(h) >= maxHosts {
		mac = mme.MAC{}
	}
	if h[mac] == nil {
		h[mac] = new(Counts)
	}
	return h[mac]
}

func (h hosts) sorted() []Host {
	list := make([]Host, 0, len(h))
	for mac, c := range h {
		list = append(list, Host{mac, c.finished()})
	}
	slices.SortFunc(list, func(a, b Host) int {
		return cmp.Or(b.Failed-a.Failed, b.Runs-a.Runs, bytes.Compare(a.MAC[:], b.MAC[:]))
	})
	return list
}

// tally adds up runs. The zero value is ready.
type tally struct {
	all                     Counts
	vehicles, chargers      hosts
	durations, attenuations histogram
}

func (t *tally) add(run *explain.Run) {
	if t.vehicles == nil {
		*t = tally{vehicles: hosts{}, chargers: hosts{}, durations: histogram{}, attenuations: histogram{}}
	}
	vehicle := t.vehicles.of(run.Vehicle)
	t.all.addOutcome(run)
	t.all.addTimers(run, mme.MAC{})
	vehicle.addOutcome(run)
	vehicle.addTimers(run, run.Vehicle)
	if hasDuration(run) {
		t.durations.add(float64(run.Duration))
	}
	// The attenuation of a run is that of the chosen charger, or else the lowest.
	counted := math.Inf(1)
	for _, c := range run.Chargers {
		charger, passedOver := t.chargers.of(c.MAC), !run.Chosen.IsZero() && run.Chosen != c.MAC
		if charger.addTimers(run, c.MAC); passedOver {
			charger.Runs++
			charger.Elsewhere++
			continue
		}
		if charger.addOutcome(run); c.Report != nil && len(c.Report.Groups) > 0 {
			charger.Attenuation.add(float64(c.Report.Mean))
			counted = min(counted, float64(c.Report.Mean))
		}
	}
	if !math.IsInf(counted, 1) {
		t.all.Attenuation.add(counted)
		vehicle.Attenuation.add(counted)
		t.attenuations.add(counted)
	}
}

func hasDuration(run *explain.Run) bool {
	return run.Outcome == explain.Matched && !run.Untimed && !run.Inexact
}

func (c *Counts) addOutcome(run *explain.Run) {
	switch c.Runs++; run.Outcome {
	case explain.Matched:
		c.Matched++
	case explain.Failed:
		if c.Failed++; c.FailedSteps == nil {
			c.FailedSteps = map[explain.Step]int{}
		}
		c.FailedSteps[run.Step]++
	default:
		c.Unknown++
	}
	if hasDuration(run) {
		c.Duration.add(float64(run.Duration))
	}
}

// addTimers counts each timer once that a host broke in the run. A zero host stands for any.
func (c *Counts) addTimers(run *explain.Run, host mme.MAC) {
	for i, v := range run.Broken {
		counts := func(o explain.Violation) bool {
			return o.Timer == v.Timer && o.Role == v.Role && (host.IsZero() || o.By == host)
		}
		if slices.IndexFunc(run.Broken, counts) != i {
			continue
		}
		at := slices.IndexFunc(c.Timers, func(t Timer) bool { return t.Timer == v.Timer && t.Role == v.Role })
		if at < 0 {
			at, c.Timers = len(c.Timers), append(c.Timers, Timer{Timer: v.Timer, Role: v.Role})
		}
		c.Timers[at].Runs++
	}
}

// finished sorts the timers, and leaves no null for JSON.
func (c Counts) finished() Counts {
	if c.FailedSteps == nil {
		c.FailedSteps = map[explain.Step]int{}
	}
	c.Timers = append([]Timer{}, c.Timers...)
	slices.SortFunc(c.Timers, func(a, b Timer) int {
		return cmp.Or(b.Runs-a.Runs, cmp.Compare(a.Timer, b.Timer), cmp.Compare(a.Role, b.Role))
	})
	return c
}

func (t *tally) summary(files recording.Report) Summary {
	s := Summary{Files: files, Counts: t.all.finished(), Vehicles: t.vehicles.sorted(), Chargers: t.chargers.sorted()}
	s.Duration.Median, s.Duration.P95 = t.durations.percentile(s.Duration, 50), t.durations.percentile(s.Duration, 95)
	s.Attenuation.Median, s.Attenuation.P95 = t.attenuations.percentile(s.Attenuation, 50), t.attenuations.percentile(s.Attenuation, 95)
	return s
}
