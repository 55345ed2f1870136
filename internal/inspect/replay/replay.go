// Package replay plays one end of a recorded run against a target, and sets the new run beside the recorded one.
package replay

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/gpstad/gpstad/internal/conform/target"
	"github.com/gpstad/gpstad/internal/inspect/capture"
	"github.com/gpstad/gpstad/internal/inspect/explain"
	"github.com/gpstad/gpstad/internal/simulate/player"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/slac"
)

const (
	// firstRequest is the least TT_EVSE_SLAC_init.
	firstRequest = 20 * time.Second
	// repetition is TT_matching_repetition, and the time for the last run.
	repetition = 12 * time.Second
	join       = 12 * time.Second // TT_match_join
	// afterExit is the wait for a link once the command has ended, since its modem goes on.
	afterExit = 3 * time.Second
	// afterLink lets the target call its link ready, and afterFailure lets the capture show that nothing more came.
	afterLink, afterFailure = 500 * time.Millisecond, 2 * time.Second
	// startTries is how often a command that quits at its start is started.
	startTries = 4
)

// Result is a recorded run and its replay. Only Capture holds a key, the live one.
type Result struct {
	As      slac.Role `json:"as"`
	Target  string    `json:"target"`
	Matched bool      `json:"matched"`
	// Reason says why they did not match.
	Reason string `json:"reason,omitempty"`
	// Link is the time from the match to the link, if one came up.
	Link     *explain.Milliseconds `json:"link_ms,omitempty"`
	Recorded explain.Run           `json:"recorded"`
	// Replayed is the live run that got furthest, or nil if there was none.
	Replayed *explain.Run `json:"replayed,omitempty"`
	Messages []Row        `json:"messages"`
	// PartsAt is the first message that only one of the runs has, if any is.
	PartsAt string   `json:"parts_at,omitempty"`
	Notes   []string `json:"notes"`
	// Output is the end of what the target printed.
	Output  string           `json:"output,omitempty"`
	Capture target.Recording `json:"-"`
}

// session drives a player from a target.
type session struct {
	*target.Target
	player *player.Player
	role   slac.Role
	// key is the live one.
	key mme.Key
	// until is when to stop waiting.
	until time.Duration
	// heard is true once the target has sent a request, and askedAgain if it sent one after the match.
	heard, askedAgain bool
	// matched and linked are when those happened, or zero.
	matched, linked time.Duration
}

// Play starts a target that has the other role, and plays the script against it. A target
// that does not match is no error. After an interruption there is both a result and an error.
func Play(ctx context.Context, script *player.Script, spec target.Spec) (*Result, error) {
	for tries := 1; ; tries++ {
		t, err := target.Start(ctx, spec)
		if err != nil {
			return nil, err
		}
		if r, err := playAgainst(t, script, spec); err != nil || !t.QuitAtStart() || tries == startTries {
			return r, err
		}
	}
}

func playAgainst(t *target.Target, script *player.Script, spec target.Spec) (*Result, error) {
	s := &session{Target: t, player: player.New(script, t.Host(), rand.Reader), role: script.Role}
	r := &Result{As: script.Role, Target: spec.String(), Recorded: script.Recorded, Notes: append([]string{}, script.Notes...)}
	if script.Role == slac.PEV && script.Attenuation != nil && t.SetAttenuation(script.Attenuation...) != nil {
		r.Notes = append(r.Notes, "a device measures its own cable, so the attenuation is not the recorded one")
	}
	err := s.play()
	status := s.player.Status()
	if err == nil { // leaves no live key in a hardware modem
		err = s.carryOut(s.player.Unplug())
	}
	if _, ended := errors.AsType[*target.ExitError](err); ended {
		err = nil
	}
	const noticeable = 20 * time.Millisecond
	if lag := t.Lag(0, t.Now()); lag >= noticeable {
		r.Notes = append(r.Notes, "this machine was busy, and delayed frames by up to "+lag.Round(time.Millisecond).String())
	}
	ended := t.Now()
	err = errors.Join(err, t.Close())
	r.Capture, r.Output = t.Recording(), t.Output()
	r.Replayed = furthestRun(r.Capture, ended, t.Host())
	r.compare()
	s.judge(r, status)
	return r, err
}

