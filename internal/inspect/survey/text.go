package survey

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/slac"
)

// maxRows is how many vehicles, and how many chargers, the text lists.
const maxRows = 50

// String gives the summary as lines for a terminal.
func (s Summary) String() string {
	var b strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&b, "  %-13s%s\n", label, fmt.Sprintf(format, args...))
	}
	fmt.Fprintf(&b, "%s of SLAC, %d matched, %d failed, %d unknown\n", english.Count(s.Runs, "run"), s.Matched, s.Failed, s.Unknown)
	line("files", "%d read, %d unreadable, %d skipped; %s", s.Files.Read, s.Files.Unreadable, s.Files.Skipped, english.Count(s.Files.Damaged, "damaged place"))
	if s.Failed > 0 {
		line("failed at", "%s", s.steps())
	}
	if d := s.Duration; d.Count > 0 {
		line("time", "least %.0f ms, median %.0f, 95%% within %.0f, most %.0f (%s)", d.Min, *d.Median, *d.P95, d.Max, english.Count(d.Count, "matched run"))
	}
	if a := s.Attenuation; a.Count > 0 {
		line("attenuation", "least %.1f dB, median %.1f, 95%% within %.1f, most %.1f (%s)", a.Min, *a.Median, *a.P95, a.Max, english.Count(a.Count, "run"))
	}
	for _, t := range s.Timers {
		who := "charger"
		if t.Role == slac.PEV {
			who = "vehicle"
		}
		line("timer", "%s broken by the %s in %s", t.Timer, who, english.Count(t.Runs, "run"))
	}
	table(&b, "vehicle", s.Vehicles)
	table(&b, "charger", s.Chargers)
	return b.String()
}

func (c Counts) steps() string {
	var list []string
	for _, step := range explain.Steps {
		if n := c.FailedSteps[step]; n > 0 {
			list = append(list, fmt.Sprintf("%s %d", step, n))
		}
	}
	return strings.Join(list, ", ")
}

func (s Spread) cell(decimals int) string {
	if s.Count == 0 {
		return "-"
	}
	return fmt.Sprintf("%.*f/%.*f/%.*f", decimals, s.Min, decimals, s.Mean, decimals, s.Max)
}

func table(b *strings.Builder, kind string, hosts []Host) {
	if len(hosts) == 0 {
		return
	}
	w := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "\n%s\truns\tmatched\tfailed\tunknown\tms min/mean/max\tdB min/mean/max\tfailed at\ttimers broken\n", kind)
	for _, h := range hosts[:min(len(hosts), maxRows)] {
		name := h.MAC.String()
		if h.MAC.IsZero() {
			name = "all others"
		}
		var timers []string
		for _, t := range h.Timers {
			timers = append(timers, fmt.Sprintf("%s %d", t.Timer, t.Runs))
		}
		fmt.Fprintf(w, "%s\t%d\t%d\t%d\t%d\t%s\t%s\t%s\t%s\n", name, h.Runs, h.Matched, h.Failed, h.Unknown,
			h.Duration.cell(0), h.Attenuation.cell(1), cmp.Or(h.steps(), "-"), cmp.Or(strings.Join(timers, ", "), "-"))
	}
	_ = w.Flush()
	if len(hosts) > maxRows {
		fmt.Fprintf(b, "and %d more, which --json lists\n", len(hosts)-maxRows)
	}
}
