package report

import (
	"fmt"
	"time"

	"github.com/gpstad/gpstad/internal/conform"
)

// kindNames say what an entry is, to someone who reads the page and not the code.
var kindNames = map[conform.EntryKind]string{
	conform.Sent: "tester →", conform.Received: "← target", conform.Pilot: "pilot", conform.Link: "link",
	conform.Held: "✓ check", conform.Broken: "✗ check",
}

// timeline draws a case's entries to scale, and then lists them.
func (p *page) timeline(entries []conform.Entry) {
	if len(entries) == 0 {
		return
	}
	p.chart(entries)
	p.add(`<ol class="timeline">`)
	for len(entries) > 0 {
		e, n := entries[0], 1
		for e.Limit == 0 && n < len(entries) && entries[n].Kind == e.Kind && entries[n].Text == e.Text {
			n++
		}
		p.add(`<li class="%s"><span class="at">%s s</span><span class="kind">%s</span><span class="text">%s`, e.Kind, seconds(e.At), kindNames[e.Kind], e.Text)
		if n > 1 {
			p.add(`<span class="quiet">× %s, until %s s</span>`, n, seconds(entries[n-1].At))
		}
		p.add(`</span>`)
		p.gauge(e)
		p.add(`</li>`)
		entries = entries[n:]
	}
	p.add(`</ol>`)
}

// gauge shows a measured time beside its limit. A check for silence has only its span, which its text gives.
func (p *page) gauge(e conform.Entry) {
	if e.Limit == 0 || e.Measured == 0 && e.Kind == conform.Held {
		return
	}
	measured, limit := e.Times()
	bound := "limit"
	if e.Measured == 0 {
		measured = "none"
	} else if e.Kind == conform.Broken && e.Measured < e.Limit {
		bound = "not before" // it broke a silence
	}
	whole := max(e.Measured, e.Limit)
	p.add(`<span class="gauge"><b>%s</b> <span>%s %s</span><i style="--measured:%s;--limit:%s"></i></span>`,
		measured, bound, limit, percent(e.Measured, whole), percent(e.Limit, whole))
}

// chart has a lane for each end's frames, and one for the checks.
func (p *page) chart(entries []conform.Entry) {
	first := entries[0].At
	span := max(entries[len(entries)-1].At-first, time.Millisecond)
	p.add(`<div class="chart" aria-hidden="true">`)
	for _, lane := range []struct {
		name        string
		kind, other conform.EntryKind
	}{{"tester", conform.Sent, ""}, {"target", conform.Received, ""}, {"checks", conform.Held, conform.Broken}} {
		p.add(`<span>%s</span><div class="lane">`, lane.name)
		for _, e := range entries {
			if e.Kind == lane.kind || e.Kind == lane.other {
				p.add(`<i class="%s" style="left:%s" title="%s s: %s"></i>`, e.Kind, percent(e.At-first, span), seconds(e.At), e.Text)
			}
		}
		p.add(`</div>`)
	}
	p.add(`<div class="axis"><span>%s s</span><span>%s s</span></div></div>`, seconds(first), seconds(first+span))
}

func percent(part, whole time.Duration) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}