func (s *session) play() error {
	var err error
	if s.role == slac.EVSE { // a charger has its key before the cable goes in
		err = s.carryOut(s.player.PlugIn(s.Now()))
	}
	if err == nil {
		err = s.PlugIn()
	}
	if s.until = s.Now() + firstRequest; err == nil {
		err = s.carryOut(s.player.PlugIn(s.Now()))
	}
	for failed := false; err == nil; {
		switch now, state := s.Now(), s.player.Status().State; {
		case state == slac.Failed && !failed:
			failed, s.until = true, now+afterFailure
		case state == slac.Matched && s.matched == 0:
			s.matched, s.until = now, now+join
		case state == slac.Matched && s.linked == 0 && s.Link():
			s.linked, s.until = now, now+afterLink
		case s.role == slac.PEV && !failed && s.matched == 0: // a vehicle gives up by itself
			s.until = now + time.Second
		}
		if exit := s.Exit(); exit != nil {
			s.until = min(s.until, exit.At+afterExit)
		}
		if s.Now() >= s.until || s.askedAgain {
			return nil
		}
		err = s.step()
	}
	return err
}

// step gives the player the next frame, or else the time.
func (s *session) step() error {
	wake := min(s.until, s.Now()+target.LinkPoll)
	if deadline, ok := s.player.Deadline(); ok {
		wake = min(wake, deadline)
	}
	f, err := s.Receive(wake)
	if errors.Is(err, target.ErrTimeout) {
		return s.carryOut(s.player.Tick(s.Now()))
	} else if err != nil {
		return err
	}
	if h, _, _ := mme.ParseHeader(f.Data); h.Type == mme.TypeSLACParmReq && s.role == slac.EVSE {
		if s.askedAgain = s.matched != 0 && h.Src == s.player.Status().Peer; s.askedAgain {
			return nil
		}
		if !s.heard {
			s.heard, s.until = true, s.Now()+repetition
		}
	}
	return s.carryOut(s.player.Receive(s.Now(), f.Data))
}

func (s *session) carryOut(out player.Output) error {
	if n := out.Network; n != nil {
		if s.player.Status().State != slac.Idle {
			s.key = n.NMK.Key
		}
		if err := s.SetKey(n.NMK, n.NID); err != nil {
			return err
		}
	}
	for _, frame := range out.Frames {
		if err := s.Send(frame); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) judge(r *Result, status player.Status) {
	if s.linked != 0 {
		r.Link = new(explain.Milliseconds((s.linked - s.matched).Milliseconds()))
	}
	// Where its modem can be watched, a vehicle that sets the key has taken it, even if it leaves before the link is seen.
	tookKey := s.linked != 0 || slices.ContainsFunc(r.Capture.Frames, func(f target.Frame) bool {
		return f.Direction == target.FromTarget && bytes.Contains(f.Data, s.key[:])
	})
	handedOver := r.Replayed != nil && r.Replayed.Outcome == explain.Matched && status.State == slac.Matched
	switch exit := s.Exit(); {
	case handedOver && s.askedAgain && !tookKey:
		r.Reason = "the vehicle did not take the key, and began a new run"
	case handedOver:
		r.Matched = true
	case exit != nil:
		r.Reason = exit.Error()
	case status.Reason != "":
		r.Reason = status.Reason
	case r.Replayed == nil:
		r.Reason = "the vehicle sent no parameter request"
	default:
		r.Reason = r.Replayed.Reason
	}
}

// furthestRun explains the live runs in which the played end took part.
func furthestRun(recording target.Recording, ended time.Duration, host mme.MAC) (best *explain.Run) {
	e := explain.Explainer{KeepFrames: true}
	var runs []explain.Run
	for i, f := range append(slices.Clip(recording.Frames), target.Frame{At: ended}) {
		runs = append(runs, e.Add(capture.Frame{Number: i + 1, Time: recording.Began.Add(f.At), Data: f.Data})...)
	}
	for _, run := range append(runs, e.Close()...) {
		tookPart := run.Vehicle == host || slices.ContainsFunc(run.Chargers, func(c explain.Charger) bool { return c.MAC == host })
		if tookPart && (best == nil || player.Better(run, *best)) {
			best = &run
		}
	}
	return best
}
