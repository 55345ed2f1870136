package mme

import (
	"math"
	"time"

	"github.com/gpstad/gpstad/mme/internal/wire"
)

// ATU is a time in allocation time units of 10.24 µs, usually from the start of
// a beacon period.
type ATU uint16

// Duration converts t.
func (t ATU) Duration() time.Duration { return time.Duration(t) * 10240 * time.Nanosecond }

// LID identifies a link. 0 to 3 are the priority links, and a global link
// (GLID) has the top bit set.
type LID uint8

// The global links that name a kind of allocation.
const (
	LIDGreenPHYPreferred LID = 0xfb
	LIDDiscoverBeacon    LID = 0xfd
	LIDSharedCSMA        LID = 0xfe
	LIDLocalCSMA         LID = 0xff
)

// IsGlobal reports whether l is a GLID.
func (l LID) IsGlobal() bool { return l&0x80 != 0 }

// BLE is a bit loading estimate: a PHY rate with a mantissa in bits 3 to 7 and
// an exponent in bits 0 to 2. In messages, 0 means unknown or unreachable.
type BLE uint8

// Mbps returns the rate in Mbit/s, or 0 if b is 0.
func (b BLE) Mbps() float64 {
	if b == 0 {
		return 0
	}
	return math.Ldexp(float64(b>>3)+32.5, int(b&7)-4)
}

// NearestBLE returns the estimate closest to a rate in Mbit/s. It is 0 only for
// a rate that is not positive.
func NearestBLE(mbps float64) BLE {
	if !(mbps > 0) {
		return 0
	}
	best := BLE(math.MaxUint8)
	for b := best - 1; b > 0; b-- {
		if math.Abs(b.Mbps()-mbps) < math.Abs(best.Mbps()-mbps) {
			best = b
		}
	}
	return best
}

// SignalLevel is a received level in steps of 5 dB, from 1 (less than 10 dB
// below full power) to 15 (75 dB below or more). 0 means unknown (Table 11-17).
type SignalLevel uint8

// SignalLevelAt returns the level of a signal attenuated by so many dB.
func SignalLevelAt(dB int) SignalLevel { return SignalLevel(min(max(dB/5, 1), 15)) }

// HybridMode says how a network coexists with HomePlug 1.0.
type HybridMode uint8

// The values of HybridMode.
const (
	HybridAVOnly      HybridMode = 0
	HybridSharedCSMA  HybridMode = 1
	HybridFull        HybridMode = 2
	HybridFullVariant HybridMode = 3
)

func (v HybridMode) String() string {
	return wire.Name(v, "AV only", "shared CSMA", "full hybrid", "full hybrid variant")
}

// RegionType says who may send in a part of the beacon period.
type RegionType uint8

// The values of RegionType.
const (
	RegionReserved   RegionType = 0
	RegionSharedCSMA RegionType = 1
	RegionLocalCSMA  RegionType = 2
	RegionStayOut    RegionType = 3
	RegionProtected  RegionType = 4
	RegionBeacon     RegionType = 5
)

func (v RegionType) String() string {
	return wire.Name(v, "reserved region", "shared CSMA", "local CSMA", "stay-out", "protected", "beacon")
}
