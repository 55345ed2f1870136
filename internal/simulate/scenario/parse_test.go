package scenario

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gpstad/gpstad/internal/yamlfile"
	"github.com/gpstad/gpstad/station"
)

func mustParse(t *testing.T, text string) *Scenario {
	t.Helper()
	s, err := Parse("s.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestWaysToListStations(t *testing.T) {
	for _, text := range []string{
		"stations: [my-car1, my-car2]",
		"stations:\n  My-Car1:\n  my-car2: {}",
		"stations: [{name: my-car1}, my-car2]",
		"stations: {my-car: {count: 2}}",
	} {
		s := mustParse(t, text+"\nsteps: [{kill: MY_CAR2}]")
		if len(s.Stations) != 2 || s.Stations[0].Name != "my-car1" || s.Stations[1].MAC.String() != "02:00:00:00:00:02" {
			t.Errorf("%q gives %+v", text, s.Stations)
		}
		if want := (Do{Kill, Group{1}}); !reflect.DeepEqual(s.Steps[0].Action, want) {
			t.Errorf("%q gives the step %+v", text, s.Steps[0])
		}
	}
}

func TestCountNumbersNamespacesAndAddresses(t *testing.T) {
	last := mustParse(t, "stations: {m: {count: 3, namespace: ns, address: [10.0.0.254/16, fd00::1/64]}}").Stations[2]
	if got := last.Name + " " + last.Namespace + " " + last.Addresses[0].String() + " " + last.Addresses[1].String(); got != "m3 ns3 10.0.1.0/16 fd00::3/64" {
		t.Errorf("the third is %s", got)
	}
}

func TestValues(t *testing.T) {
	s := mustParse(t, `
stations: {charger: {slac.role: evse}, car: {slac: {role: pev, start: manual}}}
duration: 2d
rate: High-Speed
channel: {attenuation: 30 dB, loss: 25%, duplicates: 0.5, delay: 2 ms, jitter: 0, cut: no}
steps:
  - {at: 1m, plug_in: [charger, car]}
  - heal
  - {after: 1s, expect: {no_data: all}}
`)
	wiring := []SetChannels{{Channel: Channel{new(station.Decibels(30)), new(0.25), new(0.5), new(2 * time.Millisecond), new(time.Duration(0)), new(false)}}}
	steps := []Step{
		{Line: 7, At: new(time.Minute), Action: PlugIn{1, new(Ref(0))}},
		{Line: 8, Action: Heal{}},
		{Line: 9, After: time.Second, Action: Expect{Conditions: []Condition{{Kind: NoData, Stations: Group{All}}}, For: time.Second}},
	}
	if diff := cmp.Diff(wiring, s.Wiring) + cmp.Diff(steps, s.Steps); diff != "" {
		t.Error(diff)
	}
	if s.Duration != 48*time.Hour || s.Rate != 9_800_000 || s.Stations[0].Unplugged || !s.Stations[1].Unplugged {
		t.Errorf("got %+v", s)
	}
}

// step puts a step into a scenario that has no mistake.
func step(text string) string {
	return "stations: {alpha: {}, beta: {}, gamma: {slac.role: pev}, delta: {slac.role: pev}}\nsteps:\n  - " + text
}

// mistakes has files with exactly one mistake, and a part of what must be said of it.
var mistakes = map[string]string{
	"":                                          "stations: missing",
	"station: [a]":                              "did you mean stations?",
	"stations: []":                              "is empty",
	"stations: [a, A]":                          `the name "a" is taken`,
	"stations: [all]":                           "meaning of its own",
	"stations: [much-too-long]":                 "is not a name",
	"stations: [{count: 2}]":                    "stations[0].name: missing",
	"stations: {a: {name: b}}":                  "already named",
	"stations: {a: {count: 0}}":                 "from 1 to 300",
	"stations: {a: {count: 300}, b: {}}":        "too many",
	"stations: {a: {mode: agent}}":              "no hardware modem",
	"stations: {a: {password: x}}":              "did you mean network.password?",
	"stations: {a: {state_dir: /x}}":            "no meaning in a scenario",
	"stations: {a: {namespace: ../x}}":          "not a namespace's name",
	"stations: {a: {address: 10.0.0.1}}":        "like 10.0.0.1/24",
	"stations: {a: {powered: maybe}}":           "true or false",
	"stations: [a]\nseed: -1":                   "not a seed",
	"stations: [a]\nrate: 10":                   "high-speed",
	"stations: [a]\nmtu: 100":                   "from 576",
	"stations: [a]\nduration: 400d":             "at most 366d",
	"stations: [a]\nchannel: {loss: 30}":        "not a share",
	"stations: [a]\nchannel: {loss: NaN}":       "not a share",
	"stations: [a]\nchannel: {delay: 1m}":       "at most 10s",
	"stations: [a]\ncable: {attenuation: 2.5}":  "whole dB",
	"stations: [a, b]\nchannel: {chain: a}":     "two stations or more",
	"stations: [a]\nchannel: {ring: [a, cco]}":  "no CCo at the start",
	"stations: [a]\nchannel: {and: a, cut: on}": "only with between",

	"stations: {a: {count: 3, powerline.mac: '02:00:00:00:00:09'}}": "already in use at a1",

	step("kil: alpha"):                                           "did you mean kill?",
	step("kill: alpah"):                                          "s.yaml:3: steps[0].kill: no station \"alpah\"; did you mean alpha?",
	step("kill: x"):                                              "(have: alpha, beta, gamma, delta)",
	step("kill: []"):                                             "expected a station's name",
	step("kill: [alpha, alpha]"):                                 "named twice",
	step("{at: 1s}"):                                             "does nothing",
	step("{at: 5, kill: alpha}"):                                 "is not a time",
	step("{at: 1s, after: 1s, kill: alpha}"):                     "does not go with at",
	step("{kill: alpha, start: beta}"):                           "a step of its own",
	step("{kill: alpha, within: 1s}"):                            "only with expect",
	step("{kill: alpha, fails: true}"):                           "can refuse",
	step("{repeat: 2}"):                                          "steps: missing",
	step("{repeat: 2, steps: [{at: 1s, heal: all}]}"):            "use after",
	step("heal: alpha"):                                          "whole split",
	step("appoint: [alpha, beta]"):                               "one station",
	step("slac_start: alpha"):                                    "no part in SLAC",
	step("plug_in: [gamma, delta]"):                              "both have slac.role pev",
	step("split: all"):                                           "nobody on the other side",
	step("split: [[alpha], [alpha, beta]]"):                      "in two parts",
	step("channel: {between: [alpha, beta]}"):                    "sets nothing",
	step("send: {from: alpha}"):                                  "to: missing",
	step("send: {from: alpha, to: alpha}"):                       "the same station",
	step("send: {from: alpha, to: beta, size: 9000}"):            "from 60 to 1514",
	step("send: {from: alpha, to: beta, every: 0}"):              "too short",
	step("set_key: {station: alpha, network: {}}"):               "holds no key",
	step("set_key: {station: alpha, network: {nmk: 12}}"):        "write 32",
	step("provision: {from: alpha, to: beta}"):                   "device_password",
	step("power_save: {station: alpha, period: 1s, awake: 2ms}"): "no schedule has 1s",
	step("{expect: {no_data: all}, for: 0}"):                     "too short",
	step("expect: {}"):                                           "expects nothing",
	step("expect: {delivered: all}"):                             "no data has been sent",
	step("expect: {slac: {gamma: done}}"):                        "not a choice",
	step("expect: {matched: gamma}"):                             "a vehicle and a charger",
	step("{expect: {data: all}, for: 1s}"):                       "does not go with data",
}

func TestEachMistakeIsReportedOnce(t *testing.T) {
	for text, want := range mistakes {
		_, err := Parse("s.yaml", []byte(text))
		if found, ok := errors.AsType[*yamlfile.Mistakes](err); !ok || len(found.List) != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\ngives %v\nwant one mistake with %q", text, err, want)
		}
	}
}

