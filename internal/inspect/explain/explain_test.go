package explain_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/inspect/survey"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/internal/testing/need"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const ms = time.Millisecond

var update = flag.Bool("update", false, "rewrite the files in testdata")

type spoiler func(b *agenttest.Bench, charger, vehicle *agenttest.Node)

// record returns what a capture at the charger holds of the first run, and its key.
func record(tb testing.TB, cfg slac.Config, spoil spoiler) (frames []capture.Frame, key mme.Key) {
	b := agenttest.New(tb, 1)
	cfg.Timers.Rate = time.Minute
	cfg.Near = slac.DefaultDirect // so that the vehicle waits out the window, as many do
	charger, vehicle := b.Charger("charger", cfg), b.Vehicle("vehicle", cfg)
	b.Attenuation = func(_, _ *agenttest.Node) uint8 { return 25 }
	if spoil != nil {
		spoil(b, charger, vehicle)
	}
	b.Run(20 * time.Second)
	all := slices.Concat(charger.Received, charger.Sent)
	slices.SortStableFunc(all, func(a, b agenttest.Frame) int { return cmp.Compare(a.At, b.At) })
	for i, f := range all {
		frames = append(frames, capture.Frame{Number: i + 1, Time: agenttest.Epoch.Add(f.At), Data: f.Octets})
	}
	return frames, charger.Modem.NMK
}

func runsOf(frames []capture.Frame) (runs []explain.Run) {
	var e explain.Explainer
	for _, f := range frames {
		runs = append(runs, e.Add(f)...)
	}
	return append(runs, e.Close()...)
}

func oneRun(t *testing.T, frames []capture.Frame) explain.Run {
	t.Helper()
	runs := runsOf(frames)
	if len(runs) != 1 {
		t.Fatalf("got %d runs: %v", len(runs), runs)
	}
	return runs[0]
}

func without(frames []capture.Frame, types ...mme.Type) []capture.Frame {
	return slices.DeleteFunc(slices.Clone(frames), func(f capture.Frame) bool { return slices.Contains(types, agenttest.TypeOf(f.Data)) })
}

// delayed makes the first frame of a type, and all after it, later.
func delayed(frames []capture.Frame, t mme.Type, by time.Duration) []capture.Frame {
	frames = slices.Clone(frames)
	for i := slices.IndexFunc(frames, func(f capture.Frame) bool { return agenttest.TypeOf(f.Data) == t }); i < len(frames); i++ {
		frames[i].Time = frames[i].Time.Add(by)
	}
	return frames
}

func file(tb testing.TB, frames []capture.Frame) []byte {
	var octets bytes.Buffer
	w, err := capture.NewWriter(&octets)
	if err != nil {
		tb.Fatal(err)
	}
	id, err := w.AddInterface("plc0")
	for _, f := range frames {
		err = errors.Join(err, w.WriteFrame(id, f.Time, f.Data))
	}
	if err != nil {
		tb.Fatal(err)
	}
	return octets.Bytes()
}

const asText, asJSON = false, true

// written returns what decode --slac prints, and its messages as an error.
func written(octets []byte, inJSON bool) (string, error) {
	var out strings.Builder
	var problems error
	inputs := slices.Values([]recording.Input{{Name: "file", Stream: bytes.NewReader(octets)}})
	_, err := survey.Write(&out, inputs, survey.Options{JSON: inJSON, Say: func(text string) { problems = errors.Join(problems, errors.New(text)) }})
	return out.String(), errors.Join(err, problems)
}

func TestBothFormats(t *testing.T) {
	frames, key := record(t, slac.Config{}, func(_ *agenttest.Bench, charger, _ *agenttest.Node) {
		charger.OnSend = func(frame []byte) {
			for i := 0; agenttest.TypeOf(frame) == mme.TypeAttenCharInd && i < 58; i++ {
				frame[19+52+i] = byte(10 + i/2)
			}
		}
	})
	for name, format := range map[string]bool{"late.txt": asText, "late.json": asJSON} {
		got, err := written(file(t, delayed(frames, mme.TypeSLACMatchCnf, 150*ms)), format)
		path := filepath.Join("testdata", name)
		if *update {
			err = errors.Join(err, os.WriteFile(path, []byte(got), 0o644))
		}
		want, readErr := os.ReadFile(path)
		if err = errors.Join(err, readErr); err != nil || got != string(want) {
			t.Errorf("%s: error %v, output:\n%s", name, err, got)
		}
		if strings.Contains(got, fmt.Sprintf("%x", key[:4])) {
			t.Errorf("%s shows the key", name)
		}
	}
}

