package conform

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const (
	// room is the least time by which the tester, or a target, may be late before a case changes.
	// A delay may strike on the way there and on the way back, so half of it puts a failure in doubt.
	room = ttResponse
	// keyRoom is the same for a program that has just started, and waits for its key to be confirmed.
	keyRoom = 50 * ms
	// reach is how far before and after a frame a delay may have mattered to it.
	reach = 300 * ms
)

// An attempt is the outcome of playing a case once.
type attempt struct {
	Result
	// repeats is how often the verdict must come again in real time, since not every delay can be measured.
	repeats int
	// doubt says how the machine may have caused the verdict, or is empty.
	doubt string
	// lateKey is when a target set its key that was still starting when the case began.
	lateKey time.Duration
}

// An ending stops a script, by panic.
type ending struct {
	reason string
	// inconclusive holds even in the step under test.
	inconclusive bool
	// timing is for something late or missing, form for a wrong field, and exit for a target that has ended.
	timing, form, exit bool
	// certain is for what no delay explains.
	certain bool
	// measured and limit are those of a check of time.
	measured, limit time.Duration
}

// causes gives the message that a target must have had before it sends another.
var causes = map[mme.Type]mme.Type{
	mme.TypeSLACParmCnf: mme.TypeSLACParmReq, mme.TypeStartAttenCharInd: mme.TypeSLACParmCnf,
	mme.TypeAttenCharInd: mme.TypeStartAttenCharInd, mme.TypeAttenCharRsp: mme.TypeAttenCharInd,
	mme.TypeSLACMatchCnf: mme.TypeSLACMatchReq, mme.TypeAmpMapCnf: mme.TypeAmpMapReq,
}

// uncalledFor reports whether a frame answers a message that a fresh target never got without a flaw.
func (t *tester) uncalledFor(f frame) bool {
	cause, isAnswer := causes[f.Type]
	return isAnswer && !t.sentWell[cause] && t.spec.Kind() != target.Interface
}

// underTest marks the end of the steps that only lead up to what the case is about.
func (t *tester) underTest() {
	t.testing = true
	t.log(Entry{At: t.Now(), Kind: Note, Text: "the step under test begins"})
}

// failf ends the case with what was expected and what came.
func (t *tester) failf(format string, args ...any) {
	panic(ending{reason: fmt.Sprintf(format, args...)})
}

// failLate ends the case for something that came after its limit, or with zero not at all.
func (t *tester) failLate(what string, measured, limit time.Duration) {
	came := "none came"
	if measured > 0 {
		came = "it came after " + formatTime(measured)
	}
	panic(ending{reason: fmt.Sprintf("expected %s within %s, but %s", what, formatTime(limit), came), timing: true, measured: measured, limit: limit})
}

// must ends the case if the target or the rig has failed.
func (t *tester) must(err error) {
	if exit, crashed := errors.AsType[*target.ExitError](err); crashed {
		panic(ending{reason: exit.Error(), exit: true})
	}
	if err != nil {
		panic(ending{reason: err.Error(), inconclusive: true})
	}
}

// mustRun ends the case if the target has ended, even with status 0, since its silence would pass.
func (t *tester) mustRun() {
	if exit := t.Exit(); exit != nil {
		panic(ending{reason: exit.Error(), inconclusive: !exit.Failed, exit: true})
	}
}

// mayGiveUp says that only silence is wanted of a vehicle from this time on. A program that then exits has done no wrong.
func (t *tester) mayGiveUp(from time.Duration) {
	if t.spec.Role == slac.PEV {
		t.givesUp = from
	}
}

// held notes a check that held.
func (t *tester) held(what string, measured, limit time.Duration) {
	if t.log(Entry{t.Now(), Held, what, measured, limit}); !t.testing {
		return
	}
	if t.lastHeld = t.afterStimulus(what); measured > 0 {
		t.lastHeld += fmt.Sprintf(" after %s (limit %s)", formatTime(measured), formatTime(limit))
	}
}

// afterStimulus puts what the tester did last before what came of it.
func (t *tester) afterStimulus(outcome string) string {
	if t.stimulus == "" {
		return outcome
	}
	return t.stimulus + "; " + outcome
}

func (t *tester) log(e Entry) {
	const maxEntries = 2000
	if len(t.timeline) < maxEntries || e.Kind == Broken {
		t.timeline = append(t.timeline, e)
	}
}

