package slac

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// measurement gathers the modem's profiles of one vehicle's sounds.
type measurement struct {
	announced               int // sounds that the vehicle will send
	sounds, profiles, empty int
	sums                    [carrierGroups]uint16
	groups                  [carrierGroups]uint8 // as reported
	// In a secure run, soundVerified says that the last sound was authentic and awaits
	// its profile, and remaining is that sound's count.
	soundVerified bool
	remaining     uint8
}

// isUnknownRun reports whether a start indication belongs to no run that is known.
func isUnknownRun(v *chargerRun, id mme.RunID) bool {
	return v == nil || v.id != id && v.phase > measuring
}

func (c *charger) onStart(f frame, ind *mme.StartAttenCharInd) {
	v := c.find(f.Src)
	isNew := isUnknownRun(v, ind.RunID)
	if isNew && (c.cfg.Strict || !c.listening(f.Src)) {
		c.ignore()
		return
	}
	if !c.accept(f, c.broadcast(f), c.checkSounding(ind.Sounding, f.Src)) {
		return
	}
	if isNew {
		// The parameter request was lost. If this charger stayed silent, its own
		// vehicle would have only the neighbours to choose from.
		if v = c.beginRun(f, ind.RunID, false); v == nil {
			return
		}
	}
	if c.accept(f, equal("run_id", ind.RunID, v.id)) && v.phase == awaitingStart {
		c.startMeasuring(v, ind.Sounding)
	}
}

// startMeasuring follows what the vehicle has announced, and the standard where that is zero.
// Timers.Sounding stands for the standard's time-out, and another one scales it.
func (c *charger) startMeasuring(v *chargerRun, announced mme.Sounding) {
	timeout := min(cmp.Or(announced.Timeout, soundingTimeout), maxSoundingTimeout)
	v.phase, v.due = measuring, c.after(c.cfg.Timers.Sounding*time.Duration(timeout)/soundingTimeout)
	v.announced = int(cmp.Or(announced.Sounds, soundsPerRun))
}

func (c *charger) onSound(f frame, ind *mme.MNBCSoundInd) {
	v := c.find(f.Src)
	if v == nil || v.phase > measuring || v.phase == awaitingStart && c.cfg.Strict {
		c.ignore()
		return
	}
	if !c.accept(f, equal("run_id", ind.RunID, v.id), c.broadcast(f), c.strictly(zeroID("sender_id", ind.SenderID))) {
		return
	}
	if v.phase == awaitingStart {
		c.startMeasuring(v, mme.Sounding{})
	}
	v.sounds++
	c.record.Sounds++
	if ind.Remaining == 0 && v.sounds > 1 && v.profiles == 0 && c.cfg.Fixed > 0 {
		c.finishMeasuring(v)
	}
}

func (c *charger) onProfile(f frame, ind *mme.AttenProfileInd) {
	v := c.find(ind.PEV)
	if v == nil || v.phase != measuring || v.auth != nil && !v.soundVerified {
		c.ignore()
		return
	}
	v.soundVerified = false
	switch {
	case len(ind.Groups) == 0:
		v.empty++
		c.record.EmptyProfiles++
	case c.accept(f, equal("groups", len(ind.Groups), carrierGroups)):
		for i, dB := range ind.Groups {
			v.sums[i] += uint16(dB)
		}
		c.record.Profiles++
		if v.profiles++; v.profiles == v.announced {
			c.finishMeasuring(v)
		}
	}
}

func (c *charger) finishMeasuring(v *chargerRun) {
	switch {
	case v.profiles > 0:
		for i, sum := range v.sums {
			v.groups[i] = wholeDecibels(Decibels(sum)/Decibels(v.profiles) - c.cfg.Offset)
		}
	case v.sounds == 0 && v.empty == 0:
		c.failOnTimeout(v, mme.TypeMNBCSoundInd, CauseNoSounding)
		return
	case c.cfg.Fixed > 0:
		v.profiles = min(max(v.sounds, v.empty), v.announced)
		for i := range v.groups {
			v.groups[i] = wholeDecibels(c.cfg.Fixed)
		}
	default:
		// Send no report: an invented attenuation could make a neighbour's vehicle choose this charger.
		c.failRun(v, CauseNoMeasurement, fmt.Sprintf("%d sounds gave %d empty profiles and no other", v.sounds, v.empty))
		return
	}
	v.attenuation, v.measured = mean(v.groups[:]), true
	v.phase, v.sent = reporting, 0
	c.report(v)
}

func (c *charger) report(v *chargerRun) {
	if v.sent == maxSends {
		c.failOnTimeout(v, mme.TypeAttenCharRsp, CauseUnacknowledged)
		return
	}
	v.sent++
	v.due = c.after(c.cfg.Timers.Response)
	c.send(v.peer, c.sign(&mme.AttenCharInd{AttenRun: mme.AttenRun{PEV: v.peer, RunID: v.id}, Sounds: uint8(v.profiles), Groups: v.groups[:]}, v.auth))
}

func (c *charger) onAcknowledgement(f frame, rsp *mme.AttenCharRsp) {
	v := c.find(f.Src)
	if v == nil || v.phase != reporting {
		c.ignore()
		return
	}
	if c.accept(f, c.unicast(f), c.checkAttenRun(rsp.AttenRun, v.id, v.peer), equal("result", rsp.Result, mme.Success)) {
		v.phase, v.due = awaitingChoice, c.after(c.cfg.Timers.Session)
	}
}

func wholeDecibels(d Decibels) uint8 { return uint8(math.Round(float64(min(max(d, 0), maxDecibels)))) }

func mean(groups []uint8) Decibels {
	sum := 0
	for _, dB := range groups {
		sum += int(dB)
	}
	return Decibels(sum) / Decibels(len(groups))
}
