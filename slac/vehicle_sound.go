package slac

import (
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
)

// usableForm returns the sounding that a charger asks for, or the standard one
// if that is out of bounds or its sounds would not fit into its time.
func (v *vehicle) usableForm(asked mme.Sounding) mme.Sounding {
	lastSound := time.Duration(startIndications+int(asked.Sounds)-1) * v.cfg.Timers.Batch
	if asked.Sounds == 0 || asked.Sounds > maxSounds || asked.Timeout > maxSoundingTimeout ||
		lastSound >= time.Duration(asked.Timeout)*timerUnit || asked.Response > mme.RespondToStation {
		return standardSounding(v.cfg.Host)
	}
	asked.ForwardTo = v.cfg.Host // in place of zeros or the modem's alias; any other was refused
	return asked
}

// agreedForm returns the sounding that all chargers since plug-in have asked for. Where
// they differ it is the standard one, so that no neighbour can shut out the right charger.
func (v *vehicle) agreedForm() mme.Sounding {
	first := v.search.chargers[0].asksFor
	if first == (mme.Sounding{}) || v.search.count(func(c *candidate) bool { return c.asksFor != first }) > 0 {
		return standardSounding(v.cfg.Host)
	}
	return first
}

// startSounding lengthens the wait for reports by a longer time-out. A shorter one
// shortens nothing, as a charger that has not been heard may keep to the standard's.
func (v *vehicle) startSounding() {
	v.enter(sounding)
	v.form = v.agreedForm()
	longer := time.Duration(max(v.form.Timeout, soundingTimeout)-soundingTimeout) * timerUnit
	v.window = window{standard: v.after(soundingTimeout*timerUnit + longer), end: v.after(v.cfg.Timers.Results + longer)}
	v.sound()
}

func (v *vehicle) sound() {
	batch := startIndications + int(v.form.Sounds)
	v.sent++
	if v.sent%(batch/2) == 1 { // at the start, half way and the end
		v.askForMissingCertificates()
	}
	if v.sent <= startIndications {
		v.send(mme.Broadcast, v.sign(&mme.StartAttenCharInd{Sounding: v.form, RunID: v.id}, v.broadcastAuth()))
	} else {
		sound := &mme.MNBCSoundInd{Remaining: uint8(batch - v.sent), RunID: v.id}
		security.Fill(v.random, sound.Random[:])
		v.send(mme.Broadcast, v.sign(sound, v.broadcastAuth()))
	}
	v.due = v.after(v.cfg.Timers.Batch)
	if v.sent == batch {
		v.search.soundings++
		v.window.prompt, v.window.slowest = v.after(averaging), v.after(slowestReport+lineDelay)
		v.window.standard = v.after(max(v.window.standard.Sub(v.now), 0) + averaging + lineDelay)
		v.phase, v.due = collecting, earliest(v.window.standard, v.window.end)
		v.chooseEarly()
	}
}
