package explain_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/inspect/textlog"
	"github.com/gpstad/gpstad/internal/testing/agenttest"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// match is the SLAC frames of one run that breaks no timer.
func match(t *testing.T) []capture.Frame {
	frames, _ := record(t, slac.Config{}, nil)
	return slices.DeleteFunc(frames, func(f capture.Frame) bool { return !slac.Handles(agenttest.TypeOf(f.Data)) })
}

func changed(frames []capture.Frame, change func(i int, f *capture.Frame)) []capture.Frame {
	frames = slices.Clone(frames)
	for i := range frames {
		frames[i].Data = slices.Clone(frames[i].Data)
		change(i, &frames[i])
	}
	return frames
}

func later(frames []capture.Frame, by time.Duration) []capture.Frame {
	return changed(frames, func(_ int, f *capture.Frame) { f.Time = f.Time.Add(by) })
}

func numbered(parts ...[]capture.Frame) []capture.Frame {
	return changed(slices.Concat(parts...), func(i int, f *capture.Frame) { f.Number = i + 1 })
}

func merged(parts ...[]capture.Frame) []capture.Frame {
	return numbered(slices.SortedStableFunc(slices.Values(slices.Concat(parts...)), func(a, b capture.Frame) int { return a.Time.Compare(b.Time) }))
}

func untimed(frames []capture.Frame) []capture.Frame {
	return changed(frames, func(_ int, f *capture.Frame) { f.Time = time.Time{} })
}

// verdicts gives each run's outcome, step and broken timers.
func verdicts(runs []explain.Run) string {
	var all []string
	for _, run := range runs {
		text := strings.TrimSpace(fmt.Sprint(run.Outcome, " ", run.Step))
		for _, v := range run.Broken {
			text += " " + v.Timer
		}
		if run.Duration < 0 || run.Start < 0 {
			text += " negative"
		}
		all = append(all, text)
	}
	return strings.Join(all, ", ")
}

func TestAFrameRecordedTwiceCountsOnce(t *testing.T) {
	frames := match(t)
	want := oneRun(t, frames)
	elsewhere := changed(frames, func(_ int, f *capture.Frame) { f.Path, f.Data = 1, append(f.Data, 0, 0, 0, 0) })
	for name, copies := range map[string][]capture.Frame{
		"a mirror":              merged(frames, later(frames, 20*time.Microsecond)),
		"three times":           merged(frames, frames, later(frames, ms)),
		"merged from two hosts": merged(frames, later(frames, 8*ms)),
		"two interfaces":        merged(frames, later(elsewhere, 70*ms)),
		"one after the other":   numbered(frames, elsewhere),
		"only some":             merged(frames, frames[:4]),
		"no times":              untimed(merged(changed(frames, nudge), changed(frames, nudge))),
	} {
		if got := oneRun(t, copies); got.Seen != want.Seen || verdicts([]explain.Run{got}) != "matched" || !got.Untimed && got.Duration != want.Duration {
			t.Errorf("%s: saw %+v\n%v", name, got.Seen, got)
		}
	}
}

func TestAStoppedOrRoughClockBlamesNobody(t *testing.T) {
	frames := match(t)
	rough := func(frames []capture.Frame, step time.Duration) []capture.Frame {
		return changed(frames, func(_ int, f *capture.Frame) { f.Time = f.Time.Truncate(step) })
	}
	for name, c := range map[string]struct {
		frames           []capture.Frame
		untimed, inexact bool
	}{
		"stopped":   {changed(frames, func(_ int, f *capture.Frame) { f.Time = time.Unix(0, 0) }), true, false},
		"text2pcap": {changed(frames, func(i int, f *capture.Frame) { f.Time = time.Unix(7, int64(i)*1000) }), true, false},
		"no unit":   {changed(frames, func(_ int, f *capture.Frame) { f.Time = frames[0].Time.Add(1000 * f.Time.Sub(frames[0].Time)) }), true, false},
		"seconds":   {rough(frames, time.Second), false, true},
		"tenths":    {rough(frames, 100*ms), false, false},
	} {
		if got := oneRun(t, c.frames); verdicts([]explain.Run{got}) != "matched" || got.Untimed != c.untimed || got.Inexact != c.inexact {
			t.Errorf("%s: %v", name, got)
		}
	}
	if got := verdicts(runsOf(rough(delayed(frames, mme.TypeSLACMatchCnf, 3*time.Second), time.Second))); got != "matched TP_match_response" {
		t.Errorf("a charger that is 3 s late: %s", got)
	}
}

func TestCapturesOfTwoHostsMergedIntoOneInterface(t *testing.T) {
	frames := match(t)
	want := oneRun(t, frames)
	for offset := 16 * ms; offset <= 150*ms; offset += ms {
		got := oneRun(t, merged(frames, later(without(frames, mme.TypeAttenProfileInd), offset)))
		if got.Seen != want.Seen || verdicts([]explain.Run{got}) != "matched" || got.Duration != want.Duration {
			t.Errorf("%v apart: saw %+v\n%v", offset, got.Seen, got)
		}
	}
}

// nudge gives each frame a time of its own.
func nudge(i int, f *capture.Frame) { f.Time = f.Time.Add(time.Duration(i)) }

