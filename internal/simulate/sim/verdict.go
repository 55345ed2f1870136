package sim

import (
	"fmt"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/english"
)

// maxFailures is how many failures a verdict keeps.
const maxFailures = 20

// Verdict is the outcome of a run.
type Verdict struct {
	Source  string
	Seed    uint64
	Elapsed time.Duration
	// Held counts the expectations that held. Failed counts the others, and the steps that went wrong.
	Held, Failed int
	// Failures are the first of those.
	Failures []Failure
	// Unfinished is true if steps were left when the run ended.
	Unfinished bool
	// Overflow counts the frames that met a full queue on a medium with a limited rate.
	Overflow uint64
}

// Failure is a step that went wrong.
type Failure struct {
	Line int
	At   time.Duration
	// Problem says what was expected and what was found.
	Problem string
}

// String returns the verdict as its last line, after one for each failure.
func (v Verdict) String() string {
	var b strings.Builder
	for _, f := range v.Failures {
		fmt.Fprintf(&b, "%s:%d: at %s: %s\n", v.Source, f.Line, formatDuration(f.At), f.Problem)
	}
	switch {
	case v.Failed > 0:
		fmt.Fprintf(&b, "FAIL: %s failed and %s held", english.Count(v.Failed, "step"), english.Count(v.Held, "expectation"))
	case v.Unfinished:
		fmt.Fprintf(&b, "STOPPED before the last step: %s held", english.Count(v.Held, "expectation"))
	case v.Held == 0:
		b.WriteString("DONE")
	default:
		fmt.Fprintf(&b, "PASS: %s held", english.Count(v.Held, "expectation"))
	}
	fmt.Fprintf(&b, " in %s (seed %d)", formatDuration(v.Elapsed), v.Seed)
	if v.Overflow > 0 {
		fmt.Fprintf(&b, "; the rate limit dropped %s", english.Count(v.Overflow, "frame"))
	}
	return b.String()
}

// formatDuration writes a time no more finely than a reader needs.
func formatDuration(d time.Duration) string {
	switch {
	case d >= time.Minute:
		d = d.Round(time.Second)
	case d >= time.Second:
		d = d.Round(10 * time.Millisecond)
	case d >= 10*time.Millisecond:
		d = d.Round(time.Millisecond)
	default:
		d = d.Round(10 * time.Microsecond)
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// list returns "a, b and c", and shortens a long one.
func list(members []*member) string {
	const longest = 6
	var names []string
	for _, m := range members {
		names = append(names, m.Name)
	}
	switch last := len(names) - 1; {
	case last < 0:
		return "no station"
	case last == 0:
		return names[0]
	case last >= longest:
		return fmt.Sprintf("%s, %s and %d others", names[0], names[1], last-1)
	default:
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
}

// withVerb gives the members' names with the verb in its singular or plural.
func withVerb(members []*member, one, many string) string {
	if len(members) > 1 {
		one = many
	}
	return list(members) + " " + one
}
