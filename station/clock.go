package station

import (
	"time"

	"github.com/gpstad/gpstad/link/carrier"
)

// clockTick is the unit of the network time base.
const clockTick = 40 * time.Nanosecond

func ticks(d time.Duration) carrier.Clock { return carrier.Clock(d / clockTick) }

func duration(c carrier.Clock) time.Duration { return time.Duration(c) * clockTick }

// clock is the network's time: the CCo's own, or a member's estimate from the latest beacon.
type clock struct {
	base carrier.Clock
	at   time.Time
	// period is the beacon period.
	period carrier.Clock
}

func (c *clock) read(now time.Time) carrier.Clock { return c.base + ticks(now.Sub(c.at)) }

// next returns when the clock next reaches a multiple of so many beacon periods.
func (c *clock) next(now time.Time, periods int) time.Time {
	span := c.period * carrier.Clock(periods)
	return c.at.Add(duration((c.read(now)/span+1)*span - c.base))
}

// near reports whether a time stamp is within tolerance of the clock.
func (c *clock) near(now time.Time, stamp carrier.Clock, tolerance time.Duration) bool {
	own := c.read(now)
	return max(own, stamp)-min(own, stamp) <= ticks(tolerance)
}

// periods returns the length of so many beacon periods.
func (c *clock) periods(count int) time.Duration { return duration(c.period) * time.Duration(count) }

// periodsIn returns how many beacon periods a time has touched, as far as 16 bits count.
func (c *clock) periodsIn(d time.Duration) uint16 { return uint16(min(ticks(d)/c.period+1, 0xffff)) }
