package agent

import (
	"time"
)

const (
	// restartSilence is the least silence that is more likely a restart than a lost frame.
	restartSilence = 400 * time.Millisecond
	// resetDelay is how long a modem may go on answering before a reset takes effect.
	resetDelay = time.Second
	// restartMemory is how long a restart counts as a cause of what goes wrong.
	restartMemory = 30 * time.Second

	// A modem restarts on every key if it did so for restartProof keys in a row,
	// the last two times after the same delay, give or take gapTolerance. After
	// maxRestores keys the delay is not compared, so that the rounds come to an end.
	restartProof = 3
	maxRestores  = 6
	gapTolerance = 300 * time.Millisecond
)

// restarts follows the modem's silences, and works out what causes them.
//
// Some modems restart on every key and keep it. Others restart by themselves
// and forget it. If a modem does not show its key, the two look alike: each key
// is followed by silence. So the third key is held back for longer than the
// modem lasted before. One that restarts by itself falls silent meanwhile.
type restarts struct {
	// possible is true from a missed poll until the key is confirmed or sent
	// again, and likely if the silence was long as well.
	possible, likely bool
	// expected is true if the latest restart is put down to a key.
	expected bool
	upSince  time.Time
	polled   bool // there has been a reading since the modem was first found

	onKey     bool          // the modem restarts on every key
	awaited   bool          // a key has been sent, and no restart has followed it yet
	inARow    int           // keys that were followed by a restart
	gap       time.Duration // from the last of those keys to the silence
	lasted    time.Duration // from its return before that key to the silence
	heldBack  bool          // the last key was sent late enough to tell
	sentAwake bool          // and just after an answer, so not into a silence that had begun already

	// due is true while a reset is owed, and asked from the reset until the modem is back.
	due, asked bool
	// last is when it last came back from a restart that nothing explains.
	last time.Time
}

// keyWindow is the time after a key in which a restart may be due to it. It can be
// generous for a modem that shows its key, since nothing is then taken on trust.
func (a *Agent) keyWindow() time.Duration {
	if a.key.readsBack {
		return restartLimit
	}
	return a.cfg.Timers.Settle
}

func (a *Agent) followsKey(silentSince time.Time) bool {
	return a.restarts.awaited && silentSince.Sub(latest(a.key.sentAt, a.key.answeredAt)) < a.keyWindow()
}

// restartGrace is how long the present silence may last without a warning.
func (a *Agent) restartGrace() time.Duration {
	if a.followsKey(a.poll.since) && (a.restarts.onKey || a.key.standing == accepted) {
		return max(restartLimit, a.cfg.Timers.Lost)
	}
	return a.cfg.Timers.Lost
}

// timingRestart is true while it matters when exactly the modem falls silent.
func (a *Agent) timingRestart() bool {
	return a.restarts.inARow > 0 && !a.restarts.onKey && !a.key.readsBack && a.followsKey(a.now)
}

func (a *Agent) keySent() {
	r := &a.restarts
	if r.awaited && !a.followsKey(a.now) { // the key before had no such effect
		r.onKey, r.inARow = false, 0
	}
	r.heldBack, r.sentAwake = a.now.Sub(r.upSince) >= a.holdBack(), a.now.Equal(a.poll.heard)
	r.possible, r.likely, r.expected, r.awaited = false, false, false, true
}

// holdBack is generous, since the moment of a return is known only to within a probe.
func (a *Agent) holdBack() time.Duration {
	return a.restarts.lasted*3/2 + a.restarts.gap + a.cfg.Timers.Probe/2
}

// restorePause is how long to wait before a key that may be lost is sent again.
func (a *Agent) restorePause() time.Duration {
	switch r := &a.restarts; {
	case r.inARow < restartProof-1 || !r.possible || r.onKey:
		return 0
	case a.key.readsBack:
		return a.loadTime()
	default:
		return a.holdBack()
	}
}

// missedPolls follows a silence in which polls were lost, and not merely late.
func (a *Agent) missedPolls(silentSince, back time.Time) {
	r := &a.restarts
	long, followsKey := back.Sub(silentSince) >= restartSilence, a.followsKey(silentSince) && (a.key.standing != sent || r.sentAwake && !a.result.answers)
	switch {
	case followsKey:
		gap := max(silentSince.Sub(a.key.sentAt), 0)
		r.inARow++
		r.onKey = r.onKey || r.heldBack && (r.inARow >= restartProof && (gap-r.gap).Abs() <= gapTolerance || r.inARow >= maxRestores)
		r.gap, r.lasted = gap, max(gap, min(silentSince.Sub(r.upSince), a.cfg.Timers.Settle))
	case !r.asked:
		r.inARow, r.onKey = 0, r.onKey && (!r.awaited || a.key.standing == sent)
	}
	r.expected = followsKey && r.onKey && !r.asked
	if long && !r.asked && !r.expected {
		a.countRestart(back)
	} else if r.expected {
		r.last = time.Time{}
	}
	r.possible, r.likely, r.upSince, r.awaited, r.asked = true, r.likely || long, back, false, false
	if a.key.standing == lacking {
		a.key.due = latest(a.key.due, back.Add(a.restorePause()))
	}
	a.poll.indicated = a.poll.indicated && !long
	a.key.requests.owed, a.key.requests.stale = 0, 0 // answers come in order, so these will never come
}

func (a *Agent) countRestart(back time.Time) {
	a.counters.Restarts++
	a.restarts.last = back
}

// keyShown follows evidence that the modem holds the key.
func (a *Agent) keyShown() {
	a.learnResult()
	if r := &a.restarts; r.likely && r.inARow > 0 && a.key.readsBack {
		r.onKey = true
	}
}

// resetIfDue restarts the modem for Config.ResetAfterSession. That comes after the
// answer to the next key, whatever the answer: a modem with flash would otherwise
// come back with the session's key, and one that refuses keys needs the reset most.
func (a *Agent) resetIfDue() {
	r := &a.restarts
	if !r.due || a.inSession || !a.modem.state.Present() {
		return
	}
	if r.due = false; !a.askReset() {
		return
	}
	a.counters.Resets++
	a.emit(Event{Kind: EventModemReset, Peer: a.modem.mac})
	r.asked, r.awaited = true, false
	a.depart(Restarting, a.now, restartLimit)
	a.search.due = a.after(resetDelay)
	a.search.deafUntil = a.search.due
	a.key.standing, a.key.due, a.key.wasReset = lacking, a.now, true
}
