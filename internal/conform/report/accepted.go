package report

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/gpstad/gpstad/internal/conform"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/slac"
)

// Accepted holds, by case id, the reasons for which a user accepts failures. Nil accepts none.
type Accepted map[string]string

// preamble matches the comments and empty lines before the first entry.
var preamble = regexp.MustCompile(`^(\s*(#.*)?\n)*`)

// ReadAccepted reads a YAML file whose keys name cases as --case does, and whose values are reasons.
// One file may serve both roles. Where entries overlap, the one that names the fewest cases counts.
func ReadAccepted(path string) (Accepted, error) {
	data, err := yamlfile.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var mistakes yamlfile.Mistakes
	root := yamlfile.Parse(path, data, &mistakes)
	if root.Kind == yamlfile.Scalar || root.Kind == yamlfile.List {
		root.Line = 1 + strings.Count(string(preamble.Find(data)), "\n")
		mistakes.At(root, "expected a case and its reason; write each as `CASE: reason`, with no dash before it")
		return nil, mistakes.Err()
	}
	all := append(conform.Cases(slac.EVSE), conform.Cases(slac.PEV)...)
	accepted, breadth := Accepted{}, map[string]int{}
	for _, entry := range root.Fields(&mistakes) {
		// Unlike the Key, the Path keeps the dash of a range like [1-3].
		cases, err := conform.Select(all, []string{entry.Path})
		if err != nil {
			mistakes.At(entry, "names no case; give an id that --list shows, or a pattern as for --case")
		}
		reason := readReason(entry, &mistakes)
		for _, c := range cases {
			if other, listed := breadth[c.ID]; !listed || len(cases) < other {
				accepted[c.ID], breadth[c.ID] = reason, len(cases)
			}
		}
	}
	return accepted, mistakes.Err()
}

// readReason returns an entry's reason as one line.
func readReason(entry *yamlfile.Node, mistakes *yamlfile.Mistakes) string {
	var text string
	if entry.Kind != yamlfile.Empty {
		var ok bool
		if text, ok = entry.Text(mistakes); !ok {
			return ""
		}
	}
	reason := strings.Join(strings.Fields(visible(text)), " ")
	if reason == "" || reason == "~" || yamlfile.Fold(reason) == "null" {
		mistakes.At(entry, "has no reason; say after the colon why this failure is accepted (in quotes if that begins with #)")
	}
	return reason
}

// Mark notes in a result that its failure is accepted, or no longer needs to be.
func (a Accepted) Mark(r *conform.Result) {
	reason, listed := a[r.ID]
	if r.Verdict.Bad() {
		r.Accepted = reason
	}
	r.NowPasses = listed && r.Verdict == conform.Pass
}
