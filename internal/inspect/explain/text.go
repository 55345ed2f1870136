package explain

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/slac"
)

const (
	indent   = "            "
	plotRows = 4
)

// String gives the run as lines for a terminal.
func (r Run) String() string {
	var b strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&b, "  %-10s%s\n", label, fmt.Sprintf(format, args...))
	}
	b.Grow(2048)
	when := ""
	if !r.Untimed {
		when = fmt.Sprintf(" at %.3f s", r.Start)
	}
	fmt.Fprintf(&b, "Run %d%s, frames %d to %d: %s\n", r.Number, when, r.FirstFrame, r.LastFrame, r.verdict())
	if r.File != "" {
		line("file", "%s", r.File)
	}
	if r.Reason != "" {
		line("why", "%s", r.Reason)
	}
	line("vehicle", "%v, run ID %v", r.Vehicle, r.RunID)
	for _, c := range r.Chargers {
		text := c.MAC.String()
		if c.Report != nil {
			text += ", reported " + c.Report.summary()
		}
		if c.MAC == r.Chosen {
			text += ", chosen"
		}
		line("charger", "%s", text)
		c.Report.plot(&b, r.scale())
	}
	if r.Measured != nil {
		line("modem", "measured %s", r.Measured.summary())
		r.Measured.plot(&b, r.scale())
	}
	if !r.NID.IsZero() {
		line("network", "%v", r.NID)
	}
	for _, violation := range r.Broken {
		line("timer", "%v", violation)
	}
	for _, note := range r.Notes {
		line("note", "%s", note)
	}
	if r.Untimed {
		line("note", "the recording has no time stamps, so no timer is judged")
	}
	return b.String()
}

func (r Run) verdict() string {
	switch r.Outcome {
	case Matched:
		if r.Untimed {
			return "matched"
		}
		return fmt.Sprintf("matched in %.0f ms", r.Duration)
	case Failed:
		return fmt.Sprintf("failed at step %q", r.Step)
	default:
		return fmt.Sprintf("outcome unknown from step %q", r.Step)
	}
}

// String names the timer, who broke it and by how much, on two lines.
func (b Violation) String() string {
	who, bound, often := "charger", "most", ""
	if b.Role == slac.PEV {
		who = "vehicle"
	}
	if b.Took < b.Limit {
		bound = "least"
	}
	if b.Times > 1 {
		often = fmt.Sprintf(", %d times", b.Times)
	}
	return fmt.Sprintf("%s broken by %s %v%s\n%s%s took %.0f ms; at %s %.0f ms (frame %d)", b.Timer, who, b.By, often, indent, b.What, b.Took, bound, b.Limit, b.Frame)
}

func (p *Profile) summary() string {
	if len(p.Groups) == 0 {
		return "no attenuation"
	}
	return fmt.Sprintf("%v from %s", p.Mean, english.Count(p.Sounds, "sound"))
}

// scale is the top of every plot of a run, so that they can be compared: a multiple of 20 dB.
func (r Run) scale() int {
	highest := 1
	include := func(p *Profile) {
		if p != nil && len(p.Groups) > 0 {
			highest = max(highest, slices.Max(p.Groups))
		}
	}
	include(r.Measured)
	for _, c := range r.Chargers {
		include(c.Report)
	}
	return (highest + 19) / 20 * 20
}

// plot draws a column for each carrier group, from 0 to top dB.
func (p *Profile) plot(b *strings.Builder, top int) {
	if p == nil || len(p.Groups) == 0 {
		return
	}
	blocks := []rune(" ▁▂▃▄▅▆▇█")
	steps, text := len(blocks)-1, make([]byte, 0, 256)
	for row := plotRows - 1; row >= 0; row-- {
		text = fmt.Appendf(text[:0], "%s%3d ┤", indent, top*(row+1)/plotRows)
		for _, dB := range p.Groups {
			height := (dB*plotRows*steps + top/2) / top
			text = utf8.AppendRune(text, blocks[min(max(height-row*steps, 0), steps)])
		}
		b.Write(append(bytes.TrimRight(text, " "), '\n'))
	}
	fmt.Fprintf(b, "%s dB  carrier groups 1 to %d, low to high frequency\n", indent, len(p.Groups))
}
