package conform

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/internal/simulate/pilot"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

const ms = time.Millisecond

// The timers of ISO 15118-3.
const (
	ttResponse   = 200 * ms         // TT_match_response
	ttSequence   = 400 * ms         // TT_match_sequence
	ttSounding   = 600 * ms         // TT_EVSE_match_MNBC
	ttResults    = 1200 * ms        // TT_EV_atten_results
	ttSession    = 10 * time.Second // TT_EVSE_match_session
	ttJoin       = 12 * time.Second // TT_match_join
	ttRepetition = 10 * time.Second // TT_matching_repetition
	ttInitMin    = 20 * time.Second // TT_EVSE_SLAC_init
	ttInitMax    = 50 * time.Second
	tpLeave      = time.Second     // TP_match_leave
	tStepEF      = 4 * time.Second // T_step_EF
	tReady       = 8 * time.Second // T_conn_max_comm
)

// The conventions of ISO 15118-5.
const (
	// slack is added to many waits.
	slack = 250 * ms
	// repeatLimit is the time for a repeat, and the shortest silence.
	repeatLimit = ttResponse + slack
	// soundPace is the tester's gap between start indications and sounds, and pilotPace its time in a state while toggling.
	soundPace, pilotPace = 30 * ms, 300 * ms
	toggleWindow         = 2 * time.Second
)

// The tester's own choices.
const (
	// overtime is how much longer it waits for a frame, to say how late it was.
	overtime = time.Second
	// pilotSettle is the least that a target gets to act on the pilot. The tester also waits for the hook.
	pilotSettle = 100 * ms
	// noticeTime is what it gets to notice a change of the link.
	noticeTime = time.Second
)

// A tester plays one case. Its steps end the script, by panic, when a check fails.
type tester struct {
	*target.Target
	spec     target.Spec
	declared Abilities
	// peer is the target's address, once it has sent a frame.
	peer mme.MAC
	// routine holds the answers to frames that may come at any time.
	routine map[mme.Type]func(frame) (handled bool)
	// unread is a frame that a step has left for the next.
	unread *frame
	// sentWell holds the types that have been sent without a flaw.
	sentWell map[mme.Type]bool

	testing  bool
	timeline []Entry
	// stimulus says what the tester did last, and lastHeld the last check that held.
	stimulus, lastHeld string
	firstStimulus      time.Duration
	// runBegan is when the run began that the verdict is about, and late the most that the tester has since acted late.
	runBegan, late time.Duration
	// paused is when the last pause was meant to end, and slowestHook the longest that a call of the hook took.
	paused, slowestHook time.Duration
	// givesUp is the time from which the target may exit, or zero.
	givesUp time.Duration
}

func newTester(device *target.Target, spec target.Spec, declared Abilities) *tester {
	t := &tester{Target: device, spec: spec, declared: declared, sentWell: map[mme.Type]bool{}}
	t.routine = map[mme.Type]func(frame) bool{mme.TypeAmpMapReq: func(f frame) bool {
		t.reply(f, &mme.AmpMapCnf{})
		return true
	}}
	return t
}

// address returns that of one of the vehicles or chargers that the tester plays.
func (t *tester) address(index int) mme.MAC {
	mac := t.Host()
	if index > 0 {
		mac[0], mac[1] = mac[0]|2, mac[1]^byte(index)
	}
	return mac
}

func (t *tester) encode(from, to mme.MAC, msg mme.Message) ([]byte, frame) {
	data, err := mme.Encode(mme.Header{Dst: to, Src: from, Version: mme.Version1}, msg)
	t.must(err)
	f, _ := parse(target.Frame{Data: data})
	return data, f
}

// act notes a stimulus.
func (t *tester) act(what string) {
	if t.stimulus = what; t.firstStimulus == 0 {
		t.firstStimulus = t.Now()
	}
}

// send sends a message, and returns when.
func (t *tester) send(from, to mme.MAC, msg mme.Message, flaws ...flaw) time.Duration {
	t.mustRun()
	data, f := t.encode(from, to, msg)
	text := f.Type.String()
	for _, flaw := range flaws {
		flaw.spoil(f.octets(flaw.field))
		text += " with " + flaw.text
	}
	t.act("sent " + text)
	t.sentWell[f.Type] = t.sentWell[f.Type] || len(flaws) == 0
	if from != t.Host() {
		text += " from " + from.String()
	}
	at := t.Now()
	t.log(Entry{At: at, Kind: Sent, Text: text})
	t.must(t.Send(data))
	return at
}

