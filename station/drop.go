package station

import "github.com/gpstad/gpstad/station/internal/drop"

// Drop is the reason for which a frame was dropped.
type Drop uint8

// Drops returns every reason.
func Drops() []Drop {
	all := make([]Drop, drop.Reasons)
	for i := range all {
		all[i] = Drop(i)
	}
	return all
}

// String returns the reason's name, as status and metrics show it.
func (d Drop) String() string { return drop.Reason(d).String() }

// Meaning explains the reason in a line.
func (d Drop) Meaning() string { return drop.Reason(d).Meaning() }