func TestAllMistakesAreReportedAtOnce(t *testing.T) {
	_, err := Parse("s.yaml", []byte(`steps:
  - kill: b
stations:
  a: {network: {nmk: hunter2, coordinator: boss}}
channel: {loss: lots}`))
	want := `4 mistakes:
  s.yaml:2: steps[0].kill: no station "b"; did you mean a?
  s.yaml:4: stations.a.network.nmk: holds more than hex digits; write 32 of them, or set network.password if this is a password
  s.yaml:4: stations.a.network.coordinator: "boss" is not a choice; use auto, always or never
  s.yaml:5: channel.loss: "lots" is not a share; write 0% to 100%, or 0 to 1`
	if err == nil || err.Error() != want {
		t.Errorf("got %v\nwant %s", err, want)
	}
}

func TestAFileComesBeforeABuiltInScenario(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("home", []byte("stations: [mine]"), 0o600), os.Mkdir("ring", 0o700)); err != nil {
		t.Fatal(err)
	}
	for name, first := range map[string]string{"home": "mine", "ring": "lamp1", "charger.yaml": "charger"} {
		if s, err := Load(name); err != nil || s.Stations[0].Name != first {
			t.Errorf("%s gives %+v, %v", name, s, err)
		}
	}
	for name, want := range map[string]string{"hom": "(have: bench, chain,", filepath.Join("x", "home"): "check the path"} {
		if _, err := Load(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range mistakes {
		f.Add(text)
	}
	for _, name := range BuiltIn() {
		text, _ := Text(name)
		f.Add(string(text))
	}
	f.Add("[{kill: car}, heal, {expect: {delivered: 50%}}]")
	running, err := Load("charger")
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if lower := strings.ToLower(text); strings.Contains(lower, "file") || strings.Contains(lower, "security") {
			t.Skip("it could name any file of this machine")
		}
		s, err := Parse("s.yaml", []byte(text))
		if _, isMistakes := errors.AsType[*yamlfile.Mistakes](err); (s == nil) != isMistakes {
			t.Fatalf("got %v and %v", s, err)
		}
		if s != nil && (len(s.Stations) == 0 || len(s.Stations) > MaxStations) {
			t.Fatalf("%d stations", len(s.Stations))
		}
		steps, err := running.ParseSteps("step", []byte(text))
		for _, step := range steps {
			if err == nil && (step.Action == nil || step.At != nil) {
				t.Fatalf("a running lab would get %+v", step)
			}
		}
	})
}
