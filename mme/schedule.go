package mme

import (
	"fmt"
	"time"
)

// PSS is a power save schedule: the code of its period in bits 0 to 3, and that
// of its awake window in bits 4 to 7.
type PSS uint8

// Awake is the schedule of a station that is not in power save.
const Awake PSS = 0x0f

const (
	longestPeriodCode = 10
	firstPeriodWindow = 8 // from this code on, a window counts beacon periods
	invalidWindow     = 15
)

// shortWindows are the windows of codes 0 to 7.
var shortWindows = [firstPeriodWindow]time.Duration{
	1500 * time.Microsecond, 2 * time.Millisecond, 3 * time.Millisecond, 4 * time.Millisecond,
	5 * time.Millisecond, 6 * time.Millisecond, 8 * time.Millisecond, 10 * time.Millisecond,
}

// Periods returns how many beacon periods pass from one awake window to the
// next, or 0 if the code is Awake or reserved.
func (p PSS) Periods() int {
	if p&0xf > longestPeriodCode {
		return 0
	}
	return 1 << (p & 0xf)
}

// Window returns the length of the awake window, or 0 if the code is reserved.
func (p PSS) Window(beaconPeriod time.Duration) time.Duration {
	switch code := p >> 4; {
	case code < firstPeriodWindow:
		return shortWindows[code]
	case code < invalidWindow:
		return beaconPeriod << (code - firstPeriodWindow)
	default:
		return 0
	}
}

// Valid reports whether p is a schedule whose window fits into its period.
func (p PSS) Valid() bool {
	const beaconPeriod = 40 * time.Millisecond // any that holds the short windows gives the same answer
	window := p.Window(beaconPeriod)
	return window > 0 && window <= time.Duration(p.Periods())*beaconPeriod
}

func (p PSS) String() string {
	switch code := p >> 4; {
	case p&0xf == Awake:
		return "awake"
	case p.Periods() == 0 || code == invalidWindow:
		return fmt.Sprintf("reserved (0x%02x)", uint8(p))
	case code < firstPeriodWindow:
		return fmt.Sprintf("%v in %d BP", shortWindows[code], p.Periods())
	default:
		return fmt.Sprintf("%d BP in %d BP", 1<<(code-firstPeriodWindow), p.Periods())
	}
}
