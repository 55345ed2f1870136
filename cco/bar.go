package cco

import (
	"slices"
	"time"

	"github.com/gpstad/gpstad/mme"
)

// MaxBars is how many removed members are refused at one time.
const MaxBars = 64

// Bar refuses a removed member until a time.
type Bar struct {
	MAC   mme.MAC
	Until time.Time
}

// Bars are the removed members, oldest first. The CCo's beacons name each in turn,
// and every member keeps them, so that whichever is the next CCo refuses them too.
type Bars []Bar

// Set adds a bar, if need be in place of the oldest, or changes when it ends.
func (b *Bars) Set(bar Bar) {
	if i := slices.IndexFunc(*b, func(old Bar) bool { return old.MAC == bar.MAC }); i >= 0 {
		(*b)[i] = bar
	} else {
		*b = append((*b)[max(0, len(*b)+1-MaxBars):], bar)
	}
}

func (b Bars) refuse(now time.Time, mac mme.MAC) bool {
	return slices.ContainsFunc(b, func(bar Bar) bool { return bar.MAC == mac && now.Before(bar.Until) })
}

// NextBar returns the bar for the next beacon to name, and false if there is none. A new one comes first.
func (c *Coordinator) NextBar(now time.Time) (Bar, bool) {
	c.barred = slices.DeleteFunc(c.barred, func(bar Bar) bool { return !now.Before(bar.Until) })
	if len(c.barred) == 0 {
		return Bar{}, false
	}
	turn := c.barsNamed % len(c.barred)
	c.barsNamed = turn + 1
	return c.barred[len(c.barred)-1-turn], true
}