// reply answers a frame without making that the stimulus.
func (t *tester) reply(to frame, msg mme.Message) {
	defer func(stimulus string) { t.stimulus = stimulus }(t.stimulus)
	from := to.Dst
	if from.IsGroup() {
		from = t.Host()
	}
	t.send(from, to.Src, msg)
}

// at waits for the time of the next stimulus. Frames that come meanwhile are left for the next check.
func (t *tester) at(when time.Duration) {
	t.must(t.Sleep(when))
	t.late, t.paused = max(t.late, t.Now()-when), when
}

// setPilot changes the pilot, and returns when it did.
func (t *tester) setPilot(change pilot.Signal) time.Duration {
	t.act("set the pilot to " + change.String())
	at := t.Now()
	t.must(t.SetPilot(change))
	t.slowestHook = max(t.slowestHook, t.Now()-at)
	return at
}

// disconnect sets state A, E or F in the middle of a run, and lets the target act on that.
func (t *tester) disconnect(state pilot.State) {
	t.at(t.setPilot(pilot.Signal{State: state}) + pilotSettle)
}

// next returns the target's next SLAC frame that is no routine, if one comes by the time given.
func (t *tester) next(until time.Duration) (frame, bool) {
	if f := t.unread; f != nil {
		t.unread = nil
		return *f, true
	}
	for {
		raw, err := t.Receive(until)
		if errors.Is(err, target.ErrTimeout) {
			return frame{}, false
		}
		t.must(err)
		f, isSLAC := parse(raw)
		if !isSLAC {
			continue
		}
		text := f.Type.String()
		if !f.Dst.IsGroup() && f.Dst != t.Host() {
			text += " for " + f.Dst.String()
		}
		t.log(Entry{At: f.at, Kind: Received, Text: text})
		if handle := t.routine[f.Type]; handle == nil || !handle(f) {
			return f, true
		}
	}
}

// expect returns the next frame, which must be of one of the types, and come within a limit from the time since.
func (t *tester) expect(since, limit time.Duration, wanted ...mme.Type) frame {
	var names []string
	for _, one := range wanted {
		names = append(names, one.String())
	}
	return t.expectAs(strings.Join(names, " or "), since, limit, wanted...)
}

// expectAs is expect with other words for what is expected.
func (t *tester) expectAs(what string, since, limit time.Duration, wanted ...mme.Type) frame {
	f, came := t.next(since + limit + overtime)
	switch took, isWanted := f.at-since, slices.Contains(wanted, f.Type); {
	case !came, took > limit && !isWanted:
		t.failLate(what, 0, limit)
	case took > limit:
		t.failLate(what, took, limit)
	case f.Type == mme.TypeSLACParmReq && !isWanted:
		panic(ending{reason: fmt.Sprintf("expected %s, but the vehicle started over after %s", what, formatTime(max(took, 0))), inconclusive: true})
	case !isWanted:
		reason := fmt.Sprintf("expected %s within %s, but %v came after %s", what, formatTime(limit), f.Type, formatTime(max(took, 0)))
		panic(ending{reason: reason, certain: t.uncalledFor(f)})
	default:
		t.held(what+" came", max(took, 1), limit)
	}
	return f
}

// exact checks a frame against the message that it should be.
func (t *tester) exact(f frame, to mme.MAC, msg mme.Message, free ...field) {
	_, want := t.encode(f.Src, to, msg)
	faults := f.differences(want, free...)
	if t.peer.IsZero() {
		t.peer = f.Src
	}
	if f.Src != t.peer {
		faults = append(faults, fmt.Sprintf("it comes from %v, not %v", f.Src, t.peer))
	}
	if faults != nil {
		panic(ending{reason: fmt.Sprintf("expected %v in the standard form; one came, but %s", f.Type, strings.Join(faults, ", and ")), form: true})
	}
}

// silence wants no frame for so long from the time since, other than of the types allowed.
func (t *tester) silence(since, span time.Duration, allowed ...mme.Type) {
	for {
		f, came := t.next(since + span)
		switch {
		case !came:
			t.held("nothing unexpected came in "+formatTime(span), 0, span)
			return
		case !slices.Contains(allowed, f.Type):
			took := max(f.at-since, 1)
			reason := fmt.Sprintf("expected silence for %s, but %v came after %s", formatTime(span), f.Type, formatTime(took))
			panic(ending{reason: reason, certain: t.uncalledFor(f), measured: took, limit: span})
		}
	}
}

