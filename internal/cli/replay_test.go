package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestFromASitesFileToAFailingTest follows docs/guide-diagnose.md.
func TestFromASitesFileToAFailingTest(t *testing.T) {
	t.Chdir(t.TempDir())
	const test = `stations:
  charger: {recording: ../failed.pcap, slac: {role: evse}}
  car: {slac: {role: pev, start: manual}}
steps:
  - plug_in: [car, charger]
  - {expect: {matched: [car, charger]}, within: 15s}
`
	for name, text := range map[string]string{
		"weak.yaml":         "stations: {charger: {slac: {role: evse}}, car: {slac: {role: pev}}}\nchannel: {attenuation: 58}\nduration: 2s\n",
		"tests/site.yaml":   test,
		"tests/mended.yaml": strings.Replace(test, "manual", "manual, offset: 20", 1),
		"tests/wrong.yaml":  "stations:\n  a: {recording: ../failed.pcap}\n  b: {recording: none.pcap, slac: {role: pev}}\n  c: {run: 2}\n",
	} {
		_ = os.MkdirAll(filepath.Dir(name), 0o777) // writing reports it
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"sim weak.yaml --pcap failed.pcap", 0, ""},
		{"replay failed.pcap --as evse --pcap new.pcapng", 1, "No match, at the same step as in the recording: the vehicle asked no charger to match; the lowest report was 58.0 dB"},
		{"decode --slac new.pcapng", 0, `failed at step "choice"`},
		{"replay failed.pcap --as pev --strict", 1, "the vehicle stops before its match request"},
		{"sim tests/site.yaml", 1, "the attenuation is above the limit"},
		{"sim tests/mended.yaml", 0, "car and charger have matched"},
		{"sim tests/wrong.yaml", 2, "wrong.yaml:2: stations.a.recording: say which end"},
		{"sim tests/wrong.yaml", 2, "no such file"},
		{"sim tests/wrong.yaml", 2, "stations.c.run: chooses a run of a recording"},
		{"replay failed.pcap", 2, "--as evse for the charger"},
		{"replay --as pev", 2, "takes one recording"},
		{"replay failed.pcap --as pev --run 0", 2, "runs count from 1"},
		{"replay failed.pcap --as pev --run 9", 1, "has no run 9"},
		{"replay failed.pcap --as pev --pcap ./failed.pcap", 2, "is the recording itself"},
		{"replay failed.pcap --as pev --pcap none/new.pcapng", 1, "--pcap: open none/new.pcapng"},
		{"replay failed.pcap --as pev --strict -- true", 2, "--strict is for gpstad's own role"},
		{"replay failed.pcap --as pev --", 2, "the target is missing"},
		{"replay tests --as pev", 1, "tests holds no recording"},
		{"replay tests --as pev --run 1", 2, "are for one recording"},
		{"replay none.pcap --as pev", 1, "no such file"},
		{"replay weak.yaml --as pev", 1, "no run of SLAC"},
	} {
		if status, stdout, stderr := invoke("", strings.Fields(c.line)...); status != c.status || !strings.Contains(stdout+stderr, c.want) {
			t.Errorf("%s: status %d, want %d and %q:\n%s%s", c.line, status, c.status, c.want, stdout, stderr)
		}
	}
}

func TestReplayReadsStandardInputAndPrintsJSON(t *testing.T) {
	path := filepath.Join(t.TempDir(), "match.pcapng")
	invoke("", "sim", "charger", "--pcap", path)
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	status, stdout, stderr := invoke(string(file), "replay", "-", "--as", "pev", "--json")
	var got struct {
		Matched            bool
		Recorded, Replayed struct{ Outcome string }
		Messages           []struct{ Message string }
	}
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || status != 0 || !got.Matched || got.Replayed.Outcome != "matched" || len(got.Messages) != 8 {
		t.Errorf("status %d, %v:\n%s%s", status, err, stdout, stderr)
	}
}

func TestReplayPlaysAFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	want := func(status int, lines string, flags ...string) {
		t.Helper()
		got, stdout, stderr := invoke("", append([]string{"replay", ".", "--as", "evse"}, flags...)...)
		if got != status || !regexp.MustCompile(lines).MatchString(stdout+stderr) {
			t.Errorf("status %d, want %d and %s:\n%s%s", got, status, lines, stdout, stderr)
		}
	}
	write := func(name, text string) {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("weak.yaml", "stations: {charger: {slac: {role: evse}}, car: {slac: {role: pev}}}\nchannel: {attenuation: 58}\nduration: 2s\n")
	invoke("", "sim", "charger", "--pcap", "c.pcapng")
	want(0, `^ok +c.pcapng\n.*weak.yaml: skipped.*\n1 of 1 recording matched`)

	write("a.pcap", "damaged")
	invoke("", "sim", "weak.yaml", "--pcap", "b.pcapng")
	want(1, `(?s)^FAILED +a.pcap: no run.*\nFAILED +b.pcapng: .*58.0 dB\nok +c.pcapng\n.*1 of 3 recordings matched`)
	want(1, `^{"file":"a.pcap","matched":false,"reason":"no run[^}]*}\n{"file":"b.pcapng","matched":false,"reason":.*\n{"file":"c.pcapng","matched":true,"as".*}\n`, "--json")
}
