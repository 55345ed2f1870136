package cli

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"time"
)

func TestSim(t *testing.T) {
	t.Chdir(t.TempDir())
	_, home, _ := invoke("", "sim", "home", "--print")
	for name, text := range map[string]string{
		"mine.yaml":      home,
		"fails.yaml":     "stations: [a, b]\nsteps:\n  - {expect: {link: a}, within: 5s}",
		"wrong.yaml":     "stations: [a, b]\nsteps:\n  - kil: a\n  - kill: nobody",
		"pilot.yaml":     "stations: [a]\nsteps: [pilot: {station: a, state: G, duty: 0%}, pilot: {station: a, state: e, duty: 5}, pilot: {station: a}]",
		"unplugged.yaml": "stations: [a]\nsteps: [expect: {pilot: {station: a, state: B}}]",
		"taps.yaml":      "stations: {m: {count: 2, host.tap: plc0}}",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"sim", exitDone, "100 of 100 frames arrived at wallbox"},
		{"sim --list", exitDone, "charger-row  Two cars"},
		{"sim mine.yaml --seed 7", exitDone, "(seed 7)\n"},
		{"sim charger --pcap c.pcapng --mermaid c.mmd --rate mini", exitDone, "\nPASS: 4 expectations"},
		{"decode c.pcapng", exitDone, "CM_SLAC_MATCH.CNF"},
		{"sim fails.yaml", exitFailed, "\nfails.yaml:3: at 5s: expected within 5s that a has a link, but a is alone in network"},
		{"sim fails.yaml --check", exitDone, "fails.yaml has no mistakes"},
		{"sim wrong.yaml", exitUsage, "gpstad: 2 mistakes:\n  wrong.yaml:3: "},
		{"sim pilot.yaml", exitUsage, `"G" is not a state of the pilot`},
		{"sim pilot.yaml", exitUsage, `"0%" is not a duty cycle`},
		{"sim pilot.yaml", exitUsage, "does not go with state E"},
		{"sim pilot.yaml", exitUsage, "says nothing of the pilot"},
		{"sim unplugged.yaml", exitFailed, "expected that the pilot of a shows state B, but it shows state A at 100% duty"},
		{"sim nothing", exitUsage, "no such file and no built-in scenario"},
		{"sim nothing --print", exitUsage, "no built-in scenario"},
		{"sim --rate fast", exitUsage, "--rate: "},
		{"sim mine.yaml --pcap ./mine.yaml", exitUsage, "is the scenario itself"},
		{"sim --pcap x --mermaid x", exitUsage, "the same file"},
		{"sim --pcap no/folder", exitFailed, "--pcap: open no/folder"},

		// None of these gets as far as making anything.
		{"lab wrong.yaml", exitUsage, "2 mistakes"},
		{"lab taps.yaml", exitUsage, "m1 and m2 both have the TAP device plc0"},
		{"lab bench true", exitUsage, "put -- before a command"},
		{"lab -- ./nothing", exitUsage, "the command cannot be run"},
		{"lab --hook ./hook.sh", exitUsage, "is not STATION=COMMAND"},
		{"lab --hook bus=./hook.sh", exitUsage, `has no station "bus"`},
		{"lab pilot C", exitUsage, "--station"},
		{"lab --name a/b", exitUsage, "--name: "},
		{"lab status --socket none.sock", exitFailed, "no lab listens on "},
	} {
		if status, stdout, stderr := invoke("", strings.Fields(c.line)...); status != c.status || !strings.Contains(stdout+stderr, c.want) {
			t.Errorf("gpstad %s: status %d, want %d and %q in:\n%.2000s%s", c.line, status, c.status, c.want, stdout, stderr)
		}
	}
}

func TestProgress(t *testing.T) {
	var screen bytes.Buffer
	p := newProgress(&screen, &screen, 48*time.Hour)
	p.next = time.Time{}
	p.update(12 * time.Hour)
	p.next = time.Now().Add(time.Hour)
	p.update(13 * time.Hour)
	p.next, p.terminal = time.Time{}, true
	p.update(49 * time.Hour)
	_, _ = p.Write([]byte("a line\n"))
	if want := "simulated 12h0m0s of 48h0m0s (25%)\nsimulated 49h0m0s\r\x1b[Ka line\n"; screen.String() != want {
		t.Errorf("got %q, want %q", &screen, want)
	}
}
