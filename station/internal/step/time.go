package step

import "time"

// Due reports whether t is set and has come.
func (s *Step) Due(t time.Time) bool { return !t.IsZero() && !s.Now.Before(t) }

// After returns the time that is d from now.
func (s *Step) After(d time.Duration) time.Time { return s.Now.Add(d) }

// Since returns how long ago t was.
func (s *Step) Since(t time.Time) time.Duration { return s.Now.Sub(t) }

// Earliest returns the earliest of the times that are set, or the zero time.
func Earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

// Wait is how a command that may outlast its step comes to an end.
type Wait struct {
	// Outcome is asked after every step.
	Outcome func() (done bool, err error)
	// GiveUp is zero for a command that ends by itself.
	GiveUp time.Time
}

// Ended returns the Wait of a command that has ended already.
func Ended(err error) Wait { return Wait{Outcome: func() (bool, error) { return true, err }} }
