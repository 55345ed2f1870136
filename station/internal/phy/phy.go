// Package phy models what a powerline PHY would measure: rates, attenuation and
// the profile of a sound. Nothing is measured.
package phy

import "github.com/gpstad/gpstad/mme"

const (
	// linkMbps is the PHY rate that is reported for every link: that of
	// high-speed ROBO, which real Green PHY modems show as 9.
	linkMbps = 9.8
	// MaxFrameLength is the least that every station supports, 2501.12 µs, in units of 1.28 µs.
	MaxFrameLength = 0x07a2
	// RIFS is the longest response interframe spacing of Table 11-95, 160 µs, in the same units.
	RIFS = 0x7d
)

// routeMbps shares the rate among the hops of a route.
func routeMbps(relays uint8) float64 { return linkMbps / float64(relays+1) }

// BLE returns the rate of a route on which so many stations repeat a frame.
func BLE(relays uint8) mme.BLE { return mme.NearestBLE(routeMbps(relays)) }

// Mbps returns that rate in whole Mb/s.
func Mbps(relays uint8) uint8 { return max(uint8(routeMbps(relays)), 1) }

// Decibels is an attenuation.
type Decibels uint8

// Attenuation says how weakly the station hears others.
type Attenuation struct {
	Default Decibels
	Peers   map[mme.MAC]Decibels
}

// of returns the attenuation from the first address that has its own.
func (a Attenuation) of(addresses ...mme.MAC) Decibels {
	for _, mac := range addresses {
		if dB, found := a.Peers[mac]; found {
			return dB
		}
	}
	return a.Default
}

// SignalLevel returns the level at which the station hears another.
func (a Attenuation) SignalLevel(mac mme.MAC) mme.SignalLevel {
	return mme.SignalLevelAt(int(a.of(mac)))
}
