package station

// Output collects what a station wants done. Each step appends to it; the caller
// carries it out, calls Reset and may use it again, which saves all allocation.
// Several Outputs may serve one station, so that one is written to the ports
// while the station takes its next step.
type Output struct {
	// Powerline and Host are frames to send, in order. They are valid until Reset.
	Powerline, Host [][]byte
	Events          []Event
	// Results are the outcomes of commands.
	Results []Result
	// Store, if not nil, must be written to lasting storage and answered with
	// Station.Stored. The station asks for nothing more to be stored until then.
	Store *Settings

	arena []byte
}

// Reset empties the output and keeps its memory.
func (o *Output) Reset() {
	clear(o.Powerline) // or they would keep outgrown arenas alive
	clear(o.Host)
	*o = Output{Powerline: o.Powerline[:0], Host: o.Host[:0], Events: o.Events[:0], Results: o.Results[:0], arena: o.arena[:0]}
}
