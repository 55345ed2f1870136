package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/conform"
	"github.com/gpstad/gpstad/internal/english"
	"github.com/gpstad/gpstad/slac"
)

//go:embed page.css
var style string

// markup is HTML that this package wrote. A string variable does not convert to it unasked.
type markup string

// A page collects HTML. It does without html/template, whose calls by name would keep the
// linker from dropping unused methods, and so enlarge the daemon.
type page struct{ bytes.Buffer }

// add writes markup, with each %s replaced by a value as text.
func (p *page) add(format markup, values ...any) {
	for i, value := range values {
		values[i] = html.EscapeString(visible(fmt.Sprint(value)))
	}
	fmt.Fprintf(p, string(format)+"\n", values...)
}

// A section holds the cases with one kind of outcome.
type section struct {
	class, title, note string
	holds              func(conform.Result) bool
}

// sections are in the order of the page: what needs attention comes first.
var sections = []section{
	{"fail", "Failed", "", func(r conform.Result) bool { return r.FailsRun() && r.Verdict == conform.Fail }},
	{
		"inconclusive", "Inconclusive", "Something went wrong before the step under test, or in the tester.",
		func(r conform.Result) bool { return r.FailsRun() && r.Verdict == conform.Inconclusive },
	},
	{"mended", "Now passing", "These pass, so take them out of the accepted failures.", func(r conform.Result) bool { return r.NowPasses }},
	{"accepted", "Accepted failures", "These did not pass, but do not fail the run.", func(r conform.Result) bool { return r.Accepted != "" }},
	{"pass", "Passed", "", func(r conform.Result) bool { return r.Verdict == conform.Pass && !r.NowPasses }},
	{"not_run", "Not run", "", func(r conform.Result) bool { return r.Verdict == conform.NotRun }},
}

func sectionOf(r conform.Result) section {
	return sections[slices.IndexFunc(sections, func(s section) bool { return s.holds(r) })]
}

func only(results []conform.Result, wanted func(conform.Result) bool) []conform.Result {
	return slices.DeleteFunc(slices.Clone(results), func(r conform.Result) bool { return !wanted(r) })
}

// HTML returns the report as one page, which has no script and loads nothing.
func HTML(r *conform.Report) []byte {
	var p page
	p.header(r)
	p.summary(r)
	unfold := true
	for _, s := range sections {
		results := only(r.Results, s.holds)
		if len(results) == 0 {
			continue
		}
		p.add(`<section id="%s" class="%[1]s"><h2>%s <small>%s</small></h2>`, s.class, s.title, len(results))
		if s.note != "" {
			p.add(`<p class="quiet">%s</p>`, s.note)
		}
		for _, result := range results {
			p.result(result, unfold && result.FailsRun())
			unfold = false
		}
		p.add(`</section>`)
	}
	p.add(`</main></body></html>`)
	return p.Bytes()
}

// headline says how the run went, and gives the class for its colour.
func headline(r *conform.Report) (class, text string) {
	passed := conform.Count(r.Results, conform.Pass)
	ran := len(r.Results) - conform.Count(r.Results, conform.NotRun)
	failing := len(only(r.Results, conform.Result.FailsRun))
	class, text = "pass", fmt.Sprintf("%d of %s passed", passed, english.Count(ran, "case"))
	if ran == 0 {
		class, text = "not_run", "No case ran"
	}
	if failing == 0 && ran > passed {
		class, text = "accepted", text+", with "+english.Count(ran-passed, "accepted failure")
	}
	if r.Interrupted {
		class, text = "inconclusive", "Interrupted: "+text
	}
	if failing > 0 {
		class = "fail"
	}
	return class, text
}

func (p *page) header(r *conform.Report) {
	class, outcome := headline(r)
	role := map[slac.Role]string{slac.EVSE: "charger", slac.PEV: "vehicle"}[r.Role]
	p.add(`<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s · gpstad conform %s</title>`, outcome, r.Role)
	fmt.Fprintf(p, "<style>\n%s</style></head><body>\n", style)
	p.add(`<header class="%s"><p class="quiet">SLAC cases of ISO 15118-5 for a %s (%s)</p><h1>%s</h1>`, class, role, r.Role, outcome)
	if r.Interrupted {
		p.add(`<p>%s</p>`, interrupted)
	}
	p.add(`<dl><dt>Target</dt><dd><code id="target">%s</code></dd>`, r.Target)
	p.add(`<dt>Abilities</dt><dd>%s</dd>`, cmp.Or(strings.Join(r.Abilities, ", "), "none declared"))
	p.add(`<dt>Run</dt><dd>%s, for %s</dd><dt>gpstad</dt><dd>%s</dd></dl>`,
		r.Began.UTC().Format("2006-01-02 15:04:05 UTC"), r.Took.Round(10*time.Millisecond), r.Version)
	p.add(`<p class="notice">%s</p></header><nav>`, r.Notice)
	for _, s := range sections {
		if n := len(only(r.Results, s.holds)); n > 0 {
			p.add(`<a class="%s" href="#%[1]s"><i class="mark"></i>%s <b>%s</b></a>`, s.class, s.title, n)
		}
	}
	p.add(`</nav><main>`)
}

// summary counts the verdicts by group, with a mark for each case that leads to it.
func (p *page) summary(r *conform.Report) {
	counts := func(results []conform.Result) {
		for _, verdict := range conform.Verdicts {
			n, class := conform.Count(results, verdict), string(verdict)
			if n == 0 {
				class = "not_run"
			}
			p.add(`<td class="%s">%s</td>`, class, n)
		}
	}
	p.add(`<table id="groups"><thead><tr><th>Group</th><th>Pass</th><th>Fail</th>` +
		`<th><abbr title="Inconclusive">Inconcl.</abbr></th><th>Not run</th></tr></thead><tbody>`)
	for _, group := range r.Groups() {
		p.add(`<tr><th>%s<div class="marks">`, group[0].Group)
		for _, result := range group {
			p.add(`<a class="mark %s" href="#%s" title="%[2]s, %s: %s"></a>`, sectionOf(result).class, result.ID, result.Label(), result.Objective)
		}
		p.add(`</div></th>`)
		counts(group)
		p.add(`</tr>`)
	}
	p.add(`</tbody><tfoot><tr><th>All</th>`)
	counts(r.Results)
	p.add(`</tr></tfoot></table>`)
}

func (p *page) result(r conform.Result, unfolded bool) {
	heading := func() {
		p.add(`<b>%s</b> <code>%s</code><span class="reason">%s</span>`, r.Objective, r.ID, r.Reason)
		if r.Accepted != "" {
			p.add(`<span class="why"><b>%s:</b> %s</span>`, r.Label(), r.Accepted)
		}
	}
	if r.Verdict == conform.NotRun {
		p.add(`<div class="case" id="%s"><div class="heading">`, r.ID)
		heading()
		p.add(`</div></div>`)
		return
	}
	p.add(`<details class="case" %s><summary class="heading">`, map[bool]string{true: "open"}[unfolded])
	heading()
	// A link to something inside a folded case unfolds it.
	p.add(`</summary><div class="inside" id="%s">`, r.ID)
	p.timeline(r.Timeline)
	if r.Tries > 1 {
		p.add(`<p class="quiet">This is the last of %s tries.</p>`, r.Tries)
	}
	if r.Capture != "" {
		p.add(`<h3>Capture</h3><code>%s</code>`, r.Capture)
	}
	if r.Output != "" {
		// A browser drops the first newline of a pre.
		p.add("<h3>The target's output</h3><pre tabindex=\"0\">\n%s</pre>", r.Output)
	}
	p.add(`</div></details>`)
}