func TestOwnRunsBreakNoTimer(t *testing.T) {
	for _, cfg := range []slac.Config{{}, {Offset: 10}, {AmplitudeMap: []uint8{1}}} {
		frames, _ := record(t, cfg, nil)
		if run := oneRun(t, frames); run.Outcome != explain.Matched || len(run.Broken)+len(run.Notes) > 0 {
			t.Error(run)
		}
	}
}

func TestTheFailedStepIsNamed(t *testing.T) {
	frames, _ := record(t, slac.Config{AmplitudeMap: []uint8{1}}, nil)
	for _, c := range []struct {
		from []mme.Type
		step explain.Step
	}{
		{[]mme.Type{mme.TypeAmpMapCnf}, explain.AmplitudeMap},
		{[]mme.Type{mme.TypeAmpMapReq, mme.TypeSLACMatchCnf}, explain.Match},
		{[]mme.Type{mme.TypeSLACMatchReq}, explain.Choice},
		{[]mme.Type{mme.TypeAttenCharRsp}, explain.Acknowledgement},
		{[]mme.Type{mme.TypeAttenCharInd}, explain.Report},
		{[]mme.Type{mme.TypeMNBCSoundInd}, explain.Sounding},
		{[]mme.Type{mme.TypeStartAttenCharInd}, explain.Sounding},
		{[]mme.Type{mme.TypeSLACParmCnf}, explain.Parameters},
	} {
		frames = without(frames, c.from...)
		if run := oneRun(t, frames); run.Outcome != explain.Failed || run.Step != c.step {
			t.Errorf("without %v, want step %s:\n%v", c.from, c.step, run)
		}
	}
	frames, _ = record(t, slac.Config{Validate: true, Timers: slac.Timers{Rest: time.Hour}}, nil)
	if run := oneRun(t, frames); run.Step != explain.Validation || !strings.Contains(run.Reason, "0 toggles counted") {
		t.Error(run)
	}
}

func TestABrokenTimerIsBlamedOnItsHost(t *testing.T) {
	frames, _ := record(t, slac.Config{}, nil)
	for _, c := range []struct {
		late mme.Type
		by   time.Duration
		want string
	}{
		{mme.TypeSLACParmCnf, 110 * ms, "[evse TP_match_response]"},
		{mme.TypeStartAttenCharInd, 250 * ms, "[pev TT_match_sequence]"},
		{mme.TypeMNBCSoundInd, 40 * ms, "[pev TP_EV_batch_msg_interval]"},
		{mme.TypeMNBCSoundInd, -10 * ms, "[pev TP_EV_batch_msg_interval]"},
		{mme.TypeMNBCSoundInd, 400 * ms, "[pev TP_EV_batch_msg_interval pev TT_EVSE_match_MNBC]"},
		{mme.TypeAttenCharInd, 450 * ms, "[evse TP_EVSE_avg_atten_calc]"},
		{mme.TypeAttenCharRsp, 110 * ms, "[pev TP_match_response]"},
		{mme.TypeSLACMatchReq, 510 * ms, "[pev TP_EV_match_session]"},
		{mme.TypeSLACMatchReq, 9500 * ms, "[pev TP_EV_match_session pev TT_EVSE_match_session]"},
		{mme.TypeSLACMatchCnf, 110 * ms, "[evse TP_match_response]"},
		{mme.TypeSLACMatchCnf, 90 * ms, "[]"},
	} {
		var got []string
		for _, b := range oneRun(t, delayed(frames, c.late, c.by)).Broken {
			got = append(got, string(b.Role), b.Timer)
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%v later by %v: got %v, want %s", c.late, c.by, got, c.want)
		}
	}
}

func TestCapturesWithLessInThem(t *testing.T) {
	frames, _ := record(t, slac.Config{}, nil)
	t.Run("no times and no destinations", func(t *testing.T) {
		var bare []capture.Frame
		for _, f := range frames {
			f.Time, f.Data = time.Time{}, slices.Clone(f.Data)
			if f.Data[0] != 0xff {
				clear(f.Data[:6])
			}
			bare = append(bare, f)
		}
		if run := oneRun(t, bare); run.Outcome != explain.Matched || len(run.Broken)+len(run.Notes) > 0 || len(run.Chargers) != 1 {
			t.Error(run)
		}
	})
	t.Run("cut off", func(t *testing.T) {
		octets := file(t, frames[:30])
		got, err := written(octets[:len(octets)-9], asText)
		if !strings.Contains(fmt.Sprint(err), "cut off") || !strings.Contains(got, "the capture ends here") {
			t.Errorf("error %v, output:\n%s", err, got)
		}
	})
}

