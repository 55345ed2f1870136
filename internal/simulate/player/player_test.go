package player_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/recording"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

const ms = time.Millisecond

// Frames are written here in hex from the tables, with these words for the names of a run.
var (
	recorded = strings.NewReplacer("CAR", "04656501a2b3", "BOX", "dc0ea111c4d5", "RUN", "1122334455667788", "KEY", key, "ALL", "ffffffffffff", " ", "")
	live     = strings.NewReplacer("CAR", "020000000001", "BOX", "020000000002", "RUN", "a1a2a3a4a5a6a7a8", "KEY", key, "ALL", "ffffffffffff", " ", "")
	car, box = mme.MAC{2, 0, 0, 0, 0, 1}, mme.MAC{2, 0, 0, 0, 0, 2}
)

// The NID derives from the key, as in open-plc-utils' evse.ini.
const key, nid = "b59319d7e8157ba001b018669ccee30d", "026bcba5354e08"

func zeros(n int) string { return strings.Repeat("00", n) }

var (
	request      = "ALL CAR 88e1 01 6460 0000 0000 RUN"
	parameters   = "CAR BOX 88e1 01 6560 0000 ALL 0a0601 CAR 0000 RUN"
	start        = "ALL CAR 88e1 01 6a60 0000 0000 0a0601 CAR RUN"
	report       = "CAR BOX 88e1 01 6e60 0000 0000 CAR RUN" + zeros(34) + "0a3a" + strings.Repeat("1e", 58)
	ack          = "BOX CAR 88e1 01 6f60 0000 0000 CAR RUN" + zeros(35)
	ends         = zeros(17) + "CAR" + zeros(17) + "BOX RUN" + zeros(8)
	matchRequest = "BOX CAR 88e1 01 7c60 0000 0000 3e00" + ends
	confirmation = "CAR BOX 88e1 01 7d60 0000 0000 5600" + ends + nid + "00 KEY"
)

func sound(remaining int) string {
	return fmt.Sprintf("ALL CAR 88e1 01 7660 0000 0000 %s %02x RUN %s", zeros(17), remaining, zeros(24))
}

func octets(names *strings.Replacer, text string) []byte {
	frame, err := hex.DecodeString(names.Replace(text))
	if err != nil {
		panic(err)
	}
	return append(frame, make([]byte, max(60-len(frame), 0))...)
}

type event struct {
	at   int // ms
	text string
}

// whole is a run that matches.
func whole() []event {
	events := []event{{0, request}, {7, parameters}, {120, start}, {150, start}, {180, start}}
	for i := range 10 {
		events = append(events, event{210 + 30*i, sound(9 - i)})
	}
	return append(events, event{523, report}, event{540, ack}, event{1300, matchRequest}, event{1311, confirmation})
}

func logOf(events []event, stamped bool) string {
	var b strings.Builder
	for _, e := range events {
		if stamped {
			fmt.Fprintf(&b, "[%d] ", 1000+e.at)
		}
		fmt.Fprintf(&b, "% x\n", octets(recorded, e.text))
	}
	return b.String()
}

func tryLoad(log string, choice player.Choice) (*player.Script, error) {
	return player.Load(recording.Input{Name: "log", Stream: strings.NewReader(log)}, choice, func(string) {})
}

// A bench gives a player frames and keeps what it sends.
type bench struct {
	*player.Player
	script  *player.Script
	now     time.Duration
	times   []time.Duration
	frames  [][]byte
	network *player.Network
}

func newBench(tb testing.TB, log string, as slac.Role) *bench {
	tb.Helper()
	script, err := tryLoad(log, player.Choice{As: as})
	if err != nil {
		tb.Fatal(err)
	}
	return plugIn(script)
}

func plugIn(script *player.Script) *bench {
	host := map[slac.Role]mme.MAC{slac.PEV: car, slac.EVSE: box}[script.Role]
	b := &bench{Player: player.New(script, host, rand.NewChaCha8([32]byte{})), script: script}
	b.keep(b.PlugIn(0))
	return b
}

func (b *bench) keep(out player.Output) {
	if out.Network != nil {
		b.network = out.Network
	}
	for _, frame := range out.Frames {
		b.times, b.frames = append(b.times, b.now), append(b.frames, frame)
	}
}

