package player

import (
	"bytes"
	"time"

	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/security"
	"github.com/gpstad/gpstad/slac"
)

// maxChargers bounds those whose reports a vehicle acknowledges.
const maxChargers = 16

// vehicle is the state of a played vehicle's run.
type vehicle struct {
	// run names the charger that it deals with: the first to answer, and then the one with the lowest report.
	run    *exchange
	lowest float64
	// reporters has an exchange for each charger that has reported.
	reporters map[mme.MAC]*exchange
	// reached is the furthest turn that it has begun, and givesUp when it stops waiting.
	reached turn
	givesUp time.Duration
}

func (p *Player) isTrying() bool {
	return p.script.Role == slac.PEV && (p.status.State == slac.Waiting || p.status.State == slac.Matching)
}

func (p *Player) beginRun(now time.Duration) {
	recorded, live := p.script.names, names{vehicle: p.host}
	switch {
	case bytes.HasPrefix(recorded.run[:], recorded.vehicle[:]): // many vehicles make it of their address
		live.run = recorded.run
		copy(live.run[:], p.host[:])
	case recorded.run != mme.RunID{}:
		fresh := security.RandomKey(p.random)
		live.run = mme.RunID(fresh[:])
	}
	p.vehicle = vehicle{run: &exchange{names: live}, reporters: map[mme.MAC]*exchange{}, reached: noTurn}
	p.cue(p.vehicle.run, request, now)
}

// asVehicle takes a message, and returns the network to join if it gives one.
func (p *Player) asVehicle(now time.Duration, h mme.Header, id mme.RunID, msg mme.Message) *Network {
	v := &p.vehicle
	if id != v.run.run || !p.isTrying() {
		return nil
	}
	switch m := msg.(type) {
	case *mme.SLACParmCnf:
		if v.run.taken[sounding] == 0 {
			v.run.charger, p.status.State = h.Src, slac.Matching
			p.answered(v.run, request)
			p.cue(v.run, sounding, now)
		}
	case *mme.AttenCharInd:
		if v.reached >= sounding {
			p.onReport(now, h.Src, m.Groups)
		}
	case *mme.SLACMatchCnf:
		if v.reached == matchRequest && h.Src == v.run.charger {
			p.answered(v.run, matchRequest)
			p.status = Status{State: slac.Matched, Peer: h.Src}
			return &Network{security.NMK{Key: m.NMK}, m.NID}
		}
	}
	return nil
}

func (p *Player) onReport(now time.Duration, charger mme.MAC, groups []uint8) {
	v := &p.vehicle
	if len(groups) == 0 { // the standard has a vehicle ignore it
		return
	}
	if v.reporters[charger] == nil && len(v.reporters) < maxChargers {
		v.reporters[charger] = &exchange{names: names{p.host, charger, v.run.run}}
	}
	if e := v.reporters[charger]; e != nil {
		p.cue(e, acknowledgement, now)
	}
	mean := 0.0
	for _, dB := range groups {
		mean += float64(dB) / float64(len(groups))
	}
	first := v.run.taken[matchRequest] == 0
	if first || mean < v.lowest && v.reached < matchRequest {
		v.run.charger, v.lowest = charger, mean
	}
	if first {
		p.cue(v.run, matchRequest, now)
	}
}

// vehicleSent has the vehicle wait for as long as the standard says, or as it did in the recording.
func (p *Player) vehicleSent(now time.Duration, t turn) {
	v, wait := &p.vehicle, repeatGap
	if t == sounding && v.reached < sounding {
		wait = max(resultsWindow, p.script.waited[t]+repeatGap)
	} else if t.awaitsAnswer() {
		wait += p.script.waited[t]
	}
	v.reached, v.givesUp = max(v.reached, t), max(v.givesUp, now+wait)
}

func (p *Player) whyGivenUp() string {
	v := &p.vehicle
	for _, t := range []turn{sounding, matchRequest} {
		if v.run.taken[t] > 0 && p.script.turns[t] == nil {
			return "the vehicle stops before its " + turnNames[t] + ", as it did in the recording"
		}
	}
	return "the vehicle got no valid " + turnNames[v.reached+1] + " in time"
}
