// Package conform tests a charger or a vehicle against the SLAC cases of ISO 15118-5.
//
// Cases lists a role's cases, and Run plays some of them against a target and returns
// a Report. A case is a short script on a tester, which shares the codec with
// gpstad's own roles and none of their logic.
package conform

import (
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/slac"
)

// Notice must stand in every report.
const Notice = "The cases come from public descriptions of ISO 15118-5, not from the standard's text. This is no certification."

// Verdict is the outcome of a case.
type Verdict string

// The verdicts.
const (
	Pass Verdict = "pass"
	Fail Verdict = "fail"
	// Inconclusive is for a fault on the way to the step under test, or one of the tester's own.
	Inconclusive Verdict = "inconclusive"
	NotRun       Verdict = "not_run"
)

// Verdicts are in the order in which summaries give them.
var Verdicts = []Verdict{Pass, Fail, Inconclusive, NotRun}

// Bad reports whether the verdict makes a run fail.
func (v Verdict) Bad() bool { return v == Fail || v == Inconclusive }

// Report is the outcome of a run.
type Report struct {
	// Role is the one under test.
	Role slac.Role
	Kind target.Kind
	// Target names it for a reader.
	Target string
	// Abilities are as --declare takes them. Those that gpstad's own role switches on case by case are included.
	Abilities []string
	Notice    string
	// Version is gpstad's.
	Version string
	Began   time.Time
	Took    time.Duration
	// Interrupted is true if a signal ended the run. The cases that it cut off are NotRun.
	Interrupted bool
	// Results are in the order of the cases.
	Results []Result
}

// Count returns how many of the results have a verdict.
func Count(results []Result, verdict Verdict) (n int) {
	for _, r := range results {
		if r.Verdict == verdict {
			n++
		}
	}
	return n
}

// Groups returns the results group by group.
func (r *Report) Groups() (groups [][]Result) {
	for i, result := range r.Results {
		if i == 0 || result.Group != r.Results[i-1].Group {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], result)
	}
	return groups
}

// Result is the outcome of one case. As JSON, it is that case's line.
type Result struct {
	ID      string  `json:"id"`
	Verdict Verdict `json:"verdict"`
	// Reason says in plain words why.
	Reason string `json:"reason"`
	Group  Group  `json:"group"`
	// Objective says what the case checks.
	Objective string `json:"objective"`
	// Tries is how often the case was played. All that follows is of the last.
	Tries int `json:"tries,omitempty"`
	// Output is what the target printed. It may hold any octets. The JSON has it only for a Bad verdict.
	Output string `json:"output,omitempty"`
	// Capture is the file that SaveCapture wrote, if it did.
	Capture string `json:"capture,omitempty"`
	// Accepted is the user's reason to accept a Bad verdict. NowPasses marks a pass whose failure they would have accepted.
	Accepted  string `json:"accepted,omitempty"`
	NowPasses bool   `json:"now_passes,omitempty"`

	// Took is on the target's clock, as are the times of the Timeline.
	Took      time.Duration    `json:"-"`
	Timeline  []Entry          `json:"-"`
	Recording target.Recording `json:"-"`
}

// FailsRun reports whether the verdict is Bad, and not accepted.
func (r Result) FailsRun() bool { return r.Verdict.Bad() && r.Accepted == "" }

// Label is the verdict, marked if it is accepted.
func (r Result) Label() string {
	if r.Accepted != "" {
		return string(r.Verdict) + " (accepted)"
	}
	return string(r.Verdict)
}

// EntryKind is what an entry of a timeline tells of.
type EntryKind string

// The kinds of entry.
const (
	Sent     EntryKind = "sent"     // a frame from the tester
	Received EntryKind = "received" // a frame from the target
	Pilot    EntryKind = "pilot"
	Link     EntryKind = "link"
	Held     EntryKind = "held"   // a check that held
	Broken   EntryKind = "broken" // the check that ended the case
	Note     EntryKind = "note"
)

// Entry is one line of a timeline.
type Entry struct {
	// At counts from the start of the target.
	At   time.Duration
	Kind EntryKind
	Text string
	// Measured and Limit are those of a check of time. Measured is zero if nothing came.
	Measured, Limit time.Duration
}

// Times returns Measured and Limit as reasons word them.
func (e Entry) Times() (measured, limit string) { return formatTime(e.Measured), formatTime(e.Limit) }