// play gives the other end's frames under the live names, and then lets a minute pass.
func (b *bench) play(events ...event) *bench {
	for _, e := range append(events, event{at: 60_000}) {
		until := time.Duration(e.at) * ms
		for at, ok := b.Deadline(); ok && at <= until; at, ok = b.Deadline() {
			b.now = max(b.now, at)
			b.keep(b.Tick(b.now))
		}
		if b.now = until; b.script.Role == slac.PEV && len(b.frames) > 0 {
			e.text = strings.ReplaceAll(e.text, "RUN", hex.EncodeToString(b.frames[0][21:29]))
		}
		b.keep(b.Receive(b.now, octets(live, e.text)))
	}
	return b
}

// sent lists when the frames of a type were sent, in ms.
func (b *bench) sent(t mme.Type) (times []int64) {
	for i, frame := range b.frames {
		if h, _, _ := mme.ParseHeader(frame); h.Type == t {
			times = append(times, b.times[i].Milliseconds())
		}
	}
	return times
}

func (b *bench) want(t *testing.T, kind mme.Type, times ...int64) {
	t.Helper()
	if got := b.sent(kind); !slices.Equal(got, times) {
		t.Errorf("%v sent at %v ms, want %v", kind, got, times)
	}
}

func only(events []event, sender string) []event {
	return slices.DeleteFunc(events, func(e event) bool { return e.text[4:7] != sender })
}

func TestAVehicleKeepsItsPaceFromTheLiveAnswers(t *testing.T) {
	b := newBench(t, logOf(whole(), true), slac.PEV).play(event{50, parameters}, event{700, report}, event{900, report}, event{1700, confirmation})
	b.want(t, mme.TypeSLACParmReq, 0)
	b.want(t, mme.TypeStartAttenCharInd, 163, 193, 223)
	b.want(t, mme.TypeAttenCharRsp, 717, 917)
	b.want(t, mme.TypeSLACMatchReq, 1477, 1677)
	if s := b.Status(); s.State != slac.Matched || s.Peer != box || hex.EncodeToString(b.network.NMK.Key[:]) != key {
		t.Errorf("got %+v", s)
	}
}

func TestAVehicleTakesNoAnswerToAnotherRun(t *testing.T) {
	b := newBench(t, logOf(whole(), true), slac.PEV).play(event{5, strings.ReplaceAll(parameters, "RUN", "CAR 0000")})
	b.want(t, mme.TypeStartAttenCharInd)
	if s := b.Status(); s.State != slac.Failed || !strings.Contains(s.Reason, "no valid answer") || len(b.frames) != 61 {
		t.Errorf("got %+v after %d frames", s, len(b.frames))
	}
}

func TestAVehicleChoosesTheLowestReport(t *testing.T) {
	nearer := strings.NewReplacer("BOX", "020000000003", "1e", "10").Replace(report)
	b := newBench(t, logOf(whole(), true), slac.PEV).play(event{5, parameters}, event{500, report}, event{510, nearer})
	b.want(t, mme.TypeAttenCharRsp, 517, 527)
	if last := b.frames[len(b.frames)-1]; last[5] != 3 || last[19+49] != 3 {
		t.Errorf("the match request is % x", last)
	}
}

func TestOnlyRepeatsThatWaitedForAnAnswerEndWithOne(t *testing.T) {
	waited := slices.Insert(whole(), 0, event{-600, request}, event{-300, request})
	newBench(t, logOf(waited, true), slac.PEV).play(event{310, parameters}).want(t, mme.TypeSLACParmReq, 0, 300)
	regardless := slices.Insert(whole(), 2, event{20, request})
	newBench(t, logOf(regardless, true), slac.PEV).play(event{1, parameters}).want(t, mme.TypeSLACParmReq, 0, 20)
}

func TestAChargerReportsAfterTheLastSoundOrWithoutIt(t *testing.T) {
	b := newBench(t, logOf(whole(), true), slac.EVSE).play(only(whole(), "CAR")...)
	b.want(t, mme.TypeSLACParmCnf, 7)
	b.want(t, mme.TypeAttenCharInd, 523)
	b.want(t, mme.TypeSLACMatchCnf, 1311)
	want := strings.NewReplacer(nid, hex.EncodeToString(b.network.NID[:]), "KEY", hex.EncodeToString(b.network.NMK.Key[:])).Replace(confirmation)
	if got := b.frames[2]; !bytes.Equal(got, octets(live, want)) || b.network.NID != b.network.NMK.NID(security.SimpleConnect) {
		t.Errorf("the confirmation is % x", got)
	}
	newBench(t, logOf(whole(), true), slac.EVSE).play(only(whole(), "CAR")[:13]...).want(t, mme.TypeAttenCharInd, 743, 943, 1143)
}

