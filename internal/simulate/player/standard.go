package player

import (
	"cmp"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

// The counts and times of ISO 15118-3.
const (
	startIndications, soundsPerRun, carrierGroups = 3, 10, 58

	attempts      = 3                       // C_EV_match_retry, and the first
	repeatGap     = 200 * time.Millisecond  // TT_match_response
	longestGap    = 50 * time.Millisecond   // TP_EV_batch_msg_interval
	resultsWindow = 1200 * time.Millisecond // TT_EV_atten_results
)

// gpstad's own choices, where the recording is silent.
const (
	soundGap = 25 * time.Millisecond
	// persistence is TT_matching_repetition and a little more, since some chargers sleep for just that long at their start.
	persistence  = 12 * time.Second
	usualDecibel = 20
)

// usualDelay is the time from the cue to a turn.
var usualDelay = [...]time.Duration{
	parameters: 10 * time.Millisecond, sounding: 50 * time.Millisecond, report: 10 * time.Millisecond,
	acknowledgement: 10 * time.Millisecond, matchRequest: 100 * time.Millisecond, confirmation: 10 * time.Millisecond,
}

// complete adds what the recording cannot show: the turns whose cue never came or that
// it lacks, and the repeats that were not needed. Where the played end had its cue and
// stayed silent, it is silent again.
func (s *Script) complete(frames []recorded) {
	failed, silent := s.Recorded.Outcome == explain.Failed, false
	for t := request; t <= confirmation; t++ {
		standard := s.standard(t)
		switch cued := find(frames, t.cue(), false) != nil; {
		case layouts[standard[0].Type].from != s.Role:
			continue
		case s.turns[t] != nil:
			silent = false
		case silent || cued && (failed || t == acknowledgement && s.turns[matchRequest] != nil):
			silent = true
			continue
		default:
			s.note("the recording lacks the %s's %s, so a standard one is played", Noun(s.Role), turnNames[t])
			s.turns[t] = []take{standard}
			s.addRepeats(t)
			continue
		}
		if t == request || t.awaitsAnswer() && (!failed || find(frames, t+1, false) != nil) {
			s.addRepeats(t)
		}
	}
	if s.Role == slac.PEV && s.Recorded.Outcome == explain.Unknown && frames[len(frames)-1].turn == sounding {
		s.finishSounding()
	}
	if first := find(frames, report, false); first != nil && s.Role == slac.EVSE {
		for _, f := range frames {
			if f.Type == mme.TypeMNBCSoundInd && f.at > first.at {
				s.early++
			}
		}
	}
	if s.Role == slac.PEV && s.Attenuation == nil {
		s.note("the recording has no attenuation, so the cable's is used")
	}
}

// finishSounding adds what a sounding lacks if the recording ends in the middle of it.
func (s *Script) finishSounding() {
	lines := s.turns[sounding][0]
	done := min(len(lines), startIndications)
	for _, l := range lines {
		msg, _ := mme.Decode(l.Header, l.body)
		if sound, ok := msg.(*mme.MNBCSoundInd); ok && sound.Remaining == 0 {
			return
		} else if ok {
			done = max(done, startIndications) + 1
		}
	}
	if standard := s.standard(sounding); done < len(standard) {
		s.note("the recording ends during the sounding, so the rest of that is a standard one")
		s.turns[sounding][0] = append(lines, standard[done:]...)
	}
}

// addRepeats has a request repeated as the standard says, at the recorded pace if there is one.
func (s *Script) addRepeats(t turn) {
	if !t.awaitsAnswer() {
		return
	}
	lines := s.turns[t][0]
	again, total := lines[len(lines)-1], time.Duration(0)
	if !again.repeat {
		again.after = 0
	}
	again.after, again.repeat = max(again.after, repeatGap), true
	for _, l := range lines {
		total += l.after
	}
	for ; len(lines) < attempts || t == request && total < persistence; total += again.after {
		lines = append(lines, again)
	}
	s.turns[t][0] = lines
}

// standard returns a turn as the standard has it, under the recorded names.
func (s *Script) standard(t turn) (lines take) {
	if s.names.charger.IsZero() {
		s.names.charger = mme.MAC{2, 'e', 'v', 's', 'e', 1} // stands for the live one
	}
	n := s.names
	sounds := mme.Sounding{Sounds: soundsPerRun, Timeout: 6, Response: mme.RespondToStation, ForwardTo: n.vehicle}
	run, match := mme.AttenRun{PEV: n.vehicle, RunID: n.run}, mme.Match{PEV: n.vehicle, EVSE: n.charger, RunID: n.run}
	add := func(msg mme.Message) {
		frame, err := mme.Encode(mme.Header{Version: mme.Version1}, msg)
		h, body, parsing := mme.ParseHeader(frame)
		if err := cmp.Or(err, parsing); err != nil {
			panic("player: a standard message cannot be written: " + err.Error())
		}
		lines = append(lines, line{Header: h, body: body, after: soundGap})
	}
	switch t {
	case request:
		add(&mme.SLACParmReq{RunID: n.run})
	case parameters:
		add(&mme.SLACParmCnf{Target: mme.Broadcast, Sounding: sounds, RunID: n.run})
	case sounding:
		for range startIndications {
			add(&mme.StartAttenCharInd{Sounding: sounds, RunID: n.run})
		}
		for i := range soundsPerRun {
			add(&mme.MNBCSoundInd{Remaining: uint8(soundsPerRun - 1 - i), RunID: n.run})
		}
	case report:
		groups := s.Attenuation
		if groups == nil {
			groups = slices.Repeat([]uint8{usualDecibel}, carrierGroups)
		}
		add(&mme.AttenCharInd{AttenRun: run, Sounds: soundsPerRun, Groups: groups})
	case acknowledgement:
		add(&mme.AttenCharRsp{AttenRun: run})
	case matchRequest:
		add(&mme.SLACMatchReq{Match: match})
	default:
		add(&mme.SLACMatchCnf{Match: match})
	}
	lines[0].after = usualDelay[t]
	return lines
}
