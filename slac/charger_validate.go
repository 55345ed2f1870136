package slac

import (
	"errors"
	"math"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// ErrNotWatching is the answer to Toggled outside the time that EventWatchPilot gives.
var ErrNotWatching = errors.New("no vehicle is being validated")

// Toggled tells a charger that the pilot went from state B to C and back count times.
func (m *Machine) Toggled(now time.Time, count uint8, out *Output) error {
	defer m.begin(now, out).end()
	c, ok := m.matcher.(*charger)
	if !ok {
		return ErrNotWatching
	}
	v := c.validating()
	if v == nil || v.phase != countingToggles {
		return ErrNotWatching
	}
	v.toggles += min(count, math.MaxUint8-v.toggles)
	return nil
}

// validating returns the one run that is using the pilot line, or nil.
func (c *charger) validating() *chargerRun {
	for _, v := range c.runs {
		if v.phase == readyToValidate || v.phase == countingToggles {
			return v
		}
	}
	return nil
}

func (c *charger) onValidate(f frame, req *mme.ValidateReq) {
	v := c.find(f.Src)
	toggling := f.Dst == mme.Broadcast || req.Timer != 0
	if v == nil || v.phase < reporting || v.phase > readyToValidate || toggling && v.phase != readyToValidate {
		c.ignore()
		return
	}
	if !c.accept(f, equal("signal", req.Signal, mme.SignalToggles)) {
		return
	}
	if !c.accept(f, equal("result", req.Result, mme.ValidateReady)) {
		if toggling && c.cfg.Strict {
			c.failRun(v, CauseValidation, "the vehicle broke it off")
		}
		return
	}
	if toggling {
		if c.accept(f, c.broadcast(f)) {
			window := min((time.Duration(req.Timer)+1)*timerUnit, maxToggleWindow)
			v.phase, v.due, v.toggles = countingToggles, c.after(window), 0
			c.emit(Event{Kind: EventWatchPilot, Peer: v.peer, Run: v.id.String(), Duration: window})
		}
		return
	}
	v.phase, v.due = awaitingChoice, c.after(c.cfg.Timers.Session)
	switch {
	case !c.cfg.Validate:
		c.send(v.peer, &mme.ValidateCnf{Result: mme.ValidateFailure})
	case c.validating() != nil:
		c.send(v.peer, &mme.ValidateCnf{Result: mme.ValidateNotReady})
	default:
		v.phase, v.sent = readyToValidate, 0
		c.offerValidation(v)
	}
}

func (c *charger) offerValidation(v *chargerRun) {
	if v.sent == maxSends {
		v.phase, v.due = awaitingChoice, c.after(c.cfg.Timers.Session)
		return
	}
	v.sent++
	v.due = c.after(c.cfg.Timers.Sequence)
	c.send(v.peer, &mme.ValidateCnf{Result: mme.ValidateReady})
}

func (c *charger) reportToggles(v *chargerRun) {
	c.send(v.peer, &mme.ValidateCnf{Toggles: v.toggles, Result: mme.ValidateSuccess})
	v.phase, v.due = awaitingChoice, c.after(c.cfg.Timers.Session)
	if c.cfg.Strict {
		v.due = c.after(c.cfg.Timers.Sequence)
	}
}