func TestQuirksSurviveTheLiveNames(t *testing.T) {
	for name, c := range map[string]struct{ runID, answer string }{
		"the address as run ID":   {"RUN", strings.ReplaceAll(parameters, "RUN", "CAR 0000")},
		"a run ID of the address": {"CAR 0000", parameters},
		"a run ID of zeros":       {zeros(8), parameters},
		"stale padding":           {"RUN", parameters + zeros(16) + "01 BOX RUN CAR 5028"},
		"no address":              {"RUN", "CAR BOX 88e1 01 6560 0000 ALL 0a0a00" + zeros(8) + "RUN"},
		"version 2, to all":       {"RUN", "ALL BOX 88e1 02 6560 0000 ALL 0a0601 CAR 0000 RUN"},
	} {
		events := []event{{0, strings.ReplaceAll(request, "RUN", c.runID)}, {5, strings.ReplaceAll(c.answer, "RUN", c.runID)}}
		b := newBench(t, logOf(events, true), slac.EVSE).play(event{0, request})
		if want := octets(live, c.answer); len(b.frames) != 1 || !bytes.Equal(b.frames[0], want) {
			t.Errorf("%s: got % x\nwant % x", name, b.frames, want)
		}
	}
}

func TestNoPieceOfARecordedKeyIsSent(t *testing.T) {
	const earlier, later, vendors = "c1c2c3c4c5c6c7c8c9cacbcccdcecfc0", "d1d2d3d4d5d6d7d8d9dadbdcdddedfd0", "e1e2e3e4e5e6e7e8e9eaebecedf1f2f3"
	events := []event{{-500, "00b052000001 BOX 88e1 01 0860 0000 01" + zeros(21) + earlier}}
	for _, e := range whole() {
		// The sounds and the report hold whole keys in their fields, and all frames hold pieces behind their end.
		text := strings.NewReplacer(zeros(24), zeros(8)+later, zeros(34), "KEY"+zeros(18)).Replace(e.text)
		events = append(events, event{e.at, text + earlier[22:] + "00" + key[4:16] + later[:8] + "00" + vendors[16:]})
	}
	events = append(events, event{1400, "00b052000001 CAR 88e1 00 50a0 00b052 01" + vendors}, event{90_000, "CAR BOX 88e1 01 0d60 0000" + zeros(22) + later})
	for as, other := range map[slac.Role]string{slac.PEV: "BOX", slac.EVSE: "CAR"} {
		b := newBench(t, logOf(events, true), as).play(only(whole(), other)...)
		if b.Status().State != slac.Matched {
			t.Errorf("%s: got %+v", as, b.Status())
		}
		for _, frame := range b.frames {
			for _, secret := range []string{key, nid, earlier, later, vendors} {
				for i := 0; i+8 <= len(secret); i += 2 {
					if piece, _ := hex.DecodeString(secret[i : i+8]); bytes.Contains(frame, piece) {
						t.Errorf("%s: %x of a recorded key is in % x", as, piece, frame)
					}
				}
			}
		}
	}
}

func TestADamagedConfirmationIsNotSentAsPadding(t *testing.T) {
	b := newBench(t, strings.Replace(logOf(whole(), true), "88 e1 01 7d", "b8 e1 01 7d", 1), slac.PEV).play(only(whole(), "BOX")...)
	if last := b.frames[len(b.frames)-1]; len(last) != 85 || b.Status().State != slac.Matched {
		t.Errorf("the match request is % x", last)
	}
}

