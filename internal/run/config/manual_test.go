package config

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the key tables of docs/configuration.md")

const manualPath = "../../../docs/configuration.md"

func keyTables() string {
	var general, timers, charging strings.Builder
	general.WriteString("| Key | Value | Default | Mode | Reload | Meaning |\n|---|---|---|---|---|---|\n")
	timers.WriteString("\n### Timers\n\nThese apply in station mode, and a reload changes them. A default is the specification's, as far as\n" +
		"public sources give it, unless it is marked as gpstad's own.\n\n| Key | Range | Default | Meaning |\n|---|---|---|---|\n")
	charging.WriteString("\n### Timers of SLAC and of the modem\n\n`slac.timers` apply with a SLAC role and `modem.timers` in agent mode. A change needs a restart. Names in\n" +
		"brackets are those of ISO 15118-3.\n\n| Key | Range | Default | Meaning |\n|---|---|---|---|\n")
	for _, r := range References() {
		if r.Default != "" {
			r.Default = "`" + r.Default + "`"
		}
		if strings.HasPrefix(r.Name, "timers.") {
			fmt.Fprintf(&timers, "| `%s` | %s | %s | %s |\n", r.Name, r.Form, r.Default, r.Meaning)
			continue
		}
		if strings.Contains(r.Name, ".timers.") {
			fmt.Fprintf(&charging, "| `%s` | %s | %s | %s |\n", r.Name, r.Form, r.Default, r.Meaning)
			continue
		}
		reload := map[bool]string{true: "yes", false: "no"}[r.Live]
		fmt.Fprintf(&general, "| `%s` | %s | %s | %s | %s | %s |\n", r.Name, r.Form, r.Default, cmp.Or(r.Mode, "both"), reload, r.Meaning)
	}
	return general.String() + timers.String() + charging.String()
}

func TestManualListsEveryKey(t *testing.T) {
	const begin, end = "-update -->\n", "<!-- end -->"
	page, err := os.ReadFile(manualPath)
	if err != nil {
		t.Fatal(err)
	}
	before, rest, _ := strings.Cut(string(page), begin)
	have, after, ok := strings.Cut(rest, end)
	switch want := "\n" + keyTables() + "\n"; {
	case !ok:
		t.Fatalf("%s has lost its markers", manualPath)
	case have == want:
	case *update:
		if err := os.WriteFile(manualPath, []byte(before+begin+want+end+after), 0o644); err != nil {
			t.Fatal(err)
		}
	default:
		t.Errorf("%s is out of date; run: go test ./internal/run/config -run TestManual -update", manualPath)
	}
}

func TestExamplesLoad(t *testing.T) {
	files, _ := filepath.Glob("../../../configs/*.yaml")
	if len(files) == 0 {
		t.Fatal("no examples found")
	}
	for _, file := range files {
		if _, err := Load(file, nil, nil); err != nil {
			t.Error(err)
		}
	}
}

// Each key must be told apart by every one of its names, and each default must parse.
func TestTableIsSound(t *testing.T) {
	seen := map[string]string{}
	for _, k := range keys(new(Config)) {
		for _, name := range []string{"key " + normalizeKey(k.name), k.variable(), "--" + k.flag()} {
			if other, taken := seen[name]; taken {
				t.Errorf("%s and %s share %s", other, k.name, name)
			}
			seen[name] = k.name
		}
		if k.preset != "" {
			if err := k.value.set(k.preset, origin{}); err != nil {
				t.Errorf("the default of %s: %v", k.name, err)
			}
		}
	}
	for _, set := range exclusiveKeys {
		for _, name := range set {
			if seen["key "+normalizeKey(name)] != name {
				t.Errorf("exclusiveKeys names %s, which is no key", name)
			}
		}
	}
}
