package slac

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// validation asks one charger to count toggles of the pilot line, which only
// the charger at the end of this cable can see.
type validation struct {
	charger *candidate
	asks    int // rounds with this charger, at most maxValidateAsks
	toggles uint8
	// While another vehicle toggles, its charger could count the right number by
	// chance. So this one waits, and does not trust a count that overlapped.
	othersUntil time.Time
	overlapped  bool
}

func (v *vehicle) validate(c *candidate) {
	v.setPeer(c)
	v.validation.charger, v.validation.asks = c, 0
	v.enter(askingToValidate)
	v.askToValidate()
}

func (v *vehicle) askToValidate() {
	if v.sent == maxSends {
		v.cannotValidate()
		return
	}
	v.sent++
	v.due = v.after(v.cfg.Timers.Response)
	v.send(v.peer, &mme.ValidateReq{Result: mme.ValidateReady})
}

// validateAgain starts over after a random pause, so that two vehicles do not keep toggling together.
func (v *vehicle) validateAgain() {
	if v.validation.asks++; v.validation.asks == maxValidateAsks {
		v.cannotValidate()
		return
	}
	v.enter(askingToValidate)
	pause := v.cfg.Timers.Response + v.cfg.Timers.Response*time.Duration(v.randomOctet())/256
	v.due = v.after(max(v.validation.othersUntil.Sub(v.now), 0) + pause)
}

// uncounted follows toggles that got no count. The standard has the vehicle go on to the next charger.
func (v *vehicle) uncounted() {
	if v.cfg.Strict {
		v.cannotValidate()
	} else {
		v.validateAgain()
	}
}

func (v *vehicle) cannotValidate() {
	v.validation.charger.noValidation = true
	v.choose()
}

func (v *vehicle) onValidate(f frame, cnf *mme.ValidateCnf) {
	if v.phase != askingToValidate && v.phase != toggling || f.Src != v.peer {
		v.ignore()
		return
	}
	if !v.accept(f, v.unicast(f), equal("signal", cnf.Signal, mme.SignalToggles)) {
		return
	}
	if cnf.Result == mme.ValidateReady && !v.accept(f, v.strictly(equal("toggles", cnf.Toggles, 0))) {
		return
	}
	counted := cnf.Result == mme.ValidateSuccess && v.phase == toggling
	switch {
	case cnf.Result == mme.ValidateReady && (v.phase == toggling || v.sent == 0):
		v.ignore() // a repeat
	case cnf.Result == mme.ValidateReady && !v.now.Before(v.validation.othersUntil):
		v.toggle()
	case cnf.Result == mme.ValidateNotReady && v.phase == toggling:
		v.uncounted()
	case cnf.Result == mme.ValidateReady, cnf.Result == mme.ValidateNotReady, counted && v.validation.overlapped:
		v.validateAgain()
	case counted && cnf.Toggles == v.validation.toggles:
		v.provisionalUntil = time.Time{} // a validated match is final
		v.matchWith(v.validation.charger)
	case counted:
		v.validation.charger.miscounted, v.validation.charger.miscountedNow = true, true
		v.choose()
	default:
		v.cannotValidate()
	}
}

func (v *vehicle) toggle() {
	v.validation.toggles, v.validation.overlapped = 1+v.randomOctet()%maxToggles, false
	hold := v.cfg.Timers.Toggle
	// Two states for each toggle, and the time of one more toggle for both stacks to react.
	window := (2 * hold * time.Duration(v.validation.toggles+1)).Truncate(timerUnit)
	v.phase, v.due = toggling, v.after(window+v.cfg.Timers.Response)
	v.send(mme.Broadcast, &mme.ValidateReq{Timer: uint8(window/timerUnit - 1), Result: mme.ValidateReady})
	v.emit(Event{Kind: EventTogglePilot, Peer: v.peer, Run: v.id.String(), Toggles: int(v.validation.toggles), Hold: hold, Duration: window})
}

func (v *vehicle) overhearValidation(f frame, req *mme.ValidateReq) {
	if f.Dst != mme.Broadcast {
		return
	}
	v.validation.overlapped = true
	if end := v.after(min((time.Duration(req.Timer)+1)*timerUnit, maxToggleWindow)); end.After(v.validation.othersUntil) {
		v.validation.othersUntil = end
	}
}

func (v *vehicle) randomOctet() uint8 {
	var octet [1]byte
	security.Fill(v.random, octet[:])
	return octet[0]
}