func TestASilenceIsPlayedOnlyIfItWasThePlayedEnds(t *testing.T) {
	noReport := logOf(append(whole()[:15], event{9000, request}), true)
	newBench(t, noReport, slac.EVSE).play(only(whole(), "CAR")[:14]...).want(t, mme.TypeAttenCharInd)
	b := newBench(t, noReport, slac.PEV).play(only(whole()[:16], "BOX")...).play()
	b.want(t, mme.TypeAttenCharRsp, 533)
	if notes := strings.Join(b.script.Notes, "\n"); !strings.Contains(notes, "lacks the vehicle's acknowledgement") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestASoundingThatTheRecordingCutsShortIsFinished(t *testing.T) {
	for frames := 2; frames <= len(whole()); frames++ {
		b := newBench(t, logOf(whole()[:frames], true), slac.PEV).play(event{7, parameters}).play()
		if starts, sounds := len(b.sent(mme.TypeStartAttenCharInd)), len(b.sent(mme.TypeMNBCSoundInd)); starts != 3 || sounds != 10 {
			t.Errorf("of %d frames: %d start indications and %d sounds", frames, starts, sounds)
		}
	}
	// Here the vehicle itself stopped.
	b := newBench(t, logOf(append(whole()[:7], event{9000, request}), true), slac.PEV).play(event{7, parameters}).play()
	b.want(t, mme.TypeMNBCSoundInd, 210, 240)
}

func TestALogOfOneEndOrWithoutStampsGetsTheStandardsPace(t *testing.T) {
	for name, c := range map[string]struct {
		log    string
		starts []int64
	}{
		"no stamps": {logOf(whole(), false), []int64{57, 82, 107}},
		"one end":   {logOf(only(whole(), "CAR"), true), []int64{127, 157, 187}},
	} {
		b := newBench(t, c.log, slac.PEV).play(event{7, parameters}, event{523, report})
		if b.want(t, mme.TypeStartAttenCharInd, c.starts...); len(b.sent(mme.TypeSLACMatchReq)) != 3 || !strings.Contains(strings.Join(b.script.Notes, ""), "pace") {
			t.Errorf("%s: match requests at %v, notes %q", name, b.sent(mme.TypeSLACMatchReq), b.script.Notes)
		}
	}
}

func TestTheChoiceOfARun(t *testing.T) {
	log := logOf([]event{{-900, strings.ReplaceAll(request, "RUN", "CAR 0000")}}, true) + logOf(whole(), true)
	signed := strings.NewReplacer("6a 60 00 00 00 00", "6a 60 00 00 00 01").Replace(logOf(whole(), true))
	for _, c := range []struct {
		log    string
		choice player.Choice
		want   string
	}{
		{log, player.Choice{As: slac.PEV}, "run 2"},
		{log, player.Choice{As: slac.PEV, Run: 1}, "run 1"},
		{log, player.Choice{As: slac.EVSE, Run: 1}, "run 1 of log cannot be played: the recording has no frame of the charger"},
		{log, player.Choice{As: slac.PEV, Run: 3}, "log has no run 3, but 2 runs"},
		{signed, player.Choice{As: slac.PEV}, "run 1 of log cannot be played: it is of secure SLAC"},
		{"", player.Choice{As: slac.PEV}, "no run of SLAC could be read from log"},
	} {
		script, err := tryLoad(c.log, c.choice)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint("run ", script.Recorded.Number)
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("%+v: got %q, want %q", c.choice, got, c.want)
		}
	}
}

// FuzzPlay makes a recording of three octets for each frame: which one, where it is changed and how, and so also its time.
func FuzzPlay(f *testing.F) {
	all := whole()
	f.Add([]byte{0, 0, 0, 1, 0, 0, 2, 0, 0, 14, 0, 0, 15, 0, 0, 16, 0, 0, 17, 0, 0, 18, 0, 0})
	f.Add([]byte{1, 40, 1, 18, 90, 255, 0, 0, 0})
	f.Fuzz(func(t *testing.T, recipe []byte) {
		var log strings.Builder
		for at := 0; len(recipe) >= 3; recipe = recipe[3:] {
			frame := octets(recorded, all[int(recipe[0])%len(all)].text)
			if where := int(recipe[1]) % len(frame); recipe[2] == 255 {
				frame = frame[:where]
			} else {
				frame[where] ^= recipe[2]
			}
			at += int(recipe[0])
			fmt.Fprintf(&log, "[%d] % x\n", at, frame)
		}
		for as, other := range map[slac.Role]string{slac.PEV: "BOX", slac.EVSE: "CAR"} {
			script, err := tryLoad(log.String(), player.Choice{As: as})
			if err != nil {
				continue
			}
			for _, frame := range plugIn(script).play(only(whole(), other)...).frames {
				if len(frame) < mme.MinFrame || bytes.Contains(frame, octets(live, "KEY")[:16]) {
					t.Errorf("%s sent % x", as, frame)
				}
			}
		}
	})
}
