// Package ntb keeps the network time base (NTB) and counts beacon periods on it.
package ntb

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
)

// Tick is the unit of the NTB.
const Tick = 40 * time.Nanosecond

// Ticks converts a duration to the NTB's unit.
func Ticks(d time.Duration) carrier.Clock { return carrier.Clock(d / Tick) }

// Duration converts from the NTB's unit.
func Duration(c carrier.Clock) time.Duration { return time.Duration(c) * Tick }

// Clock is an AVLN's time: the CCo's own, or a member's estimate from the latest beacon.
type Clock struct {
	base   carrier.Clock
	at     time.Time
	period carrier.Clock
}

// Set makes the clock show a reading now.
func (c *Clock) Set(now time.Time, reading carrier.Clock) { c.base, c.at = reading, now }

// SetPeriod sets the beacon period, which must not be zero.
func (c *Clock) SetPeriod(period carrier.Clock) { c.period = period }

// Period returns the beacon period.
func (c *Clock) Period() carrier.Clock { return c.period }

// Read returns the AVLN's time.
func (c *Clock) Read(now time.Time) carrier.Clock { return c.base + Ticks(now.Sub(c.at)) }

// Next returns when the clock next reaches a multiple of so many beacon periods.
func (c *Clock) Next(now time.Time, periods int) time.Time {
	span := c.period * carrier.Clock(periods)
	return c.at.Add(Duration((c.Read(now)/span+1)*span - c.base))
}

// Near reports whether a time stamp is within tolerance of the clock.
func (c *Clock) Near(now time.Time, stamp carrier.Clock, tolerance time.Duration) bool {
	own := c.Read(now)
	return max(own, stamp)-min(own, stamp) <= Ticks(tolerance)
}

// Periods returns the length of so many beacon periods.
func (c *Clock) Periods(count int) time.Duration { return Duration(c.period) * time.Duration(count) }

// PeriodsIn returns how many beacon periods a time has touched, as far as 16 bits count.
func (c *Clock) PeriodsIn(d time.Duration) uint16 { return uint16(min(Ticks(d)/c.period+1, 0xffff)) }
