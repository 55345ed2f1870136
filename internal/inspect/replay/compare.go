package replay

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// sequence is the messages of a run, in order.
var sequence = []struct {
	mme.Type
	from slac.Role
}{
	{mme.TypeSLACParmReq, slac.PEV}, {mme.TypeSLACParmCnf, slac.EVSE}, {mme.TypeStartAttenCharInd, slac.PEV}, {mme.TypeMNBCSoundInd, slac.PEV},
	{mme.TypeAttenCharInd, slac.EVSE}, {mme.TypeAttenCharRsp, slac.PEV}, {mme.TypeValidateReq, slac.PEV}, {mme.TypeValidateCnf, slac.EVSE},
	{mme.TypeSLACMatchReq, slac.PEV}, {mme.TypeSLACMatchCnf, slac.EVSE},
}

// Row is one type of message in both runs.
type Row struct {
	Message  string    `json:"message"`
	From     slac.Role `json:"from"`
	Recorded Sent      `json:"recorded"`
	Replayed Sent      `json:"replayed"`
}

// Sent counts the frames of a type.
type Sent struct {
	Count int `json:"count"`
	// After is the time from the frame before to the first of them, if it is known.
	After *explain.Milliseconds `json:"after_ms,omitempty"`
}

func (s Sent) String() string {
	switch {
	case s.Count == 0:
		return "-"
	case s.After == nil:
		return fmt.Sprint(s.Count)
	}
	return fmt.Sprintf("%-2d after %.0f ms", s.Count, *s.After)
}

// tally counts what passed between a run's vehicle and its charger.
func tally(run *explain.Run) map[mme.Type]Sent {
	sent := map[mme.Type]Sent{}
	if run == nil {
		return sent
	}
	charger := player.ChargerOf(*run)
	var previous time.Duration
	known := false
	for _, f := range run.Frames {
		h, _, _ := mme.ParseHeader(f.Data) // it has been read before
		if known = known && f.Timed; f.From == "" || h.Src != charger && h.Dst != charger && (f.From == slac.EVSE || !h.Dst.IsGroup() && !h.Dst.IsZero()) {
			continue
		}
		s := sent[h.Type]
		if s.Count++; s.Count == 1 && known {
			s.After = new(explain.Milliseconds(math.Round((f.At-previous).Seconds()*1e4) / 10))
		}
		sent[h.Type], previous, known = s, f.At, true
	}
	return sent
}

func (r *Result) compare() {
	recorded, replayed := tally(&r.Recorded), tally(r.Replayed)
	// A recording of one direction lacks the other end's messages, which is no difference.
	heard := map[slac.Role]bool{}
	for _, m := range sequence {
		heard[m.from] = heard[m.from] || recorded[m.Type].Count > 0 || r.Recorded.Outcome == explain.Failed
	}
	for _, m := range sequence {
		row := Row{m.String(), m.from, recorded[m.Type], replayed[m.Type]}
		if row.Recorded.Count+row.Replayed.Count == 0 {
			continue
		}
		r.Messages = append(r.Messages, row)
		if r.PartsAt == "" && (row.Replayed.Count == 0 || row.Recorded.Count == 0 && heard[m.from]) {
			r.PartsAt = row.Message
		}
	}
}

// String gives both runs, their messages side by side and the verdict, as lines for a terminal.
func (r *Result) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Recorded:\n%v\nReplayed, as the %s, against %s:\n", r.Recorded, player.Noun(r.As), r.Target)
	if r.Replayed == nil {
		b.WriteString("No run\n")
	} else {
		b.WriteString(r.Replayed.String())
	}
	b.WriteString("\n")
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "from\tmessage\trecorded\treplayed")
	for _, row := range r.Messages {
		mark := ""
		if row.Message == r.PartsAt {
			mark = "  <- the runs part here"
		}
		fmt.Fprintf(table, "%s\t%s\t%v\t%v%s\n", player.Noun(row.From), row.Message, row.Recorded, row.Replayed, mark)
	}
	_ = table.Flush() // a Builder never fails
	b.WriteString("\n")
	for _, note := range r.Notes {
		fmt.Fprintf(&b, "Note: %s.\n", note)
	}
	return b.String() + r.verdict() + "\n"
}

func (r *Result) verdict() string {
	switch {
	case r.Matched && r.Link != nil:
		return fmt.Sprintf("Matched. The link was up %.0f ms later.", *r.Link)
	case r.Matched:
		return "Matched, but no link was seen."
	case r.Replayed != nil && r.Recorded.Outcome == explain.Failed && r.Replayed.Outcome == explain.Failed && r.Replayed.Step == r.Recorded.Step:
		return "No match, at the same step as in the recording: " + r.Reason + "."
	}
	return "No match: " + r.Reason + "."
}