func TestOpenRunsAreBounded(t *testing.T) {
	frames, _ := record(t, slac.Config{}, nil)
	request := frames[slices.IndexFunc(frames, func(f capture.Frame) bool { return agenttest.TypeOf(f.Data) == mme.TypeSLACParmReq })]
	var e explain.Explainer
	ended := 0
	for i := range 1000 {
		request.Data[10], request.Data[11] = byte(i>>8), byte(i)
		ended += len(e.Add(request))
	}
	// 64 runs may be open, and 32 frames wait.
	if open := len(e.Close()); open != 64+32 || ended+open != 1000 {
		t.Errorf("%d runs ended and %d were open", ended, open)
	}
}

func TestRecordedCaptures(t *testing.T) {
	expected := map[string][]string{
		"slac-audi-q4-pyplc-three-matches.pcap":      {"TP_match_response broken by charger", "took 180 ms"},
		"slac-byd-atto3-everest-trailing-bytes.pcap": {`failed at step "choice"`, "48.3 dB"},
		"slac-dspace-two-chargers-vlan.pcap":         {"25.8 dB from 10 sounds, chosen", "31.3 dB", "1 run of SLAC"},
		"slac-ioniq-pyplc-empty-profiles.pcap":       {"not a measurement"},
		"slac-mercedes-eqe-everest-two-cars.pcap":    {"whose frames are not in the capture"},
		"slac-pyplc-tesla-supercharger.pcap":         {`failed at step "report"`, "TP_EV_batch_msg_interval broken by vehicle"},
		"slac-tesla-model-x-pyplc.pcap":              {"9.6 dB from 10 sounds, chosen"},
		"slac-vw-idbuzz-everest-retries.pcap":        {"no charger answered 3 requests"},
		"slac-taycan-pyplc-wrong-runid-fails.pcap":   {`failed at step "parameters"`, "has run_id"},
	}
	paths, _ := filepath.Glob(filepath.Join(need.Shared(t, "captures"), "*.pcap*"))
	matched := 0
	for _, path := range paths {
		octets, readErr := os.ReadFile(path)
		text, textErr := written(octets, asText)
		lines, err := written(octets, asJSON)
		if err = errors.Join(readErr, textErr, err); err != nil || lines == "" {
			t.Fatalf("%s: no runs, or %v", path, err)
		}
		for line := range strings.Lines(lines) {
			var run struct{ Outcome, Reason string }
			if err := json.Unmarshal([]byte(line), &run); err != nil || (run.Outcome == "matched") != (run.Reason == "") {
				t.Errorf("%s: %v: %s", path, err, line)
			}
		}
		matched += strings.Count(lines, `"outcome":"matched"`)
		for _, want := range expected[filepath.Base(path)] {
			if !strings.Contains(text, want) {
				t.Errorf("%s lacks %q:\n%s", path, want, text)
			}
		}
	}
	if matched != 41 { // the CM_SLAC_MATCH.CNF that the captures' own index counts
		t.Errorf("%d runs matched, want 41", matched)
	}
}

// FuzzWrite spoils recorded runs, with four octets for each edit: its kind, the frame, a place and a value.
// Whole captures as inputs would be too long to be minimised. Package capture fuzzes those.
func FuzzWrite(f *testing.F) {
	secure := slac.Config{Security: slac.SecurityRequire, Credentials: agenttest.NewAuthority(f, "root").Issue("either")}
	var runs [][]capture.Frame
	for i, cfg := range []slac.Config{{Offset: 10, AmplitudeMap: []uint8{1}}, {Validate: true}, secure} {
		frames, _ := record(f, cfg, nil)
		runs = append(runs, slices.DeleteFunc(frames, func(c capture.Frame) bool { return !slac.Handles(agenttest.TypeOf(c.Data)) }))
		f.Add(uint8(i), []byte{0, 1, 40, 1, 4, 9, 0, 200})
	}
	f.Fuzz(func(t *testing.T, run uint8, edits []byte) {
		frames := slices.Clone(runs[int(run)%len(runs)])
		for edits = edits[:min(len(edits), 64)]; len(edits) >= 4; edits = edits[4:] {
			i, place, value := int(edits[1])%len(frames), int(edits[2]), edits[3]
			switch data := slices.Clone(frames[i].Data); edits[0] % 5 {
			case 0:
				data[place%len(data)] ^= value
				frames[i].Data = data
			case 1:
				frames[i].Data = data[:1+place%len(data)]
			case 2:
				frames = slices.Delete(frames, i, i+1)
			case 3:
				frames = slices.Insert(frames, place%len(frames), frames[i])
			case 4:
				for j := i; j < len(frames); j++ {
					frames[j].Time = frames[j].Time.Add(time.Duration(int8(value)) * time.Duration(1+place) * ms)
				}
			}
		}
		octets := file(t, frames)
		text, _ := written(octets, asText)
		lines, _ := written(octets, asJSON)
		if runs := strings.Count("\n"+text, "\nRun "); runs != strings.Count(lines, "\n") {
			t.Errorf("%d runs as text, but as JSON:\n%s", runs, lines)
		}
	})
}
