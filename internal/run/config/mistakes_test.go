package config

import (
	"errors"
	"strings"
	"testing"

	"github.com/gpstad/gpstad/internal/yamlfile"
)

// wantMistakes requires exactly these mistakes, in order, and that none shows the secret hunter2.
func wantMistakes(t *testing.T, err error, want ...string) {
	t.Helper()
	mistakes, ok := errors.AsType[*yamlfile.Mistakes](err)
	if !ok || len(mistakes.List) != len(want) {
		t.Errorf("got %v\nwant %q", err, want)
		return
	}
	for i, m := range mistakes.List {
		if !strings.Contains(m.String(), want[i]) || strings.Contains(m.String(), "hunter2") {
			t.Errorf("got  %v\nwant %s", m, want[i])
		}
	}
}

func TestAllMistakesAtOnce(t *testing.T) {
	_, err := Parse("a.yaml", []byte(`powerline:
  interfce: pl0
  attenuation: 300
host:
  tap: plc0
  tap: plc1
  interface: eth1
netwrok:
  coordinator: sometimes
password: hunter2
colour: blue
`))
	wantMistakes(t, err,
		"a.yaml:2: powerline.interfce: unknown key; did you mean powerline.interface?",
		`a.yaml:3: powerline.attenuation: "300" is not an attenuation`,
		"a.yaml:6: host.tap: repeated key, first on line 5",
		"a.yaml:7: host.interface: contradicts host.tap",
		"a.yaml:8: netwrok: unknown key; did you mean network?",
		`a.yaml:9: network.coordinator: "sometimes" is not a choice; use auto, always or never`,
		"a.yaml:10: password: unknown key; did you mean network.password?",
		"a.yaml:11: colour: unknown key; remove it, or use one of: mode, powerline, host")
}

func TestWhatIsRequired(t *testing.T) {
	for text, want := range map[string][]string{
		"# nothing":                          {"a.yaml: powerline.interface: missing", "a.yaml: host.tap: missing"},
		"mode: agent":                        {"modem.interface: missing"},
		"mode: agnet\nmodem.interface: eth1": {`"agnet" is not a choice`},
		"powerline: pl0\nhost: {tap: plc0}":  {"powerline: expected keys"},
		"interface: pl0\nhost: {tap: plc0}":  {"did you mean powerline.interface, host.interface or modem.interface?"},

		"powerline: {iface: pl0}\nhost: {tap: plc0}":         {"did you mean powerline.interface?"},
		"powerline.interface: a\nhost.interface: a":          {"a is also powerline.interface"},
		"powerline.interface: a/b\nhost.tap: plc0":           {"not an interface name"},
		"powerline.interface: a\nhost.tap: sixteen-letters1": {"not an interface name"},
		"mode: agent\nmodem.interface: a\nhost.tap: b":       {"host.tap: does not apply in agent mode"},
	} {
		_, err := Parse("a.yaml", []byte(text))
		wantMistakes(t, err, want...)
	}
}

func TestOneMistake(t *testing.T) {
	const nmk = "network.nmk: " + knownNMK + "\n"
	for text, want := range map[string]string{
		"host: {TAP: plc1}":     "host.tap: repeated key, first on line 2",
		"modem.interface: eth1": "does not apply in station mode",
		"log.levle: debug":      "did you mean log.level?",
		"log: {level: }":        "has no value",
		"network.proxy: maybe":  "use true or false",
		"slac.start: manual":    "without slac.role",

		"powerline.mac: 02:00:00:00:01":                            "not a MAC address",
		"powerline.mac: ff:ff:ff:ff:ff:ff":                         "unicast",
		"powerline.attenuation: -1":                                "from 0 to 255",
		"powerline.attenuation: 5.5":                               "whole number",
		"powerline.peers: {car: 5}":                                `"car" is not a MAC address`,
		"powerline.peers: [5]":                                     "expected keys",
		"powerline.peers: {020000000001: 5, 02-00-00-00-00-01: 6}": "02:00:00:00:00:01 is repeated",

		"network.nmk: hunter2":                               "set network.password if this is a password",
		"network.nmk: 0011":                                  "has 4 hex digits",
		"network.password: #hunter2":                         "in quotes if it begins with #",
		"network.password: ''":                               "is empty",
		"network.password: [hunter2]":                        "single quotes",
		"network.password: (hidden)":                         "placeholder",
		"network.password: " + strings.Repeat("hunter2", 10): "has 70 characters",
		"network:\n  password:hunter2":                       "with a space after the colon",
		"network:\n  pasword: hunter2":                       "did you mean network.password?",
		"network.password_file: hunter2":                     "no file of that name",
		"network.password_file: /nowhere/pw":                 "/nowhere/pw does not exist",
		"network.password_file: /":                           "is a directory",
		"network.password_file: /dev/zero":                   "larger than 1 MiB",
		"network.nid: " + knownNID:                           "goes only with network.nmk",

		nmk + "network.password: hunter2":                          "contradicts network.password",
		nmk + "network.nid: hunter2":                               "14 hex digits",
		nmk + "network: {nid: " + knownNID + ", security: secure}": "network.nid has the level simple-connect",

		"power_save.period: 640ms":              "power_save.awake: missing",
		"power_save: {period: 1s, awake: 10ms}": "use 640ms (16bp) or 1.28s (32bp)",
		"power_save: {period: 2bp, awake: 7ms}": "use 6ms or 8ms",
		"power_save: {period: 2bp, awake: 4bp}": "longer than the period",
		"power_save: {period: 16, awake: 10ms}": "640ms or 16bp",

		"timers.reply: 200":            "a number and its unit",
		"timers.reply: 0s":             "use 10ms to 10s",
		"timers.scan_min: 5s":          "timers.scan_min: scan_max is 4s",
		"timers.associated_lease: 90s": "whole minutes",

		"control.socket: /" + strings.Repeat("s", 107): "use a shorter one",
		"state_dir: ~/state":                           "not expanded",
		"metrics.address: 9188":                        "host:port",
		"metrics.address: 127.0.0.1:99999":             "host:port",
		"metrics.address: 127.0.0:80":                  "host:port",
	} {
		_, err := Parse("a.yaml", []byte(base+text))
		wantMistakes(t, err, want)
	}
}
