package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
	"github.com/gpstad/gpstad/mme"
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

// sounding is the state of the attenuation model.
type sounding struct {
	// reduction is what the station's amplitude map takes off each group, in dB.
	reduction [carrierGroups]byte
	sounders  cache[mme.MAC, sounder]
}

// sounder is the station behind a sounding host.
type sounder struct {
	station   mme.MAC
	reduction [carrierGroups]byte
}

func newSounding() sounding { return sounding{sounders: newCache[mme.MAC, sounder](maxSounders)} }

// of returns the modelled attenuation from the first address that has its own.
func (a Attenuation) of(addresses ...mme.MAC) Decibels {
	for _, mac := range addresses {
		if dB, found := a.Peers[mac]; found {
			return dB
		}
	}
	return a.Default
}

// precedeSound says what a PHY's signal would show: which station sends the host's sound, and how loudly.
func (s *Station) precedeSound(r *request) {
	if r.Type == mme.TypeMNBCSoundInd {
		s.sendFrame(s.signal(mme.Broadcast, &carrier.Reduction{Host: r.Src, Groups: s.sounding.reduction}, s.tagger), mme.MAC{})
	}
}

func (s *Station) noteSounder(station mme.MAC, signal *carrier.Reduction) {
	s.sounding.sounders.put(signal.Host, sounder{station, signal.Groups}, s.now, s.now)
}

// reportSound gives the host the modelled profile of a sound.
func (s *Station) reportSound(r *request) {
	from, _ := s.sounding.sounders.get(r.Src, s.now.Add(-sounderAge))
	channel := int(s.cfg.Attenuation.of(r.Src, from.station))
	profile := &mme.AttenProfileInd{PEV: r.Src, Groups: make([]uint8, carrierGroups)}
	for i, reduction := range from.reduction {
		profile.Groups[i] = uint8(min(channel+int(reduction), 0xff))
	}
	h := s.header(mme.Broadcast)
	h.VLAN = r.VLAN
	for _, frame := range s.encode(h, profile, mme.MaxFrame) {
		s.toHost(frame)
	}
}

// setAmpMap spreads a map of any length evenly over the groups, each taking the mean of its carriers.
func (s *Station) setAmpMap(m *mme.AmpMapReq) mme.Message {
	count := len(m.Reductions)
	if count == 0 {
		return &mme.AmpMapCnf{Result: mme.Failure}
	}
	for group := range carrierGroups {
		first := group * count / carrierGroups
		carriers, sum := m.Reductions[first:max((group+1)*count/carrierGroups, first+1)], 0
		for _, steps := range carriers {
			if steps == ampOff {
				sum += offDecibels
			} else {
				sum += ampStep * int(steps)
			}
		}
		s.sounding.reduction[group] = byte((sum + len(carriers)/2) / len(carriers))
	}
	return &mme.AmpMapCnf{Result: mme.Success}
}
