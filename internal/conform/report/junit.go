package report

import (
	"encoding/xml"
	"fmt"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/conform"
)

type junitRun struct {
	XMLName xml.Name `xml:"testsuites"`
	Name    string   `xml:"name,attr"`
	junitTotals
	// Notice stands here too, since a shard may have no suite.
	Notice string       `xml:",comment"`
	Suites []junitSuite `xml:"testsuite"`
}

type junitTotals struct {
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Time     string `xml:"time,attr"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitTotals
	Skipped    int             `xml:"skipped,attr"`
	Timestamp  string          `xml:"timestamp,attr"`
	Properties []junitProperty `xml:"properties>property"`
	Cases      []junitCase     `xml:"testcase"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitMessage `xml:"failure"`
	Error   *junitMessage `xml:"error"`
	Skipped *junitMessage `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit returns the report as JUnit XML, with a suite for each group. An inconclusive case is an
// error. An accepted failure is skipped, which is the only mark that CI shows without turning red.
func JUnit(r *conform.Report) []byte {
	run := junitRun{Name: "gpstad conform " + string(r.Role), Notice: " " + r.Notice + " "}
	run.Time = seconds(r.Took)
	groups := r.Groups()
	if r.Interrupted {
		// With only skipped cases to show for it, half a run would look like a good one.
		groups = append(groups, []conform.Result{{
			ID: "interrupted", Group: "run", Objective: "The run comes to its end", Verdict: conform.Inconclusive, Reason: interrupted,
		}})
	}
	for _, group := range groups {
		suite := newSuite(r, group)
		run.Suites = append(run.Suites, suite)
		run.Tests += suite.Tests
		run.Failures += suite.Failures
		run.Errors += suite.Errors
	}
	text, err := xml.MarshalIndent(run, "", "  ")
	if err != nil {
		panic("report: " + err.Error()) // only for a type that XML cannot hold
	}
	return fmt.Appendf(nil, "%s%s\n", xml.Header, text)
}

func newSuite(r *conform.Report, group []conform.Result) junitSuite {
	suite := junitSuite{
		Name:      fmt.Sprintf("%s.%s", r.Role, group[0].Group),
		Timestamp: r.Began.UTC().Format("2006-01-02T15:04:05"), // Ant's schema allows no zone
		Properties: []junitProperty{
			{"notice", r.Notice}, {"target", visible(r.Target)}, {"abilities", strings.Join(r.Abilities, ",")}, {"gpstad", r.Version},
		},
	}
	var took time.Duration
	for _, result := range group {
		c := junitCase{Name: result.ID, Class: suite.Name, Time: seconds(result.Took)}
		message := &junitMessage{Message: visible(result.Reason)}
		if result.Verdict.Bad() {
			message.Text, c.Output = story(result)+r.Notice, visible(result.Output)
		}
		switch {
		case result.Accepted != "":
			message.Message = fmt.Sprintf("%s: %s", result.Label(), result.Accepted)
			fallthrough
		case result.Verdict == conform.NotRun:
			c.Skipped = message
			suite.Skipped++
		case result.Verdict == conform.Fail:
			c.Failure = message
			suite.Failures++
		case result.Verdict == conform.Inconclusive:
			c.Error = message
			suite.Errors++
		case result.NowPasses:
			c.Output = "This case now passes, so take it out of the accepted failures."
		}
		suite.Cases, took = append(suite.Cases, c), took+result.Took
	}
	suite.Tests, suite.Time = len(group), seconds(took)
	return suite
}

// story is what --verbose prints of a case, without the target's output.
func story(result conform.Result) string {
	var b strings.Builder
	result.Output = ""
	_ = (&conform.Report{Results: []conform.Result{result}}).WriteText(&b, true) // into memory
	return visible(b.String())
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()) }
