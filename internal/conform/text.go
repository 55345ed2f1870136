package conform

import (
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gpstad/gpstad/internal/english"
)

// SaveCapture writes the frames of a case with a Bad verdict into a folder, and notes the file in the result.
func (r *Result) SaveCapture(folder string) error {
	if !r.Verdict.Bad() {
		return nil
	}
	path := filepath.Join(folder, r.ID+".pcapng")
	if err := r.Recording.Save(path); err != nil {
		return err
	}
	r.Capture = path
	return nil
}

// WriteJSON writes one line for each case.
func (r *Report) WriteJSON(out io.Writer) error {
	encoder := json.NewEncoder(out)
	for _, result := range r.Results {
		if !result.Verdict.Bad() {
			result.Output = ""
		}
		if err := encoder.Encode(result); err != nil {
			return err
		}
	}
	return nil
}

// WriteText writes why each case with a Bad verdict has it, or with verbose the timeline of every case.
func (r *Report) WriteText(out io.Writer, verbose bool) error {
	const shownLines = 5
	var b strings.Builder
	// One fault early in a run makes many cases inconclusive, and is told once.
	alike := map[string]int{}
	for _, result := range r.Results {
		if result.Verdict == Inconclusive && !verbose {
			alike[result.gist()]++
		}
	}
	for _, result := range r.Results {
		if !verbose && (!result.Verdict.Bad() || result.Verdict == Inconclusive && alike[result.gist()] == 0) {
			continue
		}
		fmt.Fprintf(&b, "%s %s: %s\n    %s\n", strings.ToUpper(result.Label()), result.ID, result.Objective, result.Reason)
		if result.Accepted != "" {
			fmt.Fprintf(&b, "    accepted: %s\n", result.Accepted)
		}
		lines := strings.Split(strings.TrimSpace(result.Output), "\n")
		if verbose {
			writeTimeline(&b, result.Timeline)
		} else {
			lines = lines[max(len(lines)-shownLines, 0):]
		}
		for _, line := range lines {
			if line != "" {
				fmt.Fprintf(&b, "    | %s\n", english.Printable(line))
			}
		}
		if result.Capture != "" {
			fmt.Fprintf(&b, "    capture: %s\n", result.Capture)
		}
		if more := alike[result.gist()] - 1; more > 0 {
			fmt.Fprintf(&b, "    The same holds for %d more.\n", more)
		}
		delete(alike, result.gist())
		b.WriteByte('\n')
	}
	_, err := io.WriteString(out, b.String())
	return err
}

var measuredTime = regexp.MustCompile(`after [0-9.]+ m?s`)

// gist is the reason without what differs from one play to the next.
func (r *Result) gist() string { return measuredTime.ReplaceAllString(r.Reason, "") + r.Accepted }

func writeTimeline(b *strings.Builder, timeline []Entry) {
	for _, e := range timeline {
		fmt.Fprintf(b, "    %8.3f  %-8s  %s", e.At.Seconds(), e.Kind, e.Text)
		if e.Kind == Held && e.Measured > 0 {
			fmt.Fprintf(b, " after %s (limit %s)", formatTime(e.Measured), formatTime(e.Limit))
		}
		b.WriteByte('\n')
	}
}

// WriteSummary writes the verdicts by group, why cases did not run, and the notice.
func (r *Report) WriteSummary(out io.Writer) error {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "GROUP\tPASS\tFAIL\tINCONCLUSIVE\tNOT RUN")
	row := func(name Group, results []Result) {
		fmt.Fprint(table, name)
		for _, verdict := range Verdicts {
			fmt.Fprintf(table, "\t%d", Count(results, verdict))
		}
		fmt.Fprintln(table)
	}
	for _, group := range r.Groups() {
		row(group[0].Group, group)
	}
	row("all", r.Results)
	_ = table.Flush() // into memory
	var reasons []string
	counts := map[string]int{}
	for _, result := range r.Results {
		if result.Verdict == NotRun {
			if counts[result.Reason]++; counts[result.Reason] == 1 {
				reasons = append(reasons, result.Reason)
			}
		}
	}
	if reasons != nil {
		b.WriteString("\nNot run:\n")
	}
	for _, reason := range reasons {
		fmt.Fprintf(&b, "%4d  %s\n", counts[reason], reason)
	}
	r.writeAccepted(&b)
	fmt.Fprintf(&b, "\nTested as %s, in %v: %s\n%s\n", r.Role, r.Took.Round(100*time.Millisecond), r.Target, r.Notice)
	_, err := io.WriteString(out, b.String())
	return err
}

func (r *Report) writeAccepted(b *strings.Builder) {
	var accepted int
	var passing string
	for _, result := range r.Results {
		if result.Accepted != "" {
			accepted++
		}
		if result.NowPasses {
			passing += "    " + result.ID + "\n"
		}
	}
	if accepted > 0 {
		fmt.Fprintf(b, "\nAccepted: %d of the %d that failed or were inconclusive.\n", accepted, Count(r.Results, Fail)+Count(r.Results, Inconclusive))
	}
	if passing != "" {
		b.WriteString("\nNow passing, so take out of the accepted failures:\n" + passing)
	}
}