func TestRepeatsByTheSenderCount(t *testing.T) {
	frames := match(t)
	unanswered := numbered(frames[:1], later(frames[:1], 250*ms), later(frames[:1], 500*ms))
	for _, frames := range [][]capture.Frame{unanswered, untimed(unanswered), merged(unanswered, later(unanswered, 3*ms))} {
		if got := oneRun(t, frames); got.Seen.Requests != 3 || len(got.Broken) > 0 {
			t.Error(got)
		}
	}
	if got := oneRun(t, merged(later(frames[:1], -5*ms), frames)); got.Seen.Requests != 2 || verdicts([]explain.Run{got}) != "matched TT_match_response" {
		t.Error(got)
	}
	burst := changed(frames, func(i int, f *capture.Frame) {
		if agenttest.TypeOf(f.Data) == mme.TypeStartAttenCharInd {
			f.Time = frames[2].Time.Add(time.Duration(i) * time.Microsecond)
		}
	})
	for _, frames := range [][]capture.Frame{burst, merged(burst, burst)} {
		if got := oneRun(t, frames); got.Seen.Starts != 3 || verdicts([]explain.Run{got}) != "matched TP_EV_batch_msg_interval" {
			t.Error(got)
		}
	}
}

func TestTheClockJumpsAtAnyFrame(t *testing.T) {
	frames := match(t)
	whole := oneRun(t, frames).Duration
	for i := 1; i < len(frames); i++ {
		for _, by := range []time.Duration{-time.Hour, -2 * time.Second, time.Minute, 50 * 365 * 24 * time.Hour} {
			for name, odd := range map[string][]capture.Frame{
				"from":    numbered(frames[:i], later(frames[i:], by)),
				"only at": numbered(frames[:i], later(frames[i:i+1], by), frames[i+1:]),
			} {
				if runs := runsOf(odd); verdicts(runs) != "matched" || runs[0].Duration > whole {
					t.Errorf("%v %s frame %d: %v", by, name, i+1, runs)
				}
			}
		}
	}
}

func TestRunsAreToldApart(t *testing.T) {
	frames := match(t)
	vehicle := slices.Clone(frames[0].Data[6:12])
	second := changed(frames, func(_ int, f *capture.Frame) { f.Data = bytes.ReplaceAll(f.Data, vehicle, []byte{2, 0, 0, 0, 0, 9}) })
	from := func(wanted bool) []capture.Frame {
		return slices.DeleteFunc(slices.Clone(frames), func(f capture.Frame) bool { return bytes.Equal(f.Data[6:12], vehicle) != wanted })
	}
	unreported := frames[:len(frames)-4]
	for _, c := range []struct {
		name   string
		frames []capture.Frame
		want   string
	}{
		{"one run ID", numbered(frames, later(frames, 3*time.Second), later(frames, time.Hour)), "matched, matched, matched"},
		{"one run ID, no times", untimed(numbered(unreported, frames, frames)), "failed report, matched, matched"},
		{"one run ID, a request missed", numbered(unreported, later(frames[2:], 3*time.Second)), "failed report, matched"},
		{"a long silence", numbered(unreported, later(frames, time.Hour)), "failed report, matched"},
		{"a restart", numbered(unreported, later(frames, -time.Hour)), "unknown report, matched"},
		{"a restart to the same times", numbered(frames, frames), "matched, matched"},
		{"two cars", merged(frames, later(second, 3*ms)), "matched, matched"},
		{"only the vehicle", numbered(from(true), later(from(true), 5*time.Second)), "unknown match, unknown match"},
		{"only its broadcasts", numbered(from(true)[:14], later(frames[:1], time.Minute)), "unknown report, unknown parameters"},
		{"only the charger", numbered(from(false), later(from(false), 5*time.Second)), "matched, matched"},
	} {
		if runs := runsOf(c.frames); verdicts(runs) != c.want {
			t.Errorf("%s: %s, want %s\n%v", c.name, verdicts(runs), c.want, runs)
		}
	}
}

func TestLogs(t *testing.T) {
	frames := match(t)
	runsOfLog := func(layout string, frames []capture.Frame, damaged int) (runs []explain.Run) {
		var log strings.Builder
		for i, f := range frames {
			line := fmt.Sprintf("%s plc: %x\n", f.Time.Format(layout), f.Data)
			if i == damaged {
				line = line[:70] + "\xff" + line[71:]
			}
			log.WriteString(line)
		}
		log.WriteString(frames[0].Time.Add(9*time.Second).Format(layout) + " timeout\n")
		e := explain.Explainer{KeepFrames: true}
		for run, err := range e.Read(textlog.NewReader(strings.NewReader(log.String()))) {
			if err == nil {
				runs = append(runs, run)
			}
		}
		return runs
	}
	const exact = "15:04:05.000"
	last := len(frames) - 1
	for i := range last {
		if runs := runsOfLog(exact, frames, i); verdicts(runs) != "matched" {
			t.Errorf("line %d is damaged: %v", i+1, runs)
		}
	}
	late := delayed(frames, mme.TypeSLACMatchCnf, 150*ms)
	for want, runs := range map[string][]explain.Run{
		"unknown match":             runsOfLog(exact, frames, last),
		"failed match":              runsOfLog(exact, frames[:last], -1),
		"matched TP_match_response": runsOfLog(exact, late, -1),
		"matched":                   runsOfLog(time.Stamp, late, -1),
	} {
		if verdicts(runs) != want || runs[0].Seen.Starts != 3 {
			t.Errorf("want %s: %v", want, runs)
		}
	}
	kept := runsOfLog(exact, merged(frames, frames), -1)[0].Frames
	if !slices.EqualFunc(kept, frames, func(k explain.Frame, f capture.Frame) bool {
		return bytes.Equal(k.Data, f.Data) && k.Timed && (k.At-f.Time.Sub(frames[0].Time)).Abs() <= ms
	}) || kept[0].From != slac.PEV || kept[last].From != slac.EVSE {
		t.Errorf("kept %v", kept)
	}
}
