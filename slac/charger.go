package slac

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// charger is the matcher of the EVSE. It measures every vehicle that it hears, and
// leaves the choice to them.
type charger struct {
	*Machine
	runs []*chargerRun // at most maxVehicles, one for each
	// until is when to give up, or zero if no vehicle is known to be plugged in.
	until time.Time
	asked bool // a vehicle has been heard since plug-in
	// cause and detail are those of the last failed run.
	cause  Cause
	detail string
	used   []usedRun // at most maxUsedRuns, oldest first
	// lastInsecure is the last run refused for offering no security. Its repeated requests cause no further event.
	lastInsecure usedRun
}

// chargerRun is one vehicle's run.
type chargerRun struct {
	run
	phase chargerPhase
	due   time.Time
	sent  int // how often the message of this phase has been sent
	measurement
	toggles uint8
}

type chargerPhase uint8

const (
	awaitingStart chargerPhase = iota
	measuring
	reporting
	awaitingChoice
	readyToValidate
	countingToggles
	awaitingKey // chosen, but the modem has not confirmed the key yet
)

func (c *charger) startMatching(pluggedIn bool) {
	c.until, c.asked, c.cause, c.detail = time.Time{}, len(c.runs) > 0, CauseNoVehicle, ""
	if !c.asked {
		c.rx.lastRefusal = Event{}
	}
	if pluggedIn {
		c.until = c.after(c.cfg.Timers.Init)
	}
}

func (c *charger) stop(cause Cause) {
	c.failAllRuns(cause)
	c.until = time.Time{}
}

func (c *charger) failAllRuns(cause Cause) {
	c.runs = slices.DeleteFunc(c.runs, func(v *chargerRun) bool {
		// A vehicle that woke or restarted may be in a run when its modem finds the network again.
		if cause == CauseOtherPartner && c.session.hasVehicleOf(v.run) {
			return false
		}
		c.fail(v.run, cause, "")
		return true
	})
}

func (c *charger) failed(cause Cause, detail string) {
	if !cause.isInterruption() || c.cause == CauseNoVehicle {
		c.cause, c.detail = cause, detail
	}
}

func (c *charger) heardPartner() bool { return len(c.runs) > 0 }

func (c *charger) inRunWith(host mme.MAC) bool { return c.find(host) != nil }

func (c *charger) find(host mme.MAC) *chargerRun {
	if i := slices.IndexFunc(c.runs, func(v *chargerRun) bool { return v.peer == host }); i >= 0 {
		return c.runs[i]
	}
	return nil
}

func (c *charger) remove(v *chargerRun) {
	c.runs = slices.DeleteFunc(c.runs, func(other *chargerRun) bool { return other == v })
}

func (c *charger) failRun(v *chargerRun, cause Cause, detail string) {
	c.remove(v)
	c.fail(v.run, cause, detail)
	c.failed(cause, detail)
}

// failIfTooFar is for a run that the vehicle did not continue. It fails the run if the attenuation is above the limit.
func (c *charger) failIfTooFar(v *chargerRun) bool {
	far := v.attenuation > c.cfg.Limit
	if far {
		c.failRun(v, CauseTooHigh, "the limit is "+c.cfg.Limit.String())
	}
	return far
}

func (c *charger) failOnTimeout(v *chargerRun, awaited mme.Type, cause Cause) {
	if !c.failIfSecurityFault(v) {
		c.remove(v)
		c.failed(c.failAwaiting(v.run, awaited, cause))
	}
}

func (c *charger) receive(f frame) {
	if c.cfg.Security.on() && sender(f.Type) == PEV {
		if msg, signable := f.msg.(mme.Signable); signable && !c.authentic(f, msg) {
			return
		}
	}
	switch msg := f.msg.(type) {
	case *mme.SLACParmReq:
		c.onParameters(f, msg)
	case *mme.StartAttenCharInd:
		c.onStart(f, msg)
	case *mme.MNBCSoundInd:
		c.onSound(f, msg)
	case *mme.AttenProfileInd:
		c.onProfile(f, msg)
	case *mme.AttenCharRsp:
		c.onAcknowledgement(f, msg)
	case *mme.ValidateReq:
		c.onValidate(f, msg)
	case *mme.SLACMatchReq:
		c.onMatch(f, msg)
	default:
		c.ignore()
	}
}

func (c *charger) onParameters(f frame, req *mme.SLACParmReq) {
	if !c.accept(f, c.broadcast(f)) {
		return
	}
	v, secure := c.find(f.Src), c.offersSecurity(req)
	if !secure && c.cfg.Security == SecurityRequire {
		c.refuseInsecure(f, req.RunID)
		return
	}
	if v == nil || v.id != req.RunID || v.phase != awaitingStart || secure != (v.auth != nil) {
		if v = c.beginRun(f, req.RunID, secure); v == nil {
			return
		}
	}
	c.answer(v)
}

func (c *charger) answer(v *chargerRun) {
	v.due = c.after(c.cfg.Timers.Sequence)
	c.send(v.peer, &mme.SLACParmCnf{Target: mme.Broadcast, Sounding: standardSounding(v.peer), Security: securityOf(v.auth), RunID: v.id, CipherSuite: suite})
}

// listening reports whether a run of this vehicle may begin.
func (c *charger) listening(vehicle mme.MAC) bool {
	switch s := c.session; {
	case c.key.failed, c.cable == unplugged, c.cable == gaveUp && c.cfg.Manual:
		return false
	case s == nil:
		return !c.isDue(c.until)
	case c.link:
		// A vehicle's controller may restart while its modem stays joined. The standard does not cover this case.
		return s.peer == vehicle && !c.cfg.Strict
	default:
		// Its own vehicle starts over if it missed the confirmation or lost the key.
		return s.peer == vehicle || s.phase == rejoining
	}
}

