package sim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/gpstad/gpstad/internal/simulate/scenario"
	"github.com/gpstad/gpstad/internal/testing/need"
)

// pair is two stations that have formed a network by the time that more steps follow.
const pair = `stations: {m: {count: 2, network: {password: one}}}
steps:
  - {expect: {network: all}, within: 10s}
`

func parse(tb testing.TB, text string) *scenario.Scenario {
	tb.Helper()
	s, err := scenario.Parse("s.yaml", []byte(text))
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func load(tb testing.TB, name string) *scenario.Scenario {
	tb.Helper()
	s, err := scenario.Load(name)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func play(tb testing.TB, s *scenario.Scenario, options Options) (Verdict, string) {
	tb.Helper()
	var timeline strings.Builder
	options.Timeline = &timeline
	verdict, err := Play(tb.Context(), s, options, nil)
	if err != nil {
		tb.Fatal(err)
	}
	return verdict, timeline.String() + verdict.String()
}

func pass(tb testing.TB, s *scenario.Scenario) string {
	tb.Helper()
	verdict, text := play(tb, s, Options{})
	if verdict.Failed > 0 || verdict.Unfinished || verdict.Held == 0 && len(s.Steps) > 0 {
		tb.Fatal("\n" + text)
	}
	return text
}

func contains(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func TestScenariosPassWithAnySeed(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.yaml")
	for _, name := range append(scenario.BuiltIn(), files...) {
		t.Run(name, func(t *testing.T) {
			s := load(t, name)
			for s.Seed = 1; s.Seed <= 10; s.Seed++ {
				pass(t, s)
			}
		})
	}
}

func TestARingRecoversFromLosingAnyStation(t *testing.T) {
	for lost := 1; lost <= 6; lost++ {
		pass(t, parse(t, fmt.Sprintf(`
stations: {m: {count: 6, network: {password: one}}}
channels: [{ring: all}]
steps:
  - {expect: {network: all, data: all}, within: 60s}
  - {after: 5s, kill: m%d}
  - {expect: {network: all, data: all}, within: 60s}
  - {after: 5s, send: {from: cco, to: all, frames: 20}}
  - {expect: {delivered: all}, for: 1s}`, lost)))
	}
}

func TestTheSeedDecidesTheRun(t *testing.T) {
	for _, name := range []string{"home", "charger-row", "ring", "testdata/channels.yaml"} {
		run := func(seed uint64) string {
			var capture, diagram bytes.Buffer
			s := load(t, name)
			s.Seed = seed
			_, text := play(t, s, Options{Verbose: true, Capture: &capture, Diagram: &diagram})
			return strings.TrimSuffix(text, fmt.Sprintf("(seed %d)", seed)) + capture.String() + diagram.String()
		}
		if first := run(7); first != run(7) || first == run(8) {
			t.Errorf("%s: one seed must give one run, and another seed another", name)
		}
	}
}

func TestAFailureSaysWhatWasFound(t *testing.T) {
	for steps, want := range map[string]string{
		"{kill: m1}, {expect: {network: m}}":                                 "expected that m1 and m2 form one network, but m1 is switched off",
		"{expect: {no_link: cco}, within: 2s}":                               "has no link, but m. is the CCo of network [0-9a-f]{14}, with 1 peer",
		"{expect: {cco: m}}":                                                 "m1 and m2 are CCos, but m. is a member of network .* under CCo m.$",
		"{expect: {asleep: m1}}":                                             "m1 is in power save, but",
		"{expect: {no_data: all}}":                                           "for 1s, but after .* a frame from m. reached m.",
		"{split: m1}, {expect: {data: all}}":                                 "within 1s that data flows between m1 and m2, but nothing from m1 reached m2",
		"{split: m1}, {expect: {link: all}, for: 1m}":                        "have a link for 1m, but after ",
		"{split: m1}, {after: 20s, expect: {network: all}}":                  "m1 is alone in network .*, and m2 is alone",
		"{expect: {route: {from: m1, to: m2, hops: 2}}}":                     "m1 reaches m2 in 2 hops, but it takes 1 hop",
		"{send: {from: m1, to: m2}}, {expect: {delivered: none}}":            "1 of 1 frame arrived",
		"{split: m1}, {send: {from: m1, to: m2}}, {expect: {delivered: 1%}}": "1% of the frames or more arrive at m2, but 0 of 1",
		"{kill: all}, {kill: cco}":                                           "names the CCo, but no station is one",
		"{kill: all}, {expect: {network: all}}":                              "names no station",
		"{kill: m1}, {leave: m1}":                                            "the command failed at m1: the station is switched off",
		"{rotate_key: m1, fails: true}":                                      "but it succeeded",
		"{plug_in: [m1, m2]}, {plug_in: [m2, m1]}":                           "unplug that first",
	} {
		verdict, text := play(t, parse(t, pair+"  - {repeat: 1, steps: ["+steps+"]}"), Options{})
		if verdict.Failed != 1 || verdict.Failures[0].Line != 4 || !regexp.MustCompile(want).MatchString(verdict.Failures[0].Problem) {
			t.Errorf("%s: want one failure on line 4, like %q:\n%s", steps, want, text)
		}
	}
}

func TestAFailedMatchSaysWhy(t *testing.T) {
	_, text := play(t, parse(t, `
stations: {evse: {slac.role: evse}, car: {slac.role: pev}}
channel: {attenuation: 61}
steps: [{expect: {matched: [car, evse]}, within: 3s}]`), Options{})
	contains(t, text, "s.yaml:4: at 3s: expected within 3s that car and evse have matched, but SLAC is ", "at 61.0 dB", "above the limit", "FAIL: 1 step failed")
}

func TestACarHearsWhatItsChargerHears(t *testing.T) {
	contains(t, pass(t, load(t, "charger-row")), "car1      matched with charger1 at 14.0 dB", "charger2  run with car1 at 28.0 dB")
}

func TestSecureSLACWithCertificatesMadeToday(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"ca", "evse", "car"} {
		args := strings.Fields(fmt.Sprintf("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=%s -keyout %[1]s.key -out %[1]s.pem", name))
		if name != "ca" {
			args = append(args, "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
		}
		if out, err := exec.Command(need.Tool(t, "openssl"), args...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	pass(t, parse(t, `
stations:
  evse: {slac: {role: evse, security: require, certificate: evse.pem, key: evse.key, trust: ca.pem}}
  car: {slac: {role: pev, security: require, certificate: car.pem, key: car.key, trust: ca.pem}}
steps: [{expect: {matched: [car, evse], data: all}, within: 5s}]`))
}

func TestStepsWithATimeDoNotWaitForOthers(t *testing.T) {
	text := pass(t, parse(t, pair+`
  - {at: 5s, wait: 10s}
  - {after: 1s, note: third}
  - {at: 7s, note: first}
  - {after: 500ms, note: second}
duration: 2m`))
	contains(t, text, " 7.000  >>      first\n    7.500  >>      second\n   16.000  >>      third\n", "held in 2m ")
}

func TestAConditionMayFlickerWithinItsTime(t *testing.T) {
	const steps = `
  - {at: 5s, expect: {no_data: all}, within: %s, for: 2s}
  - {at: 9s, split: m1}`
	contains(t, pass(t, parse(t, pair+fmt.Sprintf(steps, "5s"))), "no data flows between m1 and m2 (after 4s, for 2s)")
	if verdict, text := play(t, parse(t, pair+fmt.Sprintf(steps, "3s")), Options{}); verdict.Failed != 1 {
		t.Errorf("data crossed for longer than allowed:\n%s", text)
	}
}

func TestTheManualsExamplePasses(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/lab.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(manual), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	pass(t, parse(t, example))
	for _, name := range scenario.BuiltIn() {
		contains(t, string(manual), "`"+name+"`")
	}
}

func arrived(t *testing.T, text string) float64 {
	t.Helper()
	match := regexp.MustCompile(`(\d+) of \d+ frames arrived`).FindStringSubmatch(text)
	if match == nil {
		t.Fatal(text)
	}
	n, _ := strconv.ParseFloat(match[1], 64)
	return n
}

func TestLossIsThatOfTheHostsFrames(t *testing.T) {
	n := arrived(t, pass(t, parse(t, pair+`
  - channel: {between: [m1, m2], loss: 20%}
  - send: {from: m1, to: m2, frames: 2000, every: 1ms}
  - {after: 1s, expect: {delivered: 1%}}`)))
	if n < 1520 || n > 1680 {
		t.Errorf("%v of 2000 frames arrived", n)
	}
}

func TestTheRateLimitDropsDataAndKeepsTheNetwork(t *testing.T) {
	for mode, phy := range map[string]float64{"mini": 3.8, "standard": 4.9, "high-speed": 9.8} {
		text := pass(t, parse(t, pair+`
  - {at: 5s, send: {from: m1, to: m2, frames: 20000, every: 500us}}
  - {after: 60ms, expect: {delivered: 1%}}
  - {at: 5s, expect: {network: all}, for: 11s}
rate: `+mode))
		contains(t, text, "the rate limit dropped")
		if mbps := arrived(t, text) * 1514 * 8 / 10 / 1e6; mbps > 0.9*phy || mbps < 0.65*phy {
			t.Errorf("%s carries %.2f Mbit/s, on a PHY of %v", mode, mbps, phy)
		}
	}
}

func TestRepeatsFold(t *testing.T) {
	s := parse(t, pair+`
  - repeat: 50
    steps: [{rotate_key: m1}, {expect: {data: all}}]
  - note: done`)
	verdict, text := play(t, s, Options{})
	contains(t, text, "      ...  >>      47 more times, last at ", ": the network encryption key has changed\n")
	if lines := strings.Count(text, "\n"); lines > 25 || verdict.Held != 51 {
		t.Errorf("%d lines, and %d expectations held:\n%s", lines, verdict.Held, text)
	}
	if _, text := play(t, s, Options{Verbose: true}); strings.Count(text, "change the NEK") != 50 {
		t.Errorf("a verbose timeline suppresses repeats:\n%s", text)
	}
}

func TestMemoryStaysFlat(t *testing.T) {
	r, err := New(parse(t, pair+`
  - repeat: 1000000
    steps:
      - send: {from: m1, to: m2, size: 60}
      - expect: {delivered: all, data: all}
      - channel: {between: all, delay: 1ms}
      - expect: {no_link: all}`), Options{Timeline: io.Discard, Diagram: io.Discard})
	if err != nil {
		t.Fatal(err)
	}
	heapAt := func(at time.Duration) int64 {
		var stats runtime.MemStats
		r.Advance(at)
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	early := heapAt(10 * time.Second)
	if growth := heapAt(40*time.Second) - early; growth > 100<<10 || r.verdict.Failed < 10_000 {
		t.Errorf("the heap grew by %d octets over %d rounds", growth, r.verdict.Failed)
	}
}

func TestCapture(t *testing.T) {
	var file bytes.Buffer
	play(t, parse(t, pair+"  - {at: 5s, send: {from: m1, to: m2, frames: 3}}\n  - wait: 1s"), Options{Capture: &file})
	reader, err := pcapgo.NewNgReader(&file, pcapgo.DefaultNgReaderOptions)
	if err != nil {
		t.Fatal(err)
	}
	counts := map[string]int{}
	for {
		frame, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		on, _ := reader.Interface(info.InterfaceIndex)
		counts[fmt.Sprintf("%s %x", on.Name, frame[12:14])]++
		if on.Name == "m1" && info.Timestamp.UTC().Format(time.DateTime) != "2025-01-01 00:00:05" {
			t.Errorf("m1 sent at %v", info.Timestamp)
		}
	}
	if len(counts) != 3 || counts["m1 88b5"] != 3 || counts["m2 88b5"] != 3 || counts["powerline 88e1"] < 50 {
		t.Errorf("the capture holds %v", counts)
	}
}

func TestDiagram(t *testing.T) {
	var diagram strings.Builder
	s := load(t, "charger")
	s.Steps = append(s.Steps, scenario.Step{Action: scenario.Note{Text: "a; <b> #1"}})
	play(t, s, Options{Diagram: &diagram})
	contains(t, diagram.String(), "sequenceDiagram\n    participant s0 as charger\n", "s1--)all: CM_MNBC_SOUND.IND ×10\n", "s0->>s1: CM_SLAC_MATCH.CNF\n",
		"s0->>s1: CM_GET_KEY.CNF (encrypted)\n", "data (sealed) ×", "s0-xs1: CC_LEAVE.IND", "Note over s0,all: 2.000 plug car into charger\n", "a#59; #60;b#62; #35;1")

	diagram.Reset()
	play(t, parse(t, pair+"  - {repeat: 2000, steps: [{send: {from: m1, to: m2}}]}"), Options{Diagram: &diagram, Verbose: true})
	if diagram.Len() > 50_000 || !strings.HasSuffix(diagram.String(), "does not fit\n") {
		t.Errorf("a long run gives a diagram of %d octets", diagram.Len())
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestARunEndsEarly(t *testing.T) {
	s := parse(t, pair+"duration: 300d")
	for _, options := range []Options{{Timeline: fullDisk{}}, {Timeline: io.Discard, Capture: fullDisk{}}, {Timeline: io.Discard, Diagram: fullDisk{}}} {
		if _, err := Play(t.Context(), s, options, nil); err == nil || !strings.Contains(err.Error(), "disk full") {
			t.Errorf("on a full disk: %v", err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	verdict, err := Play(ctx, s, Options{Timeline: io.Discard}, func(reached time.Duration) {
		if reached >= time.Minute {
			cancel()
		}
	})
	if err != nil || !strings.HasPrefix(verdict.String(), "STOPPED") || verdict.Elapsed != time.Minute {
		t.Errorf("when interrupted: %v, %v", verdict, err)
	}
}

// FuzzRun checks that whatever passes for a scenario can be run.
func FuzzRun(f *testing.F) {
	for _, name := range scenario.BuiltIn() {
		text, _ := scenario.Text(name)
		f.Add(string(text))
	}
	f.Add("stations: [a, b]\nsteps: [{send: {from: a, to: all}}, {expect: {delivered: all, route: {from: a, to: cco, hops: 1}}}, {stop: all}, {split: cco}]")
	f.Fuzz(func(t *testing.T, text string) {
		if lower := strings.ToLower(text); strings.Contains(lower, "file") || strings.Contains(lower, "security") {
			t.Skip("it could name any file of this machine")
		}
		if s, err := scenario.Parse("s.yaml", []byte(text)); err == nil && len(s.Stations) <= 10 {
			r, err := New(s, Options{Timeline: io.Discard, Diagram: io.Discard})
			if err != nil {
				t.Fatal(err)
			}
			r.Advance(10 * time.Second)
			if _, err := r.Finish(); err != nil {
				t.Fatal(err)
			}
		}
	})
}

// BenchmarkTwoDays runs three stations through 48 changes of the NEK and a renewal of their leases.
func BenchmarkTwoDays(b *testing.B) {
	s := parse(b, `
stations: {m: {count: 3, network: {password: one}}}
steps:
  - {expect: {network: all}, within: 10s}
  - {expect: {link: all}, for: 2d}
  - {expect: {network: all, data: all}}`)
	cpu := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on a bad argument
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	before := cpu()
	for b.Loop() {
		if text := pass(b, s); strings.Count(text, "\n") > 20 {
			b.Fatalf("the timeline suppresses no repeats:\n%s", text)
		}
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/op")
	b.ReportMetric((cpu()-before).Seconds()/float64(b.N), "cpu-s/op")
}
