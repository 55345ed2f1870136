package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/conform"
)

func writeFiles(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAnAcceptedFailureShowsEverywhereAndKeepsStatus0(t *testing.T) {
	writeFiles(t, map[string]string{
		"accepted.yaml": "CmSlacMatch_011: real cars do this\nCmSlacMatch_001: since mended\n",
		"out.html":      strings.Repeat("stale", 1<<16),
	})
	const line = "conform evse --tolerant --accept accepted.yaml --junit new/out.xml --html out.html --case CmSlacMatch_0[01]1"
	status, text, _ := invoke("", strings.Fields(line)...)
	jsonStatus, lines, _ := invoke("", strings.Fields(line+" --json")...)
	if status != exitDone || jsonStatus != exitDone {
		t.Errorf("status %d, and with --json %d", status, jsonStatus)
	}
	junit, _ := os.ReadFile("new/out.xml")
	page, _ := os.ReadFile("out.html")
	for got, wants := range map[string][]string{
		text: {
			"FAIL (ACCEPTED) TC_SECC_CMN_VTB_CmSlacMatch_011", "accepted: real cars do this", "Accepted: 1 of the 1 ",
			"accepted failures:\n    TC_SECC_CMN_VTB_CmSlacMatch_001\n",
		},
		lines:         {`_011","verdict":"fail"`, `"accepted":"real cars do this"`, `"now_passes":true`},
		string(junit): {`<skipped message="fail (accepted): real cars do this">`, "now passes", conform.Notice},
		string(page):  {"1 of 2 cases passed, with 1 accepted failure", "real cars do this", "Now passing", "no certification"},
	} {
		for _, want := range wants {
			if !strings.Contains(got, want) || strings.Contains(got, "stale") {
				t.Errorf("want %q, and nothing stale, in:\n%.5000s", want, got)
			}
		}
	}
	if status, _, _ := invoke("", strings.Fields(line+",CmSlacMatch_013")...); status != exitFailed {
		t.Errorf("with a failure that is not accepted: status %d", status)
	}
}

func TestABadFileStopsConformBeforeItRunsOrChangesAnything(t *testing.T) {
	files := map[string]string{"accepted.yaml": "CmSlacMatch_011: why\n", "bad.yaml": "\nCmSlacMatch_011:\n", "old.xml": "earlier"}
	writeFiles(t, files)
	for flags, want := range map[string]string{
		"--junit old.xml --html .":                     "--html: open .: is a directory",
		"--junit new.xml --html old.xml/page.html":     "--html: mkdir old.xml: not a directory",
		"--junit new.xml --html ./new.xml":             "is also the file of --junit",
		"--accept accepted.yaml --junit accepted.yaml": "is also the file of --accept",
		"--accept bad.yaml --junit old.xml":            "--accept: bad.yaml:2: ",
		"--accept none.yaml":                           "--accept: none.yaml: ",
		"--junit=":                                     "--junit: give the name of a file",
		"--html -":                                     "--html: give the name of a file",
	} {
		status, stdout, stderr := invoke("", strings.Fields("conform evse "+flags)...)
		if status != exitUsage || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d, want %q in:\n%s%s", flags, status, want, stdout, stderr)
		}
		for name, want := range files {
			if got, _ := os.ReadFile(name); string(got) != want {
				t.Fatalf("%s: %s now holds %q", flags, name, got)
			}
		}
		if left, _ := os.ReadDir("."); len(left) != len(files) {
			t.Fatalf("%s leaves %v", flags, left)
		}
	}
}

func TestAFullDiskCostsOnlyThatReport(t *testing.T) {
	t.Chdir(t.TempDir())
	status, stdout, stderr := invoke("", strings.Fields("conform evse --case CmSlacMatch_001 --junit /dev/full --html out.html")...)
	page, _ := os.ReadFile("out.html")
	if status != exitFailed || !strings.Contains(stderr, "--junit: write /dev/full") || !strings.Contains(stdout, conform.Notice) || !strings.Contains(string(page), "</html>") {
		t.Errorf("status %d, a page of %d octets, and:\n%s%s", status, len(page), stdout, stderr)
	}
}
