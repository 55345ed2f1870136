package config

import (
	"crypto/x509"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/run/agent"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
	"github.com/gpstad/gpstad/station"
)

const agentBase = "mode: agent\nmodem.interface: eth1\n"

func TestAgent(t *testing.T) {
	host := mme.MAC{2, 0, 0, 0, 0, 1}
	got := mustParse(t, agentBase+`
modem: {mac: "02:00:00:00:00:09", key_success: [0, 0x01], key_attempts: 3, reset_after_session: yes, timers: {poll: 1s}}
slac:
  role: PEV
  start: manual
  strict: true
  offset: -2.5 dB
  limit: 40
  direct: 12
  margin: .5
  fixed_attenuation: 9
  validate: on
  amplitude_map: 0, 15 3
  security: off
  timers: {init: 35s}
`).Agent(host)
	want := agent.Config{
		Host: host, Modem: mme.MAC{2, 0, 0, 0, 0, 9}, KeySuccess: []mme.Result{0, 1}, KeyAttempts: 3, ResetAfterSession: true,
		SLAC: &slac.Config{
			Role: slac.PEV, Manual: true, Strict: true, Offset: -2.5, Limit: 40, Direct: 12, Near: 34, Margin: 0.5, Fixed: 9,
			Validate: true, AmplitudeMap: []uint8{0, 15, 3}, Security: slac.SecurityOff,
		},
	}
	for _, timer := range slices.Concat(want.Timers.List(), want.SLAC.Timers.List()) {
		*timer.Value = timer.Default
	}
	want.Timers.Poll, want.SLAC.Timers.Init = time.Second, 35*time.Second
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v, %+v\nwant %+v, %+v", got, got.SLAC, want, want.SLAC)
	}
	if plain := mustParse(t, agentBase).Agent(host); plain.SLAC != nil || plain.KeyAttempts != agent.DefaultKeyAttempts {
		t.Errorf("the defaults are %+v", plain)
	}
}

// The daemon relies on this: what loads, the agent takes.
func TestTheAgentTakesEachLimitOfAKey(t *testing.T) {
	settings := []string{"slac.amplitude_map: " + strings.Repeat("15 ", 2984)}
	for _, r := range References() {
		words := strings.Fields(strings.ReplaceAll(r.Form, ",", ""))
		if r.Mode != ModeStation && len(words) > 2 && words[1] == "to" && !strings.HasPrefix(r.Name, "network.") {
			settings = append(settings, r.Name+": "+words[0], r.Name+": "+words[2])
		}
	}
	if len(settings) < 50 {
		t.Fatalf("only %d settings", len(settings))
	}
	for _, setting := range settings {
		if err := mustParse(t, agentBase+"slac.role: evse\n"+setting).Agent(mme.MAC{2}).Check(); err != nil {
			t.Errorf("%.40s: %v", setting, err)
		}
	}
}

func TestMistakesAboutCharging(t *testing.T) {
	for text, want := range map[string][]string{
		"slac.limit: 30":                                {"slac.limit: has no effect without slac.role"},
		"slac: {role: pev, limit: 0}":                   {`slac.limit: "0" is out of range; use a number from 0.1 to 255 dB`},
		"slac: {role: pev, offset: NaN}":                {"slac.offset"},
		"slac: {role: pev, amplitude_map: [1, 16]}":     {`item 2 is "16"`},
		"slac: {role: pev, timers: {toggle: 1s}}":       {"200ms to 400ms"},
		"slac: {role: pev, mac: 020000000001}":          {"does not apply in agent mode"},
		"slac: {role: pev, security: prefer}":           {"slac.certificate: is not set", "slac.key: is not set", "slac.trust: is not set"},
		"slac: {role: pev, key: '-----BEGIN hunter2'}":  {"slac.key: holds PEM text"},
		"modem: {key_attempts: 0}":                      {"1 to 100"},
		"slac: {role: car, limit: 3, security: prefer}": {"use none, evse or pev"},
	} {
		_, err := Parse("a.yaml", []byte(agentBase+text))
		wantMistakes(t, err, want...)
	}
}

func TestTheRoleChoosesTheCoordinator(t *testing.T) {
	for text, want := range map[string]station.Preference{
		"slac.role: evse": station.Always,
		"slac.role: pev":  station.Never,
		"slac.role: pev\nnetwork.coordinator: auto": station.Auto,
	} {
		if got := mustParse(t, base+text).Network.Coordinator; got != want {
			t.Errorf("%q gives %v, want %v", text, got, want)
		}
	}
	_, changes := mustParse(t, base+"slac.role: evse").Reload(mustParse(t, base+"slac.role: pev\nhost.dialect: standard"))
	if want := []string{"host.dialect", "network.coordinator", "slac.role"}; changes.Live != nil || !slices.Equal(changes.Restart, want) {
		t.Errorf("another role gives %+v", changes)
	}
}

func TestCertificates(t *testing.T) {
	authority := agenttest.NewAuthority(t, "root")
	files := agenttest.WriteFiles(t, authority.Issue("first"))
	text := agentBase + "slac: {role: evse, security: require, certificate: " + files.Certificate + ", key: " + files.Key + ", trust: " + files.Trust + "}"
	running := mustParse(t, text)
	if _, changes := running.Reload(mustParse(t, text)); changes.Restart != nil || running.Warnings(agenttest.Epoch) != nil {
		t.Errorf("the same files give %+v and %q", changes, running.Warnings(agenttest.Epoch))
	}

	expired := agenttest.WriteFiles(t, authority.Issue("second", func(c *x509.Certificate) { c.NotAfter = agenttest.Epoch.Add(-time.Hour) }))
	for from, to := range map[string]string{expired.Certificate: files.Certificate, expired.Key: files.Key} {
		if err := os.Rename(from, to); err != nil {
			t.Fatal(err)
		}
	}
	next := mustParse(t, text)
	if _, changes := running.Reload(next); !slices.Equal(changes.Restart, []string{"slac.certificate"}) {
		t.Errorf("a new certificate under the old name gives %+v", changes)
	}
	if warnings := next.Warnings(agenttest.Epoch); len(warnings) != 1 || !strings.Contains(warnings[0], "renew it") {
		t.Errorf("the warnings are %q", warnings)
	}
}