// play runs a script and judges how it ended.
func (t *tester) play(script func(*tester)) (a attempt) {
	end := t.catch(script)
	a.Took = t.Now()
	// A crash may follow the last frame, and the machine's delays are known only afterwards.
	const aftermath = target.ProcessProbe + room/4
	if exit, crashed := errors.AsType[*target.ExitError](t.Sleep(a.Took + aftermath)); crashed {
		time.Sleep(aftermath) // its last frames may not have been read yet
		end = cmp.Or(end, &ending{reason: exit.Error(), exit: true})
	}
	if exit := t.Exit(); end != nil && end.exit && !exit.Crashed && t.givesUp != 0 && exit.At >= t.givesUp {
		end = nil
		t.held("the vehicle gave up, as it may, and "+exit.Error(), 0, 0)
	}
	a.Recording, a.lateKey = t.Recording(), t.LateKey()
	if end == nil {
		a.Verdict, a.Reason, a.doubt = Pass, t.lastHeld, t.doubt(a.Took, room)
	} else {
		a.Verdict, a.Reason = t.explain(*end, a.Recording)
		t.log(Entry{a.Took, Broken, end.reason, end.measured, end.limit})
		if !end.certain && !t.mute(a.Recording) { // no delay explains that either
			tolerance, repeats := t.caution(*end)
			a.doubt, a.repeats = t.doubt(a.Took, tolerance), repeats
		}
	}
	a.Timeline = t.merge(a.Recording)
	return a
}

// caution returns the least delay that may have caused an ending, and the repeats that it needs.
func (t *tester) caution(end ending) (tolerance time.Duration, repeats int) {
	switch {
	case t.QuitAtStart():
		return keyRoom / 2, maxTries - 1
	case end.timing && end.measured > end.limit:
		return min(room, end.measured-end.limit) / 2, 1
	case end.timing:
		return room / 2, 1
	case end.form:
		return room, 0
	}
	return room / 2, 0
}

// mute reports whether a command has sent no frame, not even to its own modem.
func (t *tester) mute(r target.Recording) bool {
	return t.spec.Kind() == target.Command && !slices.ContainsFunc(r.Frames, func(f target.Frame) bool { return f.Direction == target.FromTarget })
}

func (t *tester) catch(script func(*tester)) (end *ending) {
	defer func() {
		switch e := recover().(type) {
		case nil:
		case ending:
			end = &e
		default:
			panic(e)
		}
	}()
	if t.mute(t.Recording()) {
		t.mustRun()
	}
	script(t)
	return nil
}

// explain gives an ending its verdict, and says what led to it.
func (t *tester) explain(end ending, r target.Recording) (Verdict, string) {
	exit, mute := t.Exit(), t.mute(r)
	switch {
	case exit != nil && (mute || exit.At < t.firstStimulus || t.firstStimulus == 0):
		return Inconclusive, exit.Error() + " at its start"
	case mute && end.timing:
		return Inconclusive, "the target hangs, or does not use plc0: it is running, but has sent no frame at all"
	}
	reason := t.afterStimulus(end.reason)
	switch {
	case exit != nil && !strings.Contains(reason, exit.Error()):
		reason += "; " + exit.Error()
	case end.timing && end.measured == 0 && t.Hangs():
		reason += "; the target hangs: it is running, but no longer reads its frames"
	case end.timing && end.measured == 0:
		reason += t.lostFrame(r)
	}
	if !t.testing {
		return Inconclusive, "on the way to the step under test: " + reason
	}
	if end.inconclusive {
		return Inconclusive, reason
	}
	return Fail, reason
}

// lostFrame tells of a frame that the target sent last and that no modem carries, or of a command that has gone quiet.
func (t *tester) lostFrame(r target.Recording) string {
	for _, f := range slices.Backward(r.Frames) {
		if got, isSLAC := parse(f); isSLAC && f.Direction == target.FromTarget {
			if got.short() {
				return fmt.Sprintf("; it sent a %v of only %d octets, which its modem drops", got.Type, len(f.Data))
			}
			return ""
		}
	}
	if t.spec.Kind() == target.Command {
		return "; the target is running, but has sent no SLAC frame at all, so it may hang"
	}
	return ""
}

// doubt looks for delays around each frame of the last run, and around the end.
func (t *tester) doubt(end, tolerance time.Duration) string {
	if t.late >= tolerance && t.slowestHook >= t.late/2 {
		return "it waited " + formatTime(t.slowestHook) + " for the hook"
	}
	if t.late >= tolerance {
		return "it acted " + formatTime(t.late) + " late"
	}
	lag := t.Lag(end-reach, end+reach)
	for _, e := range t.timeline {
		if e.At >= t.runBegan {
			lag = max(lag, t.Lag(e.At-reach, e.At+reach))
		}
	}
	if lag >= tolerance {
		return "the machine held it or the target up for " + formatTime(lag)
	}
	return ""
}

// merge adds the pilot and the link to the timeline.
func (t *tester) merge(r target.Recording) []Entry {
	var entries []Entry
	for _, change := range r.Pilot {
		entries = append(entries, Entry{At: change.At, Kind: Pilot, Text: change.String()})
	}
	for _, change := range r.Link {
		entries = append(entries, Entry{At: change.At, Kind: Link, Text: map[bool]string{true: "the link is up", false: "the link is down"}[change.Up]})
	}
	entries = append(entries, t.timeline...)
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.At, b.At) })
	return entries
}

// formatTime writes a time no more finely than a reader needs.
func formatTime(d time.Duration) string {
	switch {
	case d >= 2*time.Second:
		return fmt.Sprintf("%g s", float64(d.Round(10*ms)/ms)/1000)
	case d >= 10*ms:
		return fmt.Sprintf("%d ms", d.Round(ms)/ms)
	}
	return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
}