// beginRun begins a run, in place of any earlier one of the same vehicle.
func (c *charger) beginRun(f frame, id mme.RunID, secure bool) *chargerRun {
	if !c.listening(f.Src) || c.link && c.session != nil && c.session.auth != nil && !secure {
		c.ignore()
		return nil
	}
	if old := c.find(f.Src); old != nil && !c.failIfSecurityFault(old) && !c.failIfTooFar(old) {
		c.failRun(old, CauseRestarted, "")
	}
	if c.rx.lastRefusal.Peer == f.Src {
		c.rx.lastRefusal = Event{}
	}
	if len(c.runs) == maxVehicles {
		c.accept(f, &mismatch{"source", f.Src.String(), fmt.Sprintf("but %d other vehicles are being matched", maxVehicles)})
		return nil
	}
	// Anyone can begin a run, so a session that is secure or has had a link lasts until a match request replaces it.
	if s := c.session; s != nil && s.peer == f.Src && s.auth == nil && s.phase == joining {
		c.endSession(CauseRestarted, "")
	}
	if c.cable == presumedPlugged && c.session == nil {
		c.cable = plugged
		c.startMatching(true)
	}
	if c.cable == gaveUp {
		c.restartMatching()
	}
	// A vehicle that comes late still gets its time to try again.
	if retries := c.after(c.cfg.Timers.Repetition); !c.asked && !c.until.IsZero() && c.until.Before(retries) {
		c.until = retries
	}
	c.asked = true
	v := &chargerRun{run: run{id: id, peer: f.Src, began: c.now}, due: c.after(c.cfg.Timers.Sequence)}
	if secure {
		v.auth = c.newPeerAuth()
	}
	c.runs = append(c.runs, v)
	return v
}

func (c *charger) onMatch(f frame, req *mme.SLACMatchReq) {
	v := c.find(f.Src)
	if f.Dst != c.cfg.Host && f.Dst != mme.Broadcast {
		if v != nil && v.id == req.RunID {
			c.failRun(v, CauseOtherPartner, "the vehicle chose "+f.Dst.String())
		}
		c.ignore()
		return
	}
	valid := func(r run) bool { return c.accept(f, c.unicast(f), c.checkMatch(req.Match, c.match(r))) }
	switch s := c.session; {
	case v != nil && s != nil && c.link && !s.hasVehicleOf(v.run):
		c.accept(f, &mismatch{"source", f.Src.String(), "expected the vehicle that has the link"})
	case v != nil && v.phase >= reporting:
		// The request also stands in for an acknowledgement that was lost.
		if valid(v.run) && v.phase != awaitingKey {
			v.phase, v.due = awaitingKey, c.after(c.cfg.Timers.Session)
			if s != nil {
				cause := CauseOtherPartner
				if s.peer == v.peer {
					cause = CauseRestarted
				}
				if !s.continuedBy(v.run) {
					c.endSession(cause, "")
				}
				c.cable = plugged
				c.startMatching(c.cfg.Manual)
			}
		}
	case v == nil && s != nil && s.peer == f.Src && c.now.Sub(s.confirmed) <= c.cfg.Timers.Session:
		if valid(s.run) {
			c.confirm(s.run)
		}
	default:
		c.accept(f, &mismatch{"source", f.Src.String(), "expected a vehicle that has had a report"})
	}
}

func (c *charger) match(r run) mme.Match {
	return mme.Match{PEV: r.peer, EVSE: c.cfg.Host, RunID: r.id}
}

func (c *charger) confirm(r run) {
	c.send(r.peer, c.sign(&mme.SLACMatchCnf{Match: c.match(r), NID: c.key.NID, NMK: c.key.NMK.Key}, r.auth))
}

func (c *charger) tick() {
	for i := len(c.runs) - 1; i >= 0; i-- { // backwards, since a run may be removed on the way
		v := c.runs[i]
		if v.phase == awaitingKey && c.key.confirmed {
			c.remove(v)
			c.confirm(v.run)
			c.failAllRuns(CauseOtherPartner)
			c.openSession(v.run)
			return
		}
		if c.isDue(v.due) {
			c.expire(v)
		}
	}
	if c.isDue(c.until) && len(c.runs) == 0 && c.session == nil {
		c.until = time.Time{}
		if e := c.rx.lastRefusal; c.cause == CauseNoVehicle && e.Message == mme.TypeSLACParmReq {
			c.cause, c.detail = CauseRefused, e.refusal()
		}
		c.giveUp(c.cause, c.detail)
	}
}

func (c *charger) expire(v *chargerRun) {
	switch v.phase {
	case awaitingStart:
		c.failOnTimeout(v, mme.TypeStartAttenCharInd, CauseNoSounding)
	case measuring:
		c.finishMeasuring(v)
	case reporting:
		c.report(v)
	case awaitingChoice:
		if !c.failIfTooFar(v) {
			c.failOnTimeout(v, mme.TypeSLACMatchReq, CauseNoMatchRequest)
		}
	case readyToValidate:
		c.offerValidation(v)
	case countingToggles:
		c.reportToggles(v)
	case awaitingKey:
		c.failRun(v, CauseKeyRefused, "")
	}
}

func (c *charger) deadline() (first time.Time) {
	if len(c.runs) == 0 && c.session == nil {
		return c.until
	}
	for _, v := range c.runs {
		first = earliest(first, v.due)
	}
	return first
}
