package config

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"
	"go.uber.org/zap/zapcore"

	"github.com/gpstad/gpstad/internal/version"
	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/station"
)

const (
	base = "powerline.interface: pl0\nhost.tap: plc0\n"
	// The published keys of the password HomePlugAV.
	knownNMK = "50d3e4933f855b7040784df815aa8db7"
	knownDAK = "689f074b8b0275a2710b0b5779ad1630"
	knownNID = "b0f2e695666b03"
)

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("/etc/test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	file := filepath.Join(dir, name)
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func loadWith(t *testing.T, text string, environ []string, args ...string) (*Config, error) {
	t.Helper()
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	AddFlags(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	return Load(write(t, t.TempDir(), "test.yaml", text), environ, flags)
}

func keyAndNID(c *Config) string {
	credentials, ok := c.Credentials()
	if !ok {
		return "none"
	}
	return hex.EncodeToString(credentials.NMK.Key[:]) + " " + credentials.NID.String()
}

func TestStation(t *testing.T) {
	c := mustParse(t, `
Powerline:
  Interface: PL0
  MAC: 02-00-00-AB-CD-EF
  attenuation: 012
  peers:
    020000000009: 30 dB
    0200.0000.000a: 0
HOST: {Tap: plc0, dialect: STANDARD}
network:
  coordinator: Never
  routing: Off
  device-password: HomePlugAV
PowerSave: {period: 16 BP, awake: 10ms}
timers:
  nek_lifetime: 2 days
`)
	got := c.Station(mme.MAC{2, 0, 0, 0, 0, 1}, 1400)
	if got.DAK == nil || hex.EncodeToString(got.DAK.Key[:]) != knownDAK {
		t.Error("the DAK is not that of the device password")
	}
	schedule := mme.PSS(0x74)
	want := station.Config{
		MAC: mme.MAC{2, 0, 0, 0xab, 0xcd, 0xef}, MTU: 1400, Coordinator: station.Never, Dialect: station.Standard,
		DAK: got.DAK, NoRouting: true, PowerSave: &schedule, Version: version.String(),
		Attenuation: station.Attenuation{Default: 12, Peers: map[mme.MAC]station.Decibels{{2, 0, 0, 0, 0, 9}: 30, {2, 0, 0, 0, 0, 10}: 0}},
	}
	for _, timer := range want.Timers.List() {
		*timer.Value = timer.Default
	}
	want.Timers.NEKLifetime = 48 * time.Hour
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if c.Powerline.Interface != "PL0" {
		t.Errorf("the interface is %q: names keep their case", c.Powerline.Interface)
	}
}

func TestDefaults(t *testing.T) {
	c := mustParse(t, base+"network:\nslac: ~\n")
	mac := mme.MAC{2, 0, 0, 0, 0, 1}
	s := c.Station(mac, 0)
	got := fmt.Sprintln(c.Mode, c.SLAC.Role, c.SLAC.Start, c.Control.Socket, c.StateDir, c.Log, c.Metrics, keyAndNID(c), s.MAC, s.Dialect, s.Coordinator, s.DAK, s.PowerSave)
	want := "station none auto /run/gpstad/gpstad.sock /var/lib/gpstad {info auto} {} none 02:00:00:00:00:01 qualcomm auto <nil> <nil>\n"
	if got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestEveryTimerCanBeSet(t *testing.T) {
	for i, timer := range new(station.Timers).List() {
		want := timer.Default + timer.Default/10
		if strings.HasSuffix(timer.Name, "lease") {
			want = timer.Default + time.Minute
		}
		c := mustParse(t, fmt.Sprintf("%stimers:\n  %s: %v\n", base, timer.Name, want))
		if got := *c.Timers.List()[i].Value; got != want {
			t.Errorf("%s is %v, want %v", timer.Name, got, want)
		}
		for _, outside := range []time.Duration{timer.Min - 1, timer.Max + 1} {
			if _, err := Parse("", fmt.Appendf(nil, "%stimers.%s: %v", base, timer.Name, outside)); err == nil || !strings.Contains(err.Error(), "out of range") {
				t.Errorf("%s at %v: %v", timer.Name, outside, err)
			}
		}
	}
}

func TestCredentials(t *testing.T) {
	for network, want := range map[string]string{
		"password: HomePlugAV":                                 knownNMK + " " + knownNID,
		"password: HomePlugAV\n  security: Secure":             knownNMK + " b0f2e695666b13",
		"password: |\n    HomePlugAV":                          knownNMK + " " + knownNID,
		"nmk: 50:D3:E4:93:3F:85:5B:70:40:78:4D:F8:15:AA:8D:B7": knownNMK + " " + knownNID,
		"nmk: 50d3e493-3f855b70-40784df8-15aa8db7":             knownNMK + " " + knownNID,
		"nmk: 0x" + knownNMK:                                   knownNMK + " " + knownNID,

		"nmk: 00112233445566778899001122334455\n  nid: 01020304050607":       "00112233445566778899001122334455 01020304050607",
		"nmk: 001122334455667788990011223344e5\n  nid: 01:02:03:04:05:06:17": "001122334455667788990011223344e5 01020304050617",
	} {
		if got := keyAndNID(mustParse(t, base+"network:\n  "+network)); got != want {
			t.Errorf("%s: got %s, want %s", network, got, want)
		}
	}
}

func TestPasswordsAreTakenAsTyped(t *testing.T) {
	for _, password := range []string{"0123456789", "12345678e9", "2024-01-01", "1.10", "0x1F", "1_000", "12:34:56", "true", "No", "null", "~", ".inf", "pass#word", "two words", "Größe"} {
		credentials, _ := mustParse(t, base+"network:\n  password: "+password+"  # note\n").Credentials()
		if credentials.NMK != security.DeriveNMK(password) {
			t.Errorf("%s was changed", password)
		}
	}
}

func TestOverrides(t *testing.T) {
	file := base + "log: {level: error}\npowerline: {attenuation: 9, peers: {020000000001: 1}}\nnetwork: {nmk: 00112233445566778899001122334455, nid: 01020304050607}\n"
	c, err := loadWith(t, file, []string{
		"GPSTAD_LOG_LEVEL=debug", "GPSTAD_POWERLINE_ATTENUATION=11", "GPSTAD_NETWORK_PASSWORD=HomePlugAV", "GPSTAD_MODE=",
		"GPSTAD_POWERLINE_PEERS=02:00:00:00:00:02=20, 02:00:00:00:00:03=30", "GPSTAD_BIN=/usr/bin/gpstad", "GPSTAD_SOCKET=/a",
	}, "--log-level=WARN", "--host-interface=eth2", "--timers-reply=50ms")
	if err != nil {
		t.Fatal(err)
	}
	if c.Log.Level != zapcore.WarnLevel || c.Powerline.Attenuation != 11 || c.Timers.Reply != 50*time.Millisecond {
		t.Errorf("level %v, attenuation %d, reply %v", c.Log.Level, c.Powerline.Attenuation, c.Timers.Reply)
	}
	if want := map[mme.MAC]station.Decibels{{2, 0, 0, 0, 0, 2}: 20, {2, 0, 0, 0, 0, 3}: 30}; !reflect.DeepEqual(c.Powerline.Peers, want) {
		t.Errorf("peers %v", c.Powerline.Peers)
	}
	if c.Host.TAP != "" || c.Host.Interface != "eth2" || keyAndNID(c) != knownNMK+" "+knownNID {
		t.Errorf("exclusive keys in the file were not displaced: %+v, %s", c.Host, keyAndNID(c))
	}
}

func TestBadOverridesNameTheirSource(t *testing.T) {
	_, err := loadWith(t, base, []string{
		"GPSTAD_LOG_LEVLE=debug", "GPSTAD_NETWORK_KEY=hunter2", "GPSTAD_NETWORK_PASSWORD=hunter2", "GPSTAD_NETWORK_NMK=" + knownNMK,
	}, "--powerline-attenuation=loud")
	wantMistakes(t, err,
		"GPSTAD_LOG_LEVLE: unknown variable; did you mean GPSTAD_LOG_LEVEL?",
		"GPSTAD_NETWORK_KEY: unknown variable",
		`--powerline-attenuation: powerline.attenuation: "loud"`,
		"GPSTAD_NETWORK_NMK: network.nmk: contradicts network.password")
}

func TestSecretsAreNotFlags(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	AddFlags(flags)
	for _, name := range []string{"network-password", "network-nmk", "network-device-password"} {
		if flags.Lookup(name) != nil || flags.Lookup(name+"-file") == nil {
			t.Errorf("want --%s-file and no --%[1]s", name)
		}
	}
}

func TestPaths(t *testing.T) {
	systemd := []string{"STATE_DIRECTORY=/var/lib/gpstad-a:/var/lib/other", "RUNTIME_DIRECTORY=/run/gpstad-a"}
	c, err := loadWith(t, base, systemd)
	if err != nil || c.StateDir != "/var/lib/gpstad-a" || c.Control.Socket != "/run/gpstad-a/gpstad.sock" {
		t.Fatalf("under systemd: %+v, %v", c, err)
	}
	c, err = loadWith(t, base+"state_dir: state", systemd, "--control-socket=/s")
	if err != nil || c.StateDir != filepath.Join(filepath.Dir(c.File), "state") || c.Control.Socket != "/s" {
		t.Fatalf("given: %+v, %v", c, err)
	}
	if c, err := Load("", []string{"GPSTAD_CONFIG=" + c.File}, nil); err != nil || c.Host.TAP != "plc0" {
		t.Errorf("GPSTAD_CONFIG: %+v, %v", c, err)
	}
}

func TestSecretFiles(t *testing.T) {
	dir, credentials := t.TempDir(), t.TempDir()
	file := write(t, dir, "test.yaml", base+"network.password_file: pw")
	for _, content := range []string{"HomePlugAV", "HomePlugAV\n\n", "\ufeffHomePlugAV\r\n", "\xff\xfeH\x00o\x00m\x00e\x00P\x00l\x00u\x00g\x00A\x00V\x00\r\x00\n\x00"} {
		write(t, dir, "pw", content)
		if c, err := Load(file, []string{"CREDENTIALS_DIRECTORY=" + credentials}, nil); err != nil || keyAndNID(c) != knownNMK+" "+knownNID {
			t.Errorf("%q: %v", content, err)
		}
	}
	for content, want := range map[string]string{"\n": "is empty", "hunter2\nmore": "line break", "hunter2\xe9": "not UTF-8"} {
		write(t, dir, "pw", content)
		_, err := Load(file, nil, nil)
		wantMistakes(t, err, want)
	}
	write(t, credentials, "pw", "HomePlugAV\n")
	if c, err := Load(file, []string{"CREDENTIALS_DIRECTORY=" + credentials}, nil); err != nil || keyAndNID(c) != knownNMK+" "+knownNID {
		t.Errorf("the credential should win over the file: %v", err)
	}
}

func TestNothingShowsASecret(t *testing.T) {
	c := mustParse(t, base+"network: {password: HomePlugAV, device_password: HomePlugAV}")
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+v %#v", c, c, c)
	for _, err := range []error{c.Settings().WriteYAML(&out), json.NewEncoder(&out).Encode(c.Settings()), json.NewEncoder(&out).Encode(c)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, secret := range []string{"HomePlugAV", knownNMK, knownDAK, "80 211 228", "0x50, 0xd3"} {
		if strings.Contains(out.String(), secret) {
			t.Errorf("%s shows in %s", secret, &out)
		}
	}
	if !strings.Contains(out.String(), `"nid":"`+knownNID) {
		t.Errorf("no NID in %s", &out)
	}
}

func TestReload(t *testing.T) {
	dir := t.TempDir()
	password := "network.password_file: " + write(t, dir, "pw", "first") + "\n"
	old := mustParse(t, base+password)
	if _, changes := old.Reload(mustParse(t, base+password)); changes.Live != nil || changes.Restart != nil {
		t.Errorf("the same file changes %+v", changes)
	}

	write(t, dir, "pw", "HomePlugAV")
	next := mustParse(t, "powerline.interface: pl1\nhost.tap: plc0\nlog.level: debug\n"+password)
	running, changes := old.Reload(next)
	if diff := cmp.Diff(Changes{[]string{"network.password_file", "log.level"}, []string{"powerline.interface"}}, changes); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if running.Powerline.Interface != "pl0" || running.Log.Level != zapcore.DebugLevel || keyAndNID(running) != keyAndNID(next) || old.Log.Level != zapcore.InfoLevel {
		t.Errorf("running %+v\nold %+v", running, old)
	}
	if _, again := running.Reload(next); again.Live != nil || !slices.Equal(again.Restart, changes.Restart) {
		t.Errorf("a second reload changes %+v", again)
	}
	if kept, changes := old.Reload(mustParse(t, "mode: agent\nmodem.interface: eth1")); changes.Live != nil || !reflect.DeepEqual(kept, old) {
		t.Errorf("a file for the other mode applied %v", changes.Live)
	}
}

func TestEmbedded(t *testing.T) {
	var mistakes yamlfile.Mistakes
	root := yamlfile.Parse("s.yaml", []byte(`stations:
  - name: a
    network: {password: HomePlugAV}
  - nmae: b
    state_dir: /x
    network: {coordinator: often}
`), &mistakes)
	stations := root.Fields(&mistakes)[0].Items(&mistakes)
	if c := Embedded(stations[0], &mistakes, "name"); mistakes.Err() != nil || keyAndNID(c) != knownNMK+" "+knownNID {
		t.Fatal(mistakes.Err())
	}
	Embedded(stations[1], &mistakes, "name")
	wantMistakes(t, mistakes.Err(),
		"s.yaml:4: stations[1].nmae: unknown key; did you mean name?",
		"s.yaml:5: stations[1].state_dir: has no meaning in a scenario",
		`s.yaml:6: stations[1].network.coordinator: "often"`)
}
