package report

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"errors"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/conform"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/internal/testing/testbed"
)

//go:embed testdata/probe.html
var probe []byte

// view is what the probe finds in a page.
type view struct {
	Headline, Notice, Target          string
	Outputs, Sections, Groups, Gauges []string
	Foreign, DeadLinks                []string
	HasDark, Unfolds                  bool
	Overflow                          int
}

// finish waits longer than Process.Wait, for a browser's first start on a busy machine.
func finish(t *testing.T, p *testbed.Process) int {
	t.Helper()
	testbed.Within(t, 3*time.Minute, func() error {
		if p.Running() {
			return errors.New("still running:\n" + p.Output())
		}
		return nil
	})
	return p.Wait()
}

// browse opens a page in Chromium, with no network, and checks what holds for every page.
func browse(t *testing.T, page []byte) (v view) {
	t.Helper()
	net, dir := testbed.NewNamespace(t), t.TempDir()
	if err := errors.Join(os.WriteFile(dir+"/report.html", page, 0o600), os.WriteFile(dir+"/probe.html", probe, 0o600)); err != nil {
		t.Fatal(err)
	}
	// The namespace needs root, and as root Chromium starts only without its sandbox.
	cmd := exec.Command(need.Tool(t, "chromium"), "--no-sandbox", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--disable-sync", "--user-data-dir="+dir+"/profile",
		"--allow-file-access-from-files", "--dump-dom", "file://"+dir+"/probe.html")
	var dom bytes.Buffer
	cmd.Stdout, cmd.Env = &dom, append(cmd.Environ(), "HOME="+dir)
	browser := net.StartCommand(cmd)
	finish(t, browser)
	_, body, _ := strings.Cut(dom.String(), "<body>")
	if err := json.NewDecoder(strings.NewReader(html.UnescapeString(body))).Decode(&v); err != nil {
		t.Fatalf("%v in:\n%s\n%s", err, &dom, browser.Output())
	}
	if v.Notice != conform.Notice || len(v.Foreign)+len(v.DeadLinks) > 0 || !v.HasDark || !v.Unfolds || v.Overflow > 0 {
		t.Errorf("the browser finds %+v", v)
	}
	return v
}

func TestThePageInABrowser(t *testing.T) {
	v := browse(t, HTML(sample()))
	for _, c := range []struct{ got, want []string }{
		{[]string{v.Headline, v.Target}, []string{"2 of 5 cases passed", awkwardShown}},
		{v.Outputs, []string{awkwardShown}},
		{v.Sections, []string{"Failed 1", "Inconclusive 1", "Now passing 1", "Accepted failures 1", "Passed 1", "Not run 1"}},
		{v.Groups, []string{"A 2 0 0 1", "B 0 2 1 0"}},
		{v.Gauges, []string{"50 ms limit 200 ms", "600 ms limit 450 ms", "20 ms not before 450 ms"}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

// startConform runs the real binary against a shell script. It returns a reader of the reports too.
func startConform(t *testing.T, dir, cases, script string) (*testbed.Process, func(name string) []byte) {
	cmd := exec.Command(testbed.Binary(t), "conform", "evse", "--case", cases, "--ready", "2m",
		"--junit", "out.xml", "--html", "out.html", "--captures", "captures", "--", "sh", "-c", script)
	cmd.Dir = dir
	return testbed.NewNamespace(t).StartCommand(cmd), func(name string) []byte {
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
}

func TestWhatARealTargetPrintsStaysText(t *testing.T) {
	dir, long := t.TempDir(), strings.Repeat("w", 500)
	if err := os.WriteFile(dir+"/words", []byte(long+awkward), 0o600); err != nil {
		t.Fatal(err)
	}
	script := "cat words; exit 3 # </code><script>alert(1)</script>" + long
	p, read := startConform(t, dir, "CmSlacMatch_001", script)
	if finish(t, p) != 1 {
		t.Fatal(p.Output())
	}
	v := browse(t, read("out.html"))
	if len(v.Outputs) != 1 || !strings.Contains(v.Outputs[0], long+awkwardShown) || !strings.Contains(v.Target, script) {
		t.Errorf("the browser finds %+v", v)
	}
	wantXML(t, read("out.xml"), map[string]string{"//system-out": strings.Join(v.Outputs, "")})
}

func TestASignalLeavesWholeReportsThatAreNotGreen(t *testing.T) {
	dir := t.TempDir()
	p, read := startConform(t, dir, "CmSlacMatch_00[13]", "touch started; sleep 600")
	testbed.Eventually(t, func() error {
		_, err := os.Stat(dir + "/started")
		return err
	})
	if p.Signal(syscall.SIGTERM); finish(t, p) != 1 {
		t.Fatal(p.Output())
	}
	wantXML(t, read("out.xml"), map[string]string{"count(//skipped)": "2", "/*/@errors": "1", "//error/@message": interrupted})
	if page := string(read("out.html")); !strings.Contains(page, "<h1>Interrupted") || !strings.HasSuffix(page, "</html>\n") {
		t.Error(page)
	}
}
