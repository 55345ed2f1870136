package report

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/conform"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/slac"
)

// awkward is what a target might print, and awkwardShown how a report shows it.
const (
	awkward      = "\n</pre>\"'><script>document.title='run'</script><img src=x> ]]> &amp; %s \x00\x07\xff\x1b[31mred\x1b[0m\r\n\u202e\ufffe é\t\ufffd."
	awkwardShown = "\n</pre>\"'><script>document.title='run'</script><img src=x> ]]> &amp; %s " + `\x00\x07\xffred` + "\n" + `\u202e\ufffe` + " é\t\ufffd."
)

// sample has a result of each kind, and awkward text wherever a target or a user has a say.
func sample() *conform.Report {
	const ms = time.Millisecond
	timeline := []conform.Entry{
		{At: 10 * ms, Kind: conform.Sent, Text: "sound"},
		{At: 40 * ms, Kind: conform.Sent, Text: "sound"},
		{At: 90 * ms, Kind: conform.Held, Text: "it came", Measured: 50 * ms, Limit: 200 * ms},
		{At: 690 * ms, Kind: conform.Broken, Text: awkward, Measured: 600 * ms, Limit: 450 * ms},
	}
	early := []conform.Entry{{Kind: conform.Broken, Measured: 20 * ms, Limit: 450 * ms}}
	return &conform.Report{Role: slac.EVSE, Target: awkward, Notice: conform.Notice, Results: []conform.Result{
		{ID: "passes", Group: "A", Verdict: conform.Pass},
		{ID: "mended", Group: "A", Verdict: conform.Pass, NowPasses: true},
		{ID: "skipped", Group: "A", Verdict: conform.NotRun, Reason: "needs a power meter"},
		{ID: "known", Group: "B", Verdict: conform.Fail, Reason: "too early", Accepted: "<b>ours</b>", Timeline: early},
		{ID: "unclear", Group: "B", Verdict: conform.Inconclusive, Reason: "it hangs"},
		{ID: "fails", Group: "B", Verdict: conform.Fail, Reason: awkward, Output: awkward, Capture: awkward, Timeline: timeline, Took: 690 * ms},
	}}
}

// wantXML has libxml2 parse a document, and compares what XPath expressions give.
func wantXML(t *testing.T, document []byte, wants map[string]string) {
	t.Helper()
	for path, want := range wants {
		cmd := exec.Command(need.Tool(t, "xmllint"), "--nonet", "--xpath", "string("+path+")", "-")
		cmd.Stdin = bytes.NewReader(document)
		if got, err := cmd.CombinedOutput(); err != nil || strings.TrimSuffix(string(got), "\n") != want {
			t.Errorf("%s is %q, want %q (%v)", path, got, want, err)
		}
	}
}

func TestJUnit(t *testing.T) {
	wantXML(t, JUnit(sample()), map[string]string{
		"concat(/*/@tests, /*/@failures, /*/@errors)":                      "611",
		"concat(count(//testcase), count(//failure), count(//error))":      "611",
		"//testsuite[@tests=3][@failures=1][@errors=1][@skipped=1]/@name":  "evse.B",
		"//testsuite[1]/properties/property[@name='notice']/@value":        conform.Notice,
		"//property[@name='target']/@value":                                awkwardShown,
		"count(//*[@name='passes']/*)":                                     "0",
		"contains(//*[@name='mended']/system-out, 'now passes')":           "true",
		"//*[@name='skipped']/skipped/@message":                            "needs a power meter",
		"//*[@name='known']/skipped/@message":                              "fail (accepted): <b>ours</b>",
		"contains(//*[@name='known']/skipped, 'too early')":                "true",
		"//*[@name='unclear']/error/@message":                              "it hangs",
		"//*[@name='fails']/failure/@message":                              awkwardShown,
		"//*[@name='fails']/system-out":                                    awkwardShown,
		"//*[@name='fails']/@time":                                         "0.690",
		"contains(//failure, 'it came after 50 ms (limit 200 ms)')":        "true",
		"contains(substring-after(//failure, 'capture'), 'certification')": "true",
	})
}

func TestJUnitHoldsAnyOctets(t *testing.T) {
	var octets []byte
	for pair := range 1 << 16 {
		octets = append(octets, byte(pair>>8), byte(pair))
	}
	for r := range rune(0x11000) {
		octets = append(octets, string(r)...)
	}
	r := sample()
	r.Results[5].Output = string(octets) + "\xed\xa0\x80\xf4\x90\x80\x80\xe2\x82"
	wantXML(t, JUnit(r), map[string]string{"count(//testcase)": "6"})
}

func TestAShardWithoutCasesStillHasTheNotice(t *testing.T) {
	r := sample()
	r.Results = nil
	wantXML(t, JUnit(r), map[string]string{"normalize-space(//comment())": conform.Notice})
	if page := string(HTML(r)); !strings.Contains(page, "<h1>No case ran") || !strings.Contains(page, "no certification") {
		t.Error(page)
	}
}
