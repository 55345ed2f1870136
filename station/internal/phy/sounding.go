package phy

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/aging"
	"github.com/gpstad/gpstad/station/internal/bound"
)

const (
	carrierGroups = 58
	maxSounders   = 64
	// sounderAge outlasts one run's sounds.
	sounderAge = 2 * time.Second
	// An amplitude map lowers a carrier by ampStep dB a step, and turns it off at
	// ampOff, which the model takes as offDecibels. No source confirms these.
	ampStep, ampOff, offDecibels = 2, 15, 60
)

// Sounding models the sounds of SLAC: how loudly the station sends its host's, and how it hears others'.
type Sounding struct {
	// reduction is what the station's amplitude map takes off each group, in dB.
	reduction [carrierGroups]byte
	// forPeer is set if the map was sent to the station's host, and so is meant for one link only.
	forPeer  bool
	sounders aging.Cache[mme.MAC, sounder]
}

// sounder is the station behind a sounding host.
type sounder struct {
	station   mme.MAC
	reduction [carrierGroups]byte
}

// NewSounding returns the model of a station that has no amplitude map.
func NewSounding() *Sounding { return &Sounding{sounders: aging.New[mme.MAC, sounder](maxSounders)} }

// Reduction returns the signal that goes before a host's sound. It says what a
// PHY's signal would show: which station sends the sound, and how loudly.
func (s *Sounding) Reduction(host mme.MAC) *carrier.Reduction {
	return &carrier.Reduction{Host: host, Groups: s.reduction}
}

// HearReduction takes that signal from another station.
func (s *Sounding) HearReduction(now time.Time, station mme.MAC, signal *carrier.Reduction) {
	s.sounders.Put(signal.Host, sounder{station, signal.Groups}, now, now)
}

// Profile returns the attenuation of a sound from another station's host.
func (s *Sounding) Profile(now time.Time, host mme.MAC, channel Attenuation) *mme.AttenProfileInd {
	from, _ := s.sounders.Get(host, now.Add(-sounderAge))
	dB := int(channel.of(host, from.station))
	profile := &mme.AttenProfileInd{PEV: host, Groups: make([]uint8, carrierGroups)}
	for i, reduction := range from.reduction {
		profile.Groups[i] = uint8(min(dB+int(reduction), 0xff))
	}
	return profile
}

// SetAmpMap spreads a map of any length evenly over the groups, each taking the mean of its carriers.
// ForPeer has DropPeersMap end it.
func (s *Sounding) SetAmpMap(req *mme.AmpMapReq, forPeer bool) *mme.AmpMapCnf {
	count := len(req.Reductions)
	if count == 0 {
		return &mme.AmpMapCnf{Result: mme.Failure}
	}
	for group := range carrierGroups {
		first := group * count / carrierGroups
		carriers, sum := req.Reductions[first:max((group+1)*count/carrierGroups, first+1)], 0
		for _, steps := range carriers {
			if steps == ampOff {
				sum += offDecibels
			} else {
				sum += ampStep * int(steps)
			}
		}
		s.reduction[group] = byte((sum + len(carriers)/2) / len(carriers))
	}
	s.forPeer = forPeer
	return &mme.AmpMapCnf{Result: mme.Success}
}

// DropPeersMap ends a map that was meant for one link. A host that had been given it would do the same.
func (s *Sounding) DropPeersMap() {
	if s.forPeer {
		s.reduction, s.forPeer = [carrierGroups]byte{}, false
	}
}

// CheckBounds returns an error if the table of sounders has outgrown its bound.
func (s *Sounding) CheckBounds() error { return bound.Check(s.sounders.Bound("sounders")) }