// ignore drops all frames until a time.
func (t *tester) ignore(until time.Duration) {
	for came := true; came; {
		_, came = t.next(until)
	}
}

// threeSends wants two repeats of a frame, each within a limit of the one before, and returns
// the last. Each, the first too, goes to answer, which checks it and may reply.
func (t *tester) threeSends(f frame, limit time.Duration, answer func(frame)) frame {
	before := t.stimulus
	for _, nth := range []string{"second", "third"} {
		if answer(f); t.stimulus == before {
			t.stimulus = fmt.Sprintf("left %v unanswered", f.Type)
		}
		f = t.expectAs(fmt.Sprintf("a %s %v", nth, f.Type), f.at, limit, f.Type)
	}
	answer(f)
	return f
}

// noFourth follows threeSends.
func (t *tester) noFourth(third frame, span time.Duration, allowed ...mme.Type) {
	t.stimulus += fmt.Sprintf(", and received %v three times", third.Type)
	t.mayGiveUp(third.at + ttResponse/2)
	t.silence(third.at, span, allowed...)
}

// A key is a network.
type key struct {
	nmk security.NMK
	nid mme.NID
}

func randomKey() key {
	nmk := security.NMK{Key: security.RandomKey(rand.Reader)}
	return key{nmk, nmk.NID(security.SimpleConnect)}
}

// setKey gives the tester's modem a key, and returns when.
func (t *tester) setKey(k key, which string) time.Duration {
	t.act("gave the tester's modem " + which)
	at := t.Now()
	t.log(Entry{At: at, Kind: Note, Text: "the tester's modem gets " + which})
	t.must(t.SetKey(k.nmk, k.nid))
	return at
}

// linkBecomes waits for the link to be up or down, and reports how long after since it was.
// A vehicle may start over meanwhile. An amplitude map shows a link before the modem is next asked.
func (t *tester) linkBecomes(up bool, since, limit time.Duration) (took time.Duration, became bool) {
	for t.Link() != up {
		if t.Now() >= since+limit {
			return 0, false
		}
		switch f, came := t.next(min(t.Now()+target.LinkPoll/5, since+limit)); {
		case came && f.Type == mme.TypeAmpMapReq && up:
			t.unread = &f
			return max(f.at-since, 1), true
		case came && f.Type != mme.TypeSLACParmReq:
			t.failf("expected no frame while the link changes, but %v came after %s", f.Type, formatTime(f.at-since))
		}
	}
	return max(t.Now()-since, 1), true
}

// expectLink wants the link to be up, or gone, within a limit. It returns when it was.
func (t *tester) expectLink(up bool, since, limit time.Duration) time.Duration {
	what := map[bool]string{true: "the link", false: "the end of the link"}[up]
	took, became := t.linkBecomes(up, since, limit+overtime)
	if !became || took > limit {
		t.failLate(what, took, limit)
	}
	t.held(what+" came", took, limit)
	return since + took
}

// noLink wants no link for so long from now.
func (t *tester) noLink(span time.Duration) {
	if took, became := t.linkBecomes(true, t.Now(), span); became {
		panic(ending{reason: fmt.Sprintf("expected no link for %s, but one came after %s", formatTime(span), formatTime(took)), measured: took, limit: span})
	}
	t.held("no link came in "+formatTime(span), 0, span)
}

// loseLink breaks a link that the target has had time to notice, and returns when.
func (t *tester) loseLink() time.Duration {
	t.silence(t.Now(), noticeTime)
	lost := t.setKey(randomKey(), "another key")
	t.expectLink(false, lost, tpLeave+slack)
	return lost
}

// hasLeft breaks the link, and then wants the old key to be of no use.
func (t *tester) hasLeft(old key) {
	lost := t.loseLink()
	t.underTest()
	t.ignore(lost + noticeTime + tpLeave)
	t.setKey(old, "another key, and "+formatTime(noticeTime+tpLeave)+" later the old one")
	if t.spec.Kind() == target.Interface { // real modems take seconds to find each other
		t.noLink(ttJoin)
	} else {
		t.noLink(noticeTime + tpLeave)
	}
}
