package report

import (
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/conform"
)

func readAccepted(t *testing.T, text string) (Accepted, error) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("a.yaml", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadAccepted("a.yaml")
}

func TestTheNarrowestEntryGivesTheReason(t *testing.T) {
	got, err := readAccepted(t, `# a comment
TC_SECC_CMN_VTB_CmSlacMatch_011: before
'SECC*Match_01[1-3]': |
  on two
  lines
tc_secc_cmn_vtb_cmslacmatch_013: after
TC_EVCC_CMN_VTB_CmSlacParm_002: the other role
`)
	want := Accepted{
		"TC_SECC_CMN_VTB_CmSlacMatch_011": "before", "TC_SECC_CMN_VTB_CmSlacMatch_012": "on two lines",
		"TC_SECC_CMN_VTB_CmSlacMatch_013": "after", "TC_EVCC_CMN_VTB_CmSlacParm_002": "the other role",
	}
	if err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := readAccepted(t, "# all mended\n"); err != nil || len(got) != 0 {
		t.Errorf("an empty file gives %v, %v", got, err)
	}
}

func TestAMistakeInTheAcceptedFailuresNamesItsLine(t *testing.T) {
	for line, want := range map[string]string{
		"CmSlacMatch_011:":          "has no reason",
		"CmSlacMatch_011: ' '":      "has no reason",
		"CmSlacMatch_011: ~":        "has no reason",
		"CmSlacMatch_011: #212":     "has no reason",
		"CmSlacMatch_011: [a, b]":   "expected one value",
		"CmSlacMatch_011":           "",
		"CmSlacMatch_911: why":      "names no case",
		"'CmSlacMatch_[': why":      "names no case",
		"*Match_011: why":           "starts with * in single quotes",
		"CmSlacParm_001: once more": "repeated key",
	} {
		_, err := readAccepted(t, "CmSlacParm_001: good\n"+line+"\n")
		if err == nil || !strings.HasPrefix(err.Error(), "a.yaml:2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestAListOfBareIDsNamesItsFirstLine(t *testing.T) {
	for _, list := range []string{"CmSlacMatch_011\nCmSlacMatch_013\n", "- CmSlacMatch_011\n"} {
		if _, err := readAccepted(t, "# known\n\n"+list); err == nil || !strings.HasPrefix(err.Error(), "a.yaml:3: expected a case and its reason") {
			t.Errorf("%q: %v", list, err)
		}
	}
}

func TestMark(t *testing.T) {
	for _, verdict := range conform.Verdicts {
		listed, other := conform.Result{ID: "a", Verdict: verdict}, conform.Result{ID: "b", Verdict: verdict}
		Accepted{"a": "why"}.Mark(&listed)
		Accepted{"a": "why"}.Mark(&other)
		if listed.Verdict != verdict || listed.FailsRun() || (listed.Accepted == "why") != verdict.Bad() || listed.NowPasses != (verdict == conform.Pass) {
			t.Errorf("listed: %+v", listed)
		}
		if other.FailsRun() != verdict.Bad() || other.NowPasses {
			t.Errorf("not listed: %+v", other)
		}
	}
}

// The text tells of like inconclusive cases once.
func TestAnAcceptedCaseHidesNoOther(t *testing.T) {
	var text strings.Builder
	err := (&conform.Report{Results: []conform.Result{
		{ID: "a", Verdict: conform.Inconclusive, Reason: "same", Accepted: "why"}, {ID: "b", Verdict: conform.Inconclusive, Reason: "same"},
	}}).WriteText(&text, false)
	if err != nil || !strings.Contains(text.String(), "INCONCLUSIVE b") {
		t.Errorf("got %v:\n%s", err, &text)
	}
}
