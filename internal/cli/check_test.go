package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/version"
)

// runCheck runs `gpstad check` on a station.yaml with this text.
func runCheck(t *testing.T, text string, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "station.yaml")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, errOut bytes.Buffer
	status = Main(append([]string{"check", "-c", file}, args...), nil, &out, &errOut)
	return status, out.String(), strings.ReplaceAll(errOut.String(), file, "station.yaml")
}

func TestCheckPrintsTheSettings(t *testing.T) {
	const text = "powerline: {interface: absent0}\nhost: {tap: plc0}\nnetwork: {password: HomePlugAV}"
	t.Setenv("GPSTAD_POWERLINE_ATTENUATION", "33")
	status, stdout, stderr := runCheck(t, text, "--json", "--host-tap", "plc9")
	var got struct {
		Powerline struct{ Attenuation int }
		Host      struct{ TAP string }
		Network   struct{ NID string }
	}
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || status != 0 || stderr != "" {
		t.Fatalf("status %d, %v: %s", status, err, stderr)
	}
	if got.Powerline.Attenuation != 33 || got.Host.TAP != "plc9" || got.Network.NID != "b0f2e695666b03" {
		t.Errorf("got %+v", got)
	}
	if _, stdout, _ := runCheck(t, text); !strings.Contains(stdout, "  nid: b0f2e695666b03\n") || strings.Contains(stdout, "HomePlugAV") {
		t.Errorf("as text:\n%s", stdout)
	}
	if status, stdout, _ := runCheck(t, text, "-q"); status != 0 || stdout != "" {
		t.Errorf("quiet: status %d, %q", status, stdout)
	}
}

func TestCheckListsMistakesAsTheManualShows(t *testing.T) {
	const text = "powerline:\n  interfce: pl0\nhost:\n  tap: plc0\n  dialect: qca\nnetwork:\n  nmk: 001122334455667788990011223344"
	manual, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	if status, stdout, stderr := runCheck(t, text); status != 2 || stdout != "" || !strings.Contains(string(manual), "station.yaml\n"+stderr+"```") {
		t.Errorf("status %d, stdout %q, stderr:\n%s", status, stdout, stderr)
	}
	status, stdout, _ := runCheck(t, text, "--json")
	var got struct{ Mistakes []struct{ Line int } }
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || status != 2 || len(got.Mistakes) != 3 || got.Mistakes[2].Line != 7 {
		t.Errorf("status %d, %v: %s", status, err, stdout)
	}
	if status, stdout, stderr := runCheck(t, text, "-q"); status != 2 || stdout+stderr != "" {
		t.Errorf("quiet: status %d, %q", status, stdout+stderr)
	}
}

func TestVersionCommand(t *testing.T) {
	var out bytes.Buffer
	if status := Main([]string{"version"}, nil, &out, &out); status != 0 || !strings.HasPrefix(out.String(), "gpstad "+version.String()+" (go") {
		t.Errorf("status %d: %s", status, &out)
	}
}

// test/service has groff render the page.
func TestManualPageCoversEveryCommand(t *testing.T) {
	var page bytes.Buffer
	if status := Main([]string{"manual"}, nil, &page, &page); status != 0 {
		t.Fatalf("status %d: %s", status, &page)
	}
	want := []string{"timers.beacon_period", `\fB\-c, \-\-config\fR \fIfile\fR`, "/etc/gpstad/gpstad.yaml"}
	for _, cmd := range newRoot().Commands() {
		if !cmd.Hidden {
			want = append(want, "\n.SS \""+strings.ReplaceAll(cmd.CommandPath(), "-", `\-`))
		}
	}
	for _, text := range want {
		if !strings.Contains(page.String(), text) {
			t.Errorf("the page lacks %q", text)
		}
	}
	if got, want := roff(".a\n.b 'c' \\n"), `\&.a`+"\n"+`\&.b \(aqc\(aq \en`; got != want {
		t.Errorf("escaped as %q, want %q", got, want)
	}
}
